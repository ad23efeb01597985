"""What two auctions of one day may not do together, from their own bids as they were offered."""

from collections import Counter

from mbca.auction.verification.ledger import Fault
from mbca.market.case import Case
from mbca.market.days import QUARTER, day_of, iso
from mbca.market.errors import quoted, records
from mbca.market.result import ResultTables

_Slot = tuple[str, str, int]
"""A provider, one of its exclusive groups, and the start of a quarter-hour."""


def groups_sold_twice(
    first: Case, first_result: ResultTables, second: Case, second_result: ResultTables
) -> list[Fault]:
    """`second` has its offers before the first auction's result has reduced them."""
    sold_mw: Counter[_Slot] = Counter()
    for slot, mw, _ in _accepted_in_groups(first, first_result):
        sold_mw[slot] += mw
    changed_on = second.rules.groups_share_mw_from
    faults = []
    for slot, mw, offered_mw in _accepted_in_groups(second, second_result):
        _, group, start = slot
        may_share = changed_on is None or day_of(start) >= changed_on
        if sold_mw[slot] and (mw + sold_mw[slot] > offered_mw or not may_share):
            mtu = iso(start - start % second.mtu_seconds)
            figures = f"{sold_mw[slot]:g} MW in the first auction, and {mw:g} MW of a bid of {offered_mw} in the second"
            faults.append(Fault("both-auctions", f"at {mtu} the group {quoted(group)} sells {figures}"))
    return list(dict.fromkeys(faults))


def _accepted_in_groups(case: Case, result: ResultTables) -> list[tuple[_Slot, int, int]]:
    """Each with the MW accepted, and the MW offered."""
    offers = {
        (bid.bid_id, start): bid
        for bid in records(case.bids[case.bids["exclusive_group"] != ""])
        for start in range(bid.start, bid.end, QUARTER)
    }
    return [
        ((bid.bsp, bid.exclusive_group, start), row.accepted_mw, bid.quantity_mw)
        for row in records(result.accepted[result.accepted["accepted_mw"] > 0])
        for start in range(row.start, row.end, QUARTER)
        if (bid := offers.get((row.bid_id, start)))
    ]
