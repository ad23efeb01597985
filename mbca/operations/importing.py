"""Store checked tables: all of a call, or nothing."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from mbca.formats.jao.data_sets import DATA_SETS, SHADOW_PRICES, priced_rows, read_data_set
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import Opened, open_sheet, read_table
from mbca.formats.source import Source
from mbca.formats.tabular.sheet import Sheet
from mbca.market.checks import check_table
from mbca.market.days import day_end, day_numbers, day_of, day_range, day_start, listed
from mbca.market.errors import InputError, refuse
from mbca.market.prices import PriceHistory
from mbca.market.tables import BIDS, CASE_LAYOUTS, DOMAIN, PERIOD, PRICES, Layout
from mbca.operations.workspace import Workspace
from mbca.store import data_sets, inputs, packing, runs
from mbca.store.database import Store

FILE_COLUMNS = ["file", "kind", "first_day", "last_day", "new_rows", "unchanged_rows", "replaced_rows"]
KINDS = ("prices", "bids", "demand", "capacity", "limits", "border-limits", *DATA_SETS)


@dataclass(frozen=True, eq=False)
class Batch:
    """A checked table on its way into the store."""

    name: str
    sha256: str
    layout: Layout
    table: pd.DataFrame

    @property
    def days(self) -> tuple[date, date]:
        return day_of(self.table["start"].min()), day_of(self.table["end"].max() - 1)


@dataclass(frozen=True)
class Imported:
    files: pd.DataFrame
    notes: list[str]
    acknowledgements: Sequence[Path] = ()


def data_set_layout(name: str) -> Layout:
    return Layout(name, (), PERIOD)


def _add(store: Store, batch: Batch, import_id: int, replacing: bool) -> inputs.Change:
    if batch.layout.name in DATA_SETS:
        return data_sets.add(store, batch.layout.name, batch.table, import_id, replace=replacing)
    change = inputs.add(store, batch.layout, batch.table, import_id, replace=replacing)
    if batch.layout is DOMAIN and "shadowPrice" in batch.table and batch.table["shadowPrice"].notna().any():
        data_sets.add(store, SHADOW_PRICES, priced_rows(batch.table), import_id, replace=replacing)
    return change


def read_batch(kind: str, source: Source, context: ReadContext, opened: Opened | None = None) -> Batch:
    if kind in DATA_SETS:
        layout, table = (
            data_set_layout(kind),
            read_data_set(kind, opened if isinstance(opened, Sheet) else open_sheet(source, context)),
        )
    else:
        layout, table = read_table(kind, source if opened is None else opened, context, daily=True)
    if table.empty:
        raise refuse(f"the file holds no {kind}", "Check that it is the right file.", source.name)
    return Batch(source.name, hashlib.sha256(source.data).hexdigest(), layout, table)


def checked_batch(workspace: Workspace, name: str, layout: Layout, table: pd.DataFrame) -> Batch:
    """For a table that did not come from a file."""
    placed = table.assign(file=name, row=np.arange(len(table)) + 1)
    if layout.name not in DATA_SETS:
        check_table(layout, placed, workspace.settings.market, daily=True)
    return Batch(name, packing.digest(table), layout, placed)


def store_batches(workspace: Workspace, store: Store, batches: Sequence[Batch], *, replacing: bool = False) -> Imported:
    rows, import_ids, changed = [], [], []
    with store.writing():
        for batch in batches:
            workspace.progress(f"Storing {batch.name}")
            import_id = inputs.record_import(
                store, batch.layout.name, batch.name, batch.sha256, workspace.now(), replacing, batch.days[0]
            )
            change = _add(store, batch, import_id, replacing)
            import_ids.append(import_id)
            changed += [batch] if change.new or change.replaced else []
            rows.append(
                (batch.name, batch.layout.name, *map(str, batch.days), change.new, change.unchanged, change.replaced)
            )
        if replacing:
            _refuse_disagreement(store, batches[:-1], import_ids)
        for batch in batches:
            if batch.layout is BIDS:
                _check_with_stored_bids(workspace, store, batch)
        notes = [
            *_incomplete_prices(workspace, store, batches),
            *published_already(store, [batch.days for batch in changed if batch.layout in CASE_LAYOUTS]),
        ]
    return Imported(pd.DataFrame(rows, columns=FILE_COLUMNS), notes)


def _refuse_disagreement(store: Store, batches: Sequence[Batch], import_ids: Sequence[int]) -> None:
    """--replace lets a file overrule the store, but not another file of the same call."""
    for batch, import_id in zip(batches, import_ids, strict=False):
        try:
            _add(store, batch, import_id, replacing=False)
        except InputError as error:
            remedy = "Two of these files disagree; import only the right one."
            raise InputError(
                *(replace(problem, remedy=remedy) for problem in error.problems), more=error.more
            ) from None


def _check_with_stored_bids(workspace: Workspace, store: Store, batch: Batch) -> None:
    """An exclusive group can be spread over several files."""
    for number in np.unique(day_numbers(batch.table["start"])):
        day = date.fromordinal(number)
        bids = inputs.load(store, BIDS, day_start(day), day_end(day))
        check_table(
            BIDS,
            bids.sort_values("file", key=lambda file: file == batch.name, kind="stable"),
            workspace.settings.market,
        )


def _incomplete_prices(workspace: Workspace, store: Store, batches: Sequence[Batch]) -> list[str]:
    spans = [batch.days for batch in batches if batch.layout is PRICES]
    if not spans:
        return []
    first, last = min(span[0] for span in spans), max(span[1] for span in spans)
    history = PriceHistory(inputs.load_prices(store, day_start(first), day_end(last)), workspace.settings.market.zones)
    days = sorted({day for span in spans for day in day_range(*span) if not history.is_complete(day)})
    if not days:
        return []
    lacking = ", ".join(history.zones_missing(days[0]))
    return [f"Prices are incomplete on {listed(days)} ({days[0]} lacks {lacking}). The forecast passes over such days."]


def published_already(store: Store, spans: Sequence[tuple[date, date]]) -> list[str]:
    days = [day for day in runs.days_with_run(store) if any(first <= day <= last for first, last in spans)]
    remedy = "That result stands until `mbca run --day DAY --revise`."
    return [f"Input has changed for a day that is already published: {listed(days)}. {remedy}"] if days else []


def stored_prices(workspace: Workspace, first: date | None, last: date | None) -> pd.DataFrame:
    start, end = day_start(first) if first else inputs.ALL_TIME[0], day_end(last) if last else inputs.ALL_TIME[1]
    if first and last:
        day_range(first, last)
    with workspace.open() as store:
        return PRICES.canonical(inputs.load_prices(store, start, end))
