"""Read ReserveBid_MarketDocuments: providers' `bids` and the TSOs' `demand`, with the rules in `common` to both."""

from mbca.formats.cim.incoming.bids import BidDocument, read_bid_document
from mbca.formats.cim.incoming.common import RejectionError, kind_of_document
from mbca.formats.cim.incoming.demand import read_demand_document

__all__ = ["BidDocument", "RejectionError", "kind_of_document", "read_bid_document", "read_demand_document"]
