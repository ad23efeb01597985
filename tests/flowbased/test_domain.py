import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mbca import Domain, InputError, read_prices
from mbca.flowbased.polytope import balance_groups
from mbca.flowbased.slices import plane_slice
from mbca.formats.jao.data_sets import DATA_SETS
from mbca.formats.own.settings_file import read_settings
from mbca.market.topology import Topology
from mbca.operations.workspace import Workspace
from tests.helpers import AB_TOML, ABC, DAY, REAL_PRICES, SHARED, at, import_prices, local_day, write, write_settings
from tests.stand_ins import Reply
from tests.visitor import public_site


def domain(rows, hubs="ABC", config=ABC, **columns):
    table = pd.DataFrame(rows, columns=["cnecName", "ram", *(f"ptdf_{hub}" for hub in hubs)])
    return Domain(table.assign(dateTimeUtc=at(0), **columns), config=config)


# Three equal lines of 1,000 MW, with C as the slack.
LINES = {"A-B": (1 / 3, -1 / 3, 0), "A-C": (2 / 3, 1 / 3, 0), "B-C": (1 / 3, 2 / 3, 0)}
TRIANGLE = [(f"{name} {sign}", 1000, *(sign * np.array(ptdf))) for name, ptdf in LINES.items() for sign in (1, -1)]
BORDERS = [(f"Border_CNEC_{name}", 9999, *ptdf) for name, ptdf in LINES.items()]


def positions(**mw):
    return pd.DataFrame({"start": at(0), "zone": list(mw), "net_position_mw": list(mw.values())})


def test_the_three_zone_grid():
    grid = domain(TRIANGLE + BORDERS)
    assert set(grid.exchanges()["max_exchange_mw"]) == {1500}
    assert grid.extremes()[["min_mw", "max_mw"]].values.tolist() == [[-2000, 2000]] * 3
    assert set(grid.borders()["max_flow_mw"]) == {1000}
    assert grid.redundant()["redundant"].tolist() == [False] * 6 + [True] * 3
    assert set(grid.atc()["capacity_mw"]) == {750}  # each line: 750 × (2/3 + 1/3 + 1/3)
    assert domain(TRIANGLE, fall=50.0).flows()[["min_flow_mw", "max_flow_mw"]].values.tolist() == [[-950, 1050]] * 6


def test_net_positions_are_tested_and_leave_the_rest_for_intraday():
    grid = domain(TRIANGLE)
    assert grid.test(positions(A=1503, C=-1503)).iloc[0, 1:].tolist() == [False, 2, "A-C 1", 1, 0]
    assert grid.test(positions(A=10)).iloc[0][["inside", "imbalance_mw"]].tolist() == [False, 10]
    left = grid.atc(positions(A=1500, C=-1500)).set_index(["from_zone", "to_zone"])["capacity_mw"]
    assert (left["A", "C"], left["A", "B"], left["B", "C"], left["C", "A"] > 750) == (0, 0, 0, True)
    with pytest.raises(InputError, match="no hub X"):
        grid.test(positions(X=1))


def test_the_slice_of_the_triangle_is_its_hexagon():
    corners = plane_slice(next(domain(TRIANGLE)._analysis.polytopes()), "A", "B", "C")
    hexagon = {(2000, -1000), (1000, 1000), (-1000, 2000)}
    assert set(zip(corners["x_mw"], corners["y_mw"], strict=True)) == hexagon | {(-x, -y) for x, y in hexagon}


def test_unbounded_and_empty_domains_say_so():
    open_ended = domain([("export", 100, 1, 0, 0)]).extremes().iloc[0]
    assert open_ended[["min_mw", "max_mw", "status"]].tolist() == [-np.inf, 100, "unbounded"]
    assert set(domain([("one", -1, 1, 0, 0), ("other", -1, -1, 0, 0)]).extremes()["status"]) == {"empty"}


def test_areas_and_links_balance():
    hubs = ["DK1", "DK1_DE", "DK1_SK", "NO2", "NO2_SK", "SE3_SWL", "SE4_SWL"]
    assert balance_groups(hubs, Topology()) == [hubs[:3], hubs[3:], ["DK1_SK", "NO2_SK"], hubs[5:]]
    cable = domain([("in", 600, 0, 1, 0, 0), ("out", 500, 0, 0, 0, 1)], ["DK1", "DK1_SK", "NO2", "NO2_SK"], None)
    assert cable.extremes().iloc[0, 1:4].tolist() == ["DK1", -600, 500]
    assert cable.exchanges()["max_exchange_mw"].tolist() == cable.borders()["max_flow_mw"].tolist() == [500, 600]


