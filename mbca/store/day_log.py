"""Whatever is done to an auction: when, by whom, what and why. Rows are only ever added, by `log_writer`."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import Any

from mbca.market.actors import Actor, Role
from mbca.market.auction_key import AuctionKey
from mbca.store.database import Store


class Action(StrEnum):
    IMPORT = "import"
    UNDO_IMPORT = "undo-import"
    GATE = "gate"
    ORDER = "order"
    HOLD = "hold"
    RELEASE = "release"
    UNAVAILABLE = "unavailable"
    AVAILABLE = "available"
    CORRECT_MARKUPS = "correct-markups"
    PREVIEW = "preview"
    PROPOSE = "propose"
    APPROVE = "approve"
    PUBLISH = "publish"
    WITHDRAW = "withdraw"
    CANCEL = "cancel"
    RESEND = "resend"
    NOTE = "note"
    RESTORE = "restore"


@dataclass(frozen=True)
class Entry:
    id: int
    auction: AuctionKey
    at: int
    actor: Actor
    action: Action
    reason: str  # may be public
    note: str  # never is
    detail: str  # for people
    data: Mapping[str, Any]  # what the auction's state is worked out from
    run_id: int | None


def of_auction(store: Store, auction: AuctionKey) -> list[Entry]:
    return _entries(store, "day = ? and reserve = ?", *auction.stored())


def gate_moves(store: Store) -> list[Entry]:
    return _entries(store, "action = ?", Action.GATE.value)


def of_run(store: Store, run_id: int) -> list[Entry]:
    return _entries(store, "run_id = ?", run_id)


def since(store: Store, instant: int) -> list[Entry]:
    return _entries(store, "at >= ?", instant)


def after(store: Store, row: int) -> list[Entry]:
    return _entries(store, "id > ?", row)


def proposed_auctions(store: Store, first: date) -> list[AuctionKey]:
    """Those from a day on that have ever had a proposal."""
    sql = "select distinct day, reserve from day_log where day >= ? and action = 'propose' order by day"
    return [AuctionKey.from_stored(*row) for row in store.execute(sql, first.isoformat())]


def last_id(store: Store) -> int:
    return int(store.value("select coalesce(max(id), 0) from day_log"))


def ended_auctions(store: Store) -> list[AuctionKey]:
    """Those that have been published or cancelled."""
    sql = "select distinct day, reserve from day_log where action in ('publish', 'cancel') order by day"
    return [AuctionKey.from_stored(*row) for row in store.execute(sql)]


def _entries(store: Store, where: str, *parameters: Any) -> list[Entry]:
    return [
        Entry(
            id=row["id"],
            auction=AuctionKey.from_stored(row["day"], row["reserve"]),
            at=row["at"],
            actor=Actor(row["actor"], Role(row["role"])),
            action=Action(row["action"]),
            reason=row["reason"],
            note=row["note"],
            detail=row["detail"],
            data=json.loads(row["data"]),
            run_id=row["run_id"],
        )
        for row in store.rows(f"select * from day_log where {where} order by id", *parameters)
    ]
