"""A folder for each day, with all that a restore on another machine needs. The oldest go."""

import shutil
from contextlib import suppress
from datetime import date
from pathlib import Path

from mbca.formats.files import make_folder, sync_folder, write_bytes
from mbca.formats.own.settings_file import CONFIG_NAME
from mbca.market.errors import MbcaError, refuse
from mbca.operations.delivery import journal
from mbca.operations.workspace import Workspace
from mbca.store import files

DUTY = "backup"
DATABASE_NAME = "mbca.db"
_JOURNAL_NAME = "mbca.db-sent"
_DRAFT_NAME = ".unfinished"
_FREE_PER_BYTE = 2  # so that the database itself can still grow


def backed_up_days(workspace: Workspace) -> list[date]:
    """Oldest first."""
    days = []
    for database in Path(workspace.settings.scheduler.backups).glob(f"????-??-??/{DATABASE_NAME}"):
        with suppress(ValueError):
            days.append(date.fromisoformat(database.parent.name))
    return sorted(days)


def take(workspace: Workspace, settings_file: Path | None) -> Path:
    """Today's. It gets its name only once it is whole and checked, and only then is an older one removed."""
    root = Path(workspace.settings.scheduler.backups)
    draft = root / _DRAFT_NAME
    folder = root / str(workspace.today())
    _remove(draft)
    make_folder(draft)
    try:
        if shutil.disk_usage(root).free < _FREE_PER_BYTE * workspace.database.stat().st_size:
            raise MbcaError(f"{root}: the disk has too little room. Free some, or lower scheduler.backups_kept.")
        files.backup(workspace.database, draft / DATABASE_NAME)
        # After the database, so that it lists all that the copy knows to be sent.
        for name, original in {_JOURNAL_NAME: journal.path_of(workspace.database), CONFIG_NAME: settings_file}.items():
            if original and original.is_file():
                write_bytes(draft / name, original.read_bytes())
        sync_folder(draft)
        draft.replace(folder)
        sync_folder(root)
    finally:
        _remove(draft)
    # A clock that was once ahead must not make every new backup the oldest.
    until_today = [day for day in backed_up_days(workspace) if day <= workspace.today()]
    for day in until_today[: -workspace.settings.scheduler.backups_kept]:
        _remove(root / str(day))
    return folder


def _remove(folder: Path) -> None:
    """Only what a backup holds. Whatever else somebody has put there stays, with its folder."""
    files.remove(folder / DATABASE_NAME)
    files.remove(folder / f".{DATABASE_NAME}.part")
    for name in (_JOURNAL_NAME, CONFIG_NAME):
        (folder / name).unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()


def restore_companions(folder: Path, database: Path, settings_file: Path) -> list[str]:
    """Put back the settings and the list of what was sent, where they are missing. Returns what to tell."""
    if not (folder / DATABASE_NAME).is_file():
        remedy = "Name one day's folder, such as backups/2026-03-10, or a file that `mbca backup` wrote."
        raise refuse(f"this folder has no {DATABASE_NAME}", remedy, str(folder))
    remarks = []
    for name, target in {CONFIG_NAME: settings_file, _JOURNAL_NAME: journal.path_of(database)}.items():
        kept = folder / name
        if kept.is_file() and not target.exists():
            write_bytes(target, kept.read_bytes())
            remarks.append(f"{target} was missing, and is back from the backup.")
        elif name == CONFIG_NAME and kept.is_file() and kept.read_bytes() != target.read_bytes():
            remarks.append(f"{target} is left as it is, though it differs from {kept}.")
    return remarks
