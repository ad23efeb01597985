"""The hubs of a domain: real zones with their shift keys, and HVDC ends as virtual zones."""

from dataclasses import dataclass

import pandas as pd

from mbca.grid.network import Network
from mbca.grid.study import Study
from mbca.market.errors import quoted, refuse
from mbca.market.topology import Topology


@dataclass(frozen=True, eq=False)
class Hubs:
    names: list[str]
    keys: dict[str, "pd.Series[float]"]  # for those in the main synchronous area: each injection's share
    net_position_mw: "pd.Series[float]"
    link_limit_mw: dict[str, float]


def _weights(units: pd.DataFrame, strategy: int, study: Study) -> "pd.Series[float]":
    """Table 8-1 of the Nordic day-ahead capacity calculation methodology."""
    generator, load, mw = units["type"] == "GENERATOR", units["type"] == "LOAD", units["mw"]
    weights = {
        0: pd.Series({name.strip(): weight for name, weight in study.custom_keys.items()}, dtype=float).reindex(
            units.index
        ),
        1: (mw - units["min_p"]) * generator,
        2: (units["max_p"] - mw) * generator,
        3: units["max_p"] * generator,
        4: generator * 1.0,
        5: mw * generator,
        6: mw * generator - mw * load,
        7: -mw * load,
        8: load * 1.0,
    }[strategy]
    return weights[weights > 0].astype(float)


def hubs_of(network: Network, study: Study, topology: Topology) -> Hubs:
    units, limits = network.injections, dict[str, float]()
    virtual = {hub: network.known(names, units, f"virtual_zones.{hub}") for hub, names in study.virtual_zones.items()}
    network.known(list(study.custom_keys), units, "custom_keys")
    for zone in (*study.shift_keys, *(hub.partition("_")[0] for hub in virtual)):
        if zone not in network.zones:
            raise refuse(
                f"the study names the zone {quoted(zone)}", f"The network has {', '.join(network.zones)}.", network.name
            )
    if study.custom_keys and 0 not in (study.shift_key, *study.shift_keys.values()):
        network.notes.append("custom_keys is not used, since no zone has shift key strategy 0.")
    named = {name for names in virtual.values() for name in names}
    for number, (line, *converters, rating) in enumerate(network.hvdc_lines(), 1):
        a, b = units.loc[converters, "zone"]
        if named & set(converters):
            continue
        if a == b:
            network.notes.append(f"The HVDC line {quoted(line)} is within {a}, so it keeps its set point.")
            continue
        link = topology.link(a, b) or f"HVDC{number}"
        if not topology.link(a, b):
            network.notes.append(
                f"The HVDC line {quoted(line)} is the link {link}. Auctions and ATCs use it only if market.links "
                f'has "{a}-{b}" = "{link}".'
            )
        for zone, converter in zip((a, b), converters, strict=True):
            hub = f"{zone}_{link}"
            virtual.setdefault(hub, []).append(str(converter))
            limits[hub] = limits.get(hub, 0) + rating
    keys = {
        hub: pd.Series(1 / len(names), names) for hub, names in virtual.items() if units.loc[names, "in_main"].all()
    }
    shiftable = units[units["in_main"] & ~units.index.isin([name for names in virtual.values() for name in names])]
    branches, positions = network.branches, {hub: units.loc[names, "mw"].sum() for hub, names in virtual.items()}
    outside = {zone for island in network.islands() for zone in island}
    for zone in network.zones:
        export = branches["flow_mw"] @ ((branches["zone1"] == zone) * 1 - (branches["zone2"] == zone))
        positions[zone] = export - sum(positions[hub] for hub in virtual if hub.startswith(f"{zone}_"))
        if zone in outside:
            network.notes.append(f"{zone} is outside the main synchronous area, so only HVDC lines join it to that.")
            continue
        strategy = study.shift_keys.get(zone, study.shift_key)
        if (weights := _weights(shiftable[shiftable["zone"] == zone], strategy, study)).empty:
            remedy = f"Choose another in a study file, as shift_keys = {{ {zone} = 8 }}."
            raise refuse(
                f"the zone {zone} has no shiftable unit under shift key strategy {strategy}", remedy, network.name
            )
        keys[zone] = weights / weights.sum()
    return Hubs(sorted(positions), keys, pd.Series(positions, dtype=float).sort_index(), limits)
