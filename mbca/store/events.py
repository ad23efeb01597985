"""The alerts, and the scheduler's signs of life."""

from collections.abc import Collection
from datetime import date

import pandas as pd

from mbca.store.database import Store

_HEARTBEAT = "scheduler_heartbeat"
_WEBHOOK_FAILURE = "webhook_failed_at"
_SHUT_OUT = "shut_out_until"


def heartbeat(store: Store) -> int | None:
    """When a scheduler was last seen, or None if none has ever run on this database."""
    text = store.meta(_HEARTBEAT)
    return None if text is None else int(text)


def beat(store: Store, at: int) -> None:
    with store.writing():
        store.set_meta(_HEARTBEAT, str(at))


def record(
    store: Store, at: int, day: date, kind: str, message: str, *, lasts_in: str | None = None, notified: bool = False
) -> bool:
    """Whether it is new. `lasts_in` names the duty that reports it again and again, for as long as it is true."""
    with store.writing():
        sql = "select id from events where lasts_in is not null and day = ? and kind = ? and message = ?"
        if lasts_in and (known := store.value(sql, day.isoformat(), kind, message)):
            store.execute("update events set lasts_in = ? where id = ? and lasts_in != ?", lasts_in, known, lasts_in)
            return False
        columns = {"kind": kind, "message": message, "notified": notified, "lasts_in": lasts_in}
        store.insert_one("events", at=at, day=day.isoformat(), **columns)
        return True


def end_all_but(store: Store, duty: str, still_true: Collection[tuple[date, str, str]]) -> None:
    """The duty's other events are over, so each is new if it comes again. `still_true` has day, kind and message."""
    lasting = store.execute("select id, day, kind, message from events where lasts_in = ?", duty).fetchall()
    over = [number for number, day, kind, text in lasting if (date.fromisoformat(day), kind, text) not in still_true]
    if over:
        with store.writing():
            for event_id in over:
                store.execute("update events set lasts_in = null where id = ?", event_id)


def since(store: Store, instant: int) -> pd.DataFrame:
    return store.frame("select id, at, day, kind, message, notified from events where at >= ? order by id", instant)


def has_failed(store: Store, day: date, what: str, since: int) -> bool:
    """`what` is the attempt, as the event's message begins with it."""
    sql = "select count(*) from events where day = ? and kind = 'failure' and at >= ? and instr(message, ?) = 1"
    return bool(store.value(sql, day.isoformat(), since, f"{what} failed"))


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


def shut_out_until(store: Store, service: str) -> int:
    """When an outside service may be asked again, or 0."""
    return int(store.meta(f"{_SHUT_OUT}:{service}") or 0)


def note_shut_out(store: Store, service: str, until: int) -> None:
    with store.writing():
        store.set_meta(f"{_SHUT_OUT}:{service}", str(until))


def counts(store: Store) -> dict[str, int]:
    return dict(store.execute("select kind, count(*) from events group by kind"))
