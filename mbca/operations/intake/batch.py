"""Checked input on its way into the store."""

import hashlib
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from mbca.formats.jao.data_sets import DATA_SETS, read_data_set
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import Opened, open_sheet, read_table
from mbca.formats.source import Source
from mbca.formats.tabular.sheet import Sheet
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.checks import check_table
from mbca.market.days import day_end, day_of, day_start
from mbca.market.errors import Problem, refuse
from mbca.market.links import with_link_columns
from mbca.market.reserves import rows_of
from mbca.market.tables import BIDS, BORDER_LIMITS, OF_ONE_RESERVE, ORIGIN, PERIOD, RESERVE, Layout
from mbca.operations.workspace import Workspace
from mbca.store import inputs, packing

REPLACE_REMEDY = "If the new row is a correction, import it with --replace."
_SHARES = ["share", "scarcity_share"]


@dataclass(frozen=True)
class Scope:
    """What a CIM document or a provider's own table replaces in its reserve: the demand, or its bids in some zones."""

    day: date
    provider: str | None = None
    zones: tuple[str, ...] = ()

    def stored(self) -> dict[str, Any]:
        return {"day": self.day.isoformat(), "provider": self.provider, "zones": self.zones}

    @staticmethod
    def from_stored(stored: Any) -> "Scope":
        return Scope(date.fromisoformat(stored["day"]), stored["provider"], tuple(stored["zones"]))


@dataclass(frozen=True, eq=False)
class Batch:
    """One table of one file, or one reserve's rows of that. It is empty only if it has a scope."""

    name: str
    sha256: str
    layout: Layout
    table: pd.DataFrame
    scope: Scope | None = None
    suspicions: tuple[Problem, ...] = ()  # the reader's, about its prices
    doubt: Problem | None = None  # that the file's last figure is whole
    reserve: Reserve = Reserve.AFRR  # it means nothing for a table that is common to both

    @property
    def is_of_one_reserve(self) -> bool:
        return self.layout in OF_ONE_RESERVE

    @property
    def first_auction(self) -> AuctionKey:
        return AuctionKey(self.first_day, self.reserve)

    def bears_on(self, reserve: Reserve) -> bool:
        """aFRR's border limits hold the shares, which are common to both."""
        has_shares = self.layout is BORDER_LIMITS and self.table[_SHARES].notna().any(axis=None)
        return reserve is self.reserve or not self.is_of_one_reserve or bool(has_shares)

    @property
    def start(self) -> int:
        return day_start(self.scope.day) if self.scope else int(self.table["start"].min())

    @property
    def end(self) -> int:
        return day_end(self.scope.day) if self.scope else int(self.table["end"].max())

    @property
    def first_day(self) -> date:
        return day_of(self.start)

    @property
    def last_day(self) -> date:
        return day_of(self.end - 1)


def by_reserve(batch: Batch) -> list[Batch]:
    """A batch for each reserve that its table names. Each has the columns that are stored of that reserve."""
    table = batch.table
    if not batch.is_of_one_reserve:
        return [batch]
    batches = []
    for reserve in Reserve if RESERVE in table else [Reserve.AFRR]:
        rows = rows_of(reserve, batch.layout.name, table)
        if batch.layout is BORDER_LIMITS and reserve is Reserve.MFRR:
            rows = rows.assign(**dict.fromkeys(_SHARES, np.nan)).dropna(subset="max_mw")
        if batch.layout is BIDS:
            rows = with_link_columns(rows)[[*inputs.types_of(BIDS, reserve), *ORIGIN]]
        if len(rows):
            batches.append(replace(batch, table=rows, reserve=reserve))
    return batches


@dataclass(frozen=True)
class Change:
    """What became of a batch's rows."""

    new: int = 0
    unchanged: int = 0
    replaced: int = 0

    def __add__(self, other: "Change") -> "Change":
        return Change(self.new + other.new, self.unchanged + other.unchanged, self.replaced + other.replaced)

    @staticmethod
    def of(is_known: "pd.Series[bool]", differs: "pd.Series[bool]") -> "Change":
        return Change(int((~is_known).sum()), int((is_known & ~differs).sum()), int(differs.sum()))

    @property
    def changes_anything(self) -> bool:
        return bool(self.new or self.replaced)


def data_set_layout(name: str) -> Layout:
    return Layout(name, (), PERIOD)


def read_batch(kind: str, source: Source, context: ReadContext, opened: Opened | None = None) -> Batch:
    """`opened` is the source's content, if that is at hand. The batch may have both reserves' rows."""
    earlier_suspicions = len(context.suspicions)
    if kind in DATA_SETS:
        layout = data_set_layout(kind)
        table = read_data_set(kind, opened if isinstance(opened, Sheet) else open_sheet(source, context))
    else:
        layout, table = read_table(kind, source if opened is None else opened, context, daily=True)
    if table.empty:
        raise refuse(f"the file holds no {kind.replace('_', ' ')}", "Check that it is the right file.", source.name)
    suspicions = tuple(context.suspicions[earlier_suspicions:])
    return Batch(source.name, hashlib.sha256(source.data).hexdigest(), layout, table, suspicions=suspicions)


def checked_batch(workspace: Workspace, name: str, layout: Layout, table: pd.DataFrame) -> Batch:
    """For a table that did not come from a file."""
    placed = table.assign(file=name, row=np.arange(len(table)) + 1)
    if layout.name not in DATA_SETS:
        check_table(layout, placed, workspace.settings.market, daily=True)
    return Batch(name, packing.digest(table), layout, placed)
