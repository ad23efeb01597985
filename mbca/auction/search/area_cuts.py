"""Cuts that say that an area cannot cover its demand with a fraction of an indivisible bid.

An *area* is some zones that hang together. If it needs 120 MW and its bids are of 50 MW, it either takes three, or gets
20 MW from somewhere else. Each cut is the sum of an area's demand rows, rounded in units of such a bid. All of it is
arithmetic on whole numbers, so it is exact.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from mbca.auction.model import Formulation
from mbca.auction.search.cuts import on_one_thread
from mbca.market.days import Floats, Ints
from mbca.solver import Program, Rows

_MOST_AREAS = 1000
_MOST_UNITS = 4
_CUTS_PER_MARKET = 3
_LEAST_DEPTH = 0.01
_NOISE = 1e-6


@dataclass(frozen=True, eq=False)
class _Market:
    """The demand rows of one MTU and direction."""

    columns: Ints
    matrix: Floats  # [zone, column]
    demand_mw: Floats  # [zone]


class AreaCuts:
    def __init__(self, formulation: Formulation, program: Program) -> None:
        auction = formulation.auction
        borders = frozenset(zip(auction.exporter[0].tolist(), auction.importer[0].tolist(), strict=True))
        self._areas = _areas(len(auction.zones), borders)
        self._program = program
        self._markets = [
            _market(formulation.program.rows, zone_rows)
            for zone_rows in formulation.demand_rows.reshape(-1, len(auction.zones))
        ]

    def broken_by(self, values: Floats) -> Rows:
        """The deepest few in each MTU and direction."""
        with on_one_thread():
            return Rows.stacked([cut for market in self._markets for cut in self._in_market(market, values)])

    def _in_market(self, market: _Market, day_values: Floats) -> list[Rows]:
        values = day_values[market.columns]
        mw_per_unit = market.matrix.max(axis=0)
        fraction = np.abs(values - np.rint(values)) * (mw_per_unit > 1)
        most_split_first = np.argsort(-fraction.round(6), kind="stable")[: np.count_nonzero(fraction > _NOISE)]
        units_mw = np.unique(mw_per_unit[most_split_first[:_MOST_UNITS]])
        if len(units_mw) == 0:
            return []

        # Each variable is measured from the bound that it is nearer to.
        lower = self._program.lower[market.columns]
        upper = self._program.upper[market.columns]
        sign = np.where(upper - values < values - lower, -1, 1) * (lower < upper)
        bound = np.where(sign < 0, upper, lower)
        distance = (values - bound) * sign
        terms = market.matrix * sign  # [zone, column]
        needed_mw = self._areas @ (market.demand_mw - market.matrix @ bound)  # [area]

        # Only the variables off their bounds decide how far a cut is broken.
        is_off = distance > _NOISE
        units = units_mw[:, None, None]
        coefficients, least = _rounded(self._areas @ terms[:, is_off], needed_mw[:, None], units)
        length = np.linalg.norm(coefficients, axis=2) + 1
        depth = ((least[..., 0] - coefficients @ distance[is_off]) / length).round(6)  # [unit, area]

        cuts = []
        for area in np.argsort(-depth.max(axis=0), kind="stable")[:_CUTS_PER_MARKET]:
            if depth[:, area].max() >= _LEAST_DEPTH:
                unit_mw = units_mw[depth[:, area].argmax()]
                coefficients, least = _rounded(self._areas[area] @ terms, needed_mw[[area]], unit_mw)
                signed = coefficients * sign
                cuts.append(Rows.at_most(-signed[None, :], market.columns, -(least + signed @ bound)))
        return cuts


def _rounded(terms: Floats, needed_mw: Floats, unit_mw: Floats) -> tuple[Floats, Floats]:
    """Mixed-integer rounding of `terms @ distance >= needed_mw`: the new terms, and what they must add up to."""
    odd_mw = needed_mw % unit_mw
    whole_units, rest_mw = np.divmod(terms, unit_mw)
    return odd_mw * whole_units + np.minimum(rest_mw, odd_mw), odd_mw * np.ceil(needed_mw / unit_mw)


def _market(rows: Rows, zone_rows: Ints) -> _Market:
    own = rows.span(zone_rows[0], zone_rows[-1] + 1)
    columns = np.unique(own.column)
    return _Market(columns, own.dense(columns), own.lower)


@cache
def _areas(zone_count: int, borders: frozenset[tuple[int, int]]) -> Floats:
    """As [area, zone], 1 for a member. All zones together, and then the smallest areas."""
    either_way = borders | {(second, first) for first, second in borders}
    areas = [frozenset(range(zone_count))]
    of_one_size = {frozenset([zone]) for zone in range(zone_count)}
    while of_one_size and len(areas) < _MOST_AREAS:
        areas += sorted(of_one_size - {areas[0]}, key=sorted)
        of_one_size = {
            area | {outside}
            for area in of_one_size
            for inside, outside in either_way
            if inside in area and outside not in area
        }
    return np.array([[zone in area for zone in range(zone_count)] for area in areas[:_MOST_AREAS]], dtype=float)
