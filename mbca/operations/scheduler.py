"""The process that calls the duties."""

import json
import logging
import os
import signal
import threading
from datetime import date, datetime, timedelta

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.schedulers.base import BaseScheduler
from apscheduler.triggers.combining import OrTrigger
from apscheduler.triggers.cron import CronTrigger
from apscheduler.triggers.interval import IntervalTrigger

from mbca.market.days import MARKET_TIME, iso
from mbca.operations.duties import Duties, log

STOP_WITHIN_S = 20


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": iso(int(record.created)),
            "level": record.levelname.lower(),
            "message": record.getMessage().strip(),
        }
        line |= {name: str(getattr(record, name)) for name in ("event", "day") if hasattr(record, name)}
        return json.dumps(line | ({"traceback": self.formatException(record.exc_info)} if record.exc_info else {}))


def log_as_json() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines())
    # APScheduler warns whenever a poll finds its job still running, which is normal here.
    for logger, level in ((logging.getLogger("mbca"), logging.INFO), (logging.getLogger("apscheduler"), logging.ERROR)):
        logger.handlers, logger.propagate = [handler], False
        logger.setLevel(level)


def add_jobs(scheduler: BaseScheduler, duties: Duties) -> None:
    """Every duty is polled, and the two with a time of day are also called on the dot."""
    timetable, started = duties.timetable, threading.Event()

    def first_fetch_then_market() -> None:
        # After downtime, the missed auctions must not fall back on prices that can be fetched.
        if not started.is_set():
            duties.fetch(patiently=True)
            started.set()
        duties.market()

    gate = datetime.combine(date.min, timetable.gate) + timedelta(seconds=timetable.settle_s + 1)
    jobs = {
        "heartbeat": (duties.heartbeat, None),
        "market": (first_fetch_then_market, gate.time()),
        "fetch": (lambda: duties.fetch() if started.is_set() else None, timetable.prices_from),
        "follow-up": (lambda: duties.follow_up() if started.is_set() else None, None),
        "notify": (duties.notify, None),
    }
    now = datetime.fromtimestamp(duties.workspace.clock(), MARKET_TIME)
    for name, (job, clock) in jobs.items():
        trigger = IntervalTrigger(seconds=timetable.poll_s, start_date=now, timezone=MARKET_TIME)
        if clock is not None:
            # A trigger object ignores the scheduler's time zone.
            daily = CronTrigger(hour=clock.hour, minute=clock.minute, second=clock.second, timezone=MARKET_TIME)
            trigger = OrTrigger([trigger, daily])
        scheduler.add_job(job, trigger, id=name, misfire_grace_time=None, coalesce=True, next_run_time=now)


def run_until_stopped(duties: Duties) -> None:
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    duties.heartbeat()
    scheduler = BackgroundScheduler(timezone=MARKET_TIME)  # its pool has a thread for every job
    add_jobs(scheduler, duties)
    scheduler.start()
    log.info(
        "Started. The gate closes at %s market time.", f"{duties.timetable.gate:%H:%M}", extra={"event": "started"}
    )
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
