"""One MTU's domain as a region of net positions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mbca.market.days import Flags, Floats, iso
from mbca.market.errors import refuse
from mbca.market.tables import valid_cnecs
from mbca.market.topology import Topology
from mbca.solver import Program, Rows, Solver

TOLERANCE_MW = 1e-6
_BOX_MW = 1e8  # far beyond any grid, so a figure that reaches towards it is unbounded
_UNBOUNDED_FROM_MW = 1e6
_PLACEHOLDER_FROM_MW = 90_000
_ROWS_AT_ONCE = 30
_CORE_LINK = ("ALBE", "ALDE")  # the one link of JAO's Core region, whose ends are not named after their zones


def balance_groups(hubs: Sequence[str], topology: Topology) -> list[list[str]]:
    """The hubs whose net positions sum to zero: each synchronous area, and the two ends of each internal link.

    A virtual hub such as `SE3_FS` lies in its zone's area. Zones that the settings do not know form one area.
    """
    area = topology.synchronous_areas
    areas: dict[str | None, list[str]] = {}
    links: dict[str, list[str]] = {}
    for hub in hubs:
        zone, _, link = hub.partition("_")
        areas.setdefault(area.get(zone), []).append(hub)
        if link or hub in _CORE_LINK:
            links.setdefault(link, []).append(hub)
    return [*areas.values(), *(ends for ends in links.values() if len(ends) == 2)]


@dataclass(frozen=True, eq=False)
class Polytope:
    """`ptdf @ net positions <= ram`, with every balance group at zero."""

    start: int
    end: int
    rows: pd.DataFrame
    hubs: list[str]
    ptdf: Floats
    ram: Floats
    topology: Topology

    @cached_property
    def balances(self) -> Floats:
        return np.array([np.isin(self.hubs, group) for group in balance_groups(self.hubs, self.topology)], dtype=float)

    @cached_property
    def zones(self) -> list[str]:
        return [hub for hub in self.hubs if "_" not in hub and hub not in _CORE_LINK]

    @cached_property
    def zero_flows(self) -> Floats:
        """F0: each CNEC's flow when all net positions are zero."""
        return self.rows["fall"].fillna(0).to_numpy() if "fall" in self.rows else np.zeros(len(self.ram))

    def unit(self, hub: str) -> Floats:
        return np.array([other == hub for other in self.hubs], dtype=float)

    def only(self, keep: Flags) -> "Polytope":
        return replace(self, rows=self.rows[keep], ptdf=self.ptdf[keep], ram=self.ram[keep])

    @cached_property
    def is_placeholder(self) -> Flags:
        """Rows that only report a flow or a net position, under a RAM such as 99,999."""
        return np.asarray(self.ram >= _PLACEHOLDER_FROM_MW)

    def _link_end(self, a: str, b: str) -> str | None:
        end = f"{b}_{self.topology.link(a, b)}"
        return end if end in self.hubs else None

    def border_flow(self, a: str, b: str) -> tuple[Floats, float] | None:
        """The flow a→b as factors and a constant: from its `Border_CNEC` row, and at the end of its HVDC link."""
        ac = self.ac_flow(a, b)
        if (end := self._link_end(a, b)) is None:
            return ac
        return (self.unit(end), 0.0) if ac is None else (self.unit(end) + ac[0], ac[1])

    def ac_flow(self, a: str, b: str) -> tuple[Floats, float] | None:
        for name, sign in ((f"border_cnec_{a}-{b}".lower(), 1), (f"border_cnec_{b}-{a}".lower(), -1)):
            if (row := self._border_rows.get(name)) is not None:
                # On a link's border, a row that no real zone loads is the link's own flow.
                if self._link_end(a, b) and not self.ptdf[row, np.isin(self.hubs, self.zones)].any():
                    return None
                return sign * self.ptdf[row], sign * float(self.zero_flows[row])
        return None

    @cached_property
    def _border_rows(self) -> dict[str, int]:
        # A spanning backup adds a suffix to each name, and has each row twice. As JAO does, take the earlier.
        names = self.rows["cnecName"].str.lower().str.extract(r"^(border_cnec_[a-z0-9]+-[a-z0-9]+)(?:$|\s|_mtu)")[0]
        return {name: row for row, name in reversed(list(enumerate(names.tolist()))) if isinstance(name, str)}

    @cached_property
    def crossings(self) -> list[tuple[str, str]]:
        """The market's, and those that the domain has a border row for."""
        spelled = {zone.lower(): zone for zone in self.zones}
        named = [
            tuple(spelled.get(z, "") for z in name.removeprefix("border_cnec_").split("-"))
            for name in self._border_rows
        ]
        pairs = {(a, b) for a, b in (*self.topology.crossings, *named) if a in self.zones and b in self.zones}
        if not pairs and not set(self.zones) & set(self.topology.zones):
            pairs = {(a, b) for a in self.zones for b in self.zones if a != b}
        return sorted(pairs | {(b, a) for a, b in pairs})

    def zone_to_zone(self, crossings: Sequence[tuple[str, str]], *, over_links: bool = True) -> Floats:
        """As [row, direction]. A link's ends count where the domain has them."""
        factors = np.zeros((len(self.hubs), len(crossings)))
        for index, (a, b) in enumerate(crossings):
            terms = {column.removeprefix("ptdf_"): sign for column, sign in self.topology.ptdf_terms(a, b).items()}
            for hub, sign in (terms if over_links and set(terms) <= set(self.hubs) else {a: 1, b: -1}).items():
                factors[self.hubs.index(hub), index] = sign
        return np.asarray((self.ptdf @ factors).round(9))


