"""Day-ahead prices from any table that has times, zones and prices."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.formats.series import areas, subject
from mbca.formats.series.merging import PRICE, finished_prices
from mbca.formats.series.own_prices import check_own_layout, flag_misspelt_zones, is_own_layout
from mbca.formats.series.price_columns import (
    AUCTION_KEYS,
    QUALIFIER_KEYS,
    PriceColumns,
    area_heading,
    find_price_columns,
    is_labelled_price,
)
from mbca.formats.series.timing import Periods, Timing, find_timing, read_periods
from mbca.formats.series.units import UNPUBLISHED, euro_prices
from mbca.formats.tabular.sheet import Sheet, key
from mbca.market.days import Flags, day_numbers
from mbca.market.errors import InputError, quoted, refuse
from mbca.market.tables import PRICES, joined

WANTED = "day-ahead prices"
_USUAL_MW = 200
_FIRST_SEQUENCE = ("", "1", "10", "sequence1", "withoutsequence", "sequencesequence1")  # as keys; 10 is 1.0


def says_that_it_holds_prices(sheet: Sheet) -> bool:
    """Whether it may be taken for prices though nobody has said so, as in the inbox."""
    timing = find_timing(sheet)
    if timing is None:
        return False
    return is_own_layout(sheet) or any(map(is_labelled_price, [*sheet.header, sheet.preamble])) or sheet.has("hours")


def read_prices(sheet: Sheet) -> pd.DataFrame:
    _check_subject(sheet)
    timing = find_timing(sheet)
    columns = find_price_columns(sheet, timing.positions if timing else ())
    if timing is None or not columns.positions:
        raise _not_recognised(sheet, timing, columns)
    is_own = is_own_layout(sheet) and (columns.single is None or sheet.has("zone"))
    passed_over = [sheet.header[position] for position in sorted(columns.passed_over)]
    if is_own and columns.zones:
        flag_misspelt_zones(sheet, passed_over)
    sheet.mention_unread(passed_over)
    sheet.context.reading.layouts.add(_layout_in_words(sheet, timing, columns))

    zones = _zones_of_rows(sheet, columns, is_own=is_own)
    is_wanted = _are_day_ahead(sheet, (zones != "") | (columns.single is None))
    headings = sheet.unique_headings([*timing.positions, *columns.positions, *_qualifiers(sheet)])
    kept = sheet.with_only(headings).where(is_wanted)
    blanks = () if is_own else UNPUBLISHED
    is_known = (is_own and columns.single is None) or _is_from_entsoe_py(sheet, columns)
    prices = {
        position: euro_prices(kept, headings[position], blanks, is_known_layout=is_known)
        for position in columns.positions
    }
    blank = np.asarray(np.isnan(list(prices.values())).all(axis=0))
    time_columns = [headings[position] for position in timing.positions]
    periods = read_periods(kept, timing.shape, time_columns, blank, zones[is_wanted])
    if is_own:
        check_own_layout(kept, time_columns[0], periods, columns, headings, prices)
    _check_delivery_day(kept, periods)

    rows = kept.table({"start": periods.starts, "end": periods.ends}, PRICES.types, mention_rest=False)
    parts = [rows.assign(zone=columns.zones.get(at, zones[is_wanted]), **{PRICE: prices[at]}) for at in prices]
    table = joined([PRICES.table(origin=True), *parts])
    if not is_own and not any(map(is_labelled_price, [*headings.values(), sheet.preamble])):
        _check_unlabelled(sheet, table[PRICE].dropna())
    return finished_prices(table, sheet.context, sheet.name, is_own=is_own)


def _is_from_entsoe_py(sheet: Sheet, columns: PriceColumns) -> bool:
    """Its frames have zones spelled as NO_1, and its series are saved under the heading 0. Both are in EUR/MWh."""
    headings = [sheet.header[position] for position in columns.positions]
    return headings == ["0"] or any(re.fullmatch(r"[A-Z]{2}_\d", heading) for heading in headings)


def _qualifiers(sheet: Sheet) -> list[int]:
    return [position for position, heading in enumerate(sheet.header) if key(heading) in QUALIFIER_KEYS]


def _check_subject(sheet: Sheet) -> None:
    """Headings that say day-ahead count before the name. In mbca's own layout, a loose word only gets a warning."""
    is_headed_day_ahead = any(
        subject.says_day_ahead(text) and subject.says_price(text) for text in [*sheet.header, sheet.preamble]
    )
    has_auction_column = any(map(sheet.has, AUCTION_KEYS))
    for saying in subject.sayings(sheet.name, sheet.preamble):
        if (is_headed_day_ahead or has_auction_column) and saying.subject is not subject.Subject.RETAIL:
            continue
        if saying.is_plain or not is_own_layout(sheet):
            raise subject.not_what_it_says(sheet.name, saying, WANTED)
        sheet.context.note(sheet.name, f"read as {WANTED}, though {saying}.")
    for column, figures in {"direction": "up and down capacity", "from_zone": "figures between two zones"}.items():
        if sheet.has(column):
            message = f"this seems to be a table of {figures}, not of {WANTED}"
            raise refuse(message, "Check that it is the right file.", sheet.name, sheet.header_row, column)


