"""Column names and figures as people read them. A column's name ends in its unit."""

import math
from typing import Any, NamedTuple

from mbca.market.auction_key import Reserve

# A suffix comes before any shorter one that it ends in.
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
    "aac": "AAC",
    "afrr": "aFRR",
    "atc": "ATC",
    "bsp": "provider",
    "cnec": "CNEC",
    "cnecName": "CNEC",
    "cnecs": "CNECs",
    "czc": "CZC",
    "dayahead": "day-ahead",
    "mae": "MAE",
    "markup": "mark-up",
    "mfrr": "mFRR",
    "mtu": "MTU",
    "mtus": "MTUs",
    "ntc": "NTC",
    "ptdf": "PTDF",
    "ram": "RAM",
    "rmse": "RMSE",
    "trm": "TRM",
    "tso": "TSO",
    "tsos": "TSOs",
    "ttc": "TTC",
}


class Label(NamedTuple):
    name: str
    unit: str


def label(column: str) -> Label:
    suffix = next((suffix for suffix in _UNITS if column.endswith(suffix)), "")
    words = column.removesuffix(suffix).removesuffix("_share").split("_")
    name = " ".join(_WORDS.get(word, word) for word in words)
    if words[0] not in tuple(Reserve):
        name = name[:1].upper() + name[1:]
    return Label(name, _UNITS.get(suffix, ""))


def cell_text(column: str, value: Any) -> str:
    return cell_texts(column, [value])[0]


def cell_texts(column: str, values: list[Any]) -> list[str]:
    """A column's cells, all with the same number of decimals."""
    decimals = _decimals(column, values)
    return [_text(column, value, decimals) for value in values]


def _decimals(column: str, values: list[Any]) -> int:
    """Integers have none, and megawatts only if one of them needs it."""
    floats = [value for value in values if isinstance(value, float) and not math.isnan(value)]
    if not floats:
        return 0
    if column == "average_error_eur_per_mwh":
        return 4  # it is held against a threshold, which 1.9963 does not reach
    if label(column).unit in ("MW", "MWh") and all(value.is_integer() for value in floats):
        return 0
    return 2


def _text(column: str, value: Any, decimals: int) -> str:
    if value is None:
        return ""
    if column == "reserve" and value in tuple(Reserve):
        return Reserve(value).spelled
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return str(value)
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "no limit"
    if column == "gap":
        return f"{value:.3%}"
    if column.endswith("share"):
        return f"{value:.1%}"
    rounded = round(value, decimals) + 0.0  # the sum turns -0.0 into 0.0
    return f"{rounded:,.{decimals}f}"
