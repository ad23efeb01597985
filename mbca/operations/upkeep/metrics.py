"""The duties' status as Prometheus metrics."""

from collections.abc import Iterator
from dataclasses import dataclass

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from mbca.market.auction_key import Reserve
from mbca.operations.upkeep.status import DutyStatus, Standing
from mbca.store.runs import Run


def prometheus_text(status: DutyStatus) -> str:
    return generate_latest(_Collector(status)).decode()


@dataclass(frozen=True)
class _Collector:
    status: DutyStatus

    def collect(self) -> Iterator[Metric]:
        status = self.status
        yield _gauge("duties_met", "1 unless one of today's duties is missed.", status.met)
        about = "When a scheduler was last seen; 0 if never."
        yield _gauge("scheduler_heartbeat_timestamp_seconds", about, status.heartbeat or 0)
        for run in status.latest_runs:
            yield from _of_latest_run(run)
        missed = GaugeMetricFamily("mbca_duty_missed", "1 if the duty is missed today.", labels=["duty"])
        for name in dict.fromkeys(duty.duty for duty in status.duties):
            missed.add_metric([name], any(duty.state is Standing.MISSED for duty in status.duties if duty.duty == name))
        yield missed
        events = CounterMetricFamily(
            "mbca_events", "Failures and warnings that the scheduler has reported.", labels=["kind"]
        )
        for kind, count in status.event_counts.items():
            events.add_metric([kind], count)
        yield events


def _of_latest_run(run: Run) -> Iterator[Metric]:
    prefix = "latest_run" if run.reserve is Reserve.AFRR else f"latest_{run.reserve}_run"
    for name in ("total_cost_eur", "gap", "shortfall_mwh", "raised_mwh"):
        yield _gauge(f"{prefix}_{name}", f"{name} of the latest delivery day.", getattr(run.summary, name))
    yield _gauge(f"{prefix}_fallbacks", "Fallbacks of the latest delivery day.", len(run.summary.fallbacks))
    yield _gauge(f"{prefix}_published_timestamp_seconds", "When it was published.", run.published_at)


def _gauge(name: str, about: str, value: float) -> Metric:
    return GaugeMetricFamily(f"mbca_{name}", about, float(value))
