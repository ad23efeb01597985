"""Recognise what a file holds by its content, and read it as one of the input tables."""

from typing import NamedTuple

import pandas as pd

from mbca.formats import layouts
from mbca.formats.jao import replies as jao
from mbca.formats.layouts import KNOWN_LAYOUTS, KnownLayout
from mbca.formats.own import tables as own_tables
from mbca.formats.own.demand_profile import read_demand_profile
from mbca.formats.own.drivers import read_drivers
from mbca.formats.own.reserve_column import named_reserve
from mbca.formats.read_context import HOLDS, ReadContext
from mbca.formats.series import capacities, entsoe_xml, prices, subject
from mbca.formats.series.areas import NotForThisMarketError
from mbca.formats.series.demand import read_energinet_demand
from mbca.formats.series.merging import merged
from mbca.formats.series.price_columns import ZONE_KEYS, find_price_columns, is_labelled_price
from mbca.formats.series.price_replies import elering_sheet, nordpool_sheet
from mbca.formats.series.timing import is_about_time
from mbca.formats.source import Source, members
from mbca.formats.tabular.from_csv import delimited_sheet
from mbca.formats.tabular.from_html import html_sheet
from mbca.formats.tabular.from_xlsx import workbook_sheet
from mbca.formats.tabular.headings import key
from mbca.formats.tabular.sheet import Sheet
from mbca.formats.xml import Node, is_xml, parse_xml, root_name
from mbca.market.auction_key import Reserve
from mbca.market.checks import check_table
from mbca.market.errors import InputError, quoted, refuse
from mbca.market.input_limits import Tally, check_figures
from mbca.market.result import RESULT_LAYOUTS
from mbca.market.tables import (
    CASE_LAYOUTS,
    DEMAND_PROFILE,
    DOMAIN,
    DRIVERS,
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
_PRICE_HEADING_PREFIXES = ("price", "dayaheadprice", "spotprice")
_OWN_READERS = {
    **own_tables.READERS,
    DOMAIN.name: jao.read_domain,
    DEMAND_PROFILE.name: read_demand_profile,
    PROVIDERS.name: own_tables.read_providers,
    DRIVERS.name: read_drivers,
}


class Archive(NamedTuple):
    """A zip of several files."""

    source: Source


Opened = Sheet | Node | Archive


class InputTable(NamedTuple):
    layout: Layout
    table: pd.DataFrame


def read_table(kind: str, given: Source | Opened, context: ReadContext, *, daily: bool = False) -> InputTable:
    """A table that has passed the market's checks. `kind` is a layout's name, or `capacity` for a domain or NTCs."""
    holds = context.hints.holds
    if holds and HOLDS.get(holds) != _kind(kind):
        remedy = "It takes day-ahead-prices for prices, and ntc for capacity."
        raise refuse(f"--holds {quoted(holds)} does not go with {_kind(kind).replace('_', ' ')}", remedy)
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
        return name.startswith(_PRICE_HEADING_PREFIXES) or context.zone(name) is not None

    def is_heading(name: str) -> bool:
        is_of_series = name in ZONE_KEYS or bool(name and is_about_time(name)) or is_price_heading(name)
        return name in _HEADINGS or name.startswith(_HEADING_PREFIXES) or is_of_series

    def is_wanted(name: str) -> bool:
        if kind == PRICES.name:
            return is_price_heading(name)
        known = [layout for layout in KNOWN_LAYOUTS if _kind(layout.holds.name) == _kind(kind or "")]
        return any(layout.has_heading(name, context) for layout in known) if known else is_heading(name)

    if source.is_workbook:
        return workbook_sheet(source, context, is_heading, is_wanted)
    if source.is_zip:
        raise refuse("this is a zip of several files, where one table is needed", "Unpack it first.", source.name)
    if source.is_html:
        return html_sheet(source, context, is_heading)
    if source.is_json:
        reply = source.json()
        for sheet_of in (nordpool_sheet, elering_sheet):
            if (sheet := sheet_of(source.name, reply, context)) is not None:
                return sheet
        return jao.reply_sheet(source.name, reply, context)
    return delimited_sheet(source, context, is_heading)


def kind_of(name: str, opened: Opened, context: ReadContext) -> str:
    """The kind of table that a file holds, in the word that `mbca import` would have to be told."""
    if isinstance(opened, Archive):
        first = next(members(opened.source))
        return kind_of(first.name, open_source(first, context), context)
    kind = _evident_kind(opened)
    if isinstance(opened, Sheet) and layouts.ENERGINET_DEMAND.fits(opened) and not named_reserve(opened):
        message = "Energi Data Service gives aFRR's and mFRR's demand in this layout, and nothing says which this is"
        raise refuse(message, "Put afrr or mfrr in the file's name.", name)
    if kind:
        return kind
    if isinstance(opened, Node):
        if opened.name == entsoe_xml.ACKNOWLEDGEMENT:
            return PRICES.name  # whose reader says what ENTSO-E answered
        seems = f"it is {entsoe_xml.described(opened)}"
    elif found := subject.subject_of(opened.preamble):
        seems = f"its title says that it holds {found}"
    else:
        seems = f"its header has {opened.shown_header}"
    raise refuse(f"this is not a file of a kind that mbca imports: {seems}", "See docs/formats.md.", name)


def _kind(table: str) -> str:
    return CAPACITY if table in (NTC.name, DOMAIN.name) else table


def _known_layout(sheet: Sheet, kind: str | None = None) -> KnownLayout | None:
    """The first that fits, of any kind or of this one."""
    of_kind = (layout for layout in KNOWN_LAYOUTS if kind in (None, layout.holds.name, _kind(layout.holds.name)))
    return next((layout for layout in of_kind if layout.fits(sheet)), None)


def _has_shared_layout(sheet: Sheet) -> bool:
    layout = _known_layout(sheet)
    return layout is not None and layout.is_shared


def _evident_kind(opened: Sheet | Node) -> str | None:
    """What a file says that it holds, by its layout or in its own words."""
    if isinstance(opened, Node):
        by_type = {entsoe_xml.PRICES_TYPE: PRICES.name, entsoe_xml.CAPACITIES_TYPE: CAPACITY}
        return next((kind for code, kind in by_type.items() if entsoe_xml.has_type(opened, code)), None)
    layout = _known_layout(opened)
    if layout is layouts.WIDE_DRIVERS:
        # A table of prices may have load or wind beside them.
        has_prices = any(opened.context.zone(heading) or is_labelled_price(heading) for heading in opened.header)
        return PRICES.name if has_prices else DRIVERS.name
    if layout is None or (layout.holds is PRICES and layout.is_shared):
        return PRICES.name if prices.speaks_of_prices(opened) else None
    return _kind(layout.holds.name)


def _refuse_another_kind(kind: str, opened: Sheet | Node, context: ReadContext) -> None:
    """Refuse a file that is plainly of another kind.

    Its reader might not notice: a table of bids has every column that one of prices needs.
    """
    wanted = _kind(kind)
    if isinstance(opened, Sheet) and wanted != PRICES.name:
        can_be_told = any(_kind(layout.holds.name) == wanted for layout in KNOWN_LAYOUTS)
        if not can_be_told or _known_layout(opened, wanted):
            return
    evident = _evident_kind(opened)
    if evident is None or evident == wanted:
        return
    if _can_be_read(evident, opened, context):
        remedy = f"Check that it is the right file, or use `mbca import {evident.replace('_', '-')}`."
    elif isinstance(opened, Sheet) and (evident == PRICES.name or _has_shared_layout(opened)):
        return  # many tables look like that, so the wanted reader says more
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
    layout = _known_layout(sheet, kind)
    if kind == PRICES.name:
        return InputTable(PRICES, prices.read_prices(sheet, layout or layouts.OTHER_PRICES))
    if layout is None:
        # The reader will say which columns are missing.
        if kind == CAPACITY:
            kind = DOMAIN.name if sheet.has(jao.TIME) else NTC.name
        return InputTable(_LAYOUTS[kind], _OWN_READERS[kind](sheet))
    sheet.context.reading.layouts.add(layout.name)
    if layout is layouts.ENERGINET_DEMAND:
        table = read_energinet_demand(sheet, layout)
    elif layout is layouts.JAO_BORDERS:
        capacities.check_holds_capacities(sheet, "maximum border flows (maxBorderFlow)")
        table = jao.read_border_flows(sheet)
    elif layout.is_shared:
        table = capacities.read_capacities(sheet, layout)
    else:
        table = _OWN_READERS[layout.holds.name](sheet)
    return InputTable(layout.holds, table)


def _counted_prices(archive: Archive, context: ReadContext) -> list[Source | Sheet]:
    """Its files, with the tables opened and counted. Reading them takes ten times as long, so a refusal comes first."""
    opened = [
        member if is_xml(member) or member.is_json else open_sheet(member, context, PRICES.name)
        for member in members(archive.source)
    ]
    sheets = [member for member in opened if isinstance(member, Sheet)]
    check_figures(archive.source.name, sum(len(sheet) * len(find_price_columns(sheet).positions) for sheet in sheets))
    return opened


def _read_archive(kind: str, archive: Archive, context: ReadContext, *, daily: bool) -> InputTable:
    """Its files as one table. Those for other markets are passed over, and any other refusal refuses all."""
    name = archive.source.name
    found = []
    tally = Tally(name)
    for member in _counted_prices(archive, context) if kind == PRICES.name else members(archive.source):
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
