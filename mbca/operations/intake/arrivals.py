"""The files that wait in the inbox, and when each came.

A file's own time of last change moves with every chmod. So the time is noted when the file is first seen, in a file
beside the database, which may itself be locked just then.
"""

import hashlib
import json
import os
import threading
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from mbca.formats.files import write_text
from mbca.operations.workspace import Workspace

ACCEPTED = "accepted"
REJECTED = "rejected"
CORRECTIONS = "corrections"
_UNFINISHED_ENDINGS = (".part", ".partial", ".tmp", ".crdownload", ".filepart")


@dataclass(frozen=True)
class Arrival:
    path: str
    signature: str  # changes when the file is written to or exchanged
    changed: float  # the file's own time of last change, when it was last looked at
    sha256: str
    arrived: float
    attempts: int = 0  # at reading it that never ended, as the process died
    is_dealt_with: bool = False  # though it could not be moved away


def signature_of(status: os.stat_result) -> str:
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns}"


class Arrivals:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.folder = Path(workspace.settings.scheduler.inbox)
        self._notes = Path(f"{workspace.database}-arrivals")
        self._unsaved: dict[str, Arrival] | None = None  # while the disk is full
        self._lock = threading.RLock()

    def waiting(self) -> list[Arrival]:
        """In order of arrival. It only looks, so any process may ask."""
        with self._lock:
            noted = self._noted()
        found = []
        for path in self._paths():
            with suppress(FileNotFoundError):
                found.append(self._arrival(path, noted.get(str(path))))
        return sorted(found, key=lambda arrival: (arrival.arrived, arrival.path))

    def note(self) -> list[Arrival]:
        """As `waiting`, and their times are kept from now on."""
        with self._lock:
            waiting = self.waiting()
            self._save({arrival.path: arrival for arrival in waiting})
            return waiting

    def update(self, arrival: Arrival) -> None:
        with self._lock:
            self._save(self._noted() | {arrival.path: arrival})

    def _paths(self) -> list[Path]:
        folders = [folder for folder in (self.folder, self.folder / CORRECTIONS) if folder.is_dir()]
        return [path for folder in folders for path in folder.iterdir() if _is_finished_file(path)]

    def _arrival(self, path: Path, noted: Arrival | None) -> Arrival:
        status = path.lstat()
        changed = self._workspace.file_clock(status)
        is_same_file = noted is not None and noted.signature == signature_of(status)
        if noted and is_same_file and noted.changed == changed:
            return noted
        # A sender can set the modification time back, so only the content proves that it is the same.
        sha256 = _sha256(path)
        if noted and is_same_file and noted.sha256 in (sha256, ""):
            return replace(noted, changed=changed, sha256=sha256)
        return Arrival(str(path), signature_of(status), changed, sha256, arrived=changed)

    def _noted(self) -> dict[str, Arrival]:
        if self._unsaved is not None:
            return self._unsaved
        try:
            return {noted["path"]: Arrival(**noted) for noted in json.loads(self._notes.read_bytes())}
        except (OSError, ValueError):
            return {}

    def _save(self, arrivals: dict[str, Arrival]) -> None:
        if self._unsaved is None and arrivals == self._noted():
            return
        try:
            if arrivals:
                write_text(self._notes, json.dumps([asdict(arrival) for arrival in arrivals.values()]))
            else:
                self._notes.unlink(missing_ok=True)
            self._unsaved = None
        except OSError:
            self._unsaved = arrivals


def _is_finished_file(path: Path) -> bool:
    return not (path.is_dir() or path.name.startswith((".", "~")) or path.name.lower().endswith(_UNFINISHED_ENDINGS))


def _sha256(path: Path) -> str:
    """Empty for what is no plain file, or cannot be read."""
    if path.is_symlink() or not path.is_file():
        return ""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""
