"""Store checked batches: all of a call, or nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import groupby

import pandas as pd

from mbca.forecast.suspect_prices import LEVEL_DAYS, PriceSuspicion, suspicions
from mbca.formats.jao.data_sets import DATA_SETS, SHADOW_PRICES, priced_rows
from mbca.market.actors import SCHEDULER
from mbca.market.auction_key import AuctionKey, Reserve, auctions_of
from mbca.market.checks import check_table
from mbca.market.days import HOUR, NO_END, ONE_DAY, day_end, day_of, day_range, day_start, listed
from mbca.market.drivers import is_before_gate
from mbca.market.errors import InputError, Problem, quoted
from mbca.market.guards import NOTHING, Despite, Guard
from mbca.market.input_limits import MAX_ROW_DAYS
from mbca.market.intervals import by_day
from mbca.market.reserves import shown_by_reserve
from mbca.market.rules import EXPECTED
from mbca.market.tables import (
    BIDS,
    CASE_LAYOUTS,
    DEMAND_PROFILE,
    DOMAIN,
    DRIVERS,
    PRICES,
    PROVIDERS,
    RESERVE,
    STANDING_LAYOUTS,
    joined,
)
from mbca.operations.alerts import Alert, Kind, raise_alert
from mbca.operations.day import door
from mbca.operations.day.door import Intent
from mbca.operations.delivery import debts
from mbca.operations.intake import changes, kept
from mbca.operations.intake.batch import Batch, Change, data_set_layout
from mbca.operations.records import input_state
from mbca.operations.records.demand import takes_place
from mbca.operations.records.forecasting import history_between
from mbca.operations.records.gate import first_gates
from mbca.operations.records.register import has_register
from mbca.operations.workspace import Workspace
from mbca.store import doubts, imports, inputs, market_mode, runs, stored_bids
from mbca.store.database import Store
from mbca.store.day_log import Action
from mbca.store.doubts import Doubt
from mbca.store.runs import Run

_MOST_NAMED = 5
_FILE_COLUMNS = ["file", "kind", "first_day", "last_day", "new_rows", "unchanged_rows", "replaced_rows", RESERVE]


class SuspectPricesError(InputError):
    def __init__(self, found: list[PriceSuspicion], problems: list[Problem]) -> None:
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
            "" if each.batch.end == NO_END else str(each.batch.last_day),
            each.change.new,
            each.change.unchanged,
            each.change.replaced,
            each.batch.reserve.value if each.batch.is_of_one_reserve else "",
        )
        for each in stored
    ]
    has_mfrr = any(each.batch.reserve is Reserve.MFRR for each in stored)
    return shown_by_reserve(pd.DataFrame(rows, columns=_FILE_COLUMNS), has_mfrr=has_mfrr)


def store_batches(
    workspace: Workspace,
    store: Store,
    batches: Sequence[Batch],
    *,
    replacing: bool = False,
    fetched: bool = False,
    despite: Despite = NOTHING,
    reason: str = "",
    note: str = "",
) -> Imported:
    """Suspect prices are refused, unless `despite` passes them."""
    with store.writing():
        had_register = has_register(store)
        stored = []
        for _, of_file in groupby(batches, key=lambda batch: (batch.name, batch.sha256)):
            stored += _store_file(workspace, store, list(of_file), replacing, fetched, reason, note)
        if replacing:
            _refuse_disagreement(store, stored[:-1])
        changed = [each for each in stored if each.change.changes_anything]
        for each in changed:
            if each.batch.layout is BIDS:
                check_stored_bids(workspace, store, each.batch, is_checked=each.batch.scope is not None)
            _log(workspace, store, each, reason, note)
            debts.owe_for_input(workspace, store, each.batch.layout, each.batch.first_day, each.batch.last_day)
        if had_register or market_mode.is_live(store):
            for import_id, of_import in groupby(changed, key=lambda each: each.import_id):
                alert_register_change(workspace, store, f"import {import_id}", [each.batch for each in of_import])
        notes = _suspect_prices(workspace, store, changed, despite)
        notes += _incomplete_prices(workspace, store, batches)
        notes += _drivers_after_the_gate(workspace, store, batches)
        notes += unrevised_notes(workspace, store, runs_affected(store, [each.batch for each in changed]))
    return Imported(
        report_of([each for each in stored if len(each.batch.table) or each.change.replaced] or stored[:1]), notes
    )


def _store_file(
    workspace: Workspace, store: Store, batches: list[Batch], replacing: bool, fetched: bool, reason: str, note: str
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
        first_day=min(batch.first_day for batch in batches),
        reason=reason,
        note=note,
        rows=sum(len(batch.table) for batch in batches),
    )

    def add(batch: Batch) -> Change:
        change = changes.apply(store, batch, import_id, replacing=replacing)
        kept.keep(store, batch, import_id)
        _keep_doubt(workspace, store, batch, import_id)
        return change

    stored = [Stored(batch, import_id, add(batch)) for batch in batches]
    if first.layout is DOMAIN and "shadowPrice" in first.table and first.table["shadowPrice"].notna().any():
        add(replace(first, layout=data_set_layout(SHADOW_PRICES), table=priced_rows(first.table)))
    return stored


def _keep_doubt(workspace: Workspace, store: Store, batch: Batch, import_id: int) -> None:
    doubt = batch.doubt
    if doubt is None or doubt.row is None or batch.layout.name in DATA_SETS:
        return
    doubted = batch.table[batch.table["row"] == doubt.row]
    if doubted.empty:
        return
    day = day_of(doubted["start"].min())
    if batch.layout is PRICES:
        day += ONE_DAY
    if batch.layout in STANDING_LAYOUTS:
        next_auction = workspace.last_day_due(workspace.settings.scheduler.gate) + ONE_DAY
        day = max(day, min(next_auction, day_of(doubted["end"].max() - 1)))
    table_name = inputs.stored_layout(batch.layout).name
    # A provider's own file may be called anything.
    message = f"From {quoted(batch.scope.provider)}: {doubt}" if batch.scope else str(doubt)
    for reserve in filter(batch.bears_on, Reserve):
        doubts.add(store, Doubt(import_id, table_name, doubt.row, AuctionKey(day, reserve), message))
    if workspace.actor == SCHEDULER:  # anybody else reads it on the screen
        raise_alert(workspace, store, Alert(day, Kind.CUT_FILE, message))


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


def check_stored_bids(workspace: Workspace, store: Store, batch: Batch, *, is_checked: bool = False) -> None:
    """An exclusive group or a link can be spread over several of a provider's files, and a group over both reserves.

    `is_checked` says that the batch is stored whole, as it was when it passed the checks of its own.
    """
    for day, offered in by_day(batch.table).items():
        tied = stored_bids.tied(store, day, offered["bsp"].unique())
        if tied["import_id"].nunique() > 1 or (len(tied) and not is_checked):
            # The new file comes last, so that it is the one that a refusal names.
            tied = tied.sort_values("file", key=lambda file: file == batch.name, kind="stable")
            check_table(BIDS, tied, workspace.settings.market)


def _log(workspace: Workspace, store: Store, stored: Stored, reason: str, note: str) -> None:
    batch = stored.batch
    if batch.layout not in CASE_LAYOUTS:
        return
    for auction in auctions_to_log(workspace, store, batch):
        with door.enter(workspace, store, Action.IMPORT, Intent(auction, None, reason, note)) as passage:
            detail = f"{batch.layout.name} from {batch.name}, as import {stored.import_id}"
            if batch.layout is BIDS and passage.state.gate_is_closed:
                detail += ", after the gate had closed"
            passage.record(detail)


def _days_to_log(workspace: Workspace, batch: Batch) -> list[date]:
    """A row that stands for years is logged only for the days that take bids now, or else for its first."""
    if batch.scope:
        return [batch.scope.day]
    periods = batch.table[["start", "end"]].drop_duplicates()
    is_long = periods["end"] - periods["start"] > MAX_ROW_DAYS * 24 * HOUR
    days = set(by_day(periods[~is_long]))
    for start, end in periods[is_long].itertuples(index=False):
        last = min(day_of(end - 1), max(day_of(start), workspace.last_opened_day()))
        days.update(day_range(min(max(day_of(start), workspace.today()), last), last))
    return sorted(days)


def auctions_to_log(workspace: Workspace, store: Store, batch: Batch) -> list[AuctionKey]:
    """What is common to both reserves is in mFRR's log only once that auction takes place."""
    return [
        auction
        for day in _days_to_log(workspace, batch)
        for auction in auctions_of(day)
        if batch.bears_on(auction.reserve) and (auction.reserve is batch.reserve or takes_place(store, auction))
    ]


