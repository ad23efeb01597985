"""Many small linear programs over one MTU's domain, solved quickly."""

from dataclasses import replace

import numpy as np

from mbca.flowbased.polytope import Polytope
from mbca.market.days import Flags, Floats
from mbca.solver import Program, Rows, Solver

_TOLERANCE_MW = 1e-6
_BOX_MW = 1e8  # far beyond any grid, so a figure that reaches towards it is unbounded
_UNBOUNDED_FROM_MW = 1e6
_ROWS_AT_ONCE = 30


class Explorer:
    """Maximises one objective after another over a polytope.

    Few rows ever bind, so the program holds only those that an answer has broken. Each solve starts from the last.
    """

    def __init__(self, polytope: Polytope, likely: Flags | None = None, also_balanced: Flags | None = None) -> None:
        """The `likely` rows are held from the start. The hubs of `also_balanced` sum to zero, as a further group."""
        hub_count = len(polytope.hubs)
        self._polytope = polytope
        self._columns = np.arange(hub_count)
        self._box_mw = np.full(hub_count, _BOX_MW)
        self.held = np.zeros(len(polytope.rows), dtype=bool) if likely is None else likely & ~polytope.is_placeholder
        rows = Rows.stacked([self._balances(also_balanced), self._limits(self.held)])
        none_whole = np.zeros(hub_count, dtype=bool)
        self._solver = Solver(Program(np.zeros(hub_count), -self._box_mw, self._box_mw, none_whole, rows))
        self._solver.prefer_warm_starts()

    def _balances(self, also_balanced: Flags | None) -> Rows:
        groups = self._polytope.balances
        if also_balanced is not None:
            groups = np.vstack([groups, also_balanced])
        at_most_zero = Rows.at_most(groups, self._columns, np.zeros(len(groups)))
        return replace(at_most_zero, lower=at_most_zero.upper)

    def _limits(self, which: Flags) -> Rows:
        return Rows.at_most(self._polytope.ptdf[which], self._columns, self._polytope.ram_mw[which])

    def hold_at_zero(self, hubs: Flags) -> None:
        """Fix these hubs' net positions at zero, and free all others."""
        self._solver.set_bounds(np.where(hubs, 0, -self._box_mw), np.where(hubs, 0, self._box_mw))

    def least(self, objective: Floats) -> float:
        return -self.most(-objective)

    def most(self, objective: Floats) -> float:
        """The greatest `objective @ net positions`: infinite if there is no bound, and NaN if the region is empty."""
        polytope = self._polytope
        self._solver.set_cost(-objective)
        while (point := self._solver.point()) is not None:
            excess_mw = np.where(self.held | polytope.is_placeholder, 0, polytope.ptdf @ point - polytope.ram_mw)
            if excess_mw.max(initial=0) <= _TOLERANCE_MW:
                most = float(objective @ point)
                # A point on the box's edge with a modest objective only means that other hubs are unbounded.
                return np.inf if most > _UNBOUNDED_FROM_MW * np.abs(objective).max() else most
            self._hold_most_broken(excess_mw)
        return np.nan

    def _hold_most_broken(self, excess_mw: Floats) -> None:
        largest_mw = np.sort(excess_mw)[-_ROWS_AT_ONCE:]
        broken = excess_mw >= max(_TOLERANCE_MW, largest_mw.min())
        self._solver.add_rows(self._limits(broken))
        self.held |= broken
