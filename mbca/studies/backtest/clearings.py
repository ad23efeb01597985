"""The auctions of a back-test, cleared on workers unless the study file has them already."""

import hashlib
import json
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from importlib.metadata import version
from pathlib import Path

from mbca.auction.clearing import clear
from mbca.market.case import Case
from mbca.market.rules import SolverLimits
from mbca.monitoring.actual import ActualValues
from mbca.monitoring.outcome import Outcome
from mbca.operations.workspace import effort
from mbca.store import packing
from mbca.store.clearings import KeptClearings
from mbca.store.runs import fingerprint
from mbca.studies.backtest.workers import Workers


@cache
def _clearing_code() -> str:
    """A hash of all that clears and judges an auction. A version number misses the changes between releases."""
    package = Path(__file__).parents[2]
    paths = [package / "solver.py"]
    for name in ("market", "auction", "settlement", "monitoring", "studies/backtest"):
        paths += sorted((package / name).rglob("*.py"))
    return hashlib.sha256(b"".join([version("highspy").encode(), *(path.read_bytes() for path in paths)])).hexdigest()


@dataclass(frozen=True, eq=False)
class Task:
    """An auction, and the actual values to judge it by."""

    case: Case
    actual: ActualValues
    limits: SolverLimits

    def key(self) -> str:
        """Equal for two tasks with the same outcome."""
        domain = self.case.domain
        decisive = [
            # A fingerprint hashes a domain MTU by MTU, which is several times slower than hashing it whole.
            fingerprint(replace(self.case, domain=domain.iloc[:0])),
            packing.digest(domain),
            self.case.rules.pricing,  # no part of a fingerprint, but a summary's payments depend on it
            self.actual.sha256(),
            self.limits.gap,
            _clearing_code(),
        ]
        return hashlib.sha256(json.dumps(decisive).encode()).hexdigest()


@dataclass(frozen=True)
class PosedDay:
    day: date
    tasks: dict[str, Task]  # by the name of the variant, or of what it is held against


@dataclass(frozen=True)
class ClearedDay:
    day: date
    outcomes: dict[str, Outcome]  # by the same names


def solve(task: Task) -> Outcome:
    """Clear and judge one auction. This runs on a worker, which needs nothing but the task."""
    on_one_core = task.limits.model_copy(update={"workers": 1})
    result = clear(task.case, effort(on_one_core))
    return Outcome.of(result, task.actual)


def cleared_days(days: Iterable[PosedDay], study: KeptClearings, workers: Workers) -> Iterator[ClearedDay]:
    """The days' outcomes, in order. Only a few days are in hand at once, so memory stays flat."""
    most_in_hand = 1 + workers.count // 2
    in_hand: deque[_StartedDay] = deque()
    for posed in days:
        in_hand.append(_start(posed, study, workers))
        if len(in_hand) > most_in_hand:
            yield _finish(in_hand.popleft(), study)
    while in_hand:
        yield _finish(in_hand.popleft(), study)


@dataclass(frozen=True)
class _StartedDay:
    day: date
    keys: dict[str, str]  # by name
    kept: dict[str, Outcome]  # by key
    running: dict[str, Future[Outcome]]  # by key


def _start(posed: PosedDay, study: KeptClearings, workers: Workers) -> _StartedDay:
    keys = {name: task.key() for name, task in posed.tasks.items()}
    distinct_tasks = {key: posed.tasks[name] for name, key in keys.items()}
    kept = {}
    running = {}
    for key, task in distinct_tasks.items():
        if stored := study.get(key):
            kept[key] = Outcome.from_stored(stored)
        else:
            running[key] = workers.executor.submit(solve, task)
    return _StartedDay(posed.day, keys, kept, running)


def _finish(started: _StartedDay, study: KeptClearings) -> ClearedDay:
    by_key = dict(started.kept)
    for key, future in started.running.items():
        outcome = future.result()
        by_key[key] = outcome
        if outcome.summary.is_optimal:  # one that hit the time limit is tried again next time
            study.put(key, outcome.stored())
    return ClearedDay(started.day, {name: by_key[key] for name, key in started.keys.items()})
