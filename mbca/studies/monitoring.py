"""Monitoring over a period: the extra clearings once, and the figures from what is stored."""

import hashlib
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from mbca.auction.clearing import clear
from mbca.forecast.forecaster import Forecaster
from mbca.forecast.methods import LEGAL
from mbca.market.days import ONE_DAY, day_end, day_range, day_start, listed
from mbca.market.errors import refuse
from mbca.market.prices import PriceHistory
from mbca.market.result import RESERVATIONS
from mbca.market.tables import joined
from mbca.market.topology import Topology
from mbca.monitoring import economics
from mbca.monitoring.accuracy import Accuracy, forecast_accuracy
from mbca.operations.published import case_of
from mbca.operations.workspace import Workspace, effort
from mbca.store import inputs, runs
from mbca.store.database import Store
from mbca.store.runs import Run
from mbca.studies.domains import reservation_costs
from mbca.studies.forecasting import chosen_forecaster

CLOSED, FORESIGHT = "closed-borders", "perfect-foresight"
TABLES = ("directions", "days", "runs", "errors", "markups", "rises", "fallbacks")
_BORDER = ["from_zone", "to_zone"]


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
    warnings: list[str]

    @property
    def is_empty(self) -> bool:
        return not self.accuracy.days and self.runs.empty

    def tables(self) -> dict[str, pd.DataFrame]:
        derived = {
            "directions": self.by_crossing,
            "days": self.accuracy.by_day(),
            "errors": self.accuracy.distribution(),
        }
        return {name: derived[name] if name in derived else getattr(self, name) for name in TABLES}


def _prices_sha256(history: PriceHistory, run: Run) -> str | None:
    """Tells whether a clearing on the actual values still holds. None while those are unknown."""
    crossings = run.settings.market.open_crossings
    if not history.is_complete(run.day) or not {zone for pair in crossings for zone in pair} <= set(history.zones):
        return None
    return hashlib.sha256(history.actual_values(run.day, crossings).astype("<i4").tobytes()).hexdigest()


def clear_counterfactuals(workspace: Workspace, first: date, last: date) -> None:
    """Clear each published day with closed borders, and on its actual values, unless that is stored already."""
    with workspace.open() as store:
        history = PriceHistory(
            inputs.load_prices(store, day_start(first), day_end(last)), workspace.settings.market.zones
        )
        for run in runs.current_runs(store, first, last):
            case = None
            for kind, sha256 in ((CLOSED, ""), (FORESIGHT, _prices_sha256(history, run))):
                stored = None if sha256 is None else runs.counterfactual(store, run, kind, sha256)
                if sha256 is None or (stored and stored.is_optimal and stored.gap <= workspace.settings.solver.gap):
                    continue
                workspace.progress(f"Clearing {run.day} with {kind.replace('-', ' ')}")
                case = case or case_of(store, run)
                other = (
                    economics.with_closed_borders(case)
                    if kind == CLOSED
                    else economics.with_actual_values(case, history, run.day)
                )
                summary = clear(other, effort(workspace.settings.solver)).summary
                runs.put_counterfactual(store, run, kind, sha256, summary, workspace.now())


def run_figures(store: Store, history: PriceHistory, run: Run, costs: pd.DataFrame) -> dict[str, float]:
    sha256 = _prices_sha256(history, run)
    realised = np.nan if sha256 is None else costs["realised_dayahead_cost_eur"].sum()
    foresight = runs.counterfactual(store, run, FORESIGHT, sha256) if sha256 else None
    return economics.day_figures(run.summary, realised, runs.counterfactual(store, run, CLOSED), foresight)


def monitor(
    workspace: Workspace, first: date, last: date, policy: str | None = None, method: str = LEGAL
) -> Monitoring:
    day_range(first, last)
    with workspace.open() as store:
        workspace.progress("Comparing forecast and actual values")
        forecaster = chosen_forecaster(store, workspace.settings, last + ONE_DAY, policy, method)
        known = forecaster.known_days()
        markups = (
            forecaster.markups(max(first, known[0]), min(last, known[1]))
            if known and first <= known[1] and last >= known[0]
            else None
        )
        found = (
            None
            if markups is None
            else stored_monitoring(store, workspace.settings.market, forecaster, markups, first, last)
        )
    if found is None or found.is_empty:
        raise refuse(
            f"no day from {first} to {last} has both a forecast and complete prices",
            "Supply them with `mbca import prices FILE`.",
        )
    return found


