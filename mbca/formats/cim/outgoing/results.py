"""Write an auction's result: for each provider what became of its bids, and for all the prices and volumes."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.outgoing.issue import UNITS, BidRows, Issue, durations, each_bid, providers_own_id, to_the_cent
from mbca.formats.cim.writing import CodedReason, Element, Point
from mbca.market.bid_ids import own_id
from mbca.market.errors import records
from mbca.market.intervals import longest_step
from mbca.market.result import Result, SetBy

_BID_RESULTS = "ReserveAllocationResult_MarketDocument"
_BID_RESULTS_NAMESPACE = f"{codes.NAMESPACE}451-7:reserveallocationresultdocument:6:4"
_ORIGINAL = "bid_Original_MarketDocument"


@dataclass(frozen=True, eq=False)
class AnnouncedResult:
    """What providers are told of a day."""

    bids: pd.DataFrame  # with the quantities that were available
    gone_bids: pd.DataFrame  # those of earlier revisions that are no longer in the auction
    unavailable: pd.DataFrame
    reduced: pd.DataFrame
    products: list[tuple[str, str]]  # each zone and direction of the auction
    mtus: range  # their starts
    result: Result | None  # None if nothing is bought, as the day is withdrawn or cancelled
    why_no_result: CodedReason | None = None


class _Award(NamedTuple):
    """What became of a bid in one MTU. It has no price where nothing was accepted."""

    start: int
    offered_mw: int
    accepted_mw: int
    price_eur_per_mw_h: float | None
    unavailable_mw: int
    why_unavailable: str
    is_rejected: bool


class _Awards:
    """Looks up the awards of a bid."""

    def __init__(self, outcome: AnnouncedResult) -> None:
        self._mtu_s = outcome.mtus.step
        self._unavailable = {(row.bid_id, row.start): row for row in records(outcome.unavailable)}
        self._reduced_mw = {(row.bid_id, row.start): row.reduced_mw for row in records(outcome.reduced)}
        self._accepted_mw = {}
        self._prices = {}
        if result := outcome.result:
            self._accepted_mw = {(row.bid_id, row.start): row.accepted_mw for row in records(result.accepted)}
            self._prices = {
                (row.zone, row.direction, row.start): row.price_eur_per_mw_h for row in records(result.prices)
            }

    def of(self, rows: BidRows) -> Iterator[_Award]:
        for row in rows:
            for start in range(row.start, row.end, self._mtu_s):
                accepted_mw = self._accepted_mw.get((row.bid_id, start), 0)
                unavailable = self._unavailable.get((row.bid_id, start))
                unavailable_mw = unavailable.unavailable_mw if unavailable else 0
                yield _Award(
                    start=start,
                    offered_mw=row.quantity_mw + unavailable_mw + self._reduced_mw.get((row.bid_id, start), 0),
                    accepted_mw=accepted_mw,
                    price_eur_per_mw_h=self._prices[row.zone, row.direction, start] if accepted_mw else None,
                    unavailable_mw=unavailable_mw,
                    why_unavailable=unavailable.reason if unavailable else "",
                    is_rejected=bool(unavailable and unavailable.rejected),
                )


def bid_results(issue: Issue, outcome: AnnouncedResult, area_eic: str) -> bytes:
    """What became of each of the outcome's bids, which must all be the receiver's to know."""
    root = issue.new_document(_BID_RESULTS, _BID_RESULTS_NAMESPACE, codes.BID_RESULTS_TYPE)
    root.add({"reserveBid_Period.timeInterval": issue.interval, "domain.mRID": area_eic})
    all_awards = _Awards(outcome)
    numbers = count(1)
    for rows in each_bid(outcome.bids):
        _add_bid(root, issue, numbers, rows[0], list(all_awards.of(rows)), outcome)
    gone_step_s = longest_step(outcome.gone_bids)
    for rows in each_bid(outcome.gone_bids):
        _add_gone_bid(root, issue, next(numbers), rows, gone_step_s)
    _add_why_no_result(root, outcome)
    return root.to_bytes()


def _add_bid(
    root: Element, issue: Issue, numbers: Iterator[int], bid: Any, awards: list[_Award], outcome: AnnouncedResult
) -> None:
    refused = [award for award in awards if award.unavailable_mw] if outcome.result else []
    why_refused = "; ".join(dict.fromkeys(award.why_unavailable for award in refused))
    series = _add_bid_series(root, issue, next(numbers), bid)
    series.add_periods([_award_point(award, bid) for award in awards], outcome.mtus.step)
    series.add_reason(codes.FOR_BALANCING)
    if any(award.is_rejected for award in refused):
        series.add_reason(codes.REFUSED_BY_TSO, why_refused)
        return
    series.add_reason(_outcome_code(awards))
    if refused:
        series = _add_bid_series(root, issue, next(numbers), bid)
        series.add_periods([_refused_point(award, bid) for award in refused], outcome.mtus.step)
        series.add_reason(codes.FOR_BOTTLENECK)
        series.add_reason(codes.REFUSED_BY_TSO, why_refused)


def _add_gone_bid(root: Element, issue: Issue, number: int, rows: BidRows, step_s: int) -> None:
    """A receiver that keeps each bid's last result by its id must not keep this one's."""
    nothing = {"quantity": 0, "secondaryQuantity": 0, "bid_Price.amount": to_the_cent(rows[0].price_eur_per_mw_h)}
    series = _add_bid_series(root, issue, number, rows[0])
    series.add_periods([Point(start, nothing) for row in rows for start in range(row.start, row.end, step_s)], step_s)
    series.add_reason(codes.FOR_BALANCING)
    series.add_reason(codes.BID_NOT_ACCEPTED)


def _add_why_no_result(root: Element, outcome: AnnouncedResult) -> None:
    if outcome.why_no_result:
        root.add_reason(outcome.why_no_result.code, outcome.why_no_result.text)


def _add_bid_series(root: Element, issue: Issue, number: int, bid: Any) -> Element:
    """A series that says which bid it answers, as yet without periods."""
    party = issue.providers[bid.bsp]
    series = root.child("TimeSeries").add(
        {
            "mRID": number,
            f"{_ORIGINAL}.mRID": "NA",
            f"{_ORIGINAL}.revisionNumber": 1,
            f"{_ORIGINAL}.bid_BidTimeSeries.mRID": providers_own_id(bid.bid_id, bid.bsp, codes.LONGEST_ID),
        }
    )
    series.child(f"{_ORIGINAL}.tendering_MarketParticipant.mRID", party.id, codingScheme=party.scheme)
    return series.add(
        {
            "auction.mRID": issue.auction_id,
            "businessType": codes.PROCURED_CAPACITY,
            **issue.area_fields(bid.zone),
            "marketAgreement.type": codes.DAILY_AGREEMENT,
            "marketAgreement.mRID": "NA",
            **UNITS,
            codes.LOCATION: issue.locations.get((bid.bsp, own_id(bid.bid_id, bid.bsp))),
            "flowDirection.direction": codes.DIRECTION_CODES[bid.direction],
            **durations(bid),
        }
    )


def _award_point(award: _Award, bid: Any) -> Point:
    fields = {
        "quantity": award.accepted_mw,
        "price.amount": None if award.price_eur_per_mw_h is None else to_the_cent(award.price_eur_per_mw_h),
        "secondaryQuantity": award.offered_mw,
        "bid_Price.amount": to_the_cent(bid.price_eur_per_mw_h),
    }
    return Point(award.start, fields)


def _refused_point(award: _Award, bid: Any) -> Point:
    return _award_point(award._replace(accepted_mw=award.unavailable_mw, price_eur_per_mw_h=None), bid)


def _outcome_code(awards: list[_Award]) -> str:
    if not any(award.accepted_mw for award in awards):
        return codes.BID_NOT_ACCEPTED
    if all(award.accepted_mw == award.offered_mw for award in awards):
        return codes.BID_ACCEPTED
    return codes.BID_PARTLY_ACCEPTED


def market_result(issue: Issue, outcome: AnnouncedResult) -> bytes:
    """Each zone's prices and volumes."""
    root = issue.new_document(codes.BALANCING_DOCUMENT, codes.BALANCING_NAMESPACE, codes.MARKET_RESULT_TYPE)
    root.add({"area_Domain.mRID": codes.MARKET_AREA, "period.timeInterval": issue.interval})
    for number, (zone, direction) in enumerate(outcome.products, 1):
        series = root.child("TimeSeries").add(
            {
                "mRID": number,
                "businessType": codes.MARKET_PRICE_AND_VOLUME,
                **issue.area_fields(zone),
                "type_MarketAgreement.type": codes.DAILY_AGREEMENT,
                "flowDirection.direction": codes.DIRECTION_CODES[direction],
                # This schema has the currency before the other units.
                "currency_Unit.name": codes.EURO,
                "quantity_Measurement_Unit.name": codes.MEGAWATT,
                "price_Measurement_Unit.name": codes.MEGAWATT,
                "auction.mRID": issue.auction_id,
            }
        )
        series.add_periods(_market_points(outcome, zone, direction), outcome.mtus.step)
    _add_why_no_result(root, outcome)
    return root.to_bytes()


def _market_points(outcome: AnnouncedResult, zone: str, direction: str) -> list[Point]:
    if outcome.result is None:
        return [Point(start, {"quantity": 0}) for start in outcome.mtus]
    prices = outcome.result.prices
    return [
        _market_point(row) for row in records(prices[(prices["zone"] == zone) & (prices["direction"] == direction)])
    ]


def _market_point(row: Any) -> Point:
    """A zone's MTU. The guide demands a price, so where the zone has none it is 0, with a reason that says so."""
    has_price = row.set_by != SetBy.NOTHING
    reasons = []
    if row.short:
        reasons.append(
            CodedReason(codes.INSUFFICIENT_RESERVES, f"{row.shortfall_mw} MW of the demand could not be bought.")
        )
    if not has_price:
        reasons.append(CodedReason(codes.INFORMATION, "No price: nothing was bought in or for this zone."))
    fields = {
        "quantity": row.procured_mw,
        "procurement_Price.amount": to_the_cent(row.price_eur_per_mw_h if has_price else 0),
        "Reason": reasons,
    }
    return Point(row.start, fields)
