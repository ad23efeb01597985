"""A folder that others drop files into."""

import logging
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from mbca.formats.files import write_text
from mbca.formats.source import load
from mbca.market.errors import InputError, printable_name, refuse
from mbca.operations.intake import accepted_files
from mbca.operations.intake.arrivals import ACCEPTED, CORRECTIONS, REJECTED, Arrival, Arrivals, signature_of
from mbca.operations.intake.batch import REPLACE_REMEDY
from mbca.operations.intake.files import Delivery, take_in
from mbca.operations.intake.storing import SuspectPricesError
from mbca.operations.workspace import Workspace, WrongDatabaseError
from mbca.store import imports
from mbca.store.database import DatabaseFailureError

log = logging.getLogger("mbca.inbox")
_MOST_ATTEMPTS = 3
_LONGEST_NAME_BYTES = 180
_CORRECTIONS_REMEDY = f"If the new row is a correction, put the file in the inbox's folder {CORRECTIONS}/."


@dataclass(frozen=True)
class Receipt:
    """What became of a file."""

    name: str
    accepted: bool
    remarks: str
    has_suspect_prices: bool = False
    stuck_because: str = ""  # if it could not be moved out of the inbox


class Inbox:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.arrivals = Arrivals(workspace)

    def collect(self) -> Iterator[Receipt]:
        """Take each finished file, in order of arrival.

        A file that fails is set aside, whatever it raises. If it is the database that fails, the file stays, and so do
        those after it. A file that cannot be moved away gets a second receipt, which says why.
        """
        waiting = self.arrivals.note()
        for name in (ACCEPTED, REJECTED, CORRECTIONS):
            (self.arrivals.folder / name).mkdir(parents=True, exist_ok=True)
        for arrival in waiting:
            has_settled = self.workspace.clock() - arrival.arrived >= self.workspace.settings.scheduler.settle_s
            if has_settled and not arrival.is_dealt_with:
                yield from self._deal_with(arrival)
        self.arrivals.note()

    def catch_up(self) -> list[Receipt]:
        """Take in again what was accepted since the database's backup. It was in time then, so no gate applies."""
        with self.workspace.open(create=True) as store:
            unknown = accepted_files.unknown_to(self.workspace, store)
        receipts = []
        for path in unknown:
            delivery = Delivery(arrived=None, accepted_as=path.name)
            receipts.append(self._take(path, accepted_files.original_name(path), delivery, replacing=True))
            with self.workspace.open() as store, store.writing():
                imports.mark_accepted(store, path.name)
        return receipts

    def _deal_with(self, arrival: Arrival) -> Iterator[Receipt]:
        """No receipt if the file is still being written."""
        path = Path(arrival.path)
        name = os.fsencode(path.name).decode(errors="replace")
        short_name = name.encode()[-_LONGEST_NAME_BYTES:].decode(errors="ignore")
        accepted_as = accepted_files.next_name(self.workspace, short_name)
        if arrival.attempts >= _MOST_ATTEMPTS:
            receipt = Receipt(
                printable_name(name), False, f"{printable_name(name)}: mbca died {arrival.attempts} times reading it."
            )
        else:
            self.arrivals.update(replace(arrival, attempts=arrival.attempts + 1))
            try:
                is_correction = path.parent != self.arrivals.folder
                receipt = self._take(path, name, Delivery(int(arrival.arrived), accepted_as), is_correction, arrival)
            except _StillChangingError:
                return
            except (DatabaseFailureError, WrongDatabaseError):
                self.arrivals.update(arrival)
                raise
        # Before the file is moved, so that a kill cannot leave it rejected with nobody told.
        yield receipt
        try:
            self._file_away(path, receipt, accepted_as if receipt.accepted else self._rejected_as(short_name))
        except OSError as error:
            self.arrivals.update(replace(arrival, is_dealt_with=True))
            yield replace(receipt, stuck_because=str(error.strerror or error))

    def _take(
        self, path: Path, name: str, delivery: Delivery, replacing: bool, arrival: Arrival | None = None
    ) -> Receipt:
        shown = printable_name(name)
        try:
            try:
                if path.is_symlink() or not path.is_file():
                    raise refuse("this is not a plain file", "Copy the file itself into the inbox.", shown)
                source = load(path, shown)
            finally:
                if arrival and not _is_unchanged(arrival):
                    raise _StillChangingError
            imported = take_in(self.workspace, None, [source], replacing=replacing, delivery=delivery)
        except (DatabaseFailureError, WrongDatabaseError, _StillChangingError):
            raise
        except InputError as error:
            reason = str(error).replace(REPLACE_REMEDY, _CORRECTIONS_REMEDY).encode(errors="replace").decode()
            return Receipt(shown, False, reason, has_suspect_prices=isinstance(error, SuspectPricesError))
        except Exception as error:
            log.exception("Reading %s failed unexpectedly", shown, extra={"event": "rejected-file"})
            reason = f"{shown}: mbca failed to read it ({type(error).__name__}). The operator's log has the details."
            return Receipt(shown, False, reason)
        return Receipt(shown, True, "\n".join(imported.notes))

    def _rejected_as(self, name: str) -> str:
        stamp = accepted_files.stamp(self.workspace.now())
        names = (f"{stamp}-{name}" if number == 1 else f"{stamp}-{number}-{name}" for number in count(1))
        return next(name for name in names if not os.path.lexists(self.arrivals.folder / REJECTED / name))

    def _file_away(self, path: Path, receipt: Receipt, new_name: str) -> None:
        target = self.arrivals.folder / (ACCEPTED if receipt.accepted else REJECTED) / new_name
        path.rename(target)
        if receipt.remarks:
            ending = accepted_files.NOTES_ENDING if receipt.accepted else ".reason.txt"
            write_text(target.with_name(target.name + ending), f"{receipt.remarks}\n")


class _StillChangingError(Exception):
    """The file changed or vanished while it was read."""


def _is_unchanged(arrival: Arrival) -> bool:
    try:
        return signature_of(Path(arrival.path).lstat()) == arrival.signature
    except FileNotFoundError:
        return False
