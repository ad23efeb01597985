"""Column names and figures as people read them. A column's name ends in its unit."""

from typing import Any

import pandas as pd

_UNITS = {
    "_eur_per_mw_h": "EUR/MW/h",
    "_eur_per_mwh": "EUR/MWh",
    "_eur_per_mw": "EUR/MW",
    "_mwh": "MWh",
    "_mw": "MW",
    "_eur": "EUR",
    "_minutes": "minutes",
}
_WORDS = {
    **{word: word.upper() for word in ("czc", "mae", "rmse", "mtu", "mtus", "cnec", "cnecs", "ram", "ntc", "atc")},
    "markup": "mark-up",
    "mtus": "MTUs",
    "cnecs": "CNECs",
    "dayahead": "day-ahead",
    "bsp": "provider",
    "cnecName": "CNEC",
    "ptdf": "PTDF",
}


def label(column: str) -> tuple[str, str]:
    """The name and the unit."""
    suffix = next((suffix for suffix in _UNITS if column.endswith(suffix)), "")
    name = " ".join(_WORDS.get(word, word) for word in column.removesuffix(suffix).removesuffix("_share").split("_"))
    return name[:1].upper() + name[1:], _UNITS.get(suffix, "")


def shown(column: str, value: Any) -> str:
    return shown_all(column, [value])[0]


def shown_all(column: str, values: list[Any]) -> list[str]:
    """A column's cells. Megawatts have decimals only if one of them needs it."""
    numbers = [value for value in values if isinstance(value, float) and value == value]
    is_power = label(column)[1] in ("MW", "MWh")
    decimals = 0 if not numbers or (is_power and all(number % 1 == 0 for number in numbers)) else 2

    def cell(value: Any) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        if not isinstance(value, int | float):
            return "" if value is None else str(value)
        if pd.isna(value):
            return "–"
        if value in (float("inf"), float("-inf")):
            return "no limit"
        if column == "gap" or column.endswith("share"):
            return f"{value:.3%}" if column == "gap" else f"{value:.1%}"
        return f"{round(value, decimals) + 0.0:,.{decimals}f}"

    return [cell(value) for value in values]
