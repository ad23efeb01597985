"""Each rule is tripped by spoiling one thing in a right result."""

from dataclasses import replace

import pandas as pd
import pytest

from mbca.auction.verification import RULES, find_faults
from tests.helpers import T0, THREE_ZONES, Market

START = int(T0.timestamp())


def market():
    found = Market(2).bid("a", "A", 40, 5, minimum=5).bid("b", "B", 40, 30).bid("k", "B", 4, 20, block=True)
    found.bid("g1", "B", 3, 9, group="G").bid("g2", "B", 3, 10, group="G").demand("B", 30).limit("A", high=12)
    found.border_limit("A", "B", max_mw=11, direction="up")
    return found.border("A", "B", 100, 2).border("B", "A", 100, 2).cnec("line", 150, {"A": 1, "B": 0, "C": 0})


@pytest.fixture(scope="module")
def cleared():
    return market().case(), market().clear().stated()


def change(name, where, **values):
    def spoil(result):
        table = result.tables[name].astype(dict.fromkeys(values, object))
        table.loc[table.query(f"{where} and start == {START}").index, list(values)] = list(values.values())
        return replace(result, **{name: table})

    return spoil


def add(name, **values):
    def spoil(result):
        table = result.tables[name]
        return replace(result, **{name: pd.concat([table, table.iloc[:1].assign(**values)], ignore_index=True)})

    return spoil


def summary(**values):
    return lambda result: replace(result, summary=result.summary | values)


A_TO_B, B_UP = "from_zone == 'A'", "zone == 'B' and direction == 'up'"
SPOILED = [
    ("known-bid", add("accepted", bid_id="ghost"), "no offer"),
    ("mtu", add("accepted", start=START + 900), "not for one MTU"),
    ("unique-row", add("accepted"), "twice"),
    ("whole-mw", change("accepted", "bid_id == 'a'", accepted_mw=9.5), "9.5"),
    ("whole-mw", change("exchanges", A_TO_B, exchange_mw=-1), "-1"),
    ("offer", change("accepted", "bid_id == 'a'", accepted_mw=4), "offers 5 to 40"),
    ("offer", change("accepted", "bid_id == 'b'", accepted_mw=41), "offers 0 to 40"),
    ("block", change("accepted", "bid_id == 'k'", accepted_mw=3), "'k'"),
    ("exclusive-group", add("accepted", bid_id="g2", accepted_mw=1), "2 accepted"),
    ("open-border", add("exchanges", to_zone="C"), "A>C"),
    ("cycle", add("exchanges", from_zone="B", to_zone="A"), "circle"),
    ("reservation", change("reservations", A_TO_B, reserved_mw=9), "need 10"),
    ("reservation", change("reservations", A_TO_B, raised_mw=11), "of only 10"),
    ("value", change("reservations", A_TO_B, value_eur_per_mwh=3), "not 3"),
    ("capacity", change("reservations", A_TO_B, reserved_mw=11), "'the NTC A>B' carries 11.000"),
    ("capacity", change("reservations", A_TO_B, reserved_mw=16), "'line' carries 16.000"),
    ("capacity", change("reservations", A_TO_B, reserved_mw=21, raised_mw=11), "scarcity limit of 20"),
    ("capacity", change("reservations", A_TO_B, raised_mw=1), "has room"),
    ("balance", change("accepted", "bid_id == 'a'", accepted_mw=8), "exports 2 MW more"),
    ("regional-maximum", change("accepted", "bid_id == 'a'", accepted_mw=13), "maximum of 12"),
    ("volume", change("accepted", "bid_id == 'b'", accepted_mw=12), "shortfall_mw is 1"),
    ("volume", lambda result: replace(result, prices=result.prices.iloc[:-1]), "no row"),
    ("payment", summary(payment_eur=1), "payment_eur is 1, but"),
    ("cents", change("prices", B_UP, price_eur_per_mw_h=30.001), "30.001"),
    ("bid-paid", change("prices", B_UP, price_eur_per_mw_h=29.99), "'b' is paid 29.99"),
    ("bid-paid", change("prices", B_UP, price_eur_per_mw_h=9), "'k' is paid 19.50"),
    ("border-limit", change("exchanges", A_TO_B, exchange_mw=12), "border limit of 11"),
    ("volume", change("prices", B_UP, net_import_mw=0), "net_import_mw is 10, not 0"),
    ("volume", change("prices", B_UP, short=True), "short is 0"),
    ("pricing", summary(pricing="pay-as-bid"), "'pay-as-bid'"),
    ("capacity-paid", change("prices", "zone == 'A'", price_eur_per_mw_h=30.01), "differ by -0.01"),
    (
        "capacity-paid",
        lambda result: change("prices", "zone == 'A'", price_eur_per_mw_h=28.01)(
            summary(pricing="capacity-cost")(result)
        ),
        "differ by 1.99",
    ),
    ("area-price", change("prices", B_UP, price_eur_per_mw_h=30.01), "above the 30.00"),
    ("area-price", change("prices", "zone == 'A'", price_eur_per_mw_h=4), "below that of its area"),
    ("no-price", change("prices", B_UP, set_by="nothing"), "marked as having no price"),
    ("limited", change("exchanges", A_TO_B, limited=False), "is limited"),
    ("income", change("exchanges", A_TO_B, czc_price_eur_per_mw_h=24), "is 25.00"),
    ("income", change("prices", B_UP, congestion_income_eur=0), "half of the congestion income is 125.00"),
    ("income", change("exchanges", A_TO_B, congestion_income_eur=1), "250.00"),
    ("total", summary(czc_cost_eur=40.02), "40.00"),
    ("total", summary(shortfall_mwh=None), "shortfall_mwh"),
    ("stop-reason", summary(status="fine"), "'fine'"),
    ("stop-reason", summary(lower_bound_eur=1e9), "not at or below"),
    ("stop-reason", summary(lower_bound_eur=0), "not the distance"),
    ("stop-reason", summary(lower_bound_eur=0, gap=1), "asked for"),
]


def test_a_right_result_has_no_faults(cleared):
    assert find_faults(*cleared) == []


@pytest.mark.parametrize(("rule", "spoil", "words"), SPOILED)
def test_a_spoiled_result_trips_its_rule(cleared, rule, spoil, words):
    case, result = cleared
    assert any(fault.rule == rule and words in fault.message for fault in find_faults(case, spoil(result)))


def test_every_rule_is_tripped():
    in_test_links = {"duration"}  # it needs an mFRR bid
    assert set(RULES) <= {rule for rule, _, _ in SPOILED} | in_test_links


@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("prices", "net_import_mw"),
        ("prices", "congestion_income_eur"),
        ("exchanges", "czc_price_eur_per_mw_h"),
        ("exchanges", "congestion_income_eur"),
    ],
)
def test_the_command_reads_and_checks_every_column_of_money(mbca, table, column):
    mbca("clear", THREE_ZONES, "--out", "result")
    path = f"result/{table}.csv"
    pd.read_csv(path).assign(**{column: 0}).to_csv(path, index=False)
    assert "not 0" in mbca("verify", THREE_ZONES, "result", status=1).stdout
