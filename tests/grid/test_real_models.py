"""Models as TSOs exchange them."""

import gzip
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from tests.grid.networks import PLAIN, TRIANGLE, calculate, changed, pypowsybl
from tests.helpers import DAY, SHARED, write

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def in_three_countries(network):
    network.update_substations(id=["SA", "SB", "SC"], country=["FI", "NO", "SE"])


def cgmes(change_equipment=lambda text: text):
    """The triangle in three countries. As in every CGMES model, its control areas have no members."""
    pypowsybl.network.load(Path(changed(in_three_countries)).resolve()).save(Path("whole.zip").resolve(), "CGMES")
    with zipfile.ZipFile("whole.zip") as whole, zipfile.ZipFile("model.zip", "w") as model:
        for name in whole.namelist():
            text = whole.read(name).decode()
            model.writestr(name, change_equipment(text) if name.endswith("EQ.xml") else text)
    return "model.zip"


def with_summer_limits(equipment):
    """A second set for each line, of 1,000 A."""
    limits = "".join(
        re.findall(
            r"<cim:(?:OperationalLimitSet|CurrentLimit) rdf:ID.*?</cim:(?:OperationalLimitSet|CurrentLimit)>",
            equipment,
            re.DOTALL,
        )
    )
    summer = re.sub(r"[Vv]alue>[\d.]+<", lambda found: f"{found[0][:6]}1000<", limits.replace("DEFAULT", "Summer"))
    return equipment.replace("</rdf:RDF>", f"{summer}</rdf:RDF>")


def test_areas_without_members_give_way_to_countries(mbca):
    row = calculate(mbca, cgmes()).loc["Border_CNEC_FI-SE"]
    assert row[["ptdf_FI", "ptdf_NO", "ptdf_SE"]].tolist() == pytest.approx([2 / 3, 1 / 3, 0])


@pytest.mark.parametrize(
    ("named", "fmax_mw"), [("", 692.8), ("limit_set = 'default'", 1000), ("limit_set = 'summer'", 692.8)]
)
def test_the_tightest_set_of_limits_counts_unless_one_is_named(mbca, named, fmax_mw):
    rows = calculate(mbca, cgmes(with_summer_limits), PLAIN + named).query("cneType == 'CNE'")
    assert rows["fmax"].tolist() == pytest.approx([fmax_mw] * 6, abs=0.1)  # √3 × 1,000 A × 400 kV


def test_two_files_of_one_base_name_in_a_zip_are_both_read(mbca):
    usual = calculate(mbca, cgmes())
    with zipfile.ZipFile("model.zip") as model, zipfile.ZipFile("folders.zip", "w") as in_folders:
        for number, name in enumerate(model.namelist()):
            in_folders.writestr(f"{number}/model.xml", model.read(name))
    assert calculate(mbca, "folders.zip")["ram"].to_dict() == usual["ram"].to_dict()


def test_an_unknown_set_of_limits_is_refused_with_the_known_ones(mbca):
    assert "'Summer'" in calculate(mbca, cgmes(with_summer_limits), PLAIN + "limit_set = 'winter'", status=2)


def test_a_boundary_set_is_taken_and_missed(mbca):
    def move_base_voltage_out(equipment):
        base_voltage = re.search(r"<cim:BaseVoltage rdf:ID.*?</cim:BaseVoltage>", equipment, re.DOTALL)[0]
        head = equipment[: equipment.index("</md:FullModel>")]
        head = head.replace("EquipmentCore", "EquipmentBoundary").replace("_EQUIPMENT_", "_BOUNDARY_")
        write("EQ_BD.xml", f"{head}</md:FullModel>{base_voltage}</rdf:RDF>")
        return equipment.replace(base_voltage, "")

    model = cgmes(move_base_voltage_out)
    assert "a boundary set seems to be missing" in calculate(mbca, model, status=2)
    rows = calculate(mbca, model, PLAIN, "--boundary", "EQ_BD.xml")
    assert rows.loc["A-C direct", "fmax"] == pytest.approx(1000, abs=0.1)
    assert "no CGMES boundary set" in calculate(mbca, model, PLAIN, "--boundary", write("x.xml", "<a/>"), status=2)
    assert "is for CGMES" in calculate(mbca, TRIANGLE, PLAIN, "--boundary", "EQ_BD.xml", status=2)


def test_tie_lines_and_three_winding_transformers_are_monitored(mbca):
    """On ENTSO-E's micro grid, as pypowsybl ships it."""
    network = pypowsybl.network.create_micro_grid_be_network()
    network.merge([pypowsybl.network.create_micro_grid_nl_network()])
    network.save(Path("micro.xiidm").resolve(), "XIIDM")
    assert "could not be screened" not in mbca("grid", "domain", "micro.xiidm", "--day", DAY, "--out", "d.csv").stderr
    rows = pd.read_csv("d.csv").drop_duplicates("cnecName").set_index("cnecName")
    (transformer,) = network.get_3_windings_transformers().index
    assert {f"{transformer}-Leg{winding}" for winding in (1, 2, 3)} <= set(rows["cneName"])
    ties = rows.loc[[f"{name} direct" for name in network.get_tie_lines().index]]
    # Five tie lines are all that joins the two countries, so together they carry the whole exchange.
    assert len(ties) == 5
    outward = ties["biddingZoneFrom"].map({"BE": 1, "NL": -1})
    assert (outward * (ties["ptdf_BE"] - ties["ptdf_NL"])).sum() == pytest.approx(1, abs=1e-5)


