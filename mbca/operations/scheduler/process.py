"""The process that calls the duties."""

import os
import signal
import threading
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.schedulers.base import BaseScheduler
from apscheduler.triggers.combining import OrTrigger
from apscheduler.triggers.cron import CronTrigger
from apscheduler.triggers.interval import IntervalTrigger

from mbca.market.days import MARKET_TIME
from mbca.operations.scheduler.duties import Duties, log

STOP_WITHIN_S = 20


class _Job(NamedTuple):
    call: Callable[[], None]
    on_the_dot: time | None = None  # beside the polls


def add_jobs(scheduler: BaseScheduler, duties: Duties) -> None:
    """Every duty is polled. A gate that the operator has moved is met by the next poll."""
    settings = duties.workspace.settings.scheduler
    after_gate = datetime.combine(date.min, settings.gate) + timedelta(seconds=settings.settle_s + 1)
    jobs = {
        "arrivals": _Job(duties.note_arrivals),
        "heartbeat": _Job(duties.heartbeat),
        "market": _Job(duties.market, after_gate.time()),
        "fetch": _Job(duties.fetch_then_market, settings.prices_from),
        "follow-up": _Job(duties.follow_up),
        "backup": _Job(duties.backup),
        "notify": _Job(duties.notify),
    }
    now = datetime.fromtimestamp(duties.workspace.clock(), MARKET_TIME)
    for name, job in jobs.items():
        trigger = IntervalTrigger(seconds=settings.poll_s, start_date=now, timezone=MARKET_TIME)
        if clock := job.on_the_dot:
            # A trigger object ignores the scheduler's time zone.
            daily = CronTrigger(hour=clock.hour, minute=clock.minute, second=clock.second, timezone=MARKET_TIME)
            trigger = OrTrigger([trigger, daily])
        scheduler.add_job(job.call, trigger, id=name, misfire_grace_time=None, coalesce=True, next_run_time=now)


def run_until_stopped(duties: Duties) -> None:
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    duties.heartbeat()
    scheduler = BackgroundScheduler(timezone=MARKET_TIME)  # its pool has a thread for every job
    add_jobs(scheduler, duties)
    scheduler.start()
    gate = duties.workspace.settings.scheduler.gate
    log.info("Started. The gate closes at %s market time.", f"{gate:%H:%M}", extra={"event": "started"})
    while not stop.wait(1):
        pass
    closing = threading.Thread(target=scheduler.shutdown, daemon=True)
    closing.start()
    closing.join(STOP_WITHIN_S)
    if closing.is_alive():
        # Every write is one transaction, so nothing is half done, and the next start takes the duty up again.
        log.warning("Stopped during a duty; it will be redone at the next start.", extra={"event": "stopped"})
        os._exit(0)
    log.info("Stopped.", extra={"event": "stopped"})
