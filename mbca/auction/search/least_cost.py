"""The least cost within a given scarcity, found MTU by MTU. docs/performance.md explains the steps."""

from dataclasses import replace

import numpy as np

from mbca.auction.model import SEVERAL_MTUS
from mbca.auction.search.effort import Infeasible, OutOfTime, Progress, values_of
from mbca.auction.search.parts import Part, split, stitched
from mbca.auction.search.programs import NEARLY_FULL, Relaxation, limits_over, relaxed, solve_reduced, with_rows
from mbca.auction.search.whole import solve_whole
from mbca.market.days import Floats
from mbca.solver import Outcome, Program, Rows, Solver, Stop

_GAP_FOR_PARTS = 0.15  # the share of the allowed gap that the parts may leave open, in bound and in cost
_GAP_FOR_MASTER = 0.25
_CHOICE_EXCESS_EUR_PER_H = 30
_CHOICE_NODES = 100
_MOST_ROUNDS = 6
_BLAME_SHARE = 0.6
_RELAXED, _SWITCHES, _WHOLE = range(3)  # how much of an MTU is whole in the master


class LeastCost:
    def __init__(self, progress: Progress, program: Program) -> None:
        self.progress, self.form, self.effort = progress, progress.form, progress.effort
        self.is_block = self.form.mtu == SEVERAL_MTUS
        self.program, self.relaxation = self._relax(program)
        duals = np.pad(self.relaxation.row_duals, (0, len(self.program.rows) - len(self.relaxation.row_duals)))
        self.parts = split(self.form, self.program, duals)
        self.allowed_eur = self.effort.gap * self.relaxation.objective
        self.part_gap = _GAP_FOR_PARTS * self.allowed_eur / len(self.parts)
        self.first_rows = [len(part.program.rows) for part in self.parts]
        self.solved: dict[tuple[int, bytes], Outcome] = {}

    def run(self) -> None:
        progress = self.progress
        alone = self.effort.each(lambda part: part.solve(self.effort, self.part_gap), self.parts)
        for part, outcome in zip(self.parts, alone, strict=True):
            self.solved[part.mtu, self._key(values_of(outcome)[part.is_block])] = outcome
        progress.prove(sum(outcome.bound for outcome in alone))
        if self.program.rows.hold(generous := stitched(self.parts, alone)):
            progress.offer(generous)
        if progress.is_done:
            return
        blocks = self._choose_blocks(alone)
        blame = np.zeros(len(self.parts)) if blocks is None else self._complete(blocks) - [o.bound for o in alone]
        levels = np.full(len(self.parts), _RELAXED)
        for _ in range(_MOST_ROUNDS):
            if progress.is_done or not _raise_levels(levels, blame) or (levels == _WHOLE).mean() > 0.3:
                break
            self.effort.progress(f"Narrowing the gap, with {np.count_nonzero(levels)} of {len(levels)} MTUs together")
            master = self._master(alone, levels)
            if master is not None:
                blame = self._complete(np.rint(master)) - [
                    part.program.cost @ master[part.columns] for part in self.parts
                ]
        if not progress.is_done:
            self.effort.progress("Narrowing the gap, with all MTUs together")
            solve_whole(progress, self._strengthened(alone, progress.cost))

    def _relax(self, program: Program) -> tuple[Program, Relaxation]:
        solver = Solver(relaxed(program))
        while True:
            outcome = solver.solve(self.effort.seconds_left())
            values = values_of(outcome)
            self.progress.prove(outcome.objective)
            if not len(broken := limits_over(self.form, values)):
                self.progress.relaxed = values
                near = limits_over(self.form, values, NEARLY_FULL)
                return with_rows(program, near), Relaxation(outcome.objective, values, *solver.duals())
            solver.add_rows(broken)
            program = with_rows(program, broken)

    @staticmethod
    def _key(blocks: Floats) -> bytes:
        return blocks.astype(np.int64).tobytes()

    def _choose_blocks(self, alone: list[Outcome]) -> Floats | None:
        """A good guess: only blocks are whole, and each stays within what the relaxation and the MTUs took of it."""
        low, high = np.floor(self.relaxation.values + 1e-6), np.ceil(self.relaxation.values - 1e-6)
        for part, outcome in zip(self.parts, alone, strict=True):
            low[part.columns] = np.minimum(low[part.columns], values_of(outcome))
            high[part.columns] = np.maximum(high[part.columns], values_of(outcome))
        excess = np.where(self.is_block, 0, _CHOICE_EXCESS_EUR_PER_H * self.form.auction.hours)
        near = self.relaxation.narrowed(self.program, excess)
        program = replace(
            near, lower=np.minimum(near.lower, low), upper=np.maximum(near.upper, high), integer=self.is_block
        )
        outcome = solve_reduced(
            program,
            self.effort.seconds_left(),
            gap=max(1e-5, _GAP_FOR_MASTER * self.effort.gap),
            nodes=_CHOICE_NODES,
            heuristics=False,
        )
        if outcome.stop is Stop.TIME_LIMIT:
            raise OutOfTime
        return None if outcome.values is None else np.rint(outcome.values)

    def _complete(self, blocks: Floats) -> Floats:
        """Solve every MTU with these blocks, and offer the day. Returns each part's cost."""

        def solve(part: Part) -> Outcome:
            key = part.mtu, self._key(blocks[part.columns][part.is_block])
            if key not in self.solved:
                self.solved[key] = part.solve(self.effort, self.part_gap, blocks)
            return self.solved[key]

        outcomes = self.effort.each(solve, self.parts)
        if all(outcome.values is not None for outcome in outcomes):
            self.progress.offer(stitched(self.parts, outcomes))
        return np.array([outcome.objective for outcome in outcomes])

    def _strengthened(self, alone: list[Outcome], ceiling: float) -> Program:
        """The day's program with what the parts have taught, for solutions that cost at most `ceiling`."""
        rows, bounds = [], np.array([outcome.bound for outcome in alone])
        for part, bound, first in zip(self.parts, bounds, self.first_rows, strict=True):
            rows.append(part.in_day(part.program.rows.select(np.arange(len(part.program.rows)) >= first)))
            rows.append(Rows.at_most(-part.program.cost[None], part.columns, np.array([1e-6 - bound])))
        # Every other MTU costs at least its bound, which leaves only so much for this one.
        own = bounds - [part.program.cost @ self.relaxation.values[part.columns] for part in self.parts]
        excess = ceiling - np.where(self.is_block, self.relaxation.objective, bounds.sum() - own[self.form.mtu])
        return with_rows(self.relaxation.narrowed(self.program, excess + 1e-3), *rows)

    def _master(self, alone: list[Outcome], levels: Floats) -> Floats | None:
        """Prove a bound on the day with only some MTUs whole. Returns its solution, unless the bound is enough."""
        progress, level = self.progress, levels[self.form.mtu]
        target = progress.target
        integer = self.is_block | (level == _WHOLE) | ((level == _SWITCHES) & (self.form.program.upper == 1))
        outcome = solve_reduced(
            replace(self._strengthened(alone, target), integer=integer),
            self.effort.seconds_left(),
            absolute_gap=_GAP_FOR_MASTER * self.allowed_eur,
            enough=target,
            heuristics=False,
        )
        # What was left out costs more than the target.
        progress.prove(min(outcome.bound, target))
        if outcome.stop is Stop.TIME_LIMIT:
            raise OutOfTime
        if outcome.stop is Stop.INFEASIBLE and target == np.inf:
            raise Infeasible
        return None if progress.is_done else outcome.values


def _raise_levels(levels: Floats, blame: Floats) -> bool:
    """Make more of the MTUs whole that account for most of the gap. False if there is none left."""
    share = np.where(levels < _WHOLE, np.clip(blame, 0, 1e9), 0)
    order = np.argsort(-share, kind="stable")
    chosen = order[(np.cumsum(share[order]) - share[order] < _BLAME_SHARE * share.sum()) & (share[order] > 1e-6)]
    levels[chosen] += 1
    return bool(len(chosen))
