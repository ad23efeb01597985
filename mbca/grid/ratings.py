"""The most that each branch of a pypowsybl network may carry. Arrays are as [end, branch]."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mbca.grid.model_file import ReadModel
from mbca.market.days import Floats
from mbca.market.errors import quoted, records, refuse

_FLOOR = 0.95  # of the nominal voltage, and of the power factor
_ENDS = (1, 2)
_SIDES = ("ONE", "TWO", "THREE")
_PERMANENT = -1  # as a limit's acceptable duration
_NO_LIMIT_FROM = 1e6


class Ratings(NamedTuple):
    """For each branch, at the end whose limit is the tighter."""

    fmax_mw: Floats
    imax_a: Floats
    voltage_kv: Floats


def ratings_of(model: Any, limits: "pd.Series[float]", branches: pd.DataFrame, *, ac: bool) -> Ratings:
    """Fmax = √3 × Imax × U × cos φ, unless a limit on power is tighter. With `ac`, the load flow gives U and cos φ."""
    nominal_by_level = model.get_voltage_levels()["nominal_v"]
    voltage_kv = np.array([branches[f"voltage_level{end}_id"].map(nominal_by_level) for end in _ENDS])
    power_factor = np.ones(len(branches))
    if ac:
        voltage_kv = voltage_kv * _voltage_per_unit(model, branches, voltage_kv)
        power_factor = _power_factor(branches)
    imax_a = at_both_ends(limits, "CURRENT", branches)
    by_current_mw = np.sqrt(3) * imax_a * voltage_kv * power_factor / 1000
    by_apparent_power_mw = at_both_ends(limits, "APPARENT_POWER", branches) * power_factor
    by_active_power_mw = at_both_ends(limits, "ACTIVE_POWER", branches)
    fmax_mw = np.minimum.reduce([by_current_mw, by_apparent_power_mw, by_active_power_mw])
    tighter_end = fmax_mw.argmin(axis=0), np.arange(len(branches))
    return Ratings(fmax_mw[tighter_end], imax_a[tighter_end], voltage_kv[tighter_end])


def _voltage_per_unit(model: Any, branches: pd.DataFrame, nominal_kv: Floats) -> Floats:
    voltage_by_bus = model.get_buses()["v_mag"]
    actual_kv = np.array([branches[f"bus{end}_id"].map(voltage_by_bus) for end in _ENDS])
    return np.asarray(np.fmax(_FLOOR, (actual_kv / nominal_kv).mean(axis=0)))


def _power_factor(branches: pd.DataFrame) -> Floats:
    factors = []
    for end in _ENDS:
        active_mw = branches[f"p{end}"].to_numpy()
        apparent_mva = np.hypot(active_mw, branches[f"q{end}"].to_numpy())
        factors.append(np.abs(active_mw) / np.maximum(1e-9, apparent_mva))
    return np.asarray(np.fmax(_FLOOR, np.mean(factors, axis=0)))


def leg_of(transformer: str, winding: int) -> str:
    """pypowsybl's id for one of the three branches that stand for a three-winding transformer."""
    return f"{transformer}-Leg{winding}"


def permanent_limits(read: ReadModel, limit_set: str | None, file: str, notes: list[str]) -> "pd.Series[float]":
    """By kind, end and branch: that of the set which the study names, or else the tightest of all sets."""
    limits: pd.DataFrame = read.model.get_operational_limits(show_inactive_sets=True).reset_index()
    limits = limits[(limits["acceptable_duration"] == _PERMANENT) & (limits["value"] < _NO_LIMIT_FROM)]
    limits = limits.assign(set_name=[read.limit_set_names.get(group, group) for group in limits["group_name"]])
    is_winding = limits["element_type"] == "THREE_WINDINGS_TRANSFORMER"
    windings = limits[is_winding]
    legs = [leg_of(row.element_id, _SIDES.index(row.side) + 1) for row in records(windings)]
    limits = pd.concat([limits[~is_winding], windings.assign(element_id=legs, side=_SIDES[0])], ignore_index=True)
    if limit_set is not None:
        limits = _of_set(limits, limit_set, file, notes)
    elif (limits.groupby(["type", "side", "element_id"])["value"].nunique() > 1).any():
        notes.append(
            "Some branches have several sets of limits. The tightest counts, unless a study names a limit_set."
        )
    return limits.groupby(["type", "side", "element_id"])["value"].min()


def _of_set(limits: pd.DataFrame, limit_set: str, file: str, notes: list[str]) -> pd.DataFrame:
    is_named = limits["set_name"].str.contains(limit_set, case=False, regex=False)
    if not is_named.any():
        remedy = f"Use part of a set's name, such as {', '.join(map(quoted, limits['set_name'].unique()[:6]))}."
        raise refuse(f"no set of limits is named {quoted(limit_set)}", remedy, file, field="limit_set")
    has_set = is_named.groupby([limits["element_id"], limits["side"]]).transform("any")
    if count := limits.loc[~has_set, "element_id"].nunique():
        notes.append(
            f"{count} branches lack the limit set {quoted(limit_set)} at an end, so their tightest counts there."
        )
    return limits[is_named | ~has_set]


def at_both_ends(limits: "pd.Series[float]", kind: str, branches: pd.DataFrame) -> Floats:
    by_key = limits.to_dict()
    values = [[by_key.get((kind, side, name), np.inf) for name in branches.index] for side in _SIDES[:2]]
    return np.array(values, dtype=float)
