"""From a published run and some changes to a second result, and the differences between the two."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from mbca.auction.clearing import clear
from mbca.market.assembly import assemble_case, with_capacity_checked
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.case import Case
from mbca.market.errors import records, refuse
from mbca.market.notices import Notice
from mbca.market.prices import PriceHistory
from mbca.market.reserves import as_if_alone, second_on_real_day, with_reserves
from mbca.market.result import Result
from mbca.market.tables import REDUCED, VALUES, joined
from mbca.monitoring.comparison import Comparison
from mbca.monitoring.economics import dayahead_costs
from mbca.monitoring.sentences import studies as said
from mbca.operations.records.forecasting import history_before, history_between
from mbca.operations.records.published import case_of, find_run, find_runs
from mbca.operations.workspace import Workspace, effort
from mbca.settings import Settings
from mbca.settings.sections import Mfrr
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.runs import Run
from mbca.studies.forecasting import variant_forecasters
from mbca.studies.variants import FORECAST_KEYS, variant_of
from mbca.studies.whatif.changes import Changes, check_all_apply, with_changed_rows

TABLES = ("totals", "zones", "borders", "bids", "reserves")


@dataclass(frozen=True, eq=False)
class ChangedAuction:
    run: Run
    published_case: Case
    published: Result
    case: Case
    result: Result
    notices: list[Notice]


@dataclass(frozen=True, eq=False)
class WhatIf:
    auctions: list[ChangedAuction]  # in the order in which they are cleared
    tables: dict[str, pd.DataFrame]  # by the names in TABLES
    warnings: list[str]

    @property
    def uncertainty_eur(self) -> float:
        """A smaller change of the total cost may come from the searches' gaps alone."""
        return sum(max(each.run.summary.open_gap_eur, each.result.summary.open_gap_eur) for each in self.auctions)

    @property
    def finding(self) -> str:
        changes = self.tables["totals"].set_index("figure")["change"]
        by_reserve = self.tables["reserves"].query("figure == 'total_cost_eur'")
        values = self.tables["borders"]["change_in_value_eur_per_mwh"]
        change = said.WhatIfDifference(
            cost_eur={Reserve(row.reserve): row.change for row in records(by_reserve)},
            uncertainty_eur=self.uncertainty_eur,
            shortfall_mwh=changes["shortfall_mwh"],
            has_other_values=bool(values.fillna(0).any()),
            cost_at_actual_values_eur=changes["cost_at_actual_values_eur"],
        )
        return " ".join(said.what_if(change))


def what_if(
    workspace: Workspace, day: date, revision: int | None, changes: Changes, only: Reserve | None = None
) -> WhatIf:
    """All of the day's auctions, the second on what the changed first leaves.

    A reserve or a revision that is named is cleared alone, on what the other auction had left it.
    """
    if changes.is_empty:
        raise refuse("nothing is changed", "Give other bids, demand, values, capacity, limits or settings.")
    with workspace.open() as store:
        if revision is None:
            published = list(find_runs(store, day, only).values())
        else:
            published = [find_run(store, AuctionKey(day, only or Reserve.AFRR), revision)]
        cases = {run.reserve: case_of(store, run) for run in published}
        check_all_apply(changes, cases)
        prices = history_between(store, published[0].settings, day, day)
        auctions: list[ChangedAuction] = []
        for run in published:
            first = auctions[0] if auctions else None
            auctions.append(_cleared_with(changes, workspace, store, run, cases[run.reserve], first))
    warnings = []
    for each in auctions:
        whose = f" ({each.run.reserve.spelled})" if len(auctions) > 1 else ""
        warnings += [f"As published{whose}: {notice}" for notice in each.run.notices]
        warnings += [f"With the changes{whose}: {notice}" for notice in each.notices]
    return WhatIf(auctions, _tables(auctions, prices, day), warnings)


def _cleared_with(
    changes: Changes, workspace: Workspace, store: Store, run: Run, published: Case, first: ChangedAuction | None
) -> ChangedAuction:
    """Settings change from the run's own, and not from today's."""
    settings = _settings_of(run, workspace.settings)
    variant = variant_of(settings, changes.settings, "--set")
    before = as_if_alone(published, runs.input_table(store, run, REDUCED.name)) if first else published
    tables = variant.applied_to(before.tables)
    notices: list[Notice] = []
    if any(key in changes.settings for key in FORECAST_KEYS):
        workspace.progress("Replaying the forecast")
        history = history_before(store, settings, run.day)
        (forecaster,) = variant_forecasters(store, history, settings, [variant])
        forecast = forecaster.forecast(run.day)
        tables[VALUES.name] = forecast.values_of(settings.market.open_crossings)
        notices = forecast.notices
    case = assemble_case(with_changed_rows(run.reserve, before, tables, changes), settings.market, variant.auction)
    if first:
        case = second_on_real_day(case, first.case.bids, first.result)
    result = clear(with_capacity_checked(case), effort(workspace.settings.solver, workspace.progress))
    return ChangedAuction(run, published, runs.result(store, run), case, result, [*notices, *result.summary.notices])


def _tables(auctions: list[ChangedAuction], prices: PriceHistory, day: date) -> dict[str, pd.DataFrame]:
    totals, zones, borders, bids = {}, {}, {}, {}
    for each in auctions:
        reserve = each.run.reserve
        compared = Comparison(each.published, each.result)
        table = compared.totals(_realised_eur(each.published, prices, day), _realised_eur(each.result, prices, day))
        totals[reserve] = table.rename(columns={"before": "published", "after": "whatif"}).reset_index()
        zones[reserve] = compared.zones()
        borders[reserve] = compared.crossings()
        bids[reserve] = compared.bids(each.published_case.bids, each.case.bids)
    return {
        "totals": joined(totals.values()).groupby("figure", sort=False, as_index=False).sum(skipna=False).round(2),
        "zones": with_reserves(zones),
        "borders": with_reserves(borders),
        "bids": with_reserves(bids),
        "reserves": joined(table.assign(reserve=reserve.value) for reserve, table in totals.items()),
    }


def _settings_of(run: Run, current: Settings) -> Settings:
    forecast = run.settings.forecast.model_copy(update={"method": run.summary.forecast_method})
    # A change to a border's share may be meant for the other reserve alone.
    other = Mfrr(open_borders=current.of(run.reserve.other).market.open_borders)
    return run.settings.model_copy(update={"forecast": forecast, "policies": current.policies, "mfrr": other})


def _realised_eur(result: Result, prices: PriceHistory, day: date) -> float:
    costs = dayahead_costs(result.reservations, prices, day)
    return float(costs["realised_dayahead_cost_eur"].sum(skipna=False))
