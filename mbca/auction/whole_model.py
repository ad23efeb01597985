"""The auction as one program with every limit in it: for an auditor's file, and for another engine's second opinion."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mbca.auction.allocation import each_zone_alone
from mbca.auction.model import SEVERAL_MTUS, Formulation, ProgramLabel, formulate
from mbca.auction.problem import Auction
from mbca.auction.search import Effort, SearchOutcome, search
from mbca.auction.search.scarcity import least_in_each_mtu, sum_at_most
from mbca.auction.search.splitting import parts_by_mtu
from mbca.auction.search.state import NO_SCARCITY, OutOfTime, Scarcity, SearchState, raise_if_out_of_time
from mbca.auction.tidying import tidied
from mbca.market.days import Ints, iso
from mbca.market.errors import MbcaError
from mbca.market.summary import Status
from mbca.solver import Program, SolveOutcome, SolverError, Stop

Solve = Callable[[Program, float, float], SolveOutcome]
"""Solves a program to a relative gap, within some seconds."""
_ANY_COST_GAP = 0.99
_LONGEST_TEXT = 60


@dataclass(frozen=True, eq=False)
class WholeModel:
    program: Program
    column_labels: list[str]
    row_labels: list[str]
    scarcity: Scarcity


def with_every_limit(formulation: Formulation) -> tuple[Program, list[ProgramLabel]]:
    """The program, and the labels of all its rows."""
    rows = []
    labels = list(formulation.row_labels)
    for mtu, capacity in enumerate(formulation.auction.capacity):
        every = np.ones(len(capacity.limit_mw), dtype=bool)
        rows += [formulation.normal_limits(mtu, every), formulation.scarcity_limits(mtu, every)]
        for suffix in ("", " in scarcity"):
            labels += [
                ProgramLabel(f"{kind} {name}{suffix}", mtu)
                for kind, name in zip(capacity.kinds, capacity.names, strict=True)
            ]
    return formulation.program.with_rows(*rows), labels


@dataclass(frozen=True)
class _Cap:
    """The most scarcity that is allowed in one MTU, or in all of them together."""

    mtu: int
    scarcity: Scarcity


def _counted(formulation: Formulation, mtu: int) -> tuple[Ints, Ints]:
    """The columns of shortfall, and those of raised capacity."""
    if mtu == SEVERAL_MTUS:
        return formulation.shortfall, formulation.raised.ravel()
    return formulation.shortfall_in(mtu), formulation.raised[mtu]


def _capped(formulation: Formulation, program: Program, caps: list[_Cap]) -> Program:
    return program.with_rows(
        *(
            sum_at_most(columns, most_mw)
            for cap in caps
            for columns, most_mw in zip(_counted(formulation, cap.mtu), cap.scarcity, strict=True)
        )
    )


def whole_model(auction: Auction, effort: Effort) -> WholeModel:
    """A file has one objective, the cost. So the least scarcity is found first, and becomes rows."""
    outcome = search(auction, replace(effort, gap=_ANY_COST_GAP))
    if not outcome.scarcity_proven:
        raise MbcaError("the least shortfall was not found within the time limit. Raise --time-limit.")
    scarcity = Scarcity.of(outcome.allocation)
    formulation = formulate(auction)
    caps = [_Cap(SEVERAL_MTUS, scarcity)]
    if scarcity != NO_SCARCITY:
        by_mtu = least_in_each_mtu(SearchState(formulation, Effort(workers=effort.workers)), nodes=None).by_mtu
        # Every MTU is then at its own least. Saying so changes no optimum, and spares a solver most of its search.
        if Scarcity.total(by_mtu) == scarcity:
            caps += [_Cap(mtu, least) for mtu, least in enumerate(by_mtu)]
    program, row_labels = with_every_limit(formulation)
    row_labels += [ProgramLabel(text, cap.mtu) for cap in caps for text in ("least shortfall", "least raised")]
    times = [iso(start)[:16].replace("-", "").replace(":", "") + "Z" for start in auction.starts]

    def worded(label: ProgramLabel) -> str:
        return label.text if label.mtu == SEVERAL_MTUS else f"{label.text[:_LONGEST_TEXT]} {times[label.mtu]}"

    return WholeModel(
        program=_capped(formulation, program, caps),
        column_labels=list(map(worded, formulation.column_labels)),
        row_labels=list(map(worded, row_labels)),
        scarcity=scarcity,
    )


def search_with(solve: Solve, auction: Auction, effort: Effort) -> SearchOutcome:
    """The three objectives in order, with every solve by the engine."""
    formulation = formulate(auction)
    program, _ = with_every_limit(formulation)
    outcome = SolveOutcome(Stop.TIME_LIMIT)
    scarcity = None
    with suppress(OutOfTime):
        for caps in _caps_to_try(solve, formulation, program, effort):
            effort.progress("Searching for the least cost")
            attempt = solve(_capped(formulation, program, caps), effort.gap, effort.seconds_left())
            if attempt.stop is not Stop.INFEASIBLE:
                outcome = attempt
                scarcity = Scarcity.total([cap.scarcity for cap in caps])
                break
        else:
            raise SolverError("the engine found no solution where it had just found one")
    allocation = tidied(each_zone_alone(auction) if outcome.values is None else formulation.allocation(outcome.values))
    return SearchOutcome(
        allocation,
        lower_bound_eur=max(0, outcome.bound),
        gap_limit=effort.gap,
        status=Status.OPTIMAL if outcome.stop is Stop.SOLVED else Status.TIME_LIMIT,
        scarcity_proven=Scarcity.of(allocation) == scarcity,
    )


def _caps_to_try(solve: Solve, formulation: Formulation, program: Program, effort: Effort) -> Iterator[list[_Cap]]:
    """Each is the least scarcity that is still possible if those before it allow no solution."""

    def least(program: Program, columns: Ints) -> Scarcity:
        least_mw = []
        for counted in _counted(formulation, SEVERAL_MTUS):
            cost = formulation.counting(counted)[columns]
            outcome = solve(replace(program, cost=cost), 0, effort.seconds_left())
            raise_if_out_of_time(outcome)
            if outcome.stop is Stop.INFEASIBLE:
                raise SolverError("the engine found no solution, though buying nothing is one")
            least_mw.append(round(outcome.objective))
            program = program.with_rows(sum_at_most(np.flatnonzero(cost), least_mw[-1]))
        return Scarcity(*least_mw)

    yield [_Cap(SEVERAL_MTUS, NO_SCARCITY)]
    effort.progress("Scarcity: searching each MTU for the least shortfall and raised capacity")
    parts = parts_by_mtu(formulation, program, row_duals=np.zeros(len(program.rows)))
    yield [_Cap(part.mtu, least(part.program, part.columns)) for part in parts]
    effort.progress("Scarcity: searching all MTUs together")
    yield [_Cap(SEVERAL_MTUS, least(program, np.arange(formulation.column_count)))]
