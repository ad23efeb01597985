"""One MTU's auction on its own. Only blocks and links tie MTUs together, so each part has its own copy of them."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mbca.auction.model import Formulation
from mbca.auction.search.effort import Effort
from mbca.auction.search.limits import keeps_limits, nearly_full_limits
from mbca.auction.search.narrowing import EXCESS_MARGIN, Relaxation, solve_reduced
from mbca.auction.search.state import raise_if_out_of_time, values_of
from mbca.market.days import Floats, Ints
from mbca.solver import Program, Rows, SolveOutcome, Solver, Stop

# Whole MW seldom cost an MTU more than this over its relaxation, so dearer variables are left out at first.
_USUAL_EXCESS_EUR_PER_H = 12
_HASTY_EXCESS_EUR_PER_H = 3
_MOST_NARROWED_SOLVES = 4
_MOST_NODES = 50  # so that no MTU can hold up the day


class _Work(NamedTuple):
    absolute_gap: float
    nodes: int | None
    start: Floats | None  # it is passed over if it breaks a row
    first_excess: float  # what may cost more than this over the relaxation is left out at first
    hasty: bool = False


class Part:
    """The program of one MTU, with its columns numbered from 0. It gains limits as they are found to matter."""

    def __init__(self, formulation: Formulation, mtu: int, columns: Ints, program: Program) -> None:
        self.mtu = mtu
        self.columns = columns  # its variables' places in the day's program, ascending
        self.program = program
        self.is_block = formulation.is_block[columns]
        self._formulation = formulation
        self._given_row_count = len(program.rows)
        self._least_scarce_values: Floats | None = None

    def solve_for_scarcity(self, effort: Effort, absolute_gap: float, nodes: int | None) -> SolveOutcome:
        """Free to take any of its blocks, and starting from the solution of the last such solve."""
        # These solves are dear, so the relaxation finds the limits that matter beforehand.
        while True:
            relaxed = values_of(Solver(self.program.relaxed()).solve(effort.seconds_left()))
            if self._keeps_limits_or_gains_them(relaxed):
                break
        work = _Work(absolute_gap, nodes, self._least_scarce_values, first_excess=np.inf)
        outcome = self._solve(effort, lambda: self.program, work)
        if outcome.values is not None:
            self._least_scarce_values = outcome.values
        return outcome

    def solve_alone(self, effort: Effort, absolute_gap: float, start: Floats | None) -> SolveOutcome:
        """Free to take any of its blocks at its share of their cost. `start` holds values of the whole day."""
        own_start = None if start is None else start[self.columns]
        work = _Work(absolute_gap, _MOST_NODES, own_start, _USUAL_EXCESS_EUR_PER_H * self._formulation.auction.hours)
        return self._solve(effort, lambda: self.program, work)

    def solve_with(
        self,
        effort: Effort,
        absolute_gap: float,
        blocks: Floats,
        start: Floats | None = None,
        room: Floats | None = None,
    ) -> SolveOutcome:
        """With the blocks and runs that these values of the day have. Its bound is for that choice alone.

        In case they are too few, it may add a block that can harm no other MTU, at the block's whole cost.

        `start` holds values of this part. Without one, it first solves within the reservations of `room`, which are
        values of the day. In scarcity few others will do, and the solver would seldom find them.
        """
        chosen = blocks[self.columns]
        cannot_add = (self._formulation.is_link | self._formulation.is_capped_block)[self.columns]
        whole_cost = np.where(self.is_block, self._formulation.program.cost[self.columns], self.program.cost)

        def program() -> Program:
            lower = np.where(self.is_block, chosen, self.program.lower)
            upper = np.where(cannot_add, chosen, self.program.upper)
            return replace(self.program, cost=whole_cost, lower=lower, upper=upper)

        excess_eur = _HASTY_EXCESS_EUR_PER_H * self._formulation.auction.hours
        work = _Work(absolute_gap, _MOST_NODES, start, excess_eur, hasty=True)
        if start is None and room is not None:
            work = work._replace(start=_solve_cheapest_first(self._within(room, program()), effort, work).values)
        outcome = self._solve(effort, program, work)
        if outcome.values is None:
            return outcome
        share_eur = float(self.program.cost @ outcome.values)
        return replace(outcome, objective=share_eur, bound=share_eur - (outcome.objective - outcome.bound))

    def _within(self, room: Floats, program: Program) -> Program:
        """With no more reserved on any crossing than in these values of the day, so that no CNEC can bind."""
        formulation = self._formulation
        reserving = np.concatenate([formulation.base[self.mtu], formulation.raised[self.mtu]])
        upper = program.upper.copy()
        upper[np.searchsorted(self.columns, reserving)] = room[reserving]
        return replace(program, upper=upper)

    def _solve(self, effort: Effort, program: Callable[[], Program], work: _Work) -> SolveOutcome:
        """A whole solution that keeps every limit, if one is found. `program` is called anew as limits are added."""
        while True:
            outcome = _solve_cheapest_first(program(), effort, work)
            raise_if_out_of_time(outcome)
            if outcome.values is None:
                return outcome
            values = np.rint(outcome.values)
            if self._keeps_limits_or_gains_them(values):
                return replace(outcome, values=values)

    def _keeps_limits_or_gains_them(self, values: Floats) -> bool:
        day_values = np.zeros(self._formulation.column_count)
        day_values[self.columns] = values
        if keeps_limits(self._formulation, day_values, [self.mtu]):
            return True
        limits = nearly_full_limits(self._formulation, day_values, [self.mtu])
        self.program = self.program.with_rows(limits.numbered_within(self.columns))
        return False

    def relaxed_bound(self, effort: Effort) -> float:
        """What the MTU costs at least, even if no variable need be whole."""
        outcome = Solver(self.program.relaxed()).solve(effort.seconds_left())
        raise_if_out_of_time(outcome)
        return outcome.bound

    def cost_at(self, day_values: Floats) -> float:
        """This MTU's share of what the day's values cost."""
        return float(self.program.cost @ day_values[self.columns])

    def gained_limits(self) -> Rows:
        """The limits that its solves have added, as rows of the day's program."""
        rows = self.program.rows
        gained = rows.select(np.arange(len(rows)) >= self._given_row_count)
        return replace(gained, column=self.columns[gained.column])

    def costs_at_least(self, bound_eur: float) -> Rows:
        """A bound on this MTU's share of the cost, as a row of the day's program. It gives way by a tolerance."""
        return Rows.at_most(-self.program.cost[None, :], self.columns, np.array([1e-6 - bound_eur]))


