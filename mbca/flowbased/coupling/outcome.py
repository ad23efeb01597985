"""Prices, flows, surpluses and congestion income, read from the solved day-ahead market."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.flowbased.coupling.model import Market, Mtu, Solution
from mbca.flowbased.polytope import zone_of
from mbca.market.days import HOUR, Floats
from mbca.market.errors import quoted
from mbca.market.tables import SELL, typed_table
from mbca.market.topology import Crossing, arrow

WELFARE_COLUMNS = ["consumer_surplus_eur", "producer_surplus_eur", "congestion_income_eur", "welfare_eur"]
_BINDING_FROM_EUR_PER_MWH = 1e-7
_ABSURD_FROM_EUR_PER_MWH = 100_000
_UNEXPLAINED = (
    "The borders' flows do not account for all congestion income, as when a domain lacks Border_CNEC rows. "
    "It is spread over the borders that are known, or equally over the zones."
)


@dataclass(frozen=True, eq=False)
class Coupled:
    """A coupled market's tables, each with rows for every MTU."""

    zones: pd.DataFrame
    borders: pd.DataFrame
    constraints: pd.DataFrame
    warnings: list[str]


class _ZoneRow(NamedTuple):
    start: int
    zone: str
    price_eur_per_mwh: float
    net_position_mw: float
    consumer_surplus_eur: float
    producer_surplus_eur: float
    congestion_income_eur: float
    welfare_eur: float


class _BorderRow(NamedTuple):
    start: int
    from_zone: str
    to_zone: str
    flow_mw: float
    spread_eur_per_mwh: float
    own_income_eur: float
    congestion_income_eur: float


class _ConstraintRow(NamedTuple):
    start: int
    name: str
    shadow_price_eur_per_mwh: float


@dataclass
class _BorderFlow:
    """What leaves a border's first zone, and what reaches its second. Both are negative on the way back."""

    leaving_mw: float = 0.0
    arriving_mw: float = 0.0

    def add(self, leaving_mw: float, arriving_mw: float) -> None:
        self.leaving_mw += leaving_mw
        self.arriving_mw += arriving_mw


def outcome_of(market: Market, solution: Solution) -> Coupled:
    outcomes = [_MtuOutcome(market, mtu, solution) for mtu in market.mtus]
    zones = [row for outcome in outcomes for row in outcome.zones()]
    borders = [row for outcome in outcomes for row in outcome.borders()]
    constraints = [row for outcome in outcomes for row in outcome.constraints()]
    constraints += _binding_ramps(market, solution)
    constraints.sort(key=lambda row: row.start)
    return Coupled(
        zones=_table(zones, _ZoneRow._fields),
        borders=_table(borders, _BorderRow._fields),
        constraints=_table(constraints, _ConstraintRow._fields),
        warnings=list(dict.fromkeys(text for outcome in outcomes for text in outcome.warnings())),
    )


def _binding_ramps(market: Market, solution: Solution) -> Iterator[_ConstraintRow]:
    for limit in market.ramp_limits:
        shadow_price = -solution.duals[limit.row]
        if shadow_price > _BINDING_FROM_EUR_PER_MWH:
            yield _ConstraintRow(limit.start, f"ramp of {limit.link}", shadow_price)


def _table(rows: Sequence[tuple[object, ...]], columns: Sequence[str]) -> pd.DataFrame:
    return typed_table(rows, columns, {"start": "int64"}).round(6).replace(-0.0, 0)


def _shared_income(own_incomes_eur: Floats, total_eur: float) -> Floats:
    """Each border's share of the region's income. It goes by the size of its own, so that none makes a loss."""
    sizes = np.abs(own_incomes_eur)
    return sizes * total_eur / sizes.sum() if sizes.sum() > 1e-9 else np.zeros(len(sizes))


