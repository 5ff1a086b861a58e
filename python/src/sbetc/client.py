"""The routes that belong to no one session."""

import os
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote

from .encoding import Json, settings_of, without_none
from .errors import Refused, refusal_in
from .session import Session
from .transport import Body, Transport, with_query
from .values import Event, Signal

USUAL_URL = "http://127.0.0.1:8080"


def scratch_id() -> str:
    return f"scratch-{uuid.uuid4().hex}"


class Client:
    """A connection to an sbetc server. `url` and `api_key` default to SBETC_URL and SBETC_API_KEY.

    Each request is tried up to `attempts` times, and every attempt at a write has the same Idempotency-Key, so the
    service carries it out once. A client holds no state, so threads may share one and it can be pickled.
    """

    def __init__(
        self, url: str | None = None, api_key: str | None = None, *, timeout_seconds: float = 30.0, attempts: int = 5
    ) -> None:
        self.url = url or os.environ.get("SBETC_URL") or USUAL_URL
        self.transport = Transport(self.url, api_key or os.environ.get("SBETC_API_KEY"), timeout_seconds, attempts)

    def __repr__(self) -> str:
        return f"Client({self.url!r})"

    def request(self, method: str, path: str, body: object = None, *, idempotency_key: str | None = None) -> Any:
        """Calls any route with JSON."""
        return self.transport.json(method, path, body, idempotency_key=idempotency_key)

    def session(self, id: str, **settings: object) -> Session:
        """Creates the session, or rejoins it if it exists with these settings. With none, it only rejoins.

        The settings are the service's own, such as `assets`, `policy`, `cost` and `bar_interval`. `portfolio=True`,
        `max_weight`, `volatility`, `max_leverage` and `lambda_` mean what they do in `backtest`.
        """
        if settings:
            return self.create_session(id=id, **settings)
        session = Session(self.transport, id)
        session.signal()
        return session

    def create_session(self, **settings: object) -> Session:
        """With no `id`, the service makes one."""
        return Session(
            self.transport, self.request("POST", "/v1/sessions", without_none(**settings_of(settings)))["id"]
        )

    @contextmanager
    def scratch_session(self, **settings: object) -> Iterator[Session]:
        """A session for one experiment, which is deleted afterwards."""
        session = self.create_session(id=scratch_id(), **settings)
        try:
            yield session
        finally:
            session.delete()

    def import_session(self, export: Json, id: str | None = None) -> Session:
        """Continues what `Session.export` gave, under another id if one is given."""
        path = with_query("/v1/sessions/import", id=id)
        return Session(self.transport, self.transport.json("POST", path, export, is_long=True)["id"])

    def sessions(self) -> list[Json]:
        """Every session's settings and rounds, by id."""
        return self._all_sessions("/v1/sessions", limit=1_000)

    def overview(self, prefix: str | None = None) -> list[Json]:
        """The last bar, signal, return and alerts of each session whose id starts with `prefix`."""
        return self._all_sessions("/v1/overview", prefix=prefix, limit=200)

    def overview_events(self, prefix: str | None = None, limit: int | None = None) -> Iterator[Event]:
        """The overview's first page, at once and after each change."""
        return filter(None, self._overview_stream(prefix, limit))

    def send_many(self, entries: Iterable[Mapping[str, object]]) -> list[Signal | Refused]:
        """Sends steps or bars, each with its `session`, in one request. Each succeeds or is refused alone."""
        results = self.request("POST", "/v1/steps", {"steps": list(entries)})["results"]
        return [refusal_in(result["error"]) if "error" in result else Signal.of(result) for result in results]

    def send_to_inbox(self, path: str, bars: Iterable[Mapping[str, object]], *, complete: bool = False) -> Json:
        """Sends bars to the path that `Session.open_inbox` gave, which needs no key."""
        receipt: Json = self.request("POST", path, {"bars": list(bars), "complete": complete})
        return receipt

    def start_backtest(self, request: Json | Body) -> Json:
        """Queues a backtest and returns its job. `sbetc.backtest(..., server=client)` does all the rest as well."""
        job: Json = self.transport.json("POST", "/v1/backtests", request, is_long=True)
        return job

    def backtest_job(self, id: str) -> Json:
        job: Json = self.transport.json("GET", f"/v1/backtests/{quote(id, safe='')}", is_long=True)
        return job

    def backtest_report(self, id: str) -> str:
        return self.transport.fetch("GET", f"/v1/backtests/{quote(id, safe='')}/report").decode()

    def cancel_backtest(self, id: str) -> None:
        """Cancels a job, or forgets one that has ended."""
        self.request("DELETE", f"/v1/backtests/{quote(id, safe='')}")

    def read_prices(self, request: Json | Body) -> Json:
        """The bars that a backtest would play from these files."""
        prices: Json = self.transport.json("POST", "/v1/prices", request, is_long=True)
        return prices

    def check_health(self) -> None:
        """Raises `Unavailable` unless the server answers."""
        self.request("GET", "/healthz")

    def check_ready(self) -> None:
        """Raises `Unavailable` unless the server's store can take writes."""
        self.request("GET", "/readyz")

    def metrics(self) -> str:
        """In Prometheus' text format."""
        return self.transport.fetch("GET", "/metrics").decode()

    def _overview_stream(self, prefix: str | None, limit: int | None) -> Iterator[Event | None]:
        return self.transport.events(with_query("/v1/overview/events", prefix=prefix, limit=limit))

    def _all_sessions(self, path: str, **query: object) -> list[Json]:
        sessions: list[Json] = []
        after = None
        while True:
            page = self.request("GET", with_query(path, after=after, **query))
            sessions += page["sessions"]
            if (after := page["next"]) is None:
                return sessions
