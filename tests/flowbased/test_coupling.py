import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mbca.flowbased.coupling import Links, couple
from mbca.market.tables import NTC, ORDERS
from mbca.settings import parse_settings
from tests.flowbased.test_domain import BORDERS, TRIANGLE, domain, random_rows
from tests.helpers import ABC, DAY, T0, at, write

START = int(T0.timestamp())
MARKET = parse_settings(ABC, None).market
LINKED = parse_settings({"market": {**ABC["market"], "links": {"A-B": "L"}}}, None).market


def books(*rows):
    """Each is zone, side, MW, price, and the hour if it is not the first."""
    return ORDERS.table(
        (z, s, START + 3600 * sum(h), START + 3600 * (sum(h) + 1), mw, p) for z, s, mw, p, *h in rows
    ).assign(file="o", row=2)


def test_the_methodologys_congestion_income_example():
    # 150 MW from A at 20 to B at 30, and 10 MW from C at 32 to B, forced by a CNEC.
    rows = [
        ("export", 150, 1, 0, 0),
        ("forced", -10, 0, 0, -1),
        ("Border_CNEC_A-B", 9999, 1, 0, 0),
        ("Border_CNEC_C-B", 9999, 0, 0, 1),
    ]
    orders = books(("A", "sell", 999, 20), ("B", "sell", 999, 30), ("C", "sell", 999, 32), ("B", "buy", 500, 99))
    found = couple(orders, domain(rows)._analysis.domain, 3600, MARKET, Links())
    assert found.zones[["price_eur_per_mwh", "net_position_mw"]].values.tolist() == [[20, 150], [30, -160], [32, 10]]
    assert found.borders["own_income_eur"].tolist() == [1500, -20]
    assert found.borders["congestion_income_eur"].tolist() == pytest.approx([1480 * 1500 / 1520, 1480 * 20 / 1520])
    assert found.zones["welfare_eur"].sum() == pytest.approx(500 * 69 + 1480)


@pytest.mark.parametrize("flow_based", [False, True])
def test_losses_and_ramping(flow_based):
    orders = books(
        *(
            row
            for hour, need in enumerate([9, 500])
            for row in (("A", "sell", 999, 18, hour), ("B", "sell", 999, 50, hour), ("B", "buy", need, 99, hour))
        ),
        ("B", "buy", 999, 1),
    )
    cable = domain(
        [("cable", 100, 0, -1, 0, 0)], ["A", "A_L", "B", "B_L"], {"market": LINKED.model_dump()}, end=at(2)
    )._analysis.domain
    capacity = cable if flow_based else NTC.table([("A", "B", START, START + 7200, 100)])
    topology = parse_settings({"market": {"zones": ["A", "B"], "borders": ["A-B"], "links": {"A-B": "L"}}}, None).market
    lossy = couple(orders, capacity, 3600, topology, Links(loss={"L": 0.1}))
    assert (lossy.borders["flow_mw"].tolist(), lossy.zones["price_eur_per_mwh"].tolist()) == (
        [10, 100],
        [18, 20, 18, 50],
    )
    # To reach 100 MW, the first hour sends 70 at a loss of 17, which the second repays with 32.
    ramped = couple(orders, capacity, 3600, topology, Links(ramp_mw={"L": 30}))
    assert ramped.borders["flow_mw"].tolist() == [70, 100]
    assert ramped.constraints.set_index("name")["shadow_price_eur_per_mwh"]["ramp of L"] == 17


