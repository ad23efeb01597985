"""The desk's other processes. Its own stays free to stamp each request and put it on disk.

Those that take submissions in run at its own priority. All other long work steps back for them.
"""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from importlib import import_module
from multiprocessing.process import BaseProcess
from typing import TypeVar

from werkzeug.exceptions import ServiceUnavailable

from mbca.operations.logs import log_as_json
from mbca.operations.upkeep.garbage import collect_seldom
from mbca.operations.workspace import Workspace, silent

T = TypeVar("T")
log = logging.getLogger(__name__)
SPAWN = multiprocessing.get_context("spawn")  # a fork would copy the other threads' locks
STEP_BACK = 15  # as `nice` counts


def _begin(niceness: int) -> None:
    """A worker ends with its parent, however that ends."""
    collect_seldom()
    log_as_json()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(niceness)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(niceness: int, target: Callable[..., None], *arguments: object) -> None:
    _begin(niceness)
    target(*arguments)


def start_worker(target: Callable[..., None], *arguments: object, niceness: int) -> BaseProcess:
    process = SPAWN.Process(target=_work, args=(niceness, target, *arguments), daemon=True)
    process.start()
    return process


def portable(workspace: Workspace) -> Workspace:
    return replace(workspace, progress=silent, on_invented=None)


def _load(module: str) -> None:
    import_module(module)


class Pool:
    """Workers that are started when they are first needed. With a size of 0, the caller does the work itself."""

    def __init__(self, size: int = 0, niceness: int = 0, most_waiting: int = 1000) -> None:
        self._size = size
        self._niceness = niceness
        self._places = threading.BoundedSemaphore(most_waiting)
        self._lock = threading.Lock()
        self._executor: ProcessPoolExecutor | None = None

    def _workers(self) -> ProcessPoolExecutor:
        with self._lock:
            self._executor = self._executor or ProcessPoolExecutor(self._size, SPAWN, _begin, (self._niceness,))
            return self._executor

    def warm_up(self, module: str) -> None:
        """Start every worker, and have it load a module, with no wait for that."""
        for _ in range(self._size):
            self._workers().submit(_load, module)

    def run(
        self, function: Callable[..., T], workspace: Workspace, *arguments: object, wait_s: float | None = None
    ) -> T:
        """`function(workspace, *arguments)`. After `wait_s` it raises TimeoutError, and the work goes on."""
        if not self._size:
            return function(workspace, *arguments)
        if not self._places.acquire(blocking=False):
            raise ServiceUnavailable("The desk has many such requests. Try again shortly.", retry_after=10)
        workers = self._workers()
        try:
            return workers.submit(function, portable(workspace), *arguments).result(wait_s)
        except BrokenProcessPool:
            log.exception("A worker has died.")
            with self._lock:
                if self._executor is workers:
                    self._executor = None
            raise ServiceUnavailable("That could not be worked out. Try again.", retry_after=10) from None
        finally:
            self._places.release()
