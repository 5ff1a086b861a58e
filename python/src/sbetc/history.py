"""Past bars, made ready for a session that may have had some of them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .encoding import Json, present, time_from
from .errors import Conflict
from .values import Bar

if TYPE_CHECKING:
    import pandas as pd

# A log ratio beyond an ordinary revision or dividend, and below the smallest usual split, 11 for 10.
RESTATEMENT = 0.05


def in_time_order(table: pd.DataFrame) -> pd.DataFrame:
    import pandas as pd

    times = table.index.to_timestamp() if isinstance(table.index, pd.PeriodIndex) else table.index
    if pd.api.types.is_numeric_dtype(times):
        raise ValueError("a table's index must hold its times: call set_index with the column that has them")
    return table.set_axis(pd.to_datetime(times, utc=True)).sort_index(kind="stable")


def latest_rows(table: pd.DataFrame, times: pd.Index[Any]) -> list[dict[str, Any]]:
    """Each time gets the latest values at or before it, as in a backtest."""
    filled = in_time_order(table).ffill()
    rows = filled[~filled.index.duplicated(keep="last")].reindex(times, method="ffill")
    return [present(row) for row in rows.to_dict("records")]


def bars_of(
    history: Sequence[Bar] | pd.DataFrame,
    features: pd.DataFrame | None,
    asset_features: Mapping[str, pd.DataFrame] | None,
) -> Sequence[Bar]:
    if isinstance(history, Sequence):
        if features is not None or asset_features:
            raise ValueError("features and asset_features go with a DataFrame: give each Bar its own")
        return history
    closes = in_time_order(history)
    shared = [{}] * len(closes) if features is None else latest_rows(features, closes.index)
    own = {name: latest_rows(table, closes.index) for name, table in (asset_features or {}).items()}
    rows = enumerate(zip(closes.index, map(present, closes.to_dict("records")), strict=True))
    return [
        Bar(time.to_pydatetime(), prices, shared[row], {name: values[row] for name, values in own.items()})
        for row, (time, prices) in rows
        if prices
    ]


def refuse_restated_prices(last_rounds: Json, bars: Sequence[Bar]) -> None:
    """One close far from the record is a corrected print. Two in a row would make the next return false."""
    moved: list[str] = []
    for step in last_rounds["steps"]:
        time = time_from(step["time"])
        given = next((bar.prices for bar in reversed(bars) if bar.time == time), {})
        closes = step["prices"] or [close and close["close"] for close in step.get("closes", [])]
        for asset, recorded in zip(last_rounds["assets"], closes, strict=False):
            if recorded and (close := given.get(asset)) and abs(math.log(abs(close / recorded))) > RESTATEMENT:
                moved.append(asset)
    if restated := sorted({asset for asset in moved if moved.count(asset) == 2}):
        detail = f"different prices are recorded for {restated}, as before a split: start a new session"
        raise Conflict(409, "restated_prices", detail)
