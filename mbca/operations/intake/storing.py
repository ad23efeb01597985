"""Store checked batches: all of a call, or nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import groupby

import pandas as pd

from mbca.forecast.suspect_prices import LEVEL_DAYS, Suspicion, suspicions
from mbca.formats.jao.data_sets import DATA_SETS, SHADOW_PRICES, priced_rows
from mbca.market.auction_key import AuctionKey
from mbca.market.bid_ids import with_own_ids
from mbca.market.checks import check_table
from mbca.market.days import ONE_DAY, day_end, day_numbers, day_range, day_start, listed
from mbca.market.errors import InputError, Problem
from mbca.market.intervals import by_day
from mbca.market.tables import BIDS, CASE_LAYOUTS, DEMAND_PROFILE, DOMAIN, PRICES, PROVIDERS
from mbca.operations.day import door
from mbca.operations.day.door import Intent
from mbca.operations.delivery import debts
from mbca.operations.intake import changes, kept
from mbca.operations.intake.batch import Batch, Change, data_set_layout
from mbca.operations.records import input_state
from mbca.operations.records.forecasting import history_between
from mbca.operations.workspace import Workspace
from mbca.store import imports, inputs, runs
from mbca.store.database import Store
from mbca.store.day_log import Action
from mbca.store.runs import Run

_FILE_COLUMNS = ["file", "kind", "first_day", "last_day", "new_rows", "unchanged_rows", "replaced_rows"]


class SuspectPricesError(InputError):
    def __init__(self, found: list[Suspicion], problems: list[Problem]) -> None:
        super().__init__(*problems[:5], more=len(problems[5:]))
        self.suspicions = found


@dataclass(frozen=True)
class Imported:
    files: pd.DataFrame
    notes: list[str]
    is_acknowledged: bool = False  # in the outbox


@dataclass(frozen=True, eq=False)
class Stored:
    batch: Batch
    import_id: int
    change: Change


def report_of(stored: Sequence[Stored]) -> pd.DataFrame:
    rows = [
        (
            each.batch.name,
            each.batch.layout.name,
            str(each.batch.first_day),
            str(each.batch.last_day),
            each.change.new,
            each.change.unchanged,
            each.change.replaced,
        )
        for each in stored
    ]
    return pd.DataFrame(rows, columns=_FILE_COLUMNS)


def store_batches(
    workspace: Workspace,
    store: Store,
    batches: Sequence[Batch],
    *,
    replacing: bool = False,
    fetched: bool = False,
    refusing_suspects: bool = False,
    note: str = "",
) -> Imported:
    """Suspect prices are stored with a warning, unless `refusing_suspects`."""
    with store.writing():
        stored = []
        for _, of_file in groupby(batches, key=lambda batch: (batch.name, batch.sha256)):
            stored += _store_file(workspace, store, list(of_file), replacing, fetched, note)
        if replacing:
            _refuse_disagreement(store, stored[:-1])
        changed = [each for each in stored if each.change.changes_anything]
        for each in changed:
            if each.batch.layout is BIDS:
                check_stored_bids(workspace, store, each.batch)
            _log(workspace, store, each, note)
            debts.owe_for_input(workspace, store, each.batch.layout, each.batch.first_day, each.batch.last_day)
        notes = _suspect_prices(workspace, store, [each.batch for each in changed], refusing_suspects)
        notes += _incomplete_prices(workspace, store, batches)
        notes += unrevised_notes(workspace, store, runs_affected(store, [each.batch for each in changed]))
    return Imported(
        report_of([each for each in stored if len(each.batch.table) or each.change.replaced] or stored[:1]), notes
    )


def _store_file(
    workspace: Workspace, store: Store, batches: list[Batch], replacing: bool, fetched: bool, note: str
) -> list[Stored]:
    first = batches[0]
    workspace.progress(f"Storing {first.name}")
    import_id = imports.record(
        store,
        kind=first.layout.name,
        file=first.name,
        sha256=first.sha256,
        at=workspace.now(),
        actor=workspace.actor.name,
        replacing=replacing or first.scope is not None,
        fetched=fetched,
        first_day=first.first_day,
        note=note,
        rows=sum(len(batch.table) for batch in batches),
    )

    def add(batch: Batch) -> Change:
        change = changes.apply(store, batch, import_id, replacing=replacing)
        kept.keep(store, batch, import_id)
        return change

    stored = [Stored(batch, import_id, add(batch)) for batch in batches]
    if first.layout is DOMAIN and "shadowPrice" in first.table and first.table["shadowPrice"].notna().any():
        add(replace(first, layout=data_set_layout(SHADOW_PRICES), table=priced_rows(first.table)))
    return stored


def _refuse_disagreement(store: Store, stored: Sequence[Stored]) -> None:
    """--replace lets a file overrule the store, but not another file of the same call. Documents go by their age."""
    remedy = "Two of these files disagree; import only the right one."
    for each in stored:
        if each.batch.scope or each.batch.layout is DEMAND_PROFILE:
            continue
        try:
            changes.apply(store, each.batch, each.import_id, replacing=False)
        except InputError as error:
            raise InputError(
                *(replace(problem, remedy=remedy) for problem in error.problems), more=error.more
            ) from None


def check_stored_bids(workspace: Workspace, store: Store, batch: Batch) -> None:
    """An exclusive group can be spread over several of a provider's files."""
    for day, offered in by_day(batch.table).items():
        stored = inputs.load_day(store, BIDS, day)
        grouped = stored[stored["bsp"].isin(offered["bsp"]) & (stored["exclusive_group"] != "")]
        for _, own in grouped.groupby("bsp"):
            # The new file comes last, so that it is the one that a refusal names.
            own = own.sort_values("file", key=lambda file: file == batch.name, kind="stable")
            check_table(BIDS, with_own_ids(own), workspace.settings.market)


