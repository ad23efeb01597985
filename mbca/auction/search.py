"""Find the best allocation: least shortfall, then least raised capacity, then least cost."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mbca.auction.allocation import Allocation, each_zone_alone, tidied
from mbca.auction.capacity import TOLERANCE_MW
from mbca.auction.model import Formulation, formulate
from mbca.auction.problem import Auction
from mbca.auction.solver import Outcome, Program, Rows, Solver, Stop
from mbca.market.days import Floats
from mbca.market.result import OPTIMAL, TIME_LIMIT


@dataclass(frozen=True)
class Effort:
    """How hard to search. The caller owns the clock."""

    gap: float = 0
    seconds_left: Callable[[], float] = lambda: np.inf
    progress: Callable[[str], None] = lambda _: None
    keep: Callable[[Allocation], None] = lambda _: None  # told of each allocation found on the way


@dataclass(frozen=True, eq=False)
class Found:
    allocation: Allocation
    lower_bound_eur: float
    gap_limit: float
    status: str
    scarcity_proven: bool


def search(auction: Auction, effort: Effort) -> Found:
    form = formulate(auction)
    program, points = form.program, []
    upper = program.upper.copy()
    upper[form.shortfall] = upper[form.raised] = 0
    effort.progress("Searching for the least cost")
    outcome = _solve(form, replace(program, upper=upper), effort.gap, effort)
    proven = outcome.values is not None
    if outcome.stop is Stop.INFEASIBLE:
        for name, columns in (("shortfall", form.shortfall), ("raised capacity", form.raised.ravel())):
            effort.progress(f"Scarcity: searching for the least {name}")
            outcome = _solve(form, replace(program, cost=form.counting(columns)), 0, effort)
            points.append(outcome.values)
            if outcome.stop is not Stop.SOLVED:
                outcome = Outcome(Stop.TIME_LIMIT)
                break
            keep = Rows.at_most(np.ones((1, len(columns))), columns, np.array([round(outcome.objective)], dtype=float))
            program = replace(program, rows=Rows.stacked([program.rows, keep]))
        else:
            proven = True
            effort.progress("Scarcity: searching for the least cost")
            outcome = _solve(form, program, effort.gap, effort)
    found = [form.allocation(values) for values in (outcome.values, *points) if values is not None]
    if outcome.stop is not Stop.SOLVED:
        found.append(each_zone_alone(auction))
    best = min(map(tidied, found), key=Allocation.rank)
    return Found(
        best,
        max(0, outcome.bound) if proven else 0,
        effort.gap,
        OPTIMAL if outcome.stop is Stop.SOLVED else TIME_LIMIT,
        proven,
    )


def _solve(form: Formulation, program: Program, gap: float, effort: Effort) -> Outcome:
    added: list[Rows] = []
    for integer in (np.zeros_like(program.integer), program.integer):
        solver = Solver(replace(program, integer=integer, rows=Rows.stacked([program.rows, *added])))
        while True:
            outcome = solver.solve(effort.seconds_left(), gap)
            if outcome.values is None:
                return outcome
            broken = _limits_near(form, outcome.values, 1)
            if not len(broken):
                if integer.any():
                    effort.keep(form.allocation(outcome.values))
                break
            added.append(_limits_near(form, outcome.values, 0.8))
            solver.add_rows(added[-1])
        added.append(_limits_near(form, outcome.values, 0.7))
    return outcome


def _limits_near(form: Formulation, values: Floats, use: float) -> Rows:
    parts = []
    for capacity, base, raised in zip(form.auction.capacity, form.base, form.raised, strict=True):
        for columns, limit in ((base, capacity.limit_mw), (np.r_[base, raised], capacity.scarcity_limit_mw)):
            loading = np.tile(capacity.loading, len(columns) // max(1, len(base)))
            over = loading @ values[columns] > use * limit + 2 * TOLERANCE_MW
            parts.append(Rows.at_most(loading[over], columns, limit[over]))
    return Rows.stacked(parts)
