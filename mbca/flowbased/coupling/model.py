"""The day-ahead market's linear program."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.flowbased.polytope import Polytope, balance_groups, link_of
from mbca.market.days import Floats, iso
from mbca.market.errors import InputError, quoted, records, refuse
from mbca.market.tables import SELL
from mbca.market.topology import Topology
from mbca.solver import Model, Rows, Solver, Term


@dataclass(frozen=True)
class Links:
    """By the link's name: the share of what is sent that is lost, and the greatest change from one MTU to the next."""

    loss: Mapping[str, float] = field(default_factory=dict)
    ramp_mw: Mapping[str, float] = field(default_factory=dict)

    def loss_on(self, link: str | None) -> float:
        return self.loss.get(link or "", 0)


class HubTransfer(NamedTuple):
    """What one hub sends to another: over a crossing with an NTC, or between the two ends of a link."""

    variable: int
    link: str | None


class RampLimit(NamedTuple):
    start: int
    link: str
    row: int


@dataclass(frozen=True, eq=False)
class Mtu:
    """One MTU's input, and the numbers of its variables and rows."""

    start: int
    orders: pd.DataFrame
    polytope: Polytope | None  # None under NTCs
    position: dict[str, int]  # each hub's net position
    accepted: list[int]  # each order's MW
    transfers: dict[tuple[str, str], HubTransfer] = field(default_factory=dict)  # by sender and receiver
    price_row: dict[str, int] = field(default_factory=dict)  # the row whose dual is the hub's price


@dataclass(frozen=True, eq=False)
class Solution:
    values: Floats
    duals: Floats
    reduced_costs: Floats
    cnec_shadow_prices: dict[int, Floats]  # by the start of a flow-based MTU


