"""A published day cleared again, with closed borders and on its actual values, and judged against both."""

from datetime import date
from typing import NamedTuple

from mbca.auction.clearing import clear
from mbca.market.case import Case
from mbca.market.days import day_end, day_start
from mbca.market.prices import PriceHistory
from mbca.market.summary import Summary
from mbca.monitoring import economics
from mbca.monitoring.actual import ActualValues
from mbca.monitoring.economics import DayFigures
from mbca.operations.records.published import case_of
from mbca.operations.workspace import Workspace, effort
from mbca.store import earlier_releases, inputs, runs
from mbca.store.database import Store
from mbca.store.runs import Run
from mbca.studies.monitoring.challenger import clear_challenger
from mbca.studies.monitoring.daily_sums import RunSums

CLOSED = "closed-borders"
FORESIGHT = "perfect-foresight"


class _Counterfactual(NamedTuple):
    kind: str
    prices_sha256: str = ""  # of the actual values that it rests on, if it does

    def stored(self, store: Store, run: Run) -> Summary | None:
        stored = runs.counterfactual(store, run, self.kind, self.prices_sha256)
        return None if stored is None else Summary.from_stored(earlier_releases.summary(stored))

    def case(self, real: Case, history: PriceHistory, day: date) -> Case:
        if self.kind == CLOSED:
            return economics.with_closed_borders(real)
        return economics.with_actual_values(real, history, day)


_CLOSED_BORDERS = _Counterfactual(CLOSED)


def _perfect_foresight(history: PriceHistory, run: Run) -> _Counterfactual | None:
    """None while the actual values are unknown."""
    actual = ActualValues.if_known(history, run.day, run.settings.market.open_crossings)
    return None if actual is None else _Counterfactual(FORESIGHT, actual.sha256())


def clear_counterfactuals(workspace: Workspace, first: date, last: date) -> None:
    """Clear each published day with closed borders, on its actual values and on a challenger's, if not yet done."""
    with workspace.open() as store:
        prices = inputs.load_prices(store, day_start(first), day_end(last))
        history = PriceHistory(prices, workspace.settings.market.zones)
        for run in runs.current_runs(store, first, last):
            _clear_missing(workspace, store, history, run)
        clear_challenger(workspace, store, history, first, last)


def _clear_missing(workspace: Workspace, store: Store, history: PriceHistory, run: Run) -> None:
    limits = workspace.settings.solver
    wanted = [_CLOSED_BORDERS]
    if foresight := _perfect_foresight(history, run):
        wanted.append(foresight)
    missing = [each for each in wanted if not _is_within(limits.gap, each.stored(store, run))]
    if not missing:
        return
    real = case_of(store, run)
    for counterfactual in missing:
        workspace.progress(f"Clearing {run.auction} with {counterfactual.kind.replace('-', ' ')}")
        summary = clear(counterfactual.case(real, history, run.day), effort(limits)).summary
        runs.put_counterfactual(
            store, run, counterfactual.kind, counterfactual.prices_sha256, summary.stored(), workspace.now()
        )


def _is_within(gap: float, stored: Summary | None) -> bool:
    return stored is not None and stored.is_optimal and stored.gap <= gap


def closed_borders_summary(store: Store, run: Run) -> Summary | None:
    return _CLOSED_BORDERS.stored(store, run)


def run_figures(store: Store, run: Run, sums: RunSums, shortfall_eur_per_mw_h: float) -> DayFigures:
    """As far as the stored counterfactuals tell."""
    with_foresight = None
    if sums.actual_sha256:
        with_foresight = _Counterfactual(FORESIGHT, sums.actual_sha256).stored(store, run)
    closed = closed_borders_summary(store, run)
    return economics.day_figures(run.summary, sums.realised_eur, closed, with_foresight, shortfall_eur_per_mw_h)
