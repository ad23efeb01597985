"""A choice of blocks, from a program that is narrowed harder than can be proven right. It gives no bound."""

from dataclasses import replace

import numpy as np

from mbca.auction.search.decomposition import Decomposition
from mbca.auction.search.narrowing import solve_reduced
from mbca.auction.search.state import SearchState, raise_if_out_of_time, values_of
from mbca.market.days import Floats
from mbca.solver import Outcome, Program

_SHARE_OF_GAP = 0.25  # how much of the allowed gap a choice may leave open
_LEAST_GAP = 1e-5
_IMPROVING_EXCESS_EUR_PER_H = 10
_NOISE = 1e-6


def improve_blocks(state: SearchState, day: Decomposition) -> Floats | None:
    """A dearer look around the best solution, which also sees how well the blocks fit with indivisible bids.

    A block or an on/off variable may change only where the known solutions disagree about it.
    """
    formulation = state.formulation
    is_whole = formulation.is_block | formulation.is_on_off
    excess_eur = np.where(is_whole, 0, _IMPROVING_EXCESS_EUR_PER_H * formulation.auction.hours)
    outcome = solve_reduced(
        replace(_near_known_solutions(state, day, excess_eur), integer=is_whole),
        state.effort.seconds_left(),
        start=state.best_values,
        gap=_gap(state),
        nodes=1,
        light=True,
    )
    return _whole_values(outcome)


def _gap(state: SearchState) -> float:
    return max(_LEAST_GAP, _SHARE_OF_GAP * state.effort.gap)


def _whole_values(outcome: Outcome) -> Floats | None:
    raise_if_out_of_time(outcome)
    if outcome.values is None:
        return None
    return np.rint(outcome.values)


def _near_known_solutions(state: SearchState, day: Decomposition, excess_eur: Floats) -> Program:
    """The day's program narrowed, but with room for the relaxation, the best solution and each MTU's own."""
    least_taken = np.floor(day.relaxation.values + _NOISE)
    most_taken = np.ceil(day.relaxation.values - _NOISE)
    least_taken = np.minimum(least_taken, state.best_values)
    most_taken = np.maximum(most_taken, state.best_values)
    for mtu, outcome in day.alone.items():
        columns = day.parts[mtu].columns
        least_taken[columns] = np.minimum(least_taken[columns], values_of(outcome))
        most_taken[columns] = np.maximum(most_taken[columns], values_of(outcome))
    narrowed = day.relaxation.narrowed(day.program, excess_eur)
    return replace(
        narrowed, lower=np.minimum(narrowed.lower, least_taken), upper=np.maximum(narrowed.upper, most_taken)
    )
