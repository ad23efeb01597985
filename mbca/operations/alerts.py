"""What the operator must hear of. An alert is logged, kept as an event, and posted to the webhook."""

import logging
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.operations.workspace import Workspace
from mbca.store import events
from mbca.store.database import Store

log = logging.getLogger("mbca.alerts")
log.addHandler(logging.NullHandler())  # a command says the same in its own words


class Kind(StrEnum):
    """docs/operations.md says what to do about each."""

    FAILURE = "failure"
    HELD = "held"
    APPROVAL = "approval"
    OVERDUE = "overdue"
    MISSED = "missed"
    FALLBACK = "fallback"
    SHORTFALL = "shortfall"
    LATE = "late"
    UNPROVEN = "unproven"
    NOT_REVIEWED = "not-reviewed"
    UNREVISED = "unrevised"
    WITHDRAWN = "withdrawn"
    CANCELLED = "cancelled"
    UNKNOWN_RESULTS = "unknown-results"
    RETAKEN_FILES = "retaken-files"
    REJECTED_FILE = "rejected-file"
    UNREAD_FILE = "unread-file"
    CUT_FILE = "cut-file"
    REJECTED_DELIVERY = "rejected-delivery"
    DELIVERY_WAITS = "delivery-waits"
    RESTORED = "restored"
    SUSPECT_PRICES = "suspect-prices"
    PRICES_MISSING = "prices-missing"
    SHORT_HISTORY = "short-history"
    REGISTER_CHANGED = "register-changed"
    DATABASE_FAILURE = "database-failure"
    FETCH_FAILURE = "fetch-failure"
    INBOX_FAILURE = "inbox-failure"
    OUTBOX_FAILURE = "outbox-failure"
    BACKUP_FAILURE = "backup-failure"
    MARKUP_FAILURE = "markup-failure"
    MONITORING_FAILURE = "monitoring-failure"


@dataclass(frozen=True)
class Alert:
    day: date
    kind: Kind
    message: str

    def log(self) -> None:
        log.warning("%s", self.message, extra={"event": self.kind.value, "day": self.day})


def flags(auction: AuctionKey) -> str:
    """How a command names the auction."""
    day = f"--day {auction.day}"
    return day if auction.reserve is Reserve.AFRR else f"{day} --reserve {auction.reserve}"


def attempt_at(auction: AuctionKey) -> str:
    """The words with which the alert of its failure begins."""
    return f"The auction for {auction}"


def raise_alert(workspace: Workspace, store: Store, alert: Alert, lasts_in: str | None = None) -> None:
    """Within the transaction of its cause, so that neither is stored without the other.

    Every call is an alert, unless `lasts_in` names a duty that finds the same trouble again and again.
    """
    is_new = events.record(store, workspace.now(), alert.day, alert.kind.value, alert.message, lasts_in=lasts_in)
    if is_new and not workspace.rehearsal:
        alert.log()
