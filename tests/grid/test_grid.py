import re
import shlex
import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mbca import Domain, InputError
from mbca.formats.read_context import ReadContext
from mbca.market.days import HOUR
from mbca.market.topology import Topology
from mbca.studies.grid.domain import write_grid_domain
from mbca.studies.grid.inputs import GridInputs
from tests.grid.networks import PLAIN, TRIANGLE, add_link, calculate, changed, pypowsybl
from tests.helpers import ABC, DAY, ROOT, SHARED, at, write

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def test_the_three_zone_grid(mbca):
    rows = calculate(mbca)
    assert rows.loc[["A-B direct", "A-C direct", "B-C opposite"]].filter(like="ptdf").to_numpy() == pytest.approx(
        np.array([[1, -1, 0], [2, 1, 0], [-1, -2, 0]]) / 3
    )
    assert set(rows.filter(like="direct", axis=0)["ram"]) == {1000}
    assert mbca.table("domain", "exchanges", "domain.csv")["max_exchange_mw"].round().unique().tolist() == [1500]


def test_the_documented_example(mbca):
    shutil.copytree(ROOT / "data", "data")
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/grid.md").read_text(), re.DOTALL)
    copy, remove, *commands = map(shlex.split, "".join(blocks).splitlines())
    shutil.copytree(*copy[-2:])
    Path(remove[-1]).unlink()
    _, _, loss, _, against_ntcs = (mbca(*command[1:]).stdout for command in commands)
    assert re.search(r"Simulated loss +513.00 EUR\nForecast loss +264.00 EUR", loss)
    assert re.search(r"welfare.* 2,000.00 EUR", against_ntcs, re.IGNORECASE)
    mbca(*commands[2][1:], "--report", "impact.html")
    assert "Change in welfare by zone" in Path("impact.html").read_text()


def test_each_branch_is_studied_under_the_outages_that_change_it_most(mbca):
    # With a second, weak line beside A-B, losing that one matters least to A-C.
    line = {"voltage_level1_id": "VLA", "bus1_id": "BusA", "voltage_level2_id": "VLB", "bus2_id": "BusB", "r": 0}
    network = changed(lambda n: n.create_lines(id="weak", x=3 * n.get_lines()["x"].max(), **line))
    rows = calculate(mbca, network, 'load_flow = "dc"\noutages_per_cne = 2').filter(like="A-C direct", axis=0)
    assert rows["ptdf_A"].to_dict() == pytest.approx(
        {"A-C direct": 7 / 11, "A-C direct / B-C": 1, "A-C direct / A-B": 0.8}
    )


def test_every_part_of_ram(mbca):
    study = """
        load_flow = "dc"
        cnes = ["A-C"]
        contingencies = { "A-B out" = ["A-B"] }
        combined = [{ name = "into C", branches = { A-C = 1, B-C = 1 }, fmax_mw = 100 }]
        allocation_constraints = [{ hub = "B", min_mw = -700 }]
        allocated = [{ from_zone = "A", to_zone = "C", mw = 150 }]
        remedial_actions = [{ cnec = "A-C direct", mw = 7 }]
        validation = [{ cnec = "A-C", mw = 40, reason = "Hot day" }]
    """
    write("flows.csv", "name,forecast_mw,observed_mw\n" + "".join(f"A-C,100,{80 + n}\n" for n in range(101)))
    rows = calculate(mbca, TRIANGLE, study, "--flows", "flows.csv")
    assert rows[["frm", "fnrao", "aac", "amr", "iva", "ram"]].loc[
        ["A-C direct", "A-C opposite", "A-C direct / A-B out", "into C"]
    ].values.tolist() == [
        [75, 7, 100, 0, 40, 792],
        [15, 0, 0, 0, 40, 945],
        [75, 0, 150, 0, 40, 735],
        [5, 0, 150, 55, 0, 0],
    ]
    assert (rows.loc["AC_Minimum_B", ["ptdf_B", "ram"]].tolist(), rows.loc["A-C direct", "justification"]) == (
        [-1, 700],
        "Hot day",
    )
    assert set(mbca.table("domain", "check", "domain.csv")["ram_check"]) == {"agrees"}


def two_zones(network):
    network.update_generators(id=["PlantA", "PlantB"], target_p=[1500, 500], min_p=[1400, 200], max_p=[2000, 4500])
    network.update_loads(id=["TownA", "TownB"], p0=[400, 1600])


