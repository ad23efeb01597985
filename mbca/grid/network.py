"""The one door to pypowsybl: read a network, run its load flow, and find its sensitivities."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mbca.grid.ratings import ratings_of
from mbca.grid.zoning import zones_by_level
from mbca.market.days import Floats
from mbca.market.errors import MbcaError, quoted, refuse, suggestion
from mbca.market.topology import Topology

FACTORS_PER_BATCH = 10_000_000  # bounds the memory of one sensitivity analysis
_FORMATS = "CGMES (zipped), PSS/E RAW, UCTE, MATPOWER (.mat) and XIIDM can be read."


@contextmanager
def _quietly() -> Iterator[None]:
    """Silence standard error, to which pypowsybl's Java runtime writes about itself."""
    saved = os.dup(2)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(nowhere)


def _pypowsybl() -> Any:
    try:
        import pypowsybl
    except ImportError:
        raise MbcaError('this needs pypowsybl. Install it with `pip install ".[grid]"`.') from None
    return pypowsybl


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
        self,
        path: Path,
        zone_table: Mapping[str, str] | None,
        topology: Topology,
        *,
        ac: bool,
        factors_per_batch: int = FACTORS_PER_BATCH,
    ) -> None:
        self.name = str(path)
        self.notes: list[str] = []
        self._factors_per_batch = factors_per_batch
        with _quietly():
            self._library = _pypowsybl()
            self._model = self._read(path)
            self._parameters = self._library.loadflow.Parameters(distributed_slack=True)
            self._zone_of_level = zones_by_level(self._model, zone_table, topology, self.name, self.notes)
            self._load_flow(ac=ac)
            self._main_buses = self._buses_of_main_area()
            self.branches = self._rated_branches(ac=ac)
            self._load_flow(ac=False)  # the reference flows must fit the DC sensitivities
        self.branches["flow_mw"] = self._model.get_branches()["p1"].reindex(self.branches["id"]).to_numpy()
        self.branch_index = {name: index for index, name in enumerate(self.branches.index)}
        self.injections = self._injections()

    def _read(self, path: Path) -> Any:
        try:
            return self._library.network.load(str(path.resolve()))  # Java has a working folder of its own
        except self._library.PyPowsyblError as error:
            raise refuse(f"the network cannot be read: {quoted(error, 200)}", _FORMATS, self.name) from None

    def _load_flow(self, *, ac: bool) -> None:
        loadflow = self._library.loadflow
        run = loadflow.run_ac if ac else loadflow.run_dc
        results = run(self._model, self._parameters)
        if results and results[0].status == loadflow.ComponentStatus.CONVERGED:
            return
        status = results[0].status_text if results else "there is no bus"
        if ac:
            remedy = 'Correct the model, or set load_flow = "dc" in a study file.'
            raise refuse(f"the AC load flow does not converge ({status})", remedy, self.name)
        remedy = "Check that generation can meet the load."
        raise refuse(f"the DC load flow does not converge ({status})", remedy, self.name)

    def _buses_of_main_area(self) -> Any:
        buses = self._model.get_buses()
        return buses.index[(buses["connected_component"] == 0) & (buses["synchronous_component"] == 0)]

    def _rated_branches(self, *, ac: bool) -> pd.DataFrame:
        every_branch = self._model.get_branches()
        in_main = every_branch["bus1_id"].isin(self._main_buses) & every_branch["bus2_id"].isin(self._main_buses)
        rows = every_branch[in_main]
        if left_out := len(every_branch) - len(rows):
            self.notes.append(
                f"{left_out} branches are open or outside the main synchronous area, and are not monitored."
            )
        if count := len(self._model.get_3_windings_transformers()):
            self.notes.append(f"{count} three-winding transformers carry flow, but are not monitored.")
        ratings = ratings_of(self._model, rows, ac=ac)
        columns = {"id": rows.index, "fmax": ratings.fmax_mw, "imax": ratings.imax_a, "u": ratings.voltage_kv}
        for end in (1, 2):
            columns[f"bus{end}"] = rows[f"bus{end}_id"].to_numpy()
            columns[f"zone{end}"] = rows[f"voltage_level{end}_id"].map(self._zone_of_level).to_numpy()
        return pd.DataFrame(columns, rows.index.str.strip().rename(None))

    def _injections(self) -> pd.DataFrame:
        """Generators, loads and HVDC ends. `mw` is into the grid."""
        rows = self._model.get_injections().query("type in ['GENERATOR', 'LOAD', 'HVDC_CONVERTER_STATION']")
        table = rows[["type"]].assign(
            id=rows.index,
            zone=rows["voltage_level_id"].map(self._zone_of_level),
            mw=-rows["p"].fillna(0),
            in_main=rows["bus_id"].isin(self._main_buses),
        )
        table = table.join(self._model.get_generators()[["min_p", "max_p"]])
        return pd.DataFrame(table.set_axis(table.index.str.strip()))

    @property
    def zones(self) -> list[str]:
        return sorted(set(self._zone_of_level))

    def islands(self) -> list[list[str]]:
        """The zones that have no bus in the main synchronous area, grouped by the AC grids that join them."""
        import networkx

        buses = self._model.get_buses()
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
        for name, line in self._model.get_hvdc_lines().query("connected1 and connected2").iterrows():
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

    def _graph(self, outage: Sequence[str] = ()) -> Any:
        import networkx

        in_service = self.branches.drop(index=list(outage))
        graph = networkx.MultiGraph()
        graph.add_nodes_from(self._main_buses)
        graph.add_edges_from(zip(in_service["bus1"], in_service["bus2"], in_service.index, strict=True))
        transformers = self._model.get_3_windings_transformers()
        for winding in (1, 2, 3):
            buses = transformers[f"bus{winding}_id"]
            graph.add_edges_from((name, bus) for name, bus in buses.items() if bus in self._main_buses)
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
            with _quietly():
                return analysis.run(self._model, self._parameters)
        except self._library.PyPowsyblError as error:
            raise MbcaError(f"{self.name}: the sensitivity analysis failed: {error}") from None
