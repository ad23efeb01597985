"""A bound from splitting the day's relaxation, again and again, on a block or a run that it takes in part.

The MTUs' own bounds cannot see that half of one choice and half of another is no choice. Few of these halves matter,
so each is tried both ways before it is split on.
"""

import heapq
from dataclasses import dataclass, field

import numpy as np

from mbca.auction.search.decomposition import Decomposition
from mbca.auction.search.diving import Bounds, dive, undecided_choices, with_best_blocks
from mbca.auction.search.relaxing import GrowingRelaxation
from mbca.auction.search.state import SearchState, values_of
from mbca.market.days import Floats
from mbca.solver import SolveOutcome

_SPLITS_PER_ROUND = 6
_MOST_ROUNDS = 20
_TRIALS_WITHOUT_BETTER = 4
# These three are shares of what the least bound lacks to end the search.
_LEAST_REACH = 0.5  # that the tree could make up at best
_LEAST_PROGRESS = 0.1  # that a round must make up for another to follow
_ENOUGH_GAIN = 0.2  # of a split, to look for no better one
_LEAST_GAIN_OF_GAP = 0.005
_WORTH_OF_ONE_SIDED_GAIN = 0.1


@dataclass(frozen=True, order=True)
class _Branch:
    """Some of the day's solutions. Each solution lies in one branch."""

    bound_eur: float
    bounds: Bounds = field(compare=False)


class Tree:
    """The branches so far. The least of their bounds is a bound for the day."""

    def __init__(self, state: SearchState, relaxation: GrowingRelaxation, day: Decomposition) -> None:
        self._state = state
        self._relaxation = relaxation
        self._day = day
        self._least_gain_eur = _LEAST_GAIN_OF_GAP * day.allowed_gap_eur
        self._branches = [_Branch(day.relaxation.objective, Bounds(day.program.lower, day.program.upper))]  # a heap
        # By column, what splitting on it gained when that was last tried.
        self._gain_eur = np.full(state.formulation.column_count, np.nan)
        # By column, a guess at that for each unit of its fraction: what its MTUs pay for it.
        self._stake_eur = np.zeros(state.formulation.column_count)
        for part in day.parts:
            self._stake_eur[part.columns] += np.abs(part.program.cost)
        self._stake_eur[state.formulation.switches] = np.inf

    def grow(self) -> None:
        """Split the branch with the least bound, for as long as that pays."""
        ceiling_eur = with_best_blocks(self._state, self._relaxation).objective
        for _ in range(_MOST_ROUNDS):
            lacking_eur = self._lacking_eur
            if ceiling_eur - self._branches[0].bound_eur < _LEAST_REACH * lacking_eur:
                return
            for _ in range(_SPLITS_PER_ROUND):
                if self._state.is_done or not self._split_least():
                    return
            if self._lacking_eur > (1 - _LEAST_PROGRESS) * lacking_eur:
                return

    def grow_with_bounds_of_mtus(self) -> None:
        """These come late, because they hide what a split gains within their MTUs."""
        self._relaxation.add(self._day.bounds_as_rows())
        self.grow()

    def try_least_branch(self) -> None:
        """A better solution is likeliest there."""
        if chosen := dive(self._state, self._relaxation, self._branches[0].bounds):
            self._day.complete(np.rint(values_of(chosen)))

    @property
    def _lacking_eur(self) -> float:
        return self._state.target_eur - self._branches[0].bound_eur

    def _split_least(self) -> bool:
        """False if no split raises its bound."""
        branch = self._branches[0]
        outcome = self._relaxation.within(branch.bounds.lower, branch.bounds.upper)
        if outcome.values is not None:
            outcome = self._relaxation.cut_off(outcome.values)
        if outcome.objective >= self._state.target_eur:
            halves = [_Branch(outcome.objective, branch.bounds)]
        else:
            halves = self._best_halves(branch.bounds, outcome)
        if not halves:
            return False
        heapq.heappop(self._branches)
        for half in halves:
            heapq.heappush(self._branches, _Branch(max(half.bound_eur, branch.bound_eur), half.bounds))
        self._state.prove(min(self._branches[0].bound_eur, self._state.best_cost_eur))
        return True

    def _best_halves(self, bounds: Bounds, relaxed: SolveOutcome) -> list[_Branch]:
        values = values_of(relaxed)
        lacking_eur = self._state.target_eur - relaxed.objective
        best: list[_Branch] = []
        best_gain_eur = self._least_gain_eur
        trials_without_better = 0
        for column in self._most_promising_first(values):
            # A block's switch is always tried once, as nothing tells beforehand that an MTU cannot do without it.
            if not (np.isnan(self._gain_eur[column]) and np.isinf(self._stake_eur[column])):
                trials_without_better += 1
            halves = [self._branch_within(half) for half in bounds.split(column, values[column])]
            by_half_eur = [min(half.bound_eur - relaxed.objective, lacking_eur) for half in halves]
            self._gain_eur[column] = _gain_eur(by_half_eur)
            if self._gain_eur[column] > best_gain_eur:
                best = halves
                best_gain_eur = self._gain_eur[column]
                trials_without_better = 0
            is_enough = best_gain_eur >= _ENOUGH_GAIN * lacking_eur
            if best and (is_enough or trials_without_better >= _TRIALS_WITHOUT_BETTER):
                break
        return best

    def _branch_within(self, bounds: Bounds) -> _Branch:
        return _Branch(self._relaxation.within(bounds.lower, bounds.upper).objective, bounds)

    def _most_promising_first(self, values: Floats) -> list[int]:
        undecided = undecided_choices(self._state.formulation, values)
        guess_eur = self._stake_eur[undecided] * np.abs(values - np.rint(values))[undecided]
        promise_eur = np.where(np.isnan(self._gain_eur[undecided]), guess_eur, self._gain_eur[undecided])
        order = np.argsort(-promise_eur, kind="stable")
        return list(undecided[order][promise_eur[order] > self._least_gain_eur / 2])


def _gain_eur(by_half_eur: list[float]) -> float:
    """The geometric mean, so that a split which lifts both halves counts for most."""
    less_eur, more_eur = np.maximum(0, sorted(by_half_eur))
    return float(max(np.sqrt(less_eur * more_eur), _WORTH_OF_ONE_SIDED_GAIN * more_eur))
