"""Long work is done by other processes at a low priority, so that the desk always has time for bids."""

import logging
import multiprocessing
import os
import secrets
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field, replace
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from werkzeug.exceptions import ServiceUnavailable

from mbca.market.auction_key import AuctionKey
from mbca.market.errors import MbcaError
from mbca.operations.upkeep.garbage import collect_seldom
from mbca.operations.workspace import Workspace, silent

T = TypeVar("T")
log = logging.getLogger(__name__)
_SPAWN = multiprocessing.get_context("spawn")  # a fork would copy the other threads' locks
_NICENESS = 15
_READERS = 2
_MOST_READS_WAITING = 16  # each holds one of the server's threads
MOST_SOLVES = 3
_SOLVES_KEPT = 20


def _step_back() -> None:
    """The first thing that a worker does. It ends with its parent, however that ends."""
    collect_seldom()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(target: Callable[..., None], *arguments: object) -> None:
    _step_back()
    target(*arguments)


def start_worker(target: Callable[..., None], *arguments: object) -> BaseProcess:
    process = _SPAWN.Process(target=_work, args=(target, *arguments), daemon=True)
    process.start()
    return process


def _portable(workspace: Workspace) -> Workspace:
    return replace(workspace, progress=silent, on_invented=None)


@dataclass(eq=False)
class Solve:
    """One that has ended has an `outcome` or an `error`. Every write is one transaction, so none is half done."""

    title: str
    auction: AuctionKey
    user: str
    process: BaseProcess
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    started_s: float = field(default_factory=time.monotonic)
    step: str = "Starting"
    outcome: Any = None
    error: MbcaError | None = None
    stopped_by: str = ""

    @property
    def is_running(self) -> bool:
        return self.outcome is None and self.error is None

    @property
    def elapsed_s(self) -> int:
        return round(time.monotonic() - self.started_s)

    def stop(self, user: str) -> None:
        self.stopped_by = user
        self.process.terminate()


def _solve(pipe: Connection, workspace: Workspace, work: Callable[[Workspace], object]) -> None:
    """It sends each step as text, and then the outcome or the error."""
    sending = threading.Lock()

    def tell(step: str) -> None:
        with sending:
            pipe.send(step)

    try:
        outcome = work(replace(workspace, progress=tell))
    except MbcaError as error:
        outcome = error
    pipe.send(outcome)


def _follow(solve: Solve, pipe: Connection) -> None:
    with pipe:
        try:
            while isinstance(message := pipe.recv(), str):
                solve.step = message
        except (EOFError, OSError):
            cause = (
                f"{solve.stopped_by} stopped it." if solve.stopped_by else "It failed; the desk's log has the cause."
            )
            message = MbcaError(cause)
    if isinstance(message, MbcaError):
        solve.error = message
    else:
        solve.outcome = message
    solve.process.join()


class Workers:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._solves: list[Solve] = []
        self._readers: ProcessPoolExecutor | None = None
        self._places = threading.BoundedSemaphore(_MOST_READS_WAITING)

    def solves(self) -> list[Solve]:
        """The newest first."""
        return self._solves[::-1]

    def start(
        self, workspace: Workspace, title: str, auction: AuctionKey, work: Callable[[Workspace], object]
    ) -> Solve:
        """If a solve of this auction is running, that one is returned, and nothing is started."""
        with self._lock:
            running = [each for each in self._solves if each.is_running]
            if same := [each for each in running if each.auction == auction]:
                return same[0]
            if len(running) >= MOST_SOLVES:
                raise ServiceUnavailable(f"{MOST_SOLVES} solves are running. Wait for one, or stop it.", retry_after=10)
            receiving, sending = _SPAWN.Pipe(duplex=False)
            with sending:
                process = start_worker(_solve, sending, _portable(workspace), work)
            solve = Solve(title, auction, workspace.actor.name, process)
            threading.Thread(target=_follow, args=(solve, receiving), daemon=True).start()
            ended = [each for each in self._solves if each not in running]
            self._solves = [*ended[-_SOLVES_KEPT:], *running, solve]
            return solve

    def read(self, function: Callable[..., T], workspace: Workspace, *arguments: object) -> T:
        """Wait for `function(workspace, *arguments)`."""
        if not self._places.acquire(blocking=False):
            raise ServiceUnavailable("Many explanations are being worked out. Try again shortly.", retry_after=10)
        try:
            with self._lock:
                self._readers = self._readers or ProcessPoolExecutor(_READERS, _SPAWN, initializer=_step_back)
                readers = self._readers
            return readers.submit(function, _portable(workspace), *arguments).result()
        except BrokenProcessPool:
            log.exception("A worker has died.")
            self._readers = None
            raise ServiceUnavailable("That could not be worked out. Try again.", retry_after=10) from None
        finally:
            self._places.release()

    def close(self) -> None:
        for solve in self._solves:
            solve.process.terminate()
        if self._readers:
            self._readers.shutdown(wait=False, cancel_futures=True)
