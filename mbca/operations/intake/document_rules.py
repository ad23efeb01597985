"""The rules on a CIM document's identity and age."""

from mbca.formats.cim import codes
from mbca.formats.cim.incoming import RejectionError
from mbca.formats.xml import Node
from mbca.market.days import iso
from mbca.market.errors import quoted
from mbca.operations.intake.batch import Scope
from mbca.store import documents
from mbca.store.database import Store


def check_not_from_future(root: Node, created: int, now: int) -> None:
    """It would shut out every correction until then."""
    if created > now + documents.CLOCK_TOLERANCE_S:
        message = f"{iso(created)} is in the future; it is now {iso(now)}"
        error = root.error("createdDateTime", message, "Give the time of its creation, in UTC.")
        raise RejectionError(*error.problems, code=codes.CONFLICT)


def latest_of_scope(store: Store, scope: Scope) -> documents.Accepted | None:
    if scope.provider is None:
        return documents.latest_demand(store, scope.day)
    return documents.latest_bids(store, scope.provider, scope.day, scope.zones)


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
