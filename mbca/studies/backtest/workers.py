"""Where a back-test's auctions are cleared: on local processes or threads, or on a dask cluster."""

import multiprocessing
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from mbca.market.errors import MbcaError
from mbca.operations.upkeep.garbage import collect_seldom

_CONNECT_SECONDS = 15


@dataclass(frozen=True)
class Workers:
    executor: Executor
    count: int  # of tasks that can run at once


@contextmanager
def local_workers(count: int) -> Iterator[Workers]:
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield Workers(pool, count)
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


@contextmanager
def cluster_workers(address: str) -> Iterator[Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise MbcaError('--cluster needs dask.distributed. Install it with `pip install ".[cluster]"`.') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise MbcaError(f"the cluster at {address} cannot be reached: {error}") from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            raise MbcaError(f"the cluster at {address} has no workers.")
        yield Workers(client.get_executor(pure=False), threads)
