"""The limits on each MTU's reservations, worked out again from the case's tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, isnan
from typing import Any

import numpy as np
import pandas as pd

from mbca.auction.verification.keys import Reservation
from mbca.market.case import Case
from mbca.market.days import QUARTER, Flags, Floats
from mbca.market.errors import records


@dataclass(frozen=True, eq=False)
class Limits:
    names: list[str]
    loads: Floats  # [limit, crossing], for each MW reserved
    normal_mw: Floats
    scarcity_mw: Floats


@dataclass(frozen=True)
class _CrossingLimit:
    name: str
    normal_mw: float
    scarcity_mw: float

    def less(self, taken_mw: int) -> "_CrossingLimit":
        return _CrossingLimit(self.name, max(0, self.normal_mw - taken_mw), max(0, self.scarcity_mw - taken_mw))


class GridLimits:
    def __init__(self, case: Case, crossings: list[tuple[str, str]], *, shares_need_ntc: bool) -> None:
        """With `shares_need_ntc`, a share in `ntc_shares` binds without an NTC only if it is 0."""
        self._case = case
        self._crossings = crossings
        self._shares_need_ntc = shares_need_ntc
        domain = case.domain[case.domain["significant"] & (case.domain["cneStatus"] != "OUT")]
        self._starts = domain["start"].to_numpy()
        self._ends = domain["end"].to_numpy()
        self._names = domain["cnecName"].to_numpy()
        kept_mw = (domain["aac"] * (case.rules.kept_aac_share or 0)).round(6)
        if "keptAac" in domain:
            kept_mw = domain["keptAac"].fillna(kept_mw)
        self._margin_mw = (domain["ram"] + domain["aac"] - kept_mw).clip(lower=0).to_numpy()
        self._loads = _loads(case, domain, crossings)
        self._taken_mw = {key: row.reserved_mw for row in records(case.taken) for key in _quarters_of(row)}
        self._taken_crossings = sorted({(key.from_zone, key.to_zone) for key in self._taken_mw})
        self._taken_loads = _loads(case, domain, self._taken_crossings)
        self._ntc_mw = {key: max(0, row.capacity_mw) for row in records(case.ntc) for key in _quarters_of(row)}
        self._dated = {
            (key, row.direction, field): getattr(row, field)
            for row in records(case.border_limits)
            for field in ("share", "scarcity_share", "max_mw")
            if not isnan(getattr(row, field))
            for key in _quarters_of(row)
        }

    def max_mw(self, reservation: Reservation, direction: str) -> float:
        """The firm limit on one direction's exchange, or with an empty direction on the reservation."""
        return float(min(self._dated.get((key, direction, "max_mw"), inf) for key in self._quarters(reservation)))

    def limits(self, start: int) -> Limits:
        rules = self._case.rules
        cnecs = (self._starts < start + self._case.mtu_seconds) & (self._ends > start)
        own = [
            (index, limit)
            for index, (a, b) in enumerate(self._crossings)
            for limit in self._crossing_limits(Reservation(a, b, start), index)
        ]
        taken_mw = self._taken_of_cnecs(start, cnecs)
        normal_mw = np.maximum(0, self._margin_mw[cnecs] * rules.share - taken_mw)
        scarcity_mw = np.maximum(0, self._margin_mw[cnecs] * rules.scarcity_share - taken_mw)
        return Limits(
            names=[*self._names[cnecs], *(limit.name for _, limit in own)],
            loads=np.vstack([self._loads[cnecs], np.identity(len(self._crossings))[[index for index, _ in own]]]),
            normal_mw=np.r_[normal_mw, [limit.normal_mw for _, limit in own]],
            scarcity_mw=np.r_[scarcity_mw, [limit.scarcity_mw for _, limit in own]],
        )

    def _taken_of_cnecs(self, start: int, cnecs: Flags) -> Floats:
        """The first auction's load on each, in the worst of the MTU's quarter-hours for which the row holds."""
        most_mw = np.zeros(cnecs.sum())
        for quarter in range(start, start + self._case.mtu_seconds, QUARTER) if self._taken_mw else ():
            reserved = [self._taken_mw.get(Reservation(*crossing, quarter), 0) for crossing in self._taken_crossings]
            holds = (self._starts[cnecs] <= quarter) & (quarter < self._ends[cnecs])
            most_mw = np.maximum(most_mw, holds * (self._taken_loads[cnecs] @ reserved))
        return most_mw

    def _quarters(self, reservation: Reservation) -> list[Reservation]:
        starts = range(reservation.start, reservation.start + self._case.mtu_seconds, QUARTER)
        return [Reservation(reservation.from_zone, reservation.to_zone, start) for start in starts]

    def _crossing_limits(self, reservation: Reservation, index: int) -> list[_CrossingLimit]:
        crossing = f"{reservation.from_zone}>{reservation.to_zone}"
        shares = {quarter: self._share_limit(quarter, crossing, index) for quarter in self._quarters(reservation)}
        limits = [limit.less(self._taken_mw.get(quarter, 0)) for quarter, limit in shares.items() if limit]
        if (max_mw := self.max_mw(reservation, "")) < inf:
            limits.append(_CrossingLimit(f"the border limit {crossing}", max_mw, max_mw))
        return list(dict.fromkeys(limits))

    def _share_limit(self, quarter: Reservation, crossing: str, index: int) -> _CrossingLimit | None:
        rules = self._case.rules
        undated = rules.ntc_shares.get(crossing, rules)
        dated_share = self._dated.get((quarter, "", "share"))
        dated_scarcity = self._dated.get((quarter, "", "scarcity_share"))
        scarcity_share = undated.scarcity_share if dated_scarcity is None else dated_scarcity
        share = min(undated.share, scarcity_share) if dated_share is None else dated_share
        scarcity_share = max(share, scarcity_share)
        if quarter in self._ntc_mw or self._case.domain.empty:
            ntc_mw = self._ntc_mw.get(quarter, 0)
            return _CrossingLimit(f"the NTC {crossing}", share * ntc_mw, scarcity_share * ntc_mw)
        is_dated = dated_share is not None or dated_scarcity is not None
        if undated is rules and not is_dated:
            return None
        carried_mw = inf if self._shares_need_ntc and not is_dated else self._carried_alone(quarter.start, index)
        normal_mw, scarcity_mw = (part * carried_mw if part else 0 for part in (share, scarcity_share))
        return _CrossingLimit(f"the border limit {crossing}", normal_mw, scarcity_mw)

    def _carried_alone(self, start: int, index: int) -> float:
        loaded = (self._starts <= start) & (start < self._ends) & (self._loads[:, index] > 0)
        return float((self._margin_mw[loaded] / self._loads[loaded, index]).min(initial=inf))


def _loads(case: Case, domain: pd.DataFrame, crossings: list[tuple[str, str]]) -> Floats:
    loads = np.zeros((len(domain), len(crossings)))
    for index, (a, b) in enumerate(crossings if len(domain) else []):
        ptdf = domain[f"ptdf_{a}"] - domain[f"ptdf_{b}"]
        if link := case.topology.link(a, b):
            ptdf += domain[f"ptdf_{b}_{link}"] - domain[f"ptdf_{a}_{link}"]
        loads[:, index] = ptdf.round(9).clip(lower=0)
    return loads


def _quarters_of(row: Any) -> Iterator[Reservation]:
    return (Reservation(row.from_zone, row.to_zone, start) for start in range(row.start, row.end, QUARTER))
