"""Coordinated NTCs. In the triangle, an exchange loads its own line by 2/3 and the two others by 1/3."""

from pathlib import Path

import pandas as pd
import pytest

from tests.grid.networks import TRIANGLE, add_link, changed
from tests.helpers import DAY, at, local_day, write

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
ALONE = "outages_per_cne = 0\nsharing = false\ntrm_share = 0\n"


def command(network, study, *more):
    return ["grid", "ntc", network, "--day", DAY, "--out", "ntc.csv", "--study", write("study.toml", study), *more]


def ntcs(mbca, study=ALONE, network=TRIANGLE, *more):
    """The first hour's, by direction."""
    mbca(*command(network, study, *more))
    rows = pd.read_csv("ntc.csv", keep_default_na=False).drop_duplicates(["from_zone", "to_zone"])
    return rows.set_axis(rows["from_zone"] + ">" + rows["to_zone"])


def about(mw):
    return pytest.approx(mw, rel=0.02)


def test_the_ttc_ends_when_a_line_is_full(mbca):
    row = ntcs(mbca).loc["A>C"]
    assert row[["ttc_mw", "limit", "element", "contingency", "base_case"]].tolist() == [
        about(1500),
        "rating",
        "A-C",
        "",
        "",
    ]
    assert row["capacity_mw"] == row["ttc_mw"]


def test_an_outage_leaves_one_path(mbca):
    row = ntcs(mbca, ALONE + "contingencies = { 'A-B out' = ['A-B'] }").loc["A>C"]
    assert row[["ttc_mw", "element", "contingency"]].tolist() == [about(1000), "A-C", "A-B out"]


@pytest.mark.parametrize("name", ["A-C", "A-C direct"])
def test_a_remedial_action_adds_margin(mbca, name):
    rows = ntcs(mbca, f"{ALONE}remedial_actions = [{{ cnec = '{name}', mw = 100 }}]")
    assert rows.loc[["A>C", "C>A"], "ttc_mw"].tolist() == about([1650, 1650 if name == "A-C" else 1500])


def test_a_dynamic_limit_ends_it_sooner(mbca):
    rows = ntcs(mbca, ALONE + "combined = [{ name = 'into C', branches = { A-C = 1, B-C = 1 }, fmax_mw = 702 }]")
    assert rows.loc["A>C", ["ttc_mw", "limit", "element"]].tolist() == [700, "dynamic limit", "into C"]
    assert rows.loc["C>A", "ttc_mw"] == about(1500)


def test_a_voltage_limit_ends_it_sooner(mbca):
    # Without voltage control in C, it hangs on 20 ohm from 400 kV. At 0.995 of that, P = U² × u × √(1 − u²) / X.
    network = changed(lambda n: n.update_generators(id="PlantC", target_q=0, voltage_regulator_on=False))
    row = ntcs(mbca, ALONE + "min_voltage_pu = 0.995\ncontingencies = { 'B-C out' = ['B-C'] }", network).loc["A>C"]
    by_hand_mw = 400**2 * 0.995 * (1 - 0.995**2) ** 0.5 / 20
    assert row[["ttc_mw", "limit", "element", "contingency"]].tolist() == [
        about(by_hand_mw),
        "voltage",
        "VLC",
        "B-C out",
    ]


def test_a_zone_cannot_give_more_than_its_units_can(mbca):
    network = changed(lambda n: n.update_generators(id="PlantA", max_p=1300))
    assert ntcs(mbca, ALONE + "shift_key = 5", network).loc["A>C", ["ttc_mw", "limit", "element"]].tolist() == [
        300,
        "generation",
        "A",
    ]


def test_a_link_adds_its_rating(mbca):
    network = changed(lambda n: (n.remove_elements(["A-C", "B-C"]), add_link(n)))
    assert ntcs(mbca, "outages_per_cne = 0", network).loc["A>C", ["capacity_mw", "limit"]].tolist() == [
        300,
        "HVDC rating",
    ]


