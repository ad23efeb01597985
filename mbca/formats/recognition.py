"""Recognise what a file holds by its content, and read it as one of the input tables."""

from typing import NamedTuple

import pandas as pd

from mbca.formats.jao import replies as jao
from mbca.formats.own import tables as own_tables
from mbca.formats.own.demand_profile import read_demand_profile
from mbca.formats.own.drivers import driver_columns, read_drivers
from mbca.formats.read_context import ReadContext
from mbca.formats.series import capacities, entsoe_xml, prices, subject
from mbca.formats.series.areas import NotForThisMarketError
from mbca.formats.series.merging import merged
from mbca.formats.series.nordpool_json import nordpool_sheet
from mbca.formats.series.price_columns import ZONE_KEYS
from mbca.formats.series.timing import TIME_HEADING
from mbca.formats.source import Source, members
from mbca.formats.tabular.from_csv import delimited_sheet
from mbca.formats.tabular.from_html import html_sheet
from mbca.formats.tabular.from_xlsx import workbook_sheet
from mbca.formats.tabular.sheet import Sheet, key
from mbca.formats.xml import Node, is_xml, parse_xml, root_name
from mbca.market.auction_key import Reserve
from mbca.market.checks import check_table
from mbca.market.drivers import KINDS
from mbca.market.errors import InputError, refuse
from mbca.market.input_limits import Tally
from mbca.market.result import RESULT_LAYOUTS
from mbca.market.tables import (
    BIDS,
    BORDER_LIMITS,
    CASE_LAYOUTS,
    DEMAND,
    DEMAND_PROFILE,
    DOMAIN,
    DRIVERS,
    LIMITS,
    NTC,
    PRICES,
    PROVIDERS,
    RESERVE,
    Layout,
    joined_domains,
)

CAPACITY = "capacity"
IMPORT_KINDS = (
    "prices",
    "bids",
    "demand",
    "demand-profile",
    "capacity",
    "limits",
    "border-limits",
    "providers",
    "drivers",
)
"""In the words that a user types."""
_LAYOUTS = {layout.name: layout for layout in (*CASE_LAYOUTS, PRICES, DEMAND_PROFILE, PROVIDERS, DRIVERS)}
_HEADINGS = {key(column) for layout in (*_LAYOUTS.values(), *RESULT_LAYOUTS) for column in layout.columns}
_HEADING_PREFIXES = ("ptdf", "border", "datetimeutc", "netposition", "voltagelevel", "observed")
# The columns that tell one kind of table from the others.
_TELLING = {
    BIDS.name: ("bid_id",),
    DEMAND_PROFILE.name: ("first_day",),
    DEMAND.name: ("demand_mw",),
    PROVIDERS.name: ("qualified_mw",),
    DRIVERS.name: ("forecast_mw",),
    LIMITS.name: ("zones",),
    CAPACITY: ("capacity_mw", "cnecName"),
    BORDER_LIMITS.name: tuple(BORDER_LIMITS.contents),
}

_PRICE_HEADING_PREFIXES = ("mtu", "hours", "deliverystart", "deliveryend", "price", "dayaheadprice", "spotprice")


class Archive(NamedTuple):
    """A zip of several files."""

    source: Source


Opened = Sheet | Node | Archive


class InputTable(NamedTuple):
    layout: Layout
    table: pd.DataFrame


def read_table(kind: str, given: Source | Opened, context: ReadContext, *, daily: bool = False) -> InputTable:
    """A table that has passed the market's checks. `kind` is a layout's name, or `capacity` for a domain or NTCs."""
    opened = open_source(given, context, kind) if isinstance(given, Source) else given
    if isinstance(opened, Archive):
        layout, table = _read_archive(kind, opened, context, daily=daily)
    else:
        _refuse_another_kind(kind, opened, context)
        layout, table = _read(kind, opened, context)
    check_table(layout, table, context.topology, daily=daily)
    return InputTable(layout, table)


def open_source(source: Source, context: ReadContext, kind: str | None = None) -> Opened:
    """Parse a file of any format. `kind` helps to choose among a workbook's worksheets."""
    if source.is_zip and not source.is_workbook:
        return Archive(source)
    if is_xml(source):
        return jao.xml_sheet(source, context) if root_name(source) == jao.XML_ROOT else parse_xml(source)
    return open_sheet(source, context, kind)


