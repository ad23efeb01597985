"""What a revision keeps of the one before."""

import pytest

from tests.helpers import DAY, query, wide_prices
from tests.operations.desk import COST_WITH_MORE_DEMAND, FULL_COST, MORE_DEMAND, WHOLE_DAY, costs


def cnec_count(revision):
    sql = "select count(distinct sha256) from run_inputs join runs on id = run_id where name = 'domain' and revision ="
    return query(f"{sql} {revision}")[0][0]


@pytest.fixture
def fetched(desk):
    """Published on its NTCs, and then JAO publishes its domain."""
    desk.poll("07:31")
    desk.set_clock("13:30")
    desk.mbca("fetch", "capacity", "--from", DAY, "--to", DAY)
    return desk


def test_a_domain_that_was_fetched_after_the_auction_stays_out(fetched):
    desk = fetched
    assert "fetched capacity" in desk.facts()["left out of revisions"]
    assert "Nothing has changed" in desk.run("--revise").stdout
    desk.load("demand", MORE_DEMAND, "--replace")
    desk.run("--revise")
    desk.act("withdraw")
    desk.act("release")
    desk.poll("13:40")
    assert costs() == [FULL_COST, COST_WITH_MORE_DEMAND, COST_WITH_MORE_DEMAND]
    assert [cnec_count(revision) for revision in (2, 3)] == [0, 0]


def test_the_operator_can_replace_the_capacity_or_ask_for_the_newer(fetched):
    desk = fetched
    desk.load("capacity", f"from_zone,to_zone,start,end,capacity_mw\nA,B,{WHOLE_DAY},50\n", "--replace")
    desk.run("--revise")
    assert (costs()[-1], cnec_count(2)) == (FULL_COST + 24 * 5 * (30 - 13), 0)
    desk.run("--revise", "--newer-input")
    desk.load("demand", MORE_DEMAND, "--replace")
    desk.run("--revise")
    assert [cnec_count(revision) for revision in (3, 4)] == [96, 96]


def test_prices_that_were_fetched_after_the_auction_stay_out(open_desk, monkeypatch):
    desk = open_desk("[forecast]\nhistory_from = 2026-01-01", without=["prices"], fallbacks=["older-reference-day"])
    desk.load(
        "prices", wide_prices({f"2026-01-{day:02}": {"A": 40, "B": 45} for day in range(1, 14)}).to_csv(index=False)
    )
    desk.poll("07:31")
    monkeypatch.setenv("ENTSOE_TOKEN", "token")
    desk.mbca("fetch", "prices", "--from", "2026-01-14", "--to", "2026-01-14")
    desk.load("demand", MORE_DEMAND, "--replace")
    assert "the reference day is 2026-01-13" in desk.run("--revise").stderr
    assert costs() == [FULL_COST + 24 * 10 * 2, COST_WITH_MORE_DEMAND + 24 * 10 * 2]
    assert "reference day" not in desk.run("--revise", "--newer-input").stderr
