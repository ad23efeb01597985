"""Maximum duration and resting time. Figures are worked by hand."""

import pytest

from mbca.auction.clearing import clear_or_fall_back
from mbca.auction.explanation import Explainer
from mbca.auction.search import Effort
from mbca.auction.verification import find_faults
from mbca.solver import Solver, SolverError
from tests.helpers import Market, accepted, prices


def limited(duration=None, rest=None, link=""):
    return {"reserve": "mfrr", "link": link, "max_duration_h": duration, "resting_time_h": rest}


def market(*demand_mw, hours=None):
    """Zone A, in which a dear bid can cover anything."""
    return Market(hours or len(demand_mw)).demand("A", *demand_mw).bid("dear", "A", 99, 10)


def pattern(result, *bid_ids, step=1):
    hours = {hour for bid_id, hour in accepted(result) if bid_id in bid_ids}
    return "".join("x" if mtu * step in hours else "." for mtu in range(result.prices["start"].nunique()))


@pytest.mark.parametrize(
    ("duration", "rest", "expected"),
    [(2, None, "xx.xx"), (2, 2, "xx..x"), (1, 1, "x.x.x"), (None, 4, "xxxxx"), (3, 9, "..xxx"), (1, 0, "x.x.x")],
)
def test_runs_and_rests(duration, rest, expected):
    result = market(5, 7, 4, 4, 9).bid("b", "A", 20, 1, **limited(duration, rest)).clear()
    # Of the patterns that the figures allow, the one that covers most demand.
    assert pattern(result, "b") == expected


def test_a_link_runs_while_any_of_its_bids_does_in_either_direction():
    case = market(9, 0, 0).demand("A", 0, 5, 0, direction="down").bid("spare", "A", 9, 10, direction="down")
    case.bid("up", "A", 9, 1, **limited(1, link="L")).bid("down", "A", 9, 1, direction="down", **limited(1, link="L"))
    assert accepted(case.clear()) == {("up", 0): 9, ("spare", 1): 5}
    case.rows["bids"][-1]["link"] = case.rows["bids"][-2]["link"] = ""
    assert accepted(case.clear()) == {("up", 0): 9, ("down", 1): 5}


def test_a_pause_too_short_for_a_rest_is_bridged_with_real_mw():
    result = market(9, 0, 9).bid("b", "A", 9, 1, minimum=2, **limited(rest=2)).clear()
    assert accepted(result) == {("b", 0): 9, ("b", 1): 2, ("b", 2): 9}


def test_figures_are_hours_on_quarter_hours_too():
    result = market(*[5] * 8, 6, hours=2.25).bid("b", "A", 9, 1, **limited(1)).clear()
    assert pattern(result, "b", step=0.25) == "xxxx.xxxx"


def test_nothing_carries_over_midnight():
    """T0 is 08:00 market time."""
    result = market(*[0] * 15, 5, 5).bid("b", "A", 9, 1, **limited(1, 4)).clear()
    assert accepted(result) == {("b", 15): 5, ("b", 16): 5}


def test_a_duration_can_cause_a_shortfall():
    result = Market(3).demand("A", 4, 6, 4).bid("b", "A", 9, 1, **limited(1)).clear()
    assert (pattern(result, "b"), result.summary.shortfall_mwh, result.summary.scarcity_proven) == ("x.x", 6, True)


def test_equal_bids_share_only_as_far_as_the_rule_holds():
    result = Market(3).demand("A", 6, 6, 6).bid("free", "A", 6, 1).bid("b", "A", 6, 1, **limited(1)).clear()
    assert pattern(result, "b") in ("x.x", ".x.")
    assert {mw for (bid_id, _), mw in accepted(result).items() if bid_id == "b"} == {3}


@pytest.mark.parametrize(("duration", "price_in_a"), [(1, 10), (2, 1)])
def test_mw_that_a_duration_keeps_out_make_no_border_congested_by_value(duration, price_in_a):
    """In the second hour, A's MW at 9 are either kept out by their duration, or by the value of 2 alone."""
    case = Market(2).demand("A", 9, 1).demand("B", 0, 5).border("A", "B", 1000, 2).bid("b", "B", 9, 10)
    case.bid("cheap", "A", 1, 1).bid("a", "A", 9, 9, **limited(duration))
    assert prices(case.clear())["A", 1] == price_in_a


def test_the_verifier_names_a_run_that_is_too_long_and_a_rest_that_is_too_short():
    free = market(5, 5, 0, 5).bid("b", "A", 9, 1).clear().stated()
    faults = find_faults(market(5, 5, 0, 5).bid("b", "A", 9, 1, **limited(1, 2)).case(), free)
    assert list(map(str, faults)) == [
        "duration: bid 'b' runs for 2 h from 2026-01-15T07:00:00Z, above its maximum duration of 1 h",
        "duration: bid 'b' rests for 1 h from 2026-01-15T09:00:00Z, below its resting time of 2 h",
    ]


def test_the_fallback_keeps_the_rule(monkeypatch):
    def fail(*_, **__):
        raise SolverError("out of order")

    monkeypatch.setattr(Solver, "solve", fail)
    result, failure = clear_or_fall_back(market(5, 5, 5).bid("b", "A", 9, 1, **limited(1)).case(), Effort())
    assert (failure.fallback.each_zone_alone, pattern(result, "b")) == (True, "x.x")


def test_a_provider_is_told_which_of_the_two_kept_its_bid_out():
    case = market(9, 5, 5, 5, 9).bid("b", "A", 9, 1, **limited(1, 2))
    explanation = Explainer(case.case(), case.clear()).explain("b", Effort())
    assert explanation.about.endswith("running for at most 1 h, resting for at least 2 h.")
    reasons = ["accepted", "maximum-duration", "resting-time", "maximum-duration", "accepted"]
    assert explanation.mtus["reason"].tolist() == reasons
    assert explanation.conclusions[1].endswith("would break its maximum duration or resting time.")


def test_a_day_on_which_every_dive_fails_still_gets_its_least_cost(monkeypatch):
    monkeypatch.setattr("mbca.auction.search.first_solution.dive", lambda *_: None)
    result = market(5, 5, 5, 5).bid("b", "A", 9, 1, minimum=5, **limited(1)).clear()
    assert result.summary.total_cost_eur == 2 * 5 * 1 + 2 * 5 * 10
