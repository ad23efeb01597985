"""The rules on a CIM document's sender, identity and age."""

from mbca.formats.cim import codes
from mbca.formats.cim.incoming import RejectionError
from mbca.formats.cim.incoming.acknowledgements import SENDER_ID
from mbca.formats.xml import Node
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import CLOCK_TOLERANCE_S, iso
from mbca.market.errors import quoted
from mbca.operations.intake.batch import Scope
from mbca.operations.records.register import is_provider
from mbca.settings import Settings
from mbca.store import deliveries, documents
from mbca.store.database import Store


def check_not_from_future(root: Node, created: int, now: int) -> None:
    """It would shut out every correction until then."""
    if created > now + CLOCK_TOLERANCE_S:
        message = f"{iso(created)} is in the future; it is now {iso(now)}"
        error = root.error("createdDateTime", message, "Give the time of its creation, in UTC.")
        raise RejectionError(*error.problems, code=codes.CONFLICT)


def latest_of_scope(store: Store, scope: Scope, reserve: Reserve) -> documents.Accepted | None:
    auction = AuctionKey(scope.day, reserve)
    if scope.provider is None:
        return documents.latest_demand(store, auction)
    return documents.latest_bids(store, scope.provider, auction, scope.zones)


def check_is_newer(root: Node, created: int, scope: Scope, latest: documents.Accepted | None) -> None:
    if latest and latest.created >= created:
        what = "day" if scope.provider is None else "provider, day and area"
        message = (
            f"it is not newer than the document already accepted for this {what}, created at {iso(latest.created)}"
        )
        raise root.error("createdDateTime", message, "An older document is refused; send a newer one.")


def check_id_is_new(store: Store, root: Node, provider: str, sha256: str) -> None:
    """Among the provider's own documents only, as no provider's choice of id may refuse another's."""
    mrid = root.optional("mRID")
    if documents.has_other_with_id(store, provider, mrid, sha256):
        message = f"{quoted(mrid)} is the id of a document that was accepted earlier"
        error = root.error("mRID", message, "Give every document a new id, also one that replaces another.")
        raise RejectionError(*error.problems, code=codes.CONFLICT)


def check_is_from_tso(settings: Settings, store: Store, root: Node) -> None:
    """For a document of demand."""
    sender = root.optional(SENDER_ID)
    if sender and sender != codes.OPERATOR and is_provider(store, settings, sender):
        message = f"{quoted(sender)} is a provider or an agent, and only a TSO states the demand"
        raise root.error(SENDER_ID, message, f"Send bids as type {codes.BIDS_TYPE}.")
    if root.optional("mRID") and deliveries.with_mrid(store, root.optional("mRID")):
        raise root.error("mRID", "this is a document that mbca has sent to a provider", "It need not be sent back.")
