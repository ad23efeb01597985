"""A bound from splitting the day's relaxation, again and again, on a block or a run that it takes in part.

The MTUs' own bounds cannot see that half of one choice and half of another is no choice. Few of these halves matter,
so each is tried both ways before it is split on.
"""

import heapq
from dataclasses import dataclass, field

import numpy as np

from mbca.auction.search.decomposition import Decomposition
from mbca.auction.search.diving import Bounds, dive, undecided_choices
from mbca.auction.search.relaxing import GrowingRelaxation
from mbca.auction.search.state import SearchState, values_of
from mbca.market.days import Floats

_SPLITS_PER_ROUND = 6
_MOST_ROUNDS = 20
_LEAST_PROGRESS = 0.1  # the share of what is lacking that a round must make up for another to follow
_LEAST_GAIN_OF_GAP = 0.005
_ENOUGH_GAIN_OF_LACKING = 0.2
_TRIALS_WITHOUT_BETTER = 4


@dataclass(frozen=True, order=True)
class _Branch:
    """Some of the day's solutions. Each solution lies in one branch."""

    bound_eur: float
    bounds: Bounds = field(compare=False)


class Tree:
    def grow(self) -> None:
        """Split for as long as that pays."""
        state = self._state
        for _ in range(_MOST_ROUNDS):
            lacking_eur = state.target_eur - self.least.bound_eur
            for _ in range(_SPLITS_PER_ROUND):
                if state.is_done or not self.split_least():
                    return
            if state.target_eur - self.least.bound_eur > (1 - _LEAST_PROGRESS) * lacking_eur:
                return

    def __init__(self, state: SearchState, relaxation: GrowingRelaxation, day: Decomposition) -> None:
        self._state = state
        self._relaxation = relaxation
        self._least_gain_eur = _LEAST_GAIN_OF_GAP * day.allowed_gap_eur
        self._branches = [_Branch(day.relaxation.objective, Bounds(day.program.lower, day.program.upper))]
        self._stake = np.zeros(state.formulation.column_count)
        for part in day.parts:
            self._stake[part.columns] += np.abs(part.program.cost)
        self._stake[state.formulation.switches] = np.inf
        # By column, what splitting on it gained when that was last tried.
        self._gain_eur = np.full(state.formulation.column_count, np.nan)

    @property
    def least(self) -> _Branch:
        return self._branches[0]

    def split_least(self) -> bool:
        """False if no split raises its bound."""
        branch = self.least
        outcome = self._relaxation.within(branch.bounds.lower, branch.bounds.upper)
        if outcome.values is not None:
            outcome = self._relaxation.cut_off(outcome.values)
        if outcome.objective >= self._state.target_eur:
            halves = [_Branch(outcome.objective, branch.bounds)]
        else:
            halves = self._best_halves(branch.bounds, values_of(outcome), outcome.objective)
        if not halves:
            return False
        heapq.heappop(self._branches)
        for half in halves:
            heapq.heappush(self._branches, _Branch(max(half.bound_eur, branch.bound_eur), half.bounds))
        self._state.prove(min(self.least.bound_eur, self._state.best_cost_eur))
        return True

    def _best_halves(self, bounds: Bounds, values: Floats, bound_eur: float) -> list[_Branch]:
        lacking_eur = self._state.target_eur - bound_eur
        best: list[_Branch] = []
        best_gain_eur = self._least_gain_eur
        trials_without_better = 0
        for column in self._most_promising_first(values):
            is_new = np.isnan(self._gain_eur[column])
            halves = [
                _Branch(self._relaxation.within(half.lower, half.upper).objective, half)
                for half in bounds.split(column, values[column])
            ]
            less_eur, more_eur = np.clip(sorted(half.bound_eur - bound_eur for half in halves), 0, lacking_eur)
            self._gain_eur[column] = np.sqrt(max(less_eur, 0.01 * more_eur) * more_eur)
            trials_without_better += not (is_new and self._state.formulation.is_on_off[column] and not self._state.formulation.is_link[column])
            if self._gain_eur[column] > best_gain_eur:
                best, best_gain_eur, trials_without_better = halves, self._gain_eur[column], 0
            if best_gain_eur >= _ENOUGH_GAIN_OF_LACKING * lacking_eur:
                break
            if best and trials_without_better >= _TRIALS_WITHOUT_BETTER:
                break
        return best

    def _most_promising_first(self, values: Floats) -> list[int]:
        """Those that have gained before. Then the untried, by what the MTUs pay for the fraction."""
        undecided = undecided_choices(self._state.formulation, values)
        known = self._gain_eur[undecided]
        guess = self._stake[undecided] * np.abs(values - np.rint(values))[undecided]
        promise = np.where(np.isnan(known), _GUESS * guess, known)
        order = np.argsort(-promise, kind="stable")
        return list(undecided[order][promise[order] > _SKIP * self._least_gain_eur])
_GUESS=1
_SKIP=0.5
