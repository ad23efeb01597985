"""Day-ahead prices from a table that has times, zones and prices."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.formats.layouts import ENTSOE_PY_PRICES, OTHER_PRICES, OWN_PRICES, OWN_WIDE_PRICES, KnownLayout
from mbca.formats.series import areas, own_prices, subject
from mbca.formats.series import price_evidence as evidence
from mbca.formats.series.merging import PRICE, finished_prices
from mbca.formats.series.price_columns import PriceColumns, area_heading, find_price_columns, is_labelled_price
from mbca.formats.series.timing import find_timing, needed_timing, read_periods
from mbca.formats.series.units import UNPUBLISHED, euro_prices
from mbca.formats.tabular.sheet import Sheet
from mbca.formats.tabular.time_columns import read_days
from mbca.market.days import HOUR, day_numbers
from mbca.market.errors import quoted
from mbca.market.input_limits import check_figures
from mbca.market.tables import PRICES, joined


def speaks_of_prices(sheet: Sheet) -> bool:
    """Whether it may be meant as prices though nobody has said so, as in the inbox. Reading it decides."""
    return find_timing(sheet) is not None and any(map(is_labelled_price, [*sheet.header, sheet.preamble]))


def read_prices(sheet: Sheet, layout: KnownLayout) -> pd.DataFrame:
    columns = find_price_columns(sheet)
    check_figures(sheet.name, len(sheet) * len(columns.positions))
    if layout is OWN_WIDE_PRICES and columns.single is not None:
        layout = OTHER_PRICES
    is_own = layout in OWN_PRICES
    is_day_ahead = evidence.says_day_ahead(sheet, columns)
    for title in subject.titles(sheet):
        evidence.refuse_other_subject(sheet, layout, title, is_day_ahead=is_day_ahead)
    if not columns.positions:
        raise evidence.no_prices(sheet, columns)
    timing = needed_timing(sheet, "prices")
    if not is_day_ahead:
        evidence.refuse_what_may_qualify(sheet, layout, columns)
    if layout is OWN_WIDE_PRICES:
        own_prices.check_headings(sheet, columns)
    sheet.mention_unread([sheet.header[position] for position in columns.passed_over])
    sheet.context.reading.layouts.add(_layout_in_words(sheet, layout, timing.positions, columns))

    zones = _zones_of_rows(sheet, columns, is_own=is_own)
    is_wanted = evidence.are_day_ahead(sheet, (zones != "") | (columns.single is None))
    kept = sheet.where(is_wanted)
    zones = zones[is_wanted]
    prices = euro_prices(kept, columns.positions, layout, () if is_own else UNPUBLISHED)
    evidence.refuse_other_subject(sheet, layout, subject.name(sheet), is_day_ahead=is_day_ahead)

    is_blank = np.asarray(np.isnan(list(prices.values())).all(axis=0))
    if is_own:
        rows = own_prices.read_rows(kept, timing, layout, prices, is_blank, zones)
    else:
        rows = read_periods(kept, timing, layout, is_blank, zones)
        _check_periods(kept, rows, timing.start)
    parts = [
        rows.assign(zone=columns.zones.get(at, zones[rows.index]), **{PRICE: prices[at][rows.index]}) for at in prices
    ]
    table = joined([PRICES.table(origin=True), *parts])
    hints = sheet.context.hints
    is_worded = any(map(is_labelled_price, [*sheet.header, sheet.preamble]))
    if layout in ENTSOE_PY_PRICES and not (is_worded or hints.holds or hints.unit):
        evidence.check_wordless(sheet, table[PRICE].dropna())
    return finished_prices(table, sheet.context, sheet.name, is_own=is_own)


def _layout_in_words(sheet: Sheet, layout: KnownLayout, time_positions: list[int], columns: PriceColumns) -> str:
    text = f"{layout.name}, with times in {' and '.join(quoted(sheet.header[at]) for at in time_positions)}, and "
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
        return sheet.zones("zone") if is_own else areas.zones_in(sheet, sheet.texts_at(columns.zone_column), "prices")
    if heading := area_heading(sheet):
        return areas.zones_in(sheet, np.full(len(sheet), heading, dtype=object), "prices")
    return np.full(len(sheet), areas.zone_of_single_series(sheet.name, sheet.context), dtype=object)


def _check_periods(sheet: Sheet, rows: pd.DataFrame, start: int) -> None:
    """Of a download. Nord Pool states the day too, which shows it if the times are shifted."""
    sheet = sheet.where(np.isin(np.arange(len(sheet)), rows.index))
    remedy = "Download the prices by hour or quarter-hour."
    sheet.flag(rows["end"] - rows["start"] > HOUR, start, "is over an hour, so this is a mean", remedy)
    column = "deliveryDateCET"
    if sheet.has(column):
        stated = read_days(sheet, column)
        sheet.problems.raise_if_any()
        days = day_numbers(stated)
        is_outside = (day_numbers(rows["start"]) != days) | (day_numbers(rows["end"] - 1) != days)
        sheet.flag(is_outside, column, "does not hold this period, so the times are shifted", "Download it again.")
    sheet.problems.raise_if_any()
