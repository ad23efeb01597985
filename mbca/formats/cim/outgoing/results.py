"""Write an auction's result: for each provider what became of its bids, and for all the prices and volumes."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.outgoing.issue import UNITS, BidRows, Issue, Portfolio, providers_own_id, to_the_cent
from mbca.formats.cim.writing import OPERATOR, Element, Party, Point, Reason, file_part
from mbca.market.bid_ids import own_id
from mbca.market.errors import records
from mbca.market.result import Result, SetBy

_BID_RESULTS = "ReserveAllocationResult_MarketDocument"
_BID_RESULTS_NAMESPACE = f"{codes.NAMESPACE}451-7:reserveallocationresultdocument:6:4"
_ORIGINAL = "bid_Original_MarketDocument"


@dataclass(frozen=True, eq=False)
class Outcome:
    """What providers are told of a day."""

    bids: pd.DataFrame  # with the quantities that were available
    unavailable: pd.DataFrame
    products: list[tuple[str, str]]  # each zone and direction of the auction
    mtus: range  # their starts
    result: Result | None  # None if nothing is bought, as the day is withdrawn or cancelled
    why_no_result: Reason | None = None


class _Award(NamedTuple):
    """What became of a bid in one MTU. It has no price where nothing was accepted."""

    start: int
    offered_mw: int
    accepted_mw: int
    price_eur_per_mw_h: float | None
    unavailable_mw: int
    why_unavailable: str


class _Awards:
    """Looks up the awards of a bid."""

    def __init__(self, outcome: Outcome) -> None:
        self._mtu_s = outcome.mtus.step
        self._unavailable = {(row.bid_id, row.start): row for row in records(outcome.unavailable)}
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
                    offered_mw=row.quantity_mw + unavailable_mw,
                    accepted_mw=accepted_mw,
                    price_eur_per_mw_h=self._prices[row.zone, row.direction, start] if accepted_mw else None,
                    unavailable_mw=unavailable_mw,
                    why_unavailable=unavailable.reason if unavailable else "",
                )


def bid_results(issue: Issue, outcome: Outcome) -> dict[str, bytes]:
    """A document for each provider and control area, and a copy for each of its agents, by its file's path."""
    awards = _Awards(outcome)
    documents = {}
    for portfolio in issue.portfolios(outcome.bids):
        for recipient in issue.recipients(portfolio.provider):
            suffix = portfolio.file_suffix
            if recipient.party.role == codes.AGENT_ROLE:
                suffix = suffix.removesuffix(".xml") + f"-for-{file_part(recipient.name)}.xml"
            root = issue.new_document(
                _BID_RESULTS, _BID_RESULTS_NAMESPACE, codes.BID_RESULTS_TYPE, OPERATOR, recipient.party, suffix
            )
            _add_portfolio(root, issue, outcome, portfolio, awards)
            documents[issue.path_for(recipient, f"bid-results-{suffix}")] = root.to_bytes()
    return documents


def _add_portfolio(root: Element, issue: Issue, outcome: Outcome, portfolio: Portfolio, all_awards: _Awards) -> None:
    root.add({"reserveBid_Period.timeInterval": issue.interval, "domain.mRID": portfolio.area_eic})
    numbers = count(1)
    for rows in portfolio.bids:
        bid = rows[0]
        awards = list(all_awards.of(rows))
        series = _add_bid_series(root, issue, next(numbers), bid, portfolio.party)
        series.add_periods([_award_point(award, bid) for award in awards], outcome.mtus.step)
        series.add_reason(codes.FOR_BALANCING)
        series.add_reason(_outcome_code(awards))
        refused = [award for award in awards if award.unavailable_mw]
        if refused and outcome.result:
            series = _add_bid_series(root, issue, next(numbers), bid, portfolio.party)
            series.add_periods([_refused_point(award, bid) for award in refused], outcome.mtus.step)
            series.add_reason(codes.FOR_BOTTLENECK)
            series.add_reason(codes.REFUSED_BY_TSO, "; ".join(dict.fromkeys(each.why_unavailable for each in refused)))
    _add_why_no_result(root, outcome)


def _add_why_no_result(root: Element, outcome: Outcome) -> None:
    if outcome.why_no_result:
        root.add_reason(outcome.why_no_result.code, outcome.why_no_result.text)


def _add_bid_series(root: Element, issue: Issue, number: int, bid: Any, party: Party) -> Element:
    """A series that says which bid it answers, as yet without periods."""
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
            "auction.mRID": codes.AUCTION,
            "businessType": codes.PROCURED_CAPACITY,
            **issue.area_fields(bid.zone),
            "marketAgreement.type": codes.DAILY_AGREEMENT,
            "marketAgreement.mRID": "NA",
            **UNITS,
            "registeredResource.mRID": issue.locations.get((bid.bsp, own_id(bid.bid_id, bid.bsp))),
            "flowDirection.direction": codes.DIRECTION_CODES[bid.direction],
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


def market_results(issue: Issue, outcome: Outcome) -> dict[str, bytes]:
    """Each zone's prices and volumes: addressed to the market itself, and to each provider that bid and its agents."""
    documents = {f"market-result-{issue.label}.xml": _market_result(issue, outcome, Party(codes.OPERATOR))}
    recipients = {each for provider in outcome.bids["bsp"].unique() for each in issue.recipients(provider)}
    for recipient in recipients:
        name = file_part(recipient.name)
        if recipient.party.role == codes.AGENT_ROLE:
            name = f"for-{name}"
        path = issue.path_for(recipient, f"market-result-{issue.label}-{name}.xml")
        documents[path] = _market_result(issue, outcome, recipient.party, name)
    return dict(sorted(documents.items()))


def _market_result(issue: Issue, outcome: Outcome, receiver: Party, *identity: str) -> bytes:
    root = issue.new_document(
        codes.BALANCING_DOCUMENT, codes.BALANCING_NAMESPACE, codes.MARKET_RESULT_TYPE, OPERATOR, receiver, *identity
    )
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
                "auction.mRID": codes.AUCTION,
            }
        )
        series.add_periods(_market_points(outcome, zone, direction), outcome.mtus.step)
    _add_why_no_result(root, outcome)
    return root.to_bytes()


def _market_points(outcome: Outcome, zone: str, direction: str) -> list[Point]:
    if outcome.result is None:
        return [Point(start, {"quantity": 0}) for start in outcome.mtus]
    prices = outcome.result.prices
    return [
        _market_point(row) for row in records(prices[(prices["zone"] == zone) & (prices["direction"] == direction)])
    ]


def _market_point(row: Any) -> Point:
    """A zone's MTU. Where the zone has no price the element is left out, so that nobody reads a price of 0."""
    has_price = row.set_by != SetBy.NOTHING
    reasons = []
    if row.short:
        reasons.append(Reason(codes.INSUFFICIENT_RESERVES, f"{row.shortfall_mw} MW of the demand could not be bought."))
    if not has_price:
        reasons.append(Reason(codes.INFORMATION, "No price: nothing was bought in or for this zone."))
    fields = {
        "quantity": row.procured_mw,
        "procurement_Price.amount": to_the_cent(row.price_eur_per_mw_h) if has_price else None,
        "Reason": reasons,
    }
    return Point(row.start, fields)
