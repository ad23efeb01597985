"""Every question that can be put to a domain, in one place for the commands, the API and the site."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from mbca.flowbased import capacities, checks, extremes, shadow_prices
from mbca.flowbased.polytope import Polytope, polytopes
from mbca.market.days import Floats, iso
from mbca.market.tables import joined
from mbca.market.topology import Topology


@dataclass(frozen=True, eq=False)
class Analysis:
    domain: pd.DataFrame
    topology: Topology
    progress: Callable[[str], None] = lambda _: None

    def polytopes(self) -> Iterator[Polytope]:
        for polytope in polytopes(self.domain, self.topology):
            self.progress(f"Working on {iso(polytope.start)}")
            yield polytope

    def _points(self, positions: pd.DataFrame | None) -> Iterator[tuple[Polytope, Floats | None]]:
        return (
            ((r, None) for r in self.polytopes())
            if positions is None
            else checks.with_positions(self.polytopes(), positions)
        )

    def extremes(self) -> pd.DataFrame:
        return extremes.net_position_extremes(self.polytopes())

    def flows(self) -> pd.DataFrame:
        return extremes.flow_extremes(self.polytopes())

    def exchanges(self) -> pd.DataFrame:
        return extremes.max_exchanges(self.polytopes())

    def borders(self) -> pd.DataFrame:
        return extremes.max_border_flows(self.polytopes())

    def redundant(self) -> pd.DataFrame:
        return joined(
            r.rows[["start", "cnecName"]].assign(ram_mw=r.ram, redundant=extremes.redundant(r))
            for r in self.polytopes()
        )

    def check(self, threshold: float = checks.SIGNIFICANCE, tolerance_mw: float = 1) -> pd.DataFrame:
        return checks.row_checks(self.domain, threshold, tolerance_mw)

    def test(self, positions: pd.DataFrame, tolerance_mw: float = 0.1) -> pd.DataFrame:
        return checks.position_checks(self.polytopes(), positions, tolerance_mw)

    def atc(self, positions: pd.DataFrame | None = None) -> pd.DataFrame:
        return capacities.atcs(self._points(positions))

    def value(self) -> pd.DataFrame:
        return shadow_prices.capacity_values(self.polytopes())

    def spreads(self) -> pd.DataFrame:
        return shadow_prices.spreads_by_cnec(self.polytopes())

    def non_intuitive(self, positions: pd.DataFrame | None = None) -> pd.DataFrame:
        return shadow_prices.non_intuitive_flows(self._points(positions))

    def after(self, reservations: pd.DataFrame) -> "Analysis":
        return Analysis(
            capacities.after_reservations(self.domain, reservations, self.topology), self.topology, self.progress
        )

    def extremes_around(self, reservations: pd.DataFrame) -> pd.DataFrame:
        """Before any balancing capacity is reserved, and after these reservations."""
        before = self.after(reservations.assign(reserved_mw=0)).extremes().drop(columns="status")
        return before.merge(
            self.after(reservations).extremes().rename(columns={"min_mw": "min_after_mw", "max_mw": "max_after_mw"})
        )
