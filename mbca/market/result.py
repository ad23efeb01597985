"""What an auction decided."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import pandas as pd

from mbca.market.days import HOUR
from mbca.market.summary import Summary
from mbca.market.tables import BORDER, PERIOD, PRODUCT, Layout


class SetBy(StrEnum):
    """What set a price."""

    BID = "bid"
    BLOCK = "block"
    NOTHING = "nothing"  # the zone has no price, and its price column holds 0


class Cause(StrEnum):
    """Why one zone is dearer than its neighbour."""

    LIMIT = "limit"
    VALUE = "value"
    BLOCK = "block"  # a block lifts the dearer zone
    IMPORT = "import"  # the dearer zone pays the price of a third zone, which it imports from
    BIDS = "bids"  # under capacity-cost: nothing is exchanged, so each side's own bids decide


ACCEPTED = Layout("accepted", ("bid_id",), {"bid_id": "str", **PERIOD, "accepted_mw": "int64"})
EXCHANGES = Layout(
    "exchanges",
    (*BORDER, "direction"),
    {
        **BORDER,
        "direction": "str",
        **PERIOD,
        "exchange_mw": "int64",
        "czc_price_eur_per_mw_h": "float64",
        "congestion_income_eur": "float64",
        "limited": "bool",
    },
)
RESERVATIONS = Layout(
    "reservations",
    tuple(BORDER),
    {
        **BORDER,
        **PERIOD,
        "reserved_mw": "int64",
        "raised_mw": "int64",
        "value_eur_per_mwh": "float64",
        "limit_mw": "float64",
        "limited_by": "str",
    },
)
ZONE_PRICES = Layout(
    "prices",
    tuple(PRODUCT),
    {
        **PRODUCT,
        **PERIOD,
        "price_eur_per_mw_h": "float64",
        "demand_mw": "int64",
        "procured_mw": "int64",
        "shortfall_mw": "int64",
        "net_import_mw": "int64",
        "congestion_income_eur": "float64",
        "short": "bool",
        "set_by": "str",
        "set_in_zone": "str",
    },
)
PRICE_DIFFERENCES = Layout(
    "price_differences",
    ("cheaper_zone", "dearer_zone", "direction"),
    {
        "cheaper_zone": "str",
        "dearer_zone": "str",
        "direction": "str",
        **PERIOD,
        "difference_eur_per_mw_h": "float64",
        "cause": "str",
        "limited_by": "str",
    },
)
LIMITING = Layout(
    "limiting",
    (),
    {
        **PERIOD,
        "kind": "str",
        "name": "str",
        "used_mw": "float64",
        "limit_mw": "float64",
        "scarcity_limit_mw": "float64",
        "directions": "str",
    },
)
REGIONS = Layout(
    "regions",
    ("zones", "direction"),
    {
        "zones": "str",
        "direction": "str",
        **PERIOD,
        "min_mw": "float64",
        "max_mw": "float64",
        "procured_mw": "int64",
        "shortfall_mw": "int64",
    },
)
RESULT_LAYOUTS = (ACCEPTED, EXCHANGES, RESERVATIONS, ZONE_PRICES, LIMITING, REGIONS, PRICE_DIFFERENCES)


def prices_or_nan(prices: pd.DataFrame) -> "pd.Series[float]":
    """A price table's prices, with NaN where a zone has none."""
    return prices["price_eur_per_mw_h"].where(prices["set_by"] != SetBy.NOTHING)


def hours_of(table: pd.DataFrame) -> "pd.Series[float]":
    return (table["end"] - table["start"]) / HOUR


def at_limit(reservations: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each row reserves capacity, and a limit stops it from reserving more."""
    return (reservations["limited_by"] != "") & (reservations["reserved_mw"] > 0)


def euros(amount: float) -> float:
    """Round to the cent, with half a cent going up whatever the last binary digit says."""
    rounded = round(float(amount) + 1e-7, 2)
    return rounded + 0.0  # turns -0.0 into 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class ResultTables:
    """The tables of a result folder, with one row for each MTU."""

    accepted: pd.DataFrame
    exchanges: pd.DataFrame
    reservations: pd.DataFrame
    prices: pd.DataFrame
    limiting: pd.DataFrame
    regions: pd.DataFrame
    price_differences: pd.DataFrame

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {layout.name: getattr(self, layout.name) for layout in RESULT_LAYOUTS}


@dataclass(frozen=True, eq=False, kw_only=True)
class StatedResult(ResultTables):
    """A result as some program's files state it. Until it is verified, its summary may hold anything."""

    summary: Mapping[str, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(ResultTables):
    """A result of mbca's own, with a typed summary."""

    summary: Summary

    def stated(self) -> StatedResult:
        """The result as its files would state it, which is what the verifier checks."""
        return StatedResult(summary=self.summary.public(), **self.tables)
