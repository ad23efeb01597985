"""From a published run and some changes to a second result, and the differences between the two."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from mbca.auction.clearing import clear
from mbca.market.assembly import assemble_case, with_capacity_checked
from mbca.market.auction_key import AuctionKey
from mbca.market.case import Case
from mbca.market.errors import refuse
from mbca.market.notices import Notice
from mbca.market.prices import PriceHistory
from mbca.market.result import Result
from mbca.market.tables import VALUES
from mbca.monitoring.economics import dayahead_costs
from mbca.operations.records.forecasting import history_before, history_between
from mbca.operations.records.published import case_of, find_run
from mbca.operations.workspace import Workspace, effort
from mbca.settings import Settings
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.runs import Run
from mbca.studies.forecasting import study_forecaster
from mbca.studies.variants import FORECAST_KEYS, variant_of
from mbca.studies.whatif import differences
from mbca.studies.whatif.changes import Changes, with_changed_rows

TABLES = ("totals", "zones", "borders", "bids")


@dataclass(frozen=True, eq=False)
class WhatIf:
    run: Run
    case: Case
    result: Result
    tables: dict[str, pd.DataFrame]  # by the names in TABLES
    warnings: list[str]

    @property
    def uncertainty_eur(self) -> float:
        """A smaller change of the total cost may come from the searches' gaps alone."""
        return max(self.run.summary.open_gap_eur, self.result.summary.open_gap_eur)

    @property
    def finding(self) -> str:
        change_eur = self.result.summary.total_cost_eur - self.run.summary.total_cost_eur
        text = f"The total cost changes by EUR {change_eur:+,.2f}."
        if self.uncertainty_eur >= 0.01:
            text += (
                f" Up to EUR {self.uncertainty_eur:,.2f} of that, and small shifts of volume, may come from the gap."
            )
        return text


def what_if(workspace: Workspace, day: date, revision: int | None, changes: Changes) -> WhatIf:
    if changes.is_empty:
        raise refuse("nothing is changed", "Give other bids, demand, values, capacity, limits or settings.")
    with workspace.open() as store:
        run = find_run(store, AuctionKey(day), revision)
        published_case = case_of(store, run)
        published = runs.result(store, run)
        prices = history_between(store, run.settings, day, day)
        case, notices = _changed_case(workspace, store, run, published_case, changes)
    result = clear(with_capacity_checked(case), effort(workspace.settings.solver, workspace.progress))
    tables = {
        "totals": differences.totals_table(_totals(published, prices, day), _totals(result, prices, day)),
        "zones": differences.changed_rows(differences.by_zone(published), differences.by_zone(result)),
        "borders": differences.changed_rows(differences.by_crossing(published), differences.by_crossing(result)),
        "bids": differences.changed_rows(
            differences.by_bid(published, published_case.bids), differences.by_bid(result, case.bids)
        ),
    }
    warnings = [f"As published: {notice}" for notice in run.notices]
    warnings += [f"With the changes: {notice}" for notice in (*notices, *result.summary.notices)]
    return WhatIf(run, case, result, tables, warnings)


def _changed_case(
    workspace: Workspace, store: Store, run: Run, published: Case, changes: Changes
) -> tuple[Case, list[Notice]]:
    """Settings change from the run's own, and not from today's."""
    settings = _settings_of(run, workspace.settings)
    variant = variant_of(settings, changes.settings, "--set")
    tables = variant.applied_to(published.tables)
    notices: list[Notice] = []
    if any(key in changes.settings for key in FORECAST_KEYS):
        workspace.progress("Replaying the forecast")
        history = history_before(store, settings, run.day)
        forecast = study_forecaster(store, history, settings, variant.rule, variant.method).forecast(run.day)
        tables[VALUES.name] = forecast.values_of(settings.market.open_crossings)
        notices = forecast.notices
    return assemble_case(with_changed_rows(published, tables, changes), settings.market, variant.auction), notices


def _settings_of(run: Run, current: Settings) -> Settings:
    forecast = run.settings.forecast.model_copy(update={"method": run.summary.forecast_method})
    return run.settings.model_copy(update={"forecast": forecast, "policies": current.policies})


def _totals(result: Result, prices: PriceHistory, day: date) -> dict[str, float]:
    costs = dayahead_costs(result.reservations, prices, day)
    return differences.totals(result, float(costs["realised_dayahead_cost_eur"].sum(skipna=False)))
