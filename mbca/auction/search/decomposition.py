"""The day as separate MTUs: its parts, and what the later steps learn from them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mbca.auction.search.narrowing import EXCESS_MARGIN
from mbca.auction.search.parts import Part, stitched
from mbca.auction.search.relaxing import RelaxedDay
from mbca.auction.search.splitting import least_cost_of_links, parts_by_mtu
from mbca.auction.search.state import NoSolution, SearchState
from mbca.market.days import Floats
from mbca.solver import Program, Rows, SolveOutcome, Stop

_PARTS_SHARE_OF_GAP = 0.2  # how much of the allowed gap the parts together may leave open, in bound and in cost
_ROUGH_SHARE_OF_GAP = 1.2  # most solutions are far nearer to the optimum than is proven


class _Known(NamedTuple):
    """An MTU's outcome for one choice of blocks."""

    outcome: SolveOutcome
    gap_eur: float  # to within which it was solved


class Decomposition:
    """A relaxed day, split into parts. An MTU's bound is its relaxation's, until the MTU is solved alone."""

    def __init__(self, state: SearchState, day: RelaxedDay) -> None:
        self._state = state
        self.program = day.program
        self.relaxation = day.relaxation
        self.parts = parts_by_mtu(state.formulation, day.program, day.row_duals)
        self._links_bound_eur = least_cost_of_links(state.formulation, day.program, self.parts)
        self.allowed_gap_eur = state.effort.gap * day.relaxation.objective
        self._part_gap_eur = _PARTS_SHARE_OF_GAP * self.allowed_gap_eur / len(self.parts)
        self._rough_gap_eur = _ROUGH_SHARE_OF_GAP * self.allowed_gap_eur / len(self.parts)
        self.bound_by_mtu = np.array(state.effort.each(lambda part: part.relaxed_bound(state.effort), self.parts))
        self.is_tried_alone = np.zeros(len(self.parts), dtype=bool)
        self.alone: dict[int, SolveOutcome] = {}  # by MTU, where that found a solution
        # For each MTU, its outcomes by choice of blocks. Most MTUs meet the same choice again and again.
        self._outcomes_by_blocks: list[dict[bytes, _Known]] = [{} for _ in self.parts]

    def solve_alone(self, mtus: list[int]) -> None:
        """Raise these MTUs' bounds by solving each whole, free to take any of its blocks."""
        try:
            self._state.effort.each(self._solve_alone, [self.parts[mtu] for mtu in mtus])
        finally:  # so that the time limit loses none of them
            self._state.prove(self.bound_eur)

    def _solve_alone(self, part: Part) -> None:
        """It changes only what is this MTU's, so that several can run at once."""
        state = self._state
        start = state.best_values if state.has_solution else state.least_scarce_values
        outcome = part.solve_alone(state.effort, self._part_gap_eur, start)
        if outcome.stop is Stop.INFEASIBLE:
            raise NoSolution
        self.bound_by_mtu[part.mtu] = max(self.bound_by_mtu[part.mtu], outcome.bound)
        self.is_tried_alone[part.mtu] = True
        if outcome.values is not None:
            self._outcomes_by_blocks[part.mtu][_blocks_key(part, outcome.values)] = _Known(outcome, self._part_gap_eur)
            self.alone[part.mtu] = outcome

    @property
    def bound_eur(self) -> float:
        """For the whole day."""
        return float(self.bound_by_mtu.sum()) + self._links_bound_eur

    def gap_by_mtu(self) -> Floats:
        """By how many EUR each MTU exceeds its bound in the best solution."""
        return np.asarray(self.cost_by_mtu(self._state.best_values) - self.bound_by_mtu)

    def complete(self, blocks: Floats, *, thoroughly: bool = False) -> Floats:
        """Solve every MTU with the blocks of these values of the day, and offer the result.

        Returns each MTU's cost, which is infinite if the blocks leave it no solution.
        """
        state = self._state
        outcomes = state.effort.each(partial(self.solve_with_blocks, blocks=blocks, thoroughly=thoroughly), self.parts)
        if all(outcome.values is not None for outcome in outcomes):
            state.offer_if_valid(stitched(state.formulation, self.parts, outcomes))
        return np.array([outcome.objective for outcome in outcomes])

    def polish(self) -> None:
        """Solve the MTUs of the best solution more closely than is worth it for a choice that may not last."""
        self.complete(self._state.best_values, thoroughly=True)

    def cost_by_mtu(self, values: Floats) -> Floats:
        return np.array([part.cost_at(values) for part in self.parts])

    def bounds_as_rows(self) -> Rows:
        """For the MTUs whose bounds are well above their relaxations'."""
        lift_by_mtu = self.bound_by_mtu - self.cost_by_mtu(self.relaxation.values)
        lifted = [part for part in self.parts if lift_by_mtu[part.mtu] > self._part_gap_eur]
        return Rows.stacked([part.costs_at_least(self.bound_by_mtu[part.mtu]) for part in lifted])

    def strengthened(self, ceiling_eur: float) -> Program:
        """The day's program with what the parts have taught. It keeps every solution that costs at most the ceiling."""
        rows = []
        for part, bound_eur in zip(self.parts, self.bound_by_mtu, strict=True):
            rows += [part.gained_limits(), part.costs_at_least(bound_eur)]
        excess_eur = ceiling_eur - self._least_cost_by_column() + EXCESS_MARGIN
        return self.relaxation.narrowed(self.program, excess_eur).with_rows(*rows)

    def _least_cost_by_column(self) -> Floats:
        """For each variable, a bound on the day to which its reduced cost may be added.

        That is always true of the relaxation's objective. But the variable of one MTU adds only to that MTU's share of
        the relaxation, so every other MTU can count with its own bound, which is higher.
        """
        formulation = self._state.formulation
        lift_by_mtu = self.bound_by_mtu - self.cost_by_mtu(self.relaxation.values)
        with_one_mtu_relaxed = self.bound_eur - lift_by_mtu
        return np.where(formulation.is_block, self.relaxation.objective, with_one_mtu_relaxed[formulation.mtu])

    def solve_with_blocks(self, part: Part, blocks: Floats, *, thoroughly: bool = False) -> SolveOutcome:
        state = self._state
        gap_eur = self._part_gap_eur if thoroughly else self._rough_gap_eur
        start = None
        key = _blocks_key(part, blocks[part.columns])
        if known := self._outcomes_by_blocks[part.mtu].get(key):
            if known.outcome.values is None or known.gap_eur <= gap_eur:
                return known.outcome
            start = known.outcome.values
        room = state.least_scarce_values
        if room is not None and state.has_solution:
            room = state.best_values
        outcome = part.solve_with(state.effort, gap_eur, blocks, start, room)
        left_eur = min(gap_eur, outcome.objective - outcome.bound)
        self._outcomes_by_blocks[part.mtu][key] = _Known(outcome, left_eur)
        return outcome


def _blocks_key(part: Part, part_values: Floats) -> bytes:
    return part_values[part.is_block].astype(np.int64).tobytes()
