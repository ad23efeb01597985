"""The monitoring tables of a period, from what is stored. Nothing is solved here."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from mbca.forecast.forecaster import Forecaster
from mbca.market.days import ONE_DAY, Floats, day_range, listed
from mbca.market.errors import quoted, refuse
from mbca.market.result import RESERVATIONS
from mbca.market.tables import joined
from mbca.monitoring.accuracy import Accuracy, forecast_accuracy
from mbca.monitoring.economics import DayFigures, dayahead_costs
from mbca.monitoring.shadow_prices import beside_spreads, cost_at_shadow_prices
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.runs import Run
from mbca.studies.domains import reservation_costs
from mbca.studies.forecasting import chosen_forecaster
from mbca.studies.monitoring.challenger import Challenge, stored_challenge
from mbca.studies.monitoring.counterfactuals import run_figures

TABLES = ("directions", "days", "runs", "errors", "markups", "rises", "fallbacks", "challenger")
_CROSSING = ["from_zone", "to_zone"]
_LOOSE_SHARE = 0.01  # of the cost with closed borders; a larger uncertainty gets a warning


@dataclass(frozen=True, eq=False)
class Monitoring:
    first: date
    last: date
    method: str
    invented: bool
    accuracy: Accuracy
    by_crossing: pd.DataFrame
    markups: pd.DataFrame
    runs: pd.DataFrame
    rises: pd.DataFrame
    fallbacks: pd.DataFrame
    challenge: Challenge | None
    shortfall_eur_per_mw_h: float
    warnings: list[str]

    @property
    def is_empty(self) -> bool:
        return not self.accuracy.days and self.runs.empty

    def tables(self) -> dict[str, pd.DataFrame]:
        """By the names in `TABLES`. That of the challenger is there only if the settings name one."""
        tables = {
            "directions": self.by_crossing,
            "days": self.accuracy.by_day(),
            "runs": self.runs,
            "errors": self.accuracy.distribution(),
            "markups": self.markups,
            "rises": self.rises,
            "fallbacks": self.fallbacks,
        }
        if self.challenge:
            tables["challenger"] = self.challenge.days
        return tables

    def table(self, name: str) -> pd.DataFrame:
        tables = self.tables()
        if name not in tables:
            remedy = "Set monitoring.challenger." if name in TABLES else f"Use one of {', '.join(TABLES)}."
            raise refuse(f"there is no table {quoted(name)}", remedy)
        return tables[name]


@dataclass(frozen=True, eq=False)
class _JudgedRun:
    run: Run
    rises: pd.DataFrame  # the reservations whose limit was raised
    costs: pd.DataFrame  # by crossing
    figures: dict[str, float]
    shadow_price_cost_eur: float


def monitor(
    workspace: Workspace, first: date, last: date, policy: str | None = None, method: str | None = None
) -> Monitoring:
    """The monitoring of a period under a policy and a method. A period with nothing to show is refused."""
    period = day_range(first, last)
    with workspace.open() as store:
        workspace.progress("Comparing forecast and actual values")
        forecaster = chosen_forecaster(store, workspace.settings, last + ONE_DAY, policy, method)
        known = forecaster.known_days()
        days = [day for day in period if known and known.first <= day <= known.last]
        if days:
            markups = forecaster.markups(days[0], days[-1])
            found = stored_monitoring(store, workspace.settings, forecaster, markups, first, last)
            if not found.is_empty:
                return found
    raise refuse(
        f"no day from {first} to {last} has both a forecast and complete prices",
        "Supply them with `mbca import prices FILE`.",
    )


def stored_monitoring(
    store: Store, settings: Settings, forecaster: Forecaster, markups: pd.DataFrame, first: date, last: date
) -> Monitoring:
    """The monitoring of a period whose mark-up table is at hand."""
    accuracy = forecast_accuracy(forecaster, markups)
    shadow_costs = reservation_costs(store, settings.market, first, last)
    judged = [_judge(store, settings, forecaster, run, shadow_costs) for run in runs.current_runs(store, first, last)]
    by_run = _runs_table(judged)
    by_crossing = (
        accuracy.by_crossing()
        .merge(_markups_by_crossing(markups), how="left")
        .merge(_costs_by_crossing(judged, forecaster, first), how="left")
        .merge(beside_spreads(shadow_costs, forecaster.history, forecaster.crossings))
    )
    warnings = _warnings(accuracy, by_run, first, last)
    warnings += [str(notice) for notice in forecaster.stand_ins(accuracy.days)]
    challenge = stored_challenge(store, settings, forecaster.history, first, last)
    if challenge:
        warnings += challenge.warnings
    return Monitoring(
        first=first,
        last=last,
        method=forecaster.description,
        invented=store.is_invented,
        accuracy=accuracy,
        by_crossing=by_crossing,
        markups=markups,
        runs=by_run,
        rises=_rises_table(judged),
        fallbacks=_fallbacks_table(judged),
        challenge=challenge,
        shortfall_eur_per_mw_h=settings.monitoring.shortfall_eur_per_mw_h,
        warnings=warnings,
    )


def _judge(
    store: Store, settings: Settings, forecaster: Forecaster, run: Run, shadow_costs: Mapping[date, Floats]
) -> _JudgedRun:
    reservations = runs.result_table(store, run, RESERVATIONS)
    costs = dayahead_costs(reservations, forecaster.history, run.day)
    return _JudgedRun(
        run=run,
        rises=reservations[reservations["raised_mw"] > 0],
        costs=costs,
        figures=run_figures(store, forecaster.history, run, costs, settings.monitoring.shortfall_eur_per_mw_h),
        shadow_price_cost_eur=cost_at_shadow_prices(
            reservations, forecaster.crossings, run.day, shadow_costs.get(run.day)
        ),
    )


def _runs_table(judged: list[_JudgedRun]) -> pd.DataFrame:
    rows = [
        {
            "day": str(each.run.day),
            "revision": each.run.revision,
            "status": each.run.summary.status,
            **each.figures,
            "fallbacks": len(each.run.summary.fallbacks),
        }
        for each in judged
    ]
    columns = ["day", "revision", "status", *DayFigures._fields, "fallbacks"]
    table = pd.DataFrame(rows, columns=columns)
    shadow_price_costs_eur = np.array([each.shadow_price_cost_eur for each in judged], dtype=float)
    table.insert(columns.index("realised_dayahead_cost_eur") + 1, "shadow_price_cost_eur", shadow_price_costs_eur)
    # A newer column comes last, so that the others keep their places.
    table["benefit_with_shortfall_eur"] = table.pop("benefit_with_shortfall_eur")
    table["method"] = [each.run.summary.forecast_method for each in judged]
    return table


def _markups_by_crossing(markups: pd.DataFrame) -> pd.DataFrame:
    paths = markups.groupby(_CROSSING)["markup_eur_per_mwh"]
    return paths.agg(mean_markup_eur_per_mwh="mean", last_markup_eur_per_mwh="last").round(4).reset_index()


def _costs_by_crossing(judged: list[_JudgedRun], forecaster: Forecaster, first: date) -> pd.DataFrame:
    columns_only = dayahead_costs(RESERVATIONS.table(), forecaster.history, first)
    costs = joined([columns_only, *(each.costs for each in judged)])
    # Days whose prices are unknown are left out of both costs, so that the two can be compared.
    return costs.dropna().groupby(_CROSSING, as_index=False).sum().round(2)


def _rises_table(judged: list[_JudgedRun]) -> pd.DataFrame:
    columns_only = RESERVATIONS.table().assign(day="")
    rises = joined([columns_only, *(each.rises.assign(day=str(each.run.day)) for each in judged)])
    return rises[["day", "start", "end", *_CROSSING, "reserved_mw", "raised_mw"]].sort_values(["start", *_CROSSING])


def _fallbacks_table(judged: list[_JudgedRun]) -> pd.DataFrame:
    rows = [
        (str(each.run.day), fallback.fallback_kind, fallback.detail)
        for each in judged
        for fallback in each.run.summary.fallbacks
    ]
    return pd.DataFrame(rows, columns=["day", "kind", "detail"])


def _warnings(accuracy: Accuracy, by_run: pd.DataFrame, first: date, last: date) -> list[str]:
    warnings = []
    if skipped := sorted(set(day_range(first, last)) - set(accuracy.days)):
        warnings.append(f"Left out of the accuracy, for lack of complete prices or a reference day: {listed(skipped)}.")

    lacks_benefit = by_run["closed_bid_cost_eur"].isna()
    lacks_regret = by_run["realised_dayahead_cost_eur"].notna() & by_run["regret_eur"].isna()
    if pending := by_run.loc[lacks_benefit | lacks_regret, "day"].tolist():
        command = f"mbca monitor --from {pending[0]} --to {pending[-1]}"
        warnings.append(f"Benefit or regret is not calculated yet for {listed(pending)}. `{command}` does it.")

    is_loose = by_run["uncertainty_eur"] > _LOOSE_SHARE * by_run["closed_bid_cost_eur"]
    if loose := by_run.loc[is_loose, "day"].tolist():
        warnings.append(f"An extra clearing stopped far from its bound on {listed(loose)}; see the uncertainty.")
    return warnings
