"""The input tables. They have the columns of the files, with times as instants.

A table that was read from somewhere also has `file` and `row`, so that a later check can say where a row came from.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mbca.market.auction_key import Reserve

_TEXT: Any = pd.api.types.pandas_dtype("str")  # looking it up takes longer than a short column
UP = "up"
DOWN = "down"
UP_AND_DOWN = (UP, DOWN)
ORIGIN = {"file": "str", "row": "int64"}
PERIOD = {"start": "int64", "end": "int64"}
BORDER = {"from_zone": "str", "to_zone": "str"}
PRODUCT = {"zone": "str", "direction": "str"}
RESERVE = "reserve"
"""An optional column of the tables that belong to one auction. Without it, every row is aFRR's."""


def typed_table(rows: Sequence[Sequence[object]], names: Sequence[str], types: Mapping[str, Any]) -> pd.DataFrame:
    """Made column by column, as `astype` takes three times as long. A column with no type is left to pandas."""
    columns = zip(*rows, strict=True) if rows else [()] * len(names)
    typed = {
        name: _typed_column(values, types[name]) if name in types else pd.Series(values)
        for name, values in zip(names, columns, strict=True)
    }
    return pd.DataFrame(typed, copy=False)


def _typed_column(values: Any, dtype: Any) -> Any:
    if dtype in ("int64", "float64", "bool"):
        return np.array(values, dtype=dtype)
    return pd.array(values, dtype=_TEXT if dtype == "str" else dtype)


@dataclass(frozen=True)
class Layout:
    """A kind of table: its name, and its columns with their types.

    `keys` name a series: a set of rows that may not overlap in time.
    """

    name: str
    keys: tuple[str, ...]
    types: dict[str, str]

    @property
    def columns(self) -> list[str]:
        return list(self.types)

    @property
    def contents(self) -> list[str]:
        """The columns that hold what a row says, and not which series or period it is for."""
        return [column for column in self.types if column not in self.keys and column not in PERIOD]

    def table(self, rows: Iterable[tuple[object, ...]] = (), *, origin: bool = False) -> pd.DataFrame:
        """A table of these rows. With `origin`, each row ends in its file and row number."""
        types = (self.types | ORIGIN) if origin else self.types
        return typed_table(list(rows), list(types), types)

    def canonical(self, table: pd.DataFrame) -> pd.DataFrame:
        """The same rows without their origin, in an order that does not depend on how they came."""
        extra_columns = sorted(set(table.columns) - set(self.types) - set(ORIGIN))
        plain = table[[*self.columns, *extra_columns]]
        if len(plain) < 2:  # as many of a day's tables are, and pandas is slow to sort even those
            return plain.reset_index(drop=True)
        order = list(dict.fromkeys([*self.keys, "start", *self.columns]))
        if extra_columns and plain.duplicated(order).any():
            order += extra_columns
        return plain.sort_values(order, ignore_index=True)


