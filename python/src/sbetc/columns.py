"""The columns of a backtest's series, which the program packs as base64, as pandas objects."""

from __future__ import annotations

import binascii
from typing import TYPE_CHECKING, Any

from .encoding import Json

if TYPE_CHECKING:
    from datetime import tzinfo

    import pandas as pd


def values_of(column: Json, zone: tzinfo | str | None) -> Any:
    import numpy as np
    import pandas as pd

    packed = bytearray(binascii.a2b_base64(column["base64"]))
    if column["type"] == "number":
        return np.frombuffer(packed, "<f8")
    integers = np.frombuffer(packed, "<i8")
    if column["type"] == "time":
        times = pd.DatetimeIndex(integers.view("<M8[ns]"))
        return times if zone is None else times.tz_localize("UTC").tz_convert(zone)
    return pd.Categorical.from_codes(integers, column["labels"]) if "labels" in column else integers


def table_of(columns: Json, index: pd.Index[Any] | None, zone: tzinfo | str | None = None) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame({name: values_of(column, zone) for name, column in columns.items()}, index=index)
