"""The inbox's folder of accepted files: the second copy of the input, from which a restored database catches up."""

import os
import re
from datetime import UTC, datetime
from pathlib import Path

from mbca.operations.intake.arrivals import ACCEPTED
from mbca.operations.intake.envelope import DeskRequest
from mbca.operations.workspace import Workspace
from mbca.store import imports
from mbca.store.database import Store

NOTES_ENDING = ".notes.txt"
FOLDER_ENDING = ".folder.txt"  # names the provider's folder that a file came through
REQUEST_ENDING = ".request.json"  # what was said with a file that came by the desk
OWN_ENDINGS = (NOTES_ENDING, FOLDER_ENDING, REQUEST_ENDING)
_STAMP = "%Y-%m-%dT%H%M%SZ"
_STAMPED = re.compile(r"\d{4}-\d\d-\d\dT\d{6}Z-")
_STAMP_LENGTH = len("2026-01-15T063000Z")


def stamp(instant: int) -> str:
    return datetime.fromtimestamp(instant, UTC).strftime(_STAMP)


def _instant(name: str) -> int:
    return int(datetime.strptime(name[:_STAMP_LENGTH], _STAMP).replace(tzinfo=UTC).timestamp())


def original_name(path: Path) -> str:
    return os.fsencode(path.name[_STAMP_LENGTH + 1 :]).decode(errors="replace")


def came_through(path: Path) -> str:
    """Empty unless it was a provider's folder."""
    beside = path.with_name(path.name + FOLDER_ENDING)
    return beside.read_text(encoding="utf-8") if beside.is_file() else ""


def request_of(path: Path) -> DeskRequest | None:
    beside = path.with_name(path.name + REQUEST_ENDING)
    return DeskRequest.from_stored(beside.read_bytes()) if beside.is_file() else None


def folder_of(workspace: Workspace) -> Path:
    return Path(workspace.settings.scheduler.inbox, ACCEPTED)


def next_name(workspace: Workspace, store: Store, name: str) -> str:
    """Its stamp is later than every other, if only by a second, so that the names keep the files' order.

    The database must have caught up with the folder.
    """
    last = imports.last_accepted(store)
    earliest = _instant(last) + 1 if last else 0
    return f"{stamp(max(workspace.now(), earliest))}-{name}"


def unknown_to(workspace: Workspace, store: Store) -> list[Path]:
    """The files that were accepted after the last one that this database has, as after restoring a backup."""
    folder = folder_of(workspace)
    # The folder is listed first, as the desk may accept a file between the two looks.
    names = [entry.name for entry in os.scandir(folder)] if folder.is_dir() else []
    last_known = imports.last_accepted(store)
    later = [name for name in names if name > last_known and _STAMPED.match(name) and not name.endswith(OWN_ENDINGS)]
    return [folder / name for name in sorted(later)]
