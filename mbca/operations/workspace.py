"""What every use case works with."""

import datetime
import errno
import getpass
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path

from mbca.auction.search import Effort
from mbca.market.actors import Actor
from mbca.market.days import ONE_DAY, day_of, on_day_before
from mbca.market.errors import InputError, Problem
from mbca.market.rules import SolverLimits
from mbca.settings import Settings
from mbca.store.database import WAIT_FOR_WRITER_S, Store
from mbca.store.opening import Unusable, UnusableDatabaseError, open_store

Progress = Callable[[str], None]
"""Told of each step, in words for whoever waits."""
_REMEDIES = {
    Unusable.MISSING: "Start one with `mbca import prices FILE`, name another with --db, or try `mbca demo`.",
    Unusable.CANNOT_OPEN: "Check that its folder exists and may be written.",
    Unusable.NOT_A_DATABASE: "Name mbca's database with --db.",
    Unusable.FOREIGN: "Name another file with --db.",
    Unusable.NEWER: "Upgrade mbca.",
    Unusable.OLDER: "Restart mbca, which upgrades it.",
}


class WrongDatabaseError(InputError):
    """The database is at fault, and not a file that was on its way into it."""


def silent(_: str) -> None:
    """Progress that nobody watches."""


@cache
def product_version() -> str:
    from importlib.metadata import version

    return version("mbca")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def effort(limits: SolverLimits, progress: Progress = silent) -> Effort:
    """The time limit starts now."""
    deadline = time.monotonic() + limits.time_limit_s
    return Effort(limits.gap, lambda: deadline - time.monotonic(), progress, workers=limits.workers or cores())


def can_time_arrivals() -> bool:
    """Whether moving a file counts as a change to it. On Windows, one moved into the inbox keeps its earlier times."""
    return sys.platform in ("linux", "darwin")


def last_change(status: os.stat_result) -> float:
    """A sender can set a file's modification time, but not the time of its last change."""
    if not can_time_arrivals():
        raise OSError(errno.ENOTSUP, "only Linux and macOS tell when a file came; empty it, and use `mbca import`")
    return status.st_ctime


def system_user() -> Actor:
    try:
        return Actor(getpass.getuser())
    except (OSError, KeyError):  # a container's user may have no name
        return Actor("unknown")


@dataclass(frozen=True)
class Workspace:
    """A database and the settings that go with it, and who is at work there."""

    database: Path
    settings: Settings = field(default_factory=Settings)
    progress: Progress = silent
    clock: Callable[[], float] = time.time
    on_invented: Callable[[], None] | None = None  # called whenever the demo's data is opened
    actor: Actor = field(default_factory=system_user)
    file_clock: Callable[[os.stat_result], float] = last_change  # when a file came
    wait_for_writer_s: float = WAIT_FOR_WRITER_S
    draft: Path | None = None  # a copy that a restore works on, before it takes the database's place
    rehearsal: Store | None = None  # in a transaction that will be rolled back, so nothing may leave the database

    def now(self) -> int:
        return int(self.clock())

    def today(self) -> date:
        return day_of(self.now())

    def first_attended_day(self) -> date:
        """The earliest delivery day that the scheduler still catches up on."""
        return self.today() - datetime.timedelta(days=self.settings.scheduler.catch_up_days)

    def last_opened_day(self) -> date:
        """The latest delivery day whose gate has opened."""
        return self.today() + datetime.timedelta(days=self.settings.scheduler.gate_opens_days_before)

    def last_day_due(self, clock: datetime.time) -> date:
        """The latest delivery day for which a time on the day before has come."""
        tomorrow = self.today() + ONE_DAY
        return tomorrow if self.clock() >= on_day_before(tomorrow, clock) else self.today()

    @contextmanager
    def open(self, *, create: bool = False, read_only: bool = False) -> Iterator[Store]:
        if self.rehearsal:
            yield self.rehearsal
            return
        path = self.draft or self.database
        try:
            with open_store(path, create=create, read_only=read_only, wait_s=self.wait_for_writer_s) as store:
                if self.on_invented and store.is_invented:
                    self.on_invented()
                yield store
        except UnusableDatabaseError as error:
            problem = Problem(error.cause.value, _REMEDIES[error.cause], str(path))
            raise WrongDatabaseError(problem) from None
