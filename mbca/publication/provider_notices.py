"""A run's notices as one provider gets them. Some are about anybody's bids, and would read as if about its own."""

from dataclasses import dataclass

import pandas as pd

from mbca.market.assembly import auction_period
from mbca.market.notices import BidsOutsideAuction, BidsWithoutDemand, Notice, Remark, UnavailableBids
from mbca.market.result import hours_of
from mbca.market.tables import DEMAND, UNAVAILABLE
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.runs import Run

_ABOUT_BIDS = (BidsOutsideAuction, BidsWithoutDemand, UnavailableBids)
# The oldest runs have their notices as sentences.
_SENTENCES_ABOUT_BIDS = ("Bids that reach outside", "There are bids but no demand")


@dataclass(frozen=True)
class OwnUnavailable(Notice):
    mwh: float

    def __str__(self) -> str:
        return f"The TSO made {self.mwh:,.10g} MWh of your offer unavailable."


@dataclass(frozen=True)
class OwnOutsideAuction(Notice):
    bids: int
    blocks: int

    def __str__(self) -> str:
        text = f"Bids of yours that reach outside the MTUs that have demand: {self.bids}. Only the part inside counts"
        return f"{text}, and the blocks among them ({self.blocks}) cannot be accepted." if self.blocks else f"{text}."


@dataclass(frozen=True)
class OwnWithoutDemand(Notice):
    products: tuple[tuple[str, str], ...]  # each a zone and a direction

    def __str__(self) -> str:
        names = ", ".join(f"{zone} {direction}" for zone, direction in self.products)
        return f"You bid in {names}, where no demand is stated, so the demand there counts as 0."


def for_provider(store: Store, run: Run, own_bids: pd.DataFrame) -> tuple[Notice, ...]:
    """`own_bids` are the rows of the run's bids that the reader is shown."""
    return *about_auction(run.notices), *about_own_bids(store, run, own_bids)


def about_auction(notices: tuple[Notice, ...]) -> list[Notice]:
    """Those that are the same for every provider, and tell nothing of any one's bids."""
    return [notice for notice in notices if not _is_about_bids(notice)]


def _is_about_bids(notice: Notice) -> bool:
    if isinstance(notice, Remark):
        return notice.text.startswith(_SENTENCES_ABOUT_BIDS)
    return isinstance(notice, _ABOUT_BIDS)


def about_own_bids(store: Store, run: Run, own_bids: pd.DataFrame) -> list[Notice]:
    unavailable = runs.input_table(store, run, UNAVAILABLE.name)
    demand = runs.input_table(store, run, DEMAND.name)
    notices: list[Notice] = []

    taken_out = unavailable[unavailable["bid_id"].isin(own_bids["bid_id"])]
    if len(taken_out):
        notices.append(OwnUnavailable(float((taken_out["unavailable_mw"] * hours_of(taken_out)).sum())))

    period = auction_period(demand)
    outside = own_bids[(own_bids["start"] < period.start) | (own_bids["end"] > period.end)]
    if len(outside):
        blocks = outside[outside["block"]]
        notices.append(OwnOutsideAuction(outside["bid_id"].nunique(), blocks["bid_id"].nunique()))

    if without_demand := _products(own_bids) - _products(demand):
        notices.append(OwnWithoutDemand(tuple(sorted(without_demand))))
    return notices


def _products(table: pd.DataFrame) -> set[tuple[str, str]]:
    return set(zip(table["zone"], table["direction"], strict=True))
