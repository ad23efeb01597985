"""The most that each branch of a pypowsybl network may carry. Arrays are as [end, branch]."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mbca.market.days import Floats

_FLOOR = 0.95  # of the nominal voltage, and of the power factor
_ENDS = (1, 2)
_PERMANENT = -1  # as a limit's acceptable duration
_NO_LIMIT_FROM = 1e6


class Ratings(NamedTuple):
    """For each branch, at the end whose limit is the tighter."""

    fmax_mw: Floats
    imax_a: Floats
    voltage_kv: Floats


def ratings_of(model: Any, branches: pd.DataFrame, *, ac: bool) -> Ratings:
    """Fmax = √3 × Imax × U × cos φ, unless a limit on power is tighter. With `ac`, the load flow gives U and cos φ."""
    nominal_by_level = model.get_voltage_levels()["nominal_v"]
    voltage_kv = np.array([branches[f"voltage_level{end}_id"].map(nominal_by_level) for end in _ENDS])
    power_factor = np.ones(len(branches))
    if ac:
        voltage_kv = voltage_kv * _voltage_per_unit(model, branches, voltage_kv)
        power_factor = _power_factor(branches)
    limits = _permanent_limits(model)
    imax_a = _at_both_ends(limits, "CURRENT", branches)
    by_current_mw = np.sqrt(3) * imax_a * voltage_kv * power_factor / 1000
    by_apparent_power_mw = _at_both_ends(limits, "APPARENT_POWER", branches) * power_factor
    by_active_power_mw = _at_both_ends(limits, "ACTIVE_POWER", branches)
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


def _permanent_limits(model: Any) -> "pd.Series[float]":
    """The tightest limit, by its kind, the end and the branch."""
    limits: pd.DataFrame = model.get_operational_limits().reset_index()
    permanent = limits[(limits["acceptable_duration"] == _PERMANENT) & (limits["value"] < _NO_LIMIT_FROM)]
    return permanent.groupby(["type", "side", "element_id"])["value"].min()


def _at_both_ends(limits: "pd.Series[float]", kind: str, branches: pd.DataFrame) -> Floats:
    values = [[limits.get((kind, end, name), np.inf) for name in branches.index] for end in ("ONE", "TWO")]
    return np.array(values, dtype=float)
