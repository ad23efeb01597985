"""A case and a result as plain dictionaries, keyed by names and the MTU's start."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mbca.market.case import Case
from mbca.market.days import Floats, iso
from mbca.market.errors import quoted, records
from mbca.market.result import Result

Key = tuple[Any, ...]


@dataclass(frozen=True)
class Fault:
    """A broken rule."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


def occupied(bought_in: str, bought_for: str, direction: str) -> tuple[str, str]:
    return (bought_in, bought_for) if direction == "up" else (bought_for, bought_in)


class Ledger:
    def __init__(self, case: Case, result: Result) -> None:
        self.case, self.summary = case, result.summary
        self.unreadable: list[Fault] = []
        self.offers = {(row.bid_id, t): row for row in records(case.bids) for t in self._mtus_of(row)}
        self.blocks: dict[str, list[int]] = defaultdict(list)
        for row in records(case.bids[case.bids["block"]]):
            self.blocks[row.bid_id] += range(row.start, row.end, case.mtu_seconds)
        self.demand = {(r.zone, r.direction, t): r.demand_mw for r in records(case.demand) for t in self._mtus_of(r)}
        self.regions = [(row, t) for row in records(case.limits) for t in self._mtus_of(row)]
        self.value: dict[Key, float] = defaultdict(float)
        for row in records(case.values):
            for t in self._mtus_of(row):
                share = (min(row.end, t + case.mtu_seconds) - max(row.start, t)) / case.mtu_seconds
                self.value[row.from_zone, row.to_zone, t] += row.value_eur_per_mwh * share
        self.directions = sorted({key[:2] for key in self.value})

        accepted = self._keyed("accepted", result.accepted, ["bid_id"], ["accepted_mw"])
        exchanges = self._keyed("exchanges", result.exchanges, ["from_zone", "to_zone", "direction"], ["exchange_mw"])
        self.reservations = self._keyed(
            "reservations", result.reservations, ["from_zone", "to_zone"], ["reserved_mw", "raised_mw"]
        )
        self.prices = self._keyed(
            "prices", result.prices, ["zone", "direction"], ["demand_mw", "procured_mw", "shortfall_mw"]
        )
        self.accepted = {key: row.accepted_mw for key, row in accepted.items() if row.accepted_mw}
        self.exchanges = {key: row for key, row in exchanges.items() if row.exchange_mw}
        self.bought: Counter[Key] = Counter()
        for (bid_id, t), mw in self.accepted.items():
            if (bid_id, t) in self.offers:
                self.bought[self.offers[bid_id, t].zone, self.offers[bid_id, t].direction, t] += mw
            else:
                self.unreadable.append(Fault("known-bid", f"bid {quoted(bid_id)} has no offer at {iso(t)}"))
        self.held = Counter(self.bought)
        for (bought_in, bought_for, direction, t), row in self.exchanges.items():
            self.held[bought_in, direction, t] -= row.exchange_mw
            self.held[bought_for, direction, t] += row.exchange_mw

    def _mtus_of(self, row: Any) -> range:
        """The starts of the auction's MTUs that a row touches."""
        case = self.case
        first = max(case.start, row.start - (row.start - case.start) % case.mtu_seconds)
        return range(first, min(row.end, case.end), case.mtu_seconds)

    def _keyed(self, name: str, table: pd.DataFrame, keys: list[str], megawatts: list[str]) -> dict[Key, Any]:
        found: dict[Key, Any] = {}
        mtus = self.case.mtu_starts
        for row in records(table):
            key = (*(getattr(row, column) for column in keys), row.start)
            wrong = []
            if row.start not in mtus or row.end != row.start + self.case.mtu_seconds:
                wrong.append(("mtu", "is not for one MTU of the auction"))
            if key in found:
                wrong.append(("unique-row", "occurs twice"))
            for column in megawatts:
                if not (mw := getattr(row, column)) >= 0 or mw % 1:
                    wrong.append(("whole-mw", f"has {column} {mw}, which is not whole, non-negative MW"))
            for rule, what in wrong:
                self.unreadable.append(Fault(rule, f"{name}: {' '.join(key[:-1])} at {iso(row.start)} {what}"))
            found[key] = row
        return found

    def price(self, zone: str, direction: str, t: int) -> float:
        row = self.prices.get((zone, direction, t))
        return 0.0 if row is None else float(row.price_eur_per_mw_h)

    def bought_in(self, region: Any, t: int) -> int:
        return sum(self.bought[zone, region.direction, t] for zone in region.zones.split("+"))

    def reserved(self, t: int, column: str) -> Floats:
        rows = (self.reservations.get((*direction, t)) for direction in self.directions)
        return np.array([getattr(row, column, 0) for row in rows], dtype=float)

    def limits(self) -> Iterator[tuple[int, list[str], Floats, Floats, Floats]]:
        """For each MTU with a reservation: the limits' names, their load per MW, and the MW normal and in scarcity."""
        case = self.case
        domain = case.domain[case.domain["significant"] & (case.domain["cneStatus"] != "OUT")]
        loads = np.zeros((len(self.directions), len(domain)))
        for load, (a, b) in zip(loads, self.directions if len(domain) else [], strict=False):
            load += domain[f"ptdf_{a}"].to_numpy() - domain[f"ptdf_{b}"].to_numpy()
            if link := case.topology.link(a, b):
                load += domain[f"ptdf_{b}_{link}"].to_numpy() - domain[f"ptdf_{a}_{link}"].to_numpy()
        loads[loads < 1e-9] = 0
        margin = (domain["ram"] + domain["aac"]).clip(lower=0).to_numpy()
        starts, ends, names = (domain[column].to_numpy() for column in ("start", "end", "cnecName"))
        ntc: dict[Key, float] = {}
        for row in records(case.ntc):
            for t in self._mtus_of(row):
                key = row.from_zone, row.to_zone, t
                ntc[key] = min(ntc.get(key, np.inf), max(0, row.capacity_mw))
        shares = [case.rules.shares_of_ntc(direction) for direction in self.directions]
        for t in sorted({key[-1] for key, row in self.reservations.items() if row.reserved_mw}):
            rows = (starts < t + case.mtu_seconds) & (ends > t)
            capacity = [ntc.get((*direction, t), 1e15 if len(case.domain) else 0) for direction in self.directions]
            yield (
                t,
                [*names[rows], *(f"the NTC {a}>{b}" for a, b in self.directions)],
                np.vstack([loads[:, rows].T, np.identity(len(self.directions))]),
                np.r_[margin[rows] * case.rules.share, np.multiply(capacity, [s.share for s in shares])],
                np.r_[
                    margin[rows] * case.rules.scarcity_share, np.multiply(capacity, [s.scarcity_share for s in shares])
                ],
            )
