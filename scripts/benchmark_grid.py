"""Time `mbca grid domain` with its default CNECs, on an invented square mesh of nine zones.

    python scripts/benchmark_grid.py SIDE FOLDER

A side of 64 buses gives 8,064 branches. The network and its domain stay in the folder.
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pypowsybl

KV = 400.0


def write_mesh(side: int, folder: Path) -> None:
    rng = np.random.default_rng(0)
    places = [(row, column) for row in range(side) for column in range(side)]
    names = [f"{row}_{column}" for row, column in places]
    model = pypowsybl.network.create_empty("mesh")
    model.create_substations(id=[f"S{name}" for name in names])
    count = len(names)
    levels = [f"V{name}" for name in names]
    buses = [f"B{name}" for name in names]
    kinds = ["BUS_BREAKER"] * count
    model.create_voltage_levels(
        id=levels, substation_id=[f"S{name}" for name in names], topology_kind=kinds, nominal_v=[KV] * count
    )
    model.create_buses(id=buses, voltage_level_id=levels)
    at_buses = pd.DataFrame({"voltage_level_id": levels, "bus_id": buses})
    load_mw = rng.uniform(20, 180, count)
    model.create_loads(at_buses.assign(p0=load_mw, q0=0.0).set_axis([f"L{name}" for name in names]).rename_axis("id"))
    plants = at_buses.assign(
        target_p=rng.permutation(load_mw), min_p=0.0, max_p=400.0, target_v=KV, voltage_regulator_on=True
    )
    model.create_generators(plants.set_axis([f"G{name}" for name in names]).rename_axis("id"))

    ends = [((row, column), (row + 1, column)) for row, column in places if row + 1 < side]
    ends += [((row, column), (row, column + 1)) for row, column in places if column + 1 < side]
    lines = pd.DataFrame(index=pd.Index([f"line {number}" for number in range(len(ends))], name="id"))
    for end in (1, 2):
        lines[f"voltage_level{end}_id"] = ["V{}_{}".format(*pair[end - 1]) for pair in ends]
        lines[f"bus{end}_id"] = ["B{}_{}".format(*pair[end - 1]) for pair in ends]
    model.create_lines(lines.assign(r=0.5, x=rng.uniform(5, 20, len(lines))))
    limits = pd.DataFrame({"side": "ONE", "name": "permanent", "type": "CURRENT"}, lines.index.rename("element_id"))
    model.create_operational_limits(limits.assign(value=rng.uniform(1200, 2400, len(lines)), acceptable_duration=-1))
    model.save((folder / "mesh.xiidm").resolve(), "XIIDM")
    zones = [f"Z{3 * row // side}{3 * column // side}" for row, column in places]
    pd.DataFrame({"voltage_level": levels, "zone": zones}).to_csv(folder / "zones.csv", index=False)


def main() -> None:
    folder = Path(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    write_mesh(int(sys.argv[1]), folder)
    arguments = ["grid", "domain", "mesh.xiidm", "--zones", "zones.csv", "--day", "2026-01-15", "--out", "domain.csv"]
    began_s = time.monotonic()
    subprocess.run([sys.executable, "-m", "mbca", *arguments], cwd=folder, check=True)
    peak_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"{time.monotonic() - began_s:.0f} s, {peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