def runs_affected(store: Store, batches: Sequence[Batch]) -> list[Run]:
    """The results that hold, and whose input these batches could be part of."""
    affected: dict[AuctionKey, Run] = {}
    for batch in batches:
        if batch.layout is PRICES:
            later = runs.current_runs(store, batch.first_day + ONE_DAY)
            found = [run for run in later if (run.summary.reference_day or run.day) <= batch.last_day]
        elif batch.layout is DRIVERS:
            of_days = runs.current_runs(store, batch.first_day, batch.last_day + ONE_DAY)
            found = [run for run in of_days if run.summary.forecast_method == EXPECTED]
        else:
            is_input = batch.layout.name not in DATA_SETS
            found = runs.current_runs(store, batch.first_day, batch.last_day) if is_input else []
        affected |= {run.auction: run for run in found}
    return [affected[auction] for auction in sorted(affected)]


def unrevised_notes(workspace: Workspace, store: Store, published: list[Run]) -> list[str]:
    auctions = input_state.alert_unrevised(workspace, store, published)
    notes = []
    for reserve in Reserve:
        if days := [auction.day for auction in auctions if auction.reserve is reserve]:
            flag = "" if reserve is Reserve.AFRR else f" --reserve {reserve}"
            remedy = f"That result stands until `mbca run --day DAY{flag} --revise`."
            notes.append(f"Input has changed for a day that is already published: {listed(days)}. {remedy}")
    return notes


