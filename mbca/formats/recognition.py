"""Recognise what a file holds by its content, and read it as one of the input tables."""

from typing import NamedTuple

import pandas as pd

from mbca.formats import prices
from mbca.formats.jao import replies as jao
from mbca.formats.own import tables as own_tables
from mbca.formats.own.demand_profile import read_demand_profile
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
from mbca.market.tables import (
    BIDS,
    BORDER_LIMITS,
    CASE_LAYOUTS,
    DEMAND,
    DEMAND_PROFILE,
    DOMAIN,
    LIMITS,
    NTC,
    PRICES,
    PROVIDERS,
    Layout,
)

CAPACITY = "capacity"
_LAYOUTS = {layout.name: layout for layout in (*CASE_LAYOUTS, PRICES, DEMAND_PROFILE, PROVIDERS)}
_HEADINGS = {key(column) for layout in (*_LAYOUTS.values(), *RESULT_LAYOUTS) for column in layout.columns}
_HEADING_PREFIXES = ("ptdf", "border", "datetimeutc", "netposition", "voltagelevel", "observedmw")
# The columns that tell one kind of table from the others.
_TELLING = {
    BIDS.name: ("bid_id",),
    DEMAND_PROFILE.name: ("first_day",),
    DEMAND.name: ("demand_mw",),
    PROVIDERS.name: ("qualified_mw",),
    LIMITS.name: ("zones",),
    CAPACITY: ("capacity_mw", jao.TIME),
    BORDER_LIMITS.name: tuple(BORDER_LIMITS.contents),
}

Opened = Sheet | Node | pd.DataFrame
"""A table's cells, an XML document, or prices that are read already."""


class InputTable(NamedTuple):
    layout: Layout
    table: pd.DataFrame


def read_table(kind: str, given: Source | Opened, context: ReadContext, *, daily: bool = False) -> InputTable:
    """A table that has passed the market's checks. `kind` is a layout's name, or `capacity` for a domain or NTCs."""
    opened = open_source(given, context, kind) if isinstance(given, Source) else given
    if isinstance(opened, Sheet):
        layout, table = _read_sheet(kind, opened)
    else:
        layout, table = _read_price_document(kind, opened, context)
    check_table(layout, table, context.topology, daily=daily)
    return InputTable(layout, table)


def open_source(source: Source, context: ReadContext, kind: str | None = None) -> Opened:
    """Parse a file of any format. `kind` helps to choose among a workbook's worksheets."""
    if is_xml(source):
        root = parse_xml(source)
        return jao.xml_sheet(root, context) if root.name == jao.XML_ROOT else root
    if source.is_json:
        reply = source.json()
        if nordpool.recognises_json(reply):
            return nordpool.read_json(source.name, reply, context)
        return jao.reply_sheet(source.name, reply, context)
    return open_sheet(source, context, kind)


def open_sheet(source: Source, context: ReadContext, kind: str | None = None) -> Sheet:
    """Parse a file that must hold a table: a workbook, rows in JSON, or CSV."""

    def is_heading(name: str) -> bool:
        return name in _HEADINGS or name.startswith(_HEADING_PREFIXES) or prices.is_price_heading(name, context)

    def is_wanted(name: str) -> bool:
        if kind == PRICES.name:
            return name == key("price_eur_per_mwh") or prices.is_price_heading(name, context)
        if kind in _TELLING:
            return name in map(key, _TELLING[kind])
        return is_heading(name)

    if source.is_zip:
        return workbook_sheet(source, context, is_heading, is_wanted)
    if source.is_json:
        return jao.reply_sheet(source.name, source.json(), context)
    return delimited_sheet(source, context, is_heading)


def kind_of(name: str, opened: Opened) -> str:
    """The kind of table that a file holds, in the word that `mbca import` would have to be told."""
    if not isinstance(opened, Sheet):
        return PRICES.name
    kind = _evident_kind(opened)
    if kind is None:
        message = "this is not a file of a kind that mbca imports"
        raise refuse(message, "See docs/formats.md.", name)
    return kind


def _has_telling_column(sheet: Sheet, kind: str) -> bool:
    return any(sheet.has(column) for column in _TELLING.get(kind, ()))


def _evident_kind(sheet: Sheet) -> str | None:
    # An old Elspot file has a column of hours too.
    if prices.holds_prices(sheet) and not _has_telling_column(sheet, DEMAND_PROFILE.name):
        return PRICES.name
    kind = next((kind for kind in _TELLING if _has_telling_column(sheet, kind)), None)
    # Regional limits have a max_mw too.
    if kind == BORDER_LIMITS.name and not sheet.has("from_zone"):
        return None
    return kind


def _refuse_another_kind(kind: str, sheet: Sheet) -> None:
    """Refuse a table that is plainly of another kind.

    Its reader might not notice: a table of bids has every column that one of prices needs.
    """
    wanted = CAPACITY if kind in (NTC.name, DOMAIN.name) else kind
    can_be_told = wanted == PRICES.name or wanted in _TELLING
    is_profile_for_demand = wanted == DEMAND.name and _has_telling_column(sheet, DEMAND_PROFILE.name)
    if not can_be_told or (_has_telling_column(sheet, wanted) and not is_profile_for_demand):
        return
    evident = _evident_kind(sheet)
    if evident not in (None, wanted):
        message = f"this looks like a table of {evident}, not of {wanted}".replace("_", " ")
        remedy = f"Check that it is the right file, or use `mbca import {evident}`.".replace("_", "-")
        raise refuse(message, remedy, sheet.name)


def _read_sheet(kind: str, sheet: Sheet) -> InputTable:
    _refuse_another_kind(kind, sheet)
    if kind in (CAPACITY, NTC.name) and jao.hub_columns(sheet, "border"):
        return InputTable(NTC, jao.read_border_flows(sheet))
    if kind == CAPACITY:
        is_domain = sheet.has(jao.TIME) or jao.hub_columns(sheet, "ptdf")
        kind = DOMAIN.name if is_domain else NTC.name
    readers = {
        **own_tables.READERS,
        DOMAIN.name: jao.read_domain,
        PRICES.name: prices.read_prices,
        DEMAND_PROFILE.name: read_demand_profile,
        PROVIDERS.name: own_tables.read_providers,
    }
    return InputTable(_LAYOUTS[kind], readers[kind](sheet))


def _read_price_document(kind: str, opened: Node | pd.DataFrame, context: ReadContext) -> InputTable:
    """ENTSO-E's XML or Nord Pool's JSON, which can hold nothing but prices."""
    if kind != PRICES.name:
        file = opened.file if isinstance(opened, Node) else opened["file"].iloc[0]
        raise refuse(f"this is not a file of {kind}", "If it holds prices, use `mbca import prices`.", file)
    if isinstance(opened, Node):
        return InputTable(PRICES, entsoe_xml.read(opened, context))
    return InputTable(PRICES, opened)
