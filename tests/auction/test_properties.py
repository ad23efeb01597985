import os
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mbca
from tests.auction.brute_force import First, optimum
from tests.helpers import T0, Market, frames_of_both


def tiny_market(seed, hours=None):
    """Seeded rather than drawn piece by piece, which would mostly give empty markets."""
    rng = random.Random(seed)
    market = Market(hours or rng.choice([1, 2, 2, 3]))
    sides = rng.choice([["up"], ["down"], ["up", "down"]])
    for number in range(rng.randint(3, 7)):
        zone, side, mw, kind = rng.choice("AABC"), rng.choice(sides), rng.randint(1, 3), rng.choice("ppbbg")
        start = rng.choice([0, rng.randrange(market.hours)])
        terms = {"minimum": rng.randint(0, mw), "block": kind == "b", "group": f"{zone}{side}" * (kind == "g")}
        market.bid(
            f"b{number}", zone, mw, rng.randint(0, 2000) / 100, direction=side, span=(start, market.hours), **terms
        )
    for zone in "ABC":
        for side in sides:
            market.demand(zone, *(rng.choice([0, 0, 1, 1, 2]) for _ in range(market.hours)), direction=side)
    for a, b in rng.choice([["AB", "BC"], ["AB", "BC", "AC"]]):
        for source, sink in ((a, b), (b, a)):
            market.border(source, sink, rng.choice([0, 7, 10, 14, 14]), rng.choice([0, 0.1, 2, 7]))
    for number in range(rng.choice([0, 1, 2])):
        market.cnec(f"c{number}", rng.randint(0, 20), {zone: rng.randint(-5, 5) / 10 for zone in "ABC"})
    if rng.random() < 0.4:
        low, high = rng.choice([(2, None), (None, 2), (1, 3), (None, 1)])
        market.limit(rng.choice(["A", "A+B", "B+C"]), low, high, rng.choice(sides), (0, rng.randint(1, market.hours)))
    return market


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_the_auction_equals_brute_force(seed):
    market = tiny_market(seed)
    summary = market.clear().summary
    assert (summary.shortfall_mwh, summary.raised_mwh, summary.total_cost_eur) == pytest.approx(optimum(market))
    assert summary.lower_bound_eur == summary.total_cost_eur


def tiny_day(seed):
    """aFRR and mFRR on one grid. Groups are named by zone and direction, so the two share them."""
    rng = random.Random(seed)
    hours = rng.choice([3, 4, 5])
    afrr, mfrr = tiny_market(seed, hours), tiny_market(seed + 1, hours)
    mfrr.rows |= {name: afrr.rows[name] for name in ("values", "ntc", "domain")}
    for bid in (bid for market in (afrr, mfrr) for bid in market.rows["bids"] if not bid["block"]):
        if rng.random() < 0.4:
            bid["exclusive_group"] = bid["zone"] + bid["direction"]
    for zone in rng.sample("ABC", 2):
        figures = rng.choice([(1, None), (1, 2), (2, 2), (None, 3), (3, 2)])
        members = [bid for bid in mfrr.rows["bids"] if bid["zone"] == zone and not bid["block"]]
        for bid in members:
            bid |= {"link": zone * (len(members) > 1), "max_duration_h": figures[0], "resting_time_h": figures[1]}
    return afrr, mfrr


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(0, 2 * int(os.environ.get("MBCA_TEST_SEEDS", "25")), 2))
def test_the_second_auction_equals_brute_force(seed):
    def hour(row):
        return round((row.start - T0).total_seconds() / 3600)

    afrr, mfrr = tiny_day(seed)
    first, second = mbca.clear_both(**frames_of_both(afrr, mfrr), gap=0, config=afrr.config).values()
    groups = {bid["bid_id"]: bid["exclusive_group"] for bid in afrr.rows["bids"]}
    decided = First(
        reserved={(row.from_zone, row.to_zone, hour(row)): row.reserved_mw for row in first.reservations.itertuples()},
        sold={(groups[row.bid_id], hour(row)): row.accepted_mw for row in first.accepted.itertuples()},
    )
    found = tuple(second.summary[name] for name in ("shortfall_mwh", "raised_mwh", "total_cost_eur"))
    assert found == pytest.approx(optimum(mfrr, decided))


def test_the_tiny_markets_reach_every_stage():
    found = {(short > 0, raised > 0) for short, raised, _ in (optimum(tiny_market(seed)) for seed in range(40))}
    assert len(found) == 4


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_the_order_of_rows_changes_nothing(seed):
    market = tiny_market(seed)
    for bid in market.rows["bids"]:
        bid["price_eur_per_mw_h"] = 5  # ties are what an order could break
    before = market.clear()
    for rows in market.rows.values():
        random.Random(seed).shuffle(rows)
    after = market.clear()
    assert before.summary == after.summary
    assert all(table.equals(after.tables[name]) for name, table in before.tables.items())
