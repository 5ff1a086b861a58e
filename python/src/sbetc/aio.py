"""The client for asyncio. Each call runs the plain client's in a thread, so the two cannot differ."""

import asyncio
import functools
import threading
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator
from concurrent.futures import Future
from contextlib import asynccontextmanager
from typing import Any, Concatenate, ParamSpec, TypeVar

from .client import Client, scratch_id
from .encoding import Json
from .session import Session
from .values import Event

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def in_thread(
    method: Callable[Concatenate[Any, Arguments], Answer],
) -> Callable[Concatenate[Any, Arguments], Coroutine[Any, Any, Answer]]:
    """A call that is cancelled still runs to its end, so a write may be carried out all the same."""

    async def call(self: Any, /, *arguments: Arguments.args, **options: Arguments.kwargs) -> Answer:
        return await asyncio.to_thread(method, self.blocking, *arguments, **options)

    functools.update_wrapper(call, method)
    return call


async def followed(stream: Iterator[Event | None]) -> AsyncIterator[Event]:
    """Each wait has a thread of its own, since streams would otherwise take every thread that calls need."""

    def wait(future: Future[list[Event | None]]) -> None:
        try:
            future.set_result([next(stream)])
        except StopIteration:
            future.set_result([])
        except Exception as error:
            future.set_exception(error)

    while True:
        future: Future[list[Event | None]] = Future()
        future.set_running_or_notify_cancel()
        threading.Thread(target=wait, args=[future], daemon=True).start()
        if not (events := await asyncio.wrap_future(future)):
            return
        if events[0]:
            yield events[0]


class AsyncSession:
    """It has the methods of `Session`, to be awaited. `blocking` is that session."""

    def __init__(self, blocking: Session) -> None:
        self.blocking, self.id = blocking, blocking.id

    def __repr__(self) -> str:
        return f"AsyncSession(id={self.id!r})"

    def events(self, after: int | None = None) -> AsyncIterator[Event]:
        return followed(self.blocking._stream(after))

    send = in_thread(Session.send)
    send_bars = in_thread(Session.send_bars)
    catch_up = in_thread(Session.catch_up)
    step = in_thread(Session.step)
    batch = in_thread(Session.batch)
    reward = in_thread(Session.reward)
    signal = in_thread(Session.signal)
    status = in_thread(Session.status)
    explanation = in_thread(Session.explanation)
    model = in_thread(Session.model)
    history = in_thread(Session.history)
    curve = in_thread(Session.curve)
    recent = in_thread(Session.recent)
    hold = in_thread(Session.hold)
    change = in_thread(Session.change)
    pause = in_thread(Session.pause)
    resume = in_thread(Session.resume)
    rewind = in_thread(Session.rewind)
    advance = in_thread(Session.advance)
    run_feed = in_thread(Session.run_feed)
    open_inbox = in_thread(Session.open_inbox)
    close_inbox = in_thread(Session.close_inbox)
    set_webhook = in_thread(Session.set_webhook)
    webhook = in_thread(Session.webhook)
    delete_webhook = in_thread(Session.delete_webhook)
    export = in_thread(Session.export)
    delete = in_thread(Session.delete)


class AsyncClient:
    """It has the methods of `Client`, to be awaited. `blocking` is that client."""

    def __init__(
        self, url: str | None = None, api_key: str | None = None, *, timeout_seconds: float = 30.0, attempts: int = 5
    ) -> None:
        self.blocking = Client(url, api_key, timeout_seconds=timeout_seconds, attempts=attempts)

    def __repr__(self) -> str:
        return f"AsyncClient({self.blocking.url!r})"

    async def session(self, id: str, **settings: object) -> AsyncSession:
        return AsyncSession(await asyncio.to_thread(self.blocking.session, id, **settings))

    async def create_session(self, **settings: object) -> AsyncSession:
        return AsyncSession(await asyncio.to_thread(self.blocking.create_session, **settings))

    async def import_session(self, export: Json, id: str | None = None) -> AsyncSession:
        return AsyncSession(await asyncio.to_thread(self.blocking.import_session, export, id))

    @asynccontextmanager
    async def scratch_session(self, **settings: object) -> AsyncIterator[AsyncSession]:
        session = await self.create_session(id=scratch_id(), **settings)
        try:
            yield session
        finally:
            await session.delete()

    def overview_events(self, prefix: str | None = None, limit: int | None = None) -> AsyncIterator[Event]:
        return followed(self.blocking._overview_stream(prefix, limit))

    request = in_thread(Client.request)
    sessions = in_thread(Client.sessions)
    overview = in_thread(Client.overview)
    send_many = in_thread(Client.send_many)
    send_to_inbox = in_thread(Client.send_to_inbox)
    start_backtest = in_thread(Client.start_backtest)
    backtest_job = in_thread(Client.backtest_job)
    backtest_report = in_thread(Client.backtest_report)
    cancel_backtest = in_thread(Client.cancel_backtest)
    read_prices = in_thread(Client.read_prices)
    check_health = in_thread(Client.check_health)
    check_ready = in_thread(Client.check_ready)
    metrics = in_thread(Client.metrics)
