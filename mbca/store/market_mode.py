"""Whether the market is live, and when its gate has been set to close."""

from datetime import time
from typing import NamedTuple

from mbca.store.database import Store

_LIVE_SINCE = "live_since"


def live_since(store: Store) -> int | None:
    """None for a database that runs no market, such as an analyst's. Nothing is due there, and nothing is late."""
    text = store.meta(_LIVE_SINCE)
    return None if text is None else int(text)


def is_live(store: Store) -> bool:
    return live_since(store) is not None


def go_live(store: Store, at: int) -> None:
    if not is_live(store):
        store.set_meta(_LIVE_SINCE, str(at))


class GateSetting(NamedTuple):
    since: int
    closes: time  # on the day before delivery


def gate_settings(store: Store) -> list[GateSetting]:
    """Oldest first."""
    rows = store.execute("select since, closes from gate_settings order by id")
    return [GateSetting(since, time.fromisoformat(closes)) for since, closes in rows]


def note_gate_setting(store: Store, setting: GateSetting) -> None:
    """Unless it is the one in force."""
    if store.value("select closes from gate_settings order by id desc limit 1") != setting.closes.isoformat():
        with store.writing():
            store.insert_one("gate_settings", since=setting.since, closes=setting.closes.isoformat())
