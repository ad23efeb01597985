"""Solves run in processes of their own, which outlive the request and the browser."""

import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from werkzeug.exceptions import ServiceUnavailable

from mbca.market.auction_key import AuctionKey
from mbca.market.errors import MbcaError
from mbca.operations.workspace import Workspace
from mbca_desk.workers import SPAWN, portable, start_worker

MOST_SOLVES = 3
_SOLVES_KEPT = 20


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


class Solves:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._solves: list[Solve] = []

    def latest(self) -> list[Solve]:
        """The newest first."""
        return self._solves[::-1]

    def start(
        self, workspace: Workspace, title: str, auction: AuctionKey, work: Callable[[Workspace], object], niceness: int
    ) -> Solve:
        """If a solve of this auction is running, that one is returned, and nothing is started."""
        with self._lock:
            running = [each for each in self._solves if each.is_running]
            if same := [each for each in running if each.auction == auction]:
                return same[0]
            if len(running) >= MOST_SOLVES:
                raise ServiceUnavailable(f"{MOST_SOLVES} solves are running. Wait for one, or stop it.", retry_after=10)
            receiving, sending = SPAWN.Pipe(duplex=False)
            with sending:
                process = start_worker(_solve, sending, portable(workspace), work, niceness=niceness)
            solve = Solve(title, auction, workspace.actor.name, process)
            threading.Thread(target=_follow, args=(solve, receiving), daemon=True).start()
            ended = [each for each in self._solves if each not in running]
            self._solves = [*ended[-_SOLVES_KEPT:], *running, solve]
            return solve
