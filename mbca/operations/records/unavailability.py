"""Bids that the TSO takes out, wholly or partly. The stored offer stays as it was sent."""

from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from mbca.market.bid_ids import with_own_ids
from mbca.market.intervals import split
from mbca.market.register import providers_beyond, within_register
from mbca.market.tables import UNAVAILABLE, joined
from mbca.store.day_log import Action, Entry

_BEYOND_REGISTER = "It goes beyond what the provider is qualified for in the register."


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


def available_bids(
    bids: pd.DataFrame, unavailabilities: list[Unavailability], mtu_seconds: int, register: pd.DataFrame | None = None
) -> AvailableBids:
    """An MTU that is touched counts whole. Where several unavailabilities meet, the largest holds.

    With the day's `register`, what a provider offers beyond it is unavailable too.
    """
    beyond_register = providers_beyond(register, bids) if register is not None else []
    is_touched = bids["bsp"].isin(beyond_register)
    for each in unavailabilities:
        is_touched |= each.selection.matches(bids)
    is_touched = bids["bid_id"].isin(bids.loc[is_touched, "bid_id"])
    if not is_touched.any():
        return AvailableBids(bids, UNAVAILABLE.table())
    offers = split(bids[is_touched], mtu_seconds).reset_index(drop=True)
    offers = offers.assign(unavailable_mw=0, reason="", rejected=False)
    for each in unavailabilities:
        mw = offers["quantity_mw"].clip(upper=each.mw).where(each.selection.matches(offers), 0)
        _take_out(offers, mw, each.reason, is_rejection=each.is_rejection)
    if register is not None and beyond_register:
        left_mw = offers["quantity_mw"] - offers["unavailable_mw"]
        excess_mw = left_mw - within_register(register, offers.assign(quantity_mw=left_mw))
        mw = (offers["unavailable_mw"] + excess_mw).where(excess_mw > 0, 0)
        is_wholly_out = (mw == offers["quantity_mw"]).groupby(offers["bid_id"]).transform("all")
        _take_out(offers, mw.where(is_wholly_out, 0), _BEYOND_REGISTER, is_rejection=True)
        _take_out(offers, mw, _BEYOND_REGISTER, is_rejection=False)
    unavailable = UNAVAILABLE.canonical(offers.loc[offers["unavailable_mw"] > 0, UNAVAILABLE.columns])
    left = offers.assign(quantity_mw=offers["quantity_mw"] - offers["unavailable_mw"])[bids.columns]
    return AvailableBids(joined([bids[~is_touched], left]), unavailable)


def _take_out(offers: pd.DataFrame, mw: "pd.Series[int]", reason: str, *, is_rejection: bool) -> None:
    # A block gets the same MW in all its MTUs, so what one of them lacks, all do.
    mw = mw.where(~offers["block"], mw.groupby(offers["bid_id"]).transform("max"))
    # What is left below the bid's minimum cannot be accepted either.
    mw = mw.where((mw == 0) | (offers["quantity_mw"] - mw >= offers["min_quantity_mw"]), offers["quantity_mw"])
    is_larger = (mw > offers["unavailable_mw"]) | (is_rejection & (mw > 0))
    offers.loc[is_larger, "unavailable_mw"] = mw[is_larger]
    offers.loc[is_larger, "reason"] = reason
    offers.loc[is_larger, "rejected"] = is_rejection
