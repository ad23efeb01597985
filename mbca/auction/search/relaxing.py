"""The day's relaxation, in which no variable need be whole."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mbca.auction.search.area_cuts import AreaCuts
from mbca.auction.search.cuts import gomory_cuts
from mbca.auction.search.limits import broken_limits, nearly_full_limits
from mbca.auction.search.narrowing import Relaxation
from mbca.auction.search.state import SearchState, raise_if_out_of_time, values_of
from mbca.market.days import Flags, Floats
from mbca.solver import Program, Rows, SolveOutcome, Solver

_NOISE = 1e-6
_MOST_ROUNDS_OF_CUTS = 12
_LEAST_GAIN_OF_GAP = 0.03  # the share of the allowed gap by which a round must lift the bound for another to follow
_LEAST_AREA_GAIN_OF_GAP = 0.1


@dataclass(frozen=True, eq=False)
class RelaxedDay:
    """The day's program with the limits that are known to matter, and its relaxation."""

    program: Program
    relaxation: Relaxation

    @property
    def row_duals(self) -> Floats:
        """A dual for each row of the program. The nearly full limits came after the solve, so theirs are 0."""
        later_row_count = len(self.program.rows) - len(self.relaxation.row_duals)
        return np.pad(self.relaxation.row_duals, (0, later_row_count))


class GrowingRelaxation:
    """The day as a linear program that gains limits and cuts. Every whole solution keeps them, whatever the blocks."""

    def __init__(self, state: SearchState, program: Program) -> None:
        self._state = state
        self.given = program
        self.program = program  # with what it has gained
        self._is_cut = np.zeros(len(program.rows), dtype=bool)
        self._solver = Solver(program.relaxed())
        self._cut_at = np.zeros(len(program.cost))  # each MTU's values when it was last given cuts

    def solve(self) -> RelaxedDay:
        """With no choice of blocks, so that its optimum is a bound."""
        return self._day(self.within(self.program.lower, self.program.upper))

    def solve_with_cuts(self) -> RelaxedDay:
        """The same, after as many rounds of cuts as pay."""
        outcome = self.within(self.program.lower, self.program.upper)
        area_cuts = AreaCuts(self._state.formulation, self.given)

        def cut_by_area(values: Floats) -> SolveOutcome:
            self._add(area_cuts.broken_by(values), are_cuts=True)
            return self._solve_within_limits()

        allowed_gap_eur = self._state.effort.gap * outcome.objective
        outcome = self._cut_in_rounds(outcome, cut_by_area, _LEAST_AREA_GAIN_OF_GAP * allowed_gap_eur)
        outcome = self._cut_in_rounds(outcome, self.cut_off, _LEAST_GAIN_OF_GAP * allowed_gap_eur)
        day = self._day(outcome)
        self._is_cut[:] = False  # these are never dropped, so that no later bound is lower
        return day

    def within(self, lower: Floats, upper: Floats) -> SolveOutcome:
        """The optimum within these bounds, which hold until others are given."""
        self._solver.set_bounds(lower, upper)
        return self._solve_within_limits()

    def cut_off(self, values: Floats) -> SolveOutcome:
        """Cut off the latest optimum, which has these values, and solve again."""
        formulation = self._state.formulation
        has_moved = (np.abs(values - self._cut_at) > _NOISE) & ~formulation.is_block
        self._cut_at = values
        basis = self._solver.basis()
        cuts = gomory_cuts(formulation, self.program, values, basis, np.unique(formulation.mtu[has_moved]))
        self._drop(self._is_cut & ~basis.is_tight)
        self._add(cuts, are_cuts=True)
        return self._solve_within_limits()

    def add(self, rows: Rows) -> None:
        """Rows that every whole solution keeps."""
        self._add(rows, are_cuts=False)

    def _cut_in_rounds(
        self, outcome: SolveOutcome, cut: Callable[[Floats], SolveOutcome], least_gain_eur: float
    ) -> SolveOutcome:
        for _ in range(_MOST_ROUNDS_OF_CUTS):
            before_eur = outcome.objective
            outcome = cut(self._proven(outcome))
            if outcome.objective - before_eur <= least_gain_eur:
                break
        return outcome

    def _proven(self, outcome: SolveOutcome) -> Floats:
        """The values of an optimum with no choice of blocks, once the state knows of it."""
        values = values_of(outcome)
        self._state.relaxed_values = values
        self._state.prove(outcome.objective)
        return values

    def _day(self, outcome: SolveOutcome) -> RelaxedDay:
        limits = nearly_full_limits(self._state.formulation, self._proven(outcome))
        return RelaxedDay(self.program.with_rows(limits), Relaxation.of(self._solver, outcome))

    def _solve_within_limits(self) -> SolveOutcome:
        while True:
            outcome = self._solver.solve(self._state.effort.seconds_left())
            raise_if_out_of_time(outcome)
            if outcome.values is None:
                return outcome
            broken = broken_limits(self._state.formulation, outcome.values)
            if len(broken) == 0:
                return outcome
            self._add(broken, are_cuts=False)

    def _add(self, rows: Rows, *, are_cuts: bool) -> None:
        self._solver.add_rows(rows)
        self.program = self.program.with_rows(rows)
        self._is_cut = np.pad(self._is_cut, (0, len(rows)), constant_values=are_cuts)

    def _drop(self, chosen: Flags) -> None:
        self._solver.delete_rows(chosen)
        self.program = replace(self.program, rows=self.program.rows.select(~chosen))
        self._is_cut = self._is_cut[~chosen]
