"""A back-test from its plan to its tables."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import ONE_DAY, day_range, listed
from mbca.market.errors import refuse
from mbca.market.prices import PriceHistory
from mbca.market.summary import Status
from mbca.monitoring.accuracy import can_be_compared
from mbca.monitoring.adequacy import Adequacy, adequacy_findings
from mbca.monitoring.sentences.forecast import narrowing
from mbca.operations.records.demand import takes_place
from mbca.operations.records.forecasting import history_before
from mbca.operations.workspace import Workspace, cores
from mbca.store.clearings import open_kept_clearings
from mbca.store.database import Store
from mbca.studies.backtest.clearings import ReplayedDay, cleared_days
from mbca.studies.backtest.day_inputs import DayInputs
from mbca.studies.backtest.plan import Plan
from mbca.studies.backtest.posing import Posing
from mbca.studies.backtest.relaxed import comparison, relaxed_days
from mbca.studies.backtest.replays import VariantReplay, replay_forecasts
from mbca.studies.backtest.tables import DayRow, accuracy_tables, day_rows, days_table, reserves_table, summary_table
from mbca.studies.backtest.verdict import Contest
from mbca.studies.backtest.workers import Workers, cluster_workers, local_workers, thread_workers

RELAXED = "relaxed"
_SAMPLE_DAYS = 4
TABLES = ("summary", "months", "directions", "days", "comparison", "reserves", "adequacy")


@dataclass(frozen=True, eq=False)
class Backtest:
    plan: Plan
    tables: dict[str, pd.DataFrame]  # by the names in TABLES
    about: list[str]
    findings: list[str]
    shortfall_eur_per_mw_h: float
    warnings: list[str]
    invented: bool
    adequacy: dict[str, Adequacy]  # by variant

    @property
    def adequacy_findings(self) -> list[str]:
        return [f"{name}: {text}" for name, each in self.adequacy.items() for text in adequacy_findings(each)]


@dataclass(frozen=True)
class _Auctions:
    has_mfrr: bool  # on some day, whether or not it is cleared
    rows: list[DayRow] = field(default_factory=list)
    skipped: dict[date, str] = field(default_factory=dict)  # with the reason
    sample: list[DayRow] = field(default_factory=list)  # whole-number clearings of a few days that were relaxed


def backtest(workspace: Workspace, plan: Plan) -> Backtest:
    period = day_range(plan.first, plan.last)
    with workspace.open() as store:
        history = history_before(store, workspace.settings, plan.last + ONE_DAY)
        days = _comparable_days(history, period)
        # Whether the rule called for more on the first day depends on the mark-ups of the day before.
        replays = replay_forecasts(workspace, store, history, plan.variants, [days[0] - ONE_DAY, *days])
        accuracy = accuracy_tables(replays, days[0], plan.crossings)
        auctions = _clear_auctions(workspace, store, plan, replays, days[:: plan.every])
        invented = store.is_invented
    by_day = days_table(auctions.rows)
    shortfall_eur_per_mw_h = workspace.settings.monitoring.shortfall_eur_per_mw_h
    contest = Contest(plan.variants, by_day, shortfall_eur_per_mw_h)
    tables = {
        "summary": summary_table(accuracy.overall, by_day),
        "months": accuracy.by_month,
        "directions": accuracy.by_crossing,
        "days": by_day,
        "comparison": contest.table(),
        "reserves": reserves_table(auctions.rows),
        "adequacy": accuracy.adequacy_by_month,
    }
    warnings = _input_warnings(plan, replays, days, auctions) + _auction_warnings(auctions)
    if plan.relaxed and auctions.rows:
        label = "The days were cleared as linear programs, for screening: any part of any bid could be taken."
        if plan.only is None and auctions.has_mfrr:
            label += " mFRR is left out, as a linear program clears one reserve alone."
        names = [variant.name for variant in plan.variants]
        warnings = [label, *comparison(by_day, days_table(auctions.sample), names), *warnings]
    about = [*_about(replays, days, auctions), *narrowing(plan.crossings)]
    return Backtest(
        plan, tables, about, contest.findings(), shortfall_eur_per_mw_h, warnings, invented, accuracy.adequacy
    )


def _comparable_days(history: PriceHistory, period: list[date]) -> list[date]:
    days = [day for day in period if can_be_compared(history, day)]
    if not days:
        message = f"no day from {period[0]} to {period[-1]} has complete prices and a reference day"
        raise refuse(message, "Supply prices with `mbca import prices FILE`.")
    return days


def _clear_auctions(
    workspace: Workspace, store: Store, plan: Plan, replays: list[VariantReplay], candidates: list[date]
) -> _Auctions:
    settings = workspace.settings
    day_inputs = DayInputs(store, plan.bids, plan.only or (Reserve.AFRR if plan.relaxed else None))
    days = [day for day in candidates if day_inputs.reserves(day)]
    sources = [plan.bids] if isinstance(plan.bids, date) else days
    auctions = _Auctions(has_mfrr=any(takes_place(store, AuctionKey(day, Reserve.MFRR)) for day in sources))
    if not days:
        return auctions
    study_path = plan.study or workspace.database.with_name(f"{workspace.database.stem}-backtest.db")
    with (
        open_kept_clearings(study_path, "Name a new file with --study.") as study,
        _workers(workspace, plan) as workers,
    ):
        posing = Posing(settings, replays, day_inputs, auctions.skipped)

        def rows_of(all_cleared: Iterator[ReplayedDay], chosen: list[date]) -> Iterator[DayRow]:
            for cleared in all_cleared:
                workspace.progress(f"Cleared {cleared.day}, day {chosen.index(cleared.day) + 1} of {len(chosen)}")
                yield from day_rows(cleared, replays, settings.monitoring.shortfall_eur_per_mw_h)

        if plan.relaxed:
            relaxed = relaxed_days(posing, days, workers)
            auctions.rows.extend(row._replace(status=RELAXED) for row in rows_of(relaxed, days))
            sample = _spread_over([day for day in days if day not in auctions.skipped])
            auctions.sample.extend(rows_of(cleared_days(posing, sample, study, workers), sample))
        else:
            auctions.rows.extend(rows_of(cleared_days(posing, days, study, workers), days))
    return auctions


def _spread_over(days: list[date]) -> list[date]:
    """The middle day of each of a few equal parts."""
    count = min(_SAMPLE_DAYS, len(days))
    return [days[(2 * part + 1) * len(days) // (2 * count)] for part in range(count)]


def _workers(workspace: Workspace, plan: Plan) -> AbstractContextManager[Workers]:
    if plan.cluster is not None:
        return cluster_workers(plan.cluster)
    count = workspace.settings.solver.workers or cores()
    return thread_workers(count) if plan.in_threads else local_workers(count)


def _about(replays: list[VariantReplay], days: list[date], auctions: _Auctions) -> list[str]:
    about = [f"Forecasts compared on {len(days):,} days."]
    if cleared := {row.day for row in auctions.rows}:
        about.append(f"Auctions cleared on {len(cleared):,} days.")
    about += [f"{replay.variant.name}: {replay.forecaster.description}" for replay in replays]
    return about


def _input_warnings(plan: Plan, replays: list[VariantReplay], days: list[date], auctions: _Auctions) -> list[str]:
    warnings = []
    if auctions.rows and isinstance(plan.bids, date):
        warnings.append(
            f"The bids, demand and capacity of {plan.bids} are repeated on every day. The costs are illustrations."
        )
    if auctions.rows and plan.only and auctions.has_mfrr:
        warnings.append(f"Only {plan.only.spelled} is cleared, with all of the capacity that both reserves share.")
    for replay in replays:
        warnings += [str(notice) for notice in replay.forecaster.stand_ins(days)]
        warnings += [str(notice) for day in days[:1] for notice in replay.forecaster.short_history(day, day)]
    if left_out := sorted(set(day_range(plan.first, plan.last)) - set(days)):
        warnings.append(f"Left out, for lack of complete prices or a reference day: {listed(left_out)}.")
    return list(dict.fromkeys(warnings))


def _auction_warnings(auctions: _Auctions) -> list[str]:
    warnings = []
    if skipped := auctions.skipped:
        first = min(skipped)
        warnings.append(f"Not cleared under any variant: {listed(list(skipped))}. On {first}, {skipped[first]}.")
    rows = [*auctions.rows, *auctions.sample]
    if unproven := {date.fromisoformat(row.day) for row in rows if row.status not in (Status.OPTIMAL, RELAXED)}:
        warnings.append(f"The time limit ended a search on {listed(sorted(unproven))}; see the uncertainty.")
    return warnings
