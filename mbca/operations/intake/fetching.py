"""Fetch prices and capacity from the outside services into the store."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import pandas as pd

from mbca.formats.jao.data_sets import DATA_SETS, read_data_set
from mbca.formats.read_context import ReadContext
from mbca.formats.recognition import CAPACITY, read_table
from mbca.formats.tabular.sheet import Sheet
from mbca.market.days import FIRST_DAY_OF_QUARTERS, HOUR, QUARTER, day_end, day_range, day_start, iso, listed
from mbca.market.errors import InputError, MbcaError, refuse
from mbca.market.intervals import by_day, uncovered
from mbca.market.tables import NTC, PRICES, joined, joined_domains
from mbca.operations.alerts import Alert, Kind, raise_alert
from mbca.operations.intake.batch import Batch, checked_batch, data_set_layout
from mbca.operations.intake.storing import Imported, SuspectPricesError, store_batches
from mbca.operations.workspace import Workspace
from mbca.sources import entsoe, jao
from mbca.sources.http import Client, SourceError, UnavailableError

_JAO_NAMES = {CAPACITY: "finalComputation", NTC.name: "maxBorderFlow", **DATA_SETS}
_ONLY_WHEN_IT_HAPPENS = ("validation-reductions", "backups")
_ASKED_AGAIN = "fetching prices"  # prices that were left out are asked for at every turn
_NO_TRUE_NTCS = (
    "These are JAO's maximum border flows, and no true NTCs: each holds only by itself, and they cannot all hold at "
    "once. An auction on them may reserve more than the grid can carry. Without --ntc, you get the domain."
)
StartAndEnd = tuple[int, int]


@dataclass
class Fetched:
    files: list[pd.DataFrame] = field(default_factory=list)  # the report of each import
    notes: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)  # a sentence for each part that is unpublished or suspect
    errors: dict[str, MbcaError] = field(default_factory=dict)  # by the zone or the day that failed

    def add(self, imported: Imported) -> None:
        if len(imported.files):
            self.files.append(imported.files)
        self.notes += imported.notes

    @property
    def new_rows(self) -> int:
        return sum(int(files["new_rows"].sum()) for files in self.files)

    @property
    def failures(self) -> list[str]:
        """Each error once, with all that it has cost."""
        lost = defaultdict(list)
        for part, error in self.errors.items():
            lost[str(error)].append(part)
        return [f"Nothing is stored for {', '.join(parts)}. {error}" for error, parts in lost.items()]

    @property
    def outages(self) -> list[UnavailableError]:
        return [error for error in self.errors.values() if isinstance(error, UnavailableError)]


def entsoe_token(workspace: Workspace) -> str:
    return os.environ.get(workspace.settings.sources.entsoe_token_variable, "").strip()


def fetch_prices(
    workspace: Workspace, first: date, last: date, zones: Sequence[str] = (), *, replacing: bool = False
) -> Fetched:
    """Stores what is published, except for days whose prices are suspect. A zone's error costs only that zone."""
    settings = workspace.settings
    token = entsoe_token(workspace)
    if not token:
        remedy = f"Put it in the environment variable {settings.sources.entsoe_token_variable}."
        raise refuse("there is no ENTSO-E token", remedy)
    days = day_range(first, last)
    context = ReadContext(settings.market)
    fetched = Fetched()
    batches = {}
    zones_lacking = defaultdict(list)
    partial_days = set()
    with Client("ENTSO-E", settings.sources, [token], entsoe.BAN_S) as client:
        for zone in zones or settings.market.zones:
            workspace.progress(f"Fetching the prices of {zone}")
            try:
                table = entsoe.fetch_prices(client, settings.sources.entsoe_url, token, zone, first, last, context)
                if len(table):
                    batches[zone] = checked_batch(workspace, f"ENTSO-E {zone}", PRICES, table)
            except (SourceError, InputError) as error:
                fetched.errors[zone] = _without_secrets(client, error)
                partial_days.update(days)
                continue
            holes = uncovered(table, day_start(first), day_end(last))
            if short := [day for day in days if _touches(holes, day_start(day), day_end(day))]:
                zones_lacking[listed(short)].append(zone)
                partial_days.update(short)
    fetched.notes += map(client.without_secrets, context.notes)
    batches = _without_early_zeros(batches, partial_days, fetched)
    if batches:
        _store_prices(workspace, batches, replacing, fetched)
    for when, each in zones_lacking.items():
        fetched.missing.append(f"ENTSO-E has no complete prices for {', '.join(each)} on {when}.")
    return fetched


def _without_secrets(client: Client, error: MbcaError) -> MbcaError:
    """A reader quotes what it refuses, and a reply may quote the request."""
    return error if isinstance(error, SourceError) else SourceError(client.without_secrets(str(error)))


def _touches(periods: Sequence[StartAndEnd], start: int, end: int) -> bool:
    return any(other_start < end and other_end > start for other_start, other_end in periods)


def _without_early_zeros(batches: dict[str, Batch], partial_days: set[date], fetched: Fetched) -> dict[str, Batch]:
    """Prices that are not yet known have come as zeros. Only a day with all its zones can tell them from real ones."""
    left: dict[str, Batch] = {}
    for zone, batch in batches.items():
        zero_days = {day for day, rows in by_day(batch.table).items() if not rows["price_eur_per_mwh"].any()}
        if doubted := sorted(zero_days & partial_days):
            fetched.missing.append(f"{zone} has only zeros on {listed(doubted)}, which wait for the day to be whole.")
            left |= _without_days({zone: batch}, set(doubted))
        else:
            left[zone] = batch
    return left


