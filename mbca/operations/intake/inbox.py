"""A folder that others drop files into."""

import hashlib
import os
from dataclasses import dataclass, field, replace
from pathlib import Path

from mbca.formats.files import close_to_others, make_folder, write_bytes
from mbca.market.errors import printable_name, refuse
from mbca.operations.intake import accepted_files, desk_queue, filing, senders, unread
from mbca.operations.intake.arrivals import (
    ACCEPTED,
    CORRECTIONS,
    DESK,
    PROVIDERS,
    REJECTED,
    Arrival,
    Arrivals,
    providers_folder,
    signature_of,
)
from mbca.operations.intake.envelope import Envelope
from mbca.operations.intake.files import send_answers
from mbca.operations.intake.opening import open_file, unopened
from mbca.operations.intake.submitting import submit
from mbca.operations.workspace import Workspace, WrongDatabaseError
from mbca.store.database import DatabaseFailureError
from mbca.store.files import sole_worker
from mbca.store.submissions import Submission

MARKET_DUTY = "market"
"""The lock that whoever reads the inbox holds."""
_MOST_ATTEMPTS = 3


@dataclass(frozen=True)
class Collected:
    submissions: list[Submission] = field(default_factory=list)
    unreadable: list[Arrival] = field(default_factory=list)  # each has its obstacle
    unfiled: list[tuple[Submission, OSError]] = field(default_factory=list)  # read, but still in the inbox


class Inbox:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.arrivals = Arrivals(workspace)
        self._folder = self.arrivals.folder

    def collect(self) -> Collected:
        """Take each finished file, in order of arrival. If the database fails, that file stays, and all after it."""
        self.arrivals.note()
        for name in (ACCEPTED, REJECTED, CORRECTIONS, PROVIDERS):
            make_folder(self._folder / name)
        with self.workspace.open(create=True) as store:
            senders.make_folders(self.workspace.settings, store, self._folder / PROVIDERS)
            recent = unread.recent_submissions(self.workspace, store)
        for submission in unread.grown(self._folder, recent):
            self._bring_back(submission)
        by_identity = {each.identity: each for each in recent}
        collected = Collected()
        for arrival in self.arrivals.note():
            if self.workspace.clock() - arrival.arrived >= self.workspace.settings.scheduler.settle_s:
                self._deal_with(arrival, by_identity.get(arrival.identity), collected)
        collected.submissions.extend(desk_queue.take_waiting(self.workspace))
        self.arrivals.note()
        return collected

    def catch_up(self) -> list[Submission]:
        """Take in again what was accepted since the database's backup. It was in time then, so no gate applies."""
        with self.workspace.open(create=True) as store:
            unknown = accepted_files.unknown_to(self.workspace, store)
        retaken = []
        for path in unknown:
            content = path.read_bytes()
            request = accepted_files.request_of(path)
            envelope = Envelope(
                name=printable_name(accepted_files.original_name(path)),
                identity="",
                size=len(content),
                sha256=hashlib.sha256(content).hexdigest(),
                arrived=None,
                folder=DESK if request else accepted_files.came_through(path),
                request=request,
                file_as=path.name,
            )
            retaken.append(submit(self.workspace, envelope, open_file(self.workspace, envelope, path)))
        return retaken

    def _bring_back(self, submission: Submission) -> None:
        """A file that has grown is read again. What was accepted of it stays on record, for a restore."""
        filed = self._folder / submission.filed_as
        folder = self._folder / submission.folder
        make_folder(folder)
        names = (accepted_files.original_name(filed), filed.name)
        target = next(folder / name for name in names if not os.path.lexists(folder / name) or name == filed.name)
        with filed.open("rb") as file:
            as_read = file.read(submission.size)
        self.arrivals.move_in(filed, target)
        if submission.accepted and hashlib.sha256(as_read).hexdigest() == submission.sha256:
            write_bytes(filed, as_read)

    def _deal_with(self, arrival: Arrival, submission: Submission | None, collected: Collected) -> None:
        """`submission` is there already if mbca died, or failed, before it could file the file away."""
        # What one provider sends must not keep the day from clearing, so in its folder such a file is rejected.
        if arrival.obstacle and not providers_folder(self.arrivals.folder_of(arrival)):
            collected.unreadable.append(arrival)
            return
        if submission is None:
            submission = self._submit(arrival)
            if submission is None:
                return
            collected.submissions.append(submission)
            send_answers(self.workspace)
        try:
            self._file_away(Path(arrival.path), submission)
        except OSError as error:
            collected.unfiled.append((submission, error))

    def _submit(self, arrival: Arrival) -> Submission | None:
        """None if the file is still being written."""
        envelope = self._envelope(arrival)
        if arrival.obstacle:
            error = refuse(arrival.obstacle, "Put it straight into your folder, readable to the TSO.", envelope.name)
            return submit(self.workspace, envelope, unopened(envelope, error))
        if arrival.attempts >= _MOST_ATTEMPTS:
            error = refuse(f"mbca died {arrival.attempts} times reading it", "", envelope.name)
            return submit(self.workspace, envelope, unopened(envelope, error))
        self.arrivals.update(replace(arrival, attempts=arrival.attempts + 1))
        opened = open_file(self.workspace, envelope, Path(arrival.path))
        if not _is_unchanged(arrival):
            return None
        try:
            return submit(self.workspace, envelope, opened)
        except (DatabaseFailureError, WrongDatabaseError):
            self.arrivals.update(arrival)  # it was not the file's fault
            raise

    def _envelope(self, arrival: Arrival) -> Envelope:
        name = os.fsencode(Path(arrival.path).name).decode(errors="replace")
        return Envelope(
            name=printable_name(name),
            identity=arrival.identity,
            size=arrival.size,
            sha256=arrival.sha256,
            arrived=arrival.arrived,
            folder=os.fsencode(self.arrivals.folder_of(arrival).as_posix()).decode(errors="replace"),
            file_as=filing.safe_name(name),
        )

    def _file_away(self, path: Path, submission: Submission) -> None:
        target = self._folder / submission.filed_as
        filing.write_notes(target, submission)
        path.rename(target)
        close_to_others(target)


def catch_up_unless_scheduler_does(workspace: Workspace) -> None:
    """Before anything new is accepted, which would hide that a backup has been copied into the database's place."""
    with sole_worker(workspace.database, MARKET_DUTY) as alone:
        if alone:
            Inbox(workspace).catch_up()


def _is_unchanged(arrival: Arrival) -> bool:
    try:
        return signature_of(Path(arrival.path).lstat()) == arrival.signature
    except FileNotFoundError:
        return False
