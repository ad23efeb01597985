"""Write documents: `acknowledgements`, `results` and `bids`. The last two share the heading of an `issue`."""

from mbca.formats.cim.outgoing.acknowledgements import acknowledgement, sender_of
from mbca.formats.cim.outgoing.bids import LONGEST_ID, bid_documents
from mbca.formats.cim.outgoing.issue import Issue
from mbca.formats.cim.outgoing.results import Outcome, bid_results, market_result

__all__ = [
    "LONGEST_ID",
    "Issue",
    "Outcome",
    "acknowledgement",
    "bid_documents",
    "bid_results",
    "market_result",
    "sender_of",
]
