"""Each TTC of the Nordic 44 network, against plain load flows that share no code with mbca's search.

`python -m tests.grid.test_ntc_nordic_44 NTC.csv` checks a file that was made with every outage.
"""

import sys

import numpy as np
import pandas as pd
import pytest

from tests.grid.networks import pypowsybl
from tests.helpers import DAY, SHARED, write

N44 = SHARED / "data/grid/N44_BC.raw"
STEP_MW = 5
# Two solutions of one load flow differ by about this much, as shares of a rating or of the nominal voltage.
TOLERANCE = 2e-4


class PlainGrid:
    def __init__(self):
        self.network = pypowsybl.network.load(str(N44))
        network = self.network
        names = network.get_areas()["name"].str.strip().replace("FI1", "FI")
        members = network.get_areas_voltage_levels()
        zone_of = pd.Series(names[members.index].to_numpy(), members["voltage_level_id"])
        pypowsybl.loadflow.run_ac(network)
        pypowsybl.loadflow.run_dc(network)
        plants, loads = network.get_generators(), network.get_loads()
        self.units = pd.concat(
            [
                pd.DataFrame(
                    {
                        "mw": plants["target_p"],
                        "weight": -plants["p"],
                        "least": plants["min_p"],
                        "most": plants["max_p"],
                    }
                ),
                pd.DataFrame({"mw": -loads["p0"], "weight": loads["p"], "least": -np.inf, "most": 0.0}),
            ]
        ).assign(zone=pd.concat([plants, loads])["voltage_level_id"].map(zone_of))
        self.plants, self.loads = plants.index, loads.index
        self.ids = {name.strip(): name for name in network.get_branches().index}
        self.limits = network.get_operational_limits().reset_index().query("acceptable_duration == -1")

    def _changes(self, zone, mw):
        units = self.units[self.units["zone"] == zone]
        room = (units["most"] - units["mw"] if mw > 0 else units["mw"] - units["least"]).clip(lower=0)
        low, high = 0, 100
        for _ in range(50):
            scale = (low + high) / 2
            changes = np.minimum(room, scale * units["weight"].fillna(0).clip(lower=0))
            low, high = (scale, high) if changes.sum() < abs(mw) else (low, scale)
        return np.sign(mw) * changes.reindex(self.units.index, fill_value=0)

    def shift(self, from_zone, to_zone, mw):
        targets = self.units["mw"] + self._changes(from_zone, mw) + self._changes(to_zone, -mw)
        self.network.update_generators(id=list(self.plants), target_p=targets[self.plants].tolist())
        self.network.update_loads(id=list(self.loads), p0=(-targets[self.loads]).tolist())

    def excesses(self, outage):
        """As shares of each limit, under mbca's names for them."""
        network = self.network
        if outage:
            network.update_branches(id=self.ids[outage], connected1=False, connected2=False)
        has_converged = pypowsybl.loadflow.run_ac(network)[0].status.name == "CONVERGED"
        branches, buses = network.get_branches(), network.get_buses()
        if outage:
            network.update_branches(id=self.ids[outage], connected1=True, connected2=True)
        without = f" without {outage}" if outage else ""
        if not has_converged:
            return {f"no load flow{without}": 1}
        assert set(self.limits["type"]) == {"CURRENT"}
        ends = np.where(
            self.limits["side"] == "ONE", *(branches.loc[self.limits["element_id"], end] for end in ("i1", "i2"))
        )
        loaded = (ends / self.limits["value"]).groupby(self.limits["element_id"].str.strip()).max().dropna()
        per_unit = buses["v_mag"] / buses["voltage_level_id"].map(network.get_voltage_levels()["nominal_v"])
        off = (per_unit - 1).abs().groupby(buses["voltage_level_id"]).max()
        ratings = {f"rating of {name}{without}": share - 1 for name, share in loaded.items()}
        return ratings | {f"voltage of {name}{without}": share - 0.1 for name, share in off.items()}


def check(path, outages):
    """How many directions have a TTC above 0."""
    grid = PlainGrid()
    rows = pd.read_csv(path, keep_default_na=False).drop_duplicates(["from_zone", "to_zone"])
    for row in rows.itertuples():
        named = f"{row.limit} of {row.element}" if row.element else row.limit
        named += f" without {row.contingency}" if row.contingency else ""
        if row.ttc_mw == 0:
            assert "no exchange this way is secure" in row.base_case
            continue
        shift_mw = STEP_MW * round((row.ttc_mw - row.base_flow_mw) / STEP_MW)
        grid.shift(row.from_zone, row.to_zone, shift_mw)
        broken = {
            name for outage in ["", *outages] for name, excess in grid.excesses(outage).items() if excess > TOLERANCE
        }
        assert broken <= set(row.base_case.partition("left out: ")[2].split(", ")), row
        grid.shift(row.from_zone, row.to_zone, shift_mw + STEP_MW)
        assert row.limit == "generation" or grid.excesses(row.contingency)[named] > -TOLERANCE, row
    return int((rows["ttc_mw"] > 0).sum())


@pytest.mark.shared
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_no_limit_breaks_at_a_ttc_and_one_does_a_step_above(mbca):
    outages = ["L-3249-7100-1", "T-3244-3245-1"]
    study = write(
        "study.toml", "sharing = false\n[contingencies]\n" + "".join(f"{name} = ['{name}']\n" for name in outages)
    )
    said = mbca("grid", "ntc", N44, "--day", DAY, "--study", study, "--out", "ntc.csv").stderr
    assert "before any shift: rating of L-5100-6500-1 without T-3244-3245-1" in said
    assert check("ntc.csv", outages) > 15


if __name__ == "__main__":
    import networkx as nx

    lines = PlainGrid().network.get_branches()
    graph = nx.MultiGraph([(line.bus1_id, line.bus2_id, name.strip(), {}) for name, line in lines.iterrows()])
    lifelines = {name for a, b in nx.bridges(graph) for name in graph[a][b]}
    print(check(sys.argv[1], sorted(set(lines.index.str.strip()) - lifelines)), "TTCs above 0 hold")
