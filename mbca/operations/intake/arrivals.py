"""The files that wait in the inbox, and when each came.

A file's own time of last change moves with every chmod and every move. So the time is noted when the file is first
seen, in a file beside the database, which may itself be locked just then.
"""

import errno
import hashlib
import json
import os
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path, PurePath

from mbca.formats.files import write_text
from mbca.operations.workspace import Workspace

ACCEPTED = "accepted"
REJECTED = "rejected"
CORRECTIONS = "corrections"
PROVIDERS = "providers"
DESK = "desk"
_UNFINISHED_ENDINGS = (".part", ".partial", ".tmp", ".crdownload", ".filepart")


@dataclass(frozen=True)
class Arrival:
    path: str
    signature: str  # changes when the file is written to or exchanged
    changed: float  # the file's own time of last change, when it was last looked at
    sha256: str  # empty for what is no plain file, or cannot be read
    arrived: float
    attempts: int = 0  # at reading it that never ended, as the process died
    obstacle: str = ""  # why the inbox cannot take it

    @property
    def size(self) -> int:
        return int(self.signature.split()[1])

    @property
    def identity(self) -> str:
        """The same for as long as this very file waits in one place."""
        return hashlib.sha256(os.fsencode(f"{self.path} {self.signature} {self.sha256} {self.arrived}")).hexdigest()


def is_passed_over(name: str) -> bool:
    """A hidden file, or one that its sender will rename when it is whole."""
    return name.startswith((".", "~")) or name.lower().endswith(_UNFINISHED_ENDINGS)


def providers_folder(within_inbox: PurePath) -> str | None:
    """The name of the provider's folder that a folder of the inbox is, or lies in."""
    parts = within_inbox.parts
    return parts[1] if len(parts) > 1 and parts[0] == PROVIDERS else None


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
        for path in self._paths(self.folder) if self.folder.is_dir() else ():
            with suppress(FileNotFoundError):
                found.append(self._arrival(path, noted))
        return sorted(found, key=lambda arrival: (arrival.arrived, arrival.path))

    def note(self) -> list[Arrival]:
        """As `waiting`, and their times are kept from now on."""
        with self._lock:
            waiting = self.waiting()
            self._save({arrival.signature: arrival for arrival in waiting})
            return waiting

    def update(self, arrival: Arrival) -> None:
        with self._lock:
            self._save(self._noted() | {arrival.signature: arrival})

    def move_in(self, path: Path, target: Path) -> None:
        """Move a file into the inbox. It came when it was last written, and not now."""
        with self._lock:
            self.update(self._arrival(path, {}))
            path.rename(target)

    def folder_of(self, arrival: Arrival) -> PurePath:
        return Path(arrival.path).parent.relative_to(self.folder)

    def shown_name(self, arrival: Arrival) -> str:
        return os.fsencode(Path(arrival.path).relative_to(self.folder)).decode(errors="replace")

    def _paths(self, folder: Path) -> Iterator[Path]:
        """Every file, also in folders that the inbox does not read; and any folder that cannot be looked into."""
        for path in folder.iterdir():
            is_own_folder = folder == self.folder and path.name in (ACCEPTED, REJECTED, DESK)
            if is_own_folder or is_passed_over(path.name):
                continue
            is_folder = path.is_dir() and (not path.is_symlink() or self._is_read(path))
            if is_folder and os.access(path, os.R_OK | os.X_OK):
                yield from self._paths(path)
            else:
                yield path

    def _arrival(self, path: Path, noted: dict[str, Arrival]) -> Arrival:
        status = path.lstat()
        changed = self._workspace.file_clock(status)
        earlier = noted.get(signature_of(status))
        if earlier and earlier.sha256 and (earlier.path, earlier.changed) == (str(path), changed):
            return earlier
        try:
            sha256 = _sha256(path)
            obstacle = "" if self._is_read(path.parent) else "it lies in a folder that the inbox does not read"
        except FileNotFoundError:
            raise
        except OSError as error:
            sha256 = ""
            obstacle = f"it cannot be read: {error.strerror}"
        # A sender can set the modification time back, so only the content proves that it is the same.
        if earlier and (earlier.sha256 == sha256 or not earlier.sha256 or not sha256):
            return replace(earlier, path=str(path), changed=changed, sha256=sha256, obstacle=obstacle)
        return Arrival(str(path), signature_of(status), changed, sha256, arrived=changed, obstacle=obstacle)

    def _is_read(self, folder: Path) -> bool:
        return folder in (self.folder, self.folder / CORRECTIONS) or folder.parent == self.folder / PROVIDERS

    def _noted(self) -> dict[str, Arrival]:
        """By their signature, so that a file keeps its time when it is moved to the right folder."""
        if self._unsaved is not None:
            return self._unsaved
        try:
            notes = json.loads(self._notes.read_bytes())
        except (OSError, ValueError):
            return {}
        names = {field.name for field in fields(Arrival)}
        return {noted["signature"]: Arrival(**{name: noted[name] for name in names & set(noted)}) for noted in notes}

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


def _sha256(path: Path) -> str:
    """Empty for a link, a pipe or the like, which the inbox rejects."""
    if path.is_symlink() or not (path.is_file() or path.is_dir()):
        return ""
    if path.is_dir():
        raise PermissionError(errno.EACCES, "this user may not look into the folder")
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
