"""Where a file goes once it has been read: to the inbox's accepted/ or rejected/, with what is known of it."""

import os
from itertools import count
from pathlib import Path

from mbca.formats.files import write_text
from mbca.operations.intake import accepted_files
from mbca.operations.intake.arrivals import ACCEPTED, REJECTED, providers_folder
from mbca.operations.intake.envelope import DeskRequest, Envelope
from mbca.operations.workspace import Workspace
from mbca.store import imports, submissions
from mbca.store.database import Store
from mbca.store.submissions import Submission

_LONGEST_NAME_BYTES = 180
_REASON_ENDING = ".reason.txt"


def safe_name(name: str) -> str:
    """Short enough for a stamp and an ending, and never taken for one of the notes beside a file."""
    short_name = name.replace("/", "_").encode()[-_LONGEST_NAME_BYTES:].decode(errors="ignore")
    return f"{short_name}_" if short_name.endswith((*accepted_files.OWN_ENDINGS, _REASON_ENDING)) else short_name


def book_accepted(workspace: Workspace, store: Store, envelope: Envelope) -> str:
    """Its path within the inbox. The caller holds the write lock, so the names keep the order of acceptance."""
    is_retaken = envelope.arrived is None
    name = envelope.file_as if is_retaken else accepted_files.next_name(workspace, store, envelope.file_as)
    imports.mark_accepted(store, name)
    return f"{ACCEPTED}/{name}"


def rejected_path(workspace: Workspace, store: Store, envelope: Envelope) -> str:
    """Within the inbox. Another process may have chosen a name, and not yet have used it."""
    now = workspace.now()
    stamp = accepted_files.stamp(now)
    chosen = {each.filed_as for each in submissions.since(store, now)}
    prefixes = (stamp if number == 1 else f"{stamp}-{number}" for number in count(1))
    paths = (f"{REJECTED}/{prefix}-{envelope.file_as}" for prefix in prefixes)
    inbox = Path(workspace.settings.scheduler.inbox)
    return next(path for path in paths if path not in chosen and not os.path.lexists(inbox / path))


def write_notes(target: Path, submission: Submission, request: DeskRequest | None = None) -> None:
    """Before the file itself is put there, as a restore needs them to read it as it was read."""

    def write(ending: str, text: str) -> None:
        write_text(target.with_name(target.name + ending), text)

    if submission.remarks:
        write(accepted_files.NOTES_ENDING if submission.accepted else _REASON_ENDING, f"{submission.remarks}\n")
    if request:
        write(accepted_files.REQUEST_ENDING, request.stored())
    elif submission.accepted and providers_folder(Path(submission.folder)):
        write(accepted_files.FOLDER_ENDING, submission.folder)