def test_shared_ntcs_can_all_be_used_at_once(mbca):
    # A>C, A>B and B>C together load the line A-C by 2/3 + 1/3 + 1/3 of each, so each gets 750 MW.
    allocated = "allocated = [{ from_zone = 'A', to_zone = 'C', mw = 100 }]"
    rows = ntcs(mbca, f"load_flow = 'dc'\noutages_per_cne = 0\n{allocated}")
    row = rows.loc["A>C"]
    assert [row["ttc_mw"] - row["sharing_mw"], row["trm_mw"], row["aac_mw"], row["capacity_mw"]] == pytest.approx(
        [750, 37.5, 100, 612.5], abs=0.2
    )
    assert rows["capacity_mw"].drop("A>C").tolist() == pytest.approx([712.5] * 5, abs=0.2)
    write("mbca.toml", '[market]\nzones = ["A", "B", "C"]\nborders = ["A-B", "A-C", "B-C"]')
    mbca("init")
    assert "144" in mbca("import", "capacity", "ntc.csv").stdout


def test_the_trm_is_a_percentile_of_observed_errors(mbca):
    flows = write("flows.csv", "name,forecast_mw,observed_mw\n" + "".join(f"A>C,100,{80 + n}\n" for n in range(101)))
    rows = ntcs(mbca, ALONE, TRIANGLE, "--flows", flows)
    assert rows.loc[["A>C", "C>A", "A>B"], "trm_mw"].tolist() == [75, 15, 0]
    assert "no border's direction" in mbca.refused(
        *command(TRIANGLE, ALONE, "--flows", write("f.csv", "name,forecast_mw,observed_mw\nA>D,1,2"))
    )


def day_ahead(hours, mw, borders=("A,C", "A,B", "B,C")):
    starts = local_day(DAY)[hours]
    flows = {"A,C": mw, "A,B": 0, "B,C": 0}
    periods = [f"{start.isoformat()},{(start + pd.Timedelta('1h')).isoformat()}" for start in starts]
    lines = "".join(f"{border},{period},{flows[border]}\n" for border in borders for period in periods)
    return write("day-ahead.csv", f"from_zone,to_zone,start,end,flow_mw\n{lines}")


def test_day_ahead_flows_leave_the_intraday_capacity(mbca):
    rows = ntcs(mbca, ALONE, TRIANGLE, "--dayahead-flows", day_ahead(slice(None), 1600))
    assert rows.loc[["A>C", "C>A", "A>B"], "capacity_mw"].tolist() == about([0, 3100, 1500])
    write("more.csv", Path("day-ahead.csv").read_text() + f"C,AA,{at(0)},{at(1)},5")
    assert "'C>AA' are passed over" in mbca(*command(TRIANGLE, ALONE, "--dayahead-flows", "more.csv")).stderr
    lacking = day_ahead(slice(None), 1600, borders=["A,C"])
    assert "it has no flow for A-B, B-C" in mbca.refused(*command(TRIANGLE, ALONE, "--dayahead-flows", lacking))
    assert "A>B is missing at" in mbca.refused(*command(TRIANGLE, ALONE, "--dayahead-flows", day_ahead(slice(3), 1)))


def test_a_model_that_is_overloaded_already_says_so(mbca):
    network = changed(lambda n: (n.update_generators(id="PlantA", target_p=2800), n.update_loads(id="TownC", p0=2800)))
    assert "breaks limits before any shift: rating of A-C" in mbca(*command(network, ALONE)).stderr
    rows = ntcs(mbca, ALONE, network)
    # Of 1,800 MW from A to C, 1,200 take the direct line. 300 less bring it to its limit.
    assert rows.loc["A>C", ["ttc_mw", "base_flow_mw"]].tolist() == about([900, 1200])
    assert rows.loc["A>C", "base_case"] == "the model's own exchange is not secure"
