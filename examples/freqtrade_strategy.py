"""A long-only Freqtrade strategy with one sbetc session per pair. Keep sbetc_client.py beside it."""

import logging
import re
from datetime import UTC, datetime, timedelta
from typing import Any

from freqtrade.enums import TRADE_MODES
from freqtrade.exchange import timeframe_to_seconds
from freqtrade.strategy import IStrategy
from pandas import DataFrame

from sbetc_client import Bar, Client, ServiceError, Session, Signal

logger = logging.getLogger(__name__)


def says_hold(signal: Signal) -> bool:
    return signal["action"] == "buy" and signal["phase"] == "exploit"


class SbetcStrategy(IStrategy):
    INTERFACE_VERSION = 3
    timeframe = "1h"
    minimal_roi: dict[str, float] = {}
    stoploss = -0.10  # The only exit while the service is down.

    def __init__(self, config: dict[str, Any]) -> None:
        super().__init__(config)
        # Freqtrade's loop waits for the service, so give up early.
        self.client = Client(timeout_seconds=5, attempts=2)
        self.settings = {"policy": "adaptive", "cost": 0.001, **config.get("sbetc", {})}

    @property
    def is_live(self) -> bool:
        return self.config["runmode"] in TRADE_MODES

    def session(self, pair: str) -> Session:
        name = f"{self.config.get('bot_name', 'freqtrade')}.{pair}.{self.timeframe}"
        return self.client.open_session(re.sub(r"[^A-Za-z0-9.:]", "-", name), [pair], **self.settings)

    def signals(self, pair: str, bars: list[Bar]) -> dict[datetime, Signal]:
        if not self.is_live:
            # A backtest must neither teach the live session nor profit from what that has seen.
            with self.client.scratch_session([pair], **self.settings) as session:
                return session.catch_up(bars)
        try:
            return self.session(pair).catch_up(bars)
        except ServiceError as error:
            logger.warning("No signal for %s: %s", pair, error)
            return {}

    def populate_indicators(self, dataframe: DataFrame, metadata: dict[str, Any]) -> DataFrame:
        pair, now = metadata["pair"], datetime.now(UTC)
        # Freqtrade dates a candle by its opening.
        length = timedelta(seconds=timeframe_to_seconds(self.timeframe))
        times = [opened.to_pydatetime() + length for opened in dataframe["date"]]
        bars = [Bar(time, {pair: close}) for time, close in zip(times, dataframe["close"], strict=True) if time <= now]
        signals = self.signals(pair, bars)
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
        """Asks again, since the service may have gone down after the candle closed."""
        try:
            return not self.is_live or says_hold(self.session(pair).status()["signal"])
        except Exception as error:  # Freqtrade takes an exception here for a yes.
            logger.warning("Not entering %s: %s", pair, error)
            return False
