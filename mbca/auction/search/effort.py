"""How hard to search, and how far the search has come."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from mbca.auction.allocation import Allocation, each_zone_alone
from mbca.auction.model import Formulation
from mbca.market.days import Floats
from mbca.solver import Outcome, Stop

T = TypeVar("T")
R = TypeVar("R")
EXACT_EUR = 5e-4  # what the solver's tolerances can add up to over a day


class Infeasible(Exception):  # noqa: N818
    """There is no solution with so little scarcity."""


class OutOfTime(Exception):  # noqa: N818
    """The time limit has come. No other decision depends on the clock, so results repeat."""


@dataclass(frozen=True)
class Effort:
    """The caller owns the clock."""

    gap: float = 0
    seconds_left: Callable[[], float] = lambda: np.inf
    progress: Callable[[str], None] = lambda _: None
    keep: Callable[[Allocation], None] = lambda _: None  # told of each allocation found on the way
    workers: int = 1

    def each(self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Side by side, in order. HiGHS lets go of Python's lock while it solves."""
        if self.workers == 1:
            return [work(item) for item in items]
        with ThreadPoolExecutor(self.workers) as pool:
            return list(pool.map(work, items))


def values_of(outcome: Outcome) -> Floats:
    if outcome.stop is Stop.TIME_LIMIT:
        raise OutOfTime
    if outcome.values is None:
        raise Infeasible
    return outcome.values


class Progress:
    """The best solution and bound of the current attempt, and every valid solution of any attempt."""

    def __init__(self, form: Formulation, effort: Effort) -> None:
        self.form, self.effort = form, effort
        self.least_scarcity: tuple[int, int] | None = None
        self.best, self.cost, self.bound = np.zeros(0), np.inf, -np.inf
        self.relaxed: Floats | None = None
        self._kept: list[Allocation] = []

    def begin(self, step: str, least_scarcity: tuple[int, int] | None) -> None:
        self.effort.progress(step)
        self.least_scarcity, self.cost, self.bound = least_scarcity, np.inf, -np.inf

    def keep(self, values: Floats) -> None:
        """`values` keep every rule of the market."""
        self._kept.append(self.form.allocation(values))
        self.effort.keep(self._kept[-1])

    def offer(self, values: Floats) -> None:
        """`values` also have the least scarcity."""
        whole = np.rint(values)
        if (cost := float(self.form.program.cost @ whole)) < self.cost:
            self.best, self.cost = whole, cost
            self.keep(whole)

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    @property
    def target(self) -> float:
        """A bound that would end the search."""
        return self.cost - max(self.effort.gap * self.cost, EXACT_EUR) if self.cost < np.inf else np.inf

    @property
    def is_done(self) -> bool:
        """Whether there is a solution, and it is within the gap."""
        return self.cost < np.inf and self.bound >= self.target

    def allocations(self) -> list[Allocation]:
        """Those found; and the relaxation's exchanges rounded down, with each zone buying the rest."""
        if self.relaxed is None:
            return self._kept
        form = self.form
        exchange = np.floor(self.relaxed[form.exchange] + 1e-9).astype(np.int64)
        raised = np.ceil(self.relaxed[form.raised] - 1e-9).astype(np.int64)
        rounded = each_zone_alone(form.auction, exchange, raised)
        return [*self._kept, rounded] if (rounded.surplus() + form.auction.demand >= 0).all() else self._kept
