"""An invented grid with three nodes in each Nordic zone, and the flow-based domain that it gives."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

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
_SLACK = "SE2"
_GRID_ZONES = [zone for zone in NORDIC.zones if zone != ISLAND]
_Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Grid:
    """A grid as its CNECs. `cnecs` has JAO's descriptive fields, `fmax`, and the PTDFs."""

    cnecs: pd.DataFrame

    def ptdf(self, cnec_name: str) -> "pd.Series[float]":
        """A CNEC's PTDFs, by zone."""
        row = self.cnecs[self.cnecs["cnecName"] == cnec_name].iloc[0]
        return pd.Series({zone: float(row[f"ptdf_{zone}"]) for zone in NORDIC.zones})

    def domain(self, starts: Ints, mtu_seconds: int, rng: np.random.Generator, scale: float = 1) -> pd.DataFrame:
        """The domain of these MTUs. Each line's margin drifts over the day, as its flow at zero net positions does."""
        count = len(self.cnecs)
        table = self.cnecs.iloc[np.tile(np.arange(count), len(starts))].reset_index(drop=True)
        start = np.repeat(starts, count)
        fmax = (table["fmax"] * scale).round()
        is_line = table["cneType"] == "CNE"
        element, names = pd.factorize(table["cneName"])
        level = rng.normal(0, 0.12, len(names))[element]
        phase = rng.uniform(0, 7, len(names))[element]
        share_used = level + 0.08 * np.sin(start / 86400 * 2 * np.pi + phase)
        fall = (fmax * share_used * table["sign"]).where(is_line, 0).round() + 0.0
        frm = (fmax * 0.05).where(is_line, 0).round()
        return table.drop(columns="sign").assign(
            start=start,
            end=start + mtu_seconds,
            ram=fmax - frm - fall,
            fmax=fmax,
            frm=frm,
            fall=fall,
            fnrao=0.0,
            amr=0.0,
            aac=0.0,
            iva=0.0,
            cneStatus="OK",
            significant=True,
        )


class _Node(NamedTuple):
    zone: str
    number: int

    @property
    def name(self) -> str:
        return self.zone + "abc"[self.number]


class _Line(NamedTuple):
    first: _Node
    second: _Node
    rating_mw: float

    @property
    def name(self) -> str:
        return f"{self.first.name}-{self.second.name}"

    def sign_across(self, from_zone: str, to_zone: str) -> int:
        """1 if the line runs along this crossing, −1 if against it, and 0 if it is elsewhere."""
        signs = {(from_zone, to_zone): 1, (to_zone, from_zone): -1}
        return signs.get((self.first.zone, self.second.zone), 0)


@dataclass(frozen=True, eq=False)
class _LoadFlow:
    """How the lines are loaded, in the DC approximation."""

    lines: list[_Line]
    hubs: list[str]
    ptdf: Floats  # as [line, hub]
    transfer: Floats  # as [line, other line]: the flow for one MW sent between the other's ends

    def by_hub(self, ptdf: Floats) -> dict[str, float]:
        return dict(zip(self.hubs, (ptdf.round(5) + 0.0).tolist(), strict=True))


def invented_grid(rng: np.random.Generator, outages_per_line: int = 1) -> Grid:
    load_flow = _load_flow(_lines(rng), rng)
    rows = [*_line_rows(load_flow, outages_per_line), *_crossing_rows(load_flow)]
    rows += [_row(f"NetPosition_{zone}", _NO_LIMIT_MW, {zone: 1.0}) for zone in NORDIC.zones]
    table = pd.DataFrame(rows)
    table = table.fillna(dict.fromkeys(table.filter(like="ptdf_").columns, 0.0))
    return Grid(table.assign(mrId=[f"invented-{number}" for number in range(len(table))]))


def _lines(rng: np.random.Generator) -> list[_Line]:
    """A triangle in each zone, and two lines across each AC border."""
    lines = [
        _Line(_Node(zone, first), _Node(zone, second), float(_INTERNAL_MW))
        for zone in _GRID_ZONES
        for first, second in combinations(range(_NODES), 2)
    ]
    for border, border_mw in _BORDER_MW.items():
        first_zone, second_zone = border.split("-")
        first_numbers = rng.permutation(_NODES)[:2].tolist()
        second_numbers = rng.permutation(_NODES)[:2].tolist()
        for first, second in zip(first_numbers, second_numbers, strict=True):
            lines.append(_Line(_Node(first_zone, first), _Node(second_zone, second), border_mw * 0.8))
    return lines