def test_ram_is_checked_against_its_parts():
    parts = {"fmax": 1000, "frm": 50, "fall": 200, "fnrao": 30, "amr": 4, "aac": 20, "iva": 100}
    checked = domain([("right", 664, 0.05, 0, 0), ("wrong", 666, 0.04, 0, 0)], **parts).check()
    assert checked[["ram_check", "above_threshold"]].values.tolist() == [["agrees", True], ["differs", False]]


def random_rows(seed):
    rng = np.random.default_rng(seed)
    rows = [(f"c{n}", int(rng.integers(0, 900)), *rng.uniform(-0.6, 0.6, 3).round(2)) for n in range(8)]
    return [*TRIANGLE, *rows, ("twin", *rows[0][1:])]


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_extremes_equal_the_corners_and_survive_dropping_redundant_rows(seed):
    rows = random_rows(seed)
    plane, ram = np.array([(a - c, b - c) for _, _, a, b, c in rows]), np.array([row[1] for row in rows])
    pairs = [list(pair) for pair in combinations(range(len(rows)), 2) if abs(np.linalg.det(plane[list(pair)])) > 1e-9]
    corners = np.array(
        [p for p in (np.linalg.solve(plane[pair], ram[pair]) for pair in pairs) if (plane @ p <= ram + 1e-6).all()]
    )
    corners = np.c_[corners, -corners.sum(axis=1)]
    kept = [row for row, drop in zip(rows, domain(rows).redundant()["redundant"], strict=True) if not drop]
    assert len(kept) < len(rows)
    for table in (rows, kept):
        assert domain(table).extremes()[["min_mw", "max_mw"]].to_numpy() == pytest.approx(
            np.c_[corners.min(axis=0), corners.max(axis=0)], abs=0.002
        )
    assert domain(kept).exchanges()["max_exchange_mw"].tolist() == pytest.approx(
        domain(rows).exchanges()["max_exchange_mw"].tolist(), abs=0.002
    )


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_atcs_fit_the_domain_in_every_combination(seed):
    rows = random_rows(seed)
    trades = [
        (np.array([(z == a) - (z == b) for z in "ABC"]) * mw)
        for a, b, mw in domain(rows).atc()[["from_zone", "to_zone", "capacity_mw"]].values
    ]
    for chosen in (chosen for count in range(1, 7) for chosen in combinations(trades, count)):
        assert all(np.dot(row[2:], sum(chosen)) <= row[1] + 1e-6 for row in rows)


def test_the_phenomena_reports_table_1():
    """Its rows that differ between the two zones, as the Nordic TSOs published them in 2023."""
    rows = [
        ("1", 0, 0.08128, 0.14016),
        ("3", 0, 0.33969, 0.01319),
        ("4", 0, 0.52392, 0.93882),
        ("Border_CNEC_NO3-SE2", 9999, 1, 0),
    ]
    table = domain(
        rows, ["NO3", "SE2"], None, shadowPrice=[303.320543, 211.874888, 158.255881, None], flowFb=[0, 0, 0, 300]
    )
    assert table.value().iloc[0, 1:5].tolist() == [
        "NO3",
        "SE2",
        pytest.approx(-14.34, abs=0.005),
        pytest.approx(69.18, abs=0.005),
    ]
    assert table.spreads()["spread_eur_per_mwh"][:3].round(2).tolist() == [-17.86, 69.18, -65.66]
    assert table.non_intuitive().iloc[:, 1:4].values.tolist() == [["NO3", "SE2", 300]]
    assert table.non_intuitive(positions(NO3=-50, SE2=50)).empty


@pytest.mark.parametrize("published", [True, False])
def test_a_full_link_costs_its_spread_whether_or_not_its_limit_is_published(published):
    # The AC line from A to C is worth 30. A full link from A to B, which lies behind C, bypasses it.
    rows = [("line", 100, 1, 1, 0, 0, 0), ("AC_Maximum_B_L", 50, 0, 0, 0, 1, 0)][: 1 + published]
    config = {"market": ABC["market"] | {"links": {"A-B": "L"}}}
    table = domain(rows, ["A", "A_L", "B", "B_L", "C"], config, shadowPrice=30)
    assert table.value().iloc[0, 1:5].tolist() == ["A", "B", 30, 30]
    assert table.spreads().query("to_zone == 'B'")["reservation_cost_eur_per_mwh"].tolist() == [0, 30]


ALL_AAC_IS_OURS = "[auction]\nkept_aac_share = 0\n"