def alert_register_change(workspace: Workspace, store: Store, cause: str, batches: Sequence[Batch]) -> None:
    """The register decides who may bid, so no change to it may go unnoticed. The batches are of one file."""
    if batches[0].layout is not PROVIDERS:
        return
    names = joined(batch.table for batch in batches)["provider"].unique()
    shown = ", ".join(map(quoted, names[:_MOST_NAMED])) + (" and others" if len(names) > _MOST_NAMED else "")
    message = f"{workspace.actor} has changed the register of providers for {shown}, by {cause} ({batches[0].name})."
    raise_alert(workspace, store, Alert(workspace.today(), Kind.REGISTER_CHANGED, message))


def _suspect_prices(workspace: Workspace, store: Store, changed: Sequence[Stored], despite: Despite) -> list[str]:
    imported = [each for each in changed if each.batch.layout is PRICES]
    if not imported:
        return []
    first = min(each.batch.first_day for each in imported) - timedelta(days=LEVEL_DAYS)
    prices = inputs.load_prices(store, day_start(first), max(day_end(each.batch.last_day) for each in imported))
    by_level = suspicions(prices, workspace.settings.market.zones, workspace.now(), workspace.settings.prices)
    found = []
    problems: list[Problem] = []
    for each in imported:
        days = by_day(each.batch.table) if by_level else {}
        periods = [(each.batch.start, each.batch.end)] if each.batch.suspicions else []
        problems += each.batch.suspicions
        for suspicion in by_level:
            if suspicion.day in days:
                covering = days[suspicion.day]
                found.append(suspicion)
                origin = covering.iloc[0]
                problems.append(Problem(str(suspicion), "", origin["file"], int(origin["row"]), "price_eur_per_mwh"))
                periods.append((covering["start"].min(), covering["end"].max()))
        for start, end in periods:
            imports.mark_suspect(store, each.import_id, start, end, despite.reason)
    if problems and Guard.SUSPECT_PRICES not in despite:
        remedy = f"Check the file. If they are right, store them with `mbca import prices {Guard.SUSPECT_PRICES.flag}`."
        raise SuspectPricesError(found, [replace(problem, remedy=remedy) for problem in problems])
    if not problems:
        return []
    also = f" {len(problems) - 1} more days or files are suspect too." if len(problems) > 1 else ""
    return [f"Stored, but suspect: {problems[0].message}.{also} Every result that rests on them is marked."]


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


def _drivers_after_the_gate(workspace: Workspace, store: Store, batches: Sequence[Batch]) -> list[str]:
    notes = []
    for batch in [each for each in batches if each.layout is DRIVERS]:
        table = batch.table
        gate_of = first_gates(store, workspace.settings)
        late = (~is_before_gate(table["start"].to_numpy(), table["issued_at"].to_numpy(), gate_of)).sum()
        if late:
            count = f"{late:,} of its {len(table):,} figures"
            notes.append(f"{batch.name}: {count} were not issued before their day's gate, so no forecast uses them.")
    return notes
