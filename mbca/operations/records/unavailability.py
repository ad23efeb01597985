"""Bids that the TSO takes out, wholly or partly. The stored offer stays as it was sent."""

from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from mbca.market.bid_ids import with_own_ids
from mbca.market.intervals import split
from mbca.market.tables import UNAVAILABLE, joined
from mbca.store.day_log import Action, Entry


@dataclass(frozen=True)
class Selection:
    """Some of a day's bids, those that come later included, in a period. None stands for any."""

    bid_id: str | None  # the provider's own
    provider: str | None
    zone: str | None
    start: int
    end: int

    def matches(self, bids: pd.DataFrame) -> "pd.Series[bool]":
        matches = (bids["start"] < self.end) & (bids["end"] > self.start)
        if self.bid_id is not None:
            matches &= with_own_ids(bids)["bid_id"] == self.bid_id
        if self.provider is not None:
            matches &= bids["bsp"] == self.provider
        if self.zone is not None:
            matches &= bids["zone"] == self.zone
        return matches


@dataclass(frozen=True)
class Unavailability:
    selection: Selection
    mw: int | None  # of each bid; None for all that it offers
    reason: str
    is_rejection: bool = False  # for another cause than a bottleneck
    entry_id: int = 0

    def logged(self) -> dict[str, Any]:
        data: dict[str, Any] = {"selection": asdict(self.selection), "mw": self.mw}
        if self.is_rejection:
            data["rejected"] = True
        return data


def in_force(log: list[Entry]) -> list[Unavailability]:
    undone = {entry_id for entry in log if entry.action is Action.AVAILABLE for entry_id in entry.data["undoes"]}
    return [
        Unavailability(
            Selection(**entry.data["selection"]), entry.data["mw"], entry.reason, "rejected" in entry.data, entry.id
        )
        for entry in log
        if entry.action is Action.UNAVAILABLE and entry.id not in undone
    ]


@dataclass(frozen=True, eq=False)
class AvailableBids:
    bids: pd.DataFrame  # with the quantities that the auction may use
    unavailable: pd.DataFrame  # what was taken out, for each bid and MTU


def available_bids(bids: pd.DataFrame, unavailabilities: list[Unavailability], mtu_seconds: int) -> AvailableBids:
    """An MTU that is touched counts whole. Where several unavailabilities meet, the largest holds."""
    is_touched = pd.Series(False, bids.index)
    for each in unavailabilities:
        is_touched |= each.selection.matches(bids)
    is_touched = bids["bid_id"].isin(bids.loc[is_touched, "bid_id"])
    if not is_touched.any():
        return AvailableBids(bids, UNAVAILABLE.table())
    offers = (
        split(bids[is_touched], mtu_seconds).reset_index(drop=True).assign(unavailable_mw=0, reason="", rejected=False)
    )
    for each in unavailabilities:
        matches = each.selection.matches(offers)
        # A block gets the same MW in all its MTUs, so what one of them lacks, all do.
        matches |= offers["block"] & offers["bid_id"].isin(offers.loc[matches, "bid_id"])
        mw = offers["quantity_mw"].clip(upper=each.mw)
        # What is left below the bid's minimum cannot be accepted either.
        mw = mw.where(offers["quantity_mw"] - mw >= offers["min_quantity_mw"], offers["quantity_mw"])
        is_larger = matches & ((mw > offers["unavailable_mw"]) | each.is_rejection)
        offers.loc[is_larger, "rejected"] = each.is_rejection
        offers.loc[is_larger, "unavailable_mw"] = mw[is_larger]
        offers.loc[is_larger, "reason"] = each.reason
    unavailable = UNAVAILABLE.canonical(offers.loc[offers["unavailable_mw"] > 0, UNAVAILABLE.columns])
    left = offers.assign(quantity_mw=offers["quantity_mw"] - offers["unavailable_mw"])[bids.columns]
    return AvailableBids(joined([bids[~is_touched], left]), unavailable)
