"""A long-only Freqtrade strategy with one sbetc session per pair. It needs the `sbetc` package installed."""

import hashlib
import logging
import re
from datetime import UTC, datetime, timedelta
from typing import Any

from freqtrade.enums import TRADE_MODES
from freqtrade.exchange import timeframe_to_seconds
from freqtrade.strategy import IStrategy
from pandas import DataFrame

from sbetc import Bar, Client, ServiceError, Session, Signal

logger = logging.getLogger(__name__)


def session_id(*parts: str) -> str:
    """A name that no id can hold is cut down, and ends in a digest that keeps it apart from others."""
    name = ".".join(parts).replace("/", "-")
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._:-]{0,63}", name):
        return name
    return "-".join(re.findall(r"[A-Za-z0-9]+", name))[:51] + "." + hashlib.sha256(name.encode()).hexdigest()[:12]


def says_hold(signal: Signal) -> bool:
    return signal.action == "buy" and signal.phase == "exploit"


class SbetcStrategy(IStrategy):
    INTERFACE_VERSION = 3
    timeframe = "1h"
    startup_candle_count = 200
    minimal_roi: dict[str, float] = {}
    stoploss = -0.10  # The only exit while the service is down.

    def __init__(self, config: dict[str, Any]) -> None:
        super().__init__(config)
        # Freqtrade's loop waits for the service, so give up early.
        self.client = Client(timeout_seconds=5, attempts=2)
        self.settings = {"policy": "adaptive", "cost": 0.001, **config.get("sbetc", {})}
        self.lagging_pairs: set[str] = set()

    @property
    def is_live(self) -> bool:
        return self.config["runmode"] in TRADE_MODES

    def session(self, pair: str) -> Session:
        name = session_id(
            self.config.get("bot_name", "freqtrade"), self.config["exchange"]["name"], pair, self.timeframe
        )
        return self.client.session(name, assets=[pair], **self.settings)

    def signals(self, pair: str, bars: list[Bar]) -> dict[datetime, Signal]:
        if not self.is_live:
            # A backtest must neither teach the live session nor profit from what that has seen.
            with self.client.scratch_session(assets=[pair], **self.settings) as session:
                return session.catch_up(bars[: self.startup_candle_count], warm_up=True) | session.catch_up(bars)
        try:
            session = self.session(pair)
            signals = session.catch_up(bars, warm_up=session.signal().time is None)
        except ServiceError as error:
            self.lagging_pairs.add(pair)
            # Freqtrade would keep any result for the whole candle. After a ValueError it warns, and soon asks again.
            raise ValueError(f"no signal for {pair}: {error}") from None
        self.lagging_pairs.discard(pair)
        return signals

    def populate_indicators(self, dataframe: DataFrame, metadata: dict[str, Any]) -> DataFrame:
        pair, now = metadata["pair"], datetime.now(UTC)
        # Freqtrade dates a candle by its opening.
        length = timedelta(seconds=timeframe_to_seconds(self.timeframe))
        times = [opened.to_pydatetime() + length for opened in dataframe["date"]]
        bars = [Bar(time, {pair: close}) for time, close in zip(times, dataframe["close"], strict=True) if time <= now]
        signals = self.signals(pair, bars)
        # Positions rather than `changed`, since an order may go unfilled, and a stoploss exits behind our back.
        dataframe["sbetc_hold"] = [time in signals and says_hold(signals[time]) for time in times]
        dataframe["sbetc_leave"] = [time in signals and not says_hold(signals[time]) for time in times]
        return dataframe

    def populate_entry_trend(self, dataframe: DataFrame, metadata: dict[str, Any]) -> DataFrame:
        dataframe["enter_long"] = dataframe["sbetc_hold"].astype(int)
        return dataframe

    def populate_exit_trend(self, dataframe: DataFrame, metadata: dict[str, Any]) -> DataFrame:
        dataframe["exit_long"] = dataframe["sbetc_leave"].astype(int)
        return dataframe

    def confirm_trade_entry(self, pair: str, *args: object, **kwargs: object) -> bool:
        """Asks again, since Freqtrade keeps the last entry signal when the service goes down."""
        try:
            return not self.is_live or (pair not in self.lagging_pairs and says_hold(self.session(pair).signal()))
        except Exception as error:  # Freqtrade takes an exception here for a yes.
            logger.warning("Not entering %s: %s", pair, error)
            return False
