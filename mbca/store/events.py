"""What the scheduler has had to report. The same report for the same day is kept, and sent, once."""

from datetime import date

import pandas as pd

from mbca.store.database import Store

HEARTBEAT = "scheduler_heartbeat"


def record(store: Store, at: int, day: date, kind: str, message: str) -> bool:
    """Whether it is new."""
    with store.writing():
        sql = "insert or ignore into events (at, day, kind, message) values (?, ?, ?, ?)"
        return store.execute(sql, at, day.isoformat(), kind, message).rowcount > 0


def since(store: Store, instant: int) -> pd.DataFrame:
    return store.frame("select id, at, day, kind, message, notified from events where at >= ? order by id", instant)


def has_failed(store: Store, day: date) -> bool:
    return bool(store.value("select count(*) from events where day = ? and kind = 'failure'", day.isoformat()))


def mark_notified(store: Store, event_id: int) -> None:
    with store.writing():
        store.execute("update events set notified = 1 where id = ?", event_id)


def counts(store: Store) -> dict[str, int]:
    return dict(store.execute("select kind, count(*) from events group by kind"))
