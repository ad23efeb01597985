"""What can go wrong around one poll of the scheduler."""

import resource
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path
from unittest.mock import patch

from mbca.store import files
from mbca.store.database import Store


class Killed(BaseException):
    """No handler of mbca's catches it."""


def kill():
    raise Killed


@contextmanager
def at_write(number, strike):
    """Call `strike` at that step. A step is the moment before, or after, a transaction, a file's move or a restore's swap."""
    steps = 0
    writing = Store.writing

    def step():
        nonlocal steps
        steps += 1
        if steps == number:
            strike()

    @contextmanager
    def watched_writing(store):
        with writing(store):
            yield
            step()
        step()

    def watched(move):
        def watched_move(*arguments):
            step()
            moved = move(*arguments)
            step()
            return moved

        return watched_move

    with (
        patch.object(Store, "writing", watched_writing),
        patch.object(Path, "rename", watched(Path.rename)),
        patch.object(Path, "replace", watched(Path.replace)),
        patch.object(files, "overwrite", watched(files.overwrite)),
    ):
        yield


@contextmanager
def disk_that_fills():
    """Yields a function, after whose call the kernel refuses every write to a file, SQLite's too."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    try:
        yield lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@contextmanager
def locked(database):
    with closing(sqlite3.connect(database)) as connection:
        connection.execute("begin immediate")
        yield


@contextmanager
def unusable(folder):
    """A plain file stands in the folder's place."""
    away = folder.rename(folder.with_name(f"{folder.name}-away"))
    folder.touch()
    try:
        yield
    finally:
        folder.unlink()
        away.rename(folder)