def rows_of(day, *rows, more=""):
    lines = "".join(f"{start.isoformat()},{row}\n" for start in local_day(day) for row in rows)
    return write("domain.csv", f"dateTimeUtc,cnecName,ram,aac,ptdf_A,ptdf_B{more}\n{lines}")


@pytest.fixture
def run(market):
    """The line has 80 + 20 MW, so the auction reserves 20 MW of A>B at a PTDF of 0.5, were it not for the NTC's 10."""
    write_settings(AB_TOML + ALL_AAC_IS_OURS)
    market("import", "capacity", rows_of(DAY, "forward,80,20,0.5,0", "back,50,0,-0.5,0"))
    market("run", "--day", DAY)
    return market


@pytest.mark.parametrize("ending", ["csv", "json", "xml"])
def test_the_domain_after_a_run_can_be_read_again(run, ending):
    table = run.table("domain", "after", "--day", DAY, "--out", f"after.{ending}")
    assert table.iloc[0, 1:].tolist() == ["A", -100, 200, -100, 190, "bounded"]
    assert Domain(f"after.{ending}", config="mbca.toml").table()[["cnecName", "ram", "aac"]].values.tolist()[:2] == [
        ["back", 50, 0],
        ["forward", 95, 5],
    ]
    assert run.table("domain", "extremes", f"after.{ending}", "--mtu", "07:00")["max_mw"].tolist() == [190, 100]


def test_aac_is_freed_only_once_the_user_says_how_much_stays(market):
    market("import", "capacity", rows_of(DAY, "line,940,60,1,0"))
    market("run", "--day", DAY)  # the NTC lets it reserve 10 MW
    command = "domain", "after", "--day", DAY, "--out", "after.csv"

    def after(*flags):
        market(*command, *flags)
        return pd.read_csv("after.csv").loc[0, ["ram", "aac"]].tolist()

    assert "aac of up to 60 MW that these reservations do not account for" in market.refused(*command)
    assert not Path("after.csv").exists()
    assert after("--kept-aac", 0) == [990, 10]
    assert after("--kept-aac", 0.5) == [960, 40]
    assert after("--kept-aac", 1) == [930, 70]
    market("import", "capacity", rows_of(DAY, "line,990,10,1,0"), "--replace")
    assert after() == [990, 10]  # the reservation itself accounts for it


def test_the_auction_leaves_kept_aac_alone_and_its_run_remembers_that(market):
    settings = Path("mbca.toml").read_text()
    write("mbca.toml", f"{settings}\n[auction]\nkept_aac_share = 0.5\n")
    market("import", "capacity", rows_of(DAY, "line,20,60,1,0"))
    market("run", "--day", DAY)
    write("mbca.toml", settings)
    market("domain", "after", "--day", DAY, "--out", "after.csv")
    # A tenth of 20 + 30 MW is reserved.
    assert pd.read_csv("after.csv").loc[0, ["ram", "aac"]].tolist() == [45, 35]


def test_a_rows_own_kept_aac_is_stored_and_comes_before_a_share(market):
    too_much = rows_of(DAY, "line,20,60,1,0,61", more=",keptAac")
    assert "not from 0 to the row's aac" in market.refused("import", "capacity", too_much)
    market("import", "capacity", rows_of(DAY, "line,20,60,1,0,40", more=",keptAac"))
    market("run", "--day", DAY)
    market("domain", "after", "--day", DAY, "--out", "after.csv", "--kept-aac", 0)
    assert pd.read_csv("after.csv").loc[0, ["ram", "aac"]].tolist() == [36, 44]


def test_shadow_prices_reach_the_monitoring_and_the_forecast(run):
    assert "shadow-prices" in run.refused("forecast", "--day", DAY, "--method", "shadow-price")
    import_prices(run, {DAY: {"A": 40, "B": 42}})
    run("import", "shadow-prices", rows_of(DAY, "loaded,0,0,0.5,0,20", "relieved,0,0,-0.4,0,20", more=",shadowPrice"))
    assert "Nothing has changed" in run("run", "--day", DAY).stdout
    period = "--from", DAY, "--to", DAY
    assert run.table("monitor", *period).iloc[0, -3:].tolist() == [24, 10, 2]
    assert run.table("monitor", *period, "--table", "runs")["shadow_price_cost_eur"].item() == 240 * 10
    assert "1 auction cost EUR 2,400, against EUR 480 by the price differences" in run("monitor", *period).stdout
    assert set(
        run.table("forecast", "--day", "2026-01-16", "--method", "shadow-price")["initial_value_eur_per_mwh"]
    ) == {10, 8}
    assert "spreads stand in" in run("backtest", *period, "--method", "shadow-price", "--bids", "none").stderr
    assert run.table("domain", "value", "--day", DAY).iloc[0, 3:5].tolist() == [2, 10]