class _MtuOutcome:
    """One MTU's part of the solution, in the market's terms."""

    def __init__(self, market: Market, mtu: Mtu, solution: Solution) -> None:
        self._mtu = mtu
        self._solution = solution
        self._links = market.links
        self._hours = market.mtu_seconds / HOUR
        self._price = {hub: solution.duals[row] for hub, row in mtu.price_row.items()}
        self._position_mw = {hub: solution.values[variable] for hub, variable in mtu.position.items()}
        self._flows = self._border_flows()
        self._income_eur = -sum(price * self._position_mw[hub] for hub, price in self._price.items()) * self._hours
        self._own_incomes_eur = np.array([self._own_income_eur(*crossing) for crossing in self._flows])
        self._shares_eur = _shared_income(self._own_incomes_eur, self._income_eur)
        self._limit_names, self._shadow_prices = self._priced_limits()

    def _border_flows(self) -> dict[Crossing, _BorderFlow]:
        """Each border's flow, under the crossing that starts in the zone that sorts first."""
        flows: dict[Crossing, _BorderFlow] = defaultdict(_BorderFlow)
        for (sender, receiver), transfer in self._mtu.transfers.items():
            sent_mw = self._solution.values[transfer.variable]
            received_mw = sent_mw * (1 - self._links.loss_on(transfer.link))
            from_zone, to_zone = zone_of(sender), zone_of(receiver)
            if from_zone < to_zone:
                flows[from_zone, to_zone].add(sent_mw, received_mw)
            else:
                flows[to_zone, from_zone].add(-received_mw, -sent_mw)
        if polytope := self._mtu.polytope:
            positions_mw = np.array([self._position_mw[hub] for hub in polytope.hubs])
            for from_zone, to_zone in polytope.crossings:
                if from_zone < to_zone and (flow := polytope.ac_flow(from_zone, to_zone)):
                    flow_mw = flow.at(positions_mw)
                    flows[from_zone, to_zone].add(flow_mw, flow_mw)
        return dict(sorted(flows.items()))

    def _own_income_eur(self, from_zone: str, to_zone: str) -> float:
        flow = self._flows[from_zone, to_zone]
        return float((flow.arriving_mw * self._price[to_zone] - flow.leaving_mw * self._price[from_zone]) * self._hours)

    def _priced_limits(self) -> tuple[list[str], Floats]:
        """The names and shadow prices of the CNECs, or else of the NTCs."""
        mtu = self._mtu
        if mtu.polytope:
            return mtu.polytope.rows["cnecName"].tolist(), self._solution.cnec_shadow_prices[mtu.start]
        variables = [transfer.variable for transfer in mtu.transfers.values()]
        return [arrow(crossing) for crossing in mtu.transfers], -self._solution.reduced_costs[variables]

    def zones(self) -> Iterator[_ZoneRow]:
        orders = self._mtu.orders
        sells = (orders["side"] == SELL).to_numpy()
        above_order = (orders["zone"].map(self._price) - orders["price_eur_per_mwh"]).to_numpy()
        surplus_eur = above_order * np.where(sells, 1, -1) * self._solution.values[self._mtu.accepted] * self._hours
        trading_hubs = [hub for hub in self._price if "_" not in hub or hub in set(orders["zone"])]
        # Income that no border's flow accounts for still counts in the welfare.
        unshared_eur = self._income_eur - self._shares_eur.sum()
        for hub in trading_hubs:
            in_hub = (orders["zone"] == hub).to_numpy()
            consumers_eur = surplus_eur[in_hub & ~sells].sum()
            producers_eur = surplus_eur[in_hub & sells].sum()
            shares = zip(self._flows, self._shares_eur, strict=True)
            from_borders_eur = sum(share_eur / 2 for crossing, share_eur in shares if hub in crossing)
            income_eur = from_borders_eur + unshared_eur / len(trading_hubs)
            yield _ZoneRow(
                start=self._mtu.start,
                zone=hub,
                price_eur_per_mwh=self._price[hub],
                net_position_mw=self._position_mw[hub],
                consumer_surplus_eur=consumers_eur,
                producer_surplus_eur=producers_eur,
                congestion_income_eur=income_eur,
                welfare_eur=consumers_eur + producers_eur + income_eur,
            )

    def borders(self) -> Iterator[_BorderRow]:
        for index, ((from_zone, to_zone), flow) in enumerate(self._flows.items()):
            yield _BorderRow(
                start=self._mtu.start,
                from_zone=from_zone,
                to_zone=to_zone,
                flow_mw=flow.leaving_mw,
                spread_eur_per_mwh=self._price[to_zone] - self._price[from_zone],
                own_income_eur=self._own_incomes_eur[index],
                congestion_income_eur=self._shares_eur[index],
            )

    def constraints(self) -> Iterator[_ConstraintRow]:
        for row in np.flatnonzero(self._shadow_prices > _BINDING_FROM_EUR_PER_MWH):
            yield _ConstraintRow(self._mtu.start, self._limit_names[row], self._shadow_prices[row])

    def warnings(self) -> Iterator[str]:
        for link in self._lossy_links_run_both_ways():
            yield f"At negative prices the link {link} runs both ways at once, to burn energy in losses."
        unexplained_eur = abs(self._own_incomes_eur.sum() - self._income_eur)
        if self._mtu.polytope and unexplained_eur > 0.01 + 1e-4 * np.abs(self._own_incomes_eur).sum():
            yield _UNEXPLAINED
        if self._shadow_prices.max(initial=0) > _ABSURD_FROM_EUR_PER_MWH:
            name = quoted(self._limit_names[self._shadow_prices.argmax()])
            yield f"{name} stops trade that barely loads it, so some prices may be extreme."

    def _lossy_links_run_both_ways(self) -> Iterator[str | None]:
        values = self._solution.values
        for (sender, receiver), there in self._mtu.transfers.items():
            back = self._mtu.transfers.get((receiver, sender))
            if back and self._links.loss_on(there.link) and min(values[there.variable], values[back.variable]) > 1e-6:
                yield there.link
