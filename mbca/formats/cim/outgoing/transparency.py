"""Documents for ENTSO-E's Transparency Platform: cross-zonal capacity allocated (A38), and capacity procured (A15)."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.outgoing.issue import to_the_cent
from mbca.formats.cim.writing import OPERATOR, Element, Interval, Party, Point, document_id
from mbca.market.auction_key import AuctionKey
from mbca.market.days import day_end, day_start, iso
from mbca.market.errors import records
from mbca.market.topology import Crossing, Topology

_PLATFORM = Party(codes.ENTSOE, role=codes.AGGREGATOR_ROLE)


@dataclass(frozen=True)
class Edition:
    """The platform replaces a document by one with the same id and a higher number."""

    auction: AuctionKey
    number: int
    created: int
    decided: int  # when the auction's result was published
    is_withdrawn: bool
    mtu_seconds: int
    topology: Topology


def allocation_name(auction: AuctionKey, crossing: Crossing) -> str:
    """It is the same in every edition, and gives the document its id."""
    return f"allocation-{auction.label}-{crossing[0]}-{crossing[1]}"


def procurement_name(auction: AuctionKey, zone: str) -> str:
    return f"procured-{auction.label}-{zone}"


def allocation_document(edition: Edition, crossing: Crossing, reservations: pd.DataFrame) -> bytes:
    """The crossing's rows also have `initial_value_eur_per_mwh`, and `realised_cost_eur` or NaN."""
    root = _document(edition, allocation_name(edition.auction, crossing), codes.ALLOCATION_TYPE, codes.MARKET_AREA)
    if not edition.is_withdrawn:
        _add_allocation(root, edition, *crossing, reservations)
    return root.to_bytes()


def _add_allocation(root: Element, edition: Edition, from_zone: str, to_zone: str, rows: pd.DataFrame) -> None:
    megawatts = {
        codes.ALLOCATED_CAPACITY: rows["reserved_mw"],
        # All that is reserved backs an exchange, and nothing is handed back to a later market.
        codes.USED_CAPACITY: rows["reserved_mw"],
        codes.RELEASED_CAPACITY: 0 * rows["reserved_mw"],
    }
    euros = {codes.MARKET_VALUE: rows["initial_value_eur_per_mwh"]}
    if rows["realised_cost_eur"].notna().all():
        euros[codes.ESTIMATED_COSTS] = rows["realised_cost_eur"]
    for number, (business_type, figures) in enumerate((megawatts | euros).items(), 1):
        is_money = business_type in euros
        series = root.child("TimeSeries").add(
            {
                "mRID": number,
                "businessType": business_type,
                "acquiring_Domain.mRID": codes.eic_of(to_zone, edition.topology),
                "connecting_Domain.mRID": codes.eic_of(from_zone, edition.topology),
                "type_MarketAgreement.type": codes.DAILY_AGREEMENT,
                "currency_Unit.name": codes.EURO if is_money else None,
                "quantity_Measurement_Unit.name": codes.MEGAWATT,
                "curveType": codes.EVERY_POINT_GIVEN,
            }
        )
        points = [
            Point(start, {"procurement_Price.amount": to_the_cent(figure)} if is_money else {"quantity": figure})
            for start, figure in zip(rows["start"], figures, strict=True)
        ]
        series.add_periods(points, edition.mtu_seconds)


def procurement_document(edition: Edition, zone: str, purchases: Iterable[pd.DataFrame]) -> bytes:
    """A series for each purchase, whose rows have `direction`, `start`, `accepted_mw` and `price_eur_per_mw_h`."""
    name = procurement_name(edition.auction, zone)
    root = _document(edition, name, codes.PROCURED_CAPACITY_TYPE, codes.eic_of(zone, edition.topology))
    for number, rows in enumerate(purchases, 1):
        series = root.child("TimeSeries").add(
            {
                "mRID": number,
                "businessType": codes.PROCURED_CAPACITY,
                "type_MarketAgreement.type": codes.DAILY_AGREEMENT,
                "standard_MarketProduct.marketProductType": codes.STANDARD_PRODUCT,
                "flowDirection.direction": codes.DIRECTION_CODES[rows["direction"].iloc[0]],
                "currency_Unit.name": codes.EURO,
                "quantity_Measurement_Unit.name": codes.MEGAWATT,
                "price_Measurement_Unit.name": codes.MEGAWATT,
                "curveType": codes.EVERY_POINT_GIVEN,
            }
        )
        points = [
            Point(
                row.start,
                {"quantity": row.accepted_mw, "procurement_Price.amount": to_the_cent(row.price_eur_per_mw_h)},
            )
            for row in records(rows)
        ]
        series.add_periods(points, edition.mtu_seconds)
    return root.to_bytes()


def _document(edition: Edition, name: str, type_code: str, area_eic: str) -> Element:
    root = Element.root(codes.BALANCING_DOCUMENT, codes.BALANCING_NAMESPACE).add(
        {
            "mRID": document_id(name),
            "revisionNumber": edition.number,
            "type": type_code,
            "process.processType": codes.PROCESS_TYPES[edition.auction.reserve],
            "sender": OPERATOR,
            "receiver": _PLATFORM,
            "createdDateTime": iso(edition.created),
        }
    )
    if edition.is_withdrawn:
        root.child("docStatus").add({"value": codes.WITHDRAWN_DOCUMENT})
    return root.add(
        {
            "area_Domain.mRID": area_eic,
            "allocationDecision_DateAndOrTime.dateTime": iso(edition.decided),
            "period.timeInterval": Interval(day_start(edition.auction.day), day_end(edition.auction.day)),
        }
    )
