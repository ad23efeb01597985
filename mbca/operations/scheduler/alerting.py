"""The scheduler's alerts. They reach the log and the webhook even while the database cannot take them."""

import logging
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date

from mbca.market.days import HOUR, iso
from mbca.market.errors import MbcaError, records
from mbca.operations.alerts import Alert, Kind, raise_alert
from mbca.operations.workspace import Workspace
from mbca.sources.http import LONGEST_WAIT_S, Client, UnavailableError
from mbca.store import events
from mbca.store.files import sole_worker

log = logging.getLogger("mbca.scheduler")
_RETRY_FOR_S = 24 * HOUR
_OLDEST_NEWS_S = 7 * 24 * HOUR
_WAIT_FOR_WRITER_S = 5


@dataclass
class _Unstored:
    at: int
    duty: str
    is_notified: bool = False


class Round:
    """One turn of a duty. A trouble is alerted once while turn after turn finds it, and anew if it comes back."""

    def __init__(self, alerting: "Alerting", duty: str) -> None:
        self._alerting = alerting
        self._duty = duty
        self._found: set[Alert] = set()

    def alert(self, alert: Alert) -> None:
        self._found.add(alert)
        self._alerting.alert(alert, self._duty)

    @contextmanager
    def attempt(self, day: date, kind: Kind, what: str) -> Iterator[None]:
        """A failure inside becomes an alert, so that it stops no other duty."""
        try:
            yield
        except (MbcaError, OSError) as error:
            self.alert(Alert(day, kind, f"{what} failed: {error}"))
        except Exception as error:
            log.exception("%s failed unexpectedly", what, extra={"event": kind.value, "day": day})
            self.alert(
                Alert(day, kind, f"{what} failed unexpectedly ({type(error).__name__}); the log has the details.")
            )

    def finish(self) -> None:
        """The duty has looked at everything, so whatever it has not found this time is over."""
        self._alerting.end_all_but(self._duty, self._found)


class Alerting:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = replace(workspace, wait_for_writer_s=min(workspace.wait_for_writer_s, _WAIT_FOR_WRITER_S))
        self._unstored: dict[Alert, _Unstored] = {}
        self._lock = threading.Lock()
        self._webhook_waits_until = 0.0

    def round(self, duty: str) -> Round:
        return Round(self, duty)

    def alert(self, alert: Alert, duty: str) -> None:
        with self._lock:
            if alert in self._unstored:
                return
        try:
            with self._workspace.open(create=True) as store:
                raise_alert(self._workspace, store, alert, lasts_in=duty)
        except MbcaError:
            with self._lock:
                self._unstored[alert] = _Unstored(self._workspace.now(), duty)
            alert.log()

    def end_all_but(self, duty: str, still_true: set[Alert]) -> None:
        # If the database cannot take it now, the duty's next turn ends them.
        with suppress(MbcaError), self._workspace.open() as store:
            events.end_all_but(store, duty, {(alert.day, alert.kind.value, alert.message) for alert in still_true})

    def notify(self) -> None:
        """Send each event to the webhook, in order. One that cannot be delivered is tried again for a day."""
        self._store_waiting()
        url = self._workspace.settings.scheduler.webhook_url
        if url is None or self._workspace.clock() < self._webhook_waits_until:
            return
        limits = self._workspace.settings.sources.model_copy(update={"retries": 0, "timeout_s": 10})
        try:
            with Client("the webhook", limits, [url]) as client:
                self._post_unstored(client, url)
                self._post_stored(client, url)
        except MbcaError as error:
            log.error("%s", error, extra={"event": "webhook-failure"})
            if isinstance(error, UnavailableError) and error.wait_s:
                self._webhook_waits_until = self._workspace.clock() + min(error.wait_s, LONGEST_WAIT_S)

    def _waiting(self) -> list[tuple[Alert, _Unstored]]:
        with self._lock:
            return list(self._unstored.items())

    def _store_waiting(self) -> None:
        if not self._waiting():
            return
        with suppress(MbcaError), self._workspace.open(create=True) as store:
            for alert, unstored in self._waiting():
                kind = alert.kind.value
                is_notified = unstored.is_notified
                events.record(
                    store, unstored.at, alert.day, kind, alert.message, lasts_in=unstored.duty, notified=is_notified
                )
                with self._lock:
                    del self._unstored[alert]

    def _post_unstored(self, client: Client, url: str) -> None:
        for alert, unstored in self._waiting():
            if not unstored.is_notified:
                _post(client, url, alert.message, alert.kind.value, str(alert.day), unstored.at)
                unstored.is_notified = True

    def _post_stored(self, client: Client, url: str) -> None:
        with sole_worker(self._workspace.database, "notify") as alone, self._workspace.open(create=True) as store:
            if not alone:
                return
            now = self._workspace.now()
            # An event is given up after a failure, and not for its age alone: the scheduler may have been down.
            oldest = max(events.webhook_failed_at(store) - _RETRY_FOR_S, now - _OLDEST_NEWS_S)
            for event in records(events.unnotified(store, oldest)):
                try:
                    _post(client, url, event.message, event.kind, event.day, event.at)
                except MbcaError:
                    with suppress(sqlite3.OperationalError):  # the webhook's failure is the one to report
                        events.note_webhook_failure(store, now)
                    raise
                events.mark_notified(store, event.id)


def _post(client: Client, url: str, message: str, kind: str, day: str, at: int) -> None:
    def delivered(status: int, _: bytes) -> None:
        if not 200 <= status < 300:
            raise client.error(f"it answered HTTP {status}")

    client.request(url, delivered, "POST", json={"text": f"mbca: {message}", "kind": kind, "day": day, "at": iso(at)})
