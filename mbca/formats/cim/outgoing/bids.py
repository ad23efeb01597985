"""Write bids as their providers would send them."""

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.outgoing.issue import UNITS, BidRows, Issue, durations, each_bid, providers_own_id, to_the_cent
from mbca.formats.cim.writing import Element, Point, fitted
from mbca.market.bid_ids import own_id
from mbca.market.errors import quoted, refuse

LONGEST_ID = {"7.1": codes.LONGEST_OLD_ID, "7.4": codes.LONGEST_ID}
_UNITS = {
    "7.1": {name.replace("Measurement", "Measure"): unit for name, unit in UNITS.items()},
    "7.4": UNITS,
}


def bid_document(issue: Issue, bids: pd.DataFrame, area_eic: str, version: str, step_s: int) -> bytes:
    """The bids are all the sender's own, and in one control area."""
    root = issue.new_document(codes.BID_DOCUMENT, codes.bid_namespace(version), codes.BIDS_TYPE)
    root.add({"reserveBid_Period.timeInterval": issue.interval, "domain.mRID": area_eic, "subject": issue.sender})
    for rows in each_bid(bids):
        _add_bid(root, issue, rows, version, step_s)
    return root.to_bytes()


def _add_bid(root: Element, issue: Issue, rows: BidRows, version: str, step_s: int) -> None:
    bid = rows[0]
    may_be_marked = issue.auction.day < codes.INDIVISIBLE_UNTIL
    divisible = not may_be_marked or any(row.min_quantity_mw != row.quantity_mw for row in rows)
    if divisible and len({row.min_quantity_mw for row in rows if row.quantity_mw}) > 1:
        message = (
            f"bid {quoted(own_id(bid.bid_id, bid.bsp))} has several minimums, which no document can state on this day"
        )
        remedy = "Make it one bid for each minimum. An indivisible bid's minimum is its quantity."
        raise refuse(message, remedy, bid.file, bid.row, "min_quantity_mw")
    group = providers_own_id(bid.exclusive_group, bid.bsp, LONGEST_ID[version])
    series = root.child("Bid_TimeSeries").add(
        {
            "mRID": providers_own_id(bid.bid_id, bid.bsp, LONGEST_ID[version]),
            "auction.mRID": issue.auction_id,
            "businessType": codes.OFFER,
            **issue.area_fields(bid.zone),
            **_UNITS[version],
            "divisible": codes.YES if divisible else codes.NO,
            codes.LINK: fitted(bid.link, LONGEST_ID[version]) or None,
            "exclusiveBidsIdentification": group or None,
            "blockBid": codes.YES if bid.block else codes.NO,
            codes.LOCATION: issue.locations.get((bid.bsp, own_id(bid.bid_id, bid.bsp))),
            "flowDirection.direction": codes.DIRECTION_CODES[bid.direction],
            **durations(bid),
        }
    )
    points = []
    for row in rows:
        offer = {
            "quantity.quantity": row.quantity_mw,
            "minimum_Quantity.quantity": row.min_quantity_mw if divisible else None,
            "price.amount": to_the_cent(row.price_eur_per_mw_h),
        }
        points += [Point(start, offer) for start in range(row.start, row.end, step_s)]
    series.add_periods(points, step_s)
