"""A portfolio on simulated markets, its growth with the assets, and its false alarms on real returns."""

import argparse
import functools
import json
import math
import statistics
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from costs import NAMED, trending
from load import Server, in_turn, serve

# `sbetc simulate --as-prices` multiplies returns by this.
PRICE_SCALE = 0.001
# The live evidence is read this often.
ROUNDS_BETWEEN_LOOKS = 20


def backtest(binary: str, prices: Path, *flags: str) -> Any:
    command = [binary, "backtest", "--json", "--policy=adaptive", f"--prices={prices}", *flags]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def beside_a_single_position(binary: str, file: Path, paths: int) -> None:
    """Prints the Sharpe ratios for one round, since these markets' minutes make a year's figures huge."""
    markets = {name: (json.dumps(trending(trends)), cost) for name, (trends, cost) in NAMED.items()}
    for name, (market, cost) in (markets | {"paper": ("paper", 0.0)}).items():
        sharpes: dict[tuple[bool, bool], list[float]] = {}
        for seed in range(1, paths + 1):
            command = [binary, "simulate", "--as-prices", f"--market={market}", f"--seed={seed}"]
            file.write_bytes(subprocess.check_output(command))
            for short in (False, True):
                for portfolio in (True, False):
                    flags = [f"--cost={cost * PRICE_SCALE}", *["--short"] * short, *["--portfolio"] * portfolio]
                    result = backtest(binary, file, *flags)
                    yearly = result["policies"]["adaptive"]["sharpe"] or 0.0
                    sharpes.setdefault((short, portfolio), []).append(yearly / math.sqrt(result["bars_per_year"]))
        means = [statistics.mean(values) for values in sharpes.values()]
        print("{:14} long: portfolio {:.3f}, single {:.3f}; with shorts: {:.3f}, {:.3f}".format(name, *means))


def steps_of(prices: pd.DataFrame) -> list[dict[str, Any]]:
    rows = zip(prices.index, prices.to_numpy().tolist(), strict=True)
    return [{"time": f"{date:%Y-%m-%d}", "prices": row} for date, row in rows]


def bars_of(prices: pd.DataFrame) -> list[dict[str, object]]:
    assets = list(prices.columns)
    return [
        {"asset": asset, "time": step["time"], "close": close}
        for step in steps_of(prices)
        for asset, close in zip(assets, step["prices"], strict=True)
        if not math.isnan(close)
    ]


def open_portfolio(server: Server, assets: Sequence[str], cost: float, short: bool) -> str:
    settings = {"assets": list(assets), "portfolio": {}, "fill_delay": 1, "cost": cost, "short": short}
    return f"/v1/sessions/{server.call('POST', '/v1/sessions', settings)['id']}"


def one_factor_prices(assets: int, rounds: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    returns = 0.0004 + 0.01 * rng.standard_normal((rounds, 1)) + 0.015 * rng.standard_normal((rounds, assets))
    names = [f"s{number}" for number in range(assets)]
    return pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), pd.date_range("2000-01-01", periods=rounds), names)


def growth(binary: str, rounds: int = 1_000, sessions: int = 200) -> None:
    """Times live rounds, with their JSON and their log, and weighs loaded sessions."""
    prices = {assets: one_factor_prices(assets, rounds).round(2) for assets in (100, 300, 1_000)}
    steps = {assets: steps_of(frame) for assets, frame in prices.items()}

    def seconds_a_round(server: Server, assets: int) -> float:
        session = open_portfolio(server, list(prices[assets].columns), 0.0005, False)
        bodies = [json.dumps({"steps": steps[assets][first : first + 50]}).encode() for first in range(0, rounds, 50)]
        seconds = sum(server.seconds_for("POST", f"{session}/batch", body) for body in bodies)
        server.call("DELETE", session)
        return seconds / rounds

    def kb_a_session(assets: int) -> float:
        with tempfile.TemporaryDirectory() as folder, serve(binary, f"{folder}/store.db") as server:
            resident = []
            for _ in range(2 * sessions):
                resident.append(server.resident_kb())
                session = open_portfolio(server, list(prices[assets].columns), 0.0005, False)
                server.call("POST", f"{session}/batch", {"steps": steps[assets][:25]})
            # The first half fills the store's cache and the allocator's.
            return (server.resident_kb() - resident[sessions]) / sessions

    with serve(binary, "memory") as server:
        times = in_turn(*(functools.partial(seconds_a_round, server, assets) for assets in prices))
    for assets, seconds in zip(prices, times, strict=True):
        print(f"{assets:5} assets: {seconds * 1e6:6.0f} µs a round, {kb_a_session(assets):6.0f} KB a session")


def with_random_signs(prices: pd.DataFrame, seed: int) -> pd.DataFrame:
    """A date's returns share one sign, so that correlations and clusters of volatility stay, and nothing predicts."""
    returns = prices.ffill().apply(np.log).diff().fillna(0.0)
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], len(prices))
    return returns.mul(signs, axis="index").cumsum().apply(np.exp).where(prices.notna())


def is_ever_significant(server: Server, prices: pd.DataFrame, cost: float, short: bool) -> bool:
    session, looks = open_portfolio(server, list(prices.columns), cost, short), []
    for first in range(0, len(prices), ROUNDS_BETWEEN_LOOKS):
        bars = bars_of(prices.iloc[first : first + ROUNDS_BETWEEN_LOOKS])
        server.call("POST", f"{session}/bars", {"bars": bars, "complete": True})
        looks.append(server.call("GET", session)["edge"]["is_significant"])
    server.call("DELETE", session)
    return any(looks)


def false_alarms(binary: str, file: Path, source: str, count: int) -> None:
    """Half the files allow shorts. None has a cost, which would only hide a false alarm."""
    real = pd.read_csv(source, index_col=0, parse_dates=True).dropna(how="all")
    edges, significant = 0, 0
    with serve(binary, "memory") as server:
        for seed in range(count):
            prices, short = with_random_signs(real, seed), seed % 2 == 1
            prices.to_csv(file)
            result = backtest(binary, file, "--join=any", "--portfolio", "--fill-delay=1", *["--short"] * short)
            edges += result["policies"]["adaptive"]["verdict"] == "edge"
            significant += is_ever_significant(server, prices, 0.0, short)
    print(f"{source}: of {count} files, {edges} got `edge`, and {significant} were ever significant")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["markets", "growth", "false-alarms"])
    parser.add_argument("prices", nargs="*", help="for false-alarms: CSV files of dates and closes")
    parser.add_argument("--binary", default="target/release/sbetc")
    parser.add_argument("--runs", type=int, default=40, help="paths of each market, or shuffles of each file")
    args = parser.parse_args()
    if (args.part == "false-alarms") != bool(args.prices):
        parser.error("false-alarms needs price files, and the other parts take none")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "prices.csv")
        if args.part == "markets":
            beside_a_single_position(args.binary, file, args.runs)
        elif args.part == "growth":
            growth(args.binary)
        for source in args.prices:
            false_alarms(args.binary, file, source, args.runs)


if __name__ == "__main__":
    main()
