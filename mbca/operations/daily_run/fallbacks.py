"""What stands in for capacity that is missing."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from mbca.market.days import QUARTER, day_start, local_clock, same_clock_time
from mbca.market.intervals import clip, uncovered
from mbca.market.notices import ClosedBorders, EarlierDomain, Fallback, NtcsForDomain, SpanningDomain
from mbca.market.tables import DOMAIN, NTC, joined, joined_domains
from mbca.market.topology import Crossing, Topology
from mbca.settings.sections import Fallbacks

LoadDomain = Callable[[int, int], pd.DataFrame]
"""The stored domain of a period."""
Period = tuple[int, int]
_ORIGIN: dict[str, Any] = {"file": "fallback", "row": 0}


@dataclass(frozen=True, eq=False)
class FilledCapacity:
    domain: pd.DataFrame
    ntc: pd.DataFrame
    fallbacks: list[Fallback]


def fill_capacity(
    day: date, period: Period, ntc: pd.DataFrame, load: LoadDomain, topology: Topology, rules: Fallbacks
) -> FilledCapacity:
    """Holes that no allowed fallback fills are left, for the case's checks to refuse."""
    stored = FilledCapacity(load(*period), clip(ntc, *period), [])
    return _with_ntcs_or_closed_borders(_with_other_domains(stored, day, period, load, rules), period, topology, rules)


def _with_other_domains(
    capacity: FilledCapacity, day: date, period: Period, load: LoadDomain, rules: Fallbacks
) -> FilledCapacity:
    parts = [capacity.domain]
    used: list[Fallback] = []
    for start, end in uncovered(capacity.domain, *period):
        spanning = _spanning(start, end, load, rules)
        if spanning is not None:
            parts.append(spanning)
            used.append(SpanningDomain(start, end))
        elif "earlier-day" in rules.allowed:
            for source, rows in _earlier_days(day, start, end, load, rules):
                parts.append(rows)
                used.append(EarlierDomain(int(rows["start"].min()), int(rows["end"].max()), source))
    return FilledCapacity(joined_domains(parts), capacity.ntc, used)


def _with_ntcs_or_closed_borders(
    capacity: FilledCapacity, period: Period, topology: Topology, rules: Fallbacks
) -> FilledCapacity:
    has_domain = not capacity.domain.empty
    domain_parts = [capacity.domain]
    closing_rows = []
    used = list(capacity.fallbacks)
    for start, end in uncovered(capacity.domain, *period):
        ntc = clip(capacity.ntc, start, end)
        holes = _ntc_holes(ntc, start, end, topology.open_crossings)
        if not has_domain and not ntc.empty:
            # In a market run on NTCs, a crossing without any is closed by the rules, not by a fallback.
            holes = {crossing: gaps for crossing, gaps in holes.items() if gaps != [period]}
        ntcs_stand_in = has_domain and not ntc.empty
        if (holes and "closed-borders" not in rules.allowed) or (ntcs_stand_in and "ntc" not in rules.allowed):
            continue
        if ntcs_stand_in:
            used.append(NtcsForDomain(start, end))
        if holes:
            closing_rows += [(*crossing, *gap, 0.0) for crossing, gaps in holes.items() for gap in gaps]
            used.append(ClosedBorders(start, end, () if ntc.empty else tuple(holes)))
        if has_domain:
            domain_parts.append(_no_limit(start, end, topology))
    closed = NTC.table(closing_rows).assign(**_ORIGIN)
    return FilledCapacity(joined_domains(domain_parts), joined([capacity.ntc, closed]), used)


def _ntc_holes(ntc: pd.DataFrame, start: int, end: int, crossings: list[Crossing]) -> dict[Crossing, list[Period]]:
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


def _no_limit(start: int, end: int, topology: Topology) -> pd.DataFrame:
    """A row that nothing loads. It keeps the case whole, so that it can be exported and cleared again."""
    row = DOMAIN.table([(start, end, "No domain: a fallback applies", "", "OK", True, 0.0, 0.0)]).assign(**_ORIGIN)
    ptdfs = {column: 0.0 for crossing in topology.open_crossings for column in topology.ptdf_terms(*crossing)}
    return row.assign(**ptdfs)
