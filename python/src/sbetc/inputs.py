"""A backtest's tables as files, which the program's own reader then reads."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from .encoding import Json
from .errors import BacktestError

if TYPE_CHECKING:
    from datetime import tzinfo

    import pandas as pd

Table: TypeAlias = "pd.DataFrame | pd.Series[Any] | str | os.PathLike[str]"
Tables: TypeAlias = "Table | Sequence[Table] | Mapping[str, Table]"


# An index of numbers from here on holds dates such as 20250305, or epochs. Smaller ones count rows.
FIRST_TIME_NUMBER = 18_000_101
# A table with these columns is one asset's candles, or a long table, rather than a column for each asset.
CANDLE_FIELDS = {"open", "high", "low", "close", "adj close", "volume", "bid", "ask"}


@dataclass
class Inputs:
    """These are the files of `prices`, `rewards` and `features`, and each asset feature's."""

    files: dict[str, list[Path]] = field(default_factory=dict)
    of_assets: dict[str, Path] = field(default_factory=dict)
    # The results' times are given back in the zone that the tables had, which may be none.
    zone: tzinfo | str | None = "UTC"
    # Each of these columns of prices looks like an asset.
    columns: list[str] = field(default_factory=list)

    def doubts(self, result: Json) -> list[str]:
        """The reader goes by words in a header too, and so can take an asset's name for something else."""
        if not (unused := [name for name in self.columns if name.strip() not in result["assets"]]):
            return []
        left_out, tested = ", ".join(unused[:10]), ", ".join(result["assets"][:10])
        return [
            f"The columns {left_out} were not read as assets, and only {tested} "
            "were tested. If they are assets, see the notes, or give them names that no price file's header would have."
        ]


def is_frame(table: object) -> bool:
    return hasattr(table, "dtypes")


def zone_of(table: Any) -> tzinfo | None:
    types = [*getattr(table.index, "dtypes", [table.index.dtype]), *(table.dtypes if table.ndim > 1 else [])]
    return next((kind.tz for kind in types if hasattr(kind, "tz")), None)


def asset_columns(table: Any) -> list[str]:
    if table.ndim == 1 or table.columns.nlevels > 1 or table.index.nlevels > 1 or table.index.dtype.kind in "iu":
        return []
    names = [str(name) for name in table.columns]
    is_wide = (
        all(kind.kind in "fiu" for kind in table.dtypes) and sum(name.lower() in CANDLE_FIELDS for name in names) < 2
    )
    return names if is_wide and len(names) > 1 else []


def named_after(key: str, table: Any) -> Any:
    """A file's name cannot hold every character, so a dict's key goes in the table as well."""
    if not is_frame(table):
        return table
    if table.ndim == 1:
        return table.rename(key)
    needs_symbol = "/" in key and table.columns.nlevels == 1
    return table.assign(symbol=key) if needs_symbol else table


class Folder:
    """It writes each table once, however many of a sweep's backtests read it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.written: dict[tuple[int, str], tuple[object, Path]] = {}

    def inputs(self, asset_features: Mapping[str, Table] | None, **given: Any) -> Inputs:
        inputs = Inputs()
        for kind, tables in given.items():
            if tables is None:
                continue
            if isinstance(tables, Mapping):
                named = [(str(name), named_after(str(name), table)) for name, table in tables.items()]
            else:
                named = [(kind, table) for table in (tables if isinstance(tables, list | tuple) else [tables])]
            is_first = not inputs.files
            inputs.files[kind] = [self.file_of(table, name) for name, table in named]
            if is_first and (frames := [table for _, table in named if is_frame(table)]):
                # The reader puts the daily bars of several zones at midnight in UTC.
                inputs.zone = zone_of(frames[0]) if len({str(zone_of(frame)) for frame in frames}) == 1 else "UTC"
                inputs.columns = asset_columns(tables) if kind == "prices" and is_frame(tables) else []
        if asset_features is not None and not isinstance(asset_features, Mapping):
            raise TypeError('asset_features must name each table, as in {"carry": carry}')
        inputs.of_assets = {name: self.file_of(table, "values") for name, table in (asset_features or {}).items()}
        return inputs

    def file_of(self, table: Any, name: str) -> Path:
        """A table of one asset's candles takes the asset's name from its file."""
        if isinstance(table, str | os.PathLike):
            return Path(table).absolute()
        if (id(table), name) not in self.written:
            (folder := self.path / str(len(self.written))).mkdir()
            # Holding the table keeps its id from passing to another.
            self.written[id(table), name] = table, write(frame_of(table, name), folder, name.replace("/", "-"))
        return self.written[id(table), name][1]


def frame_of(table: object, name: str) -> pd.DataFrame:
    import pandas as pd

    if isinstance(table, pd.Series):
        table = table.to_frame(name if table.name is None else table.name)
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"{name} is a {type(table).__name__}: give a pandas DataFrame or Series, or a file's path")
    if table.empty:
        raise BacktestError(f"{name} is empty")
    if table.columns.has_duplicates:
        raise BacktestError(f"{name} has the column {table.columns[table.columns.duplicated()][0]!r} twice")
    frame = table.rename(columns=str)
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.set_axis(frame.index.to_timestamp())
    if frame.index.nlevels == 1 and not pd.api.types.is_numeric_dtype(frame.index):
        return frame.rename_axis("time")
    if isinstance(frame.index, pd.MultiIndex):
        roles = ["time" if isinstance(level, pd.DatetimeIndex) else "symbol" for level in frame.index.levels]
        return frame.rename_axis([name or role for name, role in zip(frame.index.names, roles, strict=True)])
    # Row numbers must pass neither for times nor for values.
    return frame.rename_axis("time") if frame.index.min() >= FIRST_TIME_NUMBER else frame.reset_index(drop=True)


def write(frame: pd.DataFrame, folder: Path, name: str) -> Path:
    has_index = any(frame.index.names)
    try:
        import pyarrow.feather

        table = pyarrow.Table.from_pandas(frame, preserve_index=has_index)
    except (ImportError, TypeError, ValueError):
        # Text also takes a column that mixes numbers and words, whose line the reader can then name.
        frame.to_csv(path := folder / f"{name}.csv", index=has_index)
    else:
        pyarrow.feather.write_feather(table, path := folder / f"{name}.feather", compression="uncompressed")
    return path
