"""Neighbouring MTUs solved together, where they disagree about a block.

Once each MTU is solved alone, the gap lies in the few that would like other blocks than the best solution has. Joining
those with the other MTUs of these blocks makes small programs, which are independent and share the cores. A group's
cost is the sum of its MTUs' shares, so its bound can take the place of theirs.
"""

from dataclasses import dataclass, replace

import numpy as np

from mbca.auction.search.decomposition import Decomposition
from mbca.auction.search.narrowing import EXCESS_MARGIN, Relaxation, solve_reduced
from mbca.auction.search.state import SearchState, raise_if_out_of_time, values_of
from mbca.market.days import Flags, Floats
from mbca.solver import Program, Rows, Solver

_LONGEST_JOINING_BLOCK_H = 8
_GROUP_SHARE_OF_GAP = 0.05  # how much of the allowed gap a group may leave open
_MOST_NODES = 30

Group = frozenset[int]
"""Some MTUs."""


@dataclass(frozen=True, eq=False)
class SolvedGroup:
    mtus: Group
    lift_eur: float  # by how much its bound exceeds the sum of its MTUs' own
    blocks: Floats | None  # values of the day to try next, if the group found a cheaper choice


class Groups:
    """The groups so far. It needs a best solution, and every MTU solved alone."""

    def __init__(self, state: SearchState, day: Decomposition) -> None:
        self._state = state
        self._day = day
        self._lifts_eur: dict[Group, float] = {}  # no two of these groups share an MTU
        self._has_column = np.zeros((len(day.parts), state.formulation.column_count), dtype=bool)  # [mtu, column]
        for part in day.parts:
            self._has_column[part.mtu, part.columns] = True

    def solve(self, share_of_gap: float) -> list[SolvedGroup]:
        """Grow the groups around the MTUs with this share of the gap, and solve the new ones. It changes nothing."""
        groups = _joined([*self._lifts_eur, *self._disputes(share_of_gap)])
        largest_first = sorted((group for group in groups if group not in self._lifts_eur), key=len, reverse=True)
        self._state.effort.progress(f"Narrowing the gap, in {sum(map(len, groups))} of {len(self._day.parts)} MTUs")
        return self._state.effort.each(self._solve, largest_first)

    def learn(self, solved: list[SolvedGroup]) -> None:
        """Prove the groups' bounds, and try their blocks."""
        for group in solved:
            swallowed = [earlier for earlier in self._lifts_eur if earlier <= group.mtus]
            earlier_lift_eur = sum(self._lifts_eur.pop(earlier) for earlier in swallowed)
            self._lifts_eur[group.mtus] = max(group.lift_eur, earlier_lift_eur)
        self._state.prove(self._day.bound_eur + sum(self._lifts_eur.values()))
        for group in solved:
            if group.blocks is not None and not self._state.is_done:
                # A block that reaches outside stays as it is, since the group has seen only a part of it.
                reaches_outside = np.delete(self._has_column, sorted(group.mtus), axis=0).any(axis=0)
                self._day.complete(np.where(reaches_outside, self._state.best_values, group.blocks))

    def _disputes(self, share_of_gap: float) -> list[Group]:
        """For each of the MTUs with the largest gaps, the MTUs of the blocks that it would like to change."""
        gap_eur = self._day.gap_by_mtu()
        worst_first = np.argsort(-gap_eur, kind="stable")
        count = 1 + int(np.searchsorted(np.cumsum(gap_eur[worst_first]), share_of_gap * gap_eur.sum()))
        disputes = []
        for mtu in np.intersect1d(worst_first[:count], list(self._day.alone)).astype(int).tolist():
            part = self._day.parts[mtu]
            differs = values_of(self._day.alone[mtu]) != self._state.best_values[part.columns]
            spans = self._has_column[:, part.columns[part.is_block & differs]]
            is_short = spans.sum(axis=0) * self._state.formulation.auction.hours <= _LONGEST_JOINING_BLOCK_H
            if is_short.any():
                disputes.append(frozenset(np.flatnonzero(spans[:, is_short].any(axis=1)).tolist()))
        return disputes

    def _solve(self, group: Group) -> SolvedGroup:
        state = self._state
        day = self._day
        mtus = sorted(group)
        is_inside = np.asarray(self._has_column[mtus].any(axis=0))
        program = self._program(mtus, is_inside)

        # The group need not prove more than would end the search, and cannot prove more than the best solution costs.
        bound_apart_eur = float(day.bound_by_mtu[mtus].sum())
        enough_eur = bound_apart_eur + state.target_eur - day.bound_eur + EXCESS_MARGIN
        ceiling_eur = min(enough_eur, float(program.cost @ state.best_values[is_inside]))
        solver = Solver(program.relaxed())
        relaxation = Relaxation.of(solver, solver.solve(state.effort.seconds_left()))
        outcome = solve_reduced(
            relaxation.narrowed(program, ceiling_eur - relaxation.objective + EXCESS_MARGIN),
            state.effort.seconds_left(),
            absolute_gap=_GROUP_SHARE_OF_GAP * day.allowed_gap_eur,
            enough=ceiling_eur,
            cutoff=ceiling_eur,
            nodes=_MOST_NODES,
            heuristics=False,
            light=True,
        )
        raise_if_out_of_time(outcome)
        lift_eur = max(0, min(outcome.bound, ceiling_eur) - bound_apart_eur)
        if outcome.values is None or outcome.objective >= ceiling_eur:
            return SolvedGroup(group, lift_eur, blocks=None)
        blocks = state.best_values.copy()
        blocks[is_inside] = np.rint(outcome.values)
        return SolvedGroup(group, lift_eur, blocks)

    def _program(self, mtus: list[int], is_inside: Flags) -> Program:
        """The MTUs' parts with one copy of each block. Only on/off variables are whole, which is far quicker."""
        day = self._day
        cost = np.zeros(len(is_inside))
        for mtu in mtus:
            cost[day.parts[mtu].columns] += day.parts[mtu].program.cost
        rows = Rows.stacked([day.program.rows, *(day.parts[mtu].gained_limits() for mtu in mtus)])
        entries_outside = np.bincount(rows.row, weights=~is_inside[rows.column], minlength=len(rows))
        own_rows = rows.select(entries_outside == 0).numbered_within(np.flatnonzero(is_inside))
        whole_day = replace(day.program, cost=cost, integer=self._state.formulation.is_on_off)
        return whole_day.on_columns(is_inside, own_rows)


def _joined(groups: list[Group]) -> list[Group]:
    """Groups that share an MTU become one."""
    apart: list[Group] = []
    for group in groups:
        overlapping = [other for other in apart if other & group]
        apart = [other for other in apart if not other & group]
        apart.append(group.union(*overlapping))
    return apart