# With A and B as one zone X, A's share of it is this, and the line A-C carries (1 + share) / 3.
@pytest.mark.parametrize(
    ("strategy", "share"), list(enumerate([0.9, 100 / 400, 500 / 4500, 2000 / 6500, 0.5, 0.75, 1900 / 4000, 0.2, 0.5]))
)
def test_each_shift_key_strategy(mbca, strategy, share):
    study = f"{PLAIN}slack_zone = 'C'\nshift_keys = {{ X = {strategy} }}\ncustom_keys = {{ PlantA = 9, TownB = 1 }}"
    rows = calculate(
        mbca, changed(two_zones), study, "--zones", write("zones.csv", "voltage_level,zone\nVLA,X\nVLB,X\nVLC,C")
    )
    assert rows.loc["A-C direct", "ptdf_X"] == pytest.approx((1 + share) / 3, abs=1e-6)
    assert rows.loc["A-C direct", "fall"] == pytest.approx(1100 / 3, abs=0.001)  # the loop flow of A's 1,100 MW to B
    assert rows.loc["A-B direct", "significant"] == (abs(2 * share - 1) / 3 >= 0.05)


def test_hvdc_ends_are_virtual_zones(mbca):
    rows = calculate(mbca, changed(add_link))
    assert rows.loc["A-C direct", ["ptdf_A_HVDC1", "ptdf_C_HVDC1", "fall"]].tolist() == pytest.approx(
        [2 / 3, 0, 0], abs=1e-3
    )
    assert mbca.table("domain", "exchanges", "domain.csv", "--mtu", "07:00")["max_exchange_mw"][1] == pytest.approx(
        1800
    )


def a_to_c(mbca, links=""):
    """The day-ahead flows when A sells to C."""
    write("mbca.toml", f'[market]\nzones = ["A", "B", "C"]\nborders = ["A-B", "A-C", "B-C"]\n{links}')
    return mbca.table("impact", TRIANGLE.with_name("orders.csv"), "--domain", "domain.csv", "--table", "borders")


@pytest.mark.parametrize("links", ["", 'links = { A-C = "HVDC1" }'])
def test_a_link_beside_an_ac_line_adds_to_its_border(mbca, links):
    calculate(mbca, changed(add_link))
    assert a_to_c(mbca, links)["flow_mw"].round().tolist() == [500, 1000 + 300, 500]


@pytest.mark.parametrize(("cable", "mw"), [(lambda network: None, 0), (add_link, 300)])
def test_an_island_trades_only_over_its_cable(mbca, cable, mw):
    calculate(mbca, changed(lambda network: (network.remove_elements(["A-C", "B-C"]), cable(network))))
    assert a_to_c(mbca).query("to_zone == 'C'")["flow_mw"].sum() == mw
    exchanges = mbca.table("domain", "exchanges", "domain.csv", "--mtu", "08:00").query("to_zone == 'C'")
    assert exchanges["max_exchange_mw"].tolist() == [mw, mw]


def test_the_floor_and_what_an_auction_frees_of_it(mbca):
    study = PLAIN + 'min_ram_share = 0.1\nallocated = [{ from_zone = "A", to_zone = "C", mw = 1800 }]'
    assert calculate(mbca, TRIANGLE, study).loc["A-C direct", ["aac", "amr", "ram"]].tolist() == [1200, 300, 100]
    nothing = pd.DataFrame({"from_zone": ["A"], "to_zone": "C", "start": at(0), "end": at(1), "reserved_mw": 0})
    with pytest.raises(InputError, match="do not account for"):
        Domain("domain.csv", config=ABC).after(nothing)
    freeing = Domain("domain.csv", config=ABC | {"auction": {"kept_aac_share": 0}})
    after = freeing.after(nothing).table().query("cnecName == 'A-C direct'")
    assert after[["aac", "amr", "ram"]].iloc[0].tolist() == [0, 0, 1000]


def test_an_allocation_that_the_study_keeps_outlasts_an_auction(mbca):
    allocated = '{ from_zone = "A", to_zone = "C", mw = 90, kept = true }, { from_zone = "A", to_zone = "C", mw = 30 }'
    calculate(mbca, TRIANGLE, f"{PLAIN}allocated = [{allocated}]")
    reserved = pd.DataFrame({"from_zone": ["A"], "to_zone": "C", "start": at(0), "end": at(1), "reserved_mw": 15})
    after = Domain("domain.csv", config=ABC).after(reserved).table().query("cnecName == 'A-C direct'")
    assert after[["aac", "ram"]].iloc[8].tolist() == pytest.approx([60 + 10, 930], abs=1e-3)


