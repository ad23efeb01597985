"""The auctions of a back-test, cleared on workers unless the study file has them already."""

import hashlib
import json
from collections import deque
from collections.abc import Hashable, Iterator, Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from importlib.metadata import version
from pathlib import Path

from mbca.auction.clearing import clear
from mbca.auction.sequence import clear_in_turn
from mbca.market.auction_key import Reserve
from mbca.market.case import Case
from mbca.market.reserves import second_on_real_day
from mbca.market.rules import SolverLimits
from mbca.monitoring.actual import ActualValues
from mbca.monitoring.outcome import ClearingFigures
from mbca.operations.workspace import effort
from mbca.store import packing
from mbca.store.clearings import KeptClearings
from mbca.store.runs import fingerprint
from mbca.studies.backtest.posing import BacktestDay, Posing, Valuation
from mbca.studies.backtest.workers import Workers


@cache
def _clearing_code() -> str:
    """A hash of all that clears and judges an auction. A version number misses the changes between releases."""
    package = Path(__file__).parents[2]
    paths = []
    for name in ("solver", "market", "auction", "settlement", "monitoring", "studies/backtest"):
        paths += sorted((package / name).rglob("*.py"))
    return hashlib.sha256(b"".join([version("highspy").encode(), *(path.read_bytes() for path in paths)])).hexdigest()


@dataclass(frozen=True, eq=False)
class Task:
    """A day's auctions in their order, each as if it were alone, and the actual values to judge them by."""

    cases: Mapping[Reserve, Case]
    actual: ActualValues
    limits: SolverLimits

    def key(self) -> str:
        """Equal for two tasks with the same outcome."""
        decisive: list[object] = [self.actual.sha256(), self.limits.gap, _clearing_code()]
        for reserve, case in self.cases.items():
            decisive += [
                reserve,
                # A fingerprint hashes a domain MTU by MTU, which is several times slower than hashing it whole.
                fingerprint(replace(case, domain=case.domain.iloc[:0])),
                packing.digest(case.domain),
                # No part of a fingerprint, but the payments and a second auction's offers depend on them.
                case.rules.pricing,
                str(case.rules.groups_share_mw_from),
            ]
        return hashlib.sha256(json.dumps(decisive).encode()).hexdigest()


Outcomes = dict[Reserve, ClearingFigures]


@dataclass(frozen=True)
class DayToReplay:
    day: date
    tasks: dict[str, Task]  # by the name of the variant, or of what it is held against


@dataclass(frozen=True)
class ReplayedDay:
    day: date
    outcomes: dict[str, Outcomes]  # by the same names


def solve(task: Task) -> Outcomes:
    """Clear and judge a day's auctions. This runs on a worker, which needs nothing but the task."""
    on_one_core = task.limits.model_copy(update={"workers": 1})
    results = clear_in_turn(task.cases, lambda _, case: clear(case, effort(on_one_core)), second_on_real_day)
    return {reserve: ClearingFigures.of(result, task.actual) for reserve, result in results.items()}


def cleared_days(posing: Posing, days: list[date], study: KeptClearings, workers: Workers) -> Iterator[ReplayedDay]:
    """The days' outcomes, in order. Only a few days are in hand at once, so memory stays flat."""
    most_in_hand = 1 + workers.count // 2
    in_hand: deque[_StartedDay] = deque()
    closed: dict[Hashable, Task] = {}
    for posed in posing.each(days, lambda day: _with_tasks(day, closed if posing.inputs.repeats else {})):
        in_hand.append(_start(posed, study, workers))
        if len(in_hand) > most_in_hand:
            yield _finish(in_hand.popleft(), study, workers)
    while in_hand:
        yield _finish(in_hand.popleft(), study, workers)


def _with_tasks(posed: BacktestDay, closed: dict[Hashable, Task]) -> DayToReplay:
    """`closed` keeps the tasks with closed borders. They rest on no price, so a repeated day's serve other days too."""
    settings = posed.settings
    crossings = sorted({each for reserve in posed.reserves for each in settings.of(reserve).market.open_crossings})
    tasks = {}
    for name, wanted in posed.wanted.items():
        is_closed = wanted.valuation is Valuation.CLOSED_BORDERS
        actual = ActualValues.of(wanted.replay.forecaster.history, posed.day, [] if is_closed else crossings)
        task = Task(posed.cases(wanted), actual, settings.solver)
        tasks[name] = closed.setdefault(posed.market_of(wanted), task) if is_closed else task
    return DayToReplay(posed.day, tasks)


@dataclass(frozen=True)
class _StartedDay:
    day: date
    keys: dict[str, str]  # by name
    kept: dict[str, Outcomes]  # by key
    running: dict[str, Future[Outcomes]]  # by key


def _start(posed: DayToReplay, study: KeptClearings, workers: Workers) -> _StartedDay:
    keys = {name: task.key() for name, task in posed.tasks.items()}
    distinct_tasks = {key: posed.tasks[name] for name, key in keys.items()}
    kept = {}
    running = {}
    for key, task in distinct_tasks.items():
        if stored := study.get(key):
            kept[key] = {Reserve(name): ClearingFigures.from_stored(each) for name, each in stored.items()}
        else:
            running[key] = workers.executor.submit(solve, task)
    return _StartedDay(posed.day, keys, kept, running)


def _finish(started: _StartedDay, study: KeptClearings, workers: Workers) -> ReplayedDay:
    by_key = dict(started.kept)
    for key, future in started.running.items():
        # A cluster sends the keys back as plain text.
        outcomes = {Reserve(name): each for name, each in workers.result(future).items()}
        by_key[key] = outcomes
        if all(each.summary.is_optimal for each in outcomes.values()):  # or it is tried again next time
            study.put(key, {reserve: each.stored() for reserve, each in outcomes.items()})
    return ReplayedDay(started.day, {name: by_key[key] for name, key in started.keys.items()})
