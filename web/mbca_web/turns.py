"""Requests for long periods take turns, so that however many there are, the short ones have the processor too."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from werkzeug.exceptions import ServiceUnavailable

MOST_WAITING = 24  # each holds one of the server's threads


class Turns:
    def __init__(self) -> None:
        self._places = threading.BoundedSemaphore(MOST_WAITING)
        self._turn = threading.Lock()

    @contextmanager
    def take(self) -> Iterator[None]:
        if not self._places.acquire(blocking=False):
            raise ServiceUnavailable("Many long periods are being asked for. Try again shortly.", retry_after=5)
        try:
            with self._turn:
                yield
        finally:
            self._places.release()