def polytopes(domain: pd.DataFrame, topology: Topology) -> Iterator[Polytope]:
    """A hub whose PTDFs are all empty in an MTU is not part of it."""
    columns = sorted(column for column in domain.columns if column.startswith("ptdf_"))
    for start, everything in domain.groupby("start"):
        rows = valid_cnecs(everything)
        ptdf = rows[columns].to_numpy(dtype=float)
        present = ~np.isnan(ptdf).all(axis=0) | (len(rows) == 0)
        if len(holes := np.argwhere(np.isnan(ptdf) & present)):
            row, column = rows.iloc[holes[0][0]], columns[holes[0][1]]
            raise refuse(
                f"the PTDF is empty at {iso(int(str(start)))}",
                "Give a number.",
                row.get("file"),
                row.get("row"),
                column,
            )
        hubs = [column.removeprefix("ptdf_") for column, here in zip(columns, present, strict=True) if here]
        yield Polytope(
            int(str(start)),
            int(everything["end"].max()),
            rows,
            hubs,
            ptdf[:, present],
            rows["ram"].to_numpy(),
            topology,
        )


class Explorer:
    """Maximises one objective after another over a region.

    Few rows ever bind, so the program holds only those that an answer has broken. Each solve starts from the last.
    """

    def __init__(self, polytope: Polytope, likely: Flags | None = None, also_balanced: Flags | None = None) -> None:
        self._region, self._columns = polytope, np.arange(len(polytope.hubs))
        self.held = np.zeros(len(polytope.ram), dtype=bool) if likely is None else likely & ~polytope.is_placeholder
        sums = polytope.balances if also_balanced is None else np.vstack([polytope.balances, also_balanced])
        balances = Rows.at_most(sums, self._columns, np.zeros(len(sums)))
        rows = Rows.stacked([replace(balances, lower=balances.upper), self._rows(self.held)])
        self._box = np.full(len(polytope.hubs), _BOX_MW)
        self._solver = Solver(Program(0 * self._box, -self._box, self._box, self._box < 0, rows))
        self._solver.prefer_warm_starts()

    def _rows(self, which: Flags) -> Rows:
        return Rows.at_most(self._region.ptdf[which], self._columns, self._region.ram[which])

    def hold_at_zero(self, hubs: Flags) -> None:
        self._solver.set_bounds(np.where(hubs, 0, -self._box), np.where(hubs, 0, self._box))

    def most(self, objective: Floats) -> float:
        """Infinite if there is no bound, and NaN if the region is empty."""
        self._solver.set_cost(-objective)
        while (point := self._solver.point()) is not None:
            excess = np.where(self.held | self._region.is_placeholder, 0, self._region.ptdf @ point - self._region.ram)
            if excess.max(initial=0) <= TOLERANCE_MW:
                most = float(objective @ point)
                # A point on the box's edge with a modest objective only means that other hubs are unbounded.
                return np.inf if most > _UNBOUNDED_FROM_MW * np.abs(objective).max() else most
            worst = excess >= max(TOLERANCE_MW, np.sort(excess)[-_ROWS_AT_ONCE:][0])
            self._solver.add_rows(self._rows(worst))
            self.held |= worst
        return np.nan
