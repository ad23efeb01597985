"""Back the database up, and put a backup in its place.

A restore does all its work on a copy of the backup, which then takes the database's place in one step. So whenever
it is stopped, it has either changed nothing or is complete.
"""

import errno
import shutil
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

from mbca.formats.files import sync_folder
from mbca.market.actors import SCHEDULER, Role
from mbca.market.auction_key import AuctionKey
from mbca.market.days import ONE_DAY, local_time
from mbca.market.errors import InputError, MbcaError, refuse
from mbca.operations.alerts import Alert, Kind, flags, raise_alert
from mbca.operations.day import door
from mbca.operations.day.door import Intent
from mbca.operations.day.state import state_of
from mbca.operations.delivery import journal, outbox
from mbca.operations.delivery.statements import lost_statements, remedy_for_lost
from mbca.operations.intake import accepted_files
from mbca.operations.intake.inbox import Inbox
from mbca.operations.records.demand import auctions_that_take_place
from mbca.operations.upkeep import daily_backups
from mbca.operations.workspace import Workspace
from mbca.store import day_log, files, imports, market_mode, numbers, runs, submissions, users
from mbca.store.database import DamagedDatabaseError, Store
from mbca.store.day_log import Action, Entry
from mbca.store.market_mode import GateSetting
from mbca.store.numbers import Series
from mbca.store.submissions import Submission

_DUTIES = ("restore", "market", "fetch", "follow-up", "notify", outbox.DUTY, daily_backups.DUTY)
_WAIT_FOR_DUTY_S = 120
_HOLD_REASON = "a restore lost what the operator had done"
# Without these, the scheduler would clear the day as if the operator had never acted.
_CHOICES = (
    Action.IMPORT,
    Action.UNDO_IMPORT,
    Action.GATE,
    Action.ORDER,
    Action.HOLD,
    Action.UNAVAILABLE,
    Action.AVAILABLE,
    Action.CORRECT_MARKUPS,
    Action.WITHDRAW,
    Action.CANCEL,
)
_WORTH_TELLING = (*_CHOICES, Action.RELEASE, Action.PUBLISH, Action.NOTE)


def back_up(workspace: Workspace, target: Path) -> None:
    with workspace.open():
        files.backup(workspace.database, target)
    sync_folder(target.parent)


@dataclass(frozen=True)
class Restored:
    replaced: Path | None  # where the database that was there has gone
    retaken: list[Submission]
    warnings: list[str]


@dataclass(frozen=True)
class _OwnImport:
    """One that is in no auction's log, such as of prices or of the register."""

    at: int
    actor: str
    kind: str
    file: str


@dataclass(frozen=True)
class _History:
    """What a database knows has been done."""

    log: list[Entry]
    last_import: int
    own_imports: list[_OwnImport] = field(compare=False)
    revisions: dict[AuctionKey, int] = field(compare=False)
    live_since: int | None = field(compare=False)
    gate_settings: list[GateSetting] = field(compare=False)
    last_receipt: int = field(compare=False)
    access: users.AllRows = field(compare=False)


def restore(workspace: Workspace, backup: Path) -> Restored:
    """A scheduler that is running waits meanwhile. Neither the backup nor the database that it replaces is lost."""
    database = workspace.database
    if backup.resolve() == database.resolve():
        raise refuse("this is the database itself", "Name a backup of it.", str(backup))
    draft = database.with_name(f".{database.name}.restoring")
    on_draft = replace(workspace, draft=draft)
    with ExitStack() as stack:
        for duty in _DUTIES:
            if not stack.enter_context(files.sole_worker(database, duty, _WAIT_FOR_DUTY_S)):
                raise MbcaError(f"another process is busy with its {duty} duty. Stop it, and restore again.")
        stack.callback(files.remove, draft)
        _copy_and_upgrade(on_draft, backup, draft)
        before = _history_of(workspace)
        retaken, warnings = _bring_up_to_date(on_draft, before, backup)
        replaced = _put_in_place(workspace, draft, before)
    return Restored(replaced, retaken, warnings)


def _copy_and_upgrade(on_draft: Workspace, backup: Path, draft: Path) -> None:
    if not backup.is_file():
        raise refuse("there is no such file", "Check the path.", str(backup))
    try:
        files.copy_checked(backup, draft, is_in_use=False)
    except DamagedDatabaseError:
        remedy = "Name a file that `mbca backup` wrote."
        raise refuse("this is not a database, or it is damaged", remedy, str(backup)) from None
    try:
        with on_draft.open():
            pass
    except InputError as error:
        raise refuse(error.problems[0].message, "Name another backup.", str(backup)) from None


def _history_of(workspace: Workspace) -> _History | None:
    """None if the database is missing or cannot be read. Any other failure, such as a full disk, stops the restore."""
    with suppress(InputError, DamagedDatabaseError), workspace.open() as store, store.snapshot():
        return _history(store)
    return None


def _history(store: Store) -> _History:
    own_imports = [_OwnImport(*row) for row in imports.outside_the_log(store, but_by=SCHEDULER.name)]
    revisions = {run.auction: run.revision for run in runs.every_run(store)}
    log = day_log.since(store, 0)
    return _History(
        log,
        imports.last_id(store),
        own_imports,
        revisions,
        market_mode.live_since(store),
        market_mode.gate_settings(store),
        submissions.next_id(store) - 1,
        users.all_rows(store),
    )


