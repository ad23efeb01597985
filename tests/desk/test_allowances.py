"""The rate limiter, when many requests come at once."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from mbca_desk.allowances import MemoryInTurn


def test_no_two_requests_start_the_limiters_timer_at_once(monkeypatch):
    starting = threading.Lock()

    def start():
        assert starting.acquire(blocking=False)
        time.sleep(0.01)
        starting.release()

    monkeypatch.setattr(threading, "Timer", lambda *_: SimpleNamespace(start=start, is_alive=lambda: False))
    storage = MemoryInTurn()
    with ThreadPoolExecutor(8) as pool:
        allowed = list(pool.map(lambda _: storage.acquire_entry("user", limit=5, expiry=60), range(8)))
    assert sum(allowed) == 5
