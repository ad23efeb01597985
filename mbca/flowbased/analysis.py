"""Every question that can be put to a domain, in one place for the commands, the API and the site."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from mbca.flowbased import atcs, capacities, checks, extremes, shadow_prices
from mbca.flowbased.polytope import MarketPoint, Polytope, polytopes
from mbca.market.days import iso
from mbca.market.tables import joined, with_kept_aac
from mbca.market.topology import Topology


@dataclass(frozen=True, eq=False)
class Analysis:
    """A domain, with a method that gives the table of each `mbca domain` command."""

    domain: pd.DataFrame
    topology: Topology
    progress: Callable[[str], None] = lambda _: None

    def polytopes(self) -> Iterator[Polytope]:
        for polytope in polytopes(self.domain, self.topology):
            self.progress(f"Working on {iso(polytope.start)}")
            yield polytope

    def _market_points(self, positions: pd.DataFrame | None) -> Iterator[MarketPoint]:
        if positions is None:
            return ((polytope, None) for polytope in self.polytopes())
        return checks.with_positions(self.polytopes(), positions)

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
            polytope.rows[["start", "cnecName"]].assign(ram_mw=polytope.ram_mw, redundant=extremes.redundant(polytope))
            for polytope in self.polytopes()
        )

    def check(self, threshold: float = checks.SIGNIFICANCE, tolerance_mw: float = 1) -> pd.DataFrame:
        return checks.row_checks(self.domain, threshold, tolerance_mw)

    def test(self, positions: pd.DataFrame, tolerance_mw: float = 0.1) -> pd.DataFrame:
        return checks.position_checks(self.polytopes(), positions, tolerance_mw)

    def atc(self, positions: pd.DataFrame | None = None) -> pd.DataFrame:
        return atcs.atcs(self._market_points(positions))

    def value(self) -> pd.DataFrame:
        return shadow_prices.capacity_values(self.polytopes())

    def spreads(self) -> pd.DataFrame:
        return shadow_prices.spreads_by_cnec(self.polytopes())

    def non_intuitive(self, positions: pd.DataFrame | None = None) -> pd.DataFrame:
        return shadow_prices.non_intuitive_flows(self._market_points(positions))

    def after(self, reservations: pd.DataFrame) -> "Analysis":
        """The domain that these reservations leave for the day-ahead market."""
        domain = capacities.after_reservations(self.domain, reservations, self.topology)
        return Analysis(domain, self.topology, self.progress)

    def check_aac_is_explained(self, reservations: pd.DataFrame) -> None:
        capacities.check_aac_is_explained(self.domain, reservations, self.topology)

    def keeping_unexplained(self, reservations: pd.DataFrame) -> "Analysis":
        """For a view that cannot refuse: an `aac` that nothing explains stays allocated."""
        return self.keeping(1) if capacities.unexplained_aac_mw(self.domain, reservations, self.topology) else self

    def keeping(self, share_of_aac: float | None) -> "Analysis":
        return Analysis(with_kept_aac(self.domain, share_of_aac), self.topology, self.progress)

    def extremes_around(self, reservations: pd.DataFrame) -> pd.DataFrame:
        """The extremes before any balancing capacity is reserved, and after these reservations."""
        before = self.after(reservations.assign(reserved_mw=0)).extremes().drop(columns="status")
        after = self.after(reservations).extremes()
        return before.merge(after.rename(columns={"min_mw": "min_after_mw", "max_mw": "max_after_mw"}))
