"""Python's, NumPy's and pandas' values as the service reads them, without importing either library."""

import json
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, date, datetime
from typing import Any, Protocol

Json = dict[str, Any]
# A time with no zone is in UTC, and a number is a Unix epoch.
TimeLike = datetime | date | str | int | float


class Labelled(Protocol):
    """A dict or a pandas Series."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


def is_missing(value: Any) -> bool:
    try:
        return value is None or bool(value != value)
    except TypeError:  # pandas' NA has no truth value.
        return True


def present(values: Labelled) -> dict[str, Any]:
    """Leaves out NaN and None, which stand for no value."""
    if not hasattr(values, "items"):
        raise TypeError(f"give a dict or a pandas Series that names each value, not a {type(values).__name__}")
    return {str(name): value for name, value in values.items() if not is_missing(value)}


def without_none(**fields: object) -> Json:
    return {name: value for name, value in fields.items() if value is not None}


def in_utc(time: datetime) -> datetime:
    return time.replace(tzinfo=UTC) if time.tzinfo is None else time.astimezone(UTC)


def time_in_name(row: object) -> TimeLike | None:
    """A DataFrame's row is named after its time, which may be a date, a period or text."""
    name: Any = getattr(row, "name", None)
    name = name.to_timestamp() if hasattr(name, "to_timestamp") else name
    return name if isinstance(name, date) or (isinstance(name, str) and name[:1].isdigit()) else None


def time_from(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None


def plain(value: Any) -> object:
    """Stands in for a value that the json module does not know."""
    if isinstance(value, datetime):
        return in_utc(value).isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if hasattr(value, "items"):
        return present(value)
    if getattr(getattr(value, "dtype", None), "kind", None) == "M":
        return str(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Iterable):
        return list(value)
    if hasattr(value, "__float__"):
        return float(value)
    raise TypeError(f"a {type(value).__name__} cannot be sent to sbetc")


def to_json(value: object) -> str:
    """NaN is written as it is, so that the service's refusal can say where it stands."""
    return json.dumps(value, default=plain)


def settings_of(given: Mapping[str, object], so_far: Callable[[], Json] = dict) -> Json:
    """Takes a session's settings in the service's own words, or in those of `backtest`.

    The service replaces `sizing` and `portfolio` whole, so what `given` leaves out of those is taken from `so_far`.
    """
    settings: Json = {name.removesuffix("_"): value for name, value in given.items()}
    sizing = {name: settings.pop(name) for name in ["volatility", "max_leverage", "bars_per_year"] if name in settings}
    if sizing := without_none(annual_volatility=sizing.pop("volatility", None), **sizing):
        settings["sizing"] = (so_far().get("sizing") or {}) | sizing
    if isinstance(is_portfolio := settings.get("portfolio"), bool):
        settings["portfolio"] = (so_far().get("portfolio") or {}) if is_portfolio else None
    if (max_weight := settings.pop("max_weight", None)) is not None:
        settings["portfolio"] = {"max_weight": max_weight}
    return settings
