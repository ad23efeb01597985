"""Recognise what a file holds by its content, and read it as one of the input tables."""

import pandas as pd

from mbca.formats import jao, own_tables, price_tables
from mbca.formats.delimited import delimited_sheet
from mbca.formats.reading import Reading
from mbca.formats.sheet import Sheet, key
from mbca.formats.source import Source
from mbca.market.checks import check_table
from mbca.market.result import RESULT_LAYOUTS
from mbca.market.tables import CASE_LAYOUTS, DOMAIN, NTC, PRICES, Layout

CAPACITY = "capacity"
_LAYOUTS = {layout.name: layout for layout in (*CASE_LAYOUTS, PRICES)}
_HEADINGS = {
    key(column)
    for columns in (
        *(layout.columns for layout in (*_LAYOUTS.values(), *RESULT_LAYOUTS)),
        price_tables.WIDE_TIMES,
        [jao.TIME],
    )
    for column in columns
}


def open_sheet(source: Source, reading: Reading) -> Sheet:
    def is_heading(name: str) -> bool:
        return name in _HEADINGS or name.startswith(("ptdf", "border"))

    if source.opens_with("{", "["):
        return jao.reply_sheet(source.name, source.json(), reading)
    return delimited_sheet(source, reading, is_heading)


def read_sheet(kind: str, sheet: Sheet) -> tuple[Layout, pd.DataFrame]:
    """`kind` is a layout's name, or `capacity` for a domain or NTCs."""
    if kind in (CAPACITY, NTC.name) and jao.hub_columns(sheet, "border"):
        return NTC, jao.read_border_flows(sheet)
    if kind == CAPACITY:
        kind = DOMAIN.name if sheet.has(jao.TIME) or jao.hub_columns(sheet, "ptdf") else NTC.name
    readers = {**own_tables.READERS, DOMAIN.name: jao.read_domain, PRICES.name: price_tables.read_prices}
    return _LAYOUTS[kind], readers[kind](sheet)


def read_table(
    kind: str, given: Source | Sheet, reading: Reading, *, daily: bool = False
) -> tuple[Layout, pd.DataFrame]:
    """A table that has passed the market's checks."""
    layout, table = read_sheet(kind, given if isinstance(given, Sheet) else open_sheet(given, reading))
    check_table(layout, table, reading.topology, daily=daily)
    return layout, table
