"""The files that have come, and that the database does not have whole."""

from contextlib import suppress
from pathlib import Path

from mbca.market.errors import quoted
from mbca.operations.intake import accepted_files, desk_queue
from mbca.operations.intake.arrivals import Arrivals
from mbca.operations.intake.submitting import WATCHED_FOR_S
from mbca.operations.workspace import Workspace
from mbca.store import submissions
from mbca.store.database import Store
from mbca.store.submissions import Submission


def recent_submissions(workspace: Workspace, store: Store) -> list[Submission]:
    return submissions.since(store, workspace.now() - WATCHED_FOR_S)


def grown(inbox: Path, recent: list[Submission]) -> list[Submission]:
    """A sender that stalled still has its file open, wherever that has been moved to."""
    found = []
    for each in recent:
        with suppress(FileNotFoundError):
            if each.sha256 and (inbox / each.filed_as).lstat().st_size > each.size:
                found.append(each)
    return found


def unread_names(workspace: Workspace, store: Store, arrivals: Arrivals, came_by: int) -> list[str]:
    """Each with what keeps it from being read, if that is more than time."""
    recent = recent_submissions(workspace, store)
    read = {each.identity for each in recent}
    names = []
    for arrival in arrivals.waiting():
        if arrival.arrived <= came_by and arrival.identity not in read:
            name = quoted(arrivals.shown_name(arrival))
            names.append(f"{name} ({arrival.obstacle})" if arrival.obstacle else name)
    for file in desk_queue.waiting(workspace):
        if file.request.arrived <= came_by and file.path.stem not in read:
            names.append(f"{quoted(file.request.file_name)} (from {quoted(file.request.sender)}, by the desk)")
    for each in grown(arrivals.folder, recent):
        if workspace.file_clock((arrivals.folder / each.filed_as).lstat()) <= came_by:
            names.append(f"{quoted(each.name)} (it has grown since it was read)")
    return names + [quoted(path.name) for path in accepted_files.unknown_to(workspace, store)]
