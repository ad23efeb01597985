"""What a caller tells the search: how hard to try, and whom to keep informed."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from mbca.auction.allocation import Allocation

T = TypeVar("T")
R = TypeVar("R")


@dataclass(frozen=True)
class Effort:
    """How close, how long and on how many cores to search. The caller owns the clock."""

    gap: float = 0  # stop once the cost is proven to be within this share of the least
    seconds_left: Callable[[], float] = lambda: np.inf
    progress: Callable[[str], None] = lambda _: None  # told of each step as it begins
    keep: Callable[[Allocation], None] = lambda _: None  # told of each allocation found on the way
    workers: int = 1

    def ending_earlier(self, seconds: float) -> "Effort":
        return replace(self, seconds_left=lambda: self.seconds_left() - seconds)

    def each(self, work: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Work on the items side by side, and return the results in order.

        Threads are enough, since HiGHS lets go of Python's lock while it solves.
        """
        if self.workers == 1:
            return [work(item) for item in items]
        with ThreadPoolExecutor(self.workers) as pool:
            return list(pool.map(work, items))
