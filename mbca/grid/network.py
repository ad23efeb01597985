"""A grid model after its load flow, and its DC sensitivities."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mbca.grid.library import pypowsybl, quietly
from mbca.grid.model_file import ModelFiles, read_model
from mbca.grid.ratings import leg_of, permanent_limits, ratings_of
from mbca.grid.study import Combined, StudySettings
from mbca.grid.zoning import zones_by_level
from mbca.market.days import Floats
from mbca.market.errors import MbcaError, quoted, refuse, suggestion
from mbca.market.topology import Crossing, Topology

FACTORS_PER_BATCH = 10_000_000  # bounds the memory of one sensitivity analysis


class HvdcLine(NamedTuple):
    name: str
    converters: list[str]
    rating_mw: float


class Sensitivities(NamedTuple):
    """DC PTDFs as [branch, hub] to a spread slack, and the flows, in the base case (None) or under an outage."""

    outage: str | None
    ptdf: Floats
    flows_mw: Floats


class Network:
    """A grid model after its load flow.

    `branches` and `injections` cover the main synchronous area, under ids without surrounding spaces.
    `notes` collects what the user should know about the calculation.
    """

    def __init__(
        self, files: ModelFiles, study: StudySettings, topology: Topology, *, factors_per_batch: int = FACTORS_PER_BATCH
    ) -> None:
        self.name = str(files.network)
        self.notes: list[str] = []
        self._factors_per_batch = factors_per_batch
        ac = study.load_flow == "ac"
        with quietly():
            self._library = pypowsybl()
            read = read_model(files)
            self.model = read.model
            self.parameters = self._library.loadflow.Parameters(distributed_slack=True)
            self._zone_of_level = zones_by_level(read, files.zone_table, topology, self.name, self.notes)
            self.limits = permanent_limits(read, study.limit_set, self.name, self.notes)
            self._legs = self._split_three_winding_transformers()
            self._load_flow(ac=ac)
            self._main_buses = self._buses_of_main_area()
            self.branches = self._rated_branches(ac=ac)
            self._load_flow(ac=False)  # the reference flows must fit the DC sensitivities
        self.branches["flow_mw"] = self.model.get_branches()["p1"].reindex(self.branches["id"]).to_numpy()
        self.branch_index = {name: index for index, name in enumerate(self.branches.index)}
        self.injections = self._injections()

    def _split_three_winding_transformers(self) -> dict[str, list[str]]:
        """Each becomes three branches to a star point, which lies in the zone of its first winding."""
        transformers = self.model.get_3_windings_transformers()
        if transformers.empty:
            return {}
        self._library.network.replace_3_windings_transformers_with_3_2_windings_transformers(self.model)
        star_levels = self.model.get_branches()["voltage_level2_id"]
        for name, level in transformers["voltage_level1_id"].items():
            self._zone_of_level[star_levels[leg_of(name, 1)]] = self._zone_of_level[level]
        return {name.strip(): [leg_of(name, winding).strip() for winding in (1, 2, 3)] for name in transformers.index}

    def _load_flow(self, *, ac: bool) -> None:
        loadflow = self._library.loadflow
        run = loadflow.run_ac if ac else loadflow.run_dc
        results = run(self.model, self.parameters)
        if results and results[0].status == loadflow.ComponentStatus.CONVERGED:
            return
        status = results[0].status_text if results else "there is no bus"
        if ac:
            remedy = 'Correct the model, or set load_flow = "dc" in a study file.'
            raise refuse(f"the AC load flow does not converge ({status})", remedy, self.name)
        remedy = "Check that generation can meet the load."
        raise refuse(f"the DC load flow does not converge ({status})", remedy, self.name)

    def _buses_of_main_area(self) -> Any:
        buses = self.model.get_buses()
        return buses.index[(buses["connected_component"] == 0) & (buses["synchronous_component"] == 0)]

    def _rated_branches(self, *, ac: bool) -> pd.DataFrame:
        every_branch = self.model.get_branches()
        in_main = every_branch["bus1_id"].isin(self._main_buses) & every_branch["bus2_id"].isin(self._main_buses)
        rows = every_branch[in_main]
        if left_out := len(every_branch) - len(rows):
            self.notes.append(
                f"{left_out} branches are open or outside the main synchronous area, and are not monitored."
            )
        ratings = ratings_of(self.model, self.limits, rows, ac=ac)
        columns = {"id": rows.index, "fmax": ratings.fmax_mw, "imax": ratings.imax_a, "u": ratings.voltage_kv}
        for end in (1, 2):
            columns[f"bus{end}"] = rows[f"bus{end}_id"].to_numpy()
            columns[f"zone{end}"] = rows[f"voltage_level{end}_id"].map(self._zone_of_level).to_numpy()
        return pd.DataFrame(columns, rows.index.str.strip().rename(None))

    def _injections(self) -> pd.DataFrame:
        """Generators, loads and HVDC ends. `mw` is into the grid."""
        rows = self.model.get_injections().query("type in ['GENERATOR', 'LOAD', 'HVDC_CONVERTER_STATION']")
        table = rows[["type"]].assign(
            id=rows.index,
            zone=rows["voltage_level_id"].map(self._zone_of_level),
            mw=-rows["p"].fillna(0),
            bus=rows["bus_id"],
            in_main=rows["bus_id"].isin(self._main_buses),
        )
        table = table.join(self.model.get_generators()[["min_p", "max_p"]])
        return pd.DataFrame(table.set_axis(table.index.str.strip()))

    @property
    def zones(self) -> list[str]:
        return sorted(set(self._zone_of_level))

    def islands(self) -> list[list[str]]:
        """The zones that have no bus in the main synchronous area, grouped by the AC grids that join them."""
        import networkx

        buses = self.model.get_buses()
        zone_of_bus = buses["voltage_level_id"].map(self._zone_of_level)
        outside = set(self.zones) - set(zone_of_bus[self._main_buses])
        graph = networkx.Graph()
        graph.add_nodes_from(outside)
        for zone, ac_grid in zip(zone_of_bus, buses["synchronous_component"], strict=True):
            if zone in outside:
                graph.add_edge(zone, ac_grid)
        return sorted(sorted(group & outside) for group in networkx.connected_components(graph))

    def hvdc_lines(self) -> Iterator[HvdcLine]:
        """The HVDC lines that are connected at both ends."""
        for name, line in self.model.get_hvdc_lines().query("connected1 and connected2").iterrows():
            converters = [line["converter_station1_id"].strip(), line["converter_station2_id"].strip()]
            yield HvdcLine(name, converters, line["max_p"])

    def check_ids(self, names: Sequence[str], elements: pd.DataFrame, field: str) -> None:
        """Refuse an id in a study's `field` that is not among these branches or injections."""
        for name in map(str.strip, names):
            if name not in elements.index:
                problem = f"the main synchronous area has no such element as {quoted(name)}"
                remedy = f"{suggestion(name, list(elements.index))}Use the model's ids."
                raise refuse(problem, remedy, self.name, field=field)

    def checked_ids(self, names: Sequence[str], elements: pd.DataFrame, field: str) -> list[str]:
        """The ids in a study's `field`, as `elements` spells them."""
        self.check_ids(names, elements, field)
        return [name.strip() for name in names]

    def monitored_ids(self, names: Sequence[str], field: str) -> list[str]:
        """Branches to be watched. A three-winding transformer stands for its legs."""
        return self.checked_ids(
            [leg for name in names for leg in self._legs.get(name.strip(), [name])], self.branches, field
        )

    def lost_ids(self, names: Sequence[str], field: str) -> list[str]:
        """Branches that are lost. A three-winding transformer keeps one leg, which then carries nothing."""
        lost = [leg for name in names for leg in self._legs.get(name.strip(), [name])[:2]]
        return self.checked_ids(lost, self.branches, field)

    def crossing_factors(self) -> dict[Crossing, Floats]:
        """For each direction of an AC border, how much of each branch's flow crosses it."""
        first_zone = self.branches["zone1"]
        second_zone = self.branches["zone2"]
        crossings = {(a, b) for a, b in zip(first_zone, second_zone, strict=True) if a != b}
        factors = {}
        for a, b in sorted(crossings | {(b, a) for a, b in crossings}):
            along = ((first_zone == a) & (second_zone == b)).to_numpy(dtype=float)
            against = ((first_zone == b) & (second_zone == a)).to_numpy(dtype=float)
            factors[a, b] = along - against
        return factors

    def factors_of(self, combined: Combined) -> Floats:
        """How much of each branch's flow counts towards a combined limit."""
        names = self.checked_ids(list(combined.branches), self.branches, f"combined.{combined.name}")
        factors = np.zeros(len(self.branches))
        factors[[self.branch_index[name] for name in names]] = list(combined.branches.values())
        return factors

    def _graph(self, outage: Sequence[str] = ()) -> Any:
        import networkx

        in_service = self.branches.drop(index=list(outage))
        graph = networkx.MultiGraph()
        graph.add_nodes_from(self._main_buses)
        graph.add_edges_from(zip(in_service["bus1"], in_service["bus2"], in_service.index, strict=True))
        return graph

    def lifelines(self) -> set[str]:
        """The branches whose outage alone splits the grid."""
        import networkx

        graph = self._graph()
        return {name for a, b in networkx.bridges(graph) for name in graph[a][b]}

    def splits(self, outage: Sequence[str]) -> bool:
        import networkx

        return not networkx.is_connected(self._graph(outage))

    def sensitivities(
        self, keys: Mapping[str, "pd.Series[float]"], outages: Mapping[str, Sequence[str]]
    ) -> Iterator[Sensitivities]:
        """The sensitivities to the hubs' shift keys: first in the base case, then under each outage."""
        cases = [None, *outages]
        factors_per_case = max(1, len(self.branches) * len(keys))
        batch_size = max(1, self._factors_per_batch // factors_per_case)
        for first in range(0, len(cases), batch_size):
            batch = cases[first : first + batch_size]
            result = self._analysis(keys, {outage: outages[outage] for outage in batch if outage})
            for outage in batch:
                yield self._sensitivities_in(result, outage, outages[outage] if outage else [])

    def _sensitivities_in(self, result: Any, outage: str | None, lost_branches: Sequence[str]) -> Sensitivities:
        ptdf = np.array(result.get_sensitivity_matrix("flows", outage)).T
        flows_mw = np.array(result.get_reference_matrix("flows", outage))[0]
        lost = [self.branch_index[name] for name in lost_branches]
        ptdf[lost] = 0
        flows_mw[lost] = 0
        if not (np.isfinite(ptdf).all() and np.isfinite(flows_mw).all()):
            name = quoted(outage or "the base case")
            raise MbcaError(f"{self.name}: the sensitivities of {name} could not be calculated.")
        return Sensitivities(outage, ptdf, flows_mw)

    def _analysis(self, keys: Mapping[str, "pd.Series[float]"], outages: Mapping[str, Sequence[str]]) -> Any:
        sensitivity = self._library.sensitivity
        ids = self.branches["id"]
        analysis = sensitivity.create_dc_analysis()
        zones = {
            f"mbca hub {hub}": dict(zip(self.injections.loc[key.index, "id"], key.tolist(), strict=True))
            for hub, key in keys.items()
        }
        analysis.set_zones([sensitivity.Zone(name, key) for name, key in zones.items()])
        for name, branches in outages.items():
            analysis.add_multiple_elements_contingency(ids[list(branches)].tolist(), name)
        analysis.add_branch_flow_factor_matrix(ids.tolist(), list(zones), "flows")
        try:
            with quietly():
                return analysis.run(self.model, self.parameters)
        except self._library.PyPowsyblError as error:
            raise MbcaError(f"{self.name}: the sensitivity analysis failed: {error}") from None
