"""A table in a web page. Nord Pool's old downloads are such pages, named .xls."""

import re
from typing import Any

from lxml import etree

from mbca.formats.read_context import ReadContext
from mbca.formats.source import Source
from mbca.formats.tabular.grid import IsHeading, Merge, rows_sheet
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
    rows, merges = _laid_out(source.name, max(tables, key=len, default=[]))
    if not any(map(any, rows)):
        remedy = "It may be a page of login or error; download the file again."
        raise refuse("this is a web page without a table", remedy, source.name)
    return rows_sheet(source.name, rows, merges, context, is_heading)


def _laid_out(name: str, table: list[Any]) -> tuple[list[list[str]], list[Merge]]:
    """As in a worksheet: a cell that spans several rows or columns leaves the others empty."""
    rows: list[list[str]] = []
    merges = []
    spanned_until: dict[int, int] = {}  # by column, the first row that no cell from above reaches
    widest = 0
    for index, row in enumerate(table):
        texts: list[str] = []
        for cell in row.iterchildren("td", "th"):
            while spanned_until.get(len(texts), 0) > index:
                texts.append("")
            height, width = _span(cell, "rowspan"), _span(cell, "colspan")
            if height * width > 1:
                merges.append(Merge(range(index, index + height), range(len(texts), len(texts) + width)))
                spanned_until |= dict.fromkeys(merges[-1].columns, index + height)
            texts += ["".join(cell.itertext()).strip()] + [""] * (width - 1)
            widest = max(widest, len(texts))
            if widest > MAX_COLUMNS or widest * (index + 1) > MAX_SLOW_CELLS:
                raise too_large(name, f"{MAX_SLOW_CELLS:,} cells or {MAX_COLUMNS:,} columns")
        rows.append(texts)
    return rows, merges


def _span(cell: Any, attribute: str) -> int:
    text = cell.get(attribute, "1")
    return int(text) if re.fullmatch("[1-9][0-9]{0,2}", text) else 1
