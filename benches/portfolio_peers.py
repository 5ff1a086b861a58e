"""Sharpe ratio and decisions a second of a portfolio, beside cvxportfolio and skfolio, on the same daily prices.

All are long only with no leverage, are told the cost, and are scored by one account that fills a bar late.
"""

import argparse
import functools
import json
import math
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import cvxportfolio as cvx
import numpy as np
import pandas as pd
from skfolio.datasets import load_sp500_dataset
from skfolio.optimization import HierarchicalRiskParity, MeanRisk, ObjectiveFunction, RiskBudgeting

YEAR = 252
MONTH = 21
# This is the value in cvxportfolio's first examples.
RISK_AVERSION = 5
# `core.rs` times the portfolio with the same cost.
COST = 0.0005
CARGO_BENCH = ["cargo", "bench", "--bench", "core"]
ESTIMATES = Path("target/criterion/portfolio/pass/new/estimates.json")


class Decisions(NamedTuple):
    """Each row has the weights that were chosen at that date's close."""

    weights: pd.DataFrame
    # The first is for deciding, and the second for the whole backtest.
    seconds: tuple[float, float]


def own(binary: str, prices: pd.DataFrame) -> Decisions:
    """Times a session's rounds, and then the whole command, which also reads the file and reaches a verdict."""
    with tempfile.TemporaryDirectory() as folder:
        source, weights = Path(folder, "prices.csv"), Path(folder, "weights.csv")
        prices.to_csv(source, index_label="date")
        environment = os.environ | {"SBETC_BENCH_PRICES": str(source)}
        subprocess.run([*CARGO_BENCH, "--", "^portfolio/"], env=environment, check=True, capture_output=True)
        command = [binary, "backtest", f"--prices={source}", "--join=any", "--portfolio", "--fill-delay=1"]
        started = time.perf_counter()
        subprocess.run([*command, f"--cost={COST}", f"--weights={weights}"], check=True, capture_output=True)
        whole = time.perf_counter() - started
        seconds = json.loads(ESTIMATES.read_text())["median"]["point_estimate"] / 1e9
        return Decisions(pd.read_csv(weights, index_col=0).set_index(prices.index), (seconds, whole))


def by_cvxportfolio(prices: pd.DataFrame) -> Decisions:
    """Times the policy alone, and then with its simulator. It has its default forecasts."""
    # Its row for a date has the return from that close to the next.
    returns = prices.pct_change().shift(-1).iloc[:-1].assign(cash=0.0)
    data = cvx.UserProvidedMarketData(returns=returns, cash_key="cash", min_history=pd.Timedelta(days=365))
    objective = cvx.ReturnsForecast() - RISK_AVERSION * cvx.FullCovariance() - cvx.TransactionCost(a=COST, b=None)
    policy = cvx.SinglePeriodOptimization(objective, [cvx.LongOnly(), cvx.LeverageLimit(1)])
    started = time.perf_counter()
    result = cvx.MarketSimulator(market_data=data, costs=[cvx.TransactionCost(a=COST, b=None)]).backtest(policy)
    weights = result.w_plus.drop(columns="cash").dropna(how="all")
    return Decisions(weights, (float(result.policy_times.sum()), time.perf_counter() - started))


def by_skfolio(model_of: Callable[[], Any], prices: pd.DataFrame) -> Decisions:
    """Fits each month on the year before, as skfolio's walk-forward examples do."""
    returns, rows, started = prices.pct_change(), {}, time.perf_counter()
    for end in range(YEAR + 1, len(prices), MONTH):
        year = returns.iloc[end - YEAR : end].dropna(axis="columns")
        model = model_of().fit(year)
        # No portfolio has the best ratio when every mean is negative. The holdings then stay.
        if model.weights_ is not None:
            rows[year.index[-1]] = pd.Series(model.weights_, index=year.columns)
    seconds = time.perf_counter() - started
    return Decisions(pd.DataFrame(rows).T, (seconds, seconds))


def net_returns(weights: pd.DataFrame, prices: pd.DataFrame) -> "pd.Series[float]":
    """Trades to each row of weights at the next close, and lets the holdings drift in between."""
    returns = prices.pct_change().fillna(0.0).to_numpy()
    due = weights.reindex(columns=prices.columns).fillna(0.0).reindex(prices.index).shift(1).to_numpy()
    held, gains = np.zeros(prices.shape[1]), []
    for moves, goals in zip(returns, due, strict=True):
        gain = held @ moves
        held = held * (1 + moves) / (1 + gain)
        if not np.isnan(goals).any():
            gain -= COST * np.abs(goals - held).sum()
            held = goals
        gains.append(gain)
    return pd.Series(gains, index=prices.index)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="target/release/sbetc")
    parser.add_argument("--prices", help="a CSV of dates and closes; without it, the 20 stocks that skfolio ships")
    args = parser.parse_args()
    prices = pd.read_csv(args.prices, index_col=0, parse_dates=True) if args.prices else load_sp500_dataset()
    # skfolio takes a cost for each day, so that of a trade is spread over the month that it stands.
    best_ratio = functools.partial(
        MeanRisk,
        objective_function=ObjectiveFunction.MAXIMIZE_RATIO,
        transaction_costs=COST / MONTH,
        raise_on_failure=False,
    )
    runs = {
        "sbetc": own(args.binary, prices),
        "cvxportfolio": by_cvxportfolio(prices),
        "skfolio, best Sharpe ratio": by_skfolio(best_ratio, prices),
        "skfolio, risk parity": by_skfolio(RiskBudgeting, prices),
        "skfolio, hierarchical risk parity": by_skfolio(HierarchicalRiskParity, prices),
    }
    start = max(run.weights.index[0] for run in runs.values())
    rates = {name: len(run.weights) / np.array(run.seconds) for name, run in runs.items()}
    print(f"{prices.shape[1]} assets, scored from {start:%Y-%m-%d} to {prices.index[-1]:%Y-%m-%d}")
    for name, run in runs.items():
        gains = net_returns(run.weights, prices).loc[start:]
        sharpe = gains.mean() / gains.std() * math.sqrt(YEAR)
        speeds = zip(("deciding", "whole backtest"), rates[name], rates[name] / rates["cvxportfolio"], strict=True)
        print(f"{name:34} Sharpe {sharpe:5.2f}", *(f" {what} {rate:7.1f}/s, {x:5.1f}x" for what, rate, x in speeds))


if __name__ == "__main__":
    main()