def stored_monitoring(
    store: Store, topology: Topology, forecaster: Forecaster, markups: pd.DataFrame, first: date, last: date
) -> Monitoring:
    """Solves nothing. `markups` is the period's mark-up table."""
    accuracy, history = forecast_accuracy(forecaster, markups), forecaster.history
    nothing = RESERVATIONS.table()
    days, costs, rises, fallbacks = (
        [],
        [economics.dayahead_costs(nothing, history, first)],
        [nothing.assign(day="")],
        [],
    )
    crossings = forecaster.crossings
    shadow, by_shadow_prices = reservation_costs(store, topology, first, last), []
    for run in runs.current_runs(store, first, last):
        reservations = runs.result_table(store, run, RESERVATIONS)
        costs.append(economics.dayahead_costs(reservations, history, run.day))
        figures = run_figures(store, history, run, costs[-1])
        days.append((str(run.day), run.revision, run.summary.status, *figures.values(), len(run.summary.fallbacks)))
        by_shadow_prices.append(economics.cost_at_shadow_prices(reservations, crossings, run.day, shadow.get(run.day)))
        rises.append(reservations[reservations["raised_mw"] > 0].assign(day=str(run.day)))
        fallbacks += [(str(run.day), fallback.fallback_kind, fallback.detail) for fallback in run.summary.fallbacks]
    by_run = pd.DataFrame(days, columns=["day", "revision", "status", *economics.DAY_FIGURES, "fallbacks"])
    by_run.insert(6, "shadow_price_cost_eur", np.array(by_shadow_prices, dtype=float))
    path = markups.groupby(_BORDER, as_index=False)["markup_eur_per_mwh"].agg(
        mean_markup_eur_per_mwh="mean", last_markup_eur_per_mwh="last"
    )
    # Days whose prices are unknown are left out of both costs, so that the two can be compared.
    settled = joined(costs).dropna().groupby(_BORDER, as_index=False).sum().round(2)
    return Monitoring(
        first=first,
        last=last,
        method=forecaster.description,
        invented=store.is_invented,
        accuracy=accuracy,
        by_crossing=accuracy.by_direction()
        .merge(path.round(4), how="left")
        .merge(settled, how="left")
        .merge(economics.beside_spreads(shadow, history, crossings)),
        markups=markups,
        runs=by_run,
        rises=joined(rises)[["day", "start", "end", *_BORDER, "reserved_mw", "raised_mw"]].sort_values(
            ["start", *_BORDER]
        ),
        fallbacks=pd.DataFrame(fallbacks, columns=["day", "kind", "detail"]),
        warnings=[
            *_warnings(accuracy, by_run, first, last),
            *map(str, forecaster.without_shadow_prices(accuracy.days)),
        ],
    )


def _warnings(accuracy: Accuracy, by_run: pd.DataFrame, first: date, last: date) -> list[str]:
    warnings = []
    if skipped := sorted(set(day_range(first, last)) - set(accuracy.days)):
        warnings.append(f"Left out of the accuracy, for lack of complete prices or a reference day: {listed(skipped)}.")
    priced = by_run["realised_dayahead_cost_eur"].notna()
    if pending := by_run.loc[
        by_run["closed_bid_cost_eur"].isna() | (priced & by_run["regret_eur"].isna()), "day"
    ].tolist():
        command = f"mbca monitor --from {pending[0]} --to {pending[-1]}"
        warnings.append(f"Benefit or regret is not calculated yet for {listed(pending)}. `{command}` does it.")
    if loose := by_run.loc[by_run["uncertainty_eur"] > 0.01 * by_run["closed_bid_cost_eur"], "day"].tolist():
        warnings.append(f"An extra clearing stopped far from its bound on {listed(loose)}; see the uncertainty.")
    return warnings
