"""Write documents: `acknowledgements`, `results` and `bids`. The last two share the heading of an `issue`.

`transparency` has those for ENTSO-E.
"""

from mbca.formats.cim.outgoing.acknowledgements import acknowledgement, sender_of
from mbca.formats.cim.outgoing.bids import LONGEST_ID, bid_documents
from mbca.formats.cim.outgoing.issue import Issue, Recipient, in_folder_of
from mbca.formats.cim.outgoing.results import Outcome, bid_results, market_results

__all__ = [
    "LONGEST_ID",
    "Issue",
    "Outcome",
    "Recipient",
    "acknowledgement",
    "bid_documents",
    "bid_results",
    "in_folder_of",
    "market_results",
    "sender_of",
]
