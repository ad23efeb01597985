"""What stands in for capacity that is missing."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from mbca.market.days import QUARTER, day_start, local_clock, same_clock_time
from mbca.market.intervals import clip, uncovered
from mbca.market.operation import FallbackKind, Fallbacks
from mbca.market.tables import DOMAIN, NTC, joined, joined_domains
from mbca.market.topology import Direction, Topology, arrow

LoadDomain = Callable[[int, int], pd.DataFrame]
"""The stored domain of a period."""
_ORIGIN: dict[str, Any] = {"file": "fallback", "row": 0}


@dataclass(frozen=True)
class Fallback:
    kind: FallbackKind
    detail: str

    def __str__(self) -> str:
        return f"Fallback: {self.detail}"


@dataclass(frozen=True, eq=False)
class Filled:
    domain: pd.DataFrame
    ntc: pd.DataFrame
    fallbacks: list[Fallback]


def _when(start: int, end: int) -> str:
    return f"{local_clock(start)} to {local_clock(end).replace('00:00', '24:00')} market time"


def fill_capacity(
    day: date, period: tuple[int, int], ntc: pd.DataFrame, load: LoadDomain, topology: Topology, rules: Fallbacks
) -> Filled:
    """Holes that no allowed fallback fills are left, for the case's checks to refuse."""
    domain, ntc = load(*period), clip(ntc, *period)
    parts, used = [domain], []
    for start, end in uncovered(domain, *period):
        spanning = _spanning(start, end, load, rules)
        if spanning is not None:
            parts.append(spanning)
            used.append(
                Fallback(
                    "spanning",
                    f"the domain is missing from {_when(start, end)}; the CNECs of both neighbouring MTUs apply.",
                )
            )
        elif "earlier-day" in rules.allowed:
            for source, rows in _earlier_days(day, start, end, load, rules):
                parts.append(rows)
                stretch = _when(rows["start"].min(), rows["end"].max())
                used.append(Fallback("earlier-day", f"the domain is missing from {stretch}; that of {source} applies."))
    domain, closing = joined_domains(parts), []
    for start, end in uncovered(domain, *period):
        given, directions = clip(ntc, start, end), topology.open_directions
        holes = {
            pair: uncovered(given[(given["from_zone"] == pair[0]) & (given["to_zone"] == pair[1])], start, end)
            for pair in directions
        }
        # In a market run on NTCs, a direction without any is closed by the rules, not by a fallback.
        lacking = {
            pair: gaps for pair, gaps in holes.items() if gaps and (len(domain) or given.empty or gaps != [period])
        }
        if (lacking and "closed-borders" not in rules.allowed) or (
            len(domain) and len(given) and "ntc" not in rules.allowed
        ):
            continue
        if len(domain) and len(given):
            used.append(Fallback("ntc", f"the domain is missing from {_when(start, end)}; NTCs apply."))
        if lacking:
            closing += [(*pair, *gap, 0.0) for pair, gaps in lacking.items() for gap in gaps]
            which = (
                "all borders are" if given.empty else f"{', '.join(map(arrow, lacking))}, where there is no NTC, are"
            )
            used.append(Fallback("closed-borders", f"capacity is missing within {_when(start, end)}; {which} closed."))
        if len(domain):
            parts.append(_no_limit(start, end, directions, topology))
    return Filled(joined_domains(parts), joined([ntc, NTC.table(closing).assign(**_ORIGIN)]), used)


def _each_quarter(rows: pd.DataFrame, starts: range) -> pd.DataFrame:
    return joined_domains(rows.assign(start=start, end=start + starts.step) for start in starts)


def _spanning(start: int, end: int, load: LoadDomain, rules: Fallbacks) -> pd.DataFrame | None:
    """The intersection of the domains before and after: every CNEC of both."""
    if "spanning" not in rules.allowed or end - start > rules.spanning_minutes * 60:
        return None
    sides = [load(start - QUARTER, start), load(end, end + QUARTER)]
    if any(side.empty for side in sides):
        return None
    named = (side.assign(cnecName=side["cnecName"] + f" [{local_clock(side['start'].iloc[0])}]") for side in sides)
    return _each_quarter(joined_domains(named), range(start, end, QUARTER))


def _earlier_days(
    day: date, start: int, end: int, load: LoadDomain, rules: Fallbacks
) -> list[tuple[date, pd.DataFrame]]:
    """For each quarter-hour, the same wall-clock time of the latest day that has it."""
    found: dict[int, tuple[date, pd.DataFrame]] = {}
    for source in (day - timedelta(days=age) for age in range(1, rules.domain_age_days + 1)):
        then = day_start(source) + same_clock_time(day, source) * QUARTER
        wanted = {
            now: then[(now - day_start(day)) // QUARTER] for now in range(start, end, QUARTER) if now not in found
        }
        if not wanted:
            break
        stored = load(min(wanted.values()), max(wanted.values()) + QUARTER)
        for now, instant in wanted.items():
            if len(rows := stored[(stored["start"] <= instant) & (instant < stored["end"])]):
                found[now] = source, rows.assign(start=now, end=now + QUARTER)
    runs = groupby((found[now] for now in sorted(found)), key=lambda pair: pair[0])
    return [(source, joined_domains(rows for _, rows in run)) for source, run in runs]


def _no_limit(start: int, end: int, directions: list[Direction], topology: Topology) -> pd.DataFrame:
    """A row that nothing loads. It keeps the case whole, so that it can be exported and cleared again."""
    row = DOMAIN.table([(start, end, "No domain: a fallback applies", "", "OK", True, 0.0, 0.0)]).assign(**_ORIGIN)
    return row.assign(**{column: np.zeros(1) for pair in directions for column in topology.ptdf_terms(*pair)})
