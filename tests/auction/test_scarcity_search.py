"""The search on days of scarcity: when time runs out, when the least is hard to prove, and under a regional maximum."""

import pytest

from mbca.auction import search as searching
from mbca.auction.clearing import clear
from mbca.auction.search import Effort, scarcity
from mbca.auction.search.state import OutOfTime, Scarcity
from tests.helpers import Market, accepted


def short_of_capacity():
    """B needs 15 MW from A. The normal limit lets 10 through, so 5 are raised: 15 * (2 + 1) = EUR 45."""
    return Market().bid("cheap", "A", 50, 2).bid("dear", "A", 50, 9).demand("B", 15).border("A", "B", 100, 1)


def test_before_the_least_scarcity_is_known_there_is_a_result_that_heeds_it_and_the_cost(monkeypatch):
    def run_out(*_):
        raise OutOfTime

    monkeypatch.setattr(scarcity, "least_in_each_mtu", run_out)
    summary = short_of_capacity().clear().summary
    assert (summary.shortfall_mwh, summary.raised_mwh, summary.total_cost_eur) == (0, 5, 45)
    assert (summary.status, summary.scarcity_proven, summary.lower_bound_eur) == ("time_limit", False, 0)


def first_look_finds(monkeypatch, found, proof):
    """As if the node limit had ended the first look at this scarcity."""

    def least(state, nodes):
        if nodes is None:
            return proof(state, nodes)
        real(state, nodes)
        return scarcity.LeastByMtu([found], is_proven=False)

    real = scarcity.least_in_each_mtu
    monkeypatch.setattr(searching.scarcity, "least_in_each_mtu", least)


def test_a_scarcity_that_was_not_proven_is_corrected_afterwards(monkeypatch):
    first_look_finds(monkeypatch, Scarcity(shortfall_mw=3, raised_mw=2), proof=scarcity.least_in_each_mtu)
    summary = short_of_capacity().clear().summary
    assert (summary.shortfall_mwh, summary.raised_mwh, summary.total_cost_eur) == (0, 5, 45)
    assert (summary.status, summary.scarcity_proven) == ("optimal", True)


def test_if_time_runs_out_during_that_proof_the_result_says_so_and_keeps_its_bound(monkeypatch):
    def run_out(*_):
        raise OutOfTime

    first_look_finds(monkeypatch, Scarcity(shortfall_mw=0, raised_mw=5), proof=run_out)
    summary = short_of_capacity().clear().summary
    assert (summary.status, summary.scarcity_proven) == ("time_limit", False)
    assert summary.lower_bound_eur == pytest.approx(45, abs=0.01)


def test_a_block_under_a_regional_maximum_is_taken_where_an_mtu_cannot_do_without_it():
    """In the first hour only the block can serve A. In the second it leaves 4 MW of the maximum to B."""
    market = Market(hours=2).demand("A", 6, 0).demand("B", 0, 5).limit("A+B", high=10)
    market.bid("block", "A", 6, 3, minimum=6, block=True).bid("single", "B", 5, 1, span=(1, 2))
    result = clear(market.case(), Effort())
    assert accepted(result) == {("block", 0): 6, ("block", 1): 6, ("single", 1): 4}
    assert (result.summary.shortfall_mwh, result.summary.scarcity_proven) == (1, True)
