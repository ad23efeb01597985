"""Fetch prices and capacity from the outside services into the store."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import pandas as pd

from mbca.formats.jao.data_sets import DATA_SETS, read_data_set
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import CAPACITY, read_table
from mbca.formats.tabular.sheet import Sheet
from mbca.market.days import day_end, day_range, day_start, iso, listed
from mbca.market.errors import refuse
from mbca.market.intervals import by_day, uncovered
from mbca.market.tables import NTC, PRICES, joined, joined_domains
from mbca.operations.alerts import Alert, Kind, raise_alert
from mbca.operations.intake.batch import Batch, checked_batch, data_set_layout
from mbca.operations.intake.storing import Imported, SuspectPricesError, store_batches
from mbca.operations.workspace import Workspace
from mbca.sources import entsoe, jao
from mbca.sources.http import Client

_JAO_NAMES = {CAPACITY: "finalComputation", NTC.name: "maxBorderFlow", **DATA_SETS}
_ONLY_WHEN_IT_HAPPENS = ("validation-reductions", "backups")
_ASKED_AGAIN = "fetching prices"  # prices that were left out are asked for at every turn
Period = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Fetched:
    imported: Imported
    missing: list[str]  # a sentence for each part that is not stored


def entsoe_token(workspace: Workspace) -> str:
    return os.environ.get(workspace.settings.sources.entsoe_token_variable, "").strip()


def fetch_prices(
    workspace: Workspace, first: date, last: date, zones: Sequence[str] = (), *, replacing: bool = False
) -> Fetched:
    """Stores what is published, except for days whose prices are suspect."""
    settings = workspace.settings
    token = entsoe_token(workspace)
    if not token:
        remedy = f"Put it in the environment variable {settings.sources.entsoe_token_variable}."
        raise refuse("there is no ENTSO-E token", remedy)
    days = day_range(first, last)
    context = ReadContext(settings.market)
    batches = []
    zones_lacking = defaultdict(list)
    with Client("ENTSO-E", settings.sources, [token]) as client:
        for zone in zones or settings.market.zones:
            workspace.progress(f"Fetching the prices of {zone}")
            table = entsoe.fetch_prices(client, settings.sources.entsoe_url, token, zone, first, last, context)
            if len(table):
                batches.append(checked_batch(workspace, f"ENTSO-E {zone}", PRICES, table))
            holes = uncovered(table, day_start(first), day_end(last))
            if short := [day for day in days if _touches(holes, day_start(day), day_end(day))]:
                zones_lacking[listed(short)].append(zone)
    missing = [
        f"ENTSO-E has no complete prices for {', '.join(each)} on {when}." for when, each in zones_lacking.items()
    ]
    stored = _store_unsuspected(workspace, batches, replacing)
    return Fetched(
        replace(stored.imported, notes=[*context.notes, *stored.imported.notes]), [*stored.missing, *missing]
    )


def _touches(periods: Sequence[Period], start: int, end: int) -> bool:
    return any(other_start < end and other_end > start for other_start, other_end in periods)


def _store_unsuspected(workspace: Workspace, batches: list[Batch], replacing: bool) -> Fetched:
    left_out = []
    with workspace.open(create=True) as store:
        while True:
            try:
                imported = store_batches(workspace, store, batches, replacing=replacing, fetched=True)
            except SuspectPricesError as error:
                for suspicion in error.suspicions:
                    left_out.append(f"Not stored, as {suspicion}.")
                    message = f"ENTSO-E's prices were not stored, as {suspicion}."
                    raise_alert(workspace, store, Alert(suspicion.day, Kind.SUSPECT_PRICES, message), _ASKED_AGAIN)
                batches = _without_days(batches, {suspicion.day for suspicion in error.suspicions})
            else:
                return Fetched(imported, left_out)


def _without_days(batches: list[Batch], days: set[date]) -> list[Batch]:
    left = []
    for batch in batches:
        if other_days := [rows for day, rows in by_day(batch.table).items() if day not in days]:
            left.append(replace(batch, table=joined(other_days)))
    return left


def fetch_jao(
    workspace: Workspace,
    first: date,
    last: date,
    kind: str = CAPACITY,
    *,
    replacing: bool = False,
    within: Sequence[Period] | None = None,
) -> Fetched:
    """Stores day by day, as a domain is large. With `within`, only the MTUs that lie wholly in one of its periods."""
    settings = workspace.settings
    token = os.environ.get(settings.sources.jao_token_variable, "").strip()
    data_set = _JAO_NAMES[kind]
    files = []
    notes = []
    missing = []
    with Client("JAO", settings.sources, [token]) as client:
        for day in day_range(first, last):
            workspace.progress(f"Fetching {data_set} for {day}")
            context = ReadContext(settings.market)
            sheets = list(jao.fetch_day(client, settings.sources.jao_url, token, data_set, day, context))
            batches = [_jao_batch(workspace, kind, day, sheets)] if sheets else []
            if kind not in _ONLY_WHEN_IT_HAPPENS:
                missing += _missing_from_jao(data_set, day, batches)
            elif not batches:
                notes.append(f"JAO lists no {kind} for {day}.")
            if within is not None:
                batches = [part for batch in batches if len((part := _within(batch, within)).table)]
            with workspace.open(create=True) as store:
                imported = store_batches(workspace, store, batches, replacing=replacing, fetched=True)
            files.append(imported.files)
            notes += [*context.notes, *imported.notes]
    return Fetched(Imported(pd.concat([table for table in files if len(table)] or files[:1]), notes), missing)


def _jao_batch(workspace: Workspace, kind: str, day: date, sheets: Sequence[Sheet]) -> Batch:
    layout = data_set_layout(kind)
    tables = []
    for sheet in sheets:
        if kind in DATA_SETS:
            table = read_data_set(kind, sheet)
        else:
            layout, table = read_table(kind, sheet, sheet.context)
        tables.append(table)
    return checked_batch(workspace, f"JAO {_JAO_NAMES[kind]} {day}", layout, joined_domains(tables))


def _missing_from_jao(data_set: str, day: date, batches: list[Batch]) -> list[str]:
    if not batches:
        return [f"JAO has not published {data_set} for {day}."]
    holes = uncovered(batches[0].table, day_start(day), day_end(day))
    return [f"JAO's {data_set} for {day} has nothing from {iso(start)} to {iso(end)}." for start, end in holes[:1]]


def _within(batch: Batch, periods: Sequence[Period]) -> Batch:
    table = batch.table
    is_inside = pd.Series(False, table.index)
    for start, end in periods:
        is_inside |= (start <= table["start"]) & (table["end"] <= end)
    return replace(batch, table=table[is_inside])
