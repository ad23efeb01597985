"""Choose whole blocks and runs by settling them a few at a time in the day's relaxation. It gives no bound.

After each step the relaxation is cut again, so that it keeps seeing what whole MW cost with the blocks as they stand.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mbca.auction.model import Formulation
from mbca.auction.search.relaxing import GrowingRelaxation
from mbca.auction.search.state import SearchState, values_of
from mbca.market.days import Floats, Ints
from mbca.solver import SolveOutcome

_NOISE = 1e-6
_SHARE_AT_ONCE = 0.3
_CHEAP_STEP_SHARE_OF_COST = 3e-5
_MOST_DEAD_ENDS = 30


@dataclass(frozen=True, eq=False)
class Bounds:
    lower: Floats
    upper: Floats

    def with_values(self, columns: Ints, values: Floats) -> "Bounds":
        lower = self.lower.copy()
        upper = self.upper.copy()
        lower[columns] = values
        upper[columns] = values
        return Bounds(lower, upper)

    def split(self, column: int, value: float) -> "list[Bounds]":
        """In two halves, which hold every whole point but not the fractional value."""
        down = Bounds(self.lower, self.upper.copy())
        down.upper[column] = np.floor(value)
        up = Bounds(self.lower.copy(), self.upper)
        up.lower[column] = np.ceil(value)
        return [down, up]


class _Branch(NamedTuple):
    bounds: Bounds
    may_round_many: bool = True


class _Step(NamedTuple):
    taken: _Branch
    instead: _Branch  # if that leads to a dead end


def dive(state: SearchState, relaxation: GrowingRelaxation, bounds: Bounds) -> SolveOutcome | None:
    """A point of the relaxation whose blocks and runs are whole and within the bounds, if one is found."""
    formulation = state.formulation
    untried = [_Branch(bounds)]
    dead_ends = 0
    while untried and dead_ends < _MOST_DEAD_ENDS:
        branch = untried.pop()
        outcome = relaxation.within(branch.bounds.lower, branch.bounds.upper)
        if outcome.values is not None:
            outcome = relaxation.cut_off(outcome.values)
        if outcome.values is None:
            dead_ends += 1
            continue
        fraction = np.abs(outcome.values - np.rint(outcome.values))
        undecided = undecided_choices(formulation, outcome.values)
        if len(undecided) == 0:
            return outcome
        # A block's MW are rounded only once it is known to be on, or they could end below its minimum.
        if formulation.is_on_off[undecided].any():
            undecided = undecided[formulation.is_on_off[undecided]]
        nearest_first = undecided[np.argsort(fraction[undecided], kind="stable")]
        step = _round_many(relaxation, branch, outcome, nearest_first)
        step = step or _round_one(relaxation, branch.bounds, outcome.values, nearest_first[0])
        untried += [step.instead, step.taken]
    return None


def undecided_choices(formulation: Formulation, values: Floats) -> Ints:
    """The columns of the blocks and runs that these values take in part."""
    is_choice = formulation.is_block & ~formulation.is_beginning
    return np.flatnonzero(is_choice & (np.abs(values - np.rint(values)) > _NOISE))


def _round_many(
    relaxation: GrowingRelaxation, branch: _Branch, outcome: SolveOutcome, nearest_first: Ints
) -> _Step | None:
    """Round as many to their nearest as costs little."""
    count = int(_SHARE_AT_ONCE * len(nearest_first)) if branch.may_round_many else 0
    most_eur = outcome.objective * (1 + _CHEAP_STEP_SHARE_OF_COST)
    while count > 1:
        columns = nearest_first[:count]
        rounded = branch.bounds.with_values(columns, np.rint(values_of(outcome)[columns]))
        if relaxation.within(rounded.lower, rounded.upper).objective <= most_eur:
            return _Step(_Branch(rounded), instead=_Branch(branch.bounds, may_round_many=False))
        count //= 3
    return None


def _round_one(relaxation: GrowingRelaxation, bounds: Bounds, values: Floats, column: int) -> _Step:
    """Up or down, whichever costs less."""
    ways = bounds.split(column, values[column])
    cheaper, dearer = sorted(ways, key=lambda way: relaxation.within(way.lower, way.upper).objective)
    return _Step(_Branch(cheaper), instead=_Branch(dearer))


def with_best_blocks(state: SearchState, relaxation: GrowingRelaxation) -> SolveOutcome:
    """The relaxation's optimum with the blocks and runs of the best solution."""
    kept = keeping(state, relaxation, state.best_values, loosened=np.zeros(0, dtype=np.int64))
    return relaxation.within(kept.lower, kept.upper)


def keeping(state: SearchState, relaxation: GrowingRelaxation, blocks: Floats, loosened: Ints) -> Bounds:
    """The blocks and runs of these values, but for those that must be able to follow the loosened ones."""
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
    return Bounds(relaxation.program.lower, relaxation.program.upper).with_values(kept, blocks[kept])
