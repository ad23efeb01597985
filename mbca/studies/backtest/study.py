"""A back-test from its plan to its tables."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from mbca.market.days import ONE_DAY, day_range, listed
from mbca.market.errors import refuse
from mbca.market.prices import PriceHistory
from mbca.market.summary import Status
from mbca.monitoring.accuracy import can_be_compared
from mbca.operations.forecasting import history_before
from mbca.operations.workspace import Workspace, cores
from mbca.store.clearings import open_kept_clearings
from mbca.store.database import Store
from mbca.studies.backtest.clearings import cleared_days
from mbca.studies.backtest.plan import Plan
from mbca.studies.backtest.posing import DayInputs, posed_days
from mbca.studies.backtest.replays import Replay, replay_forecasts
from mbca.studies.backtest.tables import DayRow, accuracy_tables, day_rows, days_table, summary_table
from mbca.studies.backtest.workers import Workers, cluster_workers, local_workers

TABLES = ("summary", "months", "directions", "days")


@dataclass(frozen=True, eq=False)
class Backtest:
    plan: Plan
    tables: dict[str, pd.DataFrame]  # by the names in TABLES
    about: list[str]
    warnings: list[str]
    invented: bool


@dataclass(frozen=True)
class _Auctions:
    rows: list[DayRow] = field(default_factory=list)
    skipped: dict[date, str] = field(default_factory=dict)  # with the reason


def backtest(workspace: Workspace, plan: Plan) -> Backtest:
    period = day_range(plan.first, plan.last)
    with workspace.open() as store:
        history = history_before(store, workspace.settings, plan.last + ONE_DAY)
        days = _comparable_days(history, period)
        replays = replay_forecasts(workspace, store, history, plan.variants, days)
        accuracy = accuracy_tables(replays)
        auctions = _clear_auctions(workspace, store, plan, replays, days[:: plan.every])
        invented = store.is_invented
    by_day = days_table(auctions.rows)
    tables = {
        "summary": summary_table(accuracy.overall, by_day),
        "months": accuracy.by_month,
        "directions": accuracy.by_crossing,
        "days": by_day,
    }
    warnings = _input_warnings(plan, replays, days, auctions) + _auction_warnings(auctions)
    return Backtest(plan, tables, _about(replays, days, auctions), warnings, invented)


def _comparable_days(history: PriceHistory, period: list[date]) -> list[date]:
    days = [day for day in period if can_be_compared(history, day)]
    if not days:
        message = f"no day from {period[0]} to {period[-1]} has complete prices and a reference day"
        raise refuse(message, "Supply prices with `mbca import prices FILE`.")
    return days


def _clear_auctions(
    workspace: Workspace, store: Store, plan: Plan, replays: list[Replay], candidates: list[date]
) -> _Auctions:
    day_inputs = DayInputs(store, plan.bids)
    days = [day for day in candidates if day_inputs.has_bids(day)]
    auctions = _Auctions()
    if not days:
        return auctions
    study_path = plan.study or workspace.database.with_name(f"{workspace.database.stem}-backtest.db")
    with (
        open_kept_clearings(study_path, "Name a new file with --study.") as study,
        _workers(workspace, plan) as workers,
    ):
        posed = posed_days(workspace.settings, replays, day_inputs, days, auctions.skipped)
        for cleared in cleared_days(posed, study, workers):
            workspace.progress(f"Cleared {cleared.day}, day {days.index(cleared.day) + 1} of {len(days)}")
            auctions.rows.extend(day_rows(cleared, replays))
    return auctions


def _workers(workspace: Workspace, plan: Plan) -> AbstractContextManager[Workers]:
    if plan.cluster is None:
        return local_workers(workspace.settings.solver.workers or cores())
    return cluster_workers(plan.cluster)


def _about(replays: list[Replay], days: list[date], auctions: _Auctions) -> list[str]:
    about = [f"Forecasts compared on {len(days):,} days."]
    if cleared := {row.day for row in auctions.rows}:
        about.append(f"Auctions cleared on {len(cleared):,} days.")
    about += [f"{replay.variant.name}: {replay.forecaster.description}" for replay in replays]
    return about


def _input_warnings(plan: Plan, replays: list[Replay], days: list[date], auctions: _Auctions) -> list[str]:
    warnings = []
    if auctions.rows and isinstance(plan.bids, date):
        warnings.append(
            f"The bids, demand and capacity of {plan.bids} are repeated on every day. The costs are illustrations."
        )
    for replay in replays:
        warnings += [str(notice) for notice in replay.forecaster.without_shadow_prices(days)]
    if left_out := sorted(set(day_range(plan.first, plan.last)) - set(days)):
        warnings.append(f"Left out, for lack of complete prices or a reference day: {listed(left_out)}.")
    return warnings


def _auction_warnings(auctions: _Auctions) -> list[str]:
    warnings = []
    if skipped := auctions.skipped:
        first = min(skipped)
        warnings.append(f"Not cleared under any variant: {listed(list(skipped))}. On {first}, {skipped[first]}.")
    if unproven := {date.fromisoformat(row.day) for row in auctions.rows if row.status != Status.OPTIMAL}:
        warnings.append(f"The time limit ended a search on {listed(sorted(unproven))}; see the uncertainty.")
    return warnings
