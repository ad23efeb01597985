"""The one door to pypowsybl: read a network, run its load flow, and find its sensitivities."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mbca.market.days import Floats
from mbca.market.errors import MbcaError, quoted, refuse, suggestion
from mbca.market.topology import Topology

_FLOOR = 0.95  # of the nominal voltage, and of the power factor
_BATCH_FACTORS = 10_000_000  # bounds the memory of one sensitivity analysis
_FORMATS = "CGMES (zipped), PSS/E RAW, UCTE, MATPOWER (.mat) and XIIDM can be read."


@contextmanager
def _quietly() -> Iterator[None]:
    """Its Java runtime writes notices about itself straight to standard error."""
    saved, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(nowhere)


class Network:
    """`branches` and `injections` cover the main synchronous area, under ids without surrounding spaces."""

    def __init__(self, path: Path, zone_table: Mapping[str, str] | None, topology: Topology, *, ac: bool) -> None:
        self.name, self.notes = str(path), list[str]()
        with _quietly():
            try:
                import pypowsybl
            except ImportError:
                raise MbcaError('this needs pypowsybl. Install it with `pip install ".[grid]"`.') from None
            self._library = pypowsybl
            try:
                self._model = pypowsybl.network.load(str(path.resolve()))  # Java has a working folder of its own
            except pypowsybl.PyPowsyblError as error:
                raise refuse(f"the network cannot be read: {quoted(error, 200)}", _FORMATS, self.name) from None
            self._parameters = pypowsybl.loadflow.Parameters(distributed_slack=True)
            self._zone = self._zones(zone_table, topology)
            self._load_flow(ac=ac)
            self.branches = self._rated(ac)
            self._load_flow(ac=False)
        self.branches["flow_mw"] = self._model.get_branches()["p1"].reindex(self.branches["id"]).to_numpy()
        self.position = {name: index for index, name in enumerate(self.branches.index)}
        self.injections = self._injections()

    def _zones(self, table: Mapping[str, str] | None, topology: Topology) -> "pd.Series[str]":
        """By voltage level: from the table, else the model's areas, else its countries."""
        levels, areas = self._model.get_voltage_levels(), self._model.get_areas()
        if table is not None:
            given = pd.Series([table.get(level.strip()) for level in levels.index], levels.index)
            if unknown := sorted(set(table) - set(levels.index.str.strip())):
                self.notes.append(
                    f"{len(unknown)} voltage levels of --zones are not in the network, such as {quoted(unknown[0])}."
                )
        elif len(areas):
            members = self._model.get_areas_voltage_levels().loc[
                lambda m: m.index.isin(areas.index[areas["area_type"] == areas["area_type"].iloc[0]])
            ]
            names = areas["name"].str.strip().where(lambda name: name != "", areas.index)
            given = pd.Series(names[members.index].to_numpy(), members["voltage_level_id"]).reindex(levels.index)
        else:
            given = levels["substation_id"].map(self._model.get_substations()["country"]).replace("", None)
        if given.isna().any():
            remedy = "Give each a zone with --zones, a table of voltage_level and zone."
            raise refuse(
                f"{given.isna().sum()} voltage levels have no zone, such as {quoted(given.index[given.isna()][0])}",
                remedy,
                self.name,
            )
        spelled = {name: re.sub(r"[^A-Z0-9]", "", name.upper()) or "ZONE" for name in given.unique()}
        for name, zone in spelled.items():
            if zone not in topology.zones and zone.removesuffix("1") in set(topology.zones) - set(spelled.values()):
                spelled[name] = zone.removesuffix("1")
            if spelled[name] != name:
                self.notes.append(f"The area {quoted(name)} is the zone {spelled[name]}.")
        if len(set(spelled.values())) < max(2, len(spelled)):
            raise refuse(
                "the network needs at least two zones, with names that differ in letters or digits",
                "Give them with --zones.",
                self.name,
            )
        return given.map(spelled)

    def _load_flow(self, *, ac: bool) -> None:
        flow = self._library.loadflow
        results = (flow.run_ac if ac else flow.run_dc)(self._model, self._parameters)
        if not results or results[0].status != flow.ComponentStatus.CONVERGED:
            remedy = (
                'Correct the model, or set load_flow = "dc" in a study file.'
                if ac
                else "Check that generation can meet the load."
            )
            status = results[0].status_text if results else "there is no bus"
            raise refuse(f"the {'AC' if ac else 'DC'} load flow does not converge ({status})", remedy, self.name)

    def _rated(self, ac: bool) -> pd.DataFrame:
        """Each branch with Fmax = √3 × Imax × U × cos φ, from the side whose limit is the tighter."""
        buses, everything = self._model.get_buses(), self._model.get_branches()
        self._main = buses.index[(buses["connected_component"] == 0) & (buses["synchronous_component"] == 0)]
        rows = everything[everything["bus1_id"].isin(self._main) & everything["bus2_id"].isin(self._main)]
        if left_out := len(everything) - len(rows):
            self.notes.append(
                f"{left_out} branches are open or outside the main synchronous area, and are not monitored."
            )
        if count := len(self._model.get_3_windings_transformers()):
            self.notes.append(f"{count} three-winding transformers carry flow, but are not monitored.")
        nominal = np.array(
            [rows[f"voltage_level{side}_id"].map(self._model.get_voltage_levels()["nominal_v"]) for side in "12"]
        )
        voltage, power_factor = nominal, np.ones(len(rows))
        if ac:
            per_unit = (np.array([rows[f"bus{side}_id"].map(buses["v_mag"]) for side in "12"]) / nominal).mean(axis=0)
            factors = [
                rows[f"p{side}"].abs() / np.hypot(rows[f"p{side}"], rows[f"q{side}"]).clip(lower=1e-9) for side in "12"
            ]
            voltage, power_factor = nominal * np.fmax(_FLOOR, per_unit), np.fmax(_FLOOR, np.mean(factors, axis=0))
        limits = self._model.get_operational_limits().reset_index()
        permanent = (
            limits[(limits["acceptable_duration"] == -1) & (limits["value"] < 1e6)]
            .groupby(["type", "side", "element_id"])["value"]
            .min()
        )

        def limit(kind: str) -> Floats:
            return np.array(
                [[permanent.get((kind, side, name), np.inf) for name in rows.index] for side in ("ONE", "TWO")],
                dtype=float,
            )

        by_current = np.sqrt(3) * limit("CURRENT") * voltage * power_factor / 1000
        fmax = np.minimum.reduce([by_current, limit("APPARENT_POWER") * power_factor, limit("ACTIVE_POWER")])
        tighter = fmax.argmin(axis=0), np.arange(len(rows))
        figures = {"fmax": fmax[tighter], "imax": limit("CURRENT")[tighter], "u": voltage[tighter]}
        ends = {
            f"{name}{side}": rows[f"{column}{side}_id"].to_numpy()
            for side in "12"
            for name, column in (("bus", "bus"), ("level", "voltage_level"))
        }
        table = pd.DataFrame({"id": rows.index, **figures, **ends}, rows.index.str.strip().rename(None))
        return table.assign(zone1=table["level1"].map(self._zone), zone2=table["level2"].map(self._zone))

    def _injections(self) -> pd.DataFrame:
        """Generators, loads and HVDC ends. `mw` is into the grid."""
        rows = self._model.get_injections().query("type in ['GENERATOR', 'LOAD', 'HVDC_CONVERTER_STATION']")
        table = rows[["type"]].assign(
            id=rows.index,
            zone=rows["voltage_level_id"].map(self._zone),
            mw=-rows["p"].fillna(0),
            in_main=rows["bus_id"].isin(self._main),
        )
        table = table.join(self._model.get_generators()[["min_p", "max_p"]])
        return pd.DataFrame(table.set_axis(table.index.str.strip()))

    @property
    def zones(self) -> list[str]:
        return sorted(set(self._zone))

    def islands(self) -> list[list[str]]:
        """The zones that have no bus in the main synchronous area, grouped by the AC grids that join them."""
        import networkx

        buses = self._model.get_buses()
        zone = buses["voltage_level_id"].map(self._zone)
        outside = set(self.zones) - set(zone[self._main])
        graph = networkx.Graph()
        graph.add_nodes_from(outside)
        graph.add_edges_from(
            pair for pair in zip(zone, buses["synchronous_component"], strict=True) if pair[0] in outside
        )
        return sorted(sorted(group & outside) for group in networkx.connected_components(graph))

    def hvdc_lines(self) -> list[tuple[str, str, str, float]]:
        """Each connected one's id, its two converters, and its rating."""
        lines = self._model.get_hvdc_lines().query("connected1 and connected2")
        return [
            (name, row["converter_station1_id"].strip(), row["converter_station2_id"].strip(), row["max_p"])
            for name, row in lines.iterrows()
        ]

    def known(self, names: Sequence[str], table: pd.DataFrame, field: str) -> list[str]:
        """The ids that a study file gives, if `table` has them."""
        for name in map(str.strip, names):
            if name not in table.index:
                remedy = f"{suggestion(name, list(table.index))}Use the model's ids."
                raise refuse(
                    f"the main synchronous area has no such element as {quoted(name)}", remedy, self.name, field=field
                )
        return [name.strip() for name in names]

    def _graph(self, outage: Sequence[str] = ()) -> Any:
        import networkx

        graph, rest = networkx.MultiGraph(), self.branches.drop(index=list(outage))
        graph.add_nodes_from(self._main)
        graph.add_edges_from(zip(rest["bus1"], rest["bus2"], rest.index, strict=True))
        windings = self._model.get_3_windings_transformers()
        for side in "123":
            graph.add_edges_from((name, bus) for name, bus in windings[f"bus{side}_id"].items() if bus in self._main)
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
    ) -> Iterator[tuple[str | None, Floats, Floats]]:
        """For the base case (None) and each outage, DC PTDFs as [branch, hub] to a spread slack, and the flows."""
        cases, size = [None, *outages], max(1, _BATCH_FACTORS // max(1, len(self.branches) * len(keys)))
        for first in range(0, len(cases), size):
            batch = cases[first : first + size]
            result = self._analysis(keys, {case: outages[case] for case in batch if case})
            for case in batch:
                ptdf = np.array(result.get_sensitivity_matrix("flows", case)).T
                flow = np.array(result.get_reference_matrix("flows", case))[0]
                out = [self.position[name] for name in outages[case]] if case else []
                ptdf[out], flow[out] = 0, 0
                if not (np.isfinite(ptdf).all() and np.isfinite(flow).all()):
                    name = quoted(case or "the base case")
                    raise MbcaError(f"{self.name}: the sensitivities of {name} could not be calculated.")
                yield case, ptdf, flow

    def _analysis(self, keys: Mapping[str, "pd.Series[float]"], outages: Mapping[str, Sequence[str]]) -> Any:
        sensitivity, ids = self._library.sensitivity, self.branches["id"]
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
