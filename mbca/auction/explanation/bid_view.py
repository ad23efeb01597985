"""A result, as one bid sees it."""

import heapq
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from mbca.market.case import Case
from mbca.market.days import day_of
from mbca.market.errors import records
from mbca.market.intervals import split
from mbca.market.links import LinkRule, is_limited_in_time, link_keys
from mbca.market.result import Result
from mbca.market.tables import UP
from mbca.market.topology import arrow


@dataclass(frozen=True, order=True)
class CapacityRoute:
    """The cheapest way from the bid's zone to another, and the reservations on it that a limit stops."""

    value: float
    zone: str
    full: list[Any] = field(default_factory=list, compare=False)


class Lookups:
    """What all bids of a result look up, so that a provider's hundreds of them share the work."""

    def __init__(self, case: Case, result: Result, secret_zones: Collection[str]) -> None:
        self.secret_zones = secret_zones  # in which no figure of a rival's bid may be told
        self.case = case
        self.result = result
        self.zones: dict[str, dict[tuple[str, int], Any]] = defaultdict(dict)  # by direction, then zone and start
        for row in records(result.prices):
            self.zones[row.direction][row.zone, row.start] = row
        self._reservations = defaultdict(list)
        for row in records(result.reservations):
            self._reservations[row.start].append(row)
        self._limiting = {(row.name, row.start) for row in records(result.limiting)}
        self.routes = cache(self._find_routes)

    def _find_routes(self, zone: str, direction: str, start: int) -> list[CapacityRoute]:
        """To each zone that a bid could serve, nearest first by the value of the capacity."""
        leaving = defaultdict(list)
        for row in self._reservations[start]:
            source, sink = (row.from_zone, row.to_zone) if direction == UP else (row.to_zone, row.from_zone)
            leaving[source].append((sink, row))
        found: dict[str, CapacityRoute] = {}
        waiting = [CapacityRoute(0.0, zone)]
        while waiting:
            route = heapq.heappop(waiting)
            if route.zone in found:
                continue
            found[route.zone] = route
            for sink, row in leaving[route.zone]:
                full = [*route.full, row] if self._is_full_for(row, direction) else route.full
                heapq.heappush(waiting, CapacityRoute(route.value + row.value_eur_per_mwh, sink, full))
        return [route for route in found.values() if route.zone != zone]

    def _is_full_for(self, reservation: Any, direction: str) -> bool:
        """A border limit on one direction alone says nothing about the other."""
        crossing = arrow((reservation.from_zone, reservation.to_zone))
        if (f"{crossing} {direction}", reservation.start) in self._limiting:
            return True
        return bool(reservation.limited_by) and not reservation.limited_by.startswith(f"{crossing} ")


class BidView:
    def __init__(self, lookups: Lookups, bid_id: str) -> None:
        self._lookups = lookups
        self.case = case = lookups.case
        self.result = result = lookups.result
        self._rows = case.bids[case.bids["bid_id"] == bid_id]
        self.offers = list(records(split(self._rows, case.mtu_seconds)))
        self.bid = bid = self.offers[0]
        self.rivals_are_secret = bid.zone in lookups.secret_zones
        self.price = float(bid.price_eur_per_mw_h)
        self.zones = lookups.zones[bid.direction]
        own = result.accepted[result.accepted["bid_id"] == bid_id]
        self._accepted_mw = {row.start: row.accepted_mw for row in records(own)}
        self.group_winners = self._group_winners()
        self.regions = [
            region
            for region in records(result.regions)
            if region.direction == bid.direction and bid.zone in region.zones.split("+")
        ]

    def _group_winners(self) -> dict[int, Any]:
        """By start, the other bid of its group that was accepted."""
        bid = self.bid
        if not bid.exclusive_group:
            return {}
        bids = self.case.bids
        rivals = bids[(bids["exclusive_group"] == bid.exclusive_group) & (bids["bsp"] == bid.bsp)]
        accepted = self.result.accepted
        winners = accepted[accepted["bid_id"].isin(rivals["bid_id"]) & (accepted["bid_id"] != bid.bid_id)]
        return {row.start: row for row in records(winners)}

    @cached_property
    def link_rule(self) -> LinkRule | None:
        if not is_limited_in_time(self._rows).any():
            return None
        return LinkRule.of(self.bid.max_duration_h, self.bid.resting_time_h, self.case.mtu_seconds)

    def runs_with(self, start: int) -> list[bool]:
        """For each MTU of that day, whether the bid's link would run if the bid were accepted in this one too."""
        starts = {*self._starts_of_link, start}
        return [each in starts for each in self.case.mtu_starts if day_of(each) == day_of(start)]

    @cached_property
    def _starts_of_link(self) -> set[int]:
        bids = self.case.bids
        members = bids.loc[link_keys(bids) == link_keys(self._rows).iloc[0], "bid_id"]
        accepted = self.result.accepted
        return set(accepted.loc[accepted["bid_id"].isin(members), "start"])

    @cached_property
    def has_market(self) -> bool:
        """Whether anything could call for the bid: demand in its zone, a regional limit or an open border."""
        demand = self.case.demand
        has_demand = ((demand["zone"] == self.bid.zone) & (demand["direction"] == self.bid.direction)).any()
        has_border = self.bid.zone in {*self.case.values["from_zone"], *self.case.values["to_zone"]}
        return bool(has_demand or has_border or self.regions)

    def accepted_mw(self, start: int) -> int:
        return int(self._accepted_mw.get(start, 0))

    def zone_price(self, start: int) -> float:
        """NaN outside the auction."""
        row = self.zones.get((self.bid.zone, start))
        return np.nan if row is None else float(row.price_eur_per_mw_h)

    @cached_property
    def mean_price(self) -> float:
        return float(np.mean([self.zone_price(offer.start) for offer in self.offers]))

    def is_cheap_but_rejected(self, offer: Any) -> bool:
        earns = self.mean_price if self.bid.block else self.zone_price(offer.start)
        return bool(offer.quantity_mw and not self.accepted_mw(offer.start) and self.price < earns - 1e-9)

    def full_region(self, offer: Any) -> Any:
        """A region whose maximum leaves no room for more of the bid, or None."""
        step = 1 if self.accepted_mw(offer.start) else max(1, offer.min_quantity_mw)
        in_mtu = (region for region in self.regions if region.start == offer.start)
        return next((region for region in in_mtu if region.procured_mw + step > region.max_mw), None)

    def tied_mw(self, offer: Any) -> int:
        """What the other bids got that could have stood in for this one."""
        return int(self._tied_mw_by_start.get(offer.start, 0))

    @cached_property
    def _tied_mw_by_start(self) -> "pd.Series[int]":
        bid = self.bid
        bids = self.case.bids
        same_terms = bids[
            (bids["zone"] == bid.zone)
            & (bids["direction"] == bid.direction)
            & (bids["price_eur_per_mw_h"] == self.price)
            & (bids["block"] == bid.block)
            & (bids["bid_id"] != bid.bid_id)
        ]
        spans = same_terms.groupby("bid_id").agg(start=("start", "min"), end=("end", "max"))
        if bid.block:
            spans = spans[(spans["start"] == bid.start) & (spans["end"] == self.offers[-1].end)]
        accepted = self.result.accepted
        return accepted[accepted["bid_id"].isin(spans.index)].groupby("start")["accepted_mw"].sum()

    def routes(self, start: int) -> list[CapacityRoute]:
        return self._lookups.routes(self.bid.zone, self.bid.direction, start)
