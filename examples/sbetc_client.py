"""A small client in one file, for the bots that already import it. A new bot should use the `sbetc` package."""

import json
import logging
import math
import os
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from http.client import HTTPException
from typing import Any, Literal, NotRequired, TypedDict
from urllib.error import HTTPError
from urllib.parse import quote
from urllib.request import Request, urlopen

BATCH_STEPS = 5_000
MOST_BARS_AT_ONCE = 100_000
# A log ratio beyond an ordinary revision or dividend, and below the smallest usual split, 11 for 10.
RESTATEMENT = 0.05
RETRIED_STATUSES = {429, 500, 502, 503, 504}
LONGEST_PAUSE_SECONDS = 10.0

logger = logging.getLogger("sbetc")


Order = TypedDict("Order", {"asset": str, "from": float, "to": float})


class Signal(TypedDict):
    """The position to hold through the open round."""

    round: int
    time: str | None  # Of the bar that it follows.
    arm: int
    action: Literal["buy", "short", "abstain"]
    asset: str | None
    size: float  # The fraction of capital.
    changed: bool  # Whether an order is due.
    weights: dict[str, float]  # The fractions of equity to hold. `arm` to `size` describe the largest.
    orders: list[Order]  # What is due, with sales first.
    phase: Literal["explore", "exploit"]
    predictions: list[float] | None


class Totals(TypedDict):
    gross_reward: float
    net_reward: float
    costs: float
    sides_traded: int


class Status(TypedDict):
    assets: list[str]
    rounds: int
    first_kept_round: NotRequired[int]
    signal: Signal
    totals: Totals
    account: NotRequired[dict[str, float]]
    evidence: str
    warnings: list[str]


@dataclass(frozen=True)
class Bar:
    """The closes of the assets that traded. The time, which needs a zone, is what makes a bar safe to send twice."""

    time: datetime
    prices: Mapping[str, float]

    def as_step(self) -> dict[str, object]:
        return {"time": self.time.isoformat(), "prices": dict(self.prices)}

    def as_bars(self) -> list[dict[str, object]]:
        return [{"asset": name, "time": self.time.isoformat(), "close": close} for name, close in self.prices.items()]


def time_of(signal: Signal) -> datetime | None:
    return datetime.fromisoformat(signal["time"]) if signal["time"] else None


class ServiceError(Exception):
    """The service gave no usable answer."""


class Unavailable(ServiceError):
    """Every attempt failed. The request may have been recorded; a bar with its time is safe to send again."""


class Refused(ServiceError):
    """The request was rejected, and changed nothing."""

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
        """Retries. Every attempt at a write has the same Idempotency-Key, so the service carries it out once."""
        data = None if body is None else json.dumps(body).encode()
        request = Request(self.url.rstrip("/") + path, data, {"Content-Type": "application/json"}, method=method)
        if self.api_key:
            request.add_unredirected_header("Authorization", f"Bearer {self.api_key}")
        if method != "GET":
            request.add_header("Idempotency-Key", str(uuid.uuid4()))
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
        """Closes one round by the strict route, which refuses a missing or revised close."""
        signal: Signal = self.client.request("POST", f"{self.path}/steps", bar.as_step())["signal"]
        return signal

    def hold(self, weights: Mapping[str, float], round_number: int) -> None:
        """Says what is really held through the open round, whose number makes a retry safe."""
        self.client.request("PUT", f"{self.path}/holdings", {"weights": dict(weights), "round": round_number})

    def catch_up(self, bars: Sequence[Bar], *, warm_up: bool = False, missed: bool = False) -> dict[datetime, Signal]:
        """Sends `bars`, oldest first, from the session's latest on, and returns the signal after each.

        With `warm_up` they are learned as history, and the session stays flat. With `missed` the bot was away for them,
        and its holdings stay as they were. Alerts are logged as warnings.
        """
        status = self.status()
        self._refuse_restated_prices(status, bars)
        latest = time_of(status["signal"])
        pending = [bar for bar in bars if latest is None or bar.time >= latest]
        signals, at_once = [status["signal"]], min(BATCH_STEPS, MOST_BARS_AT_ONCE // len(status["assets"]))
        for start in range(0, len(pending), at_once):
            closes = [close for bar in pending[start : start + at_once] for close in bar.as_bars()]
            body = {"bars": closes, "complete": True, "warm_up": warm_up, "missed": missed}
            answer = self.client.request("POST", f"{self.path}/bars", body)
            signals += [result["signal"] for result in [*answer["closed"], answer]]
            for alert in {(alert["code"], alert["asset"]): alert for alert in answer["alerts"]}.values():
                logger.warning("%s: %s", alert["code"], alert["detail"])
        by_time = {time_of(signal): signal for signal in signals}
        return {bar.time: by_time[bar.time] for bar in pending if bar.time in by_time}

    def _refuse_restated_prices(self, status: Status, bars: Sequence[Bar]) -> None:
        """One close far from the record is a corrected print. Two in a row would make the next return false."""
        given: dict[datetime | None, Mapping[str, float]] = {bar.time: bar.prices for bar in bars}
        moved: list[str] = []
        after = max(status["rounds"] - 2, status.get("first_kept_round", 1) - 1)
        page = self.client.request("GET", f"{self.path}/steps?limit=2&after={after}")
        for step in page["steps"]:
            closes = step["prices"] or [close and close["close"] for close in step.get("closes", [])]
            for asset, recorded in zip(page["assets"], closes, strict=False):
                close = given.get(time_of(step), {}).get(asset)
                if recorded and close and abs(math.log(abs(close / recorded))) > RESTATEMENT:
                    moved.append(asset)
        if restated := sorted({asset for asset in moved if moved.count(asset) == 2}):
            detail = f"different prices are recorded for {restated}, as before a split: start a new session"
            raise Refused(409, json.dumps({"detail": detail}).encode())

    def latest_time(self) -> datetime | None:
        """Of the last bar that the session has; None for a new session."""
        return time_of(self.status()["signal"])

    def delete(self) -> None:
        try:
            self.client.request("DELETE", self.path)
        except Refused as refusal:
            if refusal.status != 404:  # It is gone already.
                raise
