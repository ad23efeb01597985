"""What the scheduler has had to report. The same report for the same day is kept, and sent, once."""

from datetime import date

import pandas as pd

from mbca.store.database import Store

_HEARTBEAT = "scheduler_heartbeat"
_WEBHOOK_FAILURE = "webhook_failed_at"


def heartbeat(store: Store) -> int | None:
    """When a scheduler was last seen, or None if none has ever run on this database."""
    text = store.meta(_HEARTBEAT)
    return None if text is None else int(text)


def beat(store: Store, at: int) -> None:
    with store.writing():
        store.set_meta(_HEARTBEAT, str(at))


def record(store: Store, at: int, day: date, kind: str, message: str, *, notified: bool = False) -> bool:
    """Whether it is new."""
    with store.writing():
        sql = "insert or ignore into events (at, day, kind, message, notified) values (?, ?, ?, ?, ?)"
        return store.execute(sql, at, day.isoformat(), kind, message, notified).rowcount > 0


def since(store: Store, instant: int) -> pd.DataFrame:
    return store.frame("select id, at, day, kind, message, notified from events where at >= ? order by id", instant)


def has_failed(store: Store, day: date, since: int) -> bool:
    sql = "select count(*) from events where day = ? and kind = 'failure' and at >= ?"
    return bool(store.value(sql, day.isoformat(), since))


def unnotified(store: Store, instant: int) -> pd.DataFrame:
    """Those since an instant that the webhook has not had."""
    return since(store, instant).query("notified == 0")


def mark_notified(store: Store, event_id: int) -> None:
    with store.writing():
        store.execute("update events set notified = 1 where id = ?", event_id)


def webhook_failed_at(store: Store) -> int:
    """When a post last failed, or 0."""
    return int(store.meta(_WEBHOOK_FAILURE) or 0)


def note_webhook_failure(store: Store, at: int) -> None:
    with store.writing():
        store.set_meta(_WEBHOOK_FAILURE, str(at))


def counts(store: Store) -> dict[str, int]:
    return dict(store.execute("select kind, count(*) from events group by kind"))
