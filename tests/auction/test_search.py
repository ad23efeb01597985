"""The search by MTU against one plain program, on invented markets that are too large for brute force."""

from datetime import date

import numpy as np
import pytest

from mbca.auction.clearing import clear
from mbca.auction.model import formulate
from mbca.auction.problem import auction_of
from mbca.auction.search import Effort, scarcity
from mbca.auction.search.branching import Tree
from mbca.auction.search.decomposition import Decomposition
from mbca.auction.search.diving import Bounds, dive
from mbca.auction.search.first_solution import find_first_solution
from mbca.auction.search.groups import Groups
from mbca.auction.search.relaxing import GrowingRelaxation
from mbca.auction.search.splitting import parts_by_mtu
from mbca.auction.search.state import SearchState
from mbca.market.assembly import assemble_case
from mbca.market.days import HOUR, day_start
from mbca.market.intervals import clip
from mbca.settings import Settings
from mbca.solver import Rows, Solver, SolverError
from mbca.studies.demo import invented_case
from tests.helpers import Market

DAY = date(2025, 10, 20)
SEED_WITH_DISPUTED_BLOCKS = 5


def few_hours(seed, hours=3):
    start = day_start(DAY) + 8 * HOUR
    end = start + hours * HOUR
    tables = {name: clip(table, start, end) for name, table in invented_case(DAY, seed, 0.2, HOUR).items()}
    settings = Settings()
    return assemble_case(tables, settings.market, settings.auction)


def plain_optimum_eur(case):
    formulation = formulate(auction_of(case))
    limits = [
        Rows.at_most(capacity.loading, base, capacity.limit_mw)
        for capacity, base in zip(formulation.auction.capacity, formulation.base, strict=True)
    ]
    return Solver(scarcity.program_without(formulation).with_rows(*limits)).solve().objective


class Clock:
    """Counts how often the search asks for the time, and runs out after so many looks."""

    def __init__(self, allowed_looks=np.inf):
        self.allowed_looks = allowed_looks
        self.looks = 0

    def seconds_left(self):
        self.looks += 1
        return 99 if self.looks <= self.allowed_looks else 0


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_cost_and_bound_enclose_the_optimum_of_one_plain_program(seed):
    case = few_hours(seed)
    optimum = plain_optimum_eur(case)
    assert clear(case, Effort(0)).summary.total_cost_eur == pytest.approx(optimum, abs=0.006)
    summary = clear(case, Effort(0.001)).summary
    assert summary.lower_bound_eur - 0.006 <= optimum <= summary.total_cost_eur + 0.006 <= optimum * 1.001002


def with_mtus_solved_alone(case):
    state = SearchState(formulate(auction_of(case)), Effort(gap=1e-5))
    relaxation = GrowingRelaxation(state, scarcity.program_without(state.formulation))
    day = Decomposition(state, relaxation.solve())
    day.complete(np.rint(dive(state, relaxation, Bounds(day.program.lower, day.program.upper)).values))
    day.solve_alone(list(state.formulation.mtus))
    return state, day


def test_groups_raise_the_bound_but_never_above_the_optimum():
    case = few_hours(SEED_WITH_DISPUTED_BLOCKS, 4)
    state, day = with_mtus_solved_alone(case)
    bound_apart_eur = state.bound_eur
    groups = Groups(state, day)
    for share_of_gap in (0.3, 0.99):
        groups.learn(groups.solve(share_of_gap))
    assert bound_apart_eur + 1 < state.bound_eur <= plain_optimum_eur(case) + 0.006


def test_the_number_of_workers_changes_nothing():
    case = few_hours(SEED_WITH_DISPUTED_BLOCKS, 4)
    steps = []
    one = clear(case, Effort(1e-5, workers=1, progress=steps.append))
    three = clear(case, Effort(1e-5, workers=3))
    assert any(step.startswith("Narrowing the gap, in") for step in steps)
    assert one.summary == three.summary
    assert all(table.equals(three.tables[name]) for name, table in one.tables.items())


def test_wherever_the_time_limit_strikes_the_result_is_verified_and_its_bound_holds():
    case = few_hours(6)
    unhurried = Clock()
    best = clear(case, Effort(0.001, unhurried.seconds_left)).summary
    results = [clear(case, Effort(0.001, Clock(looks).seconds_left)).summary for looks in range(0, unhurried.looks, 4)]
    assert {summary.status for summary in results} == {"time_limit"}
    assert all(summary.lower_bound_eur <= best.total_cost_eur for summary in results)
    assert results[-1].shortfall_mwh == 0
    assert results[-1].czc_cost_eur > 0


def test_a_model_that_ties_mtus_together_by_more_than_blocks_is_refused():
    formulation = formulate(auction_of(few_hours(1)))
    ramp = Rows.at_most(np.array([[1.0, -1.0]]), formulation.base[:2, 0], np.array([5.0]))
    program = formulation.program.with_rows(ramp)
    with pytest.raises(SolverError, match="tie MTUs together"):
        parts_by_mtu(formulation, program, np.zeros(len(program.rows)))


def blocks_that_fit_badly(seed):
    rng = np.random.default_rng(seed)
    market = Market(hours=6).demand("A", *rng.integers(40, 90, 6).tolist()).bid("dear", "A", 90, 9)
    for number in range(14):
        first = int(rng.integers(0, 4))
        mw = int(rng.integers(7, 40))
        market.bid(f"b{number}", "A", mw, 5, minimum=mw, block=True, span=(first, first + int(rng.integers(2, 4))))
    return market.case()


def test_branching_raises_the_bound_but_never_above_the_optimum():
    gains_eur = []
    for case in map(blocks_that_fit_badly, range(20)):
        state = SearchState(formulate(auction_of(case)), Effort(gap=1e-5))
        relaxation = GrowingRelaxation(state, scarcity.program_without(state.formulation))
        day = Decomposition(state, relaxation.solve_with_cuts())
        find_first_solution(state, relaxation, day)
        before_eur = state.bound_eur
        Tree(state, relaxation, day).grow()
        gains_eur.append(state.bound_eur - before_eur)
        assert state.bound_eur <= plain_optimum_eur(case) + 0.006
    assert max(gains_eur) > 1
