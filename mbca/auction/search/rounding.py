"""A whole solution straight from the relaxation. It proves nothing, but at a loose gap the relaxation's bound will do.

Whole blocks are chosen first, and then whole MW of room for each crossing, near what the relaxation reserves. That
leaves each MTU a small auction of its own, which no CNEC ties together.
"""

from dataclasses import replace

import numpy as np

from mbca.auction.capacity import Capacity
from mbca.auction.search.narrowing import solve_reduced
from mbca.auction.search.parts import Part, stitched
from mbca.auction.search.relaxing import RelaxedDay
from mbca.auction.search.splitting import parts_by_mtu
from mbca.auction.search.state import SearchState, raise_if_out_of_time
from mbca.market.days import Floats
from mbca.solver import SolveOutcome

_BLOCKS_EXCESS_EUR_PER_H = 15
_BLOCKS_GAP = 0.002
_BLOCKS_MOST_NODES = 10
_MTUS_SHARE_OF_GAP = 0.5
_NOISE_MW = 1e-6
_FURTHER_STEPS_MW = (2, 4, 8, 16)


def offer_rounded(state: SearchState, day: RelaxedDay) -> None:
    """Offer such a solution, unless the rounding leaves some MTU without one."""
    formulation = state.formulation
    values = _with_whole_blocks(state, day)
    if values is None:
        return
    upper = day.program.upper.copy()
    for mtu, capacity in enumerate(formulation.auction.capacity):
        base = formulation.base[mtu]
        upper[base] = np.minimum(upper[base], _whole_room(capacity, values[base]))
    parts = parts_by_mtu(formulation, replace(day.program, upper=upper), day.row_duals)
    gap_eur = _MTUS_SHARE_OF_GAP * state.effort.gap * day.relaxation.objective / len(parts)
    blocks = np.rint(values)

    def solve(part: Part) -> SolveOutcome:
        return part.solve_with(state.effort, gap_eur, blocks)

    outcomes = state.effort.each(solve, parts)
    if all(outcome.values is not None for outcome in outcomes):
        state.offer_if_valid(stitched(formulation, parts, outcomes))


def _with_whole_blocks(state: SearchState, day: RelaxedDay) -> Floats | None:
    formulation = state.formulation
    excess_eur = np.where(formulation.is_block, 0, _BLOCKS_EXCESS_EUR_PER_H * formulation.auction.hours)
    outcome = solve_reduced(
        replace(day.relaxation.narrowed(day.program, excess_eur), integer=formulation.is_block),
        state.effort.seconds_left(),
        gap=_BLOCKS_GAP,
        nodes=_BLOCKS_MOST_NODES,
        heuristics=False,
    )
    raise_if_out_of_time(outcome)
    return outcome.values


def _whole_room(capacity: Capacity, reserved_mw: Floats) -> Floats:
    """Whole MW that all crossings can use at once: the relaxation's rounded down, and then as much more as fits."""
    room_mw = np.floor(reserved_mw + _NOISE_MW)
    slack_mw = capacity.limit_mw - capacity.loading @ room_mw
    most_cut_first = np.argsort(room_mw - reserved_mw, kind="stable")
    used = most_cut_first[reserved_mw[most_cut_first] > _NOISE_MW]
    passes = [(1, used), (1, used), *((step_mw, most_cut_first) for step_mw in _FURTHER_STEPS_MW)]
    for step_mw, crossings in passes:
        for crossing in crossings:
            left_mw = slack_mw - step_mw * capacity.loading[:, crossing]
            if (left_mw >= -_NOISE_MW).all():
                slack_mw = left_mw
                room_mw[crossing] += step_mw
    return np.asarray(room_mw)
