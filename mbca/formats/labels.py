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
}


def label(column: str) -> tuple[str, str]:
    """The name and the unit."""
    suffix = next((suffix for suffix in _UNITS if column.endswith(suffix)), "")
    name = " ".join(_WORDS.get(word, word) for word in column.removesuffix(suffix).split("_"))
    return name[:1].upper() + name[1:], _UNITS.get(suffix, "")


def shown(column: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return "" if value is None else str(value)
    if pd.isna(value):
        return "–"
    if column == "gap":
        return f"{value:.3%}"
    if column.endswith("share"):
        return f"{value:.1%}"
    if isinstance(value, int) or (column.endswith(("_mw", "_mwh")) and "eur" not in column and value % 1 == 0):
        return f"{value:,.0f}"
    return f"{round(value, 2) + 0.0:,.2f}"