def _load_flow(lines: list[_Line], rng: np.random.Generator) -> _LoadFlow:
    nodes = [_Node(zone, number) for zone in _GRID_ZONES for number in range(_NODES)]
    incidence = np.zeros((len(lines), len(nodes)))
    for index, line in enumerate(lines):
        incidence[index, nodes.index(line.first)] = 1
        incidence[index, nodes.index(line.second)] = -1
    susceptance = np.array([line.rating_mw for line in lines]) * rng.uniform(0.8, 1.25, len(lines))
    weighted = incidence * susceptance[:, None]
    nodal_ptdf = weighted @ np.linalg.pinv(incidence.T @ weighted)
    keys = _shift_keys(nodes)
    ptdf = nodal_ptdf @ (np.column_stack(list(keys.values())) - keys[_SLACK][:, None])
    return _LoadFlow(lines, list(keys), ptdf, nodal_ptdf @ incidence.T)


def _shift_keys(nodes: list[_Node]) -> dict[str, Floats]:
    """Each node's share of a hub: equal in a zone, and all at the zone's first node for a link's end."""
    keys = {zone: np.array([node.zone == zone for node in nodes], dtype=float) / _NODES for zone in _GRID_ZONES}
    for border, link in NORDIC_LINKS.items():
        for zone in border.split("-"):
            if zone != ISLAND:
                keys[f"{zone}_{link}"] = np.array([node == _Node(zone, 0) for node in nodes], dtype=float)
    return keys


def _line_rows(load_flow: _LoadFlow, outages_per_line: int) -> Iterator[_Row]:
    """Each line in the base case, and under the outages that shift most flow onto it."""
    ptdf = load_flow.ptdf
    for index, line in enumerate(load_flow.lines):
        yield from _both_ways(load_flow, line, ptdf[index], None)
        shifted_share = load_flow.transfer[index] / (1 - np.diag(load_flow.transfer))
        worst_first = [other for other in np.argsort(-np.abs(shifted_share), kind="stable") if other != index]
        for lost in worst_first[:outages_per_line]:
            under_outage = ptdf[index] + shifted_share[lost] * ptdf[lost]
            yield from _both_ways(load_flow, line, under_outage, load_flow.lines[lost])


def _both_ways(load_flow: _LoadFlow, line: _Line, ptdf: Floats, lost: _Line | None) -> Iterator[_Row]:
    suffix = f", {lost.name} out" if lost else ""
    for sign, way, source, sink in ((1, "forward", line.first, line.second), (-1, "back", line.second, line.first)):
        yield _row(
            f"Line {line.name} {way}{suffix}",
            line.rating_mw,
            load_flow.by_hub(sign * ptdf),
            cneName=line.name,
            cneType="CNE",
            contName=lost.name if lost else "BASECASE",
            biddingZoneFrom=source.zone,
            biddingZoneTo=sink.zone,
            sign=sign,
        )


def _crossing_rows(load_flow: _LoadFlow) -> Iterator[_Row]:
    """For each crossing, a row that reports its flow and one that limits it."""
    for a, b in NORDIC.crossings:
        zones = {"biddingZoneFrom": a, "biddingZoneTo": b}
        if link := NORDIC.link(a, b):
            ptdfs = {f"{b}_{link}": 1.0}
            limit = _row(f"AC_Maximum_{b}_{link}", _LINK_MW[link], ptdfs, cnecType="ALLOCATION_CONSTRAINT")
        else:
            signs = np.array([line.sign_across(a, b) for line in load_flow.lines])
            ptdfs = load_flow.by_hub(signs @ load_flow.ptdf)
            border = "-".join(sorted((a, b)))
            limit = _row(f"Corridor {a}>{b}", _BORDER_MW[border], ptdfs, cneType="PTC", **zones)
        yield _row(f"Border_CNEC_{a}-{b}", _NO_LIMIT_MW, ptdfs, **zones)
        yield limit


def _row(name: str, fmax_mw: float, ptdfs: dict[str, float], **fields: Any) -> _Row:
    defaults = {
        "cnecName": name,
        "cnecType": "BRANCH",
        "tso": "INVENTED",
        "cneName": name,
        "cneType": "",
        "contName": "BASECASE",
        "biddingZoneFrom": "",
        "biddingZoneTo": "",
        "sign": 1,
        "fmax": float(fmax_mw),
    }
    return defaults | fields | {f"ptdf_{hub}": factor for hub, factor in ptdfs.items()}