def stitched(formulation: Formulation, parts: list[Part], outcomes: list[SolveOutcome]) -> Floats:
    """The day's values from a solution of each part, with each block at the most that any MTU takes of it."""
    values = np.zeros(formulation.column_count)
    for part, outcome in zip(parts, outcomes, strict=True):
        values[part.columns] = np.maximum(values[part.columns], values_of(outcome))
    return formulation.with_beginnings(values)


def _solve_cheapest_first(program: Program, effort: Effort, work: _Work) -> SolveOutcome:
    """Solve among the variables that the relaxation finds cheap, and widen until the rest provably cannot help."""
    solver = Solver(program.relaxed())
    outcome = solver.solve(effort.seconds_left())
    if outcome.stop is not Stop.SOLVED or _is_whole(values_of(outcome)):
        return outcome
    relaxation = Relaxation.of(solver, outcome)

    excess = work.first_excess
    start = None if work.start is None else np.rint(work.start)
    if start is not None and not program.allows(start):
        start = None
    for earlier_solves in range(_MOST_NARROWED_SOLVES):
        narrowed = relaxation.narrowed(program, excess)
        if start is not None:
            narrowed = narrowed.with_room_for(start)
        outcome = solve_reduced(
            narrowed,
            effort.seconds_left(),
            start=start,
            absolute_gap=work.absolute_gap,
            nodes=work.nodes,
            light=True,
            hasty=work.hasty,
        )
        least_left_out = relaxation.objective + excess  # every solution that was left out costs more
        is_enough = outcome.objective <= least_left_out + work.absolute_gap
        is_too_hard = outcome.stop is Stop.EARLY and outcome.values is not None and outcome.bound < least_left_out
        outcome = replace(outcome, bound=max(relaxation.objective, min(outcome.bound, least_left_out)))
        if outcome.stop is Stop.TIME_LIMIT or is_enough or is_too_hard or excess == np.inf:
            return outcome
        start = outcome.values
        if start is not None:
            # Just wide enough for everything that could beat this solution.
            excess = outcome.objective - relaxation.objective + EXCESS_MARGIN
        elif earlier_solves == 0 and outcome.stop is Stop.INFEASIBLE:
            excess *= 10
        else:
            excess = np.inf
    return outcome


def _is_whole(values: Floats) -> bool:
    return bool(np.abs(values - np.rint(values)).max() < 1e-9)
