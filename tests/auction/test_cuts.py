"""Cuts and merged offers, held against the same program without them."""

from dataclasses import replace

import numpy as np
import pytest

from mbca.auction.clearing import clear
from mbca.auction.model import formulate
from mbca.auction.problem import auction_of
from mbca.auction.search import Effort, scarcity
from mbca.auction.search.area_cuts import AreaCuts
from mbca.auction.search.cuts import gomory_cuts
from mbca.auction.search.relaxing import GrowingRelaxation
from mbca.auction.search.state import SearchState
from mbca.auction.ties import proportional_shares
from mbca.solver import Basis, Rows, Solver
from tests.auction.test_search import few_hours
from tests.helpers import Market, accepted


def test_cuts_find_what_an_indivisible_bid_really_costs():
    """The relaxation buys 7 of the 10 MW at 5. In whole bids, 10 MW cost 50, and the 7 divisible ones 56."""
    market = Market().bid("whole", "A", 10, 5, minimum=10).bid("divisible", "A", 7, 8).demand("A", 7)
    state = SearchState(formulate(auction_of(market.case())), Effort())
    relaxation = GrowingRelaxation(state, scarcity.program_without(state.formulation))
    assert relaxation.solve().relaxation.objective == pytest.approx(35)
    assert relaxation.solve_with_cuts().relaxation.objective == pytest.approx(50, abs=0.01)


def test_an_area_cut_says_that_two_zones_need_three_whole_bids_between_them():
    """They need 120 MW, which the relaxation covers with 2.4 bids of 50 MW at EUR 1 a MW."""
    market = Market().demand("A", 60).demand("B", 60).border("A", "B", 1000, 0).border("B", "A", 1000, 0)
    for number, zone in enumerate("AABB"):
        market.bid(f"b{number}", zone, 50, 1, minimum=50)
    formulation = formulate(auction_of(market.case()))
    program = scarcity.program_without(formulation)
    cuts = AreaCuts(formulation, program)
    costs_eur = []
    for _ in range(8):
        relaxed = Solver(program.relaxed()).solve()
        costs_eur.append(relaxed.objective)
        program = program.with_rows(cuts.broken_by(relaxed.values))
    assert (costs_eur[0], costs_eur[-1]) == pytest.approx((120, 150))


@pytest.mark.parametrize("seed", [0, 2])
def test_no_cut_removes_a_whole_solution(seed):
    """The solutions are those of a program that has never seen a cut, at several sets of prices."""
    formulation = formulate(auction_of(few_hours(seed, hours=2)))
    program = scarcity.program_without(formulation)
    relaxation = GrowingRelaxation(SearchState(formulation, Effort()), program)
    uncut_eur = relaxation.solve().relaxation.objective
    with_cuts = relaxation.solve_with_cuts()
    assert with_cuts.relaxation.objective > uncut_eur + 1

    capacities = zip(formulation.auction.capacity, formulation.base, strict=True)
    solver = Solver(program.with_rows(*(Rows.at_most(each.loading, base, each.limit_mw) for each, base in capacities)))
    rng = np.random.default_rng(seed)
    for spread in (0, 0.01, 0.03, 0.1, 0.3):
        solver.set_cost(program.cost * rng.lognormal(0, spread, len(program.cost)))
        assert with_cuts.program.rows.hold(np.rint(solver.solve(gap=0.002).values))


def test_a_corner_whose_rows_depend_on_each_other_gives_no_cut_and_no_error():
    """On large days, rounding now and then makes such rows look independent."""
    market = Market().bid("cheap", "A", 10, 5).bid("dear", "A", 10, 8).demand("A", 7)
    formulation = formulate(auction_of(market.case()))
    bids = np.sort(formulation.offers.column)
    same_row_twice = Rows.at_most(np.ones((2, 2)), bids, np.full(2, 7.0))
    program = replace(scarcity.program_without(formulation), rows=same_row_twice)
    is_bid = np.isin(np.arange(len(program.cost)), bids)
    basis = Basis(is_basic=is_bid, is_tight=np.ones(2, dtype=bool))
    assert len(gomory_cuts(formulation, program, 3.5 * is_bid, basis, mtus=np.array([0]))) == 0


def test_equal_blocks_are_one_variable_and_still_get_their_minimum():
    """31 MW need four of the bids of 5 to 10 MW, and six can share them."""
    market = Market(hours=2).demand("A", 31)
    for number in range(300):
        market.bid(f"b{number}", "A", 10, 3, minimum=5, block=True)
    case = market.case()
    assert len(set(formulate(auction_of(case), merging=True).offers.column)) == 1
    first_hour = [mw for (_, hour), mw in accepted(clear(case, Effort())).items() if hour == 0]
    assert sorted(first_hour) == [5, 5, 5, 5, 5, 6]


def test_among_thousands_of_tied_bids_the_largest_and_then_the_earliest_share():
    quantities = np.array([998] * 1000 + [999] * 1000)
    shares = proportional_shares(7, quantities, np.full(2000, 2))
    assert {int(bid): int(shares[bid]) for bid in np.flatnonzero(shares)} == {1000: 3, 1001: 2, 1002: 2}
