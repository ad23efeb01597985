"""Recognise what a file holds by its content, and read it as one of the input tables."""

import pandas as pd

from mbca.formats import prices
from mbca.formats.jao import replies as jao
from mbca.formats.own import tables as own_tables
from mbca.formats.prices import entsoe_xml, nordpool
from mbca.formats.read_context import ReadContext
from mbca.formats.source import Source
from mbca.formats.tabular.from_csv import delimited_sheet
from mbca.formats.tabular.from_xlsx import workbook_sheet
from mbca.formats.tabular.sheet import Sheet, key
from mbca.formats.xml import Node, is_xml, parse_xml
from mbca.market.checks import check_table
from mbca.market.errors import refuse
from mbca.market.result import RESULT_LAYOUTS
from mbca.market.tables import BIDS, BORDER_LIMITS, CASE_LAYOUTS, DEMAND, DOMAIN, LIMITS, NTC, PRICES, Layout

CAPACITY = "capacity"
_LAYOUTS = {layout.name: layout for layout in (*CASE_LAYOUTS, PRICES)}
_HEADINGS = {key(column) for layout in (*_LAYOUTS.values(), *RESULT_LAYOUTS) for column in layout.columns}
# The columns that tell one kind of table from the others.
_TELLING = {
    BIDS.name: ("bid_id",),
    DEMAND.name: ("demand_mw",),
    LIMITS.name: ("zones",),
    CAPACITY: ("capacity_mw", jao.TIME),
    BORDER_LIMITS.name: tuple(BORDER_LIMITS.contents),
}

Opened = Sheet | Node | pd.DataFrame
"""A table's cells, an XML document, or prices that are read already."""


def open_sheet(source: Source, context: ReadContext, kind: str | None = None) -> Sheet:
    def is_heading(name: str) -> bool:
        return (
            name in _HEADINGS
            or name.startswith(("ptdf", "border", "datetimeutc", "netposition", "voltagelevel", "observedmw"))
            or prices.is_price_heading(name, context)
        )

    def is_wanted(name: str) -> bool:
        if kind == PRICES.name:
            return name == key("price_eur_per_mwh") or prices.is_price_heading(name, context)
        return name in map(key, _TELLING[kind]) if kind in _TELLING else is_heading(name)

    if source.is_zip:
        return workbook_sheet(source, context, is_heading, is_wanted)
    if source.opens_with("{", "["):
        return jao.reply_sheet(source.name, source.json(), context)
    return delimited_sheet(source, context, is_heading)


def open_source(source: Source, context: ReadContext, kind: str | None = None) -> Opened:
    if is_xml(source):
        root = parse_xml(source)
        if root.name != jao.XML_ROOT:
            return root
        rows = [{cell.name: cell.element.text for cell in row.all("*")} for row in root.all("row")]
        return jao.reply_sheet(source.name, rows, context)
    if not source.opens_with("{", "["):
        return open_sheet(source, context, kind)
    reply = source.json()
    if nordpool.recognises_json(reply):
        return nordpool.read_json(source.name, reply, context)
    return jao.reply_sheet(source.name, reply, context)


def _evident_kind(sheet: Sheet) -> str | None:
    if prices.holds_prices(sheet):
        return PRICES.name
    kind = next((kind for kind, columns in _TELLING.items() if any(map(sheet.has, columns))), None)
    # Regional limits have a max_mw too.
    if kind == BORDER_LIMITS.name and not sheet.has("from_zone"):
        return None
    return kind


def kind_of(name: str, opened: Opened) -> str:
    """What `mbca import` would have to be told."""
    if kind := _evident_kind(opened) if isinstance(opened, Sheet) else PRICES.name:
        return kind
    raise refuse(
        "this is not a file of prices, bids, demand, capacity, limits or border limits", "See docs/formats.md.", name
    )


def _refuse_another_kind(kind: str, sheet: Sheet) -> None:
    """A table of bids has every column that one of prices needs."""
    wanted, evident = CAPACITY if kind in (NTC.name, DOMAIN.name) else kind, _evident_kind(sheet)
    if (
        wanted in (PRICES.name, *_TELLING)
        and evident not in (None, wanted)
        and not any(map(sheet.has, _TELLING.get(wanted, ())))
    ):
        remedy = f"Check that it is the right file, or use `mbca import {evident}`.".replace("_", "-")
        message = f"this looks like a table of {evident}, not of {wanted}".replace("_", " ")
        raise refuse(message, remedy, sheet.name)


def _read(kind: str, opened: Opened, context: ReadContext) -> tuple[Layout, pd.DataFrame]:
    if not isinstance(opened, Sheet):
        if kind != PRICES.name:
            file = opened.file if isinstance(opened, Node) else opened["file"].iloc[0]
            raise refuse(f"this is not a file of {kind}", "If it holds prices, use `mbca import prices`.", file)
        return PRICES, entsoe_xml.read(opened, context) if isinstance(opened, Node) else opened
    _refuse_another_kind(kind, opened)
    if kind in (CAPACITY, NTC.name) and jao.hub_columns(opened, "border"):
        return NTC, jao.read_border_flows(opened)
    if kind == CAPACITY:
        kind = DOMAIN.name if opened.has(jao.TIME) or jao.hub_columns(opened, "ptdf") else NTC.name
    readers = {**own_tables.READERS, DOMAIN.name: jao.read_domain, PRICES.name: prices.read_prices}
    return _LAYOUTS[kind], readers[kind](opened)


def read_table(
    kind: str, given: Source | Opened, context: ReadContext, *, daily: bool = False
) -> tuple[Layout, pd.DataFrame]:
    """A table that has passed the market's checks. `kind` is a layout's name, or `capacity` for a domain or NTCs."""
    layout, table = _read(kind, open_source(given, context, kind) if isinstance(given, Source) else given, context)
    check_table(layout, table, context.topology, daily=daily)
    return layout, table
