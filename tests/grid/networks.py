"""The invented three-zone network, and changes to it."""

from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import DAY, ROOT, write

pypowsybl = pytest.importorskip("pypowsybl")
TRIANGLE = ROOT / "data/three-zones-grid/network.xiidm"
PLAIN = 'load_flow = "dc"\noutages_per_cne = 0\nfrm_share = 0\n'


def calculate(mbca, network=TRIANGLE, study=PLAIN, *more, status=0):
    result = mbca(
        "grid",
        "domain",
        network,
        "--day",
        DAY,
        "--out",
        "domain.csv",
        "--study",
        write("study.toml", study),
        *more,
        status=status,
    )
    return result.stderr if status else pd.read_csv("domain.csv").drop_duplicates("cnecName").set_index("cnecName")


def changed(change, name="changed.xiidm"):
    network = pypowsybl.network.load(str(TRIANGLE))
    change(network)
    network.save(Path(name).resolve(), "XIIDM")
    return name


def add_link(network):
    for zone in "AC":
        network.create_vsc_converter_stations(
            id=f"End{zone}",
            voltage_level_id=f"VL{zone}",
            bus_id=f"Bus{zone}",
            loss_factor=0,
            voltage_regulator_on=False,
            target_q=0,
        )
    network.create_hvdc_lines(
        id="link",
        converter_station1_id="EndA",
        converter_station2_id="EndC",
        r=0,
        nominal_v=400,
        max_p=300,
        target_p=100,
        converters_mode="SIDE_1_RECTIFIER_SIDE_2_INVERTER",
    )
