"""Published days cleared again on another method's values: the evidence for changing the method."""

import json
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import pandas as pd

from mbca.auction.clearing import clear
from mbca.forecast.expected import LEAST_TRAINING_DAYS
from mbca.market.intervals import clip
from mbca.market.notices import ShortHistory
from mbca.market.prices import PriceHistory
from mbca.market.result import euros
from mbca.market.tables import VALUES
from mbca.monitoring.actual import ActualValues
from mbca.monitoring.outcome import ClearingFigures
from mbca.monitoring.savings import Saving, saving_over
from mbca.monitoring.sentences import studies as said
from mbca.operations.records.forecasting import history_before
from mbca.operations.records.published import case_of
from mbca.operations.workspace import Workspace, effort
from mbca.settings import Settings
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.runs import Run
from mbca.studies.forecasting import study_forecaster
from mbca.studies.monitoring.daily_sums import RunSums


class _Day(NamedTuple):
    """Both costs are the bid cost and the realised day-ahead cost, of all the day's auctions."""

    day: str
    published_cost_eur: float
    challenger_cost_eur: float
    saving_eur: float
    uncertainty_eur: float


@dataclass(frozen=True, eq=False)
class Challenge:
    name: str
    days: pd.DataFrame  # with the fields of `_Day`
    saving: Saving
    warnings: list[str]

    @property
    def finding(self) -> str:
        return " ".join(said.challenger(self.name, len(self.days), self.saving))


def _kind(settings: Settings) -> str:
    """What its clearings are stored under. Another method or rule is another challenger."""
    rule = settings.markup_rule(settings.monitoring.challenger_policy)
    return json.dumps(["challenger", settings.monitoring.challenger, rule.figures], sort_keys=True)


def _judged_runs(store: Store, history: PriceHistory, first: date, last: date) -> list[tuple[Run, ActualValues]]:
    """The published days whose actual values are known."""
    judged = []
    for run in runs.current_runs(store, first, last):
        if actual := ActualValues.if_known(history, run.day, run.settings.market.open_crossings):
            judged.append((run, actual))
    return judged


def _stored(store: Store, kind: str, run: Run, actual_sha256: str) -> ClearingFigures | None:
    stored = runs.counterfactual(store, run, kind, actual_sha256)
    return None if stored is None else ClearingFigures.from_stored(stored)


def clear_challenger(workspace: Workspace, store: Store, prices: PriceHistory, first: date, last: date) -> None:
    """Clear the days that lack it. `prices` are those of the period."""
    settings = workspace.settings
    method = settings.monitoring.challenger
    if method is None:
        return
    missing = []
    for run, actual in _judged_runs(store, prices, first, last):
        stored = _stored(store, _kind(settings), run, actual.sha256())
        if stored is None or not stored.summary.is_optimal or stored.summary.gap > settings.solver.gap:
            missing.append((run, actual))
    if not missing:
        return

    workspace.progress(f"Replaying the challenger, {method}")
    days = [run.day for run, _ in missing]
    rule = settings.markup_rule(settings.monitoring.challenger_policy)
    forecaster = study_forecaster(store, history_before(store, settings, days[-1]), settings, rule, method)
    markups = forecaster.markups(days[0], days[-1])
    for run, actual in missing:
        workspace.progress(f"Clearing {run.auction} with the challenger")
        real = case_of(store, run)
        forecast = forecaster.forecast(run.day, markups[markups["day"] == str(run.day)])
        values = clip(forecast.values_of(real.topology.open_crossings), real.start, real.end)
        case = replace(real, values=VALUES.canonical(values), notices=tuple(forecaster.stand_ins([run.day])))
        outcome = ClearingFigures.of(clear(case, effort(settings.solver)), actual)
        runs.put_counterfactual(store, run, _kind(settings), actual.sha256(), outcome.stored(), workspace.now())


def stored_challenge(store: Store, settings: Settings, published: list[tuple[Run, RunSums]]) -> Challenge | None:
    """None if the settings name no challenger."""
    chosen = settings.monitoring
    if chosen.challenger is None:
        return None
    rows = []
    pending = []
    unproven = []
    unlearnt = []
    kind = _kind(settings)
    for run, sums in published:
        if sums.actual_sha256 is None:
            continue
        outcome = _stored(store, kind, run, sums.actual_sha256)
        if outcome is None:
            pending.append(run.day)
        elif not (run.summary.is_optimal and outcome.summary.is_optimal):
            unproven.append(run.day)  # its cost would tell of the search, and not of the forecast
        else:
            rows.append(_compared(run, sums.realised_eur, outcome))
            if any(isinstance(notice, ShortHistory) for notice in outcome.summary.notices):
                unlearnt.append(run.day)

    warnings = list(said.challenger_left_out(sorted(set(pending)), sorted(set(unproven))))
    if unlearnt:
        warnings.append(str(ShortHistory(tuple(sorted(set(unlearnt))), LEAST_TRAINING_DAYS)))
    table = pd.DataFrame(rows, columns=list(_Day._fields)).groupby("day", as_index=False).sum().round(2)
    days = list(map(date.fromisoformat, table["day"]))
    saving = saving_over(days, table["saving_eur"].to_numpy(dtype=float), float(table["uncertainty_eur"].sum()))
    return Challenge(
        f"the {chosen.challenger} method with the policy {chosen.challenger_policy}", table, saving, warnings
    )


def _compared(run: Run, realised_eur: float, challenger: ClearingFigures) -> _Day:
    published_eur = euros(run.summary.bid_cost_eur + realised_eur)
    challenger_eur = euros(challenger.realised_total_eur)
    uncertainty_eur = max(run.summary.open_gap_eur, challenger.summary.open_gap_eur)
    return _Day(
        str(run.day), published_eur, challenger_eur, euros(published_eur - challenger_eur), euros(uncertainty_eur)
    )
