"""Every submission is owed an answer: an acknowledgement for a CIM document, and a receipt for any other file."""

from collections.abc import Sequence

from mbca.formats.cim.writing import file_part
from mbca.market.auction_key import AuctionKey
from mbca.market.days import local_second
from mbca.operations.delivery.addressing import path_for, unused
from mbca.operations.delivery.results import ACCEPTED_BIDS
from mbca.store import deliveries
from mbca.store.database import Store
from mbca.store.deliveries import Debt, DocumentKind, Receiver
from mbca.store.submissions import RECEIPT_NUMBER, Submission


def owe_acknowledgement(
    store: Store,
    receiver: Receiver,
    auction: AuctionKey | None,
    content: bytes,
    *,
    number: int,
    at: int,
    answers_message_type: str,
    accepts_bids: bool,
) -> None:
    debt = Debt(
        kind=DocumentKind.ACKNOWLEDGEMENT,
        receiver=receiver,
        auction=auction,
        name=unused(store, path_for(receiver, f"acknowledgement-{number:06}-{file_part(receiver.name)}.xml")),
        message_type=f"{answers_message_type}-ACK",
        created=at,
        subject={ACCEPTED_BIDS: accepts_bids},
    )
    deliveries.owe(store, debt, content)


def owe_receipt(
    store: Store,
    receiver: Receiver,
    auction: AuctionKey | None,
    submission: Submission,
    lines: Sequence[str],
) -> None:
    """`lines` say what is now held, or what is wrong."""
    text = [
        f"Receipt {submission.id}: {'accepted' if submission.accepted else 'rejected, and nothing of it is stored'}",
        f"File: {submission.name}",
        f"Arrived: {local_second(submission.arrival_second)}",
        f"SHA-256: {submission.sha256 or 'not read'}",
        "",
        *lines,
        "",
    ]
    debt = Debt(
        kind=DocumentKind.RECEIPT,
        receiver=receiver,
        auction=auction,
        name=unused(store, path_for(receiver, f"receipt-{submission.id:06}.txt")),
        message_type="MBCA-RECEIPT",
        created=submission.at,
        subject={ACCEPTED_BIDS: submission.accepted, RECEIPT_NUMBER: submission.id},
    )
    deliveries.owe(store, debt, "\n".join(text).encode())
