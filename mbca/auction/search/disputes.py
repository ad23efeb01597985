"""Better blocks, from the MTUs that would be cheaper with others than the best solution has. It gives no bound.

An MTU's *misfit* is what whole MW cost it above the relaxation with the same blocks. The relaxation cannot see it, so
the dive may have chosen blocks that fit badly. A change pays if it mends more misfit than it costs the relaxation.
"""

import numpy as np

from mbca.auction.search.decomposition import Decomposition
from mbca.auction.search.diving import Bounds, dive
from mbca.auction.search.parts import Part
from mbca.auction.search.relaxing import GrowingRelaxation
from mbca.auction.search.state import SearchState, values_of
from mbca.market.days import Ints

_MOST_MTUS = 6
_MOST_CHANGES = 40
_LEAST_SHARE_OF_GAP = 0.03


def settle_disputes(state: SearchState, relaxation: GrowingRelaxation, day: Decomposition) -> None:
    """In the MTUs with the largest gaps, try one disputed block or run at a time."""
    least_gain_eur = _LEAST_SHARE_OF_GAP * day.allowed_gap_eur
    worst_first = [mtu for mtu in np.argsort(-day.gap_by_mtu(), kind="stable").tolist() if mtu in day.alone]
    changes = []
    for mtu in worst_first[:_MOST_MTUS]:
        part = day.parts[mtu]
        wanted = values_of(day.alone[mtu])
        disputed = np.flatnonzero(part.is_block & (wanted != state.best_values[part.columns]))
        changes += [(part, part.columns[[place]], wanted[[place]]) for place in disputed]
    for part, column, value in changes[:_MOST_CHANGES]:
        if state.is_done:
            return
        if day.gap_by_mtu()[part.mtu] > least_gain_eur and value != state.best_values[column]:
            bounds = _best_blocks(state, relaxation, loosened=column).with_values(column, value)
            _try_change(state, relaxation, day, part, bounds)


def _try_change(
    state: SearchState, relaxation: GrowingRelaxation, day: Decomposition, part: Part, changed: Bounds
) -> None:
    """Each test is dearer than the one before."""
    unchanged = _best_blocks(state, relaxation, loosened=np.zeros(0, dtype=np.int64))
    before = relaxation.within(unchanged.lower, unchanged.upper)
    if before.values is None:
        return
    misfit_eur = part.cost_at(state.best_values) - part.cost_at(before.values)
    most_eur = before.objective + misfit_eur - _LEAST_SHARE_OF_GAP * day.allowed_gap_eur
    if relaxation.within(changed.lower, changed.upper).objective > most_eur:
        return
    after = dive(state, relaxation, changed)
    if after is None or after.objective > most_eur:
        return
    blocks = np.rint(values_of(after))
    new_misfit_eur = day.solve_with_blocks(part, blocks).objective - part.cost_at(values_of(after))
    if after.objective + new_misfit_eur <= most_eur:
        day.complete(blocks)


def _best_blocks(state: SearchState, relaxation: GrowingRelaxation, loosened: Ints) -> Bounds:
    """The best solution's blocks, but for those that share a row with the loosened, and must be able to follow it."""
    formulation = state.formulation
    is_kept = formulation.is_block & ~formulation.is_beginning
    for link in formulation.links:
        if np.isin(link.runs, loosened).any():
            is_kept[link.runs] = False
    rows = formulation.program.rows
    has_own_variable = np.bincount(rows.row, weights=~formulation.is_block[rows.column], minlength=len(rows)) > 0
    shared_rows = rows.row[np.isin(rows.column, loosened) & ~has_own_variable[rows.row]]
    is_kept[rows.column[np.isin(rows.row, shared_rows)]] = False
    kept = np.flatnonzero(is_kept)
    return Bounds(relaxation.program.lower, relaxation.program.upper).with_values(kept, state.best_values[kept])
