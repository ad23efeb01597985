"""Why a bid was accepted or not, MTU by MTU."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mbca.auction.explanation.bid_view import BidView, Lookups
from mbca.auction.explanation.forcing import cost_of_forcing_in
from mbca.auction.explanation.reasons import Reason, ReasonCode, reason_for
from mbca.auction.explanation.winning_price import WinningPrice, in_words, winning_price
from mbca.auction.search import Effort
from mbca.market.bid_ids import own_id
from mbca.market.case import Case
from mbca.market.errors import records
from mbca.market.notices import Notice
from mbca.market.result import Result, euros

__all__ = ["Explainer", "Explanation", "ReasonCode"]


@dataclass(frozen=True)
class BidTerms:
    provider: str
    bid_id: str  # the provider's own
    zone: str
    direction: str
    price_eur_per_mw_h: float


@dataclass(frozen=True, eq=False)
class Explanation:
    """It names no other provider, and no bid of one."""

    bid: BidTerms
    about: str
    mtus: pd.DataFrame
    main_reason: ReasonCode  # that of most of the MW that were not accepted
    conclusions: list[str]
    notices: tuple[Notice, ...]
    winning_price: WinningPrice | None


class Explainer:
    """Explains the bids of one result.

    `unavailable` is what the TSO took out of the offers, and `reduced` what the day's other auction did.
    """

    def __init__(
        self,
        case: Case,
        result: Result,
        unavailable: pd.DataFrame | None = None,
        reduced: pd.DataFrame | None = None,
        secret_zones: Collection[str] = (),
    ) -> None:
        self._lookups = Lookups(case, result, secret_zones)
        self._taken_out = {}
        if unavailable is not None:
            self._taken_out = {(row.bid_id, row.start): row for row in records(unavailable)}
        self._reduced_mw = {}
        if reduced is not None:
            self._reduced_mw = {(row.bid_id, row.start): row.reduced_mw for row in records(reduced)}

    def explain(self, bid_id: str, effort: Effort | None = None) -> Explanation:
        """With `effort`, the auction is cleared again: for the winning price, and to force in a cheap bid that lost."""
        view = BidView(self._lookups, bid_id)
        bid = view.bid
        rows = []
        lost_mw: Counter[ReasonCode] = Counter()
        for offer in view.offers:
            taken_out = self._taken_out.get((bid_id, offer.start))
            reduced_mw = self._reduced_mw.get((bid_id, offer.start), 0)
            row = _row(view, offer, taken_out, reduced_mw)
            rows.append(row)
            lost_mw["unavailable"] += taken_out.unavailable_mw if taken_out else 0
            lost_mw["other-auction"] += reduced_mw
            lost_mw[row["reason"]] += offer.quantity_mw - row["accepted_mw"]
        mtus = pd.DataFrame(rows)
        conclusions = [_in_all(mtus, view.case.mtu_hours)]
        found = None
        if effort:
            if cheap := [offer for offer in view.offers if view.is_cheap_but_rejected(offer)]:
                conclusions.append(cost_of_forcing_in(view, cheap, effort))
            found = winning_price(view, effort)
            conclusions.append(in_words(found))
        terms = BidTerms(bid.bsp, own_id(bid_id, bid.bsp), bid.zone, bid.direction, view.price)
        return Explanation(
            terms, _about(view), mtus, _main_reason(lost_mw, mtus), conclusions, view.result.summary.notices, found
        )


def _main_reason(lost_mw: Counter[ReasonCode], mtus: pd.DataFrame) -> ReasonCode:
    if lost_mw.total():
        return max(lost_mw, key=lambda code: lost_mw[code])
    return "accepted" if mtus["accepted_mw"].any() else "not-offered"


def _row(view: BidView, offer: Any, taken_out: Any, reduced_mw: int) -> dict[str, Any]:
    mw = view.accepted_mw(offer.start)
    price = view.zone_price(offer.start)
    reason = reason_for(view, offer, is_cut=bool(taken_out or reduced_mw))
    offered_mw = offer.quantity_mw + reduced_mw
    if reduced_mw:
        sold = "Its exclusive group was accepted in the day's other auction"
        if offer.quantity_mw:
            reason = Reason(reason.code, f"{sold}, which left it {offer.quantity_mw} MW. {reason.text}")
        else:
            reason = Reason("other-auction", f"{sold}, which left nothing that it could sell here.")
    if taken_out:
        told = f"The TSO made {taken_out.unavailable_mw} MW unavailable: {taken_out.reason.rstrip('.')}."
        reason = Reason(reason.code, f"{told} {reason.text}") if offered_mw else Reason("unavailable", told)
        offered_mw += taken_out.unavailable_mw
    return {
        "start": offer.start,
        "end": offer.end,
        "offered_mw": offered_mw,
        "accepted_mw": mw,
        "price_eur_per_mw_h": price,
        "payment_eur": round(mw * view.case.mtu_hours * price, 4) if mw else 0.0,
        "reason": reason.code,
        "explanation": reason.text,
    }


def _about(view: BidView) -> str:
    bid = view.bid
    terms = [f"{bid.direction} capacity in {bid.zone} at {view.price:.2f} EUR/MW/h"]
    if bid.block:
        terms.append("a block")
    if bid.exclusive_group:
        terms.append(f"in the exclusive group {own_id(bid.exclusive_group, bid.bsp)!r}")
    if view.link_rule:
        limits = {"running for at most": bid.max_duration_h, "resting for at least": bid.resting_time_h}
        terms += [f"{words} {hours:g} h" for words, hours in limits.items() if not pd.isna(hours)]
    return f"Bid {own_id(bid.bid_id, bid.bsp)!r} of {bid.bsp or 'an unnamed provider'}: {', '.join(terms)}."


def _in_all(mtus: pd.DataFrame, hours: float) -> str:
    accepted_mwh = mtus["accepted_mw"].sum() * hours
    offered_mwh = mtus["offered_mw"].sum() * hours
    payment_eur = euros(mtus["payment_eur"].sum())
    return f"In all, {accepted_mwh:g} of {offered_mwh:g} MWh was accepted, for EUR {payment_eur:,.2f}."
