"""The one statement that adds to the log. import-linter lets only the door import it."""

import json
from collections.abc import Mapping
from typing import Any

from mbca.market.actors import Actor
from mbca.market.auction_key import AuctionKey
from mbca.store.database import Store
from mbca.store.day_log import Action


def append(
    store: Store,
    auction: AuctionKey,
    action: Action,
    *,
    at: int,
    actor: Actor,
    reason: str,
    note: str,
    detail: str,
    data: Mapping[str, Any],
    run_id: int | None,
) -> None:
    store.insert_one(
        "day_log",
        day=auction.day.isoformat(),
        reserve=auction.reserve.value,
        at=at,
        actor=actor.name,
        role=actor.role.value,
        action=action.value,
        reason=reason,
        note=note,
        detail=detail,
        data=json.dumps(data),
        run_id=run_id,
    )
