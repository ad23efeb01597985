"""The least scarcity where the MTUs cannot all have their own least, as when a link cannot serve them all.

Each MTU gets an allowance of shortfall and one of raised capacity, and the day's sums are limited. The search shares
them out as it does a link's runs, and so can still go MTU by MTU.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mbca.auction.model import SEVERAL_MTUS, Formulation, ProgramLabel
from mbca.auction.search.limits import keeps_limits, nearly_full_limits
from mbca.auction.search.narrowing import solve_reduced
from mbca.auction.search.scarcity import EXACT_GAP_MW, sum_at_most
from mbca.auction.search.state import Scarcity, SearchState, values_of
from mbca.market.days import Ints
from mbca.solver import Program, Rows


@dataclass(frozen=True, eq=False)
class LeastScarcity:
    """The day's least scarcity, and the program for the least cost that allows no more."""

    scarcity: Scarcity
    program: Program


def with_allowances(formulation: Formulation) -> Formulation:
    program = formulation.program
    limited = _limited_columns(formulation)
    allowances = formulation.column_count + np.arange(len(limited))
    rows = [
        Rows.at_most(np.array([[*np.ones(len(columns)), -1]]), np.append(columns, allowance), np.zeros(1))
        for columns, allowance in zip(limited, allowances, strict=True)
    ]
    longer = Program(
        cost=np.pad(program.cost, (0, len(limited))),
        lower=np.pad(program.lower, (0, len(limited))),
        upper=np.append(program.upper, [program.upper[columns].sum() for columns in limited]),
        integer=np.pad(program.integer, (0, len(limited)), constant_values=True),
        rows=Rows.stacked([program.rows, *rows]),
    )
    labels = [ProgramLabel("allowance", SEVERAL_MTUS)] * len(limited)
    return replace(
        formulation,
        program=longer,
        mtu=np.pad(formulation.mtu, (0, len(limited)), constant_values=SEVERAL_MTUS),
        column_labels=formulation.column_labels + labels,
        row_labels=formulation.row_labels + labels,
        allowances=allowances,
    )


def _limited_columns(formulation: Formulation) -> list[Ints]:
    """For each allowance. Those of shortfall come first, MTU by MTU, and then those of raised capacity."""
    return [*map(formulation.shortfall_in, formulation.mtus), *formulation.raised]


def least_in_whole_day(state: SearchState, least_by_mtu: Sequence[Scarcity]) -> LeastScarcity:
    """With all MTUs in one program. No MTU can do better than it does alone."""
    formulation = state.formulation
    for_shortfall, for_raised = np.split(formulation.allowances, 2)
    own_shortfall_mw, own_raised_mw = np.array(least_by_mtu).T
    program, shortfall_mw = _minimise_and_cap(state, formulation.program, for_shortfall, own_shortfall_mw)
    if shortfall_mw > own_shortfall_mw.sum():
        own_raised_mw = np.zeros_like(own_raised_mw)  # an MTU that goes shorter may raise less
    program, raised_mw = _minimise_and_cap(state, program, for_raised, own_raised_mw)
    return LeastScarcity(Scarcity(shortfall_mw, raised_mw), _with_bounds_passed_on(formulation, program))


def _minimise_and_cap(state: SearchState, program: Program, allowances: Ints, own_mw: Ints) -> tuple[Program, int]:
    """The program held to the least sum of some allowances, and that sum."""
    formulation = state.formulation
    lower = program.lower.copy()
    lower[allowances] = own_mw
    program = replace(program, lower=lower)
    while True:
        counting = replace(program, cost=formulation.counting(allowances))
        outcome = solve_reduced(counting, state.effort.seconds_left(), absolute_gap=EXACT_GAP_MW, light=True)
        is_valid = outcome.values is not None and keeps_limits(formulation, np.rint(outcome.values))
        if outcome.values is not None and is_valid:
            state.keep(outcome.values)  # even if time has run out
        values = np.rint(values_of(outcome))
        if is_valid:
            break
        program = program.with_rows(nearly_full_limits(formulation, values))
    state.least_scarce_values = values
    least_mw = int(values[allowances].sum())
    upper = program.upper.copy()
    upper[allowances] = np.minimum(upper[allowances], own_mw + least_mw - own_mw.sum())
    return replace(program, upper=upper).with_rows(sum_at_most(allowances, least_mw)), least_mw


def _with_bounds_passed_on(formulation: Formulation, program: Program) -> Program:
    """No variable can exceed its allowance. Most are so fixed at 0."""
    upper = program.upper.copy()
    for columns, allowance in zip(_limited_columns(formulation), formulation.allowances, strict=True):
        upper[columns] = np.minimum(upper[columns], upper[allowance])
    return replace(program, upper=upper)
