"""The routes of one session."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, Literal
from urllib.parse import quote

from .encoding import Json, Labelled, TimeLike, present, settings_of, time_in_name, without_none
from .errors import NotFound
from .history import bars_of, refuse_restated_prices
from .transport import Transport, with_query
from .values import Alert, Bar, Event, Signal, Status, bars_at

if TYPE_CHECKING:
    import pandas as pd

# This keeps a request under the smallest limit that a server can set on a body, which is 1 MiB.
VALUES_PER_REQUEST = 4_000

PASSING_ALERTS = {"missing_price", "missing_feature", "stale_holding"}

logger = logging.getLogger("sbetc")


def log_alerts(alerts: Iterable[Alert]) -> None:
    for alert in {(alert.code, alert.asset): alert for alert in alerts}.values():
        logger.warning("%s: %s", alert.code, alert.detail)


@dataclass(frozen=True)
class Session:
    """One learner on the server, from `Client.session`. Alerts are logged as warnings, under the name `sbetc`."""

    transport: Transport = field(repr=False)
    id: str

    @property
    def path(self) -> str:
        return f"/v1/sessions/{quote(self.id, safe='')}"

    def send(
        self,
        prices: Labelled,
        time: TimeLike | None = None,
        *,
        features: Labelled | None = None,
        asset_features: Mapping[str, Labelled] | None = None,
        played: int | str | None = None,
        unavailable: Sequence[str] = (),
        complete: bool = True,
    ) -> Signal:
        """Sends one bar's closes, by asset, and returns the position to hold through the next bar.

        An asset that is left out, or is NaN, had no bar. `time` defaults to the name of a DataFrame's row, or else to
        now, and is in UTC if it has no zone. With `complete=False` the round waits for the other assets.
        """
        if time is None:
            time = time_in_name(prices) or datetime.now(UTC)
        inputs = [{} if values is None else values for values in [features, asset_features]]
        if not (bars := bars_at(time, prices, *inputs)):
            raise ValueError(f"no asset has a price at {time}")
        return Signal.of(self.send_bars(bars, complete=complete, played=played, unavailable=unavailable))

    def send_bars(
        self,
        bars: Iterable[Mapping[str, object]],
        *,
        complete: bool = False,
        warm_up: bool = False,
        missed: bool = False,
        played: int | str | None = None,
        unavailable: Sequence[str] = (),
    ) -> Json:
        """Sends bars as the service takes them, each with `asset`, `time`, `close` and any `split` or `dividend`."""
        flags = without_none(complete=complete, warm_up=warm_up, missed=missed, played=played)
        answer: Json = self._call("POST", "/bars", {"bars": list(bars), "unavailable": list(unavailable), **flags})
        log_alerts(Alert.all_of(answer))
        return answer

    def catch_up(
        self,
        history: Sequence[Bar] | pd.DataFrame,
        *,
        features: pd.DataFrame | None = None,
        asset_features: Mapping[str, pd.DataFrame] | None = None,
        warm_up: bool = False,
        missed: bool = False,
    ) -> dict[datetime, Signal]:
        """Sends the bars from the session's latest on, and returns the signal after each, by its time in UTC.

        `history` is a DataFrame with a column of closes for each asset, or bars with the oldest first. With `warm_up`
        they are learned while the session stays flat. With `missed` the bot was away for them, and its holdings stay.
        """
        status, bars = self.status(), bars_of(history, features, asset_features)
        after = max(status.rounds - 2, status.first_kept_round - 1)
        refuse_restated_prices(self._read("/steps", after=after, limit=2), bars)
        pending = [bar for bar in bars if status.signal.time is None or bar.time >= status.signal.time]
        width = len(status.assets) * (1 + len(status.raw.get("asset_features", []))) + len(
            status.raw.get("features", [])
        )
        signals, at_once = [status.signal], max(1, VALUES_PER_REQUEST // max(1, width))
        alerts: list[Alert] = []
        for start in range(0, len(pending), at_once):
            closes = [close for bar in pending[start : start + at_once] for close in bar.as_bars()]
            answer = self._call(
                "POST", "/bars", {"bars": closes, "complete": True, "warm_up": warm_up, "missed": missed}
            )
            signals += map(Signal.of, answer["closed"])
            alerts += Alert.all_of(answer)
        # What an early bar lacked says nothing of the session as it now stands.
        standing = {(alert.code, alert.asset) for alert in signals[-1].alerts}
        log_alerts(
            alert for alert in alerts if alert.code not in PASSING_ALERTS or (alert.code, alert.asset) in standing
        )
        times = {bar.time for bar in pending}
        # A bar interval gives each round a time of its own, which need not be its bars'.
        is_by_interval = "bar_interval" in status.raw
        return {signal.time: signal for signal in signals if signal.time and (is_by_interval or signal.time in times)}

    def step(self, /, *, idempotency_key: str | None = None, **fields: object) -> Signal:
        """Closes one round by the strict route, with `prices`, `context` or a general bandit's `reward`."""
        if hasattr(features := fields.get("features"), "items"):
            fields["features"] = present(features)
        answer = self._call("POST", "/steps", without_none(**fields), idempotency_key=idempotency_key)
        log_alerts(Alert.all_of(answer))
        return Signal.of(answer)

    def batch(
        self, steps: Iterable[Mapping[str, object]], *, warm_up: bool = False, missed: bool = False
    ) -> list[Signal]:
        """Sends many steps, all or nothing."""
        answer = self._call(
            "POST", "/batch", {"steps": list(steps), "warm_up": warm_up, "missed": missed}, is_long=True
        )
        return [Signal.of(result) for result in answer["results"]]

    def reward(self, round: int, reward: float) -> None:
        """Gives a closed round its reward, in a session with `reward_wait`."""
        self._call("POST", "/rewards", {"round": round, "reward": reward})

    def signal(self) -> Signal:
        return Signal.of({"signal": self._call("GET", "/signal")})

    def status(self) -> Status:
        return Status.of(self._call("GET"))

    def explanation(self) -> Json:
        """Why the signal is what it is."""
        return self._read("/explanation")

    def model(self) -> Json:
        return self._read("/model")

    def history(self, after: int | None = None) -> list[Json]:
        """Every round that is kept, or those after this one, with the oldest first."""
        rounds: list[Json] = []
        while True:
            page = self._read("/steps", after=after)
            rounds += page["steps"]
            if (after := page["next"]) is None:
                return rounds

    def curve(self, points: int | None = None, after: int | None = None) -> Json:
        """The equity and the total reward at evenly spaced rounds."""
        return self._read("/curve", points=points, after=after)

    def recent(self, rounds: int | None = None, asset: str | None = None) -> Json:
        """The latest closes and trades."""
        return self._read("/recent", rounds=rounds, asset=asset)

    def events(self, after: int | None = None) -> Iterator[Event]:
        """Each round from now, or after this one, until the session is deleted. It outlasts the server's restarts."""
        return filter(None, self._stream(after))

    def hold(self, weights: Labelled, *, fill_prices: Labelled | None = None, round: int | None = None) -> Status:
        """Says what is really held through the open round. With `round`, it is refused unless that is the open one."""
        prices = {} if fill_prices is None else present(fill_prices)
        holdings = without_none(weights=dict(weights.items()), fill_prices=prices, round=round)
        return Status.of(self._call("PUT", "/holdings", holdings))

    def change(self, /, **changes: object) -> Status:
        """Changes the costs, the sizing, the timing or the assets, as with `cost=0.001` or `add_assets=["NVDA"]`."""
        return Status.of(self._call("PATCH", "", settings_of(changes, lambda: self.status().raw)))

    def pause(self) -> Status:
        """It goes on learning, and advises holding nothing."""
        return self.change(paused=True)

    def resume(self) -> Status:
        return self.change(paused=False)

    def rewind(self, to_round: int, *, from_round: int | None = None, idempotency_key: str | None = None) -> Status:
        """Undoes the rounds after `to_round`. With `from_round`, it is refused unless just that many are closed."""
        rewind = without_none(to_round=to_round, from_round=from_round)
        return Status.of(self._call("POST", "/rewind", rewind, idempotency_key=idempotency_key, is_long=True))

    def advance(self, rounds: int = 1) -> Status:
        """Plays rounds of the session's simulated feed."""
        return Status.of(self._call("POST", "/advance", {"rounds": rounds}, is_long=True))

    def run_feed(self, interval_ms: int | None) -> Status:
        """Has the simulated feed run by itself at this pace, or with None stops it."""
        return Status.of(self._call("PUT", "/feed", {"interval_ms": interval_ms}))

    def open_inbox(self) -> str:
        """Returns a new path that takes this session's bars with no key, in place of any other."""
        return str(self._call("POST", "/inbox")["path"])

    def close_inbox(self) -> None:
        self._call("DELETE", "/inbox")

    def set_webhook(
        self,
        url: str,
        secret: str | None = None,
        *,
        format: Literal["json", "text"] = "json",
        latest_only: bool = False,
        alerts: bool = False,
    ) -> Json:
        """Has each change of position sent to a URL. Check what arrives there with `verify_webhook`."""
        request = without_none(url=url, secret=secret, format=format, latest_only=latest_only, alerts=alerts)
        webhook: Json = self._call("PUT", "/webhook", request)
        return webhook

    def webhook(self) -> Json:
        """The webhook, its last delivery and its last error."""
        return self._read("/webhook")

    def delete_webhook(self) -> None:
        self._call("DELETE", "/webhook")

    def export(self) -> Json:
        """The settings and the history, which `Client.import_session` continues."""
        export: Json = self._call("GET", "/export", is_long=True)
        return export

    def delete(self) -> None:
        """Deletes the session and its history, unless it is gone already."""
        try:
            self._call("DELETE")
        except NotFound as refusal:
            if refusal.code != "session_not_found":
                raise

    def _stream(self, after: int | None) -> Iterator[Event | None]:
        for event in self.transport.events(with_query(f"{self.path}/events", after=after)):
            yield event
            if event and event.type == "deleted":
                return

    def _read(self, route: str, **query: object) -> Json:
        answer: Json = self._call("GET", with_query(route, **query))
        return answer

    def _call(self, method: str, route: str = "", body: object = None, **options: Any) -> Any:
        return self.transport.json(method, self.path + route, body, **options)
