"""The parts that a page is made of. `templates/blocks.html` draws them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from mbca.market.days import local_clock
from mbca.market.errors import records
from mbca.publication.labels import label, shown, shown_all

TIME_ZONE = "CET/CEST"


@dataclass(frozen=True)
class Banner:
    """Text between backticks is shown as a command."""

    template: ClassVar[str] = "notice"
    text: str
    warning: bool = True


@dataclass(frozen=True)
class Card:
    name: str
    value: str
    unit: str = ""
    hint: str = ""
    warning: bool = False


def card(column: str, value: Any, name: str | None = None, hint: str = "", *, warning: bool = False) -> Card:
    """A figure with its column's unit. Euros are whole, as cents only clutter a headline."""
    title, unit = label(column)
    known = not pd.isna(value)
    text = shown(column, round(value) if unit == "EUR" and known else value)
    return Card(name or title, text, unit if known else "", hint, warning)


@dataclass(frozen=True)
class Cards:
    template: ClassVar[str] = "cards"
    cards: list[Card]


@dataclass(frozen=True, eq=False)
class Table:
    """`key` names it in links and downloads. `shown` replaces `frame` on the page, where people need another shape."""

    template: ClassVar[str] = "table"
    key: str
    title: str
    frame: pd.DataFrame
    note: str = ""
    shown: pd.DataFrame | None = None
    link: Callable[[Any], str] | None = None
    empty: str = "None."
    units: Mapping[str, str] = field(default_factory=dict)

    @property
    def _visible(self) -> pd.DataFrame:
        table = self.frame if self.shown is None else self.shown
        if "from_zone" in table and "to_zone" in table:
            table = (
                table.rename(columns={"from_zone": "border"}).assign(border=border_names(table)).drop(columns="to_zone")
            )
        if "start" in table:
            table = table.assign(start=clock_labels(table["start"])).drop(columns="end", errors="ignore")
        return table

    def headings(self) -> list[tuple[str, str, bool]]:
        """Each column's name, its unit, and whether it holds numbers."""
        units = {"start": TIME_ZONE, **self.units}
        return [
            (
                str(name) if name in self.units else label(str(name))[0],
                units.get(str(name), label(str(name))[1]),
                values.dtype.kind in "if",
            )
            for name, values in self._visible.items()
        ]

    def rows(self) -> list[tuple[str | None, tuple[str, ...]]]:
        """Each row's link, and its cells."""
        table = self._visible
        cells = zip(*(shown_all(str(name), values.tolist()) for name, values in table.items()), strict=True)
        links = map(self.link, records(self.frame)) if self.link else [None] * len(table)
        return list(zip(links, cells, strict=True))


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


Block = Banner | Cards | Table | Chart | Drawing


def tables_of(blocks: list[Block]) -> dict[str, pd.DataFrame]:
    tables = (block.table if isinstance(block, Chart | Drawing) else block for block in blocks)
    return {table.key: table.frame for table in tables if isinstance(table, Table)}


def border_names(table: pd.DataFrame) -> list[str]:
    return [f"{a} → {b}" for a, b in zip(table["from_zone"], table["to_zone"], strict=True)]


def clock_labels(starts: Any) -> list[str]:
    labels = {start: local_clock(start) for start in set(starts)}
    return [labels[start] for start in starts]
