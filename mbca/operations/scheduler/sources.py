"""The duty to fetch what is missing from ENTSO-E and JAO."""

import logging
from collections.abc import Callable
from datetime import date, timedelta
from itertools import groupby

from mbca.market.days import ONE_DAY, day_end, day_range, day_start
from mbca.market.intervals import uncovered
from mbca.operations.alerts import Alert, Kind
from mbca.operations.intake import fetching
from mbca.operations.intake.fetching import Fetched
from mbca.operations.records.forecasting import history_between
from mbca.operations.scheduler.alerting import Alerting
from mbca.operations.scheduler.pace import Pace
from mbca.operations.workspace import Workspace
from mbca.store import inputs
from mbca.store.files import sole_worker

log = logging.getLogger("mbca.scheduler")
DUTY = "fetch"
_DOMAIN_DUTY = "fetch-domain"  # its alerts last apart from those of the prices
_WAIT_FOR_OTHER_SCHEDULER_S = 600


class FetchDuty:
    """The last two days are tried again and again; older ones once a day, if that succeeds."""

    def __init__(self, workspace: Workspace, alerting: Alerting) -> None:
        self._workspace = workspace
        self._settings = workspace.settings.scheduler
        self._alerting = alerting
        self._entsoe = Pace(workspace, "entsoe", is_needed_at_gate=True)
        self._jao = Pace(workspace, "jao", is_needed_at_gate=False)
        self._history_fetched_for: date | None = None
        self._has_had_a_turn = False

    @property
    def is_pending(self) -> bool:
        """Whether the first fetch since the start may still bring something."""
        has_source = bool(fetching.entsoe_token(self._workspace)) or self._settings.fetch_capacity
        return has_source and not self._has_had_a_turn

    def __call__(self) -> None:
        last = self._workspace.last_day_due(self._settings.prices_from)
        if fetching.entsoe_token(self._workspace):
            self._take_turn(self._entsoe, DUTY, "Fetching prices", self._fetch_prices, last)
        if self._settings.fetch_capacity:
            self._take_turn(self._jao, _DOMAIN_DUTY, "Fetching the domain", self._fetch_domains, last)
        self._has_had_a_turn = True

    def _take_turn(self, pace: Pace, duty: str, what: str, fetch: Callable[[date], list[Fetched]], last: date) -> None:
        if not pace.is_due(last):
            return
        wait_s = 0 if self._has_had_a_turn else _WAIT_FOR_OTHER_SCHEDULER_S
        alerts = self._alerting.round(duty)
        with (
            alerts.attempt(last, Kind.FETCH_FAILURE, what),
            sole_worker(self._workspace.database, DUTY, wait_s) as alone,
        ):
            if not alone or pace.is_shut_out():
                return
            pace.begin(last)
            results = fetch(last)
            for failure in dict.fromkeys(failure for each in results for failure in each.failures):
                alerts.alert(Alert(last, Kind.FETCH_FAILURE, f"{what} failed. {failure}"))
            pace.stay_away(max((outage.wait_s for each in results for outage in each.outages), default=0))
            alerts.finish()

    def _fetch_prices(self, last: date) -> list[Fetched]:
        if self._history_fetched_for == last:
            return self._fetch_missing_prices(last - ONE_DAY, last)
        results = self._fetch_missing_prices(last - timedelta(days=self._settings.history_days), last)
        if not any(each.errors for each in results):
            self._history_fetched_for = last
        elif not any(each.outages for each in results):
            # A bad reply for an old day must not cost a zone the prices that the next auction needs.
            results += self._fetch_missing_prices(last - ONE_DAY, last)
        return results

    def _fetch_missing_prices(self, first: date, last: date) -> list[Fetched]:
        with self._workspace.open(create=True) as store:
            history = history_between(store, self._workspace.settings, first, last)
        stretches = [(zones, list(days)) for zones, days in groupby(day_range(first, last), history.zones_missing)]
        results = []
        for zones, days in reversed(stretches):
            if not zones:
                continue
            fetched = fetching.fetch_prices(self._workspace, days[0], days[-1], zones)
            results.append(fetched)
            missing = " ".join(fetched.missing)
            log.info("Fetched %s new prices. %s", fetched.new_rows, missing, extra={"event": "fetched"})
            if fetched.outages:
                break
        return results

    def _fetch_domains(self, last: date) -> list[Fetched]:
        """JAO publishes a day's domain after its auction, so this serves the next days' fallback."""
        results = []
        for day in (last - ONE_DAY, last):
            with self._workspace.open(create=True) as store:
                stored = inputs.domain_outline(store, day_start(day), day_end(day))
            is_wanted = day == last or len(stored) > 0
            if is_wanted and (holes := uncovered(stored, day_start(day), day_end(day))):
                fetched = fetching.fetch_jao(self._workspace, day, day, within=holes)
                results.append(fetched)
                missing = " ".join(fetched.missing)
                log.info("Asked JAO for the domain of %s. %s", day, missing, extra={"event": "fetched"})
                if fetched.outages:
                    break
        return results
