"""Day-ahead market coupling of stepwise order books, as one linear program for the greatest welfare."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from mbca.flowbased.polytope import Polytope, balance_groups, polytopes
from mbca.market.days import HOUR, Floats, iso
from mbca.market.errors import InputError, quoted, records, refuse
from mbca.market.intervals import clip, split
from mbca.market.tables import SELL
from mbca.market.topology import Crossing, Topology, arrow
from mbca.solver import Model, Rows, Solver, Term

WELFARE_COLUMNS = ["consumer_surplus_eur", "producer_surplus_eur", "congestion_income_eur", "welfare_eur"]
_ABSURD_EUR = 100_000  # for a shadow price
_UNEXPLAINED = (
    "The borders' flows do not account for all congestion income, as when a domain lacks Border_CNEC rows. "
    "It is spread over the borders that are known, or equally over the zones."
)


@dataclass(frozen=True)
class Links:
    """By the link's name: the share of what is sent that is lost, and the greatest change from one MTU to the next."""

    loss: Mapping[str, float] = field(default_factory=dict)
    ramp_mw: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Coupled:
    zones: pd.DataFrame
    borders: pd.DataFrame
    constraints: pd.DataFrame
    warnings: list[str]


@dataclass(eq=False)
class _Mtu:
    start: int
    orders: pd.DataFrame
    polytope: Polytope | None
    position: dict[str, int] = field(default_factory=dict)  # each hub's net position
    price_row: dict[str, int] = field(default_factory=dict)
    accepted: list[int] = field(default_factory=list)
    sent: dict[tuple[str, str], tuple[int, str | None]] = field(default_factory=dict)  # with the link's name


class _Market:
    def __init__(self, topology: Topology, links: Links) -> None:
        self.topology, self.links, self.model = topology, links, Model("day_ahead")
        self.ramps: list[tuple[int, str, int]] = []  # the MTU, the limit's name, and its row

    def equal(self, terms: list[Term]) -> int:
        return self.model.equal(terms, 0)

    def add(self, mtu: _Mtu, ntc: pd.DataFrame) -> None:
        polytope, booked = mtu.polytope, set(mtu.orders["zone"])
        hubs = polytope.hubs if polytope else sorted(booked | {*ntc["from_zone"], *ntc["to_zone"]})
        if len(unknown := mtu.orders[~mtu.orders["zone"].isin(hubs)]):
            row = next(records(unknown))
            raise refuse(f"the domain has no zone {row.zone}", f"Use {', '.join(hubs)}.", row.file, row.row, "zone")
        mtu.position = {hub: self.model.variable(-np.inf, integer=False) for hub in hubs}
        mtu.accepted = [self.model.variable(0, mw, integer=False) for mw in mtu.orders["quantity_mw"].tolist()]
        groups = balance_groups(hubs, self.topology) if polytope else []
        pairs = [
            group
            for group in groups
            if all("_" in hub for hub in group) and len({h.partition("_")[2] for h in group}) == 1 < len(group)
        ]
        for a, b in pairs:
            for pair in ((a, b), (b, a)):
                mtu.sent[pair] = self.model.variable(integer=False), a.partition("_")[2]
        for row in records(ntc):
            mtu.sent[row.from_zone, row.to_zone] = (
                self.model.variable(0, max(0, row.capacity_mw), integer=False),
                self.topology.link(row.from_zone, row.to_zone),
            )
        ends = {hub for pair in pairs for hub in pair}
        for hub in hubs:
            exports = [
                (sent, 1.0 if a == hub else self.links.loss.get(link or "", 0) - 1)
                for (a, b), (sent, link) in mtu.sent.items()
                if hub in (a, b)
            ]
            if hub in ends:  # a link's end puts into the AC grid what the link delivers
                self.equal([(mtu.position[hub], 1), *exports])
                continue
            book = [
                (mtu.accepted[n], 1 if side == SELL else -1)
                for n, (zone, side) in enumerate(mtu.orders[["zone", "side"]].values)
                if zone == hub
            ]
            mtu.price_row[hub] = self.equal([*book, (mtu.position[hub], -1)])
            if not polytope:
                self.equal([(mtu.position[hub], -1), *exports])
        for group in groups:
            if group not in pairs:
                self.equal([(mtu.position[hub], 1) for hub in group])

    def limit_ramps(self, mtus: list[_Mtu], step: int) -> None:
        known = {link for mtu in mtus for _, link in mtu.sent.values() if link}
        if unknown := sorted({*self.links.loss, *self.links.ramp_mw} - known):
            raise refuse(
                f"there is no HVDC link {unknown[0]!r}", f"The links are: {', '.join(sorted(known)) or 'none'}."
            )
        for name, mw in self.links.ramp_mw.items():
            flows = [
                [(sent, 1 if a < b else -1) for (a, b), (sent, link) in mtu.sent.items() if link == name]
                for mtu in mtus
            ]
            for (earlier, before), (later, after) in pairwise(zip(mtus, flows, strict=True)):
                change = [*after, *((sent, -sign) for sent, sign in before)]
                for way in (1, -1):
                    most = mw * (later.start - earlier.start) / step
                    limit = self.model.at_most([(sent, way * sign) for sent, sign in change], most)
                    self.ramps.append((later.start, f"ramp of {name}", limit))


