"""The auctions of a back-test: posed day by day, cleared on workers, and kept in the study file."""

import hashlib
import json
import multiprocessing
import signal
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from mbca.auction.clearing import clear
from mbca.market.case import Case
from mbca.market.days import HOUR
from mbca.market.errors import MbcaError
from mbca.market.rules import SolverLimits
from mbca.market.summary import Status
from mbca.market.tables import VALUES
from mbca.operations.workspace import effort, product_version
from mbca.store import packing
from mbca.store.clearings import KeptClearings

Figures = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Task:
    """An auction, and the actual values to judge it by, for the same directions."""

    case: Case
    actual: pd.DataFrame
    limits: SolverLimits

    def key(self) -> str:
        tables = [packing.digest(table) for table in (*self.case.tables.values(), self.actual)]
        rules = self.case.rules.model_dump_json(), self.case.topology.links, self.limits.gap, product_version()
        return hashlib.sha256(json.dumps([tables, rules], sort_keys=True).encode()).hexdigest()


def solve(task: Task) -> Figures:
    """Runs on a worker, which needs nothing but the task."""
    result = clear(task.case, effort(task.limits.model_copy(update={"workers": 1})))
    step, actual = task.case.mtu_seconds, task.actual
    by_mtu = actual.groupby([*VALUES.keys, actual["start"] // step * step], as_index=True)["value_eur_per_mwh"].mean()
    reserved = result.reservations.set_index([*VALUES.keys, "start"])["reserved_mw"]
    realised = (
        float(reserved.to_numpy() @ by_mtu.reindex(reserved.index).to_numpy()) * step / HOUR if len(reserved) else 0.0
    )
    return result.summary.stored() | {"realised_eur": realised}


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops the work, and reports it once


@contextmanager
def workers(count: int, cluster: str | None) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many tasks it can run at once."""
    if cluster is None:
        pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _ignore_interrupts)
        try:
            yield pool, count
        finally:
            pool.shutdown(cancel_futures=True)
        return
    try:
        from distributed import Client
    except ImportError:
        raise MbcaError('--cluster needs dask.distributed. Install it with `pip install ".[cluster]"`.') from None
    try:
        client = Client(cluster, timeout=15)
    except (OSError, ValueError) as error:
        raise MbcaError(f"the cluster at {cluster} cannot be reached: {error}") from None
    with client:
        if not (threads := sum(client.nthreads().values())):
            raise MbcaError(f"the cluster at {cluster} has no workers.")
        yield client.get_executor(pure=False), threads


def cleared(
    days: Iterable[tuple[date, dict[str, Task]]], study: KeptClearings, executor: Executor, width: int
) -> Iterator[tuple[date, dict[str, Figures]]]:
    """Each day's figures by name, in order. Only a few days are in hand at once, so memory stays flat."""
    waiting: deque[tuple[date, dict[str, str], dict[str, Figures | Future[Figures]]]] = deque()

    def finish() -> tuple[date, dict[str, Figures]]:
        day, keys, answers = waiting.popleft()
        done = {}
        for key, answer in answers.items():
            done[key] = answer.result() if isinstance(answer, Future) else answer
            # One that hit the time limit is tried again next time.
            if isinstance(answer, Future) and done[key]["status"] == Status.OPTIMAL:
                study.put(key, done[key])
        return day, {name: done[key] for name, key in keys.items()}

    for day, tasks in days:
        keys = {name: task.key() for name, task in tasks.items()}
        distinct = {key: tasks[name] for name, key in keys.items()}
        waiting.append(
            (day, keys, {key: study.get(key) or executor.submit(solve, task) for key, task in distinct.items()})
        )
        while len(waiting) > 1 + width // 2:
            yield finish()
    while waiting:
        yield finish()