def open_sheet(source: Source, context: ReadContext, kind: str | None = None) -> Sheet:
    """Parse a file that must hold a table: a workbook, a web page, rows in JSON, or CSV."""

    def is_price_heading(name: str) -> bool:
        return name == "startutc" or name.startswith(_PRICE_HEADING_PREFIXES) or context.zone(name) is not None

    def is_heading(name: str) -> bool:
        is_of_series = name in ZONE_KEYS or bool(name and TIME_HEADING.fullmatch(name)) or is_price_heading(name)
        return name in _HEADINGS or name.startswith(_HEADING_PREFIXES) or is_of_series

    def is_wanted(name: str) -> bool:
        if kind == PRICES.name:
            return is_price_heading(name)
        if kind == DRIVERS.name:
            return name == "forecastmw" or name.removesuffix("mw").endswith(KINDS)
        if kind in _TELLING:
            return name in map(key, _TELLING[kind]) or (kind == CAPACITY and name == key(jao.TIME))
        return is_heading(name)

    if source.is_workbook:
        return workbook_sheet(source, context, is_heading, is_wanted)
    if source.is_zip:
        raise refuse("this is a zip of several files, where one table is needed", "Unpack it first.", source.name)
    if source.is_html:
        return html_sheet(source, context, is_heading)
    if source.is_json:
        reply = source.json()
        sheet = nordpool_sheet(source.name, reply, context)
        return jao.reply_sheet(source.name, reply, context) if sheet is None else sheet
    return delimited_sheet(source, context, is_heading)


def kind_of(name: str, opened: Opened, context: ReadContext) -> str:
    """The kind of table that a file holds, in the word that `mbca import` would have to be told."""
    if isinstance(opened, Archive):
        first = next(members(opened.source))
        return kind_of(first.name, open_source(first, context), context)
    kind = _evident_kind(opened)
    if kind:
        return kind
    if isinstance(opened, Node):
        if opened.name == entsoe_xml.ACKNOWLEDGEMENT:
            return PRICES.name  # whose reader says what ENTSO-E answered
        seems = f"it is {entsoe_xml.described(opened)}"
    else:
        seems = str(next(subject.sayings(name, opened.preamble), f"its header has {opened.shown_header}"))
    raise refuse(f"this is not a file of a kind that mbca imports: {seems}", "See docs/formats.md.", name)


def _has_telling_column(sheet: Sheet, kind: str) -> bool:
    if kind == CAPACITY and (jao.hub_columns(sheet, "ptdf") or jao.hub_columns(sheet, "border")):
        return True
    if kind == DRIVERS.name and driver_columns(sheet):
        return True
    return any(sheet.has(column) for column in _TELLING.get(kind, ()))


def _evident_kind(opened: Sheet | Node) -> str | None:
    if isinstance(opened, Node):
        by_type = {entsoe_xml.PRICES_TYPE: PRICES.name, entsoe_xml.CAPACITIES_TYPE: CAPACITY}
        return next((kind for code, kind in by_type.items() if entsoe_xml.has_type(opened, code)), None)
    if capacities.has_crossing_columns(opened) and subject.says_capacity(opened):
        return CAPACITY
    kind = next((kind for kind in _TELLING if _has_telling_column(opened, kind)), None)
    # Regional limits have a max_mw too.
    if kind == BORDER_LIMITS.name and not opened.has("from_zone"):
        kind = None
    # A table of prices may have load or wind beside them.
    if kind == DRIVERS.name and any(opened.context.zone(name) or "price" in key(name) for name in opened.header):
        kind = None
    if kind is None and prices.says_that_it_holds_prices(opened):
        return PRICES.name
    return kind


