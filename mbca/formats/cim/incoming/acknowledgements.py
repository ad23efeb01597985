"""Read a receiver's acknowledgement of a document that mbca has sent."""

from dataclasses import dataclass

from mbca.formats.cim import codes
from mbca.formats.xml import Node
from mbca.market.errors import quoted, refuse

RECEIVED_ID = "received_MarketDocument.mRID"
SENDER_ID = "sender_MarketParticipant.mRID"
_LONGEST_REMARK = 400


@dataclass(frozen=True)
class Acknowledgement:
    sender: str  # the party's id
    received_mrid: str
    received_revision: str
    is_positive: bool
    remark: str  # the sender's reasons, as one line


def is_receivers_acknowledgement(root: Node) -> bool:
    """ENTSO-E's answer that it has no prices is such a document too, but acknowledges none."""
    return root.name == codes.ACKNOWLEDGEMENT_DOCUMENT and bool(root.all(RECEIVED_ID))


def read_acknowledgement(root: Node) -> Acknowledgement:
    if root.namespace not in map(codes.acknowledgement_namespace, codes.ACKNOWLEDGEMENT_VERSIONS):
        message = f"the namespace is {quoted(root.namespace, 99)}"
        raise refuse(message, "Use version 7.0, 8.0 or 8.1.", root.file, root.row, "xmlns")
    verdicts = {reason.optional("code") for reason in root.all("Reason")} - {""}
    if not verdicts:
        remedy = f"Give {codes.ACCEPTED} if the document is accepted, and {codes.REJECTED} if it is not."
        raise root.error("Reason/code", "it has no reason", remedy)
    reasons = [*root.all("Reason"), *root.all("Rejected_TimeSeries/Reason")]
    remark = "; ".join(" ".join([reason.optional("code"), *reason.optional("text").split()]) for reason in reasons)
    return Acknowledgement(
        sender=root.text(SENDER_ID),
        received_mrid=root.text(RECEIVED_ID),
        received_revision=root.optional("received_MarketDocument.revisionNumber"),
        is_positive=codes.ACCEPTED in verdicts and codes.REJECTED not in verdicts,
        remark=remark[:_LONGEST_REMARK],
    )