def _not_recognised(sheet: Sheet, timing: Timing | None, columns: PriceColumns) -> InputError:
    if timing and columns.other_areas:
        return areas.only_other_areas(sheet.name, "prices", list(dict.fromkeys(columns.other_areas)))
    others = {found: sheet.header[position] for position, found in columns.passed_over.items() if found}
    if others and not columns.positions:
        # A price of another market tells more than the volumes beside it.
        found = min(others, key=list(subject.Subject).index)
        message = f"this seems to be a table of {found}, as in its column {quoted(others[found])}, and has no {WANTED}"
        return refuse(message, f"Download the {WANTED}.", sheet.name, sheet.header_row)
    lacking = []
    if timing is None:
        lacking.append("a column of times, such as start_utc")
    if not columns.positions:
        lacking.append(
            f"a column of prices, headed by a zone ({', '.join(sheet.context.topology.zones)}) or as {PRICE}"
        )
    message = f"a table of prices needs {' and '.join(lacking)}; the header has {sheet.shown_header}"
    return refuse(
        message, "See docs/formats.md.", sheet.name, sheet.header_row, "start_utc" if timing is None else PRICE
    )


def _layout_in_words(sheet: Sheet, timing: Timing, columns: PriceColumns) -> str:
    times = " and ".join(quoted(sheet.header[position]) for position in timing.positions)
    text = f"a table with {timing.shape.value} in {times}, and "
    if columns.single is None:
        return text + "a column of prices for each zone"
    text += f"prices in {quoted(sheet.header[columns.single])}"
    if columns.zone_column is None:
        return text
    return f"{text} for the zone in {quoted(sheet.header[columns.zone_column])}"


def _zones_of_rows(sheet: Sheet, columns: PriceColumns, *, is_own: bool) -> NDArray[Any]:
    """Empty for a row of another area, and for every row where the zones are in the headings."""
    if columns.single is None:
        return np.full(len(sheet), "", dtype=object)
    if columns.zone_column is not None:
        if is_own:
            return sheet.zones("zone")
        named = sheet.texts_at(columns.zone_column)
    elif heading := area_heading(sheet):
        named = np.full(len(sheet), heading, dtype=object)
    else:
        return np.full(len(sheet), areas.zone_of_single_series(sheet.name, sheet.context), dtype=object)
    zones = {area: areas.market_zone(area, sheet.context) or "" for area in sorted(set(named))}
    if zones and not any(zones.values()):
        raise areas.only_other_areas(sheet.name, "prices", list(zones))
    strangers = [area for area, zone in zones.items() if not zone and not areas.is_outside_market(area, sheet.context)]
    if strangers:
        more = f" and {len(strangers) - 8} more" if len(strangers) > 8 else ""
        sheet.context.note(sheet.name, f"ignored the rows of {', '.join(map(quoted, strangers[:8]))}{more}.")
    return np.array([zones[area] for area in named], dtype=object)


def _are_day_ahead(sheet: Sheet, is_of_market: Flags) -> Flags:
    """The market's rows, without those that say that they are of another auction."""
    is_wanted = is_of_market
    for position, heading in enumerate(sheet.header):
        if key(heading) not in (*AUCTION_KEYS, "sequence"):
            continue
        cells = sheet.texts_at(position)
        others = sorted(text for text in set(cells[is_wanted]) if not _names_day_ahead(heading, text))
        if others:
            reason = f"rows whose {heading} is {', '.join(map(quoted, others[:5]))}, which is not the day-ahead auction"
            is_wanted = is_wanted & ~np.isin(cells, others)
            if not is_wanted.any():
                raise areas.nothing_for_market(sheet.name, WANTED, f"it has only {reason}", f"Download the {WANTED}.")
            sheet.context.note(sheet.name, f"passed over the {reason}.")
    return is_wanted


def _names_day_ahead(heading: str, text: str) -> bool:
    if key(heading) == "sequence":
        return key(text) in _FIRST_SEQUENCE
    if subject.other_subject(text):
        return False
    # A column `market` may only name the exchange or the zone.
    return key(heading) == "market" or not text or text == "A01" or subject.says_day_ahead(text)


def _check_delivery_day(sheet: Sheet, periods: Periods) -> None:
    """Nord Pool states the day too, which shows it if the times are shifted."""
    column = "deliveryDateCET"
    if sheet.has(column):
        stated = sheet.days(column)
        sheet.problems.raise_if_any()
        is_outside = (day_numbers(periods.starts) != day_numbers(stated)) | (
            day_numbers(periods.ends - 1) != day_numbers(stated)
        )
        sheet.flag(is_outside, column, "does not hold this period, so the times are shifted", "Download it again.")


def _check_unlabelled(sheet: Sheet, figures: "pd.Series[float]") -> None:
    if len(figures) > 1 and (figures % 1 == 0).all() and figures.abs().median() > _USUAL_MW:
        message = "these seem to be MW: nothing calls them prices, and all are large whole numbers"
        raise refuse(message, "If they are day-ahead prices, say so in a title line.", sheet.name)
    sheet.context.note(sheet.name, f"nothing says what its figures are; they are read as {WANTED}.")
