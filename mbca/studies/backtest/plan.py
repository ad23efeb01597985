"""What a back-test is asked to do."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from mbca.market.auction_key import Reserve
from mbca.market.topology import Crossing
from mbca.studies.variants import Variant

STORED = "stored"
NO_BIDS = "none"


@dataclass(frozen=True)
class Plan:
    first: date
    last: date
    variants: Sequence[Variant]
    bids: str | date = STORED  # or NO_BIDS, or a day whose whole input is repeated
    every: int = 1  # only every so many days is cleared
    study: Path | None = None  # the file that keeps finished clearings
    cluster: str | None = None  # a dask scheduler's address
    relaxed: bool = False  # clear each day as a linear program, for screening
    in_threads: bool = False  # a new process would run the calling script again
    only: Reserve | None = None  # clear this reserve alone, with all the capacity
    crossings: Sequence[Crossing] = ()  # judge the forecast on these alone
