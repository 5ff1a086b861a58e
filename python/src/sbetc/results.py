"""What a backtest finds, as pandas objects."""

from __future__ import annotations

import copy
import html
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from .client import Client
from .columns import table_of, values_of
from .encoding import Json, present, settings_of
from .engines import Outcome
from .errors import BacktestError, Conflict
from .program import Server, client_of
from .session import VALUES_PER_REQUEST, Session

if TYPE_CHECKING:
    from datetime import tzinfo

    import pandas as pd

Verdict = Literal["edge", "no-edge", "suspect"]
RIVALS = ["equal_risk", "trend", "equal_weights", "benchmark"]


def scalars_of(score: Json) -> Json:
    """The figures that fit in a table's cell. A simulated market's are the means over its runs."""
    means = {
        name: value["mean"] if isinstance(value, dict) and "mean" in value else value for name, value in score.items()
    }
    return {
        name: float("nan") if value is None else value
        for name, value in means.items()
        if not isinstance(value, list | dict)
    }


class Result:
    """It is about the first policy named, and `result["sb-etc"]` is about another. A notebook shows its report.

    `raw` is what `sbetc backtest --json` prints, and `report` is the page that `--report` writes.
    """

    def __init__(self, outcome: Outcome, zone: tzinfo | str | None) -> None:
        self._series: Json = outcome.result.pop("series", {})
        self._zone, self.raw, self.report = zone, outcome.result, outcome.report
        self.policies: list[str] = list(self.raw["policies"])
        self.policy = self.policies[0]

    def __getitem__(self, policy: str) -> Self:
        if policy not in self.policies:
            raise KeyError(f"this backtest ran {', '.join(self.policies)}: name {policy} in its policy option too")
        other = copy.copy(self)
        for name in [name for name in vars(other) if isinstance(getattr(type(self), name, None), cached_property)]:
            delattr(other, name)
        other.policy = policy
        return other

    def __repr__(self) -> str:
        return self.table.to_string()

    def _repr_html_(self) -> str:
        # The frame keeps the report's style and script apart from the notebook's.
        page = html.escape(self.report)
        return f'<iframe sandbox="allow-scripts" style="width:100%;height:720px;border:0" srcdoc="{page}"></iframe>'

    @property
    def figures(self) -> Json:
        """Every figure of this policy, by the names that the manual's page on backtests gives."""
        figures: Json = self.raw["policies"][self.policy]
        return figures

    @property
    def table(self) -> pd.DataFrame:
        """The figures, with a row for each policy and for each plain rule that it is set against."""
        import pandas as pd

        return pd.DataFrame.from_dict({name: scalars_of(score) for name, score in self._rows().items()}, orient="index")

    @property
    def warnings(self) -> list[str]:
        return list(self.raw["warnings"])

    def save_report(self, path: str | os.PathLike[str]) -> None:
        Path(path).write_text(self.report, "utf-8")

    def _rows(self) -> Json:
        return dict(self.raw["policies"])


class MarketResult(Result):
    """A backtest on a simulated market, whose profits are no evidence about real ones."""


class JudgedResult(Result):
    """A backtest on your own data, which has a verdict."""

    @property
    def verdict(self) -> Verdict:
        verdict: Verdict = self.figures["verdict"]
        return verdict

    @property
    def reasons(self) -> list[str]:
        """The verdict's reasons, in plain words."""
        return list(self.figures["reasons"])

    @property
    def notes(self) -> list[str]:
        """What the reader found in the data, such as rows that it dropped."""
        return list(self.raw["notes"])

    @property
    def settings(self) -> Json:
        """The settings of a live session that does what this backtest did."""
        return {**self._series["settings"], "policy": self.policy}

    @cached_property
    def features(self) -> pd.DataFrame:
        """The features as the learner saw them: the latest values at or before each row."""
        return table_of(self._series["features"], self._index)

    @cached_property
    def _index(self) -> pd.Index[Any]:
        import pandas as pd

        if "time" in self._series:
            return pd.DatetimeIndex(values_of(self._series["time"], self._zone), name="time")
        return pd.RangeIndex(1, self.raw["rounds"] + 1, name="round")

    def _column(self, name: str) -> pd.Series[Any]:
        return table_of({self.policy: self._series["policies"][self.policy][name]}, self._index)[self.policy]

    def _summary(self, headline: str) -> str:
        return "\n  ".join(
            [f"{self.policy}: {self.verdict}. {headline}", *self.reasons, *(f"note: {note}" for note in self.notes)]
        )

    @contextmanager
    def _new_session(self, id: str, server: Client | Server | str | None, settings: Json) -> Iterator[Session]:
        """Gives the session to be warmed up, and deletes it if that fails, so that none is left half taught."""
        session = client_of(server).session(id, **(self.settings | settings_of(settings, lambda: self.settings)))
        if (status := session.status()).rounds or status.signal.time:
            detail = f"the session {id} has begun already: rejoin it with Client.session({id!r}), or delete it first"
            raise Conflict(409, "session_exists", detail)
        try:
            yield session
        except BaseException:
            session.delete()
            raise


