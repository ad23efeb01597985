"""Gomory's cuts: rows that every whole solution keeps, and that the relaxation's optimum breaks.

They lift the relaxation most of the way to the least cost. Its duals then share the blocks' costs far better, and its
values point to better blocks. Each cut is made from one MTU's rows, so that the day still falls apart into MTUs.

Any sum of multiples of rows gives a valid cut. The basis only suggests good multiples, so no error in them can make a
bound wrong.
"""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from mbca.auction.capacity import TOLERANCE_MW
from mbca.auction.model import Formulation
from mbca.auction.search.splitting import mtu_of_rows
from mbca.market.days import Flags, Floats, Ints
from mbca.solver import Basis, Program, Rows

_LEAST_FRACTION = 0.01  # nearer to a whole number, a cut's coefficients grow too large to trust
_LEAST_VIOLATION = 1e-4
_LEAST_COEFFICIENT = 1e-5  # of a cut whose largest is 1
_LARGEST_MULTIPLE = 1e4
_DECIMALS = 7
_MOST_ENTRIES = 1000  # longer cuts slow the solves more than they help
_MOST_TIGHT_ROWS = 500  # the arithmetic is dense


def gomory_cuts(formulation: Formulation, program: Program, values: Floats, basis: Basis, mtus: Ints) -> Rows:
    """In some MTUs, for the optimum of the day's relaxation. Every variable must be whole, and not negative."""
    tight_rows = program.rows.select(basis.is_tight)
    mtu_of_row = mtu_of_rows(formulation, tight_rows)
    found = []
    with on_one_thread():
        for mtu in np.intersect1d(mtus, formulation.mtu[_fraction(values) > _LEAST_FRACTION]):
            rows = tight_rows.select(mtu_of_row == mtu)
            if 0 < len(rows) <= _MOST_TIGHT_ROWS:
                corner = _Corner.of(formulation, program, rows, values, basis)
                found.append(_as_rows(corner, _best_cuts(corner, _equations(corner))))
    return Rows.stacked(found)


def on_one_thread() -> AbstractContextManager[object]:
    """On matrices this small, further threads only spin, and take cores from other solves."""
    limited: AbstractContextManager[object] = _thread_pools().limit(limits=1, user_api="blas")
    return limited


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _fraction(values: Floats) -> Floats:
    """How far from a whole number."""
    return np.asarray(np.abs(values - np.rint(values)))


@dataclass(frozen=True, eq=False)
class _Corner:
    """One MTU's tight rows as equations, in which each row's activity is one more variable.

    The arrays by variable have the columns first, and then the activities. Each variable is measured from the bound
    that it is nearer to, so that its `distance` is never negative.
    """

    columns: Ints
    matrix: Floats  # [row, column]
    upper: Floats  # [column]
    is_block: Flags  # [column]
    is_basic: Flags  # [column]
    values: Floats  # [variable]
    bound: Floats  # [variable]
    sign: Floats  # [variable]: 1 from a lower bound, -1 from an upper one, and 0 if the two are equal
    is_whole: Flags  # [variable]

    @staticmethod
    def of(formulation: Formulation, program: Program, rows: Rows, day_values: Floats, basis: Basis) -> "_Corner":
        columns = np.unique(rows.column)
        matrix = rows.dense(columns)
        values = np.concatenate([day_values[columns], matrix @ day_values[columns]])
        lower = np.concatenate([program.lower[columns], rows.lower])
        upper = np.concatenate([program.upper[columns], rows.upper])
        is_near_upper = upper - values < values - lower
        bound = np.where(is_near_upper, upper, lower)
        is_whole = np.concatenate([np.ones(len(columns), dtype=bool), (matrix == np.rint(matrix)).all(axis=1)])
        return _Corner(
            columns=columns,
            matrix=matrix,
            upper=program.upper[columns],
            is_block=formulation.is_block[columns],
            is_basic=basis.is_basic[columns],
            values=values,
            bound=bound,
            sign=np.where(is_near_upper, -1.0, 1.0) * (lower < upper),
            is_whole=is_whole & (bound == np.rint(bound)),
        )

    @property
    def distance(self) -> Floats:
        return np.asarray((self.values - self.bound) * self.sign)


def _equations(corner: _Corner) -> Floats:
    """As [equation, variable], sums of the rows that each decide one fractional variable. Each adds up to 0."""
    deciding = _square_basis(corner)
    is_fractional = _fraction(corner.values[deciding]) > _LEAST_FRACTION
    try:
        multiples = np.linalg.inv(corner.matrix[:, deciding])[is_fractional]
    except np.linalg.LinAlgError:  # not square, or rounding has passed a dependent block as an independent one
        return np.zeros((0, len(corner.values)))
    multiples[np.abs(multiples) < 1e-9] = 0
    return np.hstack([multiples @ corner.matrix, -multiples])


