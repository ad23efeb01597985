"""What a person should look at before an auction is published. Findings name providers, so they are never public."""

from dataclasses import dataclass
from enum import StrEnum

from mbca.market.auction_key import AuctionKey
from mbca.store import doubts, imports
from mbca.store.database import Store


class FindingKind(StrEnum):
    CUT_FILE = "cut-file"


@dataclass(frozen=True)
class Finding:
    kind: FindingKind
    subject: str
    message: str


def findings_of(store: Store, auction: AuctionKey) -> list[Finding]:
    return [
        Finding(FindingKind.CUT_FILE, imports.file_of(store, doubt.import_id), doubt.message)
        for doubt in doubts.of_auction(store, auction)
    ]
