"""The least shortfall, and then the least raised capacity. Both are exact."""

from dataclasses import replace

import numpy as np

from mbca.auction.model import Formulation
from mbca.auction.search.effort import Progress, values_of
from mbca.auction.search.parts import Part, split, stitched
from mbca.auction.search.programs import NEARLY_FULL, limits_over, solve_reduced, with_rows
from mbca.market.days import Floats, Ints
from mbca.solver import Outcome, Program, Rows

_WHOLE_MW = 0.99  # the objectives are whole numbers, so a smaller gap is none


def _at_most(columns: Ints, total: float) -> Rows:
    return Rows.at_most(np.ones((1, len(columns))), columns, np.array([float(total)]))


def within(form: Formulation, levels: Floats) -> Program:
    """The program in which each MTU has at most its `levels` of shortfall and of raised MW."""
    upper, rows = form.program.upper.copy(), []
    for mtu, level in enumerate(levels):
        for columns, total in zip(
            (form.shortfall[form.mtu[form.shortfall] == mtu], form.raised[mtu]), level, strict=True
        ):
            upper[columns] = np.minimum(upper[columns], total)
            rows += [_at_most(columns, total)] if total else []
    return with_rows(replace(form.program, upper=upper), *rows)


def least_in_each_mtu(progress: Progress) -> Floats:
    """As [mtu, shortfall or raised], with each MTU free to take any block."""
    form = progress.form
    objectives = form.counting(form.shortfall), form.counting(form.raised)

    def solve(part: Part) -> Outcome:
        for objective in objectives:
            part.program = replace(part.program, cost=objective[part.columns])
            outcome = part.solve(progress.effort, _WHOLE_MW)
            part.program = with_rows(
                part.program, _at_most(np.flatnonzero(part.program.cost), round(outcome.objective))
            )
        return outcome

    parts = split(form, form.program, np.zeros(len(form.program.rows)))
    values = stitched(parts, progress.effort.each(solve, parts))
    if form.program.rows.hold(values):
        progress.keep(values)
    return np.array([[objective[part.columns] @ values[part.columns] for objective in objectives] for part in parts])


def least_in_all(progress: Progress) -> tuple[Program, tuple[int, int]]:
    """The program that allows no more than the day's least, and those two sums."""
    form, program, least = progress.form, progress.form.program, []
    for columns in (form.shortfall, form.raised.ravel()):
        while True:
            counting = replace(program, cost=form.counting(columns))
            values = np.rint(values_of(solve_reduced(counting, progress.effort.seconds_left(), absolute_gap=_WHOLE_MW)))
            if not len(limits_over(form, values)):
                break
            program = with_rows(program, limits_over(form, values, NEARLY_FULL))
        progress.keep(values)
        least.append(int(values[columns].sum()))
        program = with_rows(program, _at_most(columns, least[-1]))
    return program, (least[0], least[1])