class Market:
    """Builds the program MTU by MTU, and solves it."""

    def __init__(self, topology: Topology, links: Links, mtu_seconds: int) -> None:
        self.links = links
        self.mtu_seconds = mtu_seconds
        self.mtus: list[Mtu] = []
        self.ramp_limits: list[RampLimit] = []
        self._topology = topology
        self._model = Model()

    def add_ntc_mtu(self, start: int, orders: pd.DataFrame, ntc: pd.DataFrame) -> None:
        zones = sorted({*orders["zone"], *ntc["from_zone"], *ntc["to_zone"]})
        mtu = self._add_mtu(start, orders, zones, None)
        for row in records(ntc):
            sent = self._model.variable(0, max(0, row.capacity_mw), integer=False)
            mtu.transfers[row.from_zone, row.to_zone] = HubTransfer(
                sent, self._topology.link(row.from_zone, row.to_zone)
            )
        for zone in zones:
            self._match_orders(mtu, zone)
            self._model.equal([(mtu.position[zone], -1), *self._exports(mtu, zone)], 0)

    def add_flow_based_mtu(self, start: int, orders: pd.DataFrame, polytope: Polytope) -> None:
        """Add all but the CNECs, which `solve` hands over as dense blocks."""
        _check_zones_known(orders, polytope.hubs)
        mtu = self._add_mtu(start, orders, polytope.hubs, polytope)
        groups = balance_groups(polytope.hubs, self._topology)
        for a, b in filter(_is_link, groups):
            mtu.transfers[a, b] = HubTransfer(self._model.variable(integer=False), link_of(a))
            mtu.transfers[b, a] = HubTransfer(self._model.variable(integer=False), link_of(a))
        link_ends = {sender for sender, _ in mtu.transfers}
        for hub in polytope.hubs:
            if hub in link_ends:
                # A link's end puts into the AC grid what the link delivers.
                self._model.equal([(mtu.position[hub], 1), *self._exports(mtu, hub)], 0)
            else:
                self._match_orders(mtu, hub)
        for group in groups:
            if not _is_link(group):
                self._model.equal([(mtu.position[hub], 1) for hub in group], 0)

    def _add_mtu(self, start: int, orders: pd.DataFrame, hubs: list[str], polytope: Polytope | None) -> Mtu:
        position = {hub: self._model.variable(-np.inf, integer=False) for hub in hubs}
        accepted = [self._model.variable(0, mw, integer=False) for mw in orders["quantity_mw"].tolist()]
        mtu = Mtu(start, orders, polytope, position, accepted)
        self.mtus.append(mtu)
        return mtu

    def _match_orders(self, mtu: Mtu, hub: str) -> None:
        """Require that a hub's net position is what it sells less what it buys."""
        sold = [
            (accepted, 1 if side == SELL else -1)
            for accepted, (zone, side) in zip(mtu.accepted, mtu.orders[["zone", "side"]].to_numpy(), strict=True)
            if zone == hub
        ]
        mtu.price_row[hub] = self._model.equal([*sold, (mtu.position[hub], -1)], 0)

    def _exports(self, mtu: Mtu, hub: str) -> list[Term]:
        """What a hub sends, less what reaches it after losses."""
        terms: list[Term] = []
        for (sender, receiver), transfer in mtu.transfers.items():
            if hub == sender:
                terms.append((transfer.variable, 1.0))
            elif hub == receiver:
                terms.append((transfer.variable, self.links.loss_on(transfer.link) - 1))
        return terms

    def check_links_known(self) -> None:
        known = {transfer.link for mtu in self.mtus for transfer in mtu.transfers.values() if transfer.link}
        if unknown := sorted({*self.links.loss, *self.links.ramp_mw} - known):
            remedy = f"The links are: {', '.join(sorted(known)) or 'none'}."
            raise refuse(f"there is no HVDC link {unknown[0]!r}", remedy)

    def limit_ramps(self) -> None:
        for link, ramp_mw in self.links.ramp_mw.items():
            for earlier, later in pairwise(self.mtus):
                rise = [*_link_flow(later, link), *_negated(_link_flow(earlier, link))]
                most_mw = ramp_mw * (later.start - earlier.start) / self.mtu_seconds
                for change in (rise, _negated(rise)):
                    self.ramp_limits.append(RampLimit(later.start, link, self._model.at_most(change, most_mw)))

    def solve(self) -> Solution:
        program = self._model.program()
        cnec_rows: dict[int, Rows] = {}
        for mtu in self.mtus:
            program.cost[mtu.accepted] = mtu.orders["price_eur_per_mwh"] * np.where(mtu.orders["side"] == SELL, 1, -1)
            if mtu.polytope:
                positions = np.array(list(mtu.position.values()))
                cnec_rows[mtu.start] = Rows.at_most(mtu.polytope.ptdf, positions, mtu.polytope.ram_mw)
        solver = Solver(replace(program, rows=Rows.stacked([program.rows, *cnec_rows.values()])))
        values = solver.solve().values
        if values is None:
            raise _infeasible(self.mtus)
        duals, reduced_costs = solver.duals()
        shadow_prices = {}
        first_row = len(program.rows)
        for start, rows in cnec_rows.items():
            shadow_prices[start] = -duals[first_row : first_row + len(rows)]
            first_row += len(rows)
        return Solution(values, duals, reduced_costs, shadow_prices)


def _check_zones_known(orders: pd.DataFrame, hubs: list[str]) -> None:
    unknown = orders[~orders["zone"].isin(hubs)]
    if len(unknown):
        row = next(records(unknown))
        raise refuse(f"the domain has no zone {row.zone}", f"Use {', '.join(hubs)}.", row.file, row.row, "zone")


def _is_link(group: list[str]) -> bool:
    """Whether a balance group is the ends of one link, and not a synchronous area."""
    all_virtual = all("_" in hub for hub in group)
    return all_virtual and len(group) > 1 and len({link_of(hub) for hub in group}) == 1


def _link_flow(mtu: Mtu, link: str) -> list[Term]:
    """A link's net flow, away from the end that sorts first."""
    return [
        (transfer.variable, 1 if sender < receiver else -1)
        for (sender, receiver), transfer in mtu.transfers.items()
        if transfer.link == link
    ]


def _negated(terms: list[Term]) -> list[Term]:
    return [(variable, -factor) for variable, factor in terms]


def _infeasible(mtus: list[Mtu]) -> InputError:
    """The error for a market without an outcome. No trade is always one, unless some limit forces a flow."""
    for mtu in mtus:
        if mtu.polytope and (mtu.polytope.ram_mw < 0).any():
            row = next(records(mtu.polytope.rows[mtu.polytope.ram_mw < 0]))
            where = f"{quoted(row.cnecName)} at {iso(mtu.start)}"
            problem = f"no outcome fits the capacity. The first RAM below zero is {row.ram:g}, of {where}"
            return refuse(problem, "Give orders that can meet such limits, or correct them.", field="ram")
    return refuse("no outcome fits the capacity", "Check the domain and the ramping limits.")
