"""Times a backtest from Python, DataFrame to pandas results, against the command on a file of the same prices."""

import argparse
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas as pd

import sbetc


def seconds_of(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="target/release/sbetc")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--turns", type=int, default=5)
    arguments = parser.parse_args()
    os.environ["SBETC_BIN"] = arguments.binary

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "prices.csv"
        simulate = [arguments.binary, "simulate", "--as-prices", f"--rounds={arguments.rows}"]
        file.write_bytes(subprocess.run(simulate, check=True, capture_output=True).stdout)
        prices = pd.read_csv(file, index_col=0, parse_dates=True)
        command = [arguments.binary, "backtest", f"--prices={file}", "--policy=adaptive", "--cost=0.0005", "--json"]

        def from_the_shell() -> object:
            return subprocess.run(command, check=True, capture_output=True)

        def from_python() -> object:
            result = sbetc.backtest(prices, cost=0.0005, progress=False)
            return result.equity, result.returns, result.weights, result.trades

        turns = [(seconds_of(from_the_shell), seconds_of(from_python)) for _ in range(arguments.turns)]
    shell, python = (statistics.median(times) for times in zip(*turns, strict=True))
    ratio = statistics.median(python / shell for shell, python in turns)
    print(f"{arguments.rows:,} rows: the command {shell:.2f} s, Python {python:.2f} s, {ratio:.2f} times as long")


if __name__ == "__main__":
    main()