def couple(orders: pd.DataFrame, capacity: pd.DataFrame, step: int, topology: Topology, links: Links) -> Coupled:
    """`capacity` is a domain or NTCs. The market covers the MTUs that have orders."""
    market, mtus, flow_based = _Market(topology, links), [], "cnecName" in capacity
    for start, rows in split(orders, step).groupby("start"):
        here = clip(capacity, int(str(start)), int(str(start)) + step)
        if here.empty:
            raise refuse(
                f"there is no capacity at {iso(int(str(start)))}",
                "Give orders only for MTUs that have capacity.",
                rows["file"].iloc[0],
                rows["row"].iloc[0],
                "start",
            )
        mtus.append(_Mtu(int(str(start)), rows, next(polytopes(here, topology)) if flow_based else None))
        market.add(mtus[-1], pd.DataFrame(columns=["from_zone", "to_zone", "capacity_mw"]) if flow_based else here)
    market.limit_ramps(mtus, step)
    program = market.model.program()
    for mtu in mtus:
        program.cost[mtu.accepted] = mtu.orders["price_eur_per_mwh"] * np.where(mtu.orders["side"] == SELL, 1, -1)
    limits = [
        Rows.at_most(m.polytope.ptdf, np.array(list(m.position.values())), m.polytope.ram) for m in mtus if m.polytope
    ]
    solver = Solver(replace(program, rows=Rows.stacked([program.rows, *limits])))
    if (values := solver.solve().values) is None:
        raise _infeasible(mtus)
    duals, reduced_costs = solver.duals()
    shadow = np.split(-duals[len(program.rows) :], np.cumsum([len(rows) for rows in limits])) if limits else []
    outcome = _Outcome(topology, links, step / HOUR, values, duals, reduced_costs)
    for index, mtu in enumerate(mtus):
        outcome.add(mtu, shadow[index] if shadow else np.zeros(0))
    outcome.constraints += [(start, name, -duals[row]) for start, name, row in market.ramps if duals[row] < -1e-7]
    return outcome.tables()


def _infeasible(mtus: list[_Mtu]) -> InputError:
    """No trade is always an outcome, unless some limit forces a flow."""
    for mtu in mtus:
        for row in records(mtu.polytope.rows[mtu.polytope.ram < 0]) if mtu.polytope else ():
            where = f"{quoted(row.cnecName)} at {iso(mtu.start)}"
            problem = f"no outcome fits the capacity. The first RAM below zero is {row.ram:g}, of {where}"
            return refuse(problem, "Give orders that can meet such limits, or correct them.", field="ram")
    return refuse("no outcome fits the capacity", "Check the domain and the ramping limits.")


def shared_income(incomes: Floats, total: float) -> Floats:
    """Each border gets a share of the region's income by the size of its own, so that none makes a loss."""
    sizes = np.abs(incomes)
    return sizes * total / sizes.sum() if sizes.sum() > 1e-9 else sizes * 0


