"""A folder that others drop files into."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import count
from pathlib import Path

from mbca.formats.files import write_text
from mbca.formats.source import Source, load
from mbca.market.days import iso, local_time
from mbca.market.errors import InputError, refuse
from mbca.operations.intake import take_in
from mbca.operations.timetable import on_day_before
from mbca.operations.workspace import Workspace
from mbca.store import runs
from mbca.store.database import Store

ACCEPTED, REJECTED, CORRECTIONS = "accepted", "rejected", "corrections"
_UNFINISHED_ENDINGS = (".part", ".partial", ".tmp", ".crdownload", ".filepart")


def last_change(status: os.stat_result) -> float:
    """A sender can set a file's modification time, but not the time of its last change."""
    return max(status.st_mtime, status.st_ctime) if os.name == "nt" else status.st_ctime


@dataclass(frozen=True)
class Receipt:
    name: str
    accepted: bool
    remarks: str


@dataclass(frozen=True)
class Inbox:
    workspace: Workspace
    arrival: Callable[[os.stat_result], float] = last_change

    @property
    def folder(self) -> Path:
        return Path(self.workspace.settings.scheduler.inbox)

    def collect(self) -> Iterator[Receipt]:
        """Take each finished file in order of arrival. After any other failure than bad input, the file stays."""
        for name in (ACCEPTED, REJECTED, CORRECTIONS):
            (self.folder / name).mkdir(parents=True, exist_ok=True)
        for arrived, path, status in sorted(self._waiting(), key=lambda entry: entry[:2]):
            if self.workspace.clock() - arrived < self.workspace.settings.scheduler.settle_s:
                continue
            try:
                if path.is_symlink() or not path.is_file():
                    raise refuse("this is not a plain file", "Copy the file itself into the inbox.", path.name)
                source = load(path, os.fsencode(path.name).decode(errors="replace"))
                if _signature(path.lstat()) != _signature(status):
                    continue
                receipt = Receipt(
                    source.name, True, "\n".join(self._take(source, int(arrived), path.parent != self.folder))
                )
            except InputError as error:
                if not os.path.lexists(path) or _signature(path.lstat()) != _signature(status):
                    continue
                receipt = Receipt(ascii(path.name)[1:-1], False, str(error).encode(errors="replace").decode())
            self._file_away(path, receipt)
            yield receipt

    def _waiting(self) -> Iterator[tuple[float, Path, os.stat_result]]:
        for path in (*self.folder.iterdir(), *(self.folder / CORRECTIONS).iterdir()):
            if not (
                path.is_dir() or path.name.startswith((".", "~")) or path.name.lower().endswith(_UNFINISHED_ENDINGS)
            ):
                try:
                    status = path.lstat()
                except FileNotFoundError:
                    continue
                yield self.arrival(status), path, status

    def _take(self, source: Source, arrived: int, replacing: bool) -> list[str]:
        gate = partial(self.closed_gate, arrived=arrived)
        return take_in(self.workspace, None, [source], replacing=replacing, gate=gate).notes

    def closed_gate(self, store: Store, day: date, arrived: int) -> str | None:
        """Why bids for the day are too late, if they are."""
        gate = on_day_before(day, self.workspace.settings.scheduler.gate)
        if arrived > gate:
            return f"the gate for {day} closed at {local_time(gate)}, and the file came at {local_time(arrived)}"
        return f"{day} is already published" if runs.revisions(store, day) else None

    def _file_away(self, path: Path, receipt: Receipt) -> None:
        folder, stamp = (
            self.folder / (ACCEPTED if receipt.accepted else REJECTED),
            iso(self.workspace.now()).replace(":", ""),
        )
        name = os.fsencode(path.name)[-180:].decode(errors="ignore")
        names = (f"{stamp}{f'-{number}' * (number > 1)}-{name}" for number in count(1))
        target = next(folder / name for name in names if not os.path.lexists(folder / name))
        if receipt.remarks:
            write_text(
                target.with_name(f"{target.name}.{'notes' if receipt.accepted else 'reason'}.txt"),
                f"{receipt.remarks}\n",
            )
        path.rename(target)


def _signature(status: os.stat_result) -> tuple[int, ...]:
    return status.st_ino, status.st_size, status.st_mtime_ns
