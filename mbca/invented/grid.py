"""An invented grid with three nodes in each Nordic zone, and the flow-based domain that it gives."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from mbca.market.days import Floats, Ints
from mbca.market.topology import NORDIC_LINKS, Topology

NORDIC = Topology()
ISLAND = "DK1"  # in another synchronous area, so it loads none of these lines
_NODES = 3
# Rough sizes in MW, so that the invented grid is tight in familiar places.
_BORDER_MW = {
    "DK2-SE4": 1500,
    "FI-SE1": 1500,
    "NO1-NO2": 2600,
    "NO1-NO3": 450,
    "NO1-NO5": 2800,
    "NO1-SE3": 800,
    "NO2-NO5": 600,
    "NO3-NO4": 1000,
    "NO3-NO5": 600,
    "NO3-SE2": 800,
    "NO4-SE1": 700,
    "NO4-SE2": 300,
    "SE1-SE2": 3000,
    "SE2-SE3": 6500,
    "SE3-SE4": 5000,
}
_LINK_MW = {"SB": 590, "SK": 1630, "KS": 715, "FS": 400}
_INTERNAL_MW = 3500
_NO_LIMIT_MW = 99_999


@dataclass(frozen=True, eq=False)
class Grid:
    """`cnecs` has JAO's descriptive fields, `fmax`, and the PTDFs."""

    cnecs: pd.DataFrame

    def ptdf(self, cnec_name: str) -> "pd.Series[float]":
        """By zone."""
        row = self.cnecs[self.cnecs["cnecName"] == cnec_name].iloc[0]
        return pd.Series({zone: float(row[f"ptdf_{zone}"]) for zone in NORDIC.zones})

    def domain(self, starts: Ints, mtu_seconds: int, rng: np.random.Generator, scale: float = 1) -> pd.DataFrame:
        """Each line's margin drifts over the day, as its flow at zero net positions does."""
        count = len(self.cnecs)
        table = self.cnecs.iloc[np.tile(np.arange(count), len(starts))].reset_index(drop=True)
        start, fmax = np.repeat(starts, count), (table["fmax"] * scale).round()
        is_line = table["cneType"] == "CNE"
        element, names = pd.factorize(table["cneName"])
        level, phase = rng.normal(0, 0.12, len(names))[element], rng.uniform(0, 7, len(names))[element]
        fall = (
            fmax * (level + 0.08 * np.sin(start / 86400 * 2 * np.pi + phase)) * table["sign"] * is_line
        ).round() + 0.0
        frm = (fmax * 0.05 * is_line).round()
        figures: dict[str, Any] = {
            "fmax": fmax,
            "frm": frm,
            "fall": fall,
            "fnrao": 0.0,
            "amr": 0.0,
            "aac": 0.0,
            "iva": 0.0,
        }
        status: dict[str, Any] = {"cneStatus": "OK", "significant": True}
        return table.drop(columns="sign").assign(
            start=start, end=start + mtu_seconds, ram=fmax - frm - fall, **figures, **status
        )


def invented_grid(rng: np.random.Generator, outages_per_line: int = 1) -> Grid:
    zones = [zone for zone in NORDIC.zones if zone != ISLAND]
    nodes = [(zone, number) for zone in zones for number in range(_NODES)]
    lines = [((zone, i), (zone, j), float(_INTERNAL_MW)) for zone in zones for i, j in combinations(range(_NODES), 2)]
    for border, rating in _BORDER_MW.items():
        zone_a, zone_b = border.split("-")
        ends = zip(rng.permutation(_NODES)[:2].tolist(), rng.permutation(_NODES)[:2].tolist(), strict=True)
        lines += [((zone_a, i), (zone_b, j), rating * 0.8) for i, j in ends]
    incidence = np.array([[(node == a) - (node == b) for node in nodes] for a, b, _ in lines], dtype=float)
    weighted = incidence * (np.array([mw for *_, mw in lines]) * rng.uniform(0.8, 1.25, len(lines)))[:, None]
    nodal = weighted @ np.linalg.pinv(incidence.T @ weighted)
    hubs = {zone: np.array([node[0] == zone for node in nodes]) / _NODES for zone in zones}
    for border, link in NORDIC_LINKS.items():
        hubs |= {f"{z}_{link}": np.array([n == (z, 0) for n in nodes]) * 1.0 for z in border.split("-") if z != ISLAND}
    ptdf = nodal @ (np.column_stack(list(hubs.values())) - hubs["SE2"][:, None])
    transfer = nodal @ incidence.T

    def factors(row: Floats) -> dict[str, float]:
        return dict(zip(hubs, (row.round(5) + 0.0).tolist(), strict=True))

    names = [f"{a[0]}{'abc'[a[1]]}-{b[0]}{'abc'[b[1]]}" for a, b, _ in lines]
    rows = []
    for index, (node_a, node_b, line_mw) in enumerate(lines):
        shifted = transfer[index] / (1 - np.diag(transfer))
        worst = [other for other in np.argsort(-np.abs(shifted), kind="stable") if other != index][:outages_per_line]
        for out in [None, *worst]:
            row = ptdf[index] if out is None else ptdf[index] + shifted[out] * ptdf[out]
            for sign, (source, sink) in ((1, (node_a, node_b)), (-1, (node_b, node_a))):
                name = f"Line {names[index]} {'forward' if sign > 0 else 'back'}" + (
                    f", {names[out]} out" if out is not None else ""
                )
                about = {
                    "cneName": names[index],
                    "cneType": "CNE",
                    "contName": "BASECASE" if out is None else names[out],
                }
                zones_of = {"biddingZoneFrom": source[0], "biddingZoneTo": sink[0], "sign": sign}
                rows.append(_row(name, line_mw, factors(sign * row), **about, **zones_of))
    for a, b in NORDIC.crossings:
        link_name = NORDIC.link(a, b)
        crossing = np.array([((x[0], y[0]) == (a, b)) - ((x[0], y[0]) == (b, a)) for x, y, _ in lines])
        flow = {f"{b}_{link_name}": 1.0} if link_name else factors(crossing @ ptdf)
        mw = _NO_LIMIT_MW if link_name else _BORDER_MW["-".join(sorted((a, b)))]
        rows.append(_row(f"Border_CNEC_{a}-{b}", _NO_LIMIT_MW, flow, biddingZoneFrom=a, biddingZoneTo=b))
        if link_name:
            rows.append(
                _row(f"AC_Maximum_{b}_{link_name}", _LINK_MW[link_name], flow, cnecType="ALLOCATION_CONSTRAINT")
            )
        else:
            rows.append(_row(f"Corridor {a}>{b}", mw, flow, cneType="PTC", biddingZoneFrom=a, biddingZoneTo=b))
    rows += [_row(f"NetPosition_{zone}", _NO_LIMIT_MW, {zone: 1.0}) for zone in NORDIC.zones]
    table = pd.DataFrame(rows)
    table = table.fillna(dict.fromkeys(table.filter(like="ptdf_").columns, 0.0))
    return Grid(table.assign(mrId=[f"invented-{number}" for number in range(len(table))]))


def _row(name: str, fmax: float, ptdfs: dict[str, float], **about: Any) -> dict[str, Any]:
    texts = {"cnecType": "BRANCH", "tso": "INVENTED", "cneName": name, "cneType": "", "contName": "BASECASE"}
    plain = {"cnecName": name, **texts, "biddingZoneFrom": "", "biddingZoneTo": "", "sign": 1, "fmax": float(fmax)}
    return plain | about | {f"ptdf_{hub}": factor for hub, factor in ptdfs.items()}
