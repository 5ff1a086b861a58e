"""What a bot sends, and what it is told."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, Self

from .encoding import Json, TimeLike, in_utc, plain, present, time_from


@dataclass(frozen=True)
class Alert:
    """Something that a bot should know about the data that it sent."""

    code: str
    detail: str
    asset: str | None = None

    @classmethod
    def all_of(cls, answer: Json) -> list[Self]:
        return [cls(alert["code"], alert["detail"], alert["asset"]) for alert in answer.get("alerts", [])]


@dataclass(frozen=True)
class Order:
    """It takes an asset from one weight to another. A weight is a fraction of the equity, and negative for a short."""

    asset: str
    from_weight: float
    to_weight: float


@dataclass(frozen=True)
class Signal:
    """The position to hold through the open round. In a portfolio, `arm` to `size` describe the largest holding."""

    round: int
    time: datetime | None  # Of the bar that it follows.
    weights: dict[str, float]
    orders: list[Order]  # What is due, with sales first.
    changed: bool  # Whether an order is due.
    phase: Literal["explore", "exploit"]  # Keep money out while it explores.
    arm: int
    action: Literal["buy", "short", "abstain"] | None
    asset: str | None
    size: float
    name: str | None  # The arm's name, in a general bandit.
    predictions: list[float] | None = field(repr=False)
    std_devs: list[float] | None = field(repr=False)
    # The request that gave the signal raised these.
    alerts: list[Alert] = field(compare=False)

    @classmethod
    def of(cls, answer: Json) -> Self:
        """`answer` holds a `signal`, and perhaps its `alerts`."""
        signal = answer["signal"]
        return cls(
            time=time_from(signal["time"]),
            weights=signal.get("weights", {}),
            orders=[Order(order["asset"], order["from"], order["to"]) for order in signal.get("orders", [])],
            name=signal.get("name"),
            std_devs=signal.get("std_devs"),
            alerts=Alert.all_of(answer),
            **{
                name: signal[name]
                for name in ["round", "changed", "phase", "arm", "action", "asset", "size", "predictions"]
            },
        )


@dataclass(frozen=True)
class Status:
    """A session as it stands. `raw` has every field of the service's answer, the settings among them."""

    id: str
    assets: list[str]
    rounds: int
    first_kept_round: int  # The rounds before it have expired under `keep_rounds`.
    signal: Signal
    holdings: dict[str, float]
    equity: float | None  # From 1, where there are prices.
    is_significant: bool  # Whether its live profit is unlikely to be luck.
    evidence: str
    paused: bool
    alerts: list[Alert]
    warnings: list[str]
    raw: Json = field(repr=False)

    @classmethod
    def of(cls, session: Json) -> Self:
        return cls(
            assets=session.get("assets", []),
            first_kept_round=session.get("first_kept_round", 1),
            signal=Signal.of({"signal": session["signal"]}),
            holdings=session.get("holdings", {}),
            equity=session.get("account", {}).get("equity"),
            is_significant=session["edge"]["is_significant"],
            alerts=Alert.all_of(session),
            raw=session,
            **{name: session[name] for name in ["id", "rounds", "evidence", "paused", "warnings"]},
        )


@dataclass(frozen=True)
class Event:
    """One event of a stream. A session's are `step`, `rewind`, `signal`, `expired` and `deleted`."""

    type: str
    data: Json

    @property
    def signal(self) -> Signal | None:
        """The signal that now stands, for a `step` or a `signal` event."""
        if self.type == "signal":
            return Signal.of({"signal": self.data})
        return Signal.of(self.data) if self.type == "step" else None


@dataclass(frozen=True)
class Bar:
    """The closes of the assets that traded at one time, which is what makes a bar safe to send twice."""

    time: datetime
    prices: Mapping[str, float]
    features: Mapping[str, float] = field(default_factory=dict)
    # Each feature that the assets have their own value of, by asset.
    asset_features: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "time", in_utc(self.time))

    def as_step(self) -> Json:
        inputs = {"features": present(self.features), "asset_features": present(self.asset_features)}
        step = {"time": plain(self.time), "prices": dict(self.prices)}
        return step | {name: values for name, values in inputs.items() if values}

    def as_bars(self) -> list[Json]:
        return bars_at(self.time, self.prices, self.features, self.asset_features)


def bars_at(time: TimeLike, prices: Any, features: Any, asset_features: Any) -> list[Json]:
    """One bar for each asset that has a price. The first carries the shared features."""
    stamp = plain(time) if isinstance(time, datetime) else time
    shared, own = present(features), {name: present(values) for name, values in asset_features.items()}
    bars = []
    for asset, close in present(prices).items():
        inputs = shared | {name: values[asset] for name, values in own.items() if asset in values}
        bars.append({"asset": asset, "time": stamp, "close": close} | ({"features": inputs} if inputs else {}))
        shared = {}
    return bars
