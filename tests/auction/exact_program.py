"""Tiny linear programs solved in fractions, for checks in which a solver's tolerance could move a cent."""

from collections import Counter
from fractions import Fraction
from typing import NamedTuple


class Solution(NamedTuple):
    values: Counter
    objectives: tuple[Fraction, ...]


class Slack(NamedTuple):
    """The variable that holds a row's room."""

    row: int


CONSTANT = "constant"


class Program:
    """Variables are any hashable keys, and are at least 0. A sum is {variable: coefficient}."""

    def __init__(self):
        self.rows = []

    def at_least(self, terms, bound):
        self.rows.append({**terms, CONSTANT: -bound})

    def at_most(self, terms, bound):
        self.at_least({variable: -coefficient for variable, coefficient in terms.items()}, -bound)

    def minimise(self, objectives):
        """The objectives in strict order, or None if the rows cannot hold. No cost may be negative.

        It is the dual simplex method. `basis` gives each basic variable as a sum of the others, which are 0.
        Taking the first of equal candidates, in one fixed order, is Bland's rule against cycling.
        """
        basis = {Slack(index): dict(row) for index, row in enumerate(self.rows)}
        costs = [dict(objective) for objective in objectives]
        variables = [*basis, *(variable for row in self.rows for variable in row)]
        order = {variable: index for index, variable in enumerate(variables)}
        while negative := [variable for variable, row in basis.items() if row[CONSTANT] < 0]:
            leaving = min(negative, key=order.get)
            row = basis.pop(leaving)
            helpful = sorted((variable for variable in row if row[variable] > 0), key=order.get)
            if not helpful:
                return None
            ratios = {
                variable: [Fraction(cost.get(variable, 0), row[variable]) for cost in costs] for variable in helpful
            }
            entering = min(helpful, key=ratios.get)
            pivot = row.pop(entering)
            solved = {variable: Fraction(-coefficient, pivot) for variable, coefficient in row.items()}
            solved[leaving] = Fraction(1, pivot)
            for other in [*basis.values(), *costs]:
                substitute(other, entering, solved)
            basis[entering] = solved
        values = Counter({variable: row[CONSTANT] for variable, row in basis.items()})
        return Solution(values, tuple(cost.get(CONSTANT, 0) for cost in costs))


def substitute(terms, variable, replacement):
    factor = terms.pop(variable, 0)
    if factor:
        for other, coefficient in replacement.items():
            terms[other] = terms.get(other, 0) + factor * coefficient