def site():
    return public_site(Workspace(Path("mbca.db"), read_settings(Path("mbca.toml")))).test_client()


def test_the_pages_are_off_unless_asked_for(run):
    assert (site().get("/domain").status_code, site().get("/domain/tables?format=csv").status_code) == (404, 404)
    assert "/domain" not in site().get("/overview").text
    write_settings(AB_TOML + ALL_AAC_IS_OURS + "[site]\ndomain_pages = true")
    assert [row["ram"] for row in site().get("/domain?name=FORW&format=json").json["data"]] == [95]
    assert "is not analysed yet" in site().get("/domain/ranges").text
    run("domain", "publish", "--day", DAY)
    assert site().get("/domain/ranges?format=json").json["data"][0]["max_after_mw"] == 190
    assert {site().get(f"/domain/{name}").status_code for name in ("flows", "slice", "tables")} == {200}


@pytest.mark.parametrize("name", list(DATA_SETS)[1:])
def test_jaos_other_data_sets_are_fetched_and_imported(mbca, outside, name):
    rows = [
        {"id": 1, "dateTimeUtc": start.isoformat(), "border_A_B": 5, "why": "=x", "load": {"A": 7}}
        for start in pd.date_range(local_day(DAY)[0].tz_convert("UTC"), periods=96, freq="15min")
    ]
    outside.script = [Reply(json.dumps({"data": rows, "totalRowsWithFilter": len(rows)}))]
    mbca("fetch", "jao", "--set", name, "--from", DAY, "--to", DAY)
    assert outside.requests[0]["path"] == f"/jao/{DATA_SETS[name]}"
    assert mbca.table("import", name, write("same.json", json.dumps(rows)))["unchanged_rows"].item() == 96
    assert "--replace" in mbca.refused("import", name, write("other.json", json.dumps([rows[0] | {"border_A_B": 6}])))
    write_settings(AB_TOML + "[site]\ndomain_pages = true")
    assert site().get(f"/domain/tables?day={DAY}&set={name}&format=csv").text.splitlines()[1].endswith(",5,'=x,7")


@pytest.mark.shared
def test_real_shadow_prices_give_the_real_spreads(mbca):
    reply = SHARED / "data/jao/fbDomainShadowPrice_2026-03-10T1100_binding.json"
    price = read_prices(REAL_PRICES[1]).set_index(["zone", "start"])["price_eur_per_mwh"]
    zones = [zone for zone in Topology().zones if zone != "DK1"]
    table = Domain(
        reply, config={"market": {"zones": zones, "borders": list(map("-".join, combinations(zones, 2)))}}
    ).value()
    real = [price[b, start] - price[a, start] for start, a, b in table.iloc[:, :3].values]
    assert (len(real), table["spread_eur_per_mwh"].tolist()) == (220, pytest.approx(real, abs=0.02))
    row = mbca.table("domain", "value", reply).query("from_zone == 'NO4' and to_zone == 'SE2'").iloc[0]
    assert row.iloc[3:5].astype(float).round(2).tolist() == [-0.16, 15.81]
    assert set(mbca.table("domain", "check", reply)["ram_check"]) == {"agrees"}
    assert (
        mbca.table("import", "max-exchanges", SHARED / "data/jao/maxExchanges_2026-04-20_to_21.json")["new_rows"].item()
        == 192
    )


@pytest.mark.shared
def test_real_core_net_positions_lie_in_their_domain():
    rows = json.loads((SHARED / "data/jao/core_presolved_2024-09-01T2200Z.json").read_text())["constraints"]
    table = pd.DataFrame(
        [{"dateTimeUtc": at(0), "cnecName": row["cneName"], "ram": row["ram"], **row["ptdfs"]} for row in rows]
    )
    core = Domain(table.drop(columns="ptdf_CH"))  # Switzerland is not coupled
    cleared = json.loads((SHARED / "data/jao/core_net_positions_2024-09-02.json").read_text())["zones"]
    real = {zone["key"].removeprefix("hub_"): zone["values"][0] for zone in cleared}
    assert core.test(positions(**real), tolerance_mw=0.02)["inside"].item()
    assert all(
        low - 0.02 <= real[zone] <= high + 0.02 and high < np.inf
        for zone, low, high in core.extremes().iloc[:, 1:4].values
    )
