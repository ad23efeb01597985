"""A request's bytes on their way to the one function that takes submissions, for the pages and the API alike."""

import logging
from dataclasses import dataclass
from datetime import date

from mbca_web import parameters
from werkzeug.exceptions import BadRequest, ServiceUnavailable

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.errors import MbcaError
from mbca.market.input_limits import MAX_SUBMITTED_BYTES
from mbca.operations.access.reach import Reach
from mbca.operations.intake import desk_queue
from mbca.operations.intake.envelope import DeskRequest
from mbca.publication.desk.own import RejectionCause, Submission
from mbca_desk import context
from mbca_desk.guard import too_large

log = logging.getLogger(__name__)
STATUS_BY_CAUSE = {
    RejectionCause.NOT_OWN: 403,
    RejectionCause.GATE: 409,
    RejectionCause.OVERTAKEN: 409,
    RejectionCause.TOO_LARGE: 413,
    RejectionCause.FAULTS: 422,
}
NOT_CHECKED_YET = (
    "The database is busy. What you sent is on disk and counts as of its arrival, but is not checked yet. "
    "Send the same again for its receipt."
)
_LONGEST_FILE_NAME = 200


@dataclass(frozen=True, kw_only=True)
class Sending:
    reach: Reach
    day: date | None
    reserve: Reserve | None
    file_name: str
    data: bytes = b""
    takes_back: bool = False
    replaces: str = ""


def reach_to_send_for(auction: AuctionKey) -> Reach:
    """A user who acts for one provider or agent need name none, and then speaks in that one's own name."""
    own_names = context.user().providers
    if parameters.given("provider"):
        return context.reaches(auction)[0]
    if len(own_names) > 1:
        raise BadRequest(f"provider: it is missing. Name one of {', '.join(own_names)}.")
    return Reach.whole(own_names[0])


def send(sending: Sending) -> Submission | None:
    """None if it waits for the database."""
    if len(sending.data) > MAX_SUBMITTED_BYTES:
        raise too_large(MAX_SUBMITTED_BYTES)
    request = DeskRequest(
        user=context.user().name,
        sender=sending.reach.sender,
        provider=sending.reach.provider,
        file_name=sending.file_name[-_LONGEST_FILE_NAME:],
        arrived=context.arrival(),
        day=sending.day,
        reserve=sending.reserve,
        takes_back=sending.takes_back,
        replaces=sending.replaces,
    )
    workspace = context.workspace()
    file = desk_queue.put_on_disk(workspace, request, sending.data)
    try:
        return context.desk().intake.run(
            desk_queue.take, workspace, file, sending.data, wait_s=workspace.wait_for_writer_s
        )
    except (MbcaError, OSError, ServiceUnavailable) as error:
        # It counts whatever has failed, so its sender must not be told that nothing was done.
        log.error("A submission waits: %r", error, extra={"event": "database-failure"})
        return None


def take_back(auction: AuctionKey, reach: Reach, replaces: str = "") -> Submission | None:
    name = "request to take all back"
    return send(
        Sending(
            reach=reach, day=auction.day, reserve=auction.reserve, file_name=name, takes_back=True, replaces=replaces
        )
    )
