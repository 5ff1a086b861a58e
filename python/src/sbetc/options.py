"""A backtest's options, as the command's flags and as the server's form fields."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any, Literal, TypedDict

from .encoding import Json, Labelled, plain, to_json

Policy = Literal["adaptive", "sb-etc", "ucb", "oracle"]


class Options(TypedDict, total=False):
    """Each is the flag of `sbetc backtest` with the same name. One that is None is left at its default."""

    policy: Policy | Sequence[Policy] | None
    cost: float | str | None
    asset_costs: Labelled | None
    short: bool | None
    borrow_fee: float | str | None
    portfolio: bool | Mapping[str, float] | None
    max_weight: float | str | None
    volatility: float | str | None
    max_leverage: float | None
    bars_per_year: float | None
    fill: Literal["close", "next-open"] | None
    fill_delay: int | None
    window: int | None
    lambda_: float | None
    standardize: bool | None
    trials: int | None
    seed: int | None
    assets: Sequence[str] | None
    join: Literal["all", "any"] | None
    bar_interval: str | None
    from_: str | int | date | None
    to: str | int | date | None
    returns: Literal["simple", "log", "percent"] | None
    closes: Literal["raw", "adjusted"] | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal["point", "comma"] | None
    column: str | int | None
    sheet: str | None
    runs: int | None
    rounds: int | None
    kappa: Sequence[float] | None
    sigma: Sequence[float] | None
    dt: float | None
    draw: int | None
    scale: float | None
    student_t: float | None
    flip_at: Sequence[int] | None


SWITCHES = {"short", "portfolio", "standardize"}
OF_A_MARKET = ["kappa", "sigma", "dt", "draw", "scale", "student_t"]
# Python reserves two of the names, and the service has its own for one.
OTHER_SPELLINGS = {"lambda": "lambda_", "from": "from_", "asset_cost": "asset_costs"}


def checked(given: Mapping[str, object]) -> Json:
    options = {OTHER_SPELLINGS.get(name, name): value for name, value in given.items() if value is not None}
    for name in options.keys() - Options.__annotations__.keys():
        near = difflib.get_close_matches(name, [*Options.__annotations__, "features", "asset_features", "benchmark"], 1)
        raise TypeError(f"a backtest has no option {name!r}" + "".join(f": did you mean {one!r}?" for one in near))
    if isinstance(portfolio := options.get("portfolio"), Mapping):
        options |= checked({**portfolio, "portfolio": True})
    return options


def text_of(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, date) or type(value).__name__ == "datetime64":
        return str(plain(value))
    return ",".join(map(text_of, value)) if hasattr(value, "__len__") else to_json(value)


def market_of(market: str | Mapping[str, object], options: Json) -> str:
    """Takes the options that describe a simulated market out of `options`, since a server has no fields for them."""
    described = {name: options.pop(name) for name in OF_A_MARKET if name in options}
    if "flip_at" in options:
        described["regimes"] = [{"round": number, "flip": True} for number in options.pop("flip_at")]
    if isinstance(market, str):
        return to_json({"kind": market, **described}) if described else market
    return to_json({**market, **described})


def fields_of(options: Json) -> Iterator[tuple[str, str | None]]:
    """Each is a flag's name, and its value unless it is a switch."""
    for name, value in options.items():
        if name == "asset_costs":
            yield from (("asset-cost", f"{asset}={text_of(cost)}") for asset, cost in value.items())
        elif name not in SWITCHES:
            yield name.removesuffix("_").replace("_", "-"), text_of(value)
        elif value:
            yield name, None


def in_python_words(message: str) -> str:
    """Names each flag in the program's message as the option that stands for it."""

    def option(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        return {**OTHER_SPELLINGS, "asset_feature": "asset_features"}.get(name, name)

    return re.sub(r"(?<![\w-])--([a-z][a-z-]*)", option, message)
