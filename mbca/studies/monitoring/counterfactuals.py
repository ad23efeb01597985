"""A published day cleared again, with closed borders and on its actual values, and judged against both."""

from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.auction.clearing import clear
from mbca.market.case import Case
from mbca.market.days import day_end, day_start
from mbca.market.prices import PriceHistory
from mbca.market.summary import Summary
from mbca.monitoring import economics
from mbca.monitoring.actual import ActualValues
from mbca.operations.published import case_of
from mbca.operations.workspace import Workspace, effort
from mbca.store import inputs, runs
from mbca.store.database import Store
from mbca.store.runs import Run

CLOSED = "closed-borders"
FORESIGHT = "perfect-foresight"


class _Counterfactual(NamedTuple):
    kind: str
    prices_sha256: str = ""  # of the actual values that it rests on, if it does

    def stored(self, store: Store, run: Run) -> Summary | None:
        return runs.counterfactual(store, run, self.kind, self.prices_sha256)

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
    """Clear each published day with closed borders, and on its actual values, unless that is stored already."""
    with workspace.open() as store:
        prices = inputs.load_prices(store, day_start(first), day_end(last))
        history = PriceHistory(prices, workspace.settings.market.zones)
        for run in runs.current_runs(store, first, last):
            _clear_missing(workspace, store, history, run)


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
        workspace.progress(f"Clearing {run.day} with {counterfactual.kind.replace('-', ' ')}")
        summary = clear(counterfactual.case(real, history, run.day), effort(limits)).summary
        runs.put_counterfactual(store, run, counterfactual.kind, counterfactual.prices_sha256, summary, workspace.now())


def _is_within(gap: float, stored: Summary | None) -> bool:
    return stored is not None and stored.is_optimal and stored.gap <= gap


def run_figures(store: Store, history: PriceHistory, run: Run, costs: pd.DataFrame) -> dict[str, float]:
    """The run's `DayFigures` by name, from the stored counterfactuals. `costs` are its `dayahead_costs`."""
    closed = _CLOSED_BORDERS.stored(store, run)
    foresight = _perfect_foresight(history, run)
    if foresight is None:
        return economics.day_figures(run.summary, np.nan, closed, None)._asdict()
    realised_eur = costs["realised_dayahead_cost_eur"].sum()
    return economics.day_figures(run.summary, realised_eur, closed, foresight.stored(store, run))._asdict()
