"""Follows an exchange's closed candles and prints the orders that are due. It needs no exchange key and places nothing.

The session is the only state, so the bot can be stopped and started at any time.
"""

import argparse
import json
import logging
import os
import re
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

import ccxt

from sbetc import Bar, Client, ServiceError, Session, Status, Unavailable

# An exchange may add its last trades to a candle just after the candle ends.
SETTLING_MS = 2_000
# Some exchanges answer for a window of time, at least this long, so an empty page need not be the last.
SHORTEST_PAGE_CANDLES = 100
LONGEST_PAUSE_SECONDS = 60.0
SECONDS_PER_YEAR = 365.25 * 86_400

logger = logging.getLogger("ccxt_bot")


class Market:
    """Some pairs on an exchange. Their closed candles come under the times of their openings."""

    def __init__(
        self, exchange: ccxt.Exchange, assets: list[str], timeframe: str, wait_seconds: float, *, waits: bool
    ) -> None:
        # Months differ in length, so the clock could not tell when one has closed.
        timeframes = [name for name in exchange.timeframes or [] if re.fullmatch(r"\d+[smhdw]", name)]
        if not exchange.has.get("fetchOHLCV") or timeframe not in timeframes:
            raise ValueError(f"--timeframe is {timeframe}, but {exchange.id} offers {', '.join(timeframes) or 'none'}")
        self.exchange, self.assets, self.timeframe, self.waits = exchange, assets, timeframe, waits
        self.length_ms: int = 1000 * exchange.parse_timeframe(timeframe)
        self.wait_ms = round(1000 * wait_seconds)
        self.closes: dict[str, float] = {}  # The latest.
        markets = self.ask(exchange.load_markets)
        if unknown := [asset for asset in assets if not markets.get(asset, {}).get("spot")]:
            raise ValueError(f"{exchange.id} has no spot market {', '.join(unknown)}: write pairs as BTC/USDT")
        if len({markets[asset]["quote"] for asset in assets}) > 1:
            raise ValueError("--assets must share one quote currency, which is the capital's")
        # Candles can be longer than their name says, as Kraken's 2w are 15 days. Gaps only make multiples.
        spacings = [later[0] - row[0] for row, later in pairwise(self.ask(exchange.fetch_ohlcv, assets[0], timeframe))]
        if any(spacing % self.length_ms for spacing in spacings):
            self.length_ms = max(self.length_ms, min(spacings))

    def ask(self, call: Callable[..., Any], *args: object) -> Any:
        """Sits out outages and rate limits. Calling again before `Retry-After` gets an address banned."""
        backoff = 1.0
        while True:
            try:
                return call(*args)
            except ccxt.OperationFailed as error:
                if not self.waits:
                    raise
                is_limit = isinstance(error, ccxt.DDoSProtection | ccxt.RateLimitExceeded)
                asked = self.exchange.last_response_headers.get("Retry-After", "") if is_limit else "0"
                pause = max(backoff, float(asked) if asked.isdecimal() else LONGEST_PAUSE_SECONDS)
                logger.warning("%s: %.200s; trying again in %.0f s", type(error).__name__, error, pause)
                time.sleep(pause)
                backoff = min(2 * backoff, LONGEST_PAUSE_SECONDS)

    def last_ended_ms(self) -> int:
        """A candle that opened later is unfinished, though nothing marks it. The exchange's clock decides."""
        clock = self.exchange.fetch_time if self.exchange.has.get("fetchTime") else self.exchange.milliseconds
        return int(self.ask(clock)) - self.length_ms

    def bars_after(self, latest: datetime | None, history: int) -> list[Bar]:
        """Those after `latest`, or else the last `history`, as far as every pair's are final."""
        ended_ms = self.last_ended_ms()
        last_ms = ended_ms - SETTLING_MS
        if latest is None:
            first_ms = max(0, last_ms - history * self.length_ms + 1)
        else:
            first_ms = round(1000 * latest.timestamp()) + self.length_ms
        candles = {asset: dict(self.pages(asset, first_ms, last_ms)) for asset in self.assets}
        # An exchange may publish each pair late. A candle is final once a newer one exists, or else after the wait.
        overtaken_ms = min(max(own, default=0) - 1 for own in candles.values())
        final_ms = min(last_ms, max(overtaken_ms, ended_ms - self.wait_ms))
        closes: dict[int, dict[str, float]] = defaultdict(dict)
        for asset, own in candles.items():
            for opened_ms, close in own.items():
                if opened_ms <= final_ms and close:
                    closes[opened_ms][asset] = self.closes[asset] = close
        return [Bar(datetime.fromtimestamp(opened_ms / 1000, UTC), closes[opened_ms]) for opened_ms in sorted(closes)]

    def pages(self, asset: str, since_ms: int, last_ms: int) -> Iterator[tuple[int, float]]:
        """Each candle's opening and close. The last page may go on past `last_ms`."""
        while since_ms <= last_ms:
            page = self.ask(self.exchange.fetch_ohlcv, asset, self.timeframe, since_ms)
            rows = [(row[0], row[4]) for row in page if row[0] >= since_ms]
            yield from rows
            since_ms = rows[-1][0] + self.length_ms if rows else since_ms + SHORTEST_PAGE_CANDLES * self.length_ms

    def amount(self, asset: str, value: float) -> str | None:
        """What `value` buys at the latest close, in whole lots; None if the exchange takes no order so small."""
        limits, close = self.exchange.market(asset)["limits"], self.closes[asset]
        try:
            amount: str = self.exchange.amount_to_precision(asset, value / close)
        except ccxt.InvalidOrder:
            return None
        smallest = max(limits["amount"]["min"] or 0, (limits["cost"]["min"] or 0) / close)
        return amount if float(amount) >= smallest else None


