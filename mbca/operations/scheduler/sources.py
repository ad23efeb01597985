"""The duty to fetch what is missing from ENTSO-E and JAO."""

import logging
from datetime import date, timedelta
from itertools import groupby

from mbca.market.days import ONE_DAY, day_end, day_range, day_start
from mbca.market.intervals import uncovered
from mbca.operations.alerts import Kind
from mbca.operations.intake import fetching
from mbca.operations.records.forecasting import history_between
from mbca.operations.scheduler.alerting import Alerting, Round
from mbca.operations.workspace import Workspace
from mbca.store import inputs
from mbca.store.files import sole_worker

log = logging.getLogger("mbca.scheduler")
DUTY = "fetch"
_WAIT_FOR_OTHER_SCHEDULER_S = 600


class FetchDuty:
    """The last two days are tried again and again; older ones once a day."""

    def __init__(self, workspace: Workspace, alerting: Alerting) -> None:
        self._workspace = workspace
        self._settings = workspace.settings.scheduler
        self._alerting = alerting
        self._fetched_at = -float("inf")
        self._history_fetched_for: date | None = None
        self._has_had_a_turn = False

    @property
    def is_pending(self) -> bool:
        """Whether the first fetch since the start may still bring something."""
        has_source = bool(fetching.entsoe_token(self._workspace)) or self._settings.fetch_capacity
        return has_source and not self._has_had_a_turn

    def __call__(self) -> None:
        last = self._workspace.last_day_due(self._settings.prices_from)
        is_new_day = self._history_fetched_for != last
        if not is_new_day and self._workspace.clock() - self._fetched_at < 60 * self._settings.fetch_retry_minutes:
            return
        wait_s = 0 if self._has_had_a_turn else _WAIT_FOR_OTHER_SCHEDULER_S
        alerts = self._alerting.round(DUTY)
        with (
            alerts.attempt(last, Kind.FETCH_FAILURE, "Fetching"),
            sole_worker(self._workspace.database, DUTY, wait_s) as alone,
        ):
            if alone:
                self._fetch(alerts, last - timedelta(days=self._settings.history_days if is_new_day else 1), last)
                alerts.finish()
        self._has_had_a_turn = True

    def _fetch(self, alerts: Round, first: date, last: date) -> None:
        self._fetched_at = self._workspace.clock()
        with alerts.attempt(last, Kind.FETCH_FAILURE, "Fetching prices"):
            if fetching.entsoe_token(self._workspace):
                self._fetch_prices(first, last)
            self._history_fetched_for = last
        if self._settings.fetch_capacity:
            with alerts.attempt(last, Kind.FETCH_FAILURE, "Fetching the domain"):
                self._fetch_domains(last)

    def _fetch_prices(self, first: date, last: date) -> None:
        with self._workspace.open(create=True) as store:
            history = history_between(store, self._workspace.settings, first, last)
        stretches = [(zones, list(days)) for zones, days in groupby(day_range(first, last), history.zones_missing)]
        for zones, days in reversed(stretches):
            if zones:
                fetched = fetching.fetch_prices(self._workspace, days[0], days[-1], zones)
                count = fetched.imported.files["new_rows"].sum()
                log.info("Fetched %s new prices. %s", count, " ".join(fetched.missing), extra={"event": "fetched"})

    def _fetch_domains(self, last: date) -> None:
        """JAO publishes a day's domain after its auction, so this serves the next days' fallback."""
        for day in (last - ONE_DAY, last):
            with self._workspace.open(create=True) as store:
                stored = inputs.domain_outline(store, day_start(day), day_end(day))
            is_wanted = day == last or len(stored) > 0
            if is_wanted and (holes := uncovered(stored, day_start(day), day_end(day))):
                missing = fetching.fetch_jao(self._workspace, day, day, within=holes).missing
                log.info("Asked JAO for the domain of %s. %s", day, " ".join(missing), extra={"event": "fetched"})
