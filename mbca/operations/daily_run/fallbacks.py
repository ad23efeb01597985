"""What stands in for capacity that is missing."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mbca.market.days import QUARTER, day_start, local_clock, same_clock_time
from mbca.market.errors import records
from mbca.market.fallback_notices import (
    ClosedBorders,
    EarlierDomain,
    Fallback,
    IncompleteNtcs,
    NtcsForDomain,
    SpanningDomain,
    UnlimitedClosed,
)
from mbca.market.intervals import clip, uncovered
from mbca.market.tables import DOMAIN, NTC, joined, joined_domains, of_crossing
from mbca.market.topology import Crossing, Topology, arrow
from mbca.operations.daily_run.stored_domain import UNLIMITED
from mbca.settings.sections import Fallbacks

LoadDomain = Callable[[int, int], pd.DataFrame]
"""The stored domain of a period."""
StartAndEnd = tuple[int, int]
_ORIGIN: dict[str, Any] = {"file": "fallback", "row": 0}


@dataclass(frozen=True, eq=False, kw_only=True)
class CapacityAtHand:
    day: date
    period: StartAndEnd
    load: LoadDomain
    is_flow_based: bool  # a domain is stored for the period, even if none of it can be used
    ntc: pd.DataFrame
    border_limits: pd.DataFrame
    expected: frozenset[Crossing]  # those that had capacity in the last auction
    takes_unlimited: bool
    reservable: frozenset[Crossing]  # by either of the day's auctions


@dataclass(frozen=True, eq=False)
class FilledCapacity:
    domain: pd.DataFrame
    ntc: pd.DataFrame
    fallbacks: tuple[Fallback, ...] = ()
    # What no fallback has closed.
    without_ntc: tuple[Crossing, ...] = ()
    unlimited: tuple[Crossing, ...] = ()

    def closing(self, rows: list[tuple[str, str, int, int]], fallback: Fallback) -> "FilledCapacity":
        closed = NTC.table([(*row, 0.0) for row in rows]).assign(**_ORIGIN)
        return replace(self, ntc=joined([self.ntc, closed]), fallbacks=(*self.fallbacks, fallback))


def fill_capacity(at_hand: CapacityAtHand, topology: Topology, rules: Fallbacks) -> FilledCapacity:
    """Holes that no allowed fallback fills are left, for the caller to refuse."""
    capacity = FilledCapacity(at_hand.load(*at_hand.period), clip(at_hand.ntc, *at_hand.period))
    if not topology.open_crossings:
        return capacity
    capacity = _with_other_domains(capacity, at_hand, rules)
    if at_hand.is_flow_based or len(capacity.domain):
        capacity = _with_unlimited_closed(capacity, at_hand, topology, rules)
        return _with_ntcs_for_domain(capacity, at_hand, topology, rules)
    return _with_ntcs_completed(capacity, at_hand, topology, rules)


def _with_other_domains(capacity: FilledCapacity, at_hand: CapacityAtHand, rules: Fallbacks) -> FilledCapacity:
    parts = [capacity.domain]
    used: list[Fallback] = []
    for start, end in uncovered(capacity.domain, *at_hand.period):
        spanning = _spanning(start, end, at_hand.load, rules)
        if spanning is not None:
            parts.append(spanning)
            used.append(SpanningDomain(start, end))
        elif "earlier-day" in rules.allowed:
            for source, rows in _earlier_days(at_hand.day, start, end, at_hand.load, rules):
                parts.append(rows)
                used.append(EarlierDomain(int(rows["start"].min()), int(rows["end"].max()), source))
    return FilledCapacity(joined_domains(parts), capacity.ntc, tuple(used))


def _with_unlimited_closed(
    capacity: FilledCapacity, at_hand: CapacityAtHand, topology: Topology, rules: Fallbacks
) -> FilledCapacity:
    """An open crossing needs a CNEC that it loads, an NTC, or a border limit in MW."""
    limits = at_hand.border_limits
    other_limits = joined([capacity.ntc, limits[limits["max_mw"].notna() & (limits["direction"] == "")]])
    mtus = capacity.domain[["start", "end", UNLIMITED]].drop_duplicates()
    gaps = []
    for crossing in topology.open_crossings:
        is_unlimited = np.array([arrow(crossing) in names.split() for names in mtus[UNLIMITED]], dtype=bool)
        if is_unlimited.any():
            limited = joined([mtus[~is_unlimited], of_crossing(other_limits, crossing)])
            for start, end in uncovered(limited, *at_hand.period):
                gaps += [
                    (*crossing, row.start, row.end) for row in records(clip(mtus, start, end).drop_duplicates("start"))
                ]
    crossings = tuple(dict.fromkeys((from_zone, to_zone) for from_zone, to_zone, _, _ in gaps))
    if gaps and "closed-borders" in rules.allowed and not at_hand.takes_unlimited:
        return capacity.closing(gaps, UnlimitedClosed(crossings))
    return replace(capacity, unlimited=crossings)


def _with_ntcs_for_domain(
    capacity: FilledCapacity, at_hand: CapacityAtHand, topology: Topology, rules: Fallbacks
) -> FilledCapacity:
    for start, end in uncovered(capacity.domain, *at_hand.period):
        ntc = clip(capacity.ntc, start, end)
        holes = _ntc_holes(ntc, start, end, topology.open_crossings)
        if (holes and "closed-borders" not in rules.allowed) or (len(ntc) and "ntc" not in rules.allowed):
            continue
        if len(ntc):
            capacity = replace(capacity, fallbacks=(*capacity.fallbacks, NtcsForDomain(start, end)))
        if holes:
            capacity = capacity.closing(_rows_of(holes), ClosedBorders(start, end, tuple(holes) if len(ntc) else ()))
        no_limit = _no_limit(start, end, topology, at_hand.reservable)
        capacity = replace(capacity, domain=joined_domains([capacity.domain, no_limit]))
    return capacity


def _with_ntcs_completed(
    capacity: FilledCapacity, at_hand: CapacityAtHand, topology: Topology, rules: Fallbacks
) -> FilledCapacity:
    """In a market run on NTCs. A crossing that has none, and had none last time, is closed by the rules."""
    period = at_hand.period
    holes = _ntc_holes(capacity.ntc, *period, topology.open_crossings)
    if capacity.ntc.empty:
        return (
            capacity.closing(_rows_of(holes), ClosedBorders(*period, ()))
            if "closed-borders" in rules.allowed
            else capacity
        )
    absent = {crossing: gaps for crossing, gaps in holes.items() if gaps == [period]}
    partial = {crossing: gaps for crossing, gaps in holes.items() if crossing not in absent}
    if partial and "closed-borders" in rules.allowed:
        capacity = capacity.closing(_rows_of(partial), ClosedBorders(*period, tuple(partial)))
    missed = {crossing: gaps for crossing, gaps in absent.items() if crossing in at_hand.expected}
    if missed and "incomplete-ntcs" in rules.allowed:
        return capacity.closing(_rows_of(missed), IncompleteNtcs(tuple(missed)))
    return replace(capacity, without_ntc=tuple(missed))


def _rows_of(holes: dict[Crossing, list[StartAndEnd]]) -> list[tuple[str, str, int, int]]:
    return [(*crossing, *gap) for crossing, gaps in holes.items() for gap in gaps]


def _ntc_holes(ntc: pd.DataFrame, start: int, end: int, crossings: list[Crossing]) -> dict[Crossing, list[StartAndEnd]]:
    holes = {}
    for from_zone, to_zone in crossings:
        rows = ntc[(ntc["from_zone"] == from_zone) & (ntc["to_zone"] == to_zone)]
        if gaps := uncovered(rows, start, end):
            holes[from_zone, to_zone] = gaps
    return holes


def _spanning(start: int, end: int, load: LoadDomain, rules: Fallbacks) -> pd.DataFrame | None:
    """The intersection of the domains before and after: every CNEC of both."""
    if "spanning" not in rules.allowed or end - start > rules.spanning_minutes * 60:
        return None
    neighbours = [load(start - QUARTER, start), load(end, end + QUARTER)]
    if any(rows.empty for rows in neighbours):
        return None
    both = joined_domains(
        rows.assign(cnecName=rows["cnecName"] + f" [{local_clock(rows['start'].iloc[0])}]") for rows in neighbours
    )
    return joined_domains(both.assign(start=quarter, end=quarter + QUARTER) for quarter in range(start, end, QUARTER))


class _Borrowed(NamedTuple):
    source: date
    rows: pd.DataFrame


def _earlier_days(day: date, start: int, end: int, load: LoadDomain, rules: Fallbacks) -> list[_Borrowed]:
    """For each quarter-hour, the same wall-clock time of the latest day that has it. Neighbours are joined."""
    borrowed: dict[int, _Borrowed] = {}
    for age in range(1, rules.domain_age_days + 1):
        source = day - timedelta(days=age)
        same_times = day_start(source) + same_clock_time(day, source) * QUARTER
        unfilled = [quarter for quarter in range(start, end, QUARTER) if quarter not in borrowed]
        wanted = {quarter: same_times[(quarter - day_start(day)) // QUARTER] for quarter in unfilled}
        if not wanted:
            break
        stored = load(min(wanted.values()), max(wanted.values()) + QUARTER)
        if stored.empty:
            continue
        for quarter, then in wanted.items():
            rows = stored[(stored["start"] <= then) & (then < stored["end"])]
            if len(rows):
                borrowed[quarter] = _Borrowed(source, rows.assign(start=quarter, end=quarter + QUARTER))
    stretches = groupby((borrowed[quarter] for quarter in sorted(borrowed)), key=lambda part: part.source)
    return [_Borrowed(source, joined_domains(part.rows for part in parts)) for source, parts in stretches]


def _no_limit(start: int, end: int, topology: Topology, crossings: frozenset[Crossing]) -> pd.DataFrame:
    """A row that nothing loads. It keeps the case whole, so that it can be exported and cleared again."""
    row = DOMAIN.table([(start, end, "No domain: a fallback applies", "", "OK", True, 0.0, 0.0)]).assign(**_ORIGIN)
    ptdfs = {column: 0.0 for crossing in sorted(crossings) for column in topology.ptdf_terms(*crossing)}
    return row.assign(**ptdfs)
