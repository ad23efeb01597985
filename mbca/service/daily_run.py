"""The daily run: forecast, clear, verify, publish."""

import logging
from dataclasses import asdict, dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from mbca.auction.clearing import clear, clear_or_fall_back
from mbca.formats.folders import write_case, write_result, write_text
from mbca.market.assembly import assemble_case, auction_period
from mbca.market.case import Case
from mbca.market.checks import check_zones
from mbca.market.days import HOUR, ONE_DAY, day_end, day_start, iso, local_time
from mbca.market.errors import MbcaError, Problem, Problems, refuse
from mbca.market.fallbacks import Fallback, fill_capacity
from mbca.market.intervals import uncovered
from mbca.market.operation import Fallbacks
from mbca.market.result import OPTIMAL, Result, pricing_of
from mbca.market.settings import Settings
from mbca.market.tables import BIDS, BORDER_LIMITS, DEMAND, DOMAIN, LIMITS, NTC, VALUES
from mbca.market.topology import Direction
from mbca.service.forecasting import DayForecast, stored_forecaster
from mbca.service.workspace import Workspace, effort, product_version
from mbca.store import inputs, runs
from mbca.store.database import Store
from mbca.store.runs import Run

log = logging.getLogger("mbca.run")


@dataclass(frozen=True, eq=False)
class Publication:
    run: Run
    result: Result
    is_new: bool


def run_day(
    workspace: Workspace, day: date, *, revise: bool = False, fallback: bool = False, due: int | None = None
) -> Publication:
    """`due` is when the result was owed, for marking it late."""
    settings = workspace.settings
    with workspace.open() as store:
        workspace.progress(f"Forecasting {day}")
        with store.snapshot():
            earlier = runs.revisions(store, day)
            # A mere repeat publishes nothing, and must pose the day as its run did to see that nothing has changed.
            repeats_fallback = not revise and earlier and earlier[-1].fallbacks
            rules = settings.fallbacks if fallback or repeats_fallback else Fallbacks(allowed=())
            case, forecast, fallbacks = prepare(store, settings, day, rules)
        if earlier and not _needs_revision(earlier[-1], case, settings, revise):
            return Publication(earlier[-1], runs.result(store, earlier[-1]), is_new=False)
        # No lock is held while solving, so that imports and other days go on.
        search = effort(settings.solver, workspace.progress)
        result, failure = clear_or_fall_back(case, search) if "solver" in rules.allowed else (clear(case, search), None)
        if failure:
            log.error("The clearing of %s failed.\n%s", day, failure.report, extra={"event": "failure", "day": day})
            fallbacks = [*fallbacks, failure.fallback]
        if (
            earlier
            and earlier[-1].input_sha256 == runs.fingerprint(case)
            and not _asks_for_other_pricing(earlier[-1], settings)
            and _rank(result.summary) >= _rank(earlier[-1].summary)
        ):
            kept = runs.result(store, earlier[-1])
            warnings = ["The new search found nothing better, so this revision stands.", *kept.summary["warnings"]]
            return Publication(earlier[-1], replace(kept, summary=kept.summary | {"warnings": warnings}), is_new=False)
        with store.writing():
            latest, now = runs.revisions(store, day), workspace.now()
            if latest != earlier:
                if latest[-1].input_sha256 != runs.fingerprint(case):
                    raise MbcaError(f"another process published {day} from other input meanwhile. Run the day again.")
                return Publication(latest[-1], runs.result(store, latest[-1]), is_new=False)
            result = _annotated(result, forecast, fallbacks, due if due is not None and now > due else None)
            runs.publish_markups(store, forecast.markups, settings.forecast.policy, now)
            run = runs.publish(store, day, case, forecast.values, result, settings, product_version(), now)
            if failure:
                runs.keep_failure(store, run, failure.report)
        return Publication(run, result, is_new=True)


def _rank(summary: dict[str, Any]) -> list[float]:
    return [summary[name] for name in ("shortfall_mwh", "raised_mwh", "total_cost_eur", "gap")]


def _annotated(result: Result, forecast: DayForecast, fallbacks: list[Fallback], missed: int | None) -> Result:
    late = [] if missed is None else [f"Late: this result was due at {local_time(missed)}."]
    about = {
        "reference_day": forecast.reference_day.isoformat(),
        "fallbacks": list(map(asdict, fallbacks)),
        "late": bool(late),
        "warnings": [*map(str, fallbacks), *late, *result.summary["warnings"]],
    }
    return replace(result, summary=result.summary | about)


def _asks_for_other_pricing(latest: Run, settings: Settings) -> bool:
    """Whether the operator has chosen another price rule than the run's. An upgrade's new default is no such choice."""
    chosen = "pricing" in settings.auction.model_fields_set or "pricing" in latest.summary
    return chosen and settings.auction.pricing != pricing_of(latest.summary)


def _needs_revision(latest: Run, case: Case, settings: Settings, revise: bool) -> bool:
    if latest.input_sha256 == runs.fingerprint(case):
        may_improve = latest.summary["status"] != OPTIMAL or latest.summary["gap"] > settings.solver.gap
        return revise and (may_improve or _asks_for_other_pricing(latest, settings))
    if not revise:
        raise refuse(
            f"{latest.day} is already published (revision {latest.revision}), and its input has changed since",
            "Pass --revise to publish a new revision; the earlier ones are kept.",
        )
    return True