def without_limits_on(line):
    text = TRIANGLE.read_text()
    return write(
        "unrated.xiidm", re.sub(rf'(<iidm:line id="{line}".*?) selected.*?</iidm:line>', r"\1/>", text, flags=re.DOTALL)
    )


def test_a_border_without_a_monitored_branch_stops_the_command(mbca):
    network = without_limits_on("A-C")
    assert "no branch has a rating on the borders A-C" in calculate(mbca, network, status=2)
    assert not Path("domain.csv").exists()
    assert "borders A-C" in mbca.refused("grid", "ntc", network, "--day", DAY, "--out", "ntc.csv")
    limit = "combined = [{ name = 'A to C', branches = { A-C = 1 }, fmax_mw = 800 }]"
    assert calculate(mbca, network, PLAIN + limit).loc["A to C", "ram"] == 800


MATPOWER = """function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
 1 3 100 0 0 0 1 1 0 400 1 1.1 0.9;
 2 2 100 0 0 0 2 1 0 400 1 1.1 0.9;
 3 2 100 0 0 0 3 1 0 400 1 1.1 0.9;
];
mpc.gen = [
 1 100 0 900 -900 1 100 1 900 0 0 0 0 0 0 0 0 0 0 0 0;
 2 100 0 900 -900 1 100 1 900 0 0 0 0 0 0 0 0 0 0 0 0;
 3 100 0 900 -900 1 100 1 900 0 0 0 0 0 0 0 0 0 0 0 0;
];
mpc.branch = [
 1 2 0 0.01 0 500 0 0 0 0 1 -360 360;
 1 3 0 0.02 0 500 0 0 0 0 1 -360 360;
 2 3 0 0.01 0 500 0 0 0 0 1 -360 360;
];
"""


def test_matpowers_text_form_with_its_areas(mbca):
    rows = calculate(mbca, write("triangle.m", MATPOWER))
    assert rows.loc["Border_CNEC_1-3"].filter(like="ptdf").tolist() == pytest.approx([1 / 2, 1 / 4, 0])
    assert set(rows.query("cneType == 'CNE'")["fmax"]) == {500}


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("run.m", MATPOWER + "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\n", "only MATLAB or Octave can run"),
        ("cut.m", MATPOWER[:90], "no plain MATPOWER case"),
        ("old.raw", " 0, 100.00, 30, 0, 1, 50.00\n\n\n0\n", "pypowsybl says .* version 30.* RAW 32, 33 or 35"),
    ],
)
def test_a_refusal_gives_the_reason(mbca, name, text, reason):
    assert re.search(reason, calculate(mbca, write(name, text), status=2), re.DOTALL)


@pytest.mark.shared
@pytest.mark.parametrize("name", ["cgmes_two_limit_sets.zip", "cgmes_control_area.zip", "three_zones.m"])
def test_sample_models_give_27_rows_an_mtu(mbca, name):
    said = mbca("grid", "domain", SHARED / "failing/grid" / name, "--day", DAY, "--out", "domain.csv").stderr
    assert "no rating" not in said
    assert len(pd.read_csv("domain.csv")) == 27 * 24


def test_the_zips_in_a_model_count_together(mbca, monkeypatch):
    monkeypatch.setattr("mbca.grid.model_file.MAX_MODEL_BYTES", 2**20)
    with zipfile.ZipFile("inner.zip", "w", zipfile.ZIP_DEFLATED) as inner:
        inner.writestr("EQ.xml", " " * 600_000)
    with zipfile.ZipFile("model.zip", "w") as model:
        for name in ("a.zip", "b.zip"):
            model.write("inner.zip", name)
    Path("model.xiidm.gz").write_bytes(gzip.compress(b" " * 1_200_000))
    savemat("model.mat", {"a": np.zeros(80_000), "b": np.zeros(80_000)}, do_compression=True)
    for name in ("model.zip", "model.xiidm.gz", "model.mat"):
        assert "over 1 MiB when unpacked" in calculate(mbca, name, status=2)


def test_a_boundary_set_is_missed_however_the_xml_is_spelled(mbca):
    def with_unknown_voltage(equipment):
        return re.sub(r'(\.BaseVoltage) rdf:resource="[^"]*"', r"\1\n rdf:resource='#_elsewhere'", equipment)

    assert "such as 'elsewhere', are not defined" in calculate(mbca, cgmes(with_unknown_voltage), status=2)
