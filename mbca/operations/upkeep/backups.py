"""Back the database up, and put a backup in its place."""

import shutil
import sqlite3
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from mbca.market.days import local_time
from mbca.market.errors import MbcaError, refuse
from mbca.operations.day.state import state_of
from mbca.operations.delivery import outbox
from mbca.operations.intake import accepted_files
from mbca.operations.intake.inbox import Inbox, Receipt
from mbca.operations.scheduler.duties import ACTOR as SCHEDULER
from mbca.operations.workspace import Workspace
from mbca.store import day_log, files
from mbca.store.day_log import Action, Entry

_DUTIES = ("market", "fetch", "follow-up", "notify")
_WAIT_FOR_DUTY_S = 120
_OPERATORS_CHOICES = (
    Action.IMPORT,
    Action.UNDO_IMPORT,
    Action.GATE,
    Action.HOLD,
    Action.UNAVAILABLE,
    Action.AVAILABLE,
    Action.CORRECT_MARKUPS,
    Action.WITHDRAW,
    Action.CANCEL,
)


def back_up(workspace: Workspace, target: Path) -> None:
    with workspace.open() as store:
        files.backup(store, target)


@dataclass(frozen=True)
class Restored:
    replaced: Path | None  # where the database that was there has gone
    retaken: list[Receipt]
    warnings: list[str]


def restore(workspace: Workspace, backup: Path) -> Restored:
    """A scheduler that is running waits meanwhile. Neither the backup nor the database that it replaces is lost."""
    database = workspace.database
    if backup.resolve() == database.resolve():
        raise refuse("this is the database itself", "Name a backup of it.", str(backup))
    draft = database.with_name(f".{database.name}.restoring")
    with ExitStack() as stack:
        stack.callback(draft.unlink, missing_ok=True)
        _prepare(workspace, backup, draft)
        for duty in _DUTIES:
            if not stack.enter_context(files.sole_worker(database, duty, _WAIT_FOR_DUTY_S)):
                raise MbcaError(f"the scheduler is busy with its {duty} duty. Stop it, and restore again.")
        old_log = _log_of(workspace)
        replaced = _put_in_place(workspace, draft)
        restored_log = _log_of(workspace) or []
        retaken = Inbox(replace(workspace, actor=SCHEDULER)).catch_up()
        warnings = [
            f"{receipt.name} could not be taken in again: {receipt.remarks}"
            for receipt in retaken
            if not receipt.accepted
        ]
        warnings += _hold_days_with_lost_actions(workspace, old_log, restored_log, backup)
        warnings += _unknown_results(workspace)
    return Restored(replaced, retaken, warnings)


def _prepare(workspace: Workspace, backup: Path, draft: Path) -> None:
    """Check and upgrade a copy, so that a bad backup changes nothing."""
    if not backup.is_file():
        raise refuse("there is no such file", "Check the path.", str(backup))
    draft.unlink(missing_ok=True)
    if not files.copy_checked(backup, draft) or not _has_tables(draft):
        raise refuse("this is not a database, or it is damaged", "Name a file that `mbca backup` wrote.", str(backup))
    try:
        with replace(workspace, database=draft).open():
            pass
    except MbcaError as error:
        raise refuse(
            str(error).removeprefix(f"{draft}: ").partition(". ")[0], "Name another backup.", str(backup)
        ) from None


def _has_tables(database: Path) -> bool:
    """SQLite takes a file of a few bytes for an empty database."""
    with closing(sqlite3.connect(database)) as connection:
        return connection.execute("select 1 from sqlite_master").fetchone() is not None


def _log_of(workspace: Workspace) -> list[Entry] | None:
    """None if the database cannot be read."""
    with suppress(MbcaError), workspace.open() as store:
        return day_log.since(store, 0)
    return None


def _put_in_place(workspace: Workspace, draft: Path) -> Path | None:
    database = workspace.database
    if not database.exists():
        _remove_companions(database)
        draft.replace(database)
        return None
    stamp = accepted_files.stamp(workspace.now())
    names = (database.with_name(f"{database.name}.replaced-{stamp}-{number}") for number in range(1, 1000))
    kept = next(name for name in names if not name.exists())
    if files.copy_checked(database, kept):
        files.overwrite(database, draft)
    else:
        shutil.move(database, kept)
        _remove_companions(database)
        draft.replace(database)
    return kept


def _remove_companions(database: Path) -> None:
    """SQLite would apply an old write-ahead log to the new file."""
    for ending in ("-wal", "-shm"):
        Path(f"{database}{ending}").unlink(missing_ok=True)


def _hold_days_with_lost_actions(
    workspace: Workspace, old_log: list[Entry] | None, restored_log: list[Entry], backup: Path
) -> list[str]:
    """The scheduler must not publish a day as if the operator had never acted on it."""
    if old_log is None:
        return ["What the operator imported or did since the backup is lost, and is not known. Do it again."]
    kept = {(entry.id, entry.at, entry.action) for entry in restored_log}
    lost = [entry for entry in old_log if (entry.id, entry.at, entry.action) not in kept]
    choices = [entry for entry in lost if entry.action in _OPERATORS_CHOICES and entry.actor != SCHEDULER]
    warnings = [
        f"Lost, so do it again if it is still meant: {entry.action} for {entry.day} by {entry.actor} at "
        f"{local_time(entry.at)} ({'; '.join(filter(None, [entry.detail, entry.reason]))})."
        for entry in choices
    ]
    with workspace.open() as store, store.writing():
        for day in sorted({entry.day for entry in lost}):
            workspace.log(store, day, Action.RESTORE, f"from {backup.name}")
            state = state_of(workspace, store, day)
            is_pending = day >= workspace.today() and not (state.holding or state.cancellation or state.hold)
            if is_pending and any(entry.day == day for entry in choices):
                workspace.log(store, day, Action.HOLD, reason="a restore lost what the operator had done")
                warnings.append(f"{day} is held until `mbca day release`.")
    return warnings


def _unknown_results(workspace: Workspace) -> list[str]:
    with workspace.open() as store:
        days: list[date] = sorted({statement.day for statement in outbox.all_unknown(workspace, store)})
    return [
        f"Providers have been sent results for {day} that the backup does not have. The scheduler publishes nothing "
        f"until `mbca run --day {day}` has replaced them, or `mbca day cancel` has ended the day."
        for day in days
    ]
