"""The folder that documents for providers go out through. A file there is never overwritten with other content.

A gateway may empty the folder, so each statement that went out is also listed in a file beside the database. A
restored backup knows neither, which is how mbca tells that its database has fallen behind.
"""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import count
from pathlib import Path

from mbca.formats.files import write_bytes
from mbca.market.errors import MbcaError
from mbca.operations.day.state import DayState, state_of
from mbca.operations.workspace import Workspace
from mbca.store import documents, events
from mbca.store.database import Store

_MARK_PREFIX = "in_outbox:"
_LABEL = r"(?P<day>\d{4}-\d\d-\d\d)-(?:r(?P<revision>\d+)(?P<withdrawn>-withdrawn)?|cancelled)"
_RESULT_FILE = re.compile(rf"(?:market-result|bid-results)-{_LABEL}[-.]")


@dataclass(frozen=True)
class Statement:
    """What providers are told of a day: a revision, its withdrawal, or with no revision the day's cancellation."""

    day: date
    revision: int | None
    is_withdrawal: bool = False

    @property
    def label(self) -> str:
        """As it stands in the documents' file names."""
        if self.revision is None:
            return f"{self.day}-cancelled"
        return f"{self.day}-r{self.revision}" + ("-withdrawn" if self.is_withdrawal else "")

    def is_known_in(self, state: DayState) -> bool:
        """Whether the day's state includes this statement, or has gone beyond it."""
        if state.cancellation:
            return True
        if self.revision is None or state.latest is None or state.latest.revision < self.revision:
            return False
        return state.latest.revision > self.revision or not self.is_withdrawal or state.latest.withdrawal is not None


def current_statement(state: DayState) -> Statement | None:
    if state.cancellation:
        return Statement(state.day, None)
    if state.latest:
        return Statement(state.day, state.latest.revision, is_withdrawal=state.latest.withdrawal is not None)
    return None


def _list_of_sent(workspace: Workspace) -> Path:
    return Path(f"{workspace.database}-sent")


def sent(workspace: Workspace, store: Store) -> set[Statement]:
    """Every statement that a scheduler has begun to send. Where none has ever run, the outbox says nothing."""
    listing = _list_of_sent(workspace)
    if events.heartbeat(store) is None and not listing.is_file():
        return set()
    lines = listing.read_text().split() if listing.is_file() else []
    matches = [re.fullmatch(_LABEL, line) for line in lines]
    matches += [_RESULT_FILE.match(name) for _, _, names in os.walk(workspace.settings.cim.outbox) for name in names]
    return {
        Statement(date.fromisoformat(day), int(revision) if revision else None, bool(withdrawn))
        for day, revision, withdrawn in {match.groups() for match in matches if match}
    }


def unknown_to(state: DayState, statements: set[Statement]) -> list[Statement]:
    """Those of the day that went out, but that the database does not have."""
    unknown = [each for each in statements if each.day == state.day and not each.is_known_in(state)]
    return sorted(unknown, key=lambda statement: statement.label)


def all_unknown(workspace: Workspace, store: Store) -> list[Statement]:
    """Of every day that the scheduler still attends to."""
    statements = sent(workspace, store)
    first = workspace.today() - timedelta(days=workspace.settings.scheduler.catch_up_days)
    days = sorted({statement.day for statement in statements if statement.day >= first})
    return [each for day in days for each in unknown_to(state_of(workspace, store, day), statements)]


def _mark(state: DayState) -> str:
    """The key in `meta` that says that the day's current statement is out."""
    if state.holding:
        return f"{_MARK_PREFIX}{state.holding.id}"
    statement = current_statement(state)
    return f"{_MARK_PREFIX}{statement.label if statement else ''}"


def is_delivered(store: Store, state: DayState) -> bool:
    return store.meta(_mark(state)) is not None


def delivered_count(store: Store) -> int:
    """It grows with every statement that goes out."""
    return store.meta_count(_MARK_PREFIX)


def send(workspace: Workspace, store: Store, state: DayState, files: Mapping[str, bytes]) -> None:
    """The documents of the day's current statement, by their path within the outbox."""
    statement = current_statement(state)
    if statement is None:
        return
    folder = Path(workspace.settings.cim.outbox)
    folder.mkdir(parents=True, exist_ok=True)
    missing = {name: content for name, content in files.items() if not (folder / name).exists()}
    clashes = [folder / name for name, content in files.items() if _holds_other_content(folder / name, content)]
    # A withdrawal or cancellation that is repeated after a restore says no more than the one that is there.
    if clashes and state.holding:
        raise MbcaError(f"{clashes[0]} is there already, with other content. Move it away if it is wrong.")
    with _list_of_sent(workspace).open("a") as listing:
        listing.write(f"\n{statement.label}")  # on a new line, even if a full disk cut the last one short
    for name, content in missing.items():
        write_bytes(folder / name, content)
    with store.writing():
        store.set_meta(_mark(state), str(workspace.now()))


def _holds_other_content(path: Path, content: bytes) -> bool:
    return path.exists() and path.read_bytes() != content


def put_beside_others(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    """A file whose name is taken by other content gets a number."""
    paths = []
    for file_name, content in files.items():
        wanted = folder / file_name
        names = (wanted if number == 1 else wanted.with_stem(f"{wanted.stem}-{number}") for number in count(1))
        path = next(name for name in names if not _holds_other_content(name, content))
        if not path.exists():
            write_bytes(path, content)
        paths.append(path)
    return paths


def send_acknowledgements(workspace: Workspace, store: Store) -> list[Path]:
    """Those that are not out yet. They wait in the database for as long as the outbox cannot be written."""
    paths = []
    for unsent in documents.unsent(store):
        # After a restore, the documents' numbers are given out a second time.
        paths += put_beside_others(Path(workspace.settings.cim.outbox), {unsent.file_name: unsent.content})
        with store.writing():
            documents.mark_sent(store, unsent.document_id)
    return paths
