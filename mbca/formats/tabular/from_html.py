"""A table in a web page. Nord Pool's old downloads are such pages, named .xls."""

from typing import Any

from lxml import etree

from mbca.formats.read_context import ReadContext
from mbca.formats.source import Source
from mbca.formats.tabular.grid import IsHeading, rows_sheet
from mbca.formats.tabular.sheet import Sheet
from mbca.market.errors import refuse
from mbca.market.input_limits import MAX_COLUMNS, MAX_SLOW_CELLS, too_large


def html_sheet(source: Source, context: ReadContext, is_heading: IsHeading) -> Sheet:
    """The cells of the page's longest table."""
    if source.count("<") - source.count("</") > MAX_SLOW_CELLS:
        raise too_large(source.name, f"{MAX_SLOW_CELLS:,} cells")
    parser = etree.HTMLParser(encoding="utf-8", no_network=True, remove_comments=True)
    page = etree.fromstring(source.text.encode(), parser)
    tables = [] if page is None else [table.xpath("tr|*/tr") for table in page.iter("table")]
    rows = []
    widest = 0
    for row in max(tables, key=len, default=[]):
        rows.append(_cells(row))
        widest = max(widest, len(rows[-1]))
        if widest > MAX_COLUMNS or widest * len(rows) > MAX_SLOW_CELLS:
            raise too_large(source.name, f"{MAX_SLOW_CELLS:,} cells or {MAX_COLUMNS:,} columns")
    if not any(map(any, rows)):
        remedy = "It may be a page of login or error; download the file again."
        raise refuse("this is a web page without a table", remedy, source.name)
    return rows_sheet(source.name, rows, context, is_heading)


def _cells(row: Any) -> list[str]:
    """A cell that spans several columns is followed by empty ones."""
    cells = []
    for cell in row.iterchildren("td", "th"):
        span = cell.get("colspan", "1")
        cells.append("".join(cell.itertext()).strip())
        if span.isascii() and span.isdigit() and len(span) <= 3:
            cells += [""] * (int(span) - 1)
    return cells