def _refuse_another_kind(kind: str, opened: Sheet | Node, context: ReadContext) -> None:
    """Refuse a file that is plainly of another kind.

    Its reader might not notice: a table of bids has every column that one of prices needs.
    """
    wanted = CAPACITY if kind in (NTC.name, DOMAIN.name) else kind
    if isinstance(opened, Sheet):
        can_be_told = wanted == PRICES.name or wanted in _TELLING
        is_profile_for_demand = wanted == DEMAND.name and _has_telling_column(opened, DEMAND_PROFILE.name)
        is_by_crossing = wanted == CAPACITY and capacities.has_crossing_columns(opened)
        if not can_be_told or is_by_crossing or (_has_telling_column(opened, wanted) and not is_profile_for_demand):
            return
    evident = _evident_kind(opened)
    if evident is None or evident == wanted:
        return
    if _can_be_read(evident, opened, context):
        remedy = f"Check that it is the right file, or use `mbca import {evident.replace('_', '-')}`."
    elif evident == PRICES.name and isinstance(opened, Sheet):
        return  # many tables have a time and a price, so the wanted reader says more
    else:
        remedy = "Check that it is the right file."
    message = f"this looks like a table of {evident}, not of {wanted}".replace("_", " ")
    raise refuse(message, remedy, opened.name if isinstance(opened, Sheet) else opened.file)


def _can_be_read(kind: str, opened: Sheet | Node, context: ReadContext) -> bool:
    """It is tried aside, so that it leaves no note or problem behind."""
    aside = ReadContext(context.topology, context.hints)
    try:
        layout, table = _read(kind, opened.with_context(aside) if isinstance(opened, Sheet) else opened, aside)
        check_table(layout, table, context.topology, daily=True)
    except InputError:
        return False
    return not table.empty


def _read(kind: str, opened: Sheet | Node, context: ReadContext) -> InputTable:
    if isinstance(opened, Sheet):
        return _read_sheet(kind, opened)
    if kind == PRICES.name:
        return InputTable(PRICES, entsoe_xml.read_prices(opened, context))
    if kind in (CAPACITY, NTC.name):
        return InputTable(NTC, entsoe_xml.read_capacities(opened, context))
    message = f"this is not a file of {kind.replace('_', ' ')}, but {entsoe_xml.described(opened)}"
    raise refuse(message, "Check that it is the right file.", opened.file)


def _read_sheet(kind: str, sheet: Sheet) -> InputTable:
    if kind in (CAPACITY, NTC.name):
        if jao.hub_columns(sheet, "border"):
            sheet.context.reading.layouts.add("JAO's maximum border flows")
            return InputTable(NTC, jao.read_border_flows(sheet))
        if capacities.has_crossing_columns(sheet) and not _has_telling_column(sheet, CAPACITY):
            return InputTable(NTC, capacities.read_capacities(sheet))
    if kind == CAPACITY:
        is_domain = sheet.has(jao.TIME) or sheet.has("cnecName") or jao.hub_columns(sheet, "ptdf")
        kind = DOMAIN.name if is_domain else NTC.name
    readers = {
        **own_tables.READERS,
        DOMAIN.name: jao.read_domain,
        PRICES.name: prices.read_prices,
        DEMAND_PROFILE.name: read_demand_profile,
        PROVIDERS.name: own_tables.read_providers,
        DRIVERS.name: read_drivers,
    }
    return InputTable(_LAYOUTS[kind], readers[kind](sheet))


def _read_archive(kind: str, archive: Archive, context: ReadContext, *, daily: bool) -> InputTable:
    """Its files as one table. Those for other markets are passed over, and any other refusal refuses all."""
    name = archive.source.name
    found = []
    tally = Tally(name)
    for member in members(archive.source):
        try:
            found.append(read_table(kind, member, context, daily=daily))
            tally.add_table(*found[-1])
        except NotForThisMarketError as error:
            context.note(member.name, f"passed over, as {error.problems[0].message}.")
    if not found:
        raise refuse(
            f"no file in the zip holds {kind} for the market's zones", "Download another zone or period.", name
        )
    layout = found[0].layout
    if any(each.layout is not layout for each in found):
        raise refuse("the zip holds both a domain and NTCs", "Unpack it, and import its files.", name)
    table = joined_domains(each.table for each in found)
    if RESERVE in table:
        table[RESERVE] = table[RESERVE].replace("", Reserve.AFRR.value)  # the rows of files without that column
    return InputTable(layout, merged(table, layout) if layout in (PRICES, NTC) else table)