def prepare(store: Store, settings: Settings, day: date, rules: Fallbacks) -> tuple[Case, DayForecast, list[Fallback]]:
    """The day's case from the stored input. Everything that is missing is reported at once."""
    start, end = day_start(day), day_end(day)
    tables = {
        layout.name: inputs.load(store, layout, start, end) for layout in (BIDS, DEMAND, LIMITS, BORDER_LIMITS, NTC)
    }
    forecaster, problems = stored_forecaster(store, settings, day), Problems()
    lacking = forecaster.history.zones_missing(day - ONE_DAY)
    if lacking and "older-reference-day" not in rules.allowed:
        message = f"the day-ahead prices of {day - ONE_DAY}, the reference day, are missing for {', '.join(lacking)}"
        problems.add(
            Problem(message, "Supply them with `mbca import prices FILE`, or pass --fallback to use an older day.")
        )
    for name in (BIDS.name, DEMAND.name):
        if tables[name].empty:
            problems.add(Problem(f"no {name} stored for {day}", f"Supply the file with `mbca import {name} FILE`."))
        check_zones(problems, tables[name], settings.market)
    period = auction_period(tables[DEMAND.name]) if len(tables[DEMAND.name]) else (start, end)
    capacity = fill_capacity(day, period, tables[NTC.name], partial(inputs.load, store, DOMAIN), settings.market, rules)
    covering = capacity.domain if len(capacity.domain) else capacity.ntc
    for hole in uncovered(covering, *period)[:3] if settings.market.open_borders else ():
        when = str(day) if covering.empty else " to ".join(map(iso, hole))
        remedy = "Supply a flow-based domain or NTCs with `mbca import capacity FILE`, or pass --fallback."
        problems.add(Problem(f"no capacity stored for {when}", remedy))
    problems.raise_if_any()
    forecast = forecaster.forecast(day)
    tables |= {DOMAIN.name: capacity.domain, NTC.name: capacity.ntc}
    tables[VALUES.name] = open_values(forecast.values, settings.market.open_directions)
    case = assemble_case(tables, settings.market, settings.auction)
    stale, remarks = forecast.warnings[: bool(lacking)], forecast.warnings[bool(lacking) :]
    if case.domain.empty and not capacity.fallbacks and inputs.has_rows(store, DOMAIN, day - ONE_DAY):
        remarks.append("NTCs alone apply: this day has no flow-based domain, though the day before had one.")
    fallbacks = [*(Fallback("older-reference-day", text[0].lower() + text[1:]) for text in stale), *capacity.fallbacks]
    warnings = (*_partial_day(period, start, end), *_without_demand(case), *remarks, *case.warnings)
    return replace(case, warnings=warnings), forecast, fallbacks


def open_values(values: pd.DataFrame, directions: list[Direction]) -> pd.DataFrame:
    is_open = pd.MultiIndex.from_frame(values[list(VALUES.keys)]).isin(directions)
    return values.loc[is_open, VALUES.columns]


def _partial_day(period: tuple[int, int], start: int, end: int) -> list[str]:
    first, last = period
    if (first, last) == (start, end):
        return []
    hours = f"{(last - first) / HOUR:g} of the day's {(end - start) // HOUR} hours"
    return [f"The auction covers {hours}, {iso(first)} to {iso(last)}: there is no demand for the rest."]


def _without_demand(case: Case) -> list[str]:
    offered, needed = (set(zip(t["zone"], t["direction"], strict=True)) for t in (case.bids, case.demand))
    names = ", ".join(map(" ".join, sorted(offered - needed)))
    return [f"There are bids but no demand rows for {names}, so the demand there counts as 0."] * bool(names)


def find_run(store: Store, day: date, revision: int | None = None) -> Run:
    found = runs.revisions(store, day)
    if not found:
        raise refuse(f"no run is published for {day}", f"Clear the day with `mbca run --day {day}`.")
    if revision is not None and not 1 <= revision <= len(found):
        raise refuse(f"{day} has no revision {revision}", f"Its latest is revision {len(found)}.")
    return found[-1 if revision is None else revision - 1]


def case_of(store: Store, run: Run) -> Case:
    """The auction exactly as it was posed."""
    settings = run.settings
    return assemble_case(runs.input_tables(store, run), settings.market, settings.auction)


def export_run(workspace: Workspace, day: date, folder: Path, revision: int | None = None) -> Run:
    with workspace.open() as store:
        run = find_run(store, day, revision)
        case, result = case_of(store, run), runs.result(store, run)
        failure = runs.failure(store, run)
    about = {
        "day": str(day),
        "revision": run.revision,
        "published_at": iso(run.published_at),
        "version": run.product_version,
    }
    write_case(folder / "case", case.tables, run.settings_to_repeat)
    write_result(folder / "result", replace(result, summary=result.summary | about))
    (folder / "failure.txt").unlink(missing_ok=True)
    if failure:
        write_text(folder / "failure.txt", failure)
    return run