class _Outcome:
    def __init__(
        self, topology: Topology, links: Links, hours: float, values: Floats, duals: Floats, reduced_costs: Floats
    ) -> None:
        self.topology, self.links, self.hours = topology, links, hours
        self.values, self.duals, self.reduced_costs = values, duals, reduced_costs
        self.zones, self.borders, self.constraints = list[Any](), list[Any](), list[Any]()
        self.warnings: dict[str, None] = {}

    def add(self, mtu: _Mtu, shadow: Floats) -> None:
        orders, price = mtu.orders, {hub: self.duals[row] for hub, row in mtu.price_row.items()}
        position = {hub: self.values[column] for hub, column in mtu.position.items()}
        sells = (orders["side"] == SELL).to_numpy()
        gain = (
            (orders["zone"].map(price) - orders["price_eur_per_mwh"]).to_numpy()
            * np.where(sells, 1, -1)
            * self.values[mtu.accepted]
            * self.hours
        )
        total, flows = -sum(price[hub] * position[hub] for hub in price) * self.hours, self._flows(mtu, position)
        raw = np.array(
            [(received * price[b] - sent * price[a]) * self.hours for (a, b), (sent, received) in flows.items()]
        )
        shared = shared_income(raw, total)
        if abs(raw.sum() - total) > 0.01 + 1e-4 * np.abs(raw).sum() and mtu.polytope:
            self.warnings[_UNEXPLAINED] = None
        for ((a, b), (sent, _)), own, share in zip(flows.items(), raw, shared, strict=True):
            self.borders.append((mtu.start, a, b, sent, price[b] - price[a], own, share))
        traded = [hub for hub in price if "_" not in hub or hub in set(orders["zone"])]
        for hub in traded:
            # Income that no border's flow accounts for still counts in the welfare.
            income = sum(share / 2 for pair, share in zip(flows, shared, strict=True) if hub in pair) + (
                total - shared.sum()
            ) / len(traded)
            surplus = [gain[(orders["zone"] == hub).to_numpy() & (sells == side)].sum() for side in (False, True)]
            self.zones.append((mtu.start, hub, price[hub], position[hub], *surplus, income, sum(surplus) + income))
        names = mtu.polytope.rows["cnecName"].tolist() if mtu.polytope else list(map(arrow, mtu.sent))
        shadow = shadow if mtu.polytope else np.array([-self.reduced_costs[sent] for sent, _ in mtu.sent.values()])
        self.constraints += [(mtu.start, names[row], shadow[row]) for row in np.flatnonzero(shadow > 1e-7)]
        if shadow.max(initial=0) > _ABSURD_EUR:
            name = quoted(names[shadow.argmax()])
            self.warnings[f"{name} stops trade that barely loads it, so some prices may be extreme."] = None

    def _flows(self, mtu: _Mtu, position: dict[str, float]) -> dict[Crossing, tuple[float, float]]:
        """For each border, from its first zone to its second: what leaves the one, and what reaches the other."""
        flows: dict[Crossing, Floats] = {}
        for (a, b), (column, link) in mtu.sent.items():
            sent, loss = self.values[column], self.links.loss.get(link or "", 0)
            if loss and (b, a) in mtu.sent and min(sent, self.values[mtu.sent[b, a][0]]) > 1e-6:
                self.warnings[
                    f"At negative prices the link {link} runs both ways at once, to burn energy in losses."
                ] = None
            x, y = (hub.partition("_")[0] for hub in (a, b))
            pair, ends = ((x, y), [sent, sent * (1 - loss)]) if x < y else ((y, x), [-sent * (1 - loss), -sent])
            flows[pair] = flows.get(pair, 0) + np.array(ends)
        if polytope := mtu.polytope:
            point = np.array([position[hub] for hub in polytope.hubs])
            for a, b in (pair for pair in polytope.crossings if pair[0] < pair[1]):
                if (flow := polytope.ac_flow(a, b)) is not None:
                    flows[a, b] = flows.get((a, b), 0) + np.full(2, flow[0] @ point + flow[1])
        return {pair: (float(ends[0]), float(ends[1])) for pair, ends in sorted(flows.items())}

    def tables(self) -> Coupled:
        incomes = ["spread_eur_per_mwh", "own_income_eur", "congestion_income_eur"]
        tables = (
            pd.DataFrame(
                self.zones, columns=["start", "zone", "price_eur_per_mwh", "net_position_mw", *WELFARE_COLUMNS]
            ),
            pd.DataFrame(self.borders, columns=["start", "from_zone", "to_zone", "flow_mw", *incomes]),
            pd.DataFrame(self.constraints, columns=["start", "name", "shadow_price_eur_per_mwh"]).sort_values(
                "start", kind="stable", ignore_index=True
            ),
        )
        zones, borders, constraints = (table.astype({"start": "int64"}).round(6).replace(-0.0, 0) for table in tables)
        return Coupled(zones, borders, constraints, list(self.warnings))
