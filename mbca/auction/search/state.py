"""How far the search has come, and the two ways in which an attempt is cut short."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from mbca.auction.allocation import Allocation, each_zone_alone
from mbca.auction.model import Formulation
from mbca.auction.search.effort import Effort
from mbca.market.days import Floats
from mbca.solver import SolveOutcome, Stop

_EXACT_EUR = 5e-4  # what the solver's tolerances can add up to over a day
_ROUNDING_NOISE_MW = 1e-9


class NoSolution(Exception):  # noqa: N818
    """The attempt has no solution, or none that is easily found. A later one will."""


class OutOfTime(Exception):  # noqa: N818
    """The time limit has come. No other decision depends on the clock, so results repeat."""


def raise_if_out_of_time(outcome: SolveOutcome) -> None:
    if outcome.stop is Stop.TIME_LIMIT:
        raise OutOfTime


def values_of(outcome: SolveOutcome) -> Floats:
    """The solution of a solve that the attempt cannot go on without."""
    raise_if_out_of_time(outcome)
    if outcome.values is None:
        raise NoSolution
    return outcome.values


class Scarcity(NamedTuple):
    """The two objectives that come before cost, in one MTU or summed over the MTUs."""

    shortfall_mw: int
    raised_mw: int

    @classmethod
    def of(cls, allocation: Allocation) -> Self:
        rank = allocation.rank()
        return cls(rank.shortfall_mw, rank.raised_mw)

    @classmethod
    def total(cls, by_mtu: Sequence[Self]) -> Self:
        return cls(sum(mtu.shortfall_mw for mtu in by_mtu), sum(mtu.raised_mw for mtu in by_mtu))


NO_SCARCITY = Scarcity(shortfall_mw=0, raised_mw=0)


class SearchState:
    """The best solution and bound of the current attempt, and every valid solution of any attempt.

    An attempt's least cost lies between `bound_eur` and `best_cost_eur`. The steps of the search move the two towards
    each other, with `prove` and `offer`, until it `is_done`.
    """

    def __init__(self, formulation: Formulation, effort: Effort) -> None:
        self.formulation = formulation
        self.effort = effort
        self.least_scarcity: Scarcity | None = None  # what the attempt assumes; None while that is being sought
        self.is_least_proven = True  # whether no solution can have less than that
        self.best_values = np.zeros(0)
        self.best_cost_eur = np.inf
        self.bound_eur = -np.inf
        self.relaxed_values: Floats | None = None  # of the latest relaxation that keeps every limit
        self.least_scarce_values: Floats | None = None  # each MTU's own solution with its least; later, the day's
        self._kept: list[Allocation] = []

    def begin(self, step: str, least_scarcity: Scarcity | None = None) -> None:
        """Announce an attempt. Costs and bounds under another scarcity do not carry over to it."""
        self.effort.progress(step)
        self.least_scarcity = least_scarcity
        self.best_cost_eur = np.inf
        self.bound_eur = -np.inf

    def keep(self, values: Floats) -> None:
        """Remember a solution that keeps every rule of the market, in case time runs out or the solver fails."""
        allocation = self.formulation.allocation(values)
        self._kept.append(allocation)
        self.effort.keep(allocation)

    def offer(self, values: Floats) -> None:
        """Take a valid solution with the attempt's scarcity as the best, if it is the cheapest so far."""
        whole = np.rint(values)
        cost_eur = float(self.formulation.program.cost @ whole)
        if cost_eur < self.best_cost_eur:
            self.best_values = whole
            self.best_cost_eur = cost_eur
            self.keep(whole)

    def offer_if_valid(self, values: Floats) -> None:
        """For MTUs' solutions put together, which can break a regional maximum, a link or the day's scarcity."""
        formulation = self.formulation
        scarcity = Scarcity(round(values[formulation.shortfall].sum()), round(values[formulation.raised].sum()))
        is_too_scarce = self.least_scarcity is not None and scarcity > self.least_scarcity
        if formulation.program.rows.hold(values) and not is_too_scarce:
            self.offer(values)

    def prove(self, bound_eur: float) -> None:
        """Note that no solution of this attempt costs less than `bound_eur`."""
        self.bound_eur = max(self.bound_eur, bound_eur)

    @property
    def has_solution(self) -> bool:
        return self.best_cost_eur < np.inf

    @property
    def target_eur(self) -> float:
        """The bound that would end the search. Infinity while there is no solution."""
        if not self.has_solution:
            return np.inf
        return self.best_cost_eur - max(self.effort.gap * self.best_cost_eur, _EXACT_EUR)

    @property
    def lacking_eur(self) -> float:
        """By how much the bound must still rise, or the best cost fall."""
        return self.target_eur - self.bound_eur

    @property
    def is_done(self) -> bool:
        """Whether there is a solution, and it is proven to be within the gap."""
        return self.has_solution and self.bound_eur >= self.target_eur

    def valid_allocations(self) -> list[Allocation]:
        """What there is to choose from when time runs out."""
        allocations = list(self._kept)
        if self.relaxed_values is not None:
            rounded = _rounded(self.formulation, self.relaxed_values)
            if _exporters_have_enough(rounded):
                allocations.append(rounded)
        return allocations


def _rounded(formulation: Formulation, relaxed_values: Floats) -> Allocation:
    """A relaxation's exchanges rounded down, so that they keep every limit, with each zone buying the rest."""
    exchange = np.floor(relaxed_values[formulation.exchange] + _ROUNDING_NOISE_MW).astype(np.int64)
    raised = np.ceil(relaxed_values[formulation.raised] - _ROUNDING_NOISE_MW).astype(np.int64)
    return each_zone_alone(formulation.auction, exchange, raised)


def _exporters_have_enough(allocation: Allocation) -> bool:
    held_mw = allocation.surplus() + allocation.auction.demand
    return bool((held_mw >= 0).all())
