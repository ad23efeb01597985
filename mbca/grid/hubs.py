"""The hubs of a domain: real zones with their shift keys, and HVDC ends as virtual zones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mbca.grid.network import Network
from mbca.grid.study import StudySettings
from mbca.market.days import Floats
from mbca.market.errors import quoted, refuse
from mbca.market.topology import Topology

_CUSTOM_STRATEGY = 0


@dataclass(frozen=True, eq=False)
class Hubs:
    names: list[str]
    keys: dict[str, "pd.Series[float]"]  # for those in the main synchronous area: each injection's share
    net_position_mw: "pd.Series[float]"
    link_limit_mw: dict[str, float]
    virtual_zones: dict[str, list[str]]  # the injections of each

    def unit(self, hub: str) -> Floats:
        """The PTDFs of a row whose flow is this hub's net position."""
        return np.array([name == hub for name in self.names], dtype=float)


def hubs_of(network: Network, study: StudySettings, topology: Topology) -> Hubs:
    virtual_zones = {
        hub: network.checked_ids(names, network.injections, f"virtual_zones.{hub}")
        for hub, names in study.virtual_zones.items()
    }
    _check_study(network, study)
    link_limit_mw: dict[str, float] = {}
    for end in _link_ends(network, virtual_zones, topology):
        virtual_zones.setdefault(end.hub, []).append(end.converter)
        link_limit_mw[end.hub] = link_limit_mw.get(end.hub, 0) + end.rating_mw
    keys = _virtual_keys(network, virtual_zones) | _zone_keys(network, study, virtual_zones)
    positions_mw = _net_positions_mw(network, virtual_zones)
    return Hubs(
        sorted(positions_mw), keys, pd.Series(positions_mw, dtype=float).sort_index(), link_limit_mw, virtual_zones
    )


def _check_study(network: Network, study: StudySettings) -> None:
    network.check_ids(list(study.custom_keys), network.injections, "custom_keys")
    homes_of_virtual_zones = [hub.partition("_")[0] for hub in study.virtual_zones]
    for zone in (*study.shift_keys, *homes_of_virtual_zones):
        if zone not in network.zones:
            remedy = f"The network has {', '.join(network.zones)}."
            raise refuse(f"the study names the zone {quoted(zone)}", remedy, network.name)
    if study.custom_keys and _CUSTOM_STRATEGY not in (study.shift_key, *study.shift_keys.values()):
        network.notes.append("custom_keys is not used, since no zone has shift key strategy 0.")


@dataclass(frozen=True)
class _LinkEnd:
    hub: str
    converter: str
    rating_mw: float


def _link_ends(network: Network, virtual_zones: dict[str, list[str]], topology: Topology) -> list[_LinkEnd]:
    """The ends of the HVDC lines between zones, except of those that the study puts in virtual zones itself."""
    placed = {name for names in virtual_zones.values() for name in names}
    ends = []
    for number, line in enumerate(network.hvdc_lines(), 1):
        a, b = network.injections.loc[line.converters, "zone"]
        if placed.intersection(line.converters):
            continue
        if a == b:
            network.notes.append(f"The HVDC line {quoted(line.name)} is within {a}, so it keeps its set point.")
            continue
        link = topology.link(a, b)
        if not link:
            link = f"HVDC{number}"
            network.notes.append(
                f"The HVDC line {quoted(line.name)} is the link {link}. Auctions and ATCs use it only if market.links "
                f'has "{a}-{b}" = "{link}".'
            )
        for zone, converter in zip((a, b), line.converters, strict=True):
            ends.append(_LinkEnd(f"{zone}_{link}", converter, line.rating_mw))
    return ends


def _net_positions_mw(network: Network, virtual_zones: dict[str, list[str]]) -> dict[str, float]:
    """A virtual zone's is its injection. A real zone's is its AC export, less that of the virtual zones in it."""
    branches = network.branches
    positions_mw = {hub: network.injections.loc[names, "mw"].sum() for hub, names in virtual_zones.items()}
    for zone in network.zones:
        outward = (branches["zone1"] == zone).astype(int) - (branches["zone2"] == zone).astype(int)
        virtual_mw = sum(positions_mw[hub] for hub in virtual_zones if hub.startswith(f"{zone}_"))
        positions_mw[zone] = branches["flow_mw"] @ outward - virtual_mw
    return positions_mw


def _virtual_keys(network: Network, virtual_zones: dict[str, list[str]]) -> dict[str, "pd.Series[float]"]:
    return {
        hub: pd.Series(1 / len(names), names)
        for hub, names in virtual_zones.items()
        if network.injections.loc[names, "in_main"].all()
    }


def _zone_keys(
    network: Network, study: StudySettings, virtual_zones: dict[str, list[str]]
) -> dict[str, "pd.Series[float]"]:
    outside = {zone for island in network.islands() for zone in island}
    keys = {}
    for zone in network.zones:
        if zone in outside:
            network.notes.append(f"{zone} is outside the main synchronous area, so only HVDC lines join it to that.")
            continue
        strategy = study.shift_keys.get(zone, study.shift_key)
        keys[zone] = zone_key(network, study, virtual_zones, zone, strategy)
        if keys[zone].empty:
            problem = f"the zone {zone} has no shiftable unit under shift key strategy {strategy}"
            raise refuse(problem, f"Choose another in a study file, as shift_keys = {{ {zone} = 8 }}.", network.name)
    return keys


def zone_key(
    network: Network, study: StudySettings, virtual_zones: dict[str, list[str]], zone: str, strategy: int
) -> "pd.Series[float]":
    """Each unit's share of the zone's shift. It is empty if the strategy finds no unit."""
    units = network.injections
    in_virtual_zone = units.index.isin([name for names in virtual_zones.values() for name in names])
    weights = _weights(units[units["in_main"] & ~in_virtual_zone & (units["zone"] == zone)], strategy, study)
    return weights / weights.sum()


def _weights(units: pd.DataFrame, strategy: int, study: StudySettings) -> "pd.Series[float]":
    """The units that take part, weighted by table 8-1 of the Nordic day-ahead capacity calculation methodology."""
    is_generator = units["type"] == "GENERATOR"
    is_load = units["type"] == "LOAD"
    generation_mw = units["mw"].where(is_generator, 0)
    load_mw = -units["mw"].where(is_load, 0)
    custom = pd.Series({name.strip(): weight for name, weight in study.custom_keys.items()}, dtype=float)
    by_strategy = {
        _CUSTOM_STRATEGY: custom.reindex(units.index),
        1: (units["mw"] - units["min_p"]).where(is_generator, 0),
        2: (units["max_p"] - units["mw"]).where(is_generator, 0),
        3: units["max_p"].where(is_generator, 0),
        4: is_generator.astype(float),
        5: generation_mw,
        6: generation_mw + load_mw,
        7: load_mw,
        8: is_load.astype(float),
    }
    weights = by_strategy[strategy]
    return weights[weights > 0].astype(float)
