"""The receipts that a table of bids is owed."""

from collections.abc import Sequence

from mbca.market.auction_key import AuctionKey
from mbca.market.intervals import by_day
from mbca.operations.delivery import answers
from mbca.operations.intake.batch import Batch
from mbca.operations.intake.holdings import offered_mwh
from mbca.store import stored_bids
from mbca.store.database import Store
from mbca.store.deliveries import Receiver, ReceiverRole
from mbca.store.submissions import HeldBids, Submission


def owe_receipts(store: Store, submission: Submission, batches: Sequence[Batch]) -> None:
    if submission.sender is None:
        _owe_each_provider(store, submission, batches)
        return
    answer = submission.answer
    lines = [_scope_line(held, submission.sender) for held in answer.held]
    is_own = any(held.provider == submission.sender for held in answer.held)
    receiver = Receiver(submission.sender, ReceiverRole.PROVIDER if is_own else ReceiverRole.AGENT)
    answers.owe_receipt(store, receiver, batches[0].first_auction, submission, [*lines, *answer.warnings])


def _owe_each_provider(store: Store, submission: Submission, batches: Sequence[Batch]) -> None:
    """A table in the TSO's part of the inbox may hold several providers' bids, and each hears only of its own."""
    auctions_by_provider: dict[str, list[AuctionKey]] = {}
    for batch in batches:
        for day, offers in by_day(batch.table).items():
            for provider in offers["bsp"].unique():
                auctions_by_provider.setdefault(provider, []).append(AuctionKey(day, batch.reserve))
    for provider, auctions in sorted(auctions_by_provider.items()):
        lines = []
        for auction in auctions:
            own = stored_bids.of_providers(store, auction, [provider])
            lines.append(_held_line(auction, own["bid_id"].nunique(), offered_mwh(own)))
        if len(auctions_by_provider) == 1:  # a warning can quote any row
            lines += submission.answer.warnings
        answers.owe_receipt(store, Receiver(provider), auctions[0], submission, lines)


def _scope_line(held: HeldBids, sender: str) -> str:
    whose = "your" if held.provider == sender else f"{held.provider}'s"
    where = "" if held.provider == sender else f" in {', '.join(held.zones)}"
    replaces = f"This replaces all {whose} earlier {held.auction.reserve.spelled} bids{where} for that day."
    return f"{replaces} {_held_line(held.auction, held.bid_count, held.offered_mwh)}"


def _held_line(auction: AuctionKey, bid_count: int, mwh: float) -> str:
    return f"Bids now held for {auction}: {bid_count}, which offer {mwh:,.10g} MWh."
