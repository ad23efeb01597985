"""Why a provider's bids were accepted or not. It takes seconds, so the desk has another process do it."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from mbca.auction.explanation import Explanation
from mbca.market.auction_key import AuctionKey
from mbca.market.notices import Notice
from mbca.market.tables import PERIOD, joined, typed_table
from mbca.operations.access.reach import Reach
from mbca.operations.workspace import Workspace
from mbca.publication.desk.own import published_run
from mbca.publication.provider_notices import about_auction
from mbca.publication.providers import explanations_of
from mbca.store.runs import Run

REASON_TYPES = {
    "bsp": "str",
    "bid_id": "str",
    **PERIOD,
    "offered_mw": "int64",
    "accepted_mw": "int64",
    "price_eur_per_mw_h": "float64",
    "payment_eur": "float64",
    "reason": "str",
    "explanation": "str",
}


class Reasons(NamedTuple):
    run: Run
    explanations: list[Explanation]

    @property
    def notices(self) -> Sequence[Notice]:
        return self.explanations[0].notices if self.explanations else about_auction(self.run.notices)


def reasons(
    workspace: Workspace, auction: AuctionKey, within: Sequence[Reach], revision: int | None, bid_id: str | None
) -> Reasons:
    """For one bid, by its provider's own id, or for all."""
    with workspace.open(read_only=True) as store, store.snapshot():
        run = published_run(workspace, store, auction, revision)
        return Reasons(run, explanations_of(workspace.settings, store, run, within, bid_id))


def reason_table(found: Sequence[Explanation]) -> pd.DataFrame:
    tables = [each.mtus.assign(bsp=each.bid.provider, bid_id=each.bid.bid_id)[list(REASON_TYPES)] for each in found]
    return joined([typed_table([], list(REASON_TYPES), REASON_TYPES), *tables])
