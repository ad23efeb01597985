"""Better blocks, from the MTUs that would be cheaper with others than the best solution has. It gives no bound.

An MTU's *misfit* is what whole MW cost it above the relaxation with the same blocks. The relaxation cannot see it, so
the dive may have chosen blocks that fit badly. A change pays if it mends more misfit than it costs the relaxation.
"""

from typing import NamedTuple

import numpy as np

from mbca.auction.search.decomposition import Decomposition
from mbca.auction.search.diving import dive, keeping, with_best_blocks
from mbca.auction.search.relaxing import GrowingRelaxation
from mbca.auction.search.state import SearchState, values_of
from mbca.market.days import Floats, Ints
from mbca.solver import SolveOutcome

_MOST_CHANGES = 60
_MOST_DEAR_FAILURES = 8
_LEAST_GAIN_OF_GAP = 0.03
_LEAST_MISFIT_OF_GAP = 0.01
_UNBACKED_WEIGHT = 0.5
_NOISE = 1e-6


class _Dispute(NamedTuple):
    """Some MTUs, left to themselves, would change one variable the same way."""

    weight_eur: float
    column: int
    value: float  # what the MTU with the largest misfit takes
    mtus: Ints  # by falling misfit


def settle_disputes(state: SearchState, relaxation: GrowingRelaxation, day: Decomposition) -> None:
    """Try one disputed block or run at a time, for as long as the misfits could make up what is lacking."""
    tried: set[tuple[int, float]] = set()
    dear_failures = 0
    while not state.is_done and len(tried) < _MOST_CHANGES and dear_failures < _MOST_DEAR_FAILURES:
        before = with_best_blocks(state, relaxation)
        if before.values is None:
            return
        misfit_eur = day.cost_by_mtu(state.best_values) - day.cost_by_mtu(before.values)
        untried = [each for each in _disputes(state, day, misfit_eur) if (each.column, each.value) not in tried]
        if not untried or misfit_eur.sum() < state.lacking_eur:
            return
        dispute = max(untried, key=lambda each: each.weight_eur)
        tried.add((dispute.column, dispute.value))

        most_eur = before.objective + misfit_eur[dispute.mtus].sum() - _LEAST_GAIN_OF_GAP * day.allowed_gap_eur
        column = np.array([dispute.column])
        kept = keeping(state, relaxation, state.best_values, loosened=column)
        changed = kept.with_values(column, np.array([dispute.value]))
        if relaxation.within(changed.lower, changed.upper).objective > most_eur:
            continue
        cost_before_eur = state.best_cost_eur
        after = dive(state, relaxation, changed)
        if after is not None and _fits(day, after, dispute.mtus, most_eur):
            day.complete(np.rint(values_of(after)))
        if state.best_cost_eur == cost_before_eur:
            dear_failures += 1


def _disputes(state: SearchState, day: Decomposition, misfit_eur: Floats) -> list[_Dispute]:
    """One weighs less if its block is long and so dear to try, and unless the day's relaxation leans the same way."""
    best = state.best_values
    mendable_eur = np.minimum(misfit_eur, day.gap_by_mtu())
    is_heard = np.isin(np.arange(len(day.parts)), list(day.alone))
    is_heard &= mendable_eur > _LEAST_MISFIT_OF_GAP * day.allowed_gap_eur
    worst_first = np.argsort(-mendable_eur, kind="stable")
    heard = worst_first[is_heard[worst_first]]
    wanted = np.tile(best, (len(heard), 1))  # [heard MTU, column]
    for place, mtu in enumerate(heard.tolist()):
        wanted[place, day.parts[mtu].columns] = values_of(day.alone[mtu])
    mtu_count = np.bincount(np.concatenate([part.columns for part in day.parts]))  # [column]

    disputes = []
    for way in (-1, 1):
        wants = (way * (wanted - best) > 0) & state.formulation.is_block
        for column in np.flatnonzero(wants.any(axis=0)).tolist():
            mtus = heard[wants[:, column]]
            stake_eur = mendable_eur[mtus].sum()
            if stake_eur > _LEAST_GAIN_OF_GAP * day.allowed_gap_eur:
                is_backed = way * (day.relaxation.values[column] - best[column]) > _NOISE
                weight_eur = stake_eur * (1 if is_backed else _UNBACKED_WEIGHT) / mtu_count[column]
                disputes.append(_Dispute(weight_eur, column, float(wanted[wants[:, column], column][0]), mtus))
    return disputes


def _fits(day: Decomposition, relaxed: SolveOutcome, mtus: Ints, most_eur: float) -> bool:
    """Whether a point of the relaxation costs no more than this, with the misfits of some MTUs."""
    values = values_of(relaxed)
    cost_eur = relaxed.objective
    for mtu in mtus:
        if cost_eur > most_eur:
            return False
        part = day.parts[mtu]
        cost_eur += day.solve_with_blocks(part, np.rint(values)).objective - part.cost_at(values)
    return cost_eur <= most_eur
