"""backtrader's broker is given a backtest's signals, and must show the same equity at every close."""

import os
import subprocess

import backtrader as bt
import numpy
import pandas
import pytest

COSTS = {"A": 0.001, "B": 0.003}


def candles(seed):
    rng, drift, level, rows = numpy.random.default_rng(seed), 0.0, 100.0, []
    for _ in range(800):
        drift = 0.95 * drift + 0.003 * rng.normal()
        opened = level * numpy.exp(0.003 * rng.normal())
        level = opened * numpy.exp(drift + 0.015 * rng.normal())
        rows.append([opened, max(opened, level), min(opened, level), level])
    days = pandas.date_range("2020-01-01", periods=len(rows), name="date")
    return pandas.DataFrame(rows, index=days, columns=["open", "high", "low", "close"])


class Follower(bt.Strategy):
    """Orders units from the broker's own cash, so that the position is `size` of what the fees leave."""

    def __init__(self, signals, price_of):
        self.signals, self.price_of, self.values, self.held = signals, price_of, [], (None, 0.0)

    def next(self):
        self.values.append(self.broker.getvalue())
        if len(self) > len(self.signals):
            return
        signal = self.signals.iloc[len(self) - 1]
        weight = signal["size"] * {"buy": 1, "short": -1, "abstain": 0}[signal["action"]]
        wanted = (signal["asset"] if weight else None, weight)
        if wanted == self.held:
            return
        feeds = {name: self.getdatabyname(name) for name in COSTS}
        values = {name: self.getposition(feed).size * self.price_of(feed) for name, feed in feeds.items()}
        equity = self.broker.getcash() + sum(values.values())
        if self.held[0]:
            equity -= COSTS[self.held[0]] * abs(values[self.held[0]])
            self.close(feeds[self.held[0]])
        if weight:
            feed = feeds[wanted[0]]
            units = abs(weight) * equity / (1 + COSTS[wanted[0]] * abs(weight)) / self.price_of(feed)
            # A hair under, or rounding could have the broker refuse an order that spends all the cash.
            (self.buy if weight > 0 else self.sell)(feed, size=units * (1 - 1e-12))
        self.held = wanted


@pytest.mark.parametrize("fill", ["close", "next-open"])
def test_the_account_agrees_with_backtraders(fill, tmp_path):
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.broker.setcash(1.0)
    cerebro.broker.set_coc(fill == "close")
    cerebro.broker.set_checksubmit(False)
    for seed, (name, cost) in enumerate(COSTS.items()):
        candles(seed).to_csv(tmp_path / f"{name}.csv")
        cerebro.adddata(bt.feeds.PandasData(dataname=candles(seed)), name=name)
        cerebro.broker.setcommission(commission=cost, name=name)
    command = [os.environ["SBETC_BIN"], "backtest", "--prices", tmp_path / "A.csv", tmp_path / "B.csv", "--short"]
    command += ["--policy", "adaptive", "--cost", "0.001", "--asset-cost", "B=0.003", "--fill", fill]
    subprocess.run([*command, "--signals", tmp_path / "signals.csv"], check=True, capture_output=True)
    signals = pandas.read_csv(tmp_path / "signals.csv")
    assert signals["action"].value_counts()[["buy", "short"]].min() > 100
    price_of = (lambda feed: feed.close[0]) if fill == "close" else (lambda feed: feed.open[1])
    cerebro.addstrategy(Follower, signals=signals, price_of=price_of)
    (follower,) = cerebro.run()
    assert follower.values[1:] == pytest.approx(list(signals["equity"]), rel=1e-6)


class PortfolioFollower(bt.Strategy):
    """Trades each asset whose advised weight is not the one that the broker's own positions have drifted to."""

    def __init__(self, weights, costs):
        self.weights, self.costs, self.values, self.most_held = weights, costs, [], 0

    def next(self):
        equity = left = self.broker.getvalue()
        self.values.append(equity)
        feeds = {name: self.getdatabyname(name) for name in self.costs}
        values = {name: self.getposition(feed).size * feed.close[0] for name, feed in feeds.items()}
        self.most_held = max(self.most_held, sum(value != 0 for value in values.values()))
        advised = self.weights.iloc[len(self) - 1]
        goals = {name: advised[name] for name in feeds if abs(advised[name] - values[name] / equity) > 1e-10}
        for _ in range(20):
            left = equity - sum(self.costs[name] * abs(goal * left - values[name]) for name, goal in goals.items())
        for name in sorted(goals, key=lambda name: goals[name] * left - values[name]):
            self.order_target_size(feeds[name], goals[name] * left / feeds[name].close[0])


def test_a_portfolios_account_agrees_with_backtraders(tmp_path):
    costs = {"A": 0.001, "B": 0.003, "C": 0.001, "D": 0.001, "E": 0.001}
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.broker.setcash(1.0)
    cerebro.broker.set_coc(True)
    cerebro.broker.set_checksubmit(False)
    for seed, (name, cost) in enumerate(costs.items()):
        candles(seed).to_csv(tmp_path / f"{name}.csv")
        cerebro.adddata(bt.feeds.PandasData(dataname=candles(seed)), name=name)
        cerebro.broker.setcommission(commission=cost, name=name)
    command = [os.environ["SBETC_BIN"], "backtest", "--prices", *(tmp_path / f"{name}.csv" for name in costs)]
    command += ["--portfolio", "--short", "--max-leverage", "0.95", "--cost", "0.001", "--asset-cost", "B=0.003"]
    command += ["--signals", tmp_path / "signals.csv", "--weights", tmp_path / "weights.csv"]
    subprocess.run(command, check=True, capture_output=True)
    weights = pandas.read_csv(tmp_path / "weights.csv", index_col="time")
    assert (weights < 0).any(axis=1).sum() > 100
    cerebro.addstrategy(PortfolioFollower, weights=weights, costs=costs)
    (follower,) = cerebro.run()
    assert follower.most_held == len(costs)
    assert follower.values[1:] == pytest.approx(list(pandas.read_csv(tmp_path / "signals.csv")["equity"]), rel=1e-9)
