"""Backtests and sweeps."""

from __future__ import annotations

import itertools
import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack, overload

from .client import Client
from .encoding import Json
from .engines import Outcome, run_here, run_on
from .errors import BacktestError, DataWarning
from .inputs import Folder, Inputs, Table, Tables
from .options import Options, checked, fields_of, market_of
from .program import Server, client_of
from .progress import Progress
from .results import MarketResult, PriceResult, Result, RewardResult, scalars_of

if TYPE_CHECKING:
    import pandas as pd

# One value of these options is a list, so a sweep takes a list of lists.
LIST_OPTIONS = {"assets", "kappa", "sigma", "flip_at"}
LEADING_FIGURES = ["verdict", "p_value", "sharpe", "annualised_return", "max_drawdown", "mean_reward"]


class Runner:
    def __init__(self, folder: Path, server: Client | Server | str | None, progress: Progress) -> None:
        self.folder, self.progress = Folder(folder), progress
        self.server = None if server is None else client_of(server)

    def run(self, given: Json, *, is_whole: bool) -> tuple[Outcome, Inputs]:
        """A sweep needs neither series nor a report."""
        tables = {kind: given.pop(kind, None) for kind in ["prices", "rewards", "features"]}
        market, asset_features = given.pop("market", None), given.pop("asset_features", None)
        benchmark = given.pop("benchmark", None)
        # A word that names no file is one of the assets, which a server must be told rather than sent.
        is_asset = isinstance(benchmark, str) and not Path(benchmark).is_file()
        if sum(source is not None for source in [tables["prices"], tables["rewards"], market]) != 1:
            raise TypeError("give one of prices, rewards or market")
        options, inputs = checked(given), self.folder.inputs(asset_features, **tables)
        if is_asset:
            options["benchmark"] = benchmark
        elif benchmark is not None:
            inputs.files["benchmark"] = [self.folder.file_of(benchmark, "benchmark")]
        inputs.columns = [] if {"assets", "column"} & options.keys() else inputs.columns
        if market is None:
            options = {"policy": "adaptive"} | options | ({"series": "base64"} if is_whole else {})
        else:
            options["market"] = market_of(market, options)
        fields = list(fields_of(options))
        if self.server:
            outcome = run_on(self.server, inputs, fields, self.progress, wants_report=is_whole)
        else:
            outcome = run_here(inputs, fields, self.folder.path, self.progress, wants_report=is_whole)
        self.progress.parts_done += 1
        for messages in {"notes", "warnings"} & outcome.result.keys():
            outcome.result[messages] = without_folder(outcome.result[messages], str(self.folder.path))
        outcome.result["warnings"] += inputs.doubts(outcome.result)
        return outcome, inputs


@contextmanager
def runner(label: str, runs: int, server: Client | Server | str | None, *, shows_progress: bool) -> Iterator[Runner]:
    if find_spec("pandas") is None:
        raise ImportError('backtests need pandas: pip install "sbetc[pandas]"')
    with tempfile.TemporaryDirectory() as folder, Progress(label, is_shown=shows_progress, parts=runs) as progress:
        try:
            yield Runner(Path(folder), server, progress)
        except BacktestError as error:
            raise BacktestError(*without_folder([str(error)], folder)) from None


def without_folder(messages: list[str], folder: str) -> list[str]:
    """The program names the files that it read, which mean nothing to someone who gave it tables."""
    return [re.sub(rf"{re.escape(folder)}/\d+/([^:]*?)\.(feather|csv)", r"\1", message) for message in messages]