class Bot:
    def __init__(self, market: Market, session: Session, args: argparse.Namespace) -> None:
        self.market, self.session, self.capital, self.history = market, session, args.capital, args.history
        # An earlier run's orders are taken as placed. Orders lead from here, whatever was advised during a gap.
        self.shown = session.signal()
        self.has_reported = False

    def turn(self) -> None:
        latest = self.session.signal().time
        bars = self.market.bars_after(latest, self.history)
        if bars:
            # More may have closed while the exchange kept us waiting, and an order must follow the last.
            bars += self.market.bars_after(bars[-1].time, self.history)
            missed = latest is not None and len(bars) > 1
            if missed and self.shown.changed and self.shown.time == latest:
                # The session cannot know that a signal between two runs of missed candles was followed.
                self.session.hold(self.shown.weights, round=self.shown.round)
            self.session.catch_up(bars, warm_up=latest is None, missed=missed)
        elif latest is None:
            raise ValueError(f"the exchange has none of the last {self.history} candles: are these pairs trading?")
        status = self.session.status()
        if status.signal != self.shown or not self.has_reported:
            print("\n  ".join([headline(status), *self.orders(status)]), flush=True)
            self.shown, self.has_reported = status.signal, True

    def orders(self, status: Status) -> Iterator[str]:
        signal, held = status.signal, self.shown.weights if self.shown.time else {}
        yield from (f"order: sell all {asset}" for asset in held if asset not in signal.weights)
        if signal == self.shown:
            return
        # The signal's orders lead from the round before, which another program may have sent since the last was shown.
        due = [order.asset for order in signal.orders if order.to_weight]
        due += [asset for asset in signal.weights if asset not in held and asset not in due]
        for asset in due:
            value = signal.weights[asset] * self.capital * equity_of(status)
            # A holding's weight drifts with its price, so a resize names the amount to end with.
            yield self.order("buy or sell to hold" if asset in held else "buy", asset, value)

    def order(self, verb: str, asset: str, value: float) -> str:
        worth = f"{value:.8g} {self.market.exchange.market(asset)['quote']}"
        if asset not in self.market.closes:  # Another program has sent the session its bars.
            return f"order: {verb} {worth} of {asset}"
        if amount := self.market.amount(asset, value):
            return f"order: {verb} {amount} {asset} near {self.market.closes[asset]}, worth up to {worth}"
        return f"no order: {worth} of {asset} is below the exchange's smallest"


