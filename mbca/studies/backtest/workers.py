"""Where a back-test's auctions are cleared: on local processes or threads, or on a dask cluster."""

import logging
import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from mbca.market.errors import MbcaError
from mbca.operations.upkeep.garbage import collect_seldom

T = TypeVar("T")
_CONNECT_SECONDS = 15
_LOOK_EVERY_S = 2.0
_WAIT_FOR_WORKER_S = 60.0  # a cluster may start another in a dead one's place
_RESUME = "The study file keeps the days that are done, unless they were --relaxed."


@dataclass(frozen=True)
class Workers:
    executor: Executor
    count: int  # of tasks that can run at once
    check_alive: Callable[[], None] = lambda: None

    def result(self, future: Future[T]) -> T:
        while not future.done():
            if not wait([future], _LOOK_EVERY_S).done:
                self.check_alive()
        return future.result()


@contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield Workers(pool, count)
    except BrokenExecutor:
        raise MbcaError(
            f"a worker died, perhaps for lack of memory. Run again with fewer --workers. {_RESUME}"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def thread_workers(count: int) -> Iterator[Workers]:
    pool = ThreadPoolExecutor(count)
    try:
        yield Workers(pool, count)
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops the work, and reports it once
    collect_seldom()


class _Watch:
    """dask keeps a task waiting for ever on a cluster with no workers."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._empty_since: float | None = None

    def check_alive(self) -> None:
        if self._client.nthreads():
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
        elif time.monotonic() - self._empty_since > _WAIT_FOR_WORKER_S:
            raise MbcaError(
                f"the cluster at {self._address} has lost its workers. Start some, and run again. {_RESUME}"
            )


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise MbcaError('--cluster needs dask.distributed. Install it with `pip install ".[cluster]"`.') from None
    for name in ("distributed", "distributed.client"):  # they log a lost connection with tracebacks
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise MbcaError(f"the cluster at {address} cannot be reached: {error}") from None
    with client:
        try:
            threads = sum(client.nthreads().values())
            if not threads:
                raise MbcaError(f"the cluster at {address} has no workers.")
            yield Workers(client.get_executor(pure=False), threads, _Watch(client, address).check_alive)
        except KilledWorker:
            message = f"one task has killed several workers at {address}. Give them more memory, and run again."
            raise MbcaError(f"{message} {_RESUME}") from None
        except Exception as error:
            # A client that has lost its scheduler raises errors of many kinds.
            if client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
                raise
            raise MbcaError(f"the cluster at {address} is gone. Start it, and run again. {_RESUME}") from None