PRICES = Layout("prices", ("zone",), {"zone": "str", **PERIOD, "price_eur_per_mwh": "float64"})
# Each issue of a forecast is a series of its own, so a later one is kept beside the earlier.
DRIVERS = Layout(
    "drivers",
    ("zone", "kind", "issued_at"),
    {"zone": "str", "kind": "str", **PERIOD, "forecast_mw": "float64", "issued_at": "int64"},
)
BIDS = Layout(
    "bids",
    ("bid_id",),
    {
        "bid_id": "str",
        "bsp": "str",
        **PRODUCT,
        **PERIOD,
        "quantity_mw": "int64",
        "min_quantity_mw": "int64",
        "price_eur_per_mw_h": "float64",
        "block": "bool",
        "exclusive_group": "str",
    },
)
DEMAND = Layout("demand", tuple(PRODUCT), {**PRODUCT, **PERIOD, "demand_mw": "int64"})
VALUES = Layout("values", tuple(BORDER), {**BORDER, **PERIOD, "value_eur_per_mwh": "float64"})
NTC = Layout("ntc", tuple(BORDER), {**BORDER, **PERIOD, "capacity_mw": "float64"})
LIMITS = Layout(
    "limits",
    ("zones", "direction"),
    {"zones": "str", "direction": "str", **PERIOD, "min_mw": "float64", "max_mw": "float64"},
)
# An empty `direction` means up and down together. Each of the three limits may be NaN.
BORDER_LIMITS = Layout(
    "border_limits",
    (*BORDER, "direction"),
    {**BORDER, **PERIOD, "direction": "str", "share": "float64", "scarcity_share": "float64", "max_mw": "float64"},
)
# A domain keeps JAO's field names. It also has ptdf_* columns, and whichever other fields of JAO's it came with.
DOMAIN = Layout(
    "domain",
    (),
    {
        **PERIOD,
        "cnecName": "str",
        "mrId": "str",
        "cneStatus": "str",
        "significant": "bool",
        "ram": "float64",
        "aac": "float64",
    },
)
# The fields that add up to `ram`, with their signs.
RAM_PARTS = {"fmax": 1, "frm": -1, "fall": -1, "fnrao": 1, "amr": 1, "aac": -1, "iva": -1}
NET_POSITIONS = Layout("net positions", ("zone",), {"zone": "str", **PERIOD, "net_position_mw": "float64"})
BUY = "buy"
SELL = "sell"
ORDERS = Layout(
    "orders", (), {"zone": "str", "side": "str", **PERIOD, "quantity_mw": "float64", "price_eur_per_mwh": "float64"}
)
# What the auction that was cleared first has reserved, and so has taken from the share that both have.
TAKEN = Layout("taken", tuple(BORDER), {**BORDER, **PERIOD, "reserved_mw": "int64"})
CASE_LAYOUTS = (BIDS, DEMAND, VALUES, NTC, DOMAIN, LIMITS, BORDER_LIMITS, TAKEN)
# By how much an offer is smaller in an MTU, since its exclusive group has sold MW in the other auction.
REDUCED = Layout("reduced", ("bid_id",), {"bid_id": "str", **PERIOD, "reduced_mw": "int64"})
# Standing demand. Its period is whole days, its hours are local, and `weekdays` lists ISO numbers, as "12345".
DEMAND_PROFILE = Layout(
    "demand_profile",
    tuple(PRODUCT),
    {**PRODUCT, **PERIOD, "first_hour": "int64", "end_hour": "int64", "weekdays": "str", "demand_mw": "int64"},
)
PROVIDERS = Layout(
    "providers",
    ("provider", *PRODUCT),
    {
        "provider": "str",
        **PRODUCT,
        **PERIOD,
        "qualified_mw": "int64",
        "name": "str",
        "agent": "str",
        "gets_results": "bool",
    },
)
STANDING_LAYOUTS = (DEMAND_PROFILE, PROVIDERS, BORDER_LIMITS)
"""Their rows may stand for years, or until further notice."""
IMPORTED_LAYOUTS = (PROVIDERS, PRICES, BIDS, DEMAND, DEMAND_PROFILE, NTC, DOMAIN, LIMITS, BORDER_LIMITS, DRIVERS)
OF_ONE_RESERVE = (PROVIDERS, BIDS, DEMAND, DEMAND_PROFILE, VALUES, LIMITS, BORDER_LIMITS)
"""Each of their rows belongs to a reserve. Prices and capacity are common to both."""
# The MW that the TSO took out of a bid, in each MTU: for a bottleneck, unless it has rejected the bid.
UNAVAILABLE = Layout(
    "unavailable",
    ("bid_id",),
    {"bid_id": "str", **PERIOD, "unavailable_mw": "int64", "reason": "str", "rejected": "bool"},
)


def reserve_of(table: pd.DataFrame) -> "pd.Series[str]":
    return table[RESERVE] if RESERVE in table else pd.Series(Reserve.AFRR.value, table.index, dtype="str")


def valid_cnecs(domain: pd.DataFrame) -> pd.DataFrame:
    """The rows that count. `nonRedundant` is no guide: it was decided for other margins than the auction's."""
    counts = (domain["cneStatus"] != "OUT") & domain["significant"]
    return domain if counts.all() else domain[counts]


KEPT_AAC = "keptAac"
"""An optional column of a domain, which JAO does not have: the MW of `aac` that stay allocated, as for mFRR."""


def with_kept_aac(domain: pd.DataFrame, share: float | None) -> pd.DataFrame:
    """The domain with that share of `aac` in KEPT_AAC, wherever the row does not say itself."""
    if share is None:
        return domain
    by_share_mw = (share * domain["aac"]).round(6)
    return domain.assign(**{KEPT_AAC: domain[KEPT_AAC].fillna(by_share_mw) if KEPT_AAC in domain else by_share_mw})


def kept_aac_mw(domain: pd.DataFrame) -> "pd.Series[float]":
    """Where nobody has said, none is kept."""
    return domain[KEPT_AAC].fillna(0) if KEPT_AAC in domain else 0 * domain["aac"]


def of_crossing(table: pd.DataFrame, crossing: tuple[str, str]) -> pd.DataFrame:
    from_zone, to_zone = crossing
    return table[(table["from_zone"] == from_zone) & (table["to_zone"] == to_zone)]


def joined(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(list(tables), ignore_index=True)


def joined_domains(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Join domains that differ in which of JAO's fields they have.

    A text that one of them lacks becomes empty, and a missing `nonRedundant` true.
    """
    table = joined(tables)
    if "nonRedundant" in table:
        table["nonRedundant"] = table["nonRedundant"].ne(False)
    text_columns: list[str] = list(table.select_dtypes("str").columns)
    return table.fillna(dict.fromkeys(text_columns, ""))