def equity_of(status: Status) -> float:
    return 1.0 if status.equity is None else status.equity


def headline(status: Status) -> str:
    signal = status.signal
    sizes = [f"{asset} at size {weight:.3f}" for asset, weight in signal.weights.items()]
    position = f"hold {', '.join(sizes)}" if sizes else "stay flat"
    caution = " (still exploring: keep money out)" if signal.phase == "explore" else ""
    return f"{signal.time} round {signal.round}: {position}{caution}; paper equity {equity_of(status):.4f}"


def run(args: argparse.Namespace) -> None:
    if args.exchange not in ccxt.exchanges:
        raise ValueError(f"ccxt knows no exchange {args.exchange!r}")
    exchange = getattr(ccxt, args.exchange)(args.ccxt_config)
    assets = [asset.strip() for asset in args.assets.split(",")]
    market = Market(exchange, assets, args.timeframe, args.wait, waits=not args.once)
    settings: dict[str, object] = {"policy": args.policy, "cost": args.cost}
    if args.portfolio:
        settings["portfolio"] = {} if args.max_weight is None else {"max_weight": args.max_weight}
    if args.volatility is not None:
        bars_per_year = 1000 * SECONDS_PER_YEAR / market.length_ms
        settings["sizing"] = {"annual_volatility": args.volatility, "bars_per_year": bars_per_year}
    session_id, bot = args.session or f"ccxt.{args.exchange}.{args.timeframe}", None
    while True:
        try:
            bot = bot or Bot(market, Client().session(session_id, assets=market.assets, **settings), args)
            bot.turn()
        except Unavailable as error:
            if args.once:
                raise
            logger.warning("%s", error)
        if args.once:
            return
        time.sleep(args.poll)


def positive(text: str) -> float:
    if not 0 < (number := float(text)) < 1e15:
        raise ValueError(text)
    return number


def json_object(text: str) -> dict[str, object]:
    return dict(json.loads(text))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="SBETC_URL and SBETC_API_KEY name the service.")
    add = parser.add_argument
    add("--exchange", required=True, help="its id in ccxt, such as binance")
    add("--assets", required=True, metavar="A,B", help="spot pairs, such as BTC/USDT,ETH/USDT")
    add("--timeframe", default="1h", help="default: %(default)s")
    add("--session", help="the session's id (default: ccxt.EXCHANGE.TIMEFRAME)")
    add("--history", type=int, default=1000, metavar="CANDLES", help="to warm a new session on (default: %(default)s)")
    add("--policy", default="adaptive", help="default: %(default)s")
    add("--cost", type=float, default=0.001, help="per side (default: %(default)s)")
    add("--portfolio", action="store_true", help="hold several of the pairs at once")
    add("--max-weight", type=positive, metavar="FRACTION", help="with --portfolio: the most that one pair may be")
    add("--volatility", type=positive, help="size positions for this annual volatility: 0.15 is 15%%")
    add("--capital", type=positive, default=1000, help="at the start, in the quote currency (default: %(default)s)")
    add("--poll", type=positive, default=5, metavar="SECONDS", help="between looks at the clock (default: %(default)s)")
    add("--wait", type=positive, default=20, metavar="SECONDS", help="for a late pair's candle (default: %(default)s)")
    add("--once", action="store_true", help="catch up, print and exit; fail rather than wait for the exchange")
    options = os.environ.get("CCXT_CONFIG", "{}")
    add("--ccxt-config", type=json_object, default=options, metavar="JSON", help="ccxt's options (or set CCXT_CONFIG)")
    args = parser.parse_args()
    if args.history < 1:
        parser.error("--history must be 1 or more")
    if args.max_weight is not None and not args.portfolio:
        parser.error("--max-weight needs --portfolio")
    logging.basicConfig(format="warning: %(message)s")
    try:
        run(args)
    except (ServiceError, ccxt.BaseError, ValueError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
