"""NTCs from a table with a column for each direction of a border, such as Nord Pool's."""

import re

import numpy as np
import pandas as pd

from mbca.formats.series import areas, subject
from mbca.formats.series.merging import merged
from mbca.formats.series.timing import find_timing, is_about_time, read_periods
from mbca.formats.series.units import UNPUBLISHED
from mbca.formats.tabular.sheet import Sheet
from mbca.market.errors import quoted, refuse
from mbca.market.tables import NTC, joined

WANTED = "day-ahead capacities"
_CROSSING = re.compile(r"(?P<from>[\w.-]+?)\s*(-?>|→)\s*(?P<to>[\w.-]+)(?P<rest>.*)")
_NO_OTHER_FIGURES = (None, subject.Subject.CAPACITIES, subject.Subject.POWER)


def has_crossing_columns(sheet: Sheet) -> bool:
    return any(map(_CROSSING.fullmatch, sheet.header))


def read_capacities(sheet: Sheet) -> pd.DataFrame:
    _check_subject(sheet)
    timing = find_timing(sheet)
    if timing is None:
        message = (
            f"this seems to be a table of capacities, but has no column of times; the header has {sheet.shown_header}"
        )
        raise refuse(message, "See docs/formats.md.", sheet.name, sheet.header_row)
    crossings = _crossings(sheet)
    sheet.context.reading.layouts.add(f"a table with {timing.shape.value}, and a column for each direction")
    headings = sheet.unique_headings([*timing.positions, *crossings])
    kept = sheet.with_only(headings)
    capacities_mw = {position: kept.numbers(headings[position], np.nan, UNPUBLISHED) for position in crossings}
    blank = np.asarray(np.isnan(list(capacities_mw.values())).all(axis=0))
    time_columns = [headings[position] for position in timing.positions]
    periods = read_periods(kept, timing.shape, time_columns, blank, np.zeros(len(kept)))
    rows = kept.table({"start": periods.starts, "end": periods.ends}, NTC.types, mention_rest=False)
    table = joined(
        rows.assign(from_zone=from_zone, to_zone=to_zone, capacity_mw=capacities_mw[position])
        for position, (from_zone, to_zone) in crossings.items()
    )
    return merged(table.dropna(subset="capacity_mw")[[*NTC.columns, "file", "row"]].astype(NTC.types), NTC)


def _check_subject(sheet: Sheet) -> None:
    """Flows come in the very same layout."""
    for saying in subject.sayings(sheet.name, sheet.preamble):
        is_exchange = saying.subject is subject.Subject.FLOWS and not subject.says_capacity(sheet)
        if saying.subject not in _NO_OTHER_FIGURES and (saying.is_plain or is_exchange):
            raise subject.not_what_it_says(sheet.name, saying, WANTED)
    if not subject.says_capacity(sheet):
        sheet.context.note(sheet.name, f"neither its title nor its name says what it holds; it is read as {WANTED}.")


def _crossings(sheet: Sheet) -> dict[int, tuple[str, str]]:
    """The market's, by their columns' positions. Those to another area are passed over in silence."""
    found = {}
    passed_over = []
    for position, heading in enumerate(sheet.header):
        parts = _CROSSING.fullmatch(heading)
        if parts is None:
            if not is_about_time(heading):
                passed_over.append(heading)
            continue
        ends = parts["from"], parts["to"]
        crossing = tuple(areas.market_zone(end, sheet.context) or "" for end in ends)
        is_capacity = subject.other_subject(parts["rest"]) in _NO_OTHER_FIGURES and not subject.says_price(
            parts["rest"]
        )
        if is_capacity and crossing in sheet.context.topology.crossings:
            found[position] = crossing[0], crossing[1]
        elif not any(areas.is_outside_market(end, sheet.context) for end in ends):
            passed_over.append(heading)
    if not found:
        reason = f"its columns are {', '.join(map(quoted, filter(_CROSSING.fullmatch, sheet.header[:14])))}"
        raise areas.nothing_for_market(sheet.name, WANTED, reason)
    sheet.mention_unread(passed_over)
    return found
