"""What has come by the desk waits in the inbox's desk/ until it is stored or rejected.

It is written there before the database is asked, so a busy database cannot make it late, and the auction can wait for
it. Whoever finds it there takes it in: the request itself, or after a crash the desk or the scheduler.
"""

import hashlib
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from filelock import FileLock

from mbca.formats.cim.writing import file_part
from mbca.formats.files import FILE_MODE, write_bytes, write_parts
from mbca.market.errors import printable_name
from mbca.operations.intake import filing
from mbca.operations.intake.arrivals import DESK
from mbca.operations.intake.envelope import DeskRequest, Envelope
from mbca.operations.intake.opening import open_request
from mbca.operations.intake.submitting import submit
from mbca.operations.workspace import Workspace
from mbca.store.database import DatabaseFailureError
from mbca.store.submissions import Submission

_ENDING = ".request"


@dataclass(frozen=True)
class Waiting:
    """A file whose first line is the request, and whose rest is what was sent."""

    path: Path
    request: DeskRequest


def _folder(workspace: Workspace) -> Path:
    return Path(workspace.settings.scheduler.inbox, DESK)


def waiting(workspace: Workspace) -> list[Waiting]:
    """In order of arrival."""
    return _waiting_in(_folder(workspace), f"*/*{_ENDING}")


def _waiting_in(folder: Path, pattern: str) -> list[Waiting]:
    found = []
    for path in folder.glob(pattern):
        with suppress(FileNotFoundError), path.open("rb") as file:
            found.append(Waiting(path, DeskRequest.from_stored(file.readline())))
    return sorted(found, key=lambda each: each.request.arrived)


def put_on_disk(workspace: Workspace, request: DeskRequest, data: bytes) -> Waiting:
    """From now on it counts, as of its arrival."""
    file = Waiting(_folder(workspace) / file_part(request.user) / f"{uuid.uuid4().hex}{_ENDING}", request)
    write_parts(file.path, [request.stored().encode(), b"\n", data])
    return file


def take(workspace: Workspace, file: Waiting, data: bytes) -> Submission | None:
    """After the same user's earlier files. None if the database has not taken it within the workspace's wait."""
    folder = file.path.parent
    with suppress(TimeoutError, DatabaseFailureError), _users_turn(folder, workspace.wait_for_writer_s):
        for earlier in _waiting_in(folder, f"*{_ENDING}"):
            if earlier.request.arrived < file.request.arrived:
                _take_from_disk(workspace, earlier)
        return _take(workspace, file, data)
    return None


def take_waiting(workspace: Workspace) -> list[Submission]:
    """What nobody is at work on. If the database fails, that file stays, and all after it."""
    taken = []
    for folder in dict.fromkeys(each.path.parent for each in waiting(workspace)):
        with suppress(TimeoutError), _users_turn(folder, wait_s=0):
            taken += [_take_from_disk(workspace, each) for each in _waiting_in(folder, f"*{_ENDING}")]
    return taken


@contextmanager
def _users_turn(folder: Path, wait_s: float) -> Iterator[None]:
    """One user's files are taken one at a time, so none overtakes another."""
    with FileLock(folder / ".lock", timeout=wait_s, mode=FILE_MODE):
        yield


def _take_from_disk(workspace: Workspace, file: Waiting) -> Submission:
    return _take(workspace, file, file.path.read_bytes().partition(b"\n")[2])


def _take(workspace: Workspace, file: Waiting, data: bytes) -> Submission:
    """Doing it twice does no harm."""
    name = printable_name(file.request.file_name)
    envelope = Envelope(
        name=name,
        identity=file.path.stem,
        size=len(data),
        sha256=hashlib.sha256(data).hexdigest(),
        arrived=file.request.arrived,
        folder=DESK,
        request=file.request,
        file_as=filing.safe_name(name),
    )
    submission = submit(workspace, envelope, open_request(workspace, envelope, file.request, data))
    if submission.identity == envelope.identity:  # or it only repeats that one
        target = Path(workspace.settings.scheduler.inbox, submission.filed_as)
        filing.write_notes(target, submission, replace(file.request, receipt=submission.id))
        write_bytes(target, data)
    file.path.unlink(missing_ok=True)
    return submission
