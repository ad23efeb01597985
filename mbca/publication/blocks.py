"""The parts that a page is made of. `templates/blocks.html` draws them."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import pandas as pd

from mbca.market.days import local_clock
from mbca.market.errors import records
from mbca.market.notices import Notice
from mbca.market.tables import RESERVE
from mbca.market.topology import Crossing
from mbca.monitoring.sentences.words import counted as counted
from mbca.publication.labels import cell_text, cell_texts, label

TIME_ZONE = "CET/CEST"
INVENTED = "All data here is invented. It comes from mbca's demo, not from any market."
RowLink = Callable[[Any], str]
"""Gives the address that a row of a table leads to. The row has the columns as attributes."""


@dataclass(frozen=True)
class Banner:
    """A message in a box. Text between backticks is shown as a command."""

    template: ClassVar[str] = "banner"
    text: str
    warning: bool = True


def banners(warnings: Iterable[Notice | str], *, invented: bool = False) -> list[Banner]:
    """A banner for each warning, after the one that labels invented data."""
    texts = [str(warning) for warning in warnings]
    if invented:
        texts.insert(0, INVENTED)
    return [Banner(text) for text in texts]


@dataclass(frozen=True)
class Prose:
    """Some paragraphs. With a title they stand in a box of their own, and else in small print."""

    template: ClassVar[str] = "prose"
    paragraphs: list[str]
    title: str = ""

    @property
    def key(self) -> str:
        """Names it in links."""
        return "-".join(re.findall(r"\w+", self.title.lower()))


@dataclass(frozen=True)
class Card:
    """A headline figure."""

    name: str
    value: str
    unit: str = ""
    hint: str = ""
    warning: bool = False


def card(column: str, value: Any, name: str | None = None, hint: str = "", *, warning: bool = False) -> Card:
    """A card for a value of a column, with the column's unit and by default its name."""
    column_name, unit = label(column)
    if pd.isna(value):
        unit = ""
    elif unit == "EUR":
        value = round(value)  # cents only clutter a headline
    return Card(name or column_name, cell_text(column, value), unit, hint, warning)


@dataclass(frozen=True)
class Cards:
    template: ClassVar[str] = "cards"
    cards: list[Card]


class Heading(NamedTuple):
    name: str
    unit: str
    is_numeric: bool


class Row(NamedTuple):
    link: str | None
    cells: tuple[str, ...]
    orders: dict[int, int]  # by a cell's position, the number that sorts it where its text would not


@dataclass(frozen=True, eq=False)
class Table:
    """A table on a page, which can also be downloaded."""

    template: ClassVar[str] = "table"
    key: str  # names it in links and downloads
    title: str
    frame: pd.DataFrame  # what a download holds
    note: str = ""
    shown: pd.DataFrame | None = None  # replaces `frame` on the page, where people need another shape
    link: RowLink | None = None
    empty: str = "None."  # stands in place of a table without rows
    units: Mapping[str, str] = field(default_factory=dict)  # for the columns whose names are shown as they are
    in_order: str = ""  # a column of text whose rows are in its natural order
    is_folded: bool = False  # its rows are shown only when the reader asks

    @property
    def _visible(self) -> pd.DataFrame:
        """With one column for a crossing's two zones, and one for an MTU's two times."""
        table = self.frame if self.shown is None else self.shown
        if "from_zone" in table and "to_zone" in table:
            names = crossing_names(table)
            table = table.rename(columns={"from_zone": "border"}).assign(border=names).drop(columns="to_zone")
        if RESERVE in table:  # a download has it last, as a column that came later
            table = table[list(dict.fromkeys([table.columns[0], RESERVE, *table.columns]))]
        if "start" in table:
            table = table.assign(start=clock_labels(table["start"])).drop(columns="end", errors="ignore")
        return table

    def headings(self) -> list[Heading]:
        return [self._heading(str(column), values.dtype.kind in "if") for column, values in self._visible.items()]

    def _heading(self, column: str, is_numeric: bool) -> Heading:
        if column in self.units:
            return Heading(column, self.units[column], is_numeric)
        name, unit = label(column)
        if column == "start":
            unit = TIME_ZONE
        return Heading(name, unit, is_numeric)

    def rows(self) -> list[Row]:
        visible = self._visible
        columns = [cell_texts(str(column), values.tolist()) for column, values in visible.items()]
        links = [self.link(row) for row in records(self.frame)] if self.link else [None] * len(visible)
        orders = {list(visible).index(column): numbers for column, numbers in self._orders().items()}
        return [
            Row(link, cells, {position: numbers[row] for position, numbers in orders.items()})
            for row, (link, cells) in enumerate(zip(links, zip(*columns, strict=True), strict=True))
        ]

    def _orders(self) -> dict[str, list[int]]:
        table = self.frame if self.shown is None else self.shown
        orders = {}
        if "start" in table:
            orders["start"] = table["start"].tolist()
        if self.in_order:
            orders[self.in_order] = list(range(len(table)))
        return orders


@dataclass(frozen=True, eq=False)
class Chart:
    """A plotly.js figure, always with its table."""

    template: ClassVar[str] = "chart"
    table: Table
    figure: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Drawing:
    """Markup from a template of the page's own, always with its table."""

    template: ClassVar[str] = "drawing"
    table: Table
    markup: str
    is_wide: bool = False  # it takes the whole width, and its table is folded away below it


@dataclass(frozen=True)
class Contents:
    """Links to a page's sections."""

    template: ClassVar[str] = "contents"
    titles: Mapping[str, str]  # by key


@dataclass(frozen=True)
class Downloads:
    """Links to the files of some tables that stand far down a page."""

    template: ClassVar[str] = "downloads"
    titles: Mapping[str, str]  # by key


Block = Banner | Prose | Cards | Table | Chart | Drawing | Contents | Downloads


def section_titles(blocks: list[Block]) -> dict[str, str]:
    """By key."""
    sections = [block.table if isinstance(block, Chart | Drawing) else block for block in blocks]
    return {each.key: each.title for each in sections if isinstance(each, Table | Prose) and each.title}


def tables_of(blocks: list[Block]) -> dict[str, pd.DataFrame]:
    """What can be downloaded from a page, by key."""
    frames = {}
    for block in blocks:
        if isinstance(block, Table):
            frames[block.key] = block.frame
        elif isinstance(block, Chart | Drawing):
            frames[block.table.key] = block.table.frame
    return frames


def grid_table(
    key: str, title: str, grid: pd.DataFrame, unit: str, note: str = "", download: pd.DataFrame | None = None
) -> Table:
    """A table of pivoted data: the index, and then a column for each series, all in one unit."""
    shown = grid.rename_axis(columns=None).reset_index()
    frame = shown if download is None else download
    return Table(key, title, frame, note, shown, units=dict.fromkeys(grid.columns, unit))


def crossing_name(crossing: Crossing) -> str:
    return " → ".join(crossing)


def crossing_names(table: pd.DataFrame) -> list[str]:
    return [crossing_name(crossing) for crossing in zip(table["from_zone"], table["to_zone"], strict=True)]


def clock_labels(starts: Any) -> list[str]:
    """The local time of each start. A table repeats few starts many times, so each is converted once."""
    labels = {start: local_clock(start) for start in set(starts)}
    return [labels[start] for start in starts]


def clock_edges(starts: Any, end: int) -> list[str]:
    """The local time of each start, and then of the last MTU's end."""
    return [*clock_labels(starts), local_clock(end).replace("00:00", "24:00")]
