"""All that is needed to read rows which earlier releases stored, and which may never be changed.

Whatever could be brought up to date once is in `conversions` instead.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from mbca.market.auction_key import AuctionKey
from mbca.market.days import CLOCK_TOLERANCE_S
from mbca.market.fallback_notices import Fallback
from mbca.market.notices import Notice, Remark
from mbca.market.summary import Summary
from mbca.market.tables import Layout
from mbca.store import day_log
from mbca.store.database import Store
from mbca.store.day_log import Action, Entry
from mbca.store.deliveries import News, Statement

DOCUMENT_CREATED = f"min(created, received_at + {CLOCK_TOLERANCE_S}) as created"
"""A column of `documents`. Release e299e5f took documents from the future, which must not shut out corrections."""
_LABEL = re.compile(r"(?P<day>\d{4}-\d\d-\d\d)-(?:r(?P<revision>\d+)(?P<withdrawn>-withdrawn)?|cancelled)")


@dataclass(frozen=True)
class RecordedFallback(Fallback, kind="recorded-fallback"):
    """A fallback as release e299e5f stored it: a kind and a sentence."""

    recorded_kind: str
    sentence: str

    @property
    def fallback_kind(self) -> str:
        return self.recorded_kind

    @property
    def detail(self) -> str:
        return self.sentence


def summary(stored: Mapping[str, Any]) -> Mapping[str, Any]:
    """Release e299e5f stored its notices as sentences, with the fallbacks among them listed once more."""
    if "notices" in stored:
        return stored
    fallbacks = [RecordedFallback(each["kind"], each["detail"]) for each in stored.get("fallbacks", ())]
    by_sentence: dict[str, Notice] = {str(fallback): fallback for fallback in fallbacks}
    notices = [by_sentence.get(sentence, Remark(sentence)) for sentence in stored["warnings"]]
    return {**stored, "notices": [notice.stored() for notice in notices]}


def settings(stated: dict[str, Any], of_run: Summary) -> dict[str, Any]:
    """A run's settings, with the price rule named even if the run is from before there was a choice."""
    return stated | {"auction": stated["auction"] | {"pricing": of_run.price_rule}}


def public_reason(store: Store, publication: Entry) -> str:
    """Release 7da4b70 repeated an approval's text, which is a note, as the reason of its publication."""
    is_approval = store.value("select action = 'approve' and data = '{}' from day_log where id = ?", publication.id - 1)
    return "" if is_approval else publication.reason


def with_later_columns(layout: Layout, packed: pd.DataFrame) -> pd.DataFrame:
    """A packed table lacks the flags that its layout has gained since. They are false."""
    return packed.assign(
        **{name: False for name, kind in layout.types.items() if kind == "bool" and name not in packed}
    )


def normal_limits_mw(reservations: pd.DataFrame) -> "pd.Series[float]":
    """Each row's `limit_mw`. In scarcity, release e299e5f stored one below the MW that kept within it."""
    return reservations["limit_mw"].clip(lower=reservations["reserved_mw"] - reservations["raised_mw"])


def statement_of_label(label: str) -> Statement | None:
    """Release 7da4b70 knew what it had sent only by such labels as `2026-03-10-r2-withdrawn`."""
    match = _LABEL.fullmatch(label)
    if match is None:
        return None
    auction = AuctionKey(date.fromisoformat(match["day"]))
    if match["revision"] is None:
        return Statement(auction, News.CANCELLATION)
    return Statement(auction, News.WITHDRAWAL if match["withdrawn"] else News.RESULT, int(match["revision"]))


def log_has(store: Store, statement: Statement) -> bool:
    """Whether the auction's log includes such a label's statement, or has gone beyond it."""
    log = day_log.of_auction(store, statement.auction)
    if any(entry.action is Action.CANCEL for entry in log):
        return True
    sql = "select id, revision from runs where day = ? and reserve = ? order by revision desc"
    latest = store.execute(sql, *statement.auction.stored()).fetchone()
    if latest is None or statement.revision is None:
        return False
    run_id, revision = latest
    if revision == statement.revision and statement.news is News.WITHDRAWAL:
        return any(entry.action is Action.WITHDRAW and entry.run_id == run_id for entry in log)
    return bool(revision >= statement.revision)
