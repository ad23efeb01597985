"""NTCs as JAO, ENTSO-E's site and Nord Pool give them. Each has flows or exchanges in the very same layout."""

import re

import numpy as np
import pandas as pd

from mbca.formats.layouts import CROSSING_HEADING, ENTSOE_CAPACITIES, KnownLayout
from mbca.formats.series import areas, subject
from mbca.formats.series.merging import merged
from mbca.formats.series.subject import Subject
from mbca.formats.series.timing import is_about_time, needed_timing, read_periods
from mbca.formats.series.units import UNPUBLISHED
from mbca.formats.tabular.headings import has_word, key, words
from mbca.formats.tabular.sheet import Sheet
from mbca.market.errors import quoted
from mbca.market.tables import NTC, joined

WANTED = "day-ahead capacities"
_CROSSING = re.compile(CROSSING_HEADING)
_CAPACITY_WORDS = re.compile(r"\b(capacity|ntc|atc|mw|transfer|net|forecast(ed)?|offered|day ?ahead|in)\b")
_ONLY_JAO_SET_OF_NTCS = "maxborderflow"


def check_holds_capacities(sheet: Sheet, wanted: str = WANTED) -> None:
    """Its name, its title or a heading must say so, or else the user."""
    sayings = [*subject.titles(sheet), subject.name(sheet)]
    for saying in sayings:
        harmless = [Subject.CAPACITIES, Subject.FORECASTS]
        if _ONLY_JAO_SET_OF_NTCS in key(saying.text):
            harmless.append(Subject.FLOWS)
        if has_word("[an]tcs?", saying.text):  # "afrr capacity" may be what was reserved
            harmless.append(Subject.RESERVES)
        if found := subject.subject_of(saying.text, other_than=harmless):
            raise saying.refusal(sheet.name, found, wanted)
    texts = [*(saying.text for saying in sayings), *sheet.header]
    if not any(map(_says_capacity, texts)) and not sheet.context.hints.holds:
        message = f"flows and exchanges come in this layout too, and nothing says that these are {wanted}"
        raise sheet.refusal(message, "If they are, put ntc in the file's name, or pass --holds ntc.")


def _says_capacity(text: str) -> bool:
    return subject.says_capacity(text) or _ONLY_JAO_SET_OF_NTCS in key(text)


def _has_only_capacity_words(text: str) -> bool:
    return not _CAPACITY_WORDS.sub("", words(text)).strip()


def read_capacities(sheet: Sheet, layout: KnownLayout) -> pd.DataFrame:
    check_holds_capacities(sheet)
    table = _read_rows(sheet, layout) if layout is ENTSOE_CAPACITIES else _read_columns(sheet, layout)
    return merged(table.dropna(subset="capacity_mw")[[*NTC.columns, "file", "row"]].astype(NTC.types), NTC)


def _read_rows(sheet: Sheet, layout: KnownLayout) -> pd.DataFrame:
    """A row for each direction and time."""
    found = [heading for heading in sheet.header if _says_capacity(heading) and _has_only_capacity_words(heading)]
    if len(found) != 1:
        message = f"one column must hold {WANTED}, as 'Capacity (MW)'; the header has {sheet.shown_header}"
        raise sheet.refusal(message, f"Download the {WANTED}.")
    from_zones, to_zones = (areas.zones_in(sheet, sheet.texts_at(end), WANTED) for end in ("Out Area", "In Area"))
    crossings = sheet.context.topology.crossings
    is_kept = np.array([crossing in crossings for crossing in zip(from_zones, to_zones, strict=True)], dtype=bool)
    if not is_kept.any():
        raise areas.nothing_for_market(sheet.name, WANTED, "none of its borders is in the market")
    kept = sheet.where(is_kept)
    figures = pd.DataFrame({"from_zone": from_zones[is_kept], "to_zone": to_zones[is_kept]})
    figures["capacity_mw"] = kept.numbers(found[0], np.nan, UNPUBLISHED)
    series = (from_zones + ">" + to_zones)[is_kept]
    is_blank = figures["capacity_mw"].isna().to_numpy()
    return read_periods(kept, needed_timing(sheet, WANTED), layout, is_blank, series).join(figures)


def _read_columns(sheet: Sheet, layout: KnownLayout) -> pd.DataFrame:
    """A column for each direction."""
    timing = needed_timing(sheet, WANTED)
    crossings = _crossings(sheet)
    capacities_mw = {position: sheet.numbers(position, np.nan, UNPUBLISHED) for position in crossings}
    is_blank = np.asarray(np.isnan(list(capacities_mw.values())).all(axis=0))
    rows = read_periods(sheet, timing, layout, is_blank, np.zeros(len(sheet)))
    return joined(
        rows.assign(from_zone=from_zone, to_zone=to_zone, capacity_mw=capacities_mw[position][rows.index])
        for position, (from_zone, to_zone) in crossings.items()
    )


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
        from_zone, to_zone = (areas.market_zone(end, sheet.context) or "" for end in ends)
        if _has_only_capacity_words(parts["rest"]) and (from_zone, to_zone) in sheet.context.topology.crossings:
            found[position] = from_zone, to_zone
        elif not any(areas.is_outside_market(end, sheet.context) for end in ends):
            passed_over.append(heading)
    if not found:
        reason = f"its columns are {', '.join(map(quoted, filter(_CROSSING.fullmatch, sheet.header[:14])))}"
        raise areas.nothing_for_market(sheet.name, WANTED, reason)
    sheet.mention_unread(passed_over)
    return found
