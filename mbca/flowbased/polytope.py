"""One MTU's domain as a region of net positions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations

import numpy as np
import pandas as pd

from mbca.market.days import Flags, Floats, iso
from mbca.market.errors import refuse
from mbca.market.tables import valid_cnecs
from mbca.market.topology import Crossing, Topology

_PLACEHOLDER_FROM_MW = 90_000
_CORE_LINK = ("ALBE", "ALDE")  # the one link of JAO's Core region, whose ends are not named after their zones


def zone_of(hub: str) -> str:
    """`SE3` for the virtual hub `SE3_FS`. A real zone is its own."""
    return hub.partition("_")[0]


def link_of(hub: str) -> str:
    """`FS` for the virtual hub `SE3_FS`, and empty for a real zone."""
    return hub.partition("_")[2]


def border_row_name(from_zone: str, to_zone: str) -> str:
    """The name of the row that reports a crossing's flow, in lower case since files differ in theirs."""
    return f"border_cnec_{from_zone}-{to_zone}".lower()


def balance_groups(hubs: Sequence[str], topology: Topology) -> list[list[str]]:
    """The hubs whose net positions sum to zero: each synchronous area, and the two ends of each internal link.

    A virtual hub such as `SE3_FS` lies in its zone's area. Zones that the settings do not know form one area.
    """
    areas: dict[str | None, list[str]] = {}
    links: dict[str, list[str]] = {}
    for hub in hubs:
        area = topology.synchronous_areas.get(zone_of(hub))
        areas.setdefault(area, []).append(hub)
        if link_of(hub) or hub in _CORE_LINK:
            links.setdefault(link_of(hub), []).append(hub)
    internal_links = [ends for ends in links.values() if len(ends) == 2]
    return [*areas.values(), *internal_links]


@dataclass(frozen=True, eq=False)
class LinearFlow:
    """A flow as a function of the hubs' net positions."""

    ptdf: Floats
    zero_flow_mw: float

    def at(self, positions_mw: Floats) -> float:
        return float(self.ptdf @ positions_mw + self.zero_flow_mw)


