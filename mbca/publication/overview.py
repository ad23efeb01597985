"""A result in a few rows."""

import numpy as np
import pandas as pd

from mbca.market.days import HOUR
from mbca.market.result import Result, prices_or_nan


def _hours(table: pd.DataFrame) -> "pd.Series[float]":
    return (table["end"] - table["start"]) / HOUR


def by_zone(result: Result) -> pd.DataFrame:
    """Means over the auction's MTUs, and the shortfall in all. An MTU without a price is left out of the mean price."""
    prices = result.prices.assign(
        price_eur_per_mw_h=prices_or_nan(result.prices),
        shortfall_mwh=result.prices["shortfall_mw"] * _hours(result.prices),
    )
    zones = prices.groupby(["zone", "direction"])
    table = zones.agg(
        mean_price_eur_per_mw_h=("price_eur_per_mw_h", "mean"),
        mean_demand_mw=("demand_mw", "mean"),
        mean_procured_mw=("procured_mw", "mean"),
        shortfall_mwh=("shortfall_mwh", "sum"),
    )
    return table.assign(remark=[remark_on(rows) for _, rows in zones]).reset_index()


def remark_on(prices: pd.DataFrame) -> str:
    """Marks one zone's rows of a price table, as in "short in 2 MTUs, no price"."""
    counts = {"short": prices["short"].sum(), "no price": prices_or_nan(prices).isna().sum()}
    marks = []
    for mark, count in counts.items():
        if count == len(prices):
            marks.append(mark)
        elif count:
            marks.append(f"{mark} in {count} of {len(prices)} MTUs")
    return ", ".join(marks)


def by_direction(result: Result) -> pd.DataFrame:
    """The directions that were used, with what limited each most often."""
    rows = result.reservations
    rows = rows.assign(
        reserved_mwh=rows["reserved_mw"] * _hours(rows),
        raised_mwh=rows["raised_mw"] * _hours(rows),
        limited_by=rows["limited_by"].where((rows["limited_by"] != "") & (rows["reserved_mw"] > 0), np.nan),
    )
    table = rows.groupby(["from_zone", "to_zone"], as_index=False).agg(
        reserved_mwh=("reserved_mwh", "sum"),
        raised_mwh=("raised_mwh", "sum"),
        mean_value_eur_per_mwh=("value_eur_per_mwh", "mean"),
        limited_mtus=("limited_by", "count"),
        mostly_limited_by=("limited_by", lambda names: next(iter(names.mode()), "")),
    )
    return table[table["reserved_mwh"] > 0].fillna({"mostly_limited_by": ""})
