"""The auction as a linear program, for screening: no MW need be whole, and no bid all or nothing. It sets no prices."""

from dataclasses import dataclass

import numpy as np

from mbca.auction.allocation import Allocation
from mbca.auction.model import formulate
from mbca.auction.problem import Auction
from mbca.auction.search.limits import broken_limits
from mbca.auction.search.scarcity import sum_at_most
from mbca.market.days import Floats, Ints
from mbca.solver import Solver, SolverError

_SCARCITY_MARGIN_MW = 1e-7


@dataclass(frozen=True, eq=False)
class RelaxedResult:
    bid_cost_eur: float
    reserved_mwh: Floats  # [mtu, crossing]
    shortfall_mwh: float
    raised_mwh: float


class RelaxedAuction:
    """It stays in the solver, so that other values of capacity take only a few more steps."""

    def __init__(self, auction: Auction) -> None:
        self._formulation = formulation = formulate(auction)
        self._hours = auction.hours
        self._solver = Solver(formulation.program.relaxed())
        self._bid_cost = formulation.program.cost.copy()
        self._bid_cost[formulation.exchange] = 0
        # Scarcity comes before cost, and does not depend on the values.
        self._shortfall_mw = self._hold_at_least_sum(formulation.shortfall)
        self._raised_mw = self._hold_at_least_sum(formulation.raised.ravel())

    @property
    def shortfall_mwh(self) -> float:
        return round(self._shortfall_mw * self._hours, 3)

    def rounded_allocation(self) -> Allocation:
        """On the auction's own values. It may break any rule by a little, and so is only good for an estimate."""
        formulation = self._formulation
        values = self._minimise(formulation.program.cost)
        accepted_mw = values[formulation.offers.column] * formulation.offers.mw_per_unit
        parts = accepted_mw, values[formulation.exchange], values[formulation.raised]
        return Allocation(formulation.auction, *(np.rint(mw).astype(np.int64) for mw in parts))

    def clear(self, value_eur_per_mwh: Floats) -> RelaxedResult:
        """The values are by MTU and crossing."""
        exchange = self._formulation.exchange
        cost = self._bid_cost.copy()
        cost[exchange] = value_eur_per_mwh[:, None, :] * self._hours
        values = self._minimise(cost)
        return RelaxedResult(
            bid_cost_eur=float(self._bid_cost @ values),
            reserved_mwh=values[exchange].sum(axis=1) * self._hours,
            shortfall_mwh=self.shortfall_mwh,
            raised_mwh=round(self._raised_mw * self._hours, 3),
        )

    def _hold_at_least_sum(self, columns: Ints) -> float:
        least_mw = max(0, float(self._minimise(self._formulation.counting(columns))[columns].sum()))
        self._solver.add_rows(sum_at_most(columns, least_mw + _SCARCITY_MARGIN_MW))
        return least_mw

    def _minimise(self, cost: Floats) -> Floats:
        """Limits are added as solutions break them, and stay for later solves."""
        self._solver.set_cost(cost)
        while True:
            values = self._solver.point()
            if values is None:
                raise SolverError("a linear program that must have a solution has none")
            broken = broken_limits(self._formulation, values)
            if len(broken) == 0:
                return np.asarray(values)
            self._solver.add_rows(broken)