def _log(workspace: Workspace, store: Store, stored: Stored, note: str) -> None:
    batch = stored.batch
    if batch.layout not in CASE_LAYOUTS:
        return
    days = [batch.scope.day] if batch.scope else list(by_day(batch.table[["start", "end"]].drop_duplicates()))
    for day in days:
        with door.enter(workspace, store, Action.IMPORT, Intent(AuctionKey(day), None, note=note)) as passage:
            detail = f"{batch.layout.name} from {batch.name}, as import {stored.import_id}"
            if batch.layout is BIDS and passage.state.gate_is_closed:
                detail += ", after the gate had closed"
            passage.record(detail)


def runs_affected(store: Store, batches: Sequence[Batch]) -> list[Run]:
    """The results that hold, and whose input these batches could be part of."""
    affected: dict[AuctionKey, Run] = {}
    for batch in batches:
        if batch.layout is PRICES:
            later = runs.current_runs(store, batch.first_day + ONE_DAY)
            found = [run for run in later if (run.summary.reference_day or run.day) <= batch.last_day]
        else:
            is_input = batch.layout.name not in (*DATA_SETS, PROVIDERS.name)
            found = runs.current_runs(store, batch.first_day, batch.last_day) if is_input else []
        affected |= {run.auction: run for run in found}
    return [affected[auction] for auction in sorted(affected)]


def unrevised_notes(workspace: Workspace, store: Store, published: list[Run]) -> list[str]:
    days = input_state.alert_unrevised(workspace, store, published)
    if not days:
        return []
    remedy = "That result stands until `mbca run --day DAY --revise`."
    return [f"Input has changed for a day that is already published: {listed(days)}. {remedy}"]


def _suspect_prices(workspace: Workspace, store: Store, batches: Sequence[Batch], refusing: bool) -> list[str]:
    tables = [batch.table for batch in batches if batch.layout is PRICES]
    if not tables:
        return []
    offered = pd.concat(tables)
    first = date.fromordinal(int(day_numbers(offered["start"]).min())) - timedelta(days=LEVEL_DAYS)
    last = date.fromordinal(int(day_numbers(offered["end"] - 1).max()))
    prices = inputs.load_prices(store, day_start(first), day_end(last))
    found = []
    problems = []
    remedy = "Check the file. If they are right all the same, the operator can store them with `mbca import prices`."
    for suspicion in suspicions(prices, workspace.settings.market.zones, workspace.now(), workspace.settings.prices):
        covering = offered[(offered["start"] < day_end(suspicion.day)) & (offered["end"] > day_start(suspicion.day))]
        if len(covering):
            found.append(suspicion)
            origin = covering.iloc[0]
            problems.append(Problem(str(suspicion), remedy, origin["file"], int(origin["row"]), "price_eur_per_mwh"))
    if found and refusing:
        raise SuspectPricesError(found, problems)
    if not found:
        return []
    also = f" So are those of {listed([each.day for each in found[1:]])}." if len(found) > 1 else ""
    return [f"Stored, but suspect: {found[0]}.{also} `mbca imports undo` takes them back."]


def _incomplete_prices(workspace: Workspace, store: Store, batches: Sequence[Batch]) -> list[str]:
    days = sorted(
        {day for batch in batches if batch.layout is PRICES for day in day_range(batch.first_day, batch.last_day)}
    )
    if not days:
        return []
    history = history_between(store, workspace.settings, days[0], days[-1])
    incomplete = [day for day in days if not history.is_complete(day)]
    if not incomplete:
        return []
    lacking = f"{incomplete[0]} lacks {', '.join(history.zones_missing(incomplete[0]))}"
    return [f"Prices are incomplete on {listed(incomplete)} ({lacking}). The forecast passes over such days."]