@overload
def backtest(
    prices: Tables,
    *,
    features: Tables | None = None,
    asset_features: Mapping[str, Table] | None = None,
    benchmark: Table | None = None,
    server: Client | Server | str | None = None,
    progress: bool = True,
    **options: Unpack[Options],
) -> PriceResult: ...
@overload
def backtest(
    *,
    rewards: Table,
    features: Tables | None = None,
    server: Client | Server | str | None = None,
    progress: bool = True,
    **options: Unpack[Options],
) -> RewardResult: ...
@overload
def backtest(
    *,
    market: str | Mapping[str, object],
    server: Client | Server | str | None = None,
    progress: bool = True,
    **options: Unpack[Options],
) -> MarketResult: ...
def backtest(
    prices: Tables | None = None, *, server: Client | Server | str | None = None, progress: bool = True, **options: Any
) -> Result:
    """Plays a policy through your data as a live session would, and judges the result.

    Args:
        prices: A DataFrame with times as its index and a column of closes for each asset. Anything that the command
            reads will do too: yfinance's candles, a long table, a dict of each asset's table, or files' paths.
        features: Side inputs, each row stamped when it became known.
        asset_features: For a portfolio, each input that the assets have their own value of, with a column for each.
        benchmark: What alpha and beta are measured against: a Series of closes, a file, or the name of one of the
            prices' columns. By default it is equal weights of the assets.
        rewards: In place of prices, what each arm of a general bandit would have paid in each round.
        market: In place of prices, a simulated market's name or description.
        server: A URL, a `Client` or a `Server` to run on. By default it runs the program on this machine.
        progress: Whether a run of over two seconds shows how far it has got. It can be interrupted either way.
        options: Those of `sbetc backtest`, such as `cost=0.001`, `portfolio=True` or `fill_delay=1`. The `policy` is
            `adaptive` unless you name others.
    """
    with runner("backtest", 1, server, shows_progress=progress) as running:
        outcome, inputs = running.run({"prices": prices, **options}, is_whole=True)
    for warning in outcome.result["warnings"]:
        warnings.warn(warning, DataWarning, stacklevel=2)
    kind = PriceResult if "prices" in inputs.files else RewardResult if "rewards" in inputs.files else MarketResult
    return kind(outcome, inputs.zone)


def choices_of(name: str, value: Any) -> list[Any] | None:
    """Returns the values that a sweep is to try, or None if the option has just the one."""
    if isinstance(value, list | tuple | range) or type(value).__name__ == "ndarray":
        return list(value) if name not in LIST_OPTIONS or all(isinstance(one, list | tuple) for one in value) else None
    return None


def label_of(value: Any) -> object:
    """Stands for a setting in a table's cell."""
    if hasattr(value, "columns"):
        return ", ".join(map(str, value.columns))
    if hasattr(value, "index") and hasattr(value, "name"):
        return value.name
    if isinstance(value, Mapping):
        return ", ".join(name if hasattr(one, "columns") else f"{name}={one}" for name, one in value.items())
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else value


def sweep(
    prices: Tables | None = None,
    *,
    trials: int = 0,
    server: Client | Server | str | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Backtests every combination of the options that are given as lists, and returns a row of figures for each.

    The best of many tries looks good by luck alone, so each verdict allows for the number of combinations, and for the
    `trials` that you made before this sweep. The other arguments are those of `backtest`.

        sbetc.sweep(prices, cost=0.001, portfolio=True, fill_delay=[0, 1], features=[None, indicators])
    """
    swept = {name: choices for name, value in options.items() if (choices := choices_of(name, value)) is not None}
    if not (combinations := [dict(zip(swept, values, strict=True)) for values in itertools.product(*swept.values())]):
        raise ValueError("an option has an empty list of values, so there is nothing to try")
    if trials < 0:
        raise ValueError("trials counts the backtests made before this sweep, and cannot be negative")
    counted = {} if options.get("market") is not None else {"trials": trials + len(combinations)}
    rows: list[Json] = []
    doubts: dict[str, None] = {}
    with runner("sweep", len(combinations), server, shows_progress=progress) as running:
        for combination in combinations:
            labels = {name: label_of(value) for name, value in combination.items()}
            try:
                outcome, _ = running.run({"prices": prices, **options, **combination, **counted}, is_whole=False)
            except BacktestError as error:
                raise BacktestError(f"with {labels}: {error}" if labels else error) from None
            doubts |= dict.fromkeys(outcome.result["warnings"])
            for policy, score in outcome.result["policies"].items():
                figures = scalars_of(score)
                leading = {name: figures[name] for name in LEADING_FIGURES if name in figures}
                rows.append(labels | {"policy": policy} | counted | leading | figures)
    for doubt in doubts:
        warnings.warn(doubt, DataWarning, stacklevel=2)
    import pandas as pd

    return pd.DataFrame(rows)