def _square_basis(corner: _Corner) -> Ints:
    """The MTU's own basic variables, and as many basic blocks as its rows decide. Other MTUs decide the rest."""
    own = np.flatnonzero(corner.is_basic & ~corner.is_block)
    lacking = len(corner.matrix) - len(own)
    if lacking <= 0:
        return own
    blocks = np.flatnonzero(corner.is_basic & corner.is_block)
    blocks = blocks[np.argsort(-_fraction(corner.values[blocks]).round(_DECIMALS), kind="stable")]
    undecided = np.linalg.qr(corner.matrix[:, own], mode="complete").Q[:, len(own) :]
    left = undecided.T @ corner.matrix[:, blocks]
    chosen = []
    for place, block in enumerate(blocks):
        length = np.linalg.norm(left[:, place])
        if length > 1e-7:
            chosen.append(block)
            direction = left[:, place] / length
            left -= np.outer(direction, direction @ left)
    return np.concatenate([own, np.array(chosen, dtype=np.int64)])


def _best_cuts(corner: _Corner, equations: Floats) -> Floats:
    """As [cut, variable], with `cut @ distance >= 1`. Each equation is also tried in units of its main fraction."""
    weight = np.abs(equations) * _fraction(corner.values) * corner.is_whole
    unit = np.abs(np.take_along_axis(equations, weight.argmax(axis=1)[:, None], axis=1))
    plain = _mixed_integer_cuts(corner, equations)
    scaled = _mixed_integer_cuts(corner, equations / np.maximum(unit, 1e-6))
    is_scaled_deeper = _depth(corner, scaled) > _depth(corner, plain) + 1e-9
    cuts = np.where(is_scaled_deeper[:, None], scaled, plain)
    return np.asarray(cuts[_depth(corner, cuts) > 0])


def _mixed_integer_cuts(corner: _Corner, equations: Floats) -> Floats:
    """The whole terms of an equation cannot make up its fraction, so the others must. Zeros where there is no cut."""
    terms = equations * corner.sign
    fraction = (-equations @ corner.bound)[:, None] % 1
    is_safe = (_fraction(fraction) > _LEAST_FRACTION) & (np.abs(equations).max(axis=1)[:, None] < _LARGEST_MULTIPLE)
    fraction = np.where(is_safe, fraction, 0.5)
    remainder = terms - np.floor(terms)
    if_whole = np.minimum(remainder / fraction, (1 - remainder) / (1 - fraction))
    if_not = np.maximum(terms / fraction, -terms / (1 - fraction))
    return np.asarray(np.where(corner.is_whole, if_whole, if_not) * is_safe)


def _depth(corner: _Corner, cuts: Floats) -> Floats:
    """How far the relaxation's optimum lies beyond each cut."""
    length = np.linalg.norm(cuts, axis=1)
    return np.asarray(np.where(length > 0, (1 - cuts @ corner.distance) / np.maximum(length, 1e-9), 0))


def _as_rows(corner: _Corner, cuts: Floats) -> Rows:
    """In the program's own variables. They give way by all that rounding and the limits' tolerance can amount to."""
    count = len(corner.columns)
    signed = cuts * corner.sign
    exact = signed[:, :count] + signed[:, count:] @ corner.matrix
    least = 1 + signed @ corner.bound - 2 * TOLERANCE_MW * (1 + cuts @ ~corner.is_whole)

    largest = np.maximum(np.abs(exact).max(axis=1), _LEAST_COEFFICIENT)
    exact /= largest[:, None]
    is_kept = (np.abs(exact) >= _LEAST_COEFFICIENT) & (corner.upper > 0)
    coefficients = (exact * is_kept).round(_DECIMALS)
    least = least / largest - np.maximum(0, exact - coefficients) @ corner.upper
    least = least.round(_DECIMALS) - 10.0**-_DECIMALS

    is_broken = coefficients @ corner.values[:count] < least - _LEAST_VIOLATION
    is_short = is_kept.sum(axis=1) <= _MOST_ENTRIES
    is_of_mtu = (is_kept & ~corner.is_block).any(axis=1)
    # Equal cuts have equal sums, with any weights.
    _, firsts = np.unique((coefficients @ np.sin(np.arange(count))).round(5), return_index=True)
    chosen = np.intersect1d(firsts, np.flatnonzero(is_broken & is_short & is_of_mtu))
    return Rows.at_most(-coefficients[chosen], corner.columns, -least[chosen])
