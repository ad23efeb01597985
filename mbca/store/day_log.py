"""Whatever is done to a delivery day: when, by whom, what and why. Rows are only ever added."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import Any

from mbca.store.database import Store


class Action(StrEnum):
    IMPORT = "import"
    UNDO_IMPORT = "undo-import"
    GATE = "gate"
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
    RESTORE = "restore"


@dataclass(frozen=True)
class Entry:
    id: int
    day: date
    at: int
    actor: str
    action: Action
    reason: str
    detail: str  # for people
    data: Mapping[str, Any]  # what the day's state is worked out from
    run_id: int | None


def add(
    store: Store,
    day: date,
    action: Action,
    *,
    at: int,
    actor: str,
    reason: str,
    detail: str,
    data: Mapping[str, Any],
    run_id: int | None,
) -> None:
    store.insert_one(
        "day_log",
        day=day.isoformat(),
        at=at,
        actor=actor,
        action=action.value,
        reason=reason,
        detail=detail,
        data=json.dumps(data),
        run_id=run_id,
    )


def of_day(store: Store, day: date) -> list[Entry]:
    return _entries(store, "day = ?", day.isoformat())


def of_run(store: Store, run_id: int) -> list[Entry]:
    return _entries(store, "run_id = ?", run_id)


def since(store: Store, instant: int) -> list[Entry]:
    return _entries(store, "at >= ?", instant)


def _entries(store: Store, where: str, *parameters: Any) -> list[Entry]:
    return [
        Entry(
            id=row["id"],
            day=date.fromisoformat(row["day"]),
            at=row["at"],
            actor=row["actor"],
            action=Action(row["action"]),
            reason=row["reason"],
            detail=row["detail"],
            data=json.loads(row["data"]),
            run_id=row["run_id"],
        )
        for row in store.rows(f"select * from day_log where {where} order by id", *parameters)
    ]
