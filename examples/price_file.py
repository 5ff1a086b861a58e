"""Reads the examples' price file: a header, then an ISO 8601 time and one close per asset on each line."""

import csv
import math
from datetime import UTC, datetime
from pathlib import Path

from sbetc import Bar

ADVICE = "`sbetc inspect --csv` turns other layouts into this one"


def read_close(cell: str) -> float:
    if not 0 < (close := float(cell)) < math.inf:
        raise ValueError(f"{cell!r} is no price: leave the cell blank if there was no bar")
    return close


def read_bars(path: Path, *, is_growing: bool = False) -> list[Bar]:
    return read_prices(path, is_growing=is_growing)[1]


def read_prices(path: Path, *, is_growing: bool = False) -> tuple[list[str], list[Bar]]:
    """The assets and their bars. A blank cell is an asset with no bar, and a time given twice in a row is revised.

    In a growing file, a last line with no newline may be half written, so it waits for the next read.
    """
    text = path.read_text(encoding="utf-8-sig")
    if is_growing:
        text = text[: text.rfind("\n") + 1]
    rows = csv.reader(text.splitlines())
    assets = next(rows, [])[1:]
    if {"open", "high", "low", "volume"} & {name.lower() for name in assets if name != "LOW"}:
        raise ValueError(f"{path} has one asset's bars, not a close for each asset: {ADVICE}")
    bars: list[Bar] = []
    for row in filter(None, rows):
        try:
            if len(row) != len(assets) + 1:
                raise ValueError(f"{len(row)} columns, but the header has {len(assets) + 1}")
            time = datetime.fromisoformat(row[0])
            time = time if time.tzinfo else time.replace(tzinfo=UTC)
            if bars and time < bars[-1].time:
                raise ValueError("times must increase")
            closes = {asset: read_close(cell) for asset, cell in zip(assets, row[1:], strict=True) if cell.strip()}
            if bars and time == bars[-1].time:
                closes = {**bars.pop().prices, **closes}
            if closes:
                bars.append(Bar(time, closes))
        except ValueError as error:
            raise ValueError(f"{path}, line {rows.line_num}: {error}; {ADVICE}") from None
    if not bars:
        raise ValueError(f"{path} has no prices")
    return assets, bars
