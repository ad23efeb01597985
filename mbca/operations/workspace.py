"""What every use case works with."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from mbca.auction.search import Effort
from mbca.market.rules import SolverLimits
from mbca.settings import Settings
from mbca.store.database import Store, open_store

Progress = Callable[[str], None]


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


@dataclass(frozen=True)
class Workspace:
    database: Path
    settings: Settings = field(default_factory=Settings)
    progress: Progress = silent
    clock: Callable[[], float] = time.time
    on_invented: Callable[[], None] | None = None  # called whenever the demo's data is opened

    def now(self) -> int:
        return int(self.clock())

    @contextmanager
    def open(self, *, create: bool = False, read_only: bool = False) -> Iterator[Store]:
        with open_store(self.database, create=create, read_only=read_only) as store:
            if self.on_invented and store.is_invented:
                self.on_invented()
            yield store
