"""Cut the day's program into a part for each MTU.

Each block's cost is shared out among its MTUs. A solution of the day is then a solution of every part, and the
parts' costs add up to its cost. So the sum of the parts' bounds is a bound for the day, however the costs are shared.

A link's durations and rests are in no MTU. They form one more part, in which running earns what the MTUs pay for it.
"""

from dataclasses import dataclass, replace

import numpy as np

from mbca.auction.model import SEVERAL_MTUS, Formulation
from mbca.auction.search.parts import Part
from mbca.market.days import Flags, Floats, Ints
from mbca.solver import Program, Rows, Solver, SolverError


@dataclass(frozen=True, eq=False)
class _BlockShares:
    """How the blocks' variables are spread over the MTUs."""

    columns: Ints  # [block]
    is_present: Flags  # [mtu, block]: whether a row of the MTU has the variable
    cost_eur: Floats  # [mtu, block]


def parts_by_mtu(formulation: Formulation, program: Program, row_duals: Floats) -> list[Part]:
    """The parts of a program. `row_duals` decide how the blocks' costs are shared."""
    mtu_of_row = mtu_of_rows(formulation, program.rows)
    _require_only_blocks_tie_mtus(formulation, program.rows, mtu_of_row)
    shares = _block_shares(formulation, program, row_duals, mtu_of_row)
    block_rows = program.rows.select((mtu_of_row == SEVERAL_MTUS) & ~_has_link(formulation, program.rows))
    return [
        _part(formulation, program, mtu, shares, program.rows.select(mtu_of_row == mtu), block_rows)
        for mtu in formulation.mtus
    ]


def least_cost_of_links(formulation: Formulation, program: Program, parts: list[Part]) -> float:
    """A bound on the share of a solution's cost that is in none of the MTUs' parts."""
    if not formulation.is_link.any():
        return 0
    cost = program.cost.copy()
    for part in parts:
        cost[part.columns] -= part.program.cost
    is_own = (mtu_of_rows(formulation, program.rows) == SEVERAL_MTUS) & _has_link(formulation, program.rows)
    rows = program.rows.select(is_own).numbered_within(np.flatnonzero(formulation.is_link))
    return Solver(replace(program, cost=cost).on_columns(formulation.is_link, rows).relaxed()).solve().bound


def _has_link(formulation: Formulation, rows: Rows) -> Flags:
    return np.asarray(np.bincount(rows.row, weights=formulation.is_link[rows.column], minlength=len(rows)) > 0)


def mtu_of_rows(formulation: Formulation, rows: Rows) -> Ints:
    """The MTU of each row's variables. SEVERAL_MTUS, which is below every MTU, where all are blocks'."""
    mtu_of_row = np.full(len(rows), SEVERAL_MTUS)
    np.maximum.at(mtu_of_row, rows.row, formulation.mtu[rows.column])
    return mtu_of_row


def _require_only_blocks_tie_mtus(formulation: Formulation, rows: Rows, mtu_of_row: Ints) -> None:
    is_of_another_mtu = formulation.mtu[rows.column] != mtu_of_row[rows.row]
    if (is_of_another_mtu & ~formulation.is_block[rows.column]).any():
        raise SolverError("more than blocks and links tie MTUs together, so the search by MTU would be wrong")


def _block_shares(formulation: Formulation, program: Program, row_duals: Floats, mtu_of_row: Ints) -> _BlockShares:
    """A block's share in an MTU is what it is worth there at the duals, plus an equal part of the rest of its cost.

    With the duals of the day's relaxation, the parts' relaxations add up to the day's: a good bound at once.
    """
    rows = program.rows
    columns = np.flatnonzero(formulation.is_block)
    shape = (len(formulation.mtus), len(columns))

    # The entries that put a block's variable into a row of one MTU.
    is_tie = formulation.is_block[rows.column] & (mtu_of_row[rows.row] != SEVERAL_MTUS)
    tie_row = rows.row[is_tie]
    tie_mtu = mtu_of_row[tie_row]
    tie_block = np.searchsorted(columns, rows.column[is_tie])

    is_present = np.zeros(shape, dtype=bool)
    is_present[tie_mtu, tie_block] = True
    worth_eur = np.zeros(shape)
    np.add.at(worth_eur, (tie_mtu, tie_block), row_duals[tie_row] * rows.coefficient[is_tie])

    rest_eur = np.where(formulation.is_link[columns], 0, program.cost[columns] - worth_eur.sum(axis=0))
    rest_per_mtu_eur = rest_eur / np.maximum(1, is_present.sum(axis=0))
    return _BlockShares(columns, is_present, np.where(is_present, worth_eur + rest_per_mtu_eur, 0))


def _part(
    formulation: Formulation, program: Program, mtu: int, shares: _BlockShares, own_rows: Rows, block_rows: Rows
) -> Part:
    """One MTU's variables and rows, with a copy of each block that it has."""
    is_inside = formulation.mtu == mtu
    is_inside[shares.columns] = shares.is_present[mtu]

    # A block brings along its own rows, such as a minimum quantity, and the on/off variables in them.
    entries_inside = np.bincount(block_rows.row, weights=is_inside[block_rows.column], minlength=len(block_rows))
    brought_rows = block_rows.select(entries_inside > 0)
    is_inside[brought_rows.column] = True

    cost = program.cost.copy()
    cost[shares.columns] = shares.cost_eur[mtu]
    columns = np.flatnonzero(is_inside)
    rows = Rows.stacked([own_rows, brought_rows]).numbered_within(columns)
    return Part(formulation, mtu, columns, replace(program, cost=cost).on_columns(is_inside, rows))
