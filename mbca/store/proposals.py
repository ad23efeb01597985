"""Results that were proposed for approval, each whole. They are only ever added to."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from mbca.market.auction_key import AuctionKey
from mbca.market.findings import Review
from mbca.market.guards import Despite
from mbca.market.result import Result
from mbca.market.summary import Summary
from mbca.settings.sections import Fallbacks
from mbca.store import packing
from mbca.store.database import Store


@dataclass(frozen=True, eq=False)
class Proposal:
    auction: AuctionKey
    number: int
    result: Result
    failure_report: str | None
    review: Review
    # What it was cleared on.
    allowed: Fallbacks
    despite: Despite
    newer_input: bool
    fingerprint: str
    input_state: Mapping[str, str]
    markups: pd.DataFrame


def add(store: Store, proposal: Proposal) -> None:
    content = {
        "summary": proposal.result.summary.stored(),
        "tables": {name: packing.put(store, table) for name, table in proposal.result.tables.items()},
        "failure_report": proposal.failure_report,
        "review": proposal.review.stored(),
        "allowed": proposal.allowed.model_dump(mode="json"),
        "despite": [sorted(proposal.despite.guards), proposal.despite.reason],
        "newer_input": proposal.newer_input,
        "fingerprint": proposal.fingerprint,
        "input_state": proposal.input_state,
        "markups": packing.put(store, proposal.markups),
    }
    sql = "insert into proposals (day, reserve, number, content) values (?, ?, ?, ?)"
    store.execute(sql, *proposal.auction.stored(), proposal.number, json.dumps(content))


def numbers(store: Store, auction: AuctionKey) -> list[int]:
    """In order, so one for each row of the log that proposes."""
    sql = "select number from proposals where day = ? and reserve = ? order by number"
    return [number for (number,) in store.execute(sql, *auction.stored())]


def load(store: Store, auction: AuctionKey, number: int) -> Proposal:
    sql = "select content from proposals where day = ? and reserve = ? and number = ?"
    content = json.loads(store.value(sql, *auction.stored(), number))
    tables = {name: packing.get(store, sha256) for name, sha256 in content["tables"].items()}
    return Proposal(
        auction=auction,
        number=number,
        result=Result(summary=Summary.from_stored(content["summary"]), **tables),
        failure_report=content["failure_report"],
        review=Review.from_stored(content["review"]) if "review" in content else Review(),
        allowed=Fallbacks.model_validate(content["allowed"]),
        despite=Despite.of(*content.get("despite", ([], ""))),
        newer_input=content.get("newer_input", False),
        fingerprint=content["fingerprint"],
        input_state=content["input_state"],
        markups=packing.get(store, content["markups"]),
    )
