"""The evaluation's tables. Money is summed from each day's settlement, so that the two agree to the cent."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from mbca.market.auction_key import Reserve
from mbca.market.days import day_range
from mbca.market.errors import refuse
from mbca.market.reserves import shown_by_reserve
from mbca.market.tables import RESERVE, joined
from mbca.market.topology import Crossing, country_of
from mbca.monitoring.sentences.auctions import FirstResult, Unserved
from mbca.operations.records.forecasting import history_between
from mbca.operations.workspace import Workspace
from mbca.store import runs
from mbca.studies.evaluation.day import DaySums, day_sums
from mbca.studies.evaluation.incidents import conduct
from mbca.studies.monitoring import Monitoring, monitor

_VOLUMES = ["demand_mwh", "procured_mwh", "shortfall_mwh"]


@dataclass(frozen=True, eq=False)
class Evaluation:
    monitoring: Monitoring
    reserves: pd.DataFrame  # the volumes and payments of each that was bought
    products: pd.DataFrame  # by zone and direction, and with mFRR by reserve
    zones: pd.DataFrame
    countries: pd.DataFrame
    reserved: pd.DataFrame  # by crossing, likewise
    income: pd.DataFrame  # by border and month
    benefit: pd.DataFrame  # by month
    incidents: pd.DataFrame
    unserved: Unserved
    first_results: list[FirstResult]

    def tables(self) -> dict[str, pd.DataFrame]:
        own = {
            "countries": self.countries,
            "zones": self.zones,
            "prices": self.products,
            "reserved": self.reserved,
            "income": self.income,
            "benefit": self.benefit,
            "incidents": self.incidents,
        }
        if self.monitoring.has_mfrr:
            own["purchases"] = self.reserves
        return own | self.monitoring.tables()


def evaluate(
    workspace: Workspace, first: date, last: date, only: Reserve | None = None, crossings: Sequence[Crossing] = ()
) -> Evaluation:
    """From what is stored; `clear_counterfactuals` supplies benefit and regret.

    `crossings` narrow the forecast's part.
    """
    days = day_range(first, last)
    with workspace.open() as store, store.snapshot():
        published = runs.current_runs(store, first, last, only)
        if not published:
            remedy = "Check the period. `mbca monitor --report FILE` judges the forecast without auctions."
            raise refuse(f"no result holds for any day from {first} to {last}", remedy)
        history = history_between(store, workspace.settings, first, last)
        sums = []
        for run in published:
            workspace.progress(f"Settling {run.auction}")
            sums.append(day_sums(store, history, run))
        happened = conduct(workspace, store, days, only)
    monitoring = monitor(workspace, first, last, only=only)
    if monitoring.runs["revision"].tolist() != [run.revision for run in published]:
        raise refuse("a result of the period changed while it was being evaluated", "Run the command again.")

    products = _products(sums)
    zones = _zones(products, sums)
    with_mfrr = monitoring.has_mfrr or Reserve.MFRR in set(happened.incidents[RESERVE])
    return Evaluation(
        # The rises go with the reservations, which are the whole market's.
        monitoring=replace(monitoring.narrowed(crossings), rises=monitoring.rises),
        reserves=_reserves(sums),
        products=shown_by_reserve(products, has_mfrr=with_mfrr),
        zones=zones,
        countries=_with_mean_price(zones.drop(columns="zone").groupby("country", as_index=False).sum()),
        reserved=shown_by_reserve(_reserved(sums), has_mfrr=with_mfrr),
        income=_income(sums),
        benefit=_benefit(sums, monitoring.runs),
        incidents=shown_by_reserve(happened.incidents, has_mfrr=with_mfrr),
        unserved=happened.unserved,
        first_results=happened.first_results,
    )


def _reserves(sums: list[DaySums]) -> pd.DataFrame:
    bought = joined(each.products for each in sums).groupby(RESERVE)[[*_VOLUMES, "paid_to_providers_eur"]].sum()
    reserved_mwh = joined(each.crossings for each in sums).groupby(RESERVE)["reserved_mwh"].sum()
    return bought.assign(reserved_mwh=reserved_mwh.reindex(bought.index, fill_value=0)).round(2).reset_index()


def _products(sums: list[DaySums]) -> pd.DataFrame:
    table = joined(each.products for each in sums).groupby([RESERVE, "zone", "direction"], as_index=False).sum()
    table["mean_price_eur_per_mw_h"] = table["price_times_hours"] / table["priced_hours"]
    return table[["zone", "direction", *_VOLUMES, "mean_price_eur_per_mw_h", "paid_to_providers_eur", RESERVE]].round(2)


def _zones(products: pd.DataFrame, sums: list[DaySums]) -> pd.DataFrame:
    table = products.groupby("zone")[[*_VOLUMES, "paid_to_providers_eur"]].sum()
    table = table.join(joined(each.zone_payments for each in sums).groupby("zone").sum()).reset_index()
    table.insert(1, "country", table["zone"].map(country_of))
    return _with_mean_price(table)


def _with_mean_price(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(mean_price_paid_eur_per_mw_h=table["paid_to_providers_eur"] / table["procured_mwh"]).round(2)


def _reserved(sums: list[DaySums]) -> pd.DataFrame:
    table = joined(each.crossings for each in sums).groupby([RESERVE, "from_zone", "to_zone"], as_index=False).sum()
    limit_mwh = table["limit_mwh"].where(table["limit_mwh"] > 0)
    table = table.assign(
        mean_reserved_mw=(table["reserved_mwh"] / table["open_hours"]).round(2),
        limit_used_share=(table["reserved_where_limited_mwh"] / limit_mwh).round(4),
        time_at_limit_share=(table["hours_at_limit"] / table["open_hours"]).round(4),
    )
    figures = ["reserved_mwh", "mean_reserved_mw", "limit_used_share", "time_at_limit_share", "raised_mwh"]
    return table[["from_zone", "to_zone", *figures, RESERVE]].sort_values(
        "reserved_mwh", ascending=False, kind="stable"
    )


def _income(sums: list[DaySums]) -> pd.DataFrame:
    days = joined(each.borders for each in sums)
    is_priced = days["realised_dayahead_cost_eur"].notna()
    days = days.assign(
        month=days["day"].str[: len("YYYY-MM")],
        income_less_cost_eur=days["congestion_income_eur"] - days["realised_dayahead_cost_eur"],
        income_of_unpriced_days_eur=days["congestion_income_eur"].where(~is_priced, 0),
    )
    figures = [
        "reserved_mwh",
        "congestion_income_eur",
        "realised_dayahead_cost_eur",
        "income_less_cost_eur",
        "income_of_unpriced_days_eur",
    ]
    return days.groupby(["border", "month"], as_index=False)[figures].sum(min_count=1).round(2)


def _benefit(sums: list[DaySums], by_run: pd.DataFrame) -> pd.DataFrame:
    """Over the days whose benefit is known, so that each row adds up."""
    days = pd.DataFrame([each.gains for each in sums]).assign(
        month=by_run["day"].str[: len("YYYY-MM")],
        dayahead_market_eur=0 - by_run["realised_dayahead_cost_eur"],
        benefit_eur=by_run["benefit_eur"],
    )
    days = days.dropna(subset="benefit_eur")
    known = by_run.loc[days.index]
    days = days.assign(
        days=(~known["day"].duplicated()).astype(int),
        shortfall_avoided_mwh=known["shortfall_avoided_mwh"],
        shortfall_avoided_eur=known["benefit_with_shortfall_eur"] - known["benefit_eur"],
        benefit_with_shortfall_eur=known["benefit_with_shortfall_eur"],
    )
    return days.groupby("month", as_index=False).sum().round(2)
