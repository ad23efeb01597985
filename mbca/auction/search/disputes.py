"""Better blocks, from the MTUs that would be cheaper with others than the best solution has. It gives no bound.

An MTU's *misfit* is what whole MW cost it above the relaxation with the same blocks. The relaxation cannot see it, so
the dive may have chosen blocks that fit badly. A change pays if it mends more misfit than it costs the relaxation.
"""

from typing import NamedTuple

import numpy as np

from mbca.auction.search.decomposition import Decomposition
from mbca.auction.search.diving import dive, keeping
from mbca.auction.search.relaxing import GrowingRelaxation
from mbca.auction.search.state import SearchState, values_of
from mbca.market.days import Floats, Ints

_MOST_FAILURES = 8
_MOST_CHANGES = 60
_LEAST_SHARE_OF_GAP = 0.03
_UNBACKED_WEIGHT = 0.5
_POWER=1
_NEED=1
_NOISE = 1e-6


class _Dispute(NamedTuple):
    """Some MTUs, left to themselves, would change one variable the same way."""

    weight_eur: float
    column: int
    value: float
    mtus: Ints  # by falling misfit


def settle_disputes(state: SearchState, relaxation: GrowingRelaxation, day: Decomposition) -> None:
    """Try one disputed block or run at a time, the one with the most misfit behind it first."""
    tried: set[tuple[int, float]] = set()
    failures = 0
    while not state.is_done and len(tried) < _MOST_CHANGES:
        unchanged = keeping(state, relaxation, state.best_values, loosened=np.zeros(0, dtype=np.int64))
        before = relaxation.within(unchanged.lower, unchanged.upper)
        if before.values is None:
            return
        misfit_eur = day.cost_by_mtu(state.best_values) - day.cost_by_mtu(before.values)
        if misfit_eur.sum() < state.lacking_eur * _NEED:
            return
        cost_before_eur = state.best_cost_eur
        for dispute in _disputes(state, day, misfit_eur):
            if (dispute.column, dispute.value) in tried:
                continue
            tried.add((dispute.column, dispute.value))
            most_eur = before.objective + misfit_eur[dispute.mtus].sum() - _LEAST_SHARE_OF_GAP * day.allowed_gap_eur
            was_dear = _try_change(state, relaxation, day, dispute, most_eur)
            if state.best_cost_eur < cost_before_eur:
                break
            failures += was_dear
            if failures >= _MOST_FAILURES or len(tried) >= _MOST_CHANGES:
                return
        else:
            return


def _disputes(state: SearchState, day: Decomposition, misfit_eur: Floats) -> list[_Dispute]:
    """The weightiest first. One counts for less unless the day's relaxation leans the same way."""
    best = state.best_values
    least_eur = _LEAST_SHARE_OF_GAP * day.allowed_gap_eur
    mendable_eur = np.minimum(misfit_eur, day.gap_by_mtu())
    worst_first = np.array([mtu for mtu in np.argsort(-mendable_eur, kind="stable").tolist() if mtu in day.alone], dtype=np.int64)
    worst_first = worst_first[mendable_eur[worst_first] > least_eur / 3]
    wanted = np.tile(best, (len(worst_first), 1))  # [mtu, column]
    for place, mtu in enumerate(worst_first.tolist()):
        wanted[place, day.parts[mtu].columns] = values_of(day.alone[mtu])
    disputes = []
    span = np.bincount(np.concatenate([part.columns for part in day.parts]))
    for way in (-1, 1):
        wants = (way * (wanted - best) > 0) & state.formulation.is_block
        for column in np.flatnonzero(wants.any(axis=0)).tolist():
            mtus = worst_first[wants[:, column]]
            stake_eur = mendable_eur[mtus].sum()
            is_backed = way * (day.relaxation.values[column] - best[column]) > _NOISE
            weight_eur = (stake_eur if is_backed else _UNBACKED_WEIGHT * stake_eur) / span[column]**_POWER
            if stake_eur > least_eur:
                values = wanted[wants[:, column], column]
                for value in [values[0]]:
                    disputes.append(_Dispute(weight_eur, column, float(value), mtus))
    return sorted(disputes, key=lambda dispute: -dispute.weight_eur)


def _try_change(
    state: SearchState, relaxation: GrowingRelaxation, day: Decomposition, dispute: _Dispute, most_eur: float
) -> bool:
    """The relaxation and the new misfits may cost `most_eur`. False if the first, cheap test rules that out."""
    column = np.array([dispute.column])
    changed = keeping(state, relaxation, state.best_values, loosened=column).with_values(column, np.array([dispute.value]))
    if relaxation.within(changed.lower, changed.upper).objective > most_eur:
        return False
    after = dive(state, relaxation, changed)
    if after is None:
        return True
    blocks = np.rint(values_of(after))
    cost_eur = after.objective
    for mtu in dispute.mtus:
        if cost_eur > most_eur:
            return True
        part = day.parts[mtu]
        cost_eur += day.solve_with_blocks(part, blocks).objective - part.cost_at(values_of(after))
    if cost_eur <= most_eur:
        day.complete(blocks)
    return True