def test_screening_keeps_the_outages_that_a_full_calculation_keeps(mbca, monkeypatch):
    network = pypowsybl.network.create_ieee30()
    ids = network.get_branches().index
    limit = {"side": "ONE", "name": "permanent", "type": "ACTIVE_POWER", "value": 500.0, "acceptable_duration": -1}
    network.create_operational_limits(pd.DataFrame(limit, ids.rename("element_id")))
    network.save(Path("ieee.xiidm").resolve(), "XIIDM")
    levels = network.get_voltage_levels().index
    zones = write("zones.csv", "voltage_level,zone\n" + "".join(f"{name},Z{n % 3}\n" for n, name in enumerate(levels)))
    command = ["grid", "domain", "ieee.xiidm", "--zones", zones, "--day", DAY, "--out"]
    assert "could not be screened" not in mbca(*command, "screened.csv").stderr
    monkeypatch.setattr("mbca.grid.outages.outage_factors", lambda *_: None)
    assert "could not be screened" in mbca(*command, "full.csv").stderr
    screened, full = (pd.read_csv(name).set_index(["dateTimeUtc", "cnecName"]) for name in ("screened.csv", "full.csv"))
    assert screened["contName"].nunique() > 20
    pd.testing.assert_frame_equal(screened, full, atol=2e-3)


def test_a_placeholder_is_no_limit(mbca):
    calculate(mbca, TRIANGLE, PLAIN + "cnes = []")
    for command in ("extremes", "atc"):
        assert set(mbca.table("domain", command, "domain.csv", "--mtu", "08:00")["status"]) == {"unbounded"}


def test_a_scenario_includes_its_last_day_and_fits_the_mtus(mbca):
    scenario = PLAIN + f"[[scenarios]]\nname = 'x'\nnetwork = '{TRIANGLE}'\nend = {DAY}\nstart = "
    assert set(calculate(mbca, TRIANGLE, scenario + DAY)["scenario"]) == {"x"}
    assert "multiple of 60 minutes" in calculate(mbca, TRIANGLE, f"{scenario}{DAY}T08:15:00", status=2)
    assert "does not end after" in calculate(mbca, TRIANGLE, scenario + "2026-02-01", status=2)


def test_scenarios_for_a_days_hours_and_for_a_year(mbca):
    changed(lambda network: network.update_lines(id="A-B", connected1=False), "outage.xiidm")
    study = (
        PLAIN
        + "[[scenarios]]\nname = 'works'\nnetwork = 'outage.xiidm'\nstart = 2026-01-15T06:00:00\nend = 2026-07-01\n"
    )
    calculate(mbca, TRIANGLE, study)
    assert (
        pd.read_csv("domain.csv").query("cnecName == 'A-C direct'")["ptdf_A"].round(2).tolist() == [0.67] * 6 + [1] * 18
    )
    mbca("grid", "domain", TRIANGLE, "--study", "study.toml", "--out", "year.json")
    assert mbca.table("domain", "extremes", "year.json")["max_mw"].round().tolist() == [1000, 1000, 2000]
    assert "longer than an hour" in mbca.refused("import", "capacity", "year.json")


def test_what_cannot_be_calculated_is_named(mbca):
    heavy = changed(
        lambda network: (
            network.update_lines(id=["A-C", "B-C"], x=[9000, 9000]),
            network.update_loads(id="TownC", p0=4000),
        )
    )
    assert "AC load flow does not converge" in calculate(mbca, heavy, "", status=2)
    assert "'both' splits the grid" in calculate(mbca, TRIANGLE, "contingencies = { both = ['A-B', 'A-C'] }", status=2)
    assert "zone A has no shiftable unit" in calculate(mbca, TRIANGLE, "shift_key = 0", status=2)
    assert "Did you mean A-C?" in calculate(mbca, TRIANGLE, "cnes = ['A-CC']", status=2)
    assert "Did you mean fmax_mw?" in calculate(mbca, TRIANGLE, "[[combined]]\nfmax_m = 1", status=2)
    assert "has no flows" in calculate(
        mbca, TRIANGLE, "", "--flows", write("f.csv", "name,forecast_mw,observed_mw"), status=2
    )
    assert "cannot be read" in calculate(mbca, write("x.raw", "nonsense"), status=2)
    chain = changed(lambda network: network.update_lines(id="A-B", connected1=False))
    assert "not studied: A-C, B-C" in mbca("grid", "domain", chain, "--day", DAY, "--out", "domain.csv").stderr


@pytest.mark.parametrize(("kind", "name"), [("MATPOWER", "n.mat"), ("CGMES", "n.zip"), ("PSS/E", "n.raw")])
def test_other_formats_give_the_same_ptdfs(mbca, kind, name):
    pypowsybl.network.load(str(TRIANGLE)).save(Path(name).resolve(), kind)
    levels = pypowsybl.network.load(Path(name).resolve()).get_voltage_levels().index
    zones = write("zones.csv", "voltage_level,zone\n" + "".join(f"{level},Z{n}\n" for n, level in enumerate(levels)))
    assert calculate(mbca, name, PLAIN, "--zones", zones).loc["Border_CNEC_Z0-Z2"].filter(
        like="ptdf"
    ).tolist() == pytest.approx([2 / 3, 1 / 3, 0])


