"""Why a bid was accepted or not, MTU by MTU."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from mbca.auction.explanation.bid_view import BidView
from mbca.auction.explanation.forcing import cost_of_forcing_in
from mbca.auction.explanation.reasons import Reason, reason_for
from mbca.auction.search import Effort
from mbca.market.case import Case
from mbca.market.errors import records
from mbca.market.notices import Notice
from mbca.market.result import Result, euros

__all__ = ["Explanation", "explain"]


@dataclass(frozen=True, eq=False)
class Explanation:
    about: str
    mtus: pd.DataFrame
    conclusions: list[str]
    notices: tuple[Notice, ...]


def explain(
    case: Case, result: Result, bid_id: str, effort: Effort | None, unavailable: pd.DataFrame | None = None
) -> Explanation:
    """With `effort`, a bid that was cheaper than the price and still rejected is forced in, to show what that costs.

    `unavailable` is what the operator took out of the offers before they became the case's.
    """
    view = BidView(case, result, bid_id)
    taken_out = {} if unavailable is None else {row.start: row for row in records(unavailable) if row.bid_id == bid_id}
    mtus = pd.DataFrame([_row(view, offer, taken_out.get(offer.start)) for offer in view.offers])
    conclusions = [_in_all(mtus, case.mtu_hours)]
    cheap = [offer for offer in view.offers if view.is_cheap_but_rejected(offer)]
    if cheap and effort:
        conclusions.append(cost_of_forcing_in(view, cheap, effort))
    return Explanation(_about(view), mtus, conclusions, result.summary.notices)


def _row(view: BidView, offer: Any, taken_out: Any) -> dict[str, Any]:
    mw = view.accepted_mw(offer.start)
    price = view.zone_price(offer.start)
    reason = reason_for(view, offer)
    offered_mw = offer.quantity_mw
    if taken_out:
        offered_mw += taken_out.unavailable_mw
        told = f"The operator made {taken_out.unavailable_mw} MW unavailable: {taken_out.reason.rstrip('.')}."
        reason = Reason(reason.code, f"{told} {reason.text}") if offer.quantity_mw else Reason("unavailable", told)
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
        terms.append(f"in the exclusive group {bid.exclusive_group!r}")
    return f"Bid {bid.bid_id!r} of {bid.bsp or 'an unnamed provider'}: {', '.join(terms)}."


def _in_all(mtus: pd.DataFrame, hours: float) -> str:
    accepted_mwh = mtus["accepted_mw"].sum() * hours
    offered_mwh = mtus["offered_mw"].sum() * hours
    payment_eur = euros(mtus["payment_eur"].sum())
    return f"In all, {accepted_mwh:g} of {offered_mwh:g} MWh was accepted, for EUR {payment_eur:,.2f}."