def _store_prices(workspace: Workspace, batches: dict[str, Batch], replacing: bool, fetched: Fetched) -> None:
    """All zones at once, as a day is suspect as a whole. What is refused is left out, until the rest goes in."""
    with workspace.open(create=True) as store:
        while batches:
            try:
                fetched.add(store_batches(workspace, store, list(batches.values()), replacing=replacing, fetched=True))
                return
            except SuspectPricesError as error:
                for suspicion in error.suspicions:
                    fetched.missing.append(f"Not stored, as {suspicion}.")
                    message = f"ENTSO-E's prices were not stored, as {suspicion}."
                    raise_alert(workspace, store, Alert(suspicion.day, Kind.SUSPECT_PRICES, message), _ASKED_AGAIN)
                batches = _without_days(batches, {suspicion.day for suspicion in error.suspicions})
            except InputError as error:
                zone_of = {batch.name: zone for zone, batch in batches.items()}
                zone = zone_of.get(error.problems[0].file or "")
                if zone is None:
                    raise
                fetched.errors[zone] = error
                del batches[zone]


def _without_days(batches: dict[str, Batch], days: set[date]) -> dict[str, Batch]:
    left = {}
    for zone, batch in batches.items():
        if other_days := [rows for day, rows in by_day(batch.table).items() if day not in days]:
            left[zone] = replace(batch, table=joined(other_days))
    return left


def fetch_jao(
    workspace: Workspace,
    first: date,
    last: date,
    kind: str = CAPACITY,
    *,
    replacing: bool = False,
    within: Sequence[StartAndEnd] | None = None,
) -> Fetched:
    """Stores day by day, as a domain is large. With `within`, only the MTUs that lie wholly in one of its periods."""
    settings = workspace.settings
    token = os.environ.get(settings.sources.jao_token_variable, "").strip()
    data_set = _JAO_NAMES[kind]
    fetched = Fetched()
    with Client("JAO", settings.sources, [token]) as client:
        for day in day_range(first, last):
            workspace.progress(f"Fetching {data_set} for {day}")
            context = ReadContext(settings.market)
            try:
                sheets = jao.fetch_day(client, settings.sources.jao_url, token, data_set, day, context)
                batches = [_jao_batch(workspace, kind, day, sheets)] if sheets else []
            except (SourceError, InputError) as error:
                fetched.errors[str(day)] = _without_secrets(client, error)
                continue
            if kind not in _ONLY_WHEN_IT_HAPPENS:
                fetched.missing += _missing_from_jao(data_set, day, batches)
            elif not batches:
                fetched.notes.append(f"JAO lists no {kind} for {day}.")
            if within is not None:
                batches = [part for batch in batches if len((part := _within(batch, within)).table)]
            fetched.notes += map(client.without_secrets, context.notes)
            with workspace.open(create=True) as store:
                try:
                    fetched.add(store_batches(workspace, store, batches, replacing=replacing, fetched=True))
                except InputError as error:
                    fetched.errors[str(day)] = error
    if kind == NTC.name and fetched.files:
        fetched.notes.append(_NO_TRUE_NTCS)
    return fetched


def _jao_batch(workspace: Workspace, kind: str, day: date, sheets: Sequence[Sheet]) -> Batch:
    layout = data_set_layout(kind)
    tables = []
    for sheet in sheets:
        if kind in DATA_SETS:
            table = read_data_set(kind, sheet)
        else:
            layout, table = read_table(kind, sheet, sheet.context)
        if day >= FIRST_DAY_OF_QUARTERS and _JAO_NAMES[kind] in jao.SETS_OF_EVERY_MTU:
            table = _in_quarters(day, table)
        tables.append(table)
    return checked_batch(workspace, f"JAO {_JAO_NAMES[kind]} {day}", layout, joined_domains(tables))


def _in_quarters(day: date, table: pd.DataFrame) -> pd.DataFrame:
    """JAO states no ends, and a reader takes rows that all start on the hour for hours."""
    starts = table["start"]
    if starts.nunique() > 1 and (starts % HOUR == 0).all():
        raise SourceError(
            f"JAO: it sent only the whole hours from {iso(starts.min())} to {iso(starts.max())}, "
            f"though {day} has quarter-hours. Try again later."
        )
    return table.assign(end=starts + QUARTER)


def _missing_from_jao(data_set: str, day: date, batches: list[Batch]) -> list[str]:
    if not batches:
        return [f"JAO has not published {data_set} for {day}."]
    holes = uncovered(batches[0].table, day_start(day), day_end(day))
    return [f"JAO's {data_set} for {day} has nothing from {iso(start)} to {iso(end)}." for start, end in holes[:1]]


def _within(batch: Batch, periods: Sequence[StartAndEnd]) -> Batch:
    table = batch.table
    is_inside = pd.Series(False, table.index)
    for start, end in periods:
        is_inside |= (start <= table["start"]) & (table["end"] <= end)
    return replace(batch, table=table[is_inside])
