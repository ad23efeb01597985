"""The master programs: all MTUs together, with the blocks whole and most other variables relaxed.

They settle what no MTU can settle alone, namely which blocks to take.
"""

from dataclasses import replace
from enum import IntEnum

import numpy as np

from mbca.auction.model import Formulation
from mbca.auction.search.decomposition import Decomposition
from mbca.auction.search.narrowing import solve_reduced
from mbca.auction.search.state import SearchState, raise_if_out_of_time
from mbca.market.days import Flags, Floats

_MASTER_SHARE_OF_GAP = 0.25  # how much of the allowed gap a master may leave open

_SHARE_OF_GAP_TO_TIGHTEN = 0.6  # each round tightens the MTUs that account for this much of the gap
_NEGLIGIBLE_GAP_EUR = 1e-6
_HUGE_GAP_EUR = 1e9  # stands in for the infinite gap of an MTU without a solution


class Wholeness(IntEnum):
    """Which of an MTU's own variables must be whole in the master."""

    NONE = 0
    ON_OFF = 1
    ALL = 2


class WholenessByMtu:
    """The `Wholeness` of each MTU. It starts at none, and only rises."""

    def __init__(self, formulation: Formulation) -> None:
        self._formulation = formulation
        self._levels = np.full(len(formulation.mtus), Wholeness.NONE)

    def tighten(self, gap_by_mtu: Floats) -> bool:
        """Raise by one level the fewest MTUs that account for most of the gap. False if none is left to raise."""
        open_gap_eur = np.where(self._levels < Wholeness.ALL, np.clip(gap_by_mtu, 0, _HUGE_GAP_EUR), 0)
        worst_first = np.argsort(-open_gap_eur, kind="stable")
        own_gap_eur = open_gap_eur[worst_first]
        gap_of_worse_eur = np.cumsum(own_gap_eur) - own_gap_eur
        is_needed = gap_of_worse_eur < _SHARE_OF_GAP_TO_TIGHTEN * open_gap_eur.sum()
        chosen = worst_first[is_needed & (own_gap_eur > _NEGLIGIBLE_GAP_EUR)]
        self._levels[chosen] += 1
        return len(chosen) > 0

    @property
    def is_tightened(self) -> Flags:
        """For each MTU."""
        return np.asarray(self._levels != Wholeness.NONE)

    @property
    def all_whole_share(self) -> float:
        return float((self._levels == Wholeness.ALL).mean())

    def whole_columns(self) -> Flags:
        formulation = self._formulation
        level = self._levels[formulation.mtu]  # meaningless for blocks, which are always whole
        is_whole: Flags = (level == Wholeness.ALL) | ((level == Wholeness.ON_OFF) & formulation.is_on_off)
        return formulation.is_block | is_whole


def solve_master(state: SearchState, day: Decomposition, wholeness: WholenessByMtu) -> Floats | None:
    """Prove a bound on the day with only some MTUs whole. Returns the solution, unless that bound ends the search."""
    target_eur = state.target_eur
    # An MTU's bound is a long row. Where the MTU is whole itself, it slows the solver more than it helps.
    program = day.strengthened(target_eur, with_bound=~wholeness.is_tightened)
    outcome = solve_reduced(
        replace(program, integer=wholeness.whole_columns()),
        state.effort.seconds_left(),
        absolute_gap=_MASTER_SHARE_OF_GAP * day.allowed_gap_eur,
        enough=target_eur,
        cutoff=target_eur,
        heuristics=False,
        light=True,
    )
    # A solution of the day is either one of the master's, or was left out because it costs more than the target.
    state.prove(min(outcome.bound, target_eur))
    raise_if_out_of_time(outcome)
    if state.is_done:
        return None
    return outcome.values
