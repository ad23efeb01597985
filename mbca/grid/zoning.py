"""Which bidding zone each voltage level of a pypowsybl network lies in."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from mbca.grid.model_file import ReadModel
from mbca.market.errors import quoted, refuse
from mbca.market.topology import Topology


def zones_by_level(
    read: ReadModel, zone_table: Mapping[str, str] | None, topology: Topology, file: str, notes: list[str]
) -> "pd.Series[str]":
    """Each voltage level's zone: from the table, else the model's areas, else its countries."""
    areas = _from_model(read, notes) if zone_table is None else _from_table(read.model, zone_table, notes)
    if len(lacking := areas.index[areas.isna()]):
        problem = f"{len(lacking)} voltage levels have no zone, such as {quoted(lacking[0])}"
        raise refuse(problem, "Give each a zone with --zones, a table of voltage_level and zone.", file)
    zone_of_area = _zone_names(list(areas.unique()), topology, notes)
    if len(set(zone_of_area.values())) < max(2, len(zone_of_area)):
        problem = "the network needs at least two zones, with names that differ in letters or digits"
        raise refuse(problem, "Give them with --zones.", file)
    return areas.map(zone_of_area)


def _from_model(read: ReadModel, notes: list[str]) -> "pd.Series[Any]":
    model = read.model
    if read.areas_by_level:
        return pd.Series(read.areas_by_level).reindex(model.get_voltage_levels().index)
    countries = _from_countries(model)
    if not len(model.get_areas()):
        return countries
    areas = _from_areas(model)
    # CGMES gives a control area its tie flows, and no members.
    if areas.notna().any() and (areas.nunique() > 1 or countries.isna().any()):
        return areas
    notes.append("The model's areas do not divide its voltage levels, so the zones are its countries.")
    return countries


def _from_table(model: Any, zone_table: Mapping[str, str], notes: list[str]) -> "pd.Series[Any]":
    levels = model.get_voltage_levels().index
    if unknown := sorted(set(zone_table) - set(levels.str.strip())):
        notes.append(f"{len(unknown)} voltage levels of --zones are not in the network, such as {quoted(unknown[0])}.")
    return pd.Series([zone_table.get(level.strip()) for level in levels], levels)


def _from_areas(model: Any) -> "pd.Series[Any]":
    """Each level's area, by name or else by id. Of several types of area, the first counts."""
    areas = model.get_areas()
    of_first_type = areas.index[areas["area_type"] == areas["area_type"].iloc[0]]
    members = model.get_areas_voltage_levels()
    members = members[members.index.isin(of_first_type)]
    names = areas["name"].str.strip().where(lambda name: name != "", areas.index)
    by_level: pd.Series[Any] = pd.Series(names[members.index].to_numpy(), members["voltage_level_id"])
    return by_level.reindex(model.get_voltage_levels().index)


def _from_countries(model: Any) -> "pd.Series[Any]":
    countries: pd.Series[Any] = model.get_voltage_levels()["substation_id"].map(model.get_substations()["country"])
    return countries.replace("", None)


def _zone_names(areas: list[str], topology: Topology, notes: list[str]) -> dict[str, str]:
    """Each area's name in capitals and digits. `FI1` becomes `FI`, if the market has only that and no area does."""
    zones = {area: re.sub(r"[^A-Z0-9]", "", area.upper()) or "ZONE" for area in areas}
    for area, zone in zones.items():
        unclaimed = set(topology.zones) - set(zones.values())
        if zone not in topology.zones and zone.removesuffix("1") in unclaimed:
            zones[area] = zone.removesuffix("1")
        if zones[area] != area:
            notes.append(f"The area {quoted(area)} is the zone {zones[area]}.")
    return zones