class PriceResult(JudgedResult):
    """A backtest on prices. Each series has a row for each bar, in the time zone of the prices."""

    def __repr__(self) -> str:
        equity, drawdown = self.figures["equity"], self.figures["max_drawdown"]
        return self._summary(f"Return {equity - 1:+,.1%}, Sharpe ratio {self.sharpe:.2f}, max drawdown {drawdown:.1%}.")

    @property
    def sharpe(self) -> float:
        """Annualised and after costs. It is NaN if the account never traded, or was ruined."""
        return float(scalars_of(self.figures)["sharpe"])

    @cached_property
    def equity(self) -> pd.Series[float]:
        """The account's value at each close, from 1."""
        return self._column("equity")

    @cached_property
    def returns(self) -> pd.Series[float]:
        """The account's simple return over each bar after the first, after costs."""
        return (self.equity / self.equity.shift(1) - 1).iloc[1:].fillna(0.0)

    @cached_property
    def weights(self) -> pd.DataFrame:
        """The fractions of equity that each close advised. They earn the next bar's returns, so shift them once."""
        return table_of(self._series["policies"][self.policy]["weights"], self._index)

    @cached_property
    def trades(self) -> pd.DataFrame:
        """A row for each unbroken holding. One that is still open has no exit, and is valued at the last close."""
        return table_of(self._series["policies"][self.policy]["trades"], None, self._zone)

    @cached_property
    def profit_by_asset(self) -> pd.Series[float]:
        """What each asset made after fees, as a fraction of the opening capital. They add up to the return."""
        import pandas as pd

        return pd.Series(self.figures["profit_by_asset"], name=self.policy).astype(float)

    @cached_property
    def benchmarks(self) -> pd.DataFrame:
        """The equity of the plain rules to beat, and of your own `benchmark` if you gave one."""
        return table_of(self._series["benchmarks"], self._index)

    @cached_property
    def prices(self) -> pd.DataFrame:
        """The closes as the engine read and joined them."""
        return table_of(self._series["closes"], self._index)

    def go_live(self, id: str, server: Client | Server | str | None = None, **settings: object) -> Session:
        """Creates a session with this backtest's settings, and warms it up on its bars. The session starts flat.

        `server` defaults to SBETC_URL. `settings` add to the backtest's, as `close_after_seconds` may.
        """
        if not self._series["ends_at_traded_prices"]:
            raise BacktestError(
                "these closes were compounded from returns, or adjusted for splits or rolls after `to`, so live prices "
                "would not follow on from them: backtest closes that end at today's prices"
            )
        own = {name: table_of(columns, self._index) for name, columns in self._series["asset_features"].items()}
        with self._new_session(id, server, settings) as session:
            session.catch_up(self.prices, features=self.features, asset_features=own, warm_up=True)
        return session

    def _rows(self) -> Json:
        return super()._rows() | {name: self.raw[name] for name in RIVALS if self.raw.get(name)}


class RewardResult(JudgedResult):
    """A general bandit's backtest on a table of rewards."""

    def __repr__(self) -> str:
        return self._summary(f"Mean reward {self.figures['mean_reward']:.4g}.")

    @cached_property
    def arms(self) -> pd.Series[str]:
        """The arm that was played in each round."""
        return self._column("arm")

    @cached_property
    def rewards(self) -> pd.Series[float]:
        """What that arm paid, before costs."""
        return self._column("reward")

    def go_live(self, id: str, server: Client | Server | str | None = None, **settings: object) -> Session:
        """Creates a session with this backtest's settings, and teaches it the rounds that the backtest played."""
        rows = self.features.to_dict("records") or [{}] * len(self.arms)
        played = zip(self.arms.cat.codes, self.rewards, rows, strict=True)
        steps = [
            {"played": arm, "reward": reward} | ({"features": present(row)} if row else {})
            for arm, reward, row in played
        ]
        at_once = VALUES_PER_REQUEST // (1 + len(self.features.columns))
        with self._new_session(id, server, settings) as session:
            for start in range(0, len(steps), at_once):
                session.batch(steps[start : start + at_once], warm_up=True)
        return session

    def _rows(self) -> Json:
        return super()._rows() | {name: self.raw[name] for name in ["best_fixed_arm", "random_choice"]}
