"""Where the rate limiter counts each user's requests."""

import threading

from limits.storage import MemoryStorage

SCHEME = "memory-in-turn"


class MemoryInTurn(MemoryStorage):
    """Two threads in the library's own can start its timer twice, which fails a request that was within its limit."""

    STORAGE_SCHEME = [SCHEME]  # noqa: RUF012
    _turn = threading.Lock()

    def acquire_entry(self, key: str, limit: int, expiry: int, amount: int = 1) -> bool:
        with self._turn:
            return super().acquire_entry(key, limit, expiry, amount)
