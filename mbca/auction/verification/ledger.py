"""A case and a result as plain dictionaries, keyed by names and the MTU's start."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from mbca.auction.verification.keys import Exchange, OfferKey, Place, Reservation, mtus_of
from mbca.auction.verification.limits import GridLimits, Limits
from mbca.market.case import Case
from mbca.market.days import Floats, iso
from mbca.market.errors import quoted, records
from mbca.market.result import ACCEPTED, EXCHANGES, RESERVATIONS, ZONE_PRICES, StatedResult
from mbca.market.rules import CAPACITY_COST
from mbca.market.tables import UP_AND_DOWN, Layout

Key = TypeVar("Key")
Faults = Iterator[str]
"""A sentence for every place where a rule is broken."""
CENT = 0.01
_WHOLE_MW = ("accepted_mw", "exchange_mw", "reserved_mw", "raised_mw", "demand_mw", "procured_mw", "shortfall_mw")


@dataclass(frozen=True)
class Fault:
    """A broken rule."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


class Ledger:
    def __init__(self, case: Case, result: StatedResult) -> None:
        self.case = case
        self.summary = result.summary
        self.unreadable: list[Fault] = []
        self._read_case()
        self._read_result(result)
        # A result that names no price rule may be from the first release, and is judged by the rules of that.
        self.by_first_rules = "pricing" not in self.summary
        self.pricing = self.summary.get("pricing", CAPACITY_COST)
        self.grid = GridLimits(case, self.crossings, shares_need_ntc=self.by_first_rules)

    def _read_case(self) -> None:
        case = self.case
        self.offers = {OfferKey(row.bid_id, start): row for row in records(case.bids) for start in mtus_of(case, row)}
        self.block_mtus: dict[str, list[int]] = defaultdict(list)
        for row in records(case.bids[case.bids["block"]]):
            self.block_mtus[row.bid_id] += range(row.start, row.end, case.mtu_seconds)
        self.demand = {
            Place(row.zone, row.direction, start): row.demand_mw
            for row in records(case.demand)
            for start in mtus_of(case, row)
        }
        self.regions: dict[int, list[Any]] = defaultdict(list)
        for row in records(case.limits):
            for start in mtus_of(case, row):
                self.regions[start].append(row)
        self.value: dict[Reservation, float] = {}
        for row in records(case.values):
            for start in mtus_of(case, row):
                key = Reservation(row.from_zone, row.to_zone, start)
                share = (min(row.end, start + case.mtu_seconds) - max(row.start, start)) / case.mtu_seconds
                self.value[key] = self.value.get(key, 0) + row.value_eur_per_mwh * share
        self.crossings = sorted({(key.from_zone, key.to_zone) for key in self.value})

    def _read_result(self, result: StatedResult) -> None:
        accepted = self._keyed(ACCEPTED, result.accepted, OfferKey)
        exchanges = self._keyed(EXCHANGES, result.exchanges, Exchange)
        self.reservations = self._keyed(RESERVATIONS, result.reservations, Reservation)
        self.prices = self._keyed(ZONE_PRICES, result.prices, Place)
        self.accepted = {key: row.accepted_mw for key, row in accepted.items() if row.accepted_mw}
        self.exchanges = {key: row for key, row in exchanges.items() if row.exchange_mw}
        self.bought: Counter[Place] = Counter()
        for key, mw in self.accepted.items():
            if key in self.offers:
                self.bought[self.place_of(key)] += mw
            else:
                self.unreadable.append(Fault("known-bid", f"bid {quoted(key.bid_id)} has no offer at {iso(key.start)}"))
        self.held = Counter(self.bought)
        for exchange, row in self.exchanges.items():
            self.held[exchange.exporter] -= row.exchange_mw
            self.held[exchange.importer] += row.exchange_mw

    def _keyed(self, layout: Layout, table: pd.DataFrame, make_key: Callable[..., Key]) -> dict[Key, Any]:
        """The rows by key. Those that no rule could judge are noted as unreadable."""
        found: dict[Key, Any] = {}
        mtus = self.case.mtu_starts
        megawatts = [column for column in _WHOLE_MW if column in layout.types]
        for row in records(table):
            key = make_key(*(getattr(row, column) for column in layout.keys), row.start)
            wrong = []
            if row.start not in mtus or row.end != row.start + self.case.mtu_seconds:
                wrong.append(("mtu", "is not for one MTU of the auction"))
            if key in found:
                wrong.append(("unique-row", "occurs twice"))
            for column in megawatts:
                if not (mw := getattr(row, column)) >= 0 or mw % 1:
                    wrong.append(("whole-mw", f"has {column} {mw}, which is not whole, non-negative MW"))
            self.unreadable += [Fault(rule, f"{layout.name}: {key} {what}") for rule, what in wrong]
            found[key] = row
        return found

    def place_of(self, key: OfferKey) -> Place:
        return Place(self.offers[key].zone, self.offers[key].direction, key.start)

    def price(self, place: Place) -> float:
        row = self.prices.get(place)
        return 0.0 if row is None else float(row.price_eur_per_mw_h)

    def czc_price(self, exchange: Exchange) -> float:
        return self.price(exchange.importer) - self.price(exchange.exporter)

    def exchange_mw(self, exchange: Exchange) -> int:
        return int(self.exchanges[exchange].exchange_mw) if exchange in self.exchanges else 0

    def bought_in(self, region: Any, start: int) -> int:
        return sum(self.bought[Place(zone, region.direction, start)] for zone in region.zones.split("+"))

    def reserved(self, start: int, column: str) -> Floats:
        """A column of one MTU's reservations, by crossing."""
        rows = (self.reservations.get(Reservation(*crossing, start)) for crossing in self.crossings)
        return np.array([getattr(row, column, 0) for row in rows], dtype=float)

    def number(self, name: str) -> float:
        """A figure of the summary, or NaN, which meets no comparison."""
        stated = self.summary.get(name)
        return float(stated) if isinstance(stated, int | float) else np.nan

    @cached_property
    def limits(self) -> dict[int, Limits]:
        return {start: self.grid.limits(start) for start in self.case.mtu_starts}

    @cached_property
    def is_limited(self) -> dict[Exchange, bool]:
        """For every exchange that an open crossing allows, used or not."""
        found = {}
        for start, limits in self.limits.items():
            slack = limits.normal_mw - limits.loads @ self.reserved(start, "reserved_mw")
            tolerance = np.minimum(1e-6, limits.loads / 1000)
            is_full = np.any((limits.loads > 0) & (limits.loads > slack[:, None] + tolerance), axis=0).flatten()
            for (a, b), full in zip(self.crossings, is_full.tolist(), strict=True):
                up, down = UP_AND_DOWN
                for exchange in (Exchange(a, b, up, start), Exchange(b, a, down, start)):
                    at_maximum = self.exchange_mw(exchange) >= self.grid.max_mw(exchange.occupies, exchange.direction)
                    found[exchange] = full or at_maximum or self._is_held_by_region(exchange)
        return found

    def _is_held_by_region(self, exchange: Exchange) -> bool:
        for region in self.regions.get(exchange.start, ()):
            zones = region.zones.split("+")
            enters = exchange.bought_for in zones
            if region.direction != exchange.direction or enters == (exchange.bought_in in zones):
                continue
            bought = self.bought_in(region, exchange.start)
            if bought <= region.min_mw if enters else bought >= region.max_mw:
                return True
        return False
