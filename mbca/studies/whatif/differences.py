"""Two results of one day, side by side. Each figure has a column as published, and one for its change."""

from collections.abc import Mapping

import pandas as pd

from mbca.market.bid_ids import with_own_ids
from mbca.market.result import Result, hours_of, prices_or_nan
from mbca.monitoring.economics import reserved_mwh


def totals(result: Result, realised_dayahead_cost_eur: float) -> dict[str, float]:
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


def totals_table(published: Mapping[str, float], changed: Mapping[str, float]) -> pd.DataFrame:
    table = pd.DataFrame({"published": published, "whatif": changed}, dtype=float)
    return table.assign(change=table["whatif"] - table["published"]).round(2).reset_index(names="figure")


def by_zone(result: Result) -> pd.DataFrame:
    rows = result.prices
    rows = rows.assign(
        price_eur_per_mw_h=prices_or_nan(rows),
        procured_mwh=rows["procured_mw"] * hours_of(rows),
        shortfall_mwh=rows["shortfall_mw"] * hours_of(rows),
    )
    figures = {"price_eur_per_mw_h": "mean", "procured_mwh": "sum", "shortfall_mwh": "sum"}
    return rows.groupby(["zone", "direction"]).agg(figures)


def by_crossing(result: Result) -> pd.DataFrame:
    rows = result.reservations
    rows = rows.assign(reserved_mwh=reserved_mwh(rows))
    return rows.groupby(["from_zone", "to_zone"]).agg({"reserved_mwh": "sum", "value_eur_per_mwh": "mean"})


def by_bid(result: Result, bids: pd.DataFrame) -> pd.DataFrame:
    rows = result.accepted.merge(bids[["bid_id", "bsp", "zone", "direction"]].drop_duplicates())
    rows = with_own_ids(rows).assign(accepted_mwh=rows["accepted_mw"] * hours_of(rows))
    return rows.groupby(["bsp", "bid_id", "zone", "direction"])[["accepted_mwh"]].sum()


def changed_rows(published: pd.DataFrame, changed: pd.DataFrame) -> pd.DataFrame:
    """The rows in which any figure differs. A volume that one side lacks is 0 there, and a price is unknown."""
    before, after = published.astype(float).align(changed.astype(float))
    volumes = {column: 0 for column in before.columns if "_eur_" not in column}
    before = before.fillna(volumes).round(4)
    after = after.fillna(volumes).round(4)
    is_same = (before == after) | (before.isna() & after.isna())
    columns = {}
    for column in before.columns:
        columns[column] = before[column]
        columns[f"change_in_{column}"] = (after[column] - before[column]).round(4)
    return pd.DataFrame(columns)[~is_same.all(axis="columns")].reset_index()
