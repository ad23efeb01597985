"""One MTU's auction on its own. Only blocks tie MTUs together, so each part has its own copy of them."""

from dataclasses import dataclass, replace

import numpy as np

from mbca.auction.model import SEVERAL_MTUS, Formulation
from mbca.auction.search.effort import Effort, OutOfTime
from mbca.auction.search.programs import NEARLY_FULL, Relaxation, limits_over, relaxed, solve_reduced, with_rows
from mbca.market.days import Flags, Floats, Ints
from mbca.solver import Outcome, Program, Rows, Solver, SolverError, Stop

# Whole MW seldom cost an MTU more than this over its relaxation, so dearer variables are left out at first.
_USUAL_EXCESS_EUR_PER_H = 12


@dataclass(eq=False)
class Part:
    form: Formulation
    mtu: int
    columns: Ints  # its variables' places in the day's program
    program: Program  # gains limits as they are found to matter

    @property
    def is_block(self) -> Flags:
        return np.asarray(self.form.mtu[self.columns] == SEVERAL_MTUS)

    def in_day(self, rows: Rows) -> Rows:
        return replace(rows, column=self.columns[rows.column])

    def solve(self, effort: Effort, absolute_gap: float = 0, blocks: Floats | None = None) -> Outcome:
        """With `blocks`, the blocks are fixed at their values there. The solution keeps every limit."""
        day = np.zeros(len(self.form.mtu))
        while True:
            program = self.program
            if blocks is not None:
                lower, upper = (
                    np.where(self.is_block, blocks[self.columns], bound) for bound in (program.lower, program.upper)
                )
                program = replace(program, lower=lower, upper=upper)
            outcome = _solve_narrowed(program, effort, absolute_gap, _USUAL_EXCESS_EUR_PER_H * self.form.auction.hours)
            if outcome.values is None:
                return outcome
            day[self.columns] = np.rint(outcome.values)
            if not len(limits_over(self.form, day, 1, [self.mtu])):
                return replace(outcome, values=day[self.columns])
            rows = limits_over(self.form, day, NEARLY_FULL, [self.mtu])
            self.program = with_rows(self.program, replace(rows, column=np.searchsorted(self.columns, rows.column)))


def _solve_narrowed(program: Program, effort: Effort, absolute_gap: float, excess: float) -> Outcome:
    """Solve among the variables that the relaxation finds cheap, and widen until the rest provably cannot help."""
    solver = Solver(relaxed(program))
    outcome, start = solver.solve(effort.seconds_left()), None
    if outcome.stop is Stop.SOLVED and outcome.values is not None:
        relaxation = Relaxation(outcome.objective, outcome.values, *solver.duals())
        if np.abs(outcome.values - np.rint(outcome.values)).max() < 1e-9:
            return outcome
        for attempt in range(4):
            outcome = solve_reduced(
                relaxation.narrowed(program, excess), effort.seconds_left(), start=start, absolute_gap=absolute_gap
            )
            # Whatever was left out costs at least this.
            outside = relaxation.objective + excess
            if outcome.stop is Stop.TIME_LIMIT or outcome.objective <= outside + absolute_gap:
                outcome = replace(outcome, bound=min(outcome.bound, outside))
                break
            start = outcome.values
            excess = (
                outcome.objective - relaxation.objective + 1e-3
                if start is not None
                else np.inf
                if attempt
                else 10 * excess
            )
    if outcome.stop is Stop.TIME_LIMIT:
        raise OutOfTime
    return outcome


def split(form: Formulation, program: Program, row_duals: Floats) -> list[Part]:
    """The parts, with each block's cost shared out so that their relaxations add up to the day's.

    A block's share in an MTU is what it is worth there at the duals, plus an equal part of the rest of its cost.
    Any sharing gives a valid bound, since the shares add up to the cost; this one gives a good bound at once.
    """
    rows, is_block, count = program.rows, form.mtu == SEVERAL_MTUS, len(form.auction.starts)
    row_mtu = np.full(len(rows), SEVERAL_MTUS)
    np.maximum.at(row_mtu, rows.row, form.mtu[rows.column])
    entry_mtu = row_mtu[rows.row]
    if (~is_block[rows.column] & (form.mtu[rows.column] != entry_mtu)).any():
        raise SolverError("the model ties MTUs together by more than blocks, so the search by MTU would be wrong")
    ties, blocks = is_block[rows.column] & (entry_mtu >= 0), np.flatnonzero(is_block)
    where = entry_mtu[ties], np.searchsorted(blocks, rows.column[ties])
    worth, present = np.zeros((count, len(blocks))), np.zeros((count, len(blocks)), dtype=bool)
    np.add.at(worth, where, row_duals[rows.row[ties]] * rows.coefficient[ties])
    present[where] = True
    shares = worth + present * (program.cost[blocks] - worth.sum(axis=0)) / np.maximum(1, present.sum(axis=0))
    terms = rows.select(row_mtu == SEVERAL_MTUS)  # the blocks' minimum quantities
    parts = []
    for mtu in range(count):
        inside, cost = form.mtu == mtu, program.cost.copy()
        inside[blocks], cost[blocks] = present[mtu], shares[mtu]
        of_blocks = terms.select(np.bincount(terms.row, inside[terms.column], len(terms)) > 0)
        inside[of_blocks.column] = True
        own, columns = Rows.stacked([rows.select(row_mtu == mtu), of_blocks]), np.flatnonzero(inside)
        own = replace(own, column=np.searchsorted(columns, own.column))
        parts.append(
            Part(
                form,
                mtu,
                columns,
                Program(cost[inside], program.lower[inside], program.upper[inside], program.integer[inside], own),
            )
        )
    return parts


def stitched(parts: list[Part], outcomes: list[Outcome]) -> Floats:
    """The day's values, with each block at the most that any MTU takes of it."""
    values = np.zeros(len(parts[0].form.mtu))
    for part, outcome in zip(parts, outcomes, strict=True):
        values[part.columns] = np.maximum(values[part.columns], outcome.values)  # type: ignore[arg-type]
    return values