def test_ucte_takes_its_zones_from_the_countries(mbca):
    nodes = "".join(
        f"##Z{country}\n{code}AAAA111              0 2 400.00 1000.00 0.00000 -1000.0 0.00000 0.00000 -3000.0 9000.00 "
        "-9000.0\n"
        for country, code in (("BE", "B"), ("FR", "F"), ("NL", "N"))
    )
    lines = "".join(f"{a}AAAA111 {b}AAAA111 1 0 0.0000 10.000 0.000000   5000\n" for a, b in ("BF", "BN", "FN"))
    rows = calculate(mbca, write("n.uct", f"##C 2007.05.01\n##N\n{nodes}##L\n{lines}"))
    assert rows.loc["Border_CNEC_BE-NL"].filter(like="ptdf").tolist() == pytest.approx([2 / 3, 1 / 3, 0])


@pytest.mark.shared
def test_nordic_44_against_a_separate_dc_calculation(mbca):
    path = SHARED / "data/grid/N44_BC.raw"
    write_grid_domain(
        GridInputs(path),
        date(2025, 2, 12),
        HOUR,
        Path("domain.csv"),
        ReadContext(Topology()),
        progress=lambda _: None,
        factors_per_batch=20_000,  # several batches of outages
    )
    rows = pd.read_csv("domain.csv").drop_duplicates("cnecName")
    # Reactances and areas straight from the RAW text; the units' outputs are those of the balanced case.
    sections = [
        [[cell.strip(" '") for cell in line.split(",")] for line in part.splitlines()[1:] if line.strip()]
        for part in re.split(r"\n ?0 */", path.read_text())
    ]
    buses = {row[0]: int(row[4]) for row in sections[0][2:]}
    reactance = {f"L-{row[0]}-{row[1]}-{row[2]}": (row[0], row[1], float(row[4])) for row in sections[4]}
    for head, impedance, first, second in zip(*[iter(sections[5])] * 4, strict=True):
        reactance[f"T-{head[0]}-{head[1]}-{head[3]}"] = (
            head[0],
            head[1],
            float(impedance[1]) * float(first[0]) * float(second[0]),
        )
    network = pypowsybl.network.load(str(path))
    pypowsybl.loadflow.run_ac(network)
    pypowsybl.loadflow.run_dc(network)
    units = pd.concat([-network.get_generators()["p"], network.get_loads()["p"]]).clip(lower=0)
    weight = units.groupby(units.index.str[1:5]).sum().reindex(list(buses), fill_value=0).to_numpy()
    zones = dict(
        zip(
            sorted(set(buses.values())),
            ["NO1", "NO2", "NO3", "NO4", "NO5", "SE1", "SE2", "SE3", "SE4", "FI"],
            strict=True,
        )
    )
    keys = np.array([weight * (np.array(list(buses.values())) == area) for area in zones]).T
    keys = keys / keys.sum(axis=0)
    incidence = np.array([[(bus == a) - (bus == b) for bus in buses] for a, b, _ in reactance.values()], dtype=float)
    columns, cnes = [f"ptdf_{zone}" for zone in zones.values()], rows[rows["cneType"] == "CNE"]
    assert cnes["contName"].nunique() > 40
    for outage, group in cnes.groupby("contName"):
        flows = incidence * np.array([(name != outage) / x for name, (_, _, x) in reactance.items()])[:, None]
        ptdf = pd.DataFrame(flows @ np.linalg.pinv(incidence.T @ flows) @ (keys - keys[:, [8]]), list(reactance))
        signs = np.where(group["cnecName"].str.contains("direct"), 1, -1)[:, None]
        assert group[columns].to_numpy() == pytest.approx(signs * ptdf.loc[group["cneName"]].to_numpy(), abs=1e-6)
    borders = rows[rows["cnecName"].str.startswith("Border")].groupby("biddingZoneFrom")[[*columns, "fall"]].sum()
    for zone, outflow in borders.iterrows():
        assert outflow[columns].tolist() == pytest.approx(
            [(other == zone) - (zone == "SE4") for other in zones.values()], abs=1e-6
        )
        assert outflow["fall"] == pytest.approx(0, abs=0.01)
    assert set(mbca.table("domain", "extremes", "domain.csv", "--mtu", "07:00")["status"]) == {"bounded"}
