"""Who pays and who is paid, on markets worked by hand."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mbca.auction.explanation import Explainer
from mbca.market.errors import MbcaError
from mbca.settlement.accounts import settle
from tests.auction.test_properties import tiny_market
from tests.helpers import ABC, DAY, Market


def test_the_command(market):
    market("run", "--day", DAY)
    assert market.table("settlement", "--from", DAY, "--to", DAY).values.tolist() == [
        ["border", "A-B", 240, 0, 240 * 25],
        ["provider", "Gas AB", 480, 0, 480 * 30],
        ["provider", "Hydro AS", 480, 0, 480 * 5],
        ["zone", "A", 240, 240 * 5, 0],
        ["zone", "B", 720, 720 * 30, 0],
    ]


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_settlement_balances_to_the_cent_on_quarter_hours(seed):
    market = tiny_market(seed)
    market.config = market.config | {"auction": {"mtu_minutes": 15}}
    for number, bid in enumerate(market.rows["bids"]):
        bid |= {"bsp": f"P{number}", "end": bid["end"] if bid["block"] else bid["start"].replace(":00:00", ":15:00")}
    case, result = market.case(), market.clear()
    table = settle(case.bids, result)
    cents = (table[["pays_eur", "receives_eur"]] * 100).round()
    assert cents["pays_eur"].sum() == cents["receives_eur"].sum()
    assert cents["pays_eur"].sum() / 100 == pytest.approx(
        result.summary.payment_eur + result.summary.congestion_income_eur, abs=0.06
    )
    for bid in case.bids["bid_id"].unique():
        paid = table.loc[table["name"] == f"P{bid[1:]}", "receives_eur"].sum()
        assert Explainer(case, result).explain(bid).mtus["payment_eur"].sum() == pytest.approx(paid, abs=0.0051)


def test_settlement_refuses_an_imbalance_beyond_rounding():
    market = Market().bid("a", "A", 10, 5).bid("b", "B", 50, 30).demand("B", 30).border("A", "B", 100, 2)
    result = market.clear()
    spoiled = replace(result, prices=result.prices.assign(net_import_mw=0))
    with pytest.raises(MbcaError, match=r"zones pay EUR 650\.0000, but .* receive EUR 900\.0000"):
        settle(market.case().bids, spoiled)


def quarter_hour(*offers):
    """Each offer is a provider, a zone and a price for 1 MW, and each zone needs all that it is offered."""
    market = Market(0.25, ABC | {"auction": {"mtu_minutes": 15}})
    for number, (provider, zone, price) in enumerate(offers):
        market.bid(f"b{number}", zone, 1, price, bsp=provider)
    zones = [zone for _, zone, _ in offers]
    for zone in "ABC":
        market.demand(zone, zones.count(zone))
    return market


def amounts(market, kind, column):
    table = settle(market.case().bids, market.clear())
    return table[table["kind"] == kind].set_index("name")[column].to_dict()


@pytest.mark.parametrize(("price", "received"), [(4.01, 1.00), (4.02, 1.01), (4.03, 1.01), (0.58, 0.15)])
def test_a_provider_gets_the_nearest_cent_and_half_a_cent_goes_up(price, received):
    assert amounts(quarter_hour(("P", "A", price)), "provider", "receives_eur") == {"P": received}


def test_an_odd_cent_falls_on_the_zone_with_the_largest_remainder():
    # 1.0025 and 1.005 make the provider's 2.01.
    market = quarter_hour(("P", "A", 4.01), ("P", "B", 4.02))
    assert amounts(market, "zone", "pays_eur") == {"A": 1.00, "B": 1.01, "C": 0}


def test_a_zone_that_bought_nothing_pays_no_odd_cent():
    # Four times 1.005 is 4.02, but each provider gets 1.01.
    market = quarter_hour(*((provider, "A", 4.02) for provider in "PQRS"))
    assert amounts(market, "zone", "pays_eur") == {"A": 4.04, "B": 0, "C": 0}


def test_a_spare_cent_goes_back_to_the_zone_with_the_smallest_remainder():
    # Five providers get 1.00 each, for A's 4.01 and B's 1.0025.
    market = quarter_hour(*((provider, "A", 4.01) for provider in "PQRS"), ("T", "B", 4.01))
    assert amounts(market, "zone", "pays_eur") == {"A": 4.00, "B": 1.00, "C": 0}


def test_a_border_has_one_account_for_both_its_crossings():
    # In the first hour 10 MW go from A at 5 to B at 30, and in the second from B at 30 to A at 40.
    market = Market(2).bid("early", "A", 50, 5, span=(0, 1)).bid("late", "A", 50, 40, span=(1, 2)).bid("b", "B", 50, 30)
    market.demand("A", 20).demand("B", 20).border("A", "B", 100, 2).border("B", "A", 100, 2)
    assert amounts(market, "border", "receives_eur") == {"A-B": 10 * 25 + 10 * 10}


def test_the_published_totals_are_those_of_the_settlement():
    """Each provider earns a quarter of an hour at 10.02, which is 2.505 and is paid as 2.51. The sum is 10.02."""
    market = Market(0.25).demand("A", 4)
    for provider in "PQRS":
        market.bid(provider, "A", 1, 10.02, bsp=provider)
    result = market.clear()
    assert settle(market.case().bids, result).query("kind == 'provider'")["receives_eur"].tolist() == [2.51] * 4
    assert result.summary.payment_eur == 10.04