def random_books(rng):
    return books(
        *(
            (zone, side, int(rng.integers(1, 900)), int(rng.integers(-20, 120)))
            for zone in "ABC"
            for side in ("buy", "sell")
            for _ in range(4)
        )
    )


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_spreads_are_shadow_prices_times_ptdfs_and_reserving_more_never_raises_welfare(seed):
    rng, rows = np.random.default_rng(seed), random_rows(seed) + BORDERS
    orders, analysis, ptdf = random_books(rng), domain(rows)._analysis, {row[0]: np.array(row[2:]) for row in rows}
    atcs = analysis.atc()
    shares, welfare = np.sort(rng.random((3, 6)), axis=0), []
    for share in (0, *shares):
        left = analysis.after(atcs.assign(reserved_mw=np.floor(atcs["capacity_mw"] * share)))
        found = couple(orders, left.domain, 3600, MARKET, Links())
        weighted = sum((price * ptdf[name] for _, name, price in found.constraints.values), np.zeros(3))
        assert np.ptp(found.zones["price_eur_per_mwh"] + weighted) == pytest.approx(0, abs=1e-4)
        assert (found.borders["congestion_income_eur"] >= 0).all()
        welfare.append(found.zones["welfare_eur"].sum())
    assert (np.diff(welfare) <= 1e-4).all()


def orders_file(start, end):
    rows = ("A,sell", 3000, 20), ("B,sell", 3000, 26), ("B,buy", 2500, 500)
    return write(
        "orders.csv",
        "zone,side,start,end,quantity_mw,price_eur_per_mwh\n"
        + "".join(f"{who},{start},{end},{mw},{price}\n" for who, mw, price in rows),
    )


def test_a_stored_run_on_ntcs(market):
    market("run", "--day", DAY)
    text = market("impact", orders_file(at(0), at(2)), "--day", DAY).stdout
    assert text.split()[-8:] == ["Simulated", "loss", "120.00", "EUR", "Forecast", "loss", "160.00", "EUR"]
    assert "only the demo" in market.refused("impact", "--day", DAY)
    assert "no HVDC link 'X'" in market.refused("impact", "orders.csv", "--day", DAY, "--loss", "X=0.1")


def test_input_that_does_not_fit_together_is_named(market):
    market("run", "--day", DAY)
    market("export", "run", "--day", DAY, "--out", "out")
    header, orders = "from_zone,to_zone,start,end,capacity_mw\n", orders_file(at(0), at(2))
    write("hole.csv", f"{header}A,B,{at(0)},{at(1)},5\nB,A,{at(0)},{at(2)},5")
    assert "NTC of A>B has a gap" in market.refused("impact", orders, "--ntc", "hole.csv")
    write("small.csv", f"{header}A,B,{at(0)},{at(50)},5")
    assert "reservations exceed" in market("impact", orders, "--ntc", "small.csv", "--result", "out/result").stderr
    write("typo.csv", Path(orders).read_text().replace("B,buy", "BB,buy"))
    assert "row 4, field zone" in market.refused("impact", "typo.csv", "--ntc", "small.csv")
    later = orders_file(at(48), at(49))
    assert "does not cover" in market.refused("impact", later, "--ntc", "small.csv", "--result", "out/result")


def test_flow_based_against_ntc(mbca):
    write("mbca.toml", '[market]\nzones = ["A", "B", "C"]\nborders = ["A-B", "A-C", "B-C"]')
    domain(TRIANGLE + BORDERS).table().to_csv("domain.csv", index=False)
    pd.DataFrame({"from_zone": ["A"], "to_zone": "B", "start": at(0), "end": at(1), "capacity_mw": 750}).to_csv(
        "ntc.csv", index=False
    )
    table = mbca.table("impact", orders_file(at(0), at(1)), "--domain", "domain.csv", "--ntc", "ntc.csv")
    assert (table["mean_net_position_mw"].tolist(), table["welfare_eur"].sum()) == ([750, -750, 0], 750 * 6)


def test_the_demo_invents_order_books(mbca, demo_database):
    table = mbca.table("--db", demo_database, "impact", "--day", "2025-10-27")
    assert (len(table), table["welfare_eur"].sum() < 0) == (12, True)
    zones = mbca.table("--db", demo_database, "impact", "--day", "2025-10-27", "--table", "zones")
    stored = pd.read_csv(io.StringIO(mbca("--db", demo_database, "export", "prices", "--from", "2025-10-27").stdout))
    simulated = zones[zones["scenario"] == "without reservations"]
    assert simulated.groupby("zone")["price_eur_per_mwh"].mean().tolist() == pytest.approx(
        stored.groupby("zone")["price_eur_per_mwh"].mean().tolist(), abs=0.01
    )
