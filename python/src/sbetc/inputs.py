"""A backtest's tables as files, which the program's own reader then reads."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from .errors import BacktestError

if TYPE_CHECKING:
    from datetime import tzinfo

    import pandas as pd

Table: TypeAlias = "pd.DataFrame | pd.Series[Any] | str | os.PathLike[str]"
Tables: TypeAlias = "Table | Sequence[Table] | Mapping[str, Table]"


@dataclass
class Inputs:
    """These are the files of `prices`, `rewards` and `features`, and each asset feature's."""

    files: dict[str, list[Path]] = field(default_factory=dict)
    of_assets: dict[str, Path] = field(default_factory=dict)
    # The results' times are given back in the zone that the first table had, which may be none.
    zone: tzinfo | str | None = "UTC"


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
                named = [(str(name), table) for name, table in tables.items()]
            else:
                named = [(kind, table) for table in (tables if isinstance(tables, list | tuple) else [tables])]
            if named and not inputs.files and hasattr(named[0][1], "index") and not isinstance(named[0][1], str):
                inputs.zone = getattr(named[0][1].index, "tz", None)
            inputs.files[kind] = [self.file_of(table, name) for name, table in named]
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
    # Row numbers must not pass for times.
    return frame if any(frame.index.names) else frame.reset_index(drop=True)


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
