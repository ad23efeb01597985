"""A result in a few rows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mbca.market.auction_key import BOTH, Reserve
from mbca.market.result import Result, at_limit, hours_of, prices_or_nan
from mbca.market.summary import Summary
from mbca.market.tables import RESERVE
from mbca.publication.limits import with_limiting_regions


def by_reserve(summaries: Mapping[Reserve, Summary]) -> pd.DataFrame:
    """A row for each, and one for their sum."""
    names = ["total_cost_eur", "payment_eur", "congestion_income_eur", "shortfall_mwh", "raised_mwh"]
    figures = {reserve.value: [getattr(summary, name) for name in names] for reserve, summary in summaries.items()}
    table = pd.DataFrame.from_dict(figures, orient="index", columns=names)
    table.loc[BOTH] = table.sum().round(2)
    return table.reset_index(names=RESERVE)


def by_zone(result: Result) -> pd.DataFrame:
    """Means over the auction's MTUs, and the shortfall in all. An MTU without a price is left out of the mean price."""
    prices = result.prices.assign(
        price_eur_per_mw_h=prices_or_nan(result.prices),
        shortfall_mwh=result.prices["shortfall_mw"] * hours_of(result.prices),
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
    """Marks one zone's rows of a price table, as in "short in 2 of 24 MTUs, no price"."""
    counts = {"short": prices["short"].sum(), "no price": prices_or_nan(prices).isna().sum()}
    marks = []
    for mark, count in counts.items():
        if count == len(prices):
            marks.append(mark)
        elif count:
            marks.append(f"{mark} in {count} of {len(prices)} MTUs")
    return ", ".join(marks)


def by_crossing(result: Result) -> pd.DataFrame:
    """The crossings that were used, with what limited each most often."""
    rows = with_limiting_regions(result.reservations, result.regions)
    rows = rows.assign(
        reserved_mwh=rows["reserved_mw"] * hours_of(rows),
        raised_mwh=rows["raised_mw"] * hours_of(rows),
        limited_by=rows["limited_by"].where(at_limit(rows), np.nan),
    )
    table = rows.groupby(["from_zone", "to_zone"], as_index=False).agg(
        reserved_mwh=("reserved_mwh", "sum"),
        raised_mwh=("raised_mwh", "sum"),
        mean_value_eur_per_mwh=("value_eur_per_mwh", "mean"),
        limited_mtus=("limited_by", "count"),
        mostly_limited_by=("limited_by", _most_frequent),
    )
    return table[table["reserved_mwh"] > 0].fillna({"mostly_limited_by": ""})


def _most_frequent(names: "pd.Series[str]") -> str:
    return next(iter(names.mode()), "")