@dataclass(frozen=True, eq=False)
class Polytope:
    """The net positions for which `ptdf @ net positions <= ram_mw`, with every balance group at zero."""

    start: int
    end: int
    rows: pd.DataFrame
    hubs: list[str]
    ptdf: Floats  # as [row, hub]
    ram_mw: Floats
    topology: Topology

    @cached_property
    def balances(self) -> Floats:
        """As [balance group, hub]: 1 for each member."""
        return np.array([np.isin(self.hubs, group) for group in balance_groups(self.hubs, self.topology)], dtype=float)

    @cached_property
    def zones(self) -> list[str]:
        """The hubs that are not virtual."""
        return [hub for hub in self.hubs if "_" not in hub and hub not in _CORE_LINK]

    @cached_property
    def is_zone(self) -> Flags:
        return np.isin(self.hubs, self.zones)

    @cached_property
    def zero_flows_mw(self) -> Floats:
        """F0: each CNEC's flow when all net positions are zero."""
        return self.rows["fall"].fillna(0).to_numpy() if "fall" in self.rows else np.zeros(len(self.ram_mw))

    @cached_property
    def is_placeholder(self) -> Flags:
        """Rows that only report a flow or a net position, under a RAM such as 99,999."""
        return np.asarray(self.ram_mw >= _PLACEHOLDER_FROM_MW)

    def unit(self, hub: str) -> Floats:
        """The net positions with 1 MW at this hub, and none elsewhere."""
        return np.array([other == hub for other in self.hubs], dtype=float)

    def only(self, keep: Flags) -> "Polytope":
        return replace(self, rows=self.rows[keep], ptdf=self.ptdf[keep], ram_mw=self.ram_mw[keep])

    def border_flow(self, from_zone: str, to_zone: str) -> LinearFlow | None:
        """A crossing's whole flow, over AC lines and its HVDC link. None if the domain cannot tell it."""
        ac = self.ac_flow(from_zone, to_zone)
        link_end = self._receiving_end(from_zone, to_zone)
        if link_end is None:
            return ac
        if ac is None:
            return LinearFlow(self.unit(link_end), 0.0)
        return LinearFlow(self.unit(link_end) + ac.ptdf, ac.zero_flow_mw)

    def ac_flow(self, from_zone: str, to_zone: str) -> LinearFlow | None:
        """A crossing's flow over AC lines, from its `Border_CNEC` row or that of the way back."""
        for name, sign in ((border_row_name(from_zone, to_zone), 1), (border_row_name(to_zone, from_zone), -1)):
            row = self._border_rows.get(name)
            if row is None:
                continue
            # On a link's border, a row that no real zone loads is the link's own flow.
            if self._receiving_end(from_zone, to_zone) and not self.ptdf[row, self.is_zone].any():
                return None
            return LinearFlow(sign * self.ptdf[row], sign * float(self.zero_flows_mw[row]))
        return None

    def _receiving_end(self, from_zone: str, to_zone: str) -> str | None:
        """The virtual hub at which the crossing's HVDC link arrives, if the domain has it."""
        hub = f"{to_zone}_{self.topology.link(from_zone, to_zone)}"
        return hub if hub in self.hubs else None

    @cached_property
    def _border_rows(self) -> dict[str, int]:
        # A spanning backup adds a suffix to each name, and has each row twice. As JAO does, take the earlier.
        names = self.rows["cnecName"].str.lower().str.extract(r"^(border_cnec_[a-z0-9]+-[a-z0-9]+)(?:$|\s|_mtu)")[0]
        rows: dict[str, int] = {}
        for row, name in enumerate(names.tolist()):
            if isinstance(name, str):
                rows.setdefault(name, row)
        return rows

    @cached_property
    def crossings(self) -> list[Crossing]:
        """The market's crossings, and those that the domain has a border row for."""
        candidates = list(self.topology.crossings)
        spelled = {zone.lower(): zone for zone in self.zones}
        for name in self._border_rows:
            a, b = name.removeprefix("border_cnec_").split("-")
            candidates.append((spelled.get(a, ""), spelled.get(b, "")))
        crossings = {(a, b) for a, b in candidates if a in self.zones and b in self.zones}
        if not crossings and set(self.zones).isdisjoint(self.topology.zones):
            # Nothing tells which zones of this other region are neighbours, so all may be.
            crossings = set(permutations(self.zones, 2))
        return sorted(crossings | {(b, a) for a, b in crossings})

    def zone_to_zone(self, *, over_links: bool = True) -> Floats:
        """The PTDFs as [row, crossing]. With `over_links`, a link's ends count where the domain has them."""
        usable = self.hubs if over_links else self.zones
        factors = np.zeros((len(self.hubs), len(self.crossings)))
        for index, crossing in enumerate(self.crossings):
            for column, sign in self.topology.ptdf_terms_among(*crossing, usable).items():
                factors[self.hubs.index(column.removeprefix("ptdf_")), index] = sign
        return np.asarray((self.ptdf @ factors).round(9))


MarketPoint = tuple[Polytope, Floats | None]
"""An MTU's domain, and its hubs' net positions if those are given."""


def polytopes(domain: pd.DataFrame, topology: Topology) -> Iterator[Polytope]:
    """One polytope for each MTU. A hub whose PTDFs are all empty in an MTU is not part of it."""
    columns = sorted(column for column in domain.columns if column.startswith("ptdf_"))
    for key, all_rows in domain.groupby("start"):
        start = int(str(key))
        rows = valid_cnecs(all_rows)
        ptdf = rows[columns].to_numpy(dtype=float)
        present = ~np.isnan(ptdf).all(axis=0) | (len(rows) == 0)
        _check_no_holes(np.isnan(ptdf) & present, rows, columns, start)
        yield Polytope(
            start=start,
            end=int(all_rows["end"].max()),
            rows=rows,
            hubs=[column.removeprefix("ptdf_") for column, here in zip(columns, present, strict=True) if here],
            ptdf=ptdf[:, present],
            ram_mw=rows["ram"].to_numpy(),
            topology=topology,
        )


def _check_no_holes(is_hole: Flags, rows: pd.DataFrame, columns: list[str], start: int) -> None:
    if is_hole.any():
        row_index, column_index = np.argwhere(is_hole)[0]
        row = rows.iloc[row_index]
        problem = f"the PTDF is empty at {iso(start)}"
        raise refuse(problem, "Give a number.", row.get("file"), row.get("row"), columns[column_index])
