"""Invented observations, made with known strategies, on an invented ring of three zones with three buses each."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.grid.networks import TRIANGLE, pypowsybl
from tests.helpers import DAY, write

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
BUSES = [f"{zone}{number}" for zone in "ABC" for number in range(3)]
CHORDS = [("A0", "B1"), ("B0", "C1"), ("C0", "A1")]
LEAST_MW = np.tile([20.0, 250, 120], 3)
MOST_MW = np.tile([2500.0, 900, 1400], 3)


def save_ring(name, output_mw, demand_mw):
    network = pypowsybl.network.create_empty()
    levels = pd.Index(BUSES, name="id")
    network.create_substations(pd.DataFrame(index="S" + levels))
    network.create_voltage_levels(
        pd.DataFrame({"substation_id": "S" + levels, "topology_kind": "BUS_BREAKER", "nominal_v": 400.0}, levels)
    )
    network.create_buses(pd.DataFrame({"voltage_level_id": levels}, "Bus" + levels))
    places = {"voltage_level_id": levels, "bus_id": "Bus" + levels}
    plants = {
        "target_p": output_mw,
        "min_p": LEAST_MW,
        "max_p": MOST_MW,
        "target_v": 400.0,
        "voltage_regulator_on": True,
    }
    network.create_generators(pd.DataFrame(places | plants, "Plant" + levels))
    network.create_loads(pd.DataFrame(places | {"p0": demand_mw, "q0": 0.0}, "Town" + levels))
    ends = [*zip(BUSES, [*BUSES[1:], BUSES[0]], strict=True), *CHORDS]
    lines = pd.DataFrame(ends, pd.Index(map("-".join, ends), name="id"), ["voltage_level1_id", "voltage_level2_id"])
    network.create_lines(
        lines.assign(
            bus1_id="Bus" + lines["voltage_level1_id"], bus2_id="Bus" + lines["voltage_level2_id"], r=0.0, x=20.0
        )
    )
    limit = {"side": "ONE", "name": "permanent", "type": "ACTIVE_POWER", "value": 1000.0, "acceptable_duration": -1}
    network.create_operational_limits(pd.DataFrame(limit, lines.index.rename("element_id")))
    network.save(Path(name).resolve(), "XIIDM")


def weights(strategy, output_mw, demand_mw):
    """Of the plants and of the towns, from the methodology's table."""
    none, equal = np.zeros(9), np.ones(9)
    by_plants = {1: output_mw - LEAST_MW, 2: MOST_MW - output_mw, 3: MOST_MW, 4: equal, 5: output_mw, 6: output_mw}
    by_towns = {6: demand_mw, 7: demand_mw, 8: equal}
    return np.array([by_plants.get(strategy, none), by_towns.get(strategy, none)])


def write_pairs(strategies, count, noise_mw):
    rng = np.random.default_rng(0)
    for number in range(count):
        output_mw = rng.uniform(400, 750, 9)
        demand_mw = rng.uniform(200, 1000, 9)
        demand_mw *= output_mw.sum() / demand_mw.sum()
        save_ring(f"forecast-{number}.xiidm", output_mw, demand_mw)
        moved_mw = rng.uniform(-150, 150, 3)
        changes_mw = rng.normal(0, noise_mw, (2, 9))
        changes_mw -= changes_mw.mean()
        for (zone, strategy), mw in zip(strategies.items(), moved_mw - moved_mw.mean(), strict=True):
            key = weights(strategy, output_mw, demand_mw) * np.char.startswith(BUSES, zone)
            changes_mw += mw * key / key.sum()
        save_ring(f"observed-{number}.xiidm", output_mw + changes_mw[0], demand_mw - changes_mw[1])
    write("zones.csv", "voltage_level,zone\n" + "".join(f"{bus},{bus[0]}\n" for bus in BUSES))
    return write(
        "pairs.csv", "forecast,observed\n" + "".join(f"forecast-{n}.xiidm,observed-{n}.xiidm\n" for n in range(count))
    )


@pytest.mark.parametrize(("known", "noise_mw"), [({"A": 1, "B": 2, "C": 7}, 0), ({"A": 3, "B": 5, "C": 6}, 0.3)])
def test_known_strategies_are_found_and_written_as_a_study(mbca, known, noise_mw):
    said = mbca("grid", "shift-keys", write_pairs(known, 10, noise_mw), "--zones", "zones.csv", "--out", "keys.toml")
    assert tomllib.loads(Path("keys.toml").read_text()) == {"shift_keys": known}
    assert "only 10 pairs" in said.stderr
    mbca(
        "grid",
        "domain",
        "forecast-0.xiidm",
        "--zones",
        "zones.csv",
        "--study",
        "keys.toml",
        "--day",
        DAY,
        "--out",
        "d.csv",
    )


def test_strategies_that_the_pairs_cannot_tell_apart_are_named(mbca):
    # Each bus has one plant and one town, so equal shares of either give the same flows.
    said = mbca("grid", "shift-keys", write_pairs({"A": 4, "B": 2, "C": 7}, 3, 0), "--zones", "zones.csv").stderr
    assert "in A, the pairs cannot tell the strategies 4, 8 apart" in said


def test_a_pair_must_be_of_one_grid(mbca):
    save_ring("ring.xiidm", np.full(9, 500.0), np.full(9, 500.0))
    levels = [*BUSES, "VLA", "VLB", "VLC"]
    zones = write("zones.csv", "voltage_level,zone\n" + "".join(f"{level},{level[0]}{level[2:]}\n" for level in levels))
    pairs = write("pairs.csv", f"forecast,observed\nring.xiidm,{TRIANGLE}\n")
    assert "Pair models of the same grid" in mbca.refused("grid", "shift-keys", pairs, "--zones", zones)
    assert "no such file" in mbca.refused("grid", "shift-keys", write("pairs.csv", "forecast,observed\na.raw,b.raw"))