def _bring_up_to_date(on_draft: Workspace, before: _History | None, backup: Path) -> tuple[list[Submission], list[str]]:
    """Give the copy what can be recovered, and a record of what cannot."""
    with on_draft.open() as store, store.writing():
        restored = _history(store)
        journal.catch_up(on_draft, store)
        if before:
            _carry_over(store, before, restored)
    retaken = Inbox(replace(on_draft, actor=SCHEDULER)).catch_up()
    warnings = [f"{each.name} could not be taken in again: {each.remarks}" for each in retaken if not each.accepted]
    with on_draft.open() as store, store.writing():
        if before:
            warnings += _record_losses(on_draft, store, before, restored, backup)
        else:
            warnings.append(
                "What the operator imported or did since the backup is lost, and is not known. Do it again."
            )
            users.end_sessions_and_links(store)
            if users.every_user(store):
                warnings.append("The desk's users and tokens are the backup's. Disable and revoke again as needed.")
        warnings += [
            f"Providers have been sent results for {lost.auction} that the backup does not have ({lost.label}), "
            f"so the scheduler publishes nothing. {remedy_for_lost(lost)}"
            for lost in lost_statements(on_draft, store)
        ]
        # Whoever restores may not live to read the answer.
        message = " ".join([f"{on_draft.actor} has restored the database from {backup.name}.", *warnings])
        raise_alert(on_draft, store, Alert(on_draft.today(), Kind.RESTORED, message))
    return retaken, warnings


def _carry_over(store: Store, before: _History, restored: _History) -> None:
    """What is no decision on an auction, and what people may have seen and so must never mean something else."""
    users.replace_all_rows(store, before.access)  # or a disabled user and a revoked token would work again
    submissions.note_used(store, before.last_receipt)
    numbers.note_used_log_rows(store, before.log[-1].id if before.log else 0)
    for auction, revision in before.revisions.items():
        numbers.note_used(store, auction, Series.REVISION, revision)
    if before.live_since is not None:
        market_mode.go_live(store, before.live_since)
    for setting in before.gate_settings:
        if setting not in restored.gate_settings:
            market_mode.note_gate_setting(store, setting)


def _record_losses(workspace: Workspace, store: Store, before: _History, restored: _History, backup: Path) -> list[str]:
    kept = {(entry.id, entry.at, entry.action) for entry in restored.log}
    lost = [entry for entry in before.log if (entry.id, entry.at, entry.action) not in kept]
    operators = [entry for entry in lost if entry.actor.role is Role.OPERATOR and entry.action in _WORTH_TELLING]
    losses = [_worded(entry) for entry in operators]
    kept_imports = set(restored.own_imports)
    losses += [
        f"import of {each.kind} by {each.actor} at {local_time(each.at)} ({each.file})"
        for each in before.own_imports
        if each not in kept_imports
    ]
    warnings = [f"Lost, so do it again if it is still meant: {loss}." for loss in losses]
    # Prices and standing data are in no auction's log, and the next auction is the first that needs them.
    tomorrows = auctions_that_take_place(store, workspace.today() + ONE_DAY)
    without_imports = set(tomorrows) if len(losses) > len(operators) else set()
    for auction in sorted({entry.auction for entry in lost} | without_imports):
        own = [entry for entry in operators if entry.auction == auction]
        detail = f"from {backup.name}" + "".join(f"; lost: {_worded(entry)}" for entry in own)
        door.record(workspace, store, Action.RESTORE, Intent(auction, None), detail)
        state = state_of(workspace, store, auction)
        is_pending = auction.day >= workspace.today() and not (state.holding or state.cancellation or state.hold)
        if is_pending and (auction in without_imports or any(entry.action in _CHOICES for entry in own)):
            door.record(workspace, store, Action.HOLD, Intent(auction, state.seen, _HOLD_REASON))
            warnings.append(f"{auction} is held until `mbca day release {flags(auction)}`.")
    return warnings


def _worded(entry: Entry) -> str:
    about = "; ".join(filter(None, [entry.detail, entry.reason, entry.note]))
    return f"{entry.action} for {entry.auction} by {entry.actor} at {local_time(entry.at)} ({about})"


def _put_in_place(workspace: Workspace, draft: Path, before: _History | None) -> Path | None:
    database = workspace.database
    kept = _keep_copy(workspace) if database.exists() else None

    def check_nothing_came() -> None:
        if before and _history_of(workspace) != before:
            raise MbcaError("somebody acted on the database during the restore. Nothing has changed: restore again.")

    try:
        if kept:
            files.overwrite(database, draft, workspace.wait_for_writer_s, check_nothing_came)
            return kept
    except DamagedDatabaseError:
        pass  # SQLite cannot even open it, so nobody is using it
    except MbcaError:
        if kept:
            files.remove(kept)
        raise
    files.remove_companions(database)
    draft.replace(database)
    sync_folder(database.resolve().parent)
    return kept


def _keep_copy(workspace: Workspace) -> Path:
    database = workspace.database
    stamp = accepted_files.stamp(workspace.now())
    names = (database.with_name(f"{database.name}.replaced-{stamp}-{number}") for number in count(1))
    kept = next(name for name in names if not name.exists())
    try:
        files.backup(database, kept)
    except DamagedDatabaseError:
        _copy_bytes(database, kept)
    return kept


def _copy_bytes(database: Path, kept: Path) -> None:
    """With its write-ahead log, which holds its latest commits."""
    try:
        for ending in ("-wal", ""):
            if Path(f"{database}{ending}").exists():
                shutil.copy(f"{database}{ending}", f"{kept}{ending}")
    except OSError as error:
        files.remove(kept)
        cause = "the disk is full" if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) else error.strerror
        raise MbcaError(f"{kept}: the damaged database cannot be kept, as {cause}. Nothing has changed.") from error
