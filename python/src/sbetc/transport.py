"""HTTP requests with timeouts, and with retries that an Idempotency-Key makes safe."""

import json
import random
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from http.client import HTTPException, HTTPResponse
from typing import Any, TypeVar
from urllib.error import HTTPError
from urllib.parse import urlencode, urlsplit
from urllib.request import HTTPRedirectHandler, OpenerDirector, ProxyHandler, Request, build_opener

from .encoding import to_json, without_none
from .errors import Refused, ServiceError, Unavailable, refusal_of
from .values import Event

RETRIED_STATUSES = {408, 429, 502, 503, 504}
FIRST_PAUSE_SECONDS = 0.25
LONGEST_PAUSE_SECONDS = 10.0
# The server must read or learn a whole history before it answers.
TRANSFER_SECONDS = 3_600.0
# The server sends a comment every 15 s, so a stream that is quiet for longer has been cut.
QUIET_STREAM_SECONDS = 45.0
LOOPBACK = {"localhost", "127.0.0.1", "::1"}

Answer = TypeVar("Answer")


class NoRedirects(HTTPRedirectHandler):
    """urllib would turn a redirected POST into a GET, and pass its answer off as the write's."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


@dataclass(frozen=True)
class Body:
    """A request's body that is encoded already."""

    content: bytes
    content_type: str


def with_query(path: str, **query: object) -> str:
    return f"{path}?{encoded}" if (encoded := urlencode(without_none(**query))) else path


@dataclass(frozen=True)
class Transport:
    url: str
    api_key: str | None = field(repr=False)
    timeout_seconds: float
    attempts: int

    def __post_init__(self) -> None:
        if urlsplit(self.url).scheme not in ("http", "https"):
            raise ValueError("the service's URL must look like http://127.0.0.1:8080")
        if self.attempts < 1:
            raise ValueError("attempts must be 1 or more")

    def json(self, method: str, path: str, body: object = None, **options: Any) -> Any:
        content = self.fetch(method, path, body, **options)
        try:
            return json.loads(content) if content else None
        except ValueError:
            raise ServiceError(f"the answer is not from an sbetc server: {content[:200]!r}") from None

    def fetch(
        self, method: str, path: str, body: object = None, *, idempotency_key: str | None = None, is_long: bool = False
    ) -> bytes:
        if body is not None and not isinstance(body, Body):
            body = Body(to_json(body).encode(), "application/json")
        key = None if method == "GET" else idempotency_key or str(uuid.uuid4())
        headers = without_none(**{"Idempotency-Key": key, "Content-Type": body and body.content_type})
        timeout = max(self.timeout_seconds, TRANSFER_SECONDS if is_long else 0)

        def attempt() -> bytes:
            with self._open(method, path, body.content if body else None, headers, timeout) as response:
                return response.read()

        return self._retried(attempt, key)

    def events(self, path: str) -> Iterator[Event | None]:
        """Reconnects where it left off for as long as the service takes. None says only that it is still waiting."""
        headers: dict[str, str] = {}
        has_connected = False
        while True:
            try:
                response = self._retried(lambda: self._open("GET", path, None, headers, QUIET_STREAM_SECONDS), None)
                has_connected = True
                with response:
                    yield from read_events(response, headers)
            except (Unavailable, OSError, HTTPException):
                if not has_connected:
                    raise
            yield None
            time.sleep(FIRST_PAUSE_SECONDS)

    def _opener(self) -> OpenerDirector:
        # A proxy would take a loopback address for its own machine.
        return build_opener(NoRedirects, ProxyHandler({} if urlsplit(self.url).hostname in LOOPBACK else None))

    def _open(
        self, method: str, path: str, content: bytes | None, headers: Mapping[str, str], timeout: float
    ) -> HTTPResponse:
        authorization = {"Authorization": f"Bearer {self.api_key}"} if self.api_key else {}
        request = Request(self.url.rstrip("/") + path, content, {**headers, **authorization}, method=method)
        response: HTTPResponse = self._opener().open(request, timeout=timeout)
        return response

    def _retried(self, attempt: Callable[[], Answer], key: str | None) -> Answer:
        failure: Exception | None = None
        pause = 0.0
        for number in range(self.attempts):
            time.sleep(min(pause, LONGEST_PAUSE_SECONDS))
            pause = FIRST_PAUSE_SECONDS * 2 ** min(number, 16) * random.uniform(1, 1.5)
            try:
                return attempt()
            except HTTPError as error:
                with error:
                    failure = refusal_of(error.code, error.read())
                if error.code not in RETRIED_STATUSES:
                    raise failure from None
                retry_after = error.headers.get("Retry-After", "")
                pause = max(pause, float(retry_after) if retry_after.isdecimal() else 0)
            except (OSError, HTTPException) as error:
                failure = error
        # A limit of the service's own has been reached, and waiting longer may not help.
        if isinstance(failure, Refused) and failure.code == "too_many":
            raise failure
        raise Unavailable(f"no answer from {self.url} after {self.attempts} attempts: {failure}", key)


def read_events(response: HTTPResponse, headers: dict[str, str]) -> Iterator[Event | None]:
    """Keeps in `headers` the id that a reconnection resumes from."""
    fields: dict[str, str] = {}
    for line in response:
        if text := line.decode().rstrip("\r\n"):
            name, _, value = text.partition(":")
            fields[name] = value.removeprefix(" ")
            continue
        if "id" in fields:
            headers["Last-Event-ID"] = fields["id"]
        yield Event(fields["event"], json.loads(fields["data"])) if "data" in fields else None
        fields = {}
