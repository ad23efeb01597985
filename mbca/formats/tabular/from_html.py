"""A table in a web page. Nord Pool's old downloads are such pages, named .xls."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from lxml import etree

from mbca.formats.read_context import ReadContext
from mbca.formats.source import Source
from mbca.formats.tabular.grid import IsHeading, Merge, rows_sheet
from mbca.formats.tabular.sheet import Sheet
from mbca.market.errors import refuse
from mbca.market.input_limits import MAX_SLOW_CELLS, check_shape


class _Cell(NamedTuple):
    texts: list[str]
    height: int
    width: int


_Table = list[list[_Cell]]


class _LongestTable:
    """A target for lxml's parser. A tree of the page would take time by the square of a tag's attributes."""

    def __init__(self) -> None:
        self._longest: _Table = []
        self._open: list[_Table] = []
        self._cell: _Cell | None = None

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        if tag == "table":
            self._open.append([])
        elif tag == "tr" and self._open:
            self._open[-1].append([])
        elif tag in ("td", "th") and self._open and self._open[-1]:
            self._cell = _Cell([], _span(attributes.get("rowspan")), _span(attributes.get("colspan")))
            self._open[-1][-1].append(self._cell)

    def data(self, text: str) -> None:
        if self._cell:
            self._cell.texts.append(text)

    def end(self, tag: str) -> None:
        if tag == "table" and self._open:
            self._longest = max(self._longest, self._open.pop(), key=len)
        elif tag in ("td", "th"):
            self._cell = None

    def close(self) -> _Table:
        return self._longest


def html_sheet(source: Source, context: ReadContext, is_heading: IsHeading) -> Sheet:
    """The cells of the page's longest table."""
    parser = etree.HTMLParser(encoding="utf-8", no_network=True, target=_LongestTable())
    rows, merges = _laid_out(source.name, etree.fromstring(source.text.encode(), parser))
    if not any(map(any, rows)):
        remedy = "It may be a page of login or error; download the file again."
        raise refuse("this is a web page without a table", remedy, source.name)
    return rows_sheet(source.name, rows, merges, context, is_heading)


def _laid_out(name: str, table: _Table) -> tuple[list[list[str]], list[Merge]]:
    """As in a worksheet: a cell that spans several rows or columns leaves the others empty."""
    rows: list[list[str]] = []
    merges = []
    spanned_until: dict[int, int] = {}  # by column, the first row that no cell from above reaches
    for index, row in enumerate(table):
        texts: list[str] = []
        for cell in row:
            while spanned_until.get(len(texts), 0) > index:
                texts.append("")
            if cell.height * cell.width > 1:
                merges.append(Merge(range(index, index + cell.height), range(len(texts), len(texts) + cell.width)))
                spanned_until |= dict.fromkeys(merges[-1].columns, index + cell.height)
            texts += ["".join(cell.texts).strip()] + [""] * (cell.width - 1)
            check_shape(name, len(table), len(texts), MAX_SLOW_CELLS)
        rows.append(texts)
    return rows, merges


def _span(text: str | None) -> int:
    return int(text) if text and re.fullmatch("[1-9][0-9]{0,2}", text) else 1
