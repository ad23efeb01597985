"""Whether today's duties are met. Safe for the public: it holds no message from any file."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, time
from pathlib import Path
from typing import Any

import pandas as pd

from mbca.market.days import HOUR, ONE_DAY, day_end, day_of, day_start, local_time
from mbca.market.prices import PriceHistory
from mbca.market.tables import BIDS, DEMAND, DOMAIN, NTC
from mbca.operations.timetable import on_day_before
from mbca.operations.workspace import Workspace
from mbca.store import events, files, inputs, runs
from mbca.store.database import Store

DONE, WARNING, PENDING, MISSED = "done", "warning", "pending", "missed"


@dataclass(frozen=True)
class Duty:
    duty: str
    day: date
    state: str
    detail: str


@dataclass(frozen=True)
class Status:
    duties: list[Duty]
    heartbeat: int | None
    latest_run: runs.Run | None
    event_counts: dict[str, int]

    @property
    def met(self) -> bool:
        return all(duty.state != MISSED for duty in self.duties)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.duties).astype(str)


def stored_status(workspace: Workspace, store: Store) -> Status:
    timetable, now = workspace.settings.scheduler, workspace.now()
    today = day_of(now)
    tomorrow = today + ONE_DAY
    history = PriceHistory(
        inputs.load_prices(store, day_start(today), day_end(tomorrow)), workspace.settings.market.zones
    )

    def open_duty(name: str, day: date, due: int, lacking: str = "", failed: bool = False) -> Duty:
        detail = f"due {local_time(due)}{lacking}" + "; an attempt has failed" * failed
        return Duty(name, day, MISSED if now > due or failed else PENDING, detail)

    def done_or_open(name: str, day: date, done: bool, due_for: date, clock: time, lacking: str = "") -> Duty:
        return Duty(name, day, DONE, "") if done else open_duty(name, day, on_day_before(due_for, clock), lacking)

    if revisions := runs.revisions(store, tomorrow):
        auction = _published(store, revisions[-1])
    else:
        parts = {"bids": [BIDS], "demand": [DEMAND], "capacity": [DOMAIN, NTC]}
        absent = [
            name
            for name, layouts in parts.items()
            if not any(inputs.has_rows(store, each, tomorrow) for each in layouts)
        ]
        lacking = f"; no {', '.join(absent)} yet" if absent else ""
        auction = open_duty(
            "auction",
            tomorrow,
            on_day_before(tomorrow, timetable.results_due),
            lacking,
            events.has_failed(store, tomorrow),
        )
    next_markups = tomorrow + ONE_DAY
    duties = [
        auction,
        *(
            done_or_open(
                "prices",
                day,
                history.is_complete(day),
                day,
                timetable.prices_due,
                f"; lacks {', '.join(history.zones_missing(day))}",
            )
            for day in (today, tomorrow)
        ),
        done_or_open(
            "markups", next_markups, next_markups in runs.published_markup_days(store), tomorrow, timetable.prices_due
        ),
    ]
    heartbeat = None if (text := store.meta(events.HEARTBEAT)) is None else int(text)
    if heartbeat is None:
        duties.append(Duty("scheduler", today, WARNING, "none has run on this database"))
    else:
        alive = now - heartbeat <= 3 * timetable.poll_s + 120
        duties.append(Duty("scheduler", today, DONE if alive else MISSED, f"last seen {local_time(heartbeat)}"))
    latest = max(runs.days_with_run(store), default=None)
    return Status(duties, heartbeat, runs.revisions(store, latest)[-1] if latest else None, events.counts(store))


def _published(store: Store, run: runs.Run) -> Duty:
    remarks = {
        "late": run.summary.late,
        "with a fallback": run.summary.fallbacks,
        "with a shortfall": run.summary.shortfall_mwh,
        "not proven": not run.summary.is_optimal,
        "its input has been corrected since": inputs.corrected_since(store, run.day, run.published_at),
    }
    found = [remark for remark, applies in remarks.items() if applies]
    return Duty(
        "auction", run.day, WARNING if found else DONE, ", ".join([f"published {local_time(run.published_at)}", *found])
    )


def status_and_events(workspace: Workspace) -> tuple[Status, pd.DataFrame]:
    """With the last day's events, which are for the operator only."""
    with workspace.open() as store, store.snapshot():
        return stored_status(workspace, store), events.since(store, workspace.now() - 24 * HOUR)


def prometheus_text(status: Status) -> str:
    from prometheus_client import generate_latest
    from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

    gauges = {
        "duties_met": ("1 unless one of today's duties is missed.", status.met),
        "scheduler_heartbeat_timestamp_seconds": ("When a scheduler was last seen; 0 if never.", status.heartbeat or 0),
    }
    if run := status.latest_run:
        figures = "total_cost_eur", "gap", "shortfall_mwh", "raised_mwh"
        gauges |= {
            f"latest_run_{name}": (f"{name} of the latest delivery day.", getattr(run.summary, name))
            for name in figures
        }
        gauges["latest_run_fallbacks"] = "Fallbacks of the latest delivery day.", len(run.summary.fallbacks)
        gauges["latest_run_published_timestamp_seconds"] = "When it was published.", run.published_at
    missed = GaugeMetricFamily("mbca_duty_missed", "1 if the duty is missed today.", labels=["duty"])
    for name in dict.fromkeys(duty.duty for duty in status.duties):
        missed.add_metric([name], any(duty.state == MISSED for duty in status.duties if duty.duty == name))
    counter = CounterMetricFamily(
        "mbca_events", "Failures and warnings that the scheduler has reported.", labels=["kind"]
    )
    for kind, number in status.event_counts.items():
        counter.add_metric([kind], number)

    class Metrics:
        def collect(self) -> Iterator[Any]:
            yield from (
                GaugeMetricFamily(f"mbca_{name}", about, float(value)) for name, (about, value) in gauges.items()
            )
            yield from (missed, counter)

    return generate_latest(Metrics()).decode()


def back_up(workspace: Workspace, target: Path) -> None:
    with workspace.open() as store:
        files.backup(store, target)
