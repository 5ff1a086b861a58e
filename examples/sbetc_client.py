"""A small client for the sbetc service. It needs only the standard library: copy it into your bot."""

import json
import os
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from http.client import HTTPException
from typing import Any, Literal, TypedDict
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import Request, urlopen

BATCH_STEPS = 5_000
RETRIED_STATUSES = {429, 500, 502, 503, 504}
LONGEST_PAUSE_SECONDS = 10.0


class Signal(TypedDict):
    """The position to hold through the open round."""

    round: int
    arm: int
    action: Literal["buy", "short", "abstain"]
    asset: str | None
    phase: Literal["explore", "exploit"]
    predictions: list[float] | None


class Totals(TypedDict):
    gross_reward: float
    net_reward: float
    costs: float
    sides_traded: int


class Status(TypedDict):
    rounds: int
    signal: Signal
    totals: Totals
    evidence: str
    warnings: list[str]


@dataclass(frozen=True)
class Bar:
    """Every asset's close. The time, which needs a zone, is what makes a bar safe to send twice."""

    time: datetime
    prices: Mapping[str, float]

    def as_step(self) -> dict[str, object]:
        return {"time": self.time.isoformat(), "prices": dict(self.prices)}


class ServiceError(Exception):
    """The service gave no usable answer."""


class Unavailable(ServiceError):
    """Every attempt failed. The request may have been recorded; sending it again is safe."""


class Refused(ServiceError):
    """The service rejected the request and changed nothing."""

    def __init__(self, status: int, body: bytes) -> None:
        try:
            detail = json.loads(body)["detail"]
        except (ValueError, KeyError, TypeError):  # A proxy's error page, for instance.
            detail = repr(body[:200])
        super().__init__(f"{status}: {detail}")
        self.status = status


@dataclass(frozen=True)
class Client:
    url: str = field(default_factory=lambda: os.environ.get("SBETC_URL", "http://127.0.0.1:8080"))
    api_key: str | None = field(default_factory=lambda: os.environ.get("SBETC_API_KEY"), repr=False)
    timeout_seconds: float = 10.0
    attempts: int = 5

    def open_session(self, session_id: str, assets: Sequence[str], **settings: object) -> "Session":
        """Creates the session, or rejoins it if it exists with these settings."""
        self.request("POST", "/v1/sessions", {"id": session_id, "assets": list(assets), **settings})
        return Session(self, f"/v1/sessions/{quote(session_id, safe='')}")

    @contextmanager
    def scratch_session(self, assets: Sequence[str], **settings: object) -> Iterator["Session"]:
        """A session for one backtest, deleted afterwards."""
        session = self.open_session(f"scratch-{uuid.uuid4().hex}", assets, **settings)
        try:
            yield session
        finally:
            session.delete()

    def request(self, method: str, path: str, body: object = None) -> Any:
        """Retries, so a step sent through here must carry its `time` or `round`."""
        data = None if body is None else json.dumps(body).encode()
        request = Request(self.url.rstrip("/") + path, data, {"Content-Type": "application/json"}, method=method)
        if self.api_key:
            request.add_unredirected_header("Authorization", f"Bearer {self.api_key}")
        failure, pause = "", 0.0
        for attempt in range(self.attempts):
            time.sleep(min(pause, LONGEST_PAUSE_SECONDS))
            pause = 0.25 * 2**attempt
            try:
                with urlopen(request, timeout=self.timeout_seconds) as response:
                    return None if response.status == 204 else json.load(response)
            except HTTPError as error:
                with error:
                    if error.code not in RETRIED_STATUSES:
                        raise Refused(error.code, error.read()) from None
                retry_after = error.headers.get("Retry-After", "")
                failure, pause = str(error), float(retry_after) if retry_after.isdecimal() else pause
            except (OSError, HTTPException, json.JSONDecodeError) as error:
                failure = str(error)
        raise Unavailable(f"no answer from {self.url} after {self.attempts} attempts: {failure}")


@dataclass(frozen=True)
class Session:
    client: Client
    path: str

    def status(self) -> Status:
        status: Status = self.client.request("GET", self.path)
        return status

    def step(self, bar: Bar) -> Signal:
        """Closes a round and returns the signal for the next. A session's first bar only sets the base prices."""
        signal: Signal = self.client.request("POST", f"{self.path}/steps", bar.as_step())["signal"]
        return signal

    def catch_up(self, bars: Sequence[Bar]) -> dict[datetime, Signal]:
        """Sends what the session lacks of `bars`, oldest first, and returns the signal after each bar sent.

        The last recorded bar goes too. If its prices have been revised since, as after a split, the service
        refuses the batch instead of learning a false return.
        """
        latest = self.latest_time()
        pending = [bar for bar in bars if latest is None or bar.time >= latest]
        signals = {}
        for start in range(0, len(pending), BATCH_STEPS):
            batch = pending[start : start + BATCH_STEPS]
            answer = self.client.request("POST", f"{self.path}/batch", {"steps": [bar.as_step() for bar in batch]})
            signals.update({bar.time: result["signal"] for bar, result in zip(batch, answer["results"], strict=True)})
        return signals

    def latest_time(self) -> datetime | None:
        """When the last round closed."""
        rounds = self.status()["rounds"]
        if rounds == 0:
            return None
        closed_at = self.client.request("GET", f"{self.path}/steps?after={rounds - 1}&limit=1")["steps"][0]["time"]
        return datetime.fromisoformat(closed_at) if closed_at else None

    def delete(self) -> None:
        try:
            self.client.request("DELETE", self.path)
        except Refused as refusal:
            if refusal.status != 404:  # A retry finds the session already gone.
                raise
