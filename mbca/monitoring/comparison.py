"""Two results of one day, side by side. Each figure has a column as it was, and one for its change."""

from dataclasses import dataclass
from math import nan

import pandas as pd

from mbca.market.bid_ids import with_own_ids
from mbca.market.result import Result, hours_of, prices_or_nan
from mbca.monitoring.economics import reserved_mwh

_HEADLINE = ("total_cost_eur", "payment_eur", "shortfall_mwh", "raised_mwh")


@dataclass(frozen=True, eq=False)
class Comparison:
    """A revision or a proposal against the one before, or a what-if against the published result."""

    before: Result
    after: Result

    def totals(self, realised_before_eur: float = nan, realised_after_eur: float = nan) -> pd.DataFrame:
        """By figure. The cost at actual values needs each result's realised day-ahead cost."""
        sides = {"before": _totals(self.before, realised_before_eur), "after": _totals(self.after, realised_after_eur)}
        table = pd.DataFrame(sides, dtype=float)
        return table.assign(change=table["after"] - table["before"]).round(2).rename_axis("figure")

    def headline_changes(self) -> dict[str, float]:
        changes = self.totals()["change"]
        return {figure: float(changes[figure]) for figure in _HEADLINE}

    def zones(self) -> pd.DataFrame:
        return _changed_rows(_by_zone(self.before), _by_zone(self.after))

    def zones_after(self) -> pd.DataFrame:
        """With the later result's figures, where `zones` has the earlier one's: for a page about the later."""
        return _changed_rows(_by_zone(self.before), _by_zone(self.after), shows_later=True)

    def crossings(self) -> pd.DataFrame:
        return _changed_rows(_by_crossing(self.before), _by_crossing(self.after))

    def bids(self, bids_before: pd.DataFrame, bids_after: pd.DataFrame) -> pd.DataFrame:
        return _changed_rows(_by_bid(self.before, bids_before), _by_bid(self.after, bids_after))

    def changed_bid_count(self) -> int:
        """How many bids get other MW in some MTU."""
        both = pd.concat([self.before.accepted, self.after.accepted])
        return int(both[both["accepted_mw"] > 0].drop_duplicates(keep=False)["bid_id"].nunique())


def _totals(result: Result, realised_dayahead_cost_eur: float) -> dict[str, float]:
    summary = result.summary
    return {
        "total_cost_eur": summary.total_cost_eur,
        "bid_cost_eur": summary.bid_cost_eur,
        "czc_cost_eur": summary.czc_cost_eur,
        "cost_at_actual_values_eur": summary.bid_cost_eur + realised_dayahead_cost_eur,
        "payment_eur": summary.payment_eur,
        "congestion_income_eur": summary.congestion_income_eur,
        "reserved_mwh": float(reserved_mwh(result.reservations).sum()),
        "shortfall_mwh": summary.shortfall_mwh,
        "raised_mwh": summary.raised_mwh,
    }


def _by_zone(result: Result) -> pd.DataFrame:
    rows = result.prices
    rows = rows.assign(
        price_eur_per_mw_h=prices_or_nan(rows),
        procured_mwh=rows["procured_mw"] * hours_of(rows),
        shortfall_mwh=rows["shortfall_mw"] * hours_of(rows),
    )
    figures = {"price_eur_per_mw_h": "mean", "procured_mwh": "sum", "shortfall_mwh": "sum"}
    return rows.groupby(["zone", "direction"]).agg(figures)


def _by_crossing(result: Result) -> pd.DataFrame:
    rows = result.reservations
    rows = rows.assign(reserved_mwh=reserved_mwh(rows))
    return rows.groupby(["from_zone", "to_zone"]).agg({"reserved_mwh": "sum", "value_eur_per_mwh": "mean"})


def _by_bid(result: Result, bids: pd.DataFrame) -> pd.DataFrame:
    rows = result.accepted.merge(bids[["bid_id", "bsp", "zone", "direction"]].drop_duplicates())
    rows = with_own_ids(rows).assign(accepted_mwh=rows["accepted_mw"] * hours_of(rows))
    return rows.groupby(["bsp", "bid_id", "zone", "direction"])[["accepted_mwh"]].sum()


def _changed_rows(earlier: pd.DataFrame, later: pd.DataFrame, *, shows_later: bool = False) -> pd.DataFrame:
    """The rows in which any figure differs. A volume that one side lacks is 0 there, and a price is unknown."""
    before, after = earlier.astype(float).align(later.astype(float))
    volumes = {column: 0 for column in before.columns if "_eur_" not in column}
    before = before.fillna(volumes).round(4)
    after = after.fillna(volumes).round(4)
    is_same = (before == after) | (before.isna() & after.isna())
    columns = {}
    for column in before.columns:
        columns[column] = after[column] if shows_later else before[column]
        columns[f"change_in_{column}"] = (after[column] - before[column]).round(4)
    return pd.DataFrame(columns)[~is_same.all(axis="columns")].reset_index()
