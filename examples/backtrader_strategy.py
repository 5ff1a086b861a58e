"""Lets backtrader trade sbetc's signals on a price file, long only, and keep its own accounts."""

import argparse
import math
import sys
from collections.abc import Sequence
from pathlib import Path

import backtrader as bt
import pandas as pd

from price_file import read_bars
from sbetc import Bar, Client, ServiceError, Session

STARTING_CASH = 100_000.0
# Otherwise rounding could have the broker refuse an order that spends all the cash.
INVESTED_SHARE = 1 - 1e-9


class SbetcStrategy(bt.Strategy):
    """Follows every signal, exploring ones too, as `sbetc backtest` does. Name each data feed after its asset."""

    def __init__(self, session: Session, cost: float) -> None:
        self.session, self.cost = session, cost
        # The broker's largest holding through each round; None is flat.
        self.holdings: list[str | None] = []

    def next(self) -> None:
        feeds = {name: self.getdatabyname(name) for name in self.getdatanames()}
        closes = {name: feed.close[0] for name, feed in feeds.items()}
        values = {name: self.getposition(feed).size * closes[name] for name, feed in feeds.items()}
        if len(self) > 1:
            self.holdings.append(max(values, key=values.__getitem__) if any(values.values()) else None)
        signal = self.session.send(closes, time=self.datetime.datetime())
        goals = {order.asset: order.to_weight for order in signal.orders}
        # A weight is of the equity that the fees leave, which in turn depends on how much is traded.
        equity = left = self.broker.getvalue()
        for _ in range(10):
            left = equity - self.cost * sum(abs(goal * left - values[asset]) for asset, goal in goals.items())
        for asset, goal in goals.items():
            self.order_target_size(feeds[asset], goal * left * INVESTED_SHARE / closes[asset])


def run(
    client: Client, bars: Sequence[Bar], policy: str, cost: float, *, portfolio: bool = False
) -> tuple[list[str | None], float]:
    """Returns the largest asset held through each round, and the account's log return."""
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.broker.setcash(STARTING_CASH)
    cerebro.broker.setcommission(commission=cost)
    cerebro.broker.set_coc(True)  # Fill at the close that gave the signal, as sbetc assumes.
    closes = pd.DataFrame([bar.prices for bar in bars], index=[bar.time for bar in bars])
    if closes.isna().any(axis=None):
        raise ValueError(
            "this example needs a close in every cell: make the file with `sbetc inspect --csv --join all`"
        )
    assets = list(bars[0].prices)
    for asset in assets:
        candles = pd.DataFrame(dict.fromkeys(["open", "high", "low", "close"], closes[asset]))
        cerebro.adddata(bt.feeds.PandasData(dataname=candles), name=asset)
    with client.scratch_session(assets=assets, policy=policy, cost=cost, portfolio=portfolio) as session:
        cerebro.addstrategy(SbetcStrategy, session=session, cost=cost)
        (strategy,) = cerebro.run()
    return strategy.holdings, math.log(cerebro.broker.getvalue() / STARTING_CASH)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="SBETC_URL and SBETC_API_KEY name the service.")
    parser.add_argument("prices", type=Path, help="CSV: an ISO 8601 time, then one close per asset")
    parser.add_argument("--policy", default="adaptive", help="default: %(default)s")
    parser.add_argument("--cost", type=float, default=0.0005, help="per side (default: %(default)s)")
    parser.add_argument("--portfolio", action="store_true", help="hold several assets at once")
    args = parser.parse_args()
    try:
        holdings, log_return = run(Client(), read_bars(args.prices), args.policy, args.cost, portfolio=args.portfolio)
    except (ServiceError, OSError, ValueError) as error:
        sys.exit(f"error: {error}")
    print(f"{len(holdings)} rounds; log return {log_return:+.4f}")


if __name__ == "__main__":
    main()
