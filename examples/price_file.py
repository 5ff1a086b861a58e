"""Reads the examples' price file: a header, then an ISO 8601 time and one close per asset on each line."""

import csv
from datetime import UTC, datetime
from pathlib import Path

from sbetc_client import Bar

ADVICE = "`sbetc inspect --csv` turns other layouts into this one"


def read_bars(path: Path, *, is_growing: bool = False) -> list[Bar]:
    """In a growing file, a last line with no newline may be half written, so it waits for the next read."""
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
            if bars and time <= bars[-1].time:
                raise ValueError("times must increase")
            bars.append(Bar(time, dict(zip(assets, map(float, row[1:]), strict=True))))
        except ValueError as error:
            raise ValueError(f"{path}, line {rows.line_num}: {error}; {ADVICE}") from None
    if not bars:
        raise ValueError(f"{path} has no prices")
    return bars
