"""Replay history under several policies. It reads the database, and never what was published in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from mbca.forecast.forecaster import Forecaster
from mbca.market.assembly import assemble_case
from mbca.market.days import HOUR, ONE_DAY, day_end, day_range, day_start, listed
from mbca.market.errors import InputError, refuse
from mbca.market.intervals import moved_to_day
from mbca.market.summary import Status, Summary
from mbca.market.tables import BIDS, BORDER_LIMITS, DEMAND, DOMAIN, LIMITS, NTC, VALUES, joined
from mbca.monitoring import economics
from mbca.monitoring.accuracy import forecast_accuracy
from mbca.operations.forecasting import history_before
from mbca.operations.workspace import Workspace, cores
from mbca.store import inputs
from mbca.store.clearings import open_kept_clearings
from mbca.store.database import Store
from mbca.studies.backtest.clearings import Figures, Task, cleared, workers
from mbca.studies.backtest.variants import ALL_CAPACITY, FLOW_BASED, NTC_ONLY, Variant
from mbca.studies.forecasting import study_forecaster

STORED, NO_BIDS = "stored", "none"
CLOSED, FORESIGHT = "closed borders", "perfect foresight"
TABLES = ("summary", "months", "directions", "days")
_INPUTS = (BIDS, DEMAND, LIMITS, BORDER_LIMITS, NTC, DOMAIN)
_DROPPED = {ALL_CAPACITY: None, NTC_ONLY: DOMAIN.name, FLOW_BASED: NTC.name}
_SUMMED = [
    *("total_cost_eur", "bid_cost_eur", "realised_dayahead_cost_eur", "forecast_dayahead_cost_eur", "benefit_eur"),
    *("regret_eur", "uncertainty_eur", "shortfall_mwh", "raised_mwh"),
]


@dataclass(frozen=True)
class Plan:
    first: date
    last: date
    variants: Sequence[Variant]
    bids: str | date = STORED  # or a day whose whole input is repeated
    every: int = 1
    study: Path | None = None
    cluster: str | None = None


@dataclass(frozen=True, eq=False)
class Backtest:
    plan: Plan
    tables: dict[str, pd.DataFrame]
    about: list[str]
    warnings: list[str]
    invented: bool


@dataclass(eq=False)
class _Replay:
    variant: Variant
    forecaster: Forecaster
    markups: pd.DataFrame
    foresight: str = FORESIGHT


def backtest(workspace: Workspace, plan: Plan) -> Backtest:
    period = day_range(plan.first, plan.last)
    with workspace.open() as store:
        history = history_before(store, workspace.settings, plan.last + ONE_DAY)
        days = [day for day in period if history.is_complete(day) and history.complete_days_before(day)]
        if not days:
            message = f"no day from {plan.first} to {plan.last} has complete prices and a reference day"
            raise refuse(message, "Supply prices with `mbca import prices FILE`.")
        replays = []
        for variant in plan.variants:
            workspace.progress(f"Replaying the forecast of {variant.name}")
            forecaster = study_forecaster(store, history, workspace.settings, variant.rule, variant.method)
            replays.append(_Replay(variant, forecaster, forecaster.markups(days[0], days[-1])))
        _name_foresights(replays)
        tables, warnings = (
            _accuracy(replays),
            [str(text) for r in replays for text in r.forecaster.without_shadow_prices(days)],
        )
        if left_out := sorted(set(period) - set(days)):
            warnings.append(f"Left out, for lack of complete prices or a reference day: {listed(left_out)}.")
        tables["days"] = _auctions(workspace, store, plan, replays, days[:: plan.every], warnings)
        invented = store.is_invented
    about = [
        f"Forecasts compared on {len(days):,} days.",
        *(f"{r.variant.name}: {r.forecaster.description}" for r in replays),
    ]
    if len(tables["days"]):
        totals = tables["days"].groupby("variant", sort=False)[_SUMMED].sum(min_count=1).round(2).reset_index()
        tables["summary"] = totals.merge(tables["summary"], how="left")[[*tables["summary"].columns, *_SUMMED]]
        about.insert(1, f"Auctions cleared on {tables['days']['day'].nunique():,} days.")
        if isinstance(plan.bids, date):
            warnings.insert(
                0,
                f"The bids, demand and capacity of {plan.bids} are repeated on every day. The costs are illustrations.",
            )
    return Backtest(plan, tables, about, warnings, invented)


def _name_foresights(replays: list[_Replay]) -> None:
    """Regret is against perfect foresight under the same capacity, so each kind of capacity has its own."""
    kinds = [
        (replay.variant.capacity, replay.variant.auction.share, replay.variant.auction.scarcity_share)
        for replay in replays
    ]
    for replay, (capacity, share, scarce) in zip(replays, kinds, strict=True):
        replay.foresight = f"{FORESIGHT} ({capacity}, {share:g}/{scarce:g})" if len(set(kinds)) > 1 else FORESIGHT
        if replay.variant.name == CLOSED or replay.variant.name.startswith(FORESIGHT):
            raise refuse(f"the name {replay.variant.name!r} is taken", "Choose another.")


def _accuracy(replays: list[_Replay]) -> dict[str, pd.DataFrame]:
    summary, months, crossings = [], list[pd.DataFrame](), list[pd.DataFrame]()
    for replay in replays:
        accuracy, name = forecast_accuracy(replay.forecaster, replay.markups), replay.variant.name
        markup = round(replay.markups["markup_eur_per_mwh"].mean(), 4)
        summary.append({"variant": name, **accuracy.overall(), "mean_markup_eur_per_mwh": markup})
        for tables, table in ((months, accuracy.by_month()), (crossings, accuracy.by_direction())):
            tables.append(table.assign(variant=name)[["variant", *table.columns]])
    return {"summary": pd.DataFrame(summary), "months": joined(months), "directions": joined(crossings)}


def _day_inputs(store: Store, day: date) -> dict[str, pd.DataFrame]:
    return {layout.name: inputs.load(store, layout, day_start(day), day_end(day)) for layout in _INPUTS}


def _template(store: Store, day: date) -> dict[str, pd.DataFrame]:
    tables = _day_inputs(store, day)
    if tables[BIDS.name].empty or tables[DEMAND.name].empty:
        raise refuse(f"{day} has no bids and demand to repeat", "Name a day that has, with --bids.")
    if day_end(day) - day_start(day) != 24 * HOUR:
        raise refuse(f"the clocks change on {day}", "Repeat a day of 24 hours.")
    return tables


def _tasks(workspace: Workspace, replays: list[_Replay], day: date, tables: dict[str, pd.DataFrame]) -> dict[str, Task]:
    market, limits, tasks = workspace.settings.market, workspace.settings.solver, {}
    for replay in replays:
        variant, forecaster = replay.variant, replay.forecaster
        forecast = forecaster.forecast(day, replay.markups[replay.markups["day"] == str(day)])
        if (
            variant.capacity != ALL_CAPACITY
            and tables[DOMAIN.name if variant.capacity == FLOW_BASED else NTC.name].empty
        ):
            raise refuse(f"no capacity of the kind {variant.capacity!r} is stored", "Import it.")
        given = {name: table for name, table in tables.items() if name != _DROPPED[variant.capacity]}
        case = assemble_case(given | {VALUES.name: forecast.values_of(market.open_crossings)}, market, variant.auction)
        foreseen = economics.with_actual_values(case, forecaster.history, day)
        tasks[variant.name] = Task(case, foreseen.values, limits)
        tasks[replay.foresight] = Task(foreseen, foreseen.values, limits)
        tasks.setdefault(CLOSED, Task(economics.with_closed_borders(case), foreseen.values.iloc[:0], limits))
    return tasks


def _auctions(
    workspace: Workspace, store: Store, plan: Plan, replays: list[_Replay], days: list[date], warnings: list[str]
) -> pd.DataFrame:
    template = _template(store, plan.bids) if isinstance(plan.bids, date) else None
    days = [day for day in days if template or (plan.bids == STORED and inputs.has_rows(store, BIDS, day))]
    skipped: dict[date, str] = {}

    def posed() -> Iterator[tuple[date, dict[str, Task]]]:
        for day in days:
            tables = (
                {name: moved_to_day(table, day) for name, table in template.items()}
                if template
                else _day_inputs(store, day)
            )
            try:
                yield day, _tasks(workspace, replays, day, tables)
            except InputError as error:
                skipped[day] = error.problems[0].message

    rows: list[Figures] = []
    if days:
        path = plan.study or workspace.database.with_name(f"{workspace.database.stem}-backtest.db")
        with (
            open_kept_clearings(path) as study,
            workers(workspace.settings.solver.workers or cores(), plan.cluster) as pool,
        ):
            for day, figures in cleared(posed(), study, *pool):
                workspace.progress(f"Cleared {day}, day {days.index(day) + 1} of {len(days)}")
                rows += _rows(day, replays, figures)
    if skipped:
        warnings.append(
            f"Not cleared under any variant: {listed(list(skipped))}. On {min(skipped)}, {skipped[min(skipped)]}."
        )
    if unproven := sorted({date.fromisoformat(row["day"]) for row in rows if row["status"] != Status.OPTIMAL}):
        warnings.append(f"The time limit ended a search on {listed(unproven)}; see the uncertainty.")
    return pd.DataFrame(rows, columns=["day", "variant", "status", *_SUMMED])


def _rows(day: date, replays: list[_Replay], figures: dict[str, Figures]) -> Iterator[Figures]:
    against = {replay.variant.name: replay.foresight for replay in replays} | {
        r.foresight: r.foresight for r in replays
    }
    for name, foresight in (against | {CLOSED: None}).items():
        real = figures[name]
        row = economics.day_figures(
            Summary.from_stored(real),
            real["realised_eur"],
            Summary.from_stored(figures[CLOSED]),
            Summary.from_stored(figures[foresight]) if foresight else None,
        )
        own_gap = real["total_cost_eur"] - real["lower_bound_eur"]
        yield row | {
            "day": str(day),
            "variant": name,
            "status": real["status"],
            "total_cost_eur": round(row["bid_cost_eur"] + row["realised_dayahead_cost_eur"], 2),
            "uncertainty_eur": round(np.fmax(row["uncertainty_eur"], own_gap), 2),
        }
