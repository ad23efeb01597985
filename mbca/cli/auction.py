"""Commands that clear and verify auctions."""

from datetime import date
from pathlib import Path

import click

from mbca.cli import options
from mbca.cli.briefing import show_inputs_and_changes, show_review
from mbca.cli.display import progress_display, say, show, show_figures, warn
from mbca.cli.root import Invocation
from mbca.formats.read_context import Hints
from mbca.market import words
from mbca.market.auction_key import BOTH, AuctionKey, Reserve
from mbca.market.days import day_range, iso, listed
from mbca.market.errors import MOST_SHOWN
from mbca.market.findings import Review
from mbca.market.guards import Despite
from mbca.market.notices import ClearedOutOfTurn
from mbca.market.reserves import shown_by_reserve
from mbca.market.result import Result
from mbca.market.tables import joined
from mbca.operations.alerts import flags
from mbca.operations.daily_run.by_hand import (
    Preview,
    Proposing,
    RunRequest,
    export_preview,
    in_turn,
    is_left_aside,
    preview_day,
    run_day,
    state_of_other,
)
from mbca.operations.daily_run.publishing import RunOutcome
from mbca.operations.day.seen import SeenLog
from mbca.operations.workspace import Workspace
from mbca.publication import overview
from mbca.studies.cases import clear_folder, result_folders, verify_folder

_HEADLINE = (
    "status",
    "total_cost_eur",
    "bid_cost_eur",
    "czc_cost_eur",
    "lower_bound_eur",
    "gap",
    "shortfall_mwh",
    "raised_mwh",
    "payment_eur",
    "congestion_income_eur",
)


def show_result(result: Result, title: str, review: Review | None = None, *, as_csv: bool = False) -> None:
    say(title, err=as_csv)
    if review:
        show_review(result.summary.payment_eur, review, err=as_csv)
    if as_csv:
        show(result.prices, as_csv)
    else:
        _show_overview(result)
    warn(result.summary.notices)


def _show_overview(result: Result) -> None:
    figures = {name: getattr(result.summary, name) for name in _HEADLINE}
    figures["pricing"] = result.summary.price_rule
    if result.summary.reference_day:
        figures["forecast_method"] = result.summary.forecast_method
    if result.summary.cleared_after:
        figures["cleared_after"] = result.summary.cleared_after.spelled
    say()
    show_figures(figures)
    for table in (overview.by_zone(result), overview.by_crossing(result)):
        if len(table):
            say()
            show(table)


def say_how_other_stands(workspace: Workspace, auction: AuctionKey) -> None:
    """Or an operator could take what was done to one auction for done to the day."""
    if state := state_of_other(workspace, auction):
        other = state.auction
        stands = f"{other.reserve.spelled} (--reserve {other.reserve}) is {state}".rstrip(".")
        say(f"That was for {auction.reserve.spelled} alone. {stands}.", err=True)


_prices_as_csv = click.option("--csv", "as_csv", is_flag=True, help="Write the prices and volumes as CSV.")


@click.command()
@click.option("--day", type=options.DAY, help="The delivery day.")
@options.period(required=False)
@click.option(
    "--reserve",
    type=click.Choice([*map(str, Reserve), BOTH], case_sensitive=False),
    default=str(Reserve.AFRR),
    show_default=True,
    help="Which of the day's auctions. With both, each that the day has is run, in their order.",
)
@options.solver
@click.option("--revise", is_flag=True, help="Publish a new revision of a day whose input has changed.")
@click.option("--fallback", is_flag=True, help="Use the fallbacks for missing prices or capacity, or a failed solver.")
@click.option("--newer-input", is_flag=True, help="Let a revision use prices and capacity fetched after the auction.")
@click.option("--preview", is_flag=True, help="Clear what is stored now and show it, without publishing.")
@click.option("--out", type=options.FOLDER, metavar="DIR", help="With --preview: write its case and result here.")
@options.reason(words.PUBLIC, required=False)
@options.despite
@options.note
@options.seen
@options.actor
@_prices_as_csv
@click.pass_obj
def run(
    invocation: Invocation,
    /,
    day: date | None,
    first: date | None,
    last: date | None,
    reserve: str,
    revise: bool,
    fallback: bool,
    newer_input: bool,
    preview: bool,
    out: Path | None,
    reason: str | None,
    despite: tuple[str, ...],
    note: str | None,
    seen_row: int | None,
    as_csv: bool,
    **solver: float | None,
) -> None:
    """Forecast, clear, verify and publish a day, or a range of days in order.

    A repeat on unchanged input changes nothing. A range passes over days that are withdrawn or cancelled, and
    stops at the first other day that cannot be published.

    \b
    Examples:
      mbca run --day 2026-03-10 --preview
      mbca run --day 2026-03-10 --reserve both
      mbca run --day 2026-03-10 --revise --reason "Corrected demand"
      mbca run --from 2026-03-01 --to 2026-03-10
    """
    days = _days_to_run(day, first, last)
    if out and not preview:
        raise click.UsageError("--out goes with --preview. For a published day, use `mbca export run`.")
    single = AuctionKey(day, Reserve(reserve)) if day and reserve != BOTH else None
    if preview and single is None:
        raise click.UsageError("--preview takes one --day, and one reserve.")
    if seen_row is not None and single is None:
        raise click.UsageError("--seen takes one --day, and one reserve.")
    workspace = invocation.workspace(**solver)
    request = RunRequest(
        revise=revise,
        fallback=fallback,
        newer_input=newer_input,
        despite=Despite.of(despite, reason),
        seen=None if seen_row is None else SeenLog(seen_row),
        reason=reason or "",
        note=note or "",
    )
    if single and preview:
        _show_preview(workspace, preview_day(workspace, single, request), out, as_csv)
    elif single:
        outcome = run_day(workspace, single, request)
        show_result(outcome.result, _title(outcome), outcome.review, as_csv=as_csv)
        _say_how_to_get_more_capacity(workspace, single, outcome.result)
        say_how_other_stands(workspace, single)
    else:
        _run_many(workspace, days, reserve, request, as_csv, is_named=day is not None)


def _say_how_to_get_more_capacity(workspace: Workspace, auction: AuctionKey, result: Result) -> None:
    other = state_of_other(workspace, auction)
    notices = result.summary.notices
    if other is None:
        return
    if other.holding and any(isinstance(notice, ClearedOutOfTurn) for notice in notices):
        say(f"To give it priority again, first use `mbca day withdraw {flags(auction.other)}`.", err=True)
    if not other.holding and not other.proposal and result.summary.cleared_after:
        lapsed = f"The {other.auction.reserve.spelled} result on which it was cleared no longer holds."
        say(f"{lapsed} With --revise, it can have the whole share.", err=True)


def _run_many(
    workspace: Workspace, days: list[date], reserve: str, request: RunRequest, as_csv: bool, *, is_named: bool
) -> None:
    prices = []
    days_with_other = []
    try:
        for day in days:
            auctions = in_turn(workspace, day)
            wanted = [auction for auction in auctions if reserve in (BOTH, auction.reserve)]
            if not wanted:
                say(f"Passed over {day}, which has no {Reserve(reserve).spelled} demand", err=as_csv)
            elif len(wanted) < len(auctions):
                days_with_other.append(day)
            for auction in wanted:
                if aside := is_left_aside(workspace, auction, is_named=is_named):
                    say(f"Passed over {auction}, which is {aside}", err=as_csv)
                    continue
                outcome = run_day(workspace, auction, request)
                say(f"{_title(outcome)} It costs EUR {outcome.result.summary.total_cost_eur:,.2f}.", err=as_csv)
                warn(outcome.result.summary.notices)
                for finding in outcome.review.findings if outcome.review else ():
                    say(f"Finding ({finding.kind}): {finding.message}", err=True)
                _say_how_to_get_more_capacity(workspace, auction, outcome.result)
                prices.append(outcome.result.prices.assign(reserve=auction.reserve.value))
    finally:
        if as_csv and prices:
            show(shown_by_reserve(joined(prices), has_mfrr=reserve != Reserve.AFRR), as_csv)
    if days_with_other:
        other = Reserve(reserve).other.spelled
        say(f"There is an {other} auction too on {listed(days_with_other)}. --reserve both runs both.", err=True)


def _days_to_run(day: date | None, first: date | None, last: date | None) -> list[date]:
    if day and not (first or last):
        return [day]
    if first and last and not day:
        return day_range(first, last)
    raise click.UsageError("Give either --day, or both --from and --to.")


def _title(outcome: RunOutcome | Proposing) -> str:
    if isinstance(outcome, Proposing):
        command = f"mbca day approve {flags(outcome.auction)} --proposal {outcome.number}"
        return f"Nothing is published yet: {outcome.auction} needs approval, with `{command}`."
    run = outcome.run
    if outcome.is_new:
        return f"Published {run.auction}, revision {run.revision}."
    return f"Nothing has changed: {run.auction} was published at {iso(run.published_at)}, as revision {run.revision}."


def _show_preview(workspace: Workspace, preview: Preview, out: Path | None, as_csv: bool) -> None:
    title = f"Preview of {preview.state.auction}. Nothing is published. The day is {preview.state}."
    show_result(preview.cleared.result, title, preview.cleared.review, as_csv=as_csv)
    if not as_csv:
        show_inputs_and_changes(preview.briefing, workspace.now())
    if out:
        export_preview(workspace, preview, out)
        say(f"Wrote the preview to {out / 'case'} and {out / 'result'}.", err=True)


@click.command()
@click.argument("case", type=options.PATH)
@options.out_folder
@options.solver
@click.option("--engine", metavar="NAME", help="For a second opinion: a solver that PuLP finds, such as cbc or gurobi.")
@options.first
@_prices_as_csv
@options.hints
@click.pass_obj
def clear(
    invocation: Invocation,
    /,
    case: Path,
    out: Path,
    engine: str | None,
    first: Reserve | None,
    as_csv: bool,
    hints: Hints,
    **solver: float | None,
) -> None:
    """Clear a case folder, with no database.

    CASE holds bids.csv, demand.csv, values.csv, and domain.csv or ntc.csv. It may hold limits.csv,
    border_limits.csv and mbca.toml. If it has demand for both reserves, their results go to DIR/afrr and DIR/mfrr.

    \b
    Example:
      mbca clear data/three-zones --out result --gap 0
    """
    settings = invocation.settings(case).with_solver(**solver)
    results = clear_folder(case, out, settings, hints, progress_display(), engine, first)
    if len(results) == 1:
        (result,) = results.values()
        show_result(result, f"Cleared and verified {case}. The result is in {out}.", as_csv=as_csv)
    else:
        _show_both(results, result_folders(out, results), as_csv)


def _show_both(results: dict[Reserve, Result], folders: dict[Reserve, Path], as_csv: bool) -> None:
    for reserve, result in results.items():
        say(f"Cleared and verified {reserve.spelled}. The result is in {folders[reserve]}.", err=as_csv)
        if not as_csv:
            _show_overview(result)
            say()
        warn([f"{reserve.spelled}: {notice}" for notice in result.summary.notices])
    if as_csv:
        show(joined(result.prices.assign(reserve=reserve.value) for reserve, result in results.items()), as_csv)
    else:
        say(f"Together they cost {sum(result.summary.total_cost_eur for result in results.values()):,.2f} EUR.")


@click.command()
@click.argument("case", type=options.PATH)
@click.argument("result", type=options.PATH)
@options.hints
@click.pass_obj
def verify(invocation: Invocation, case: Path, result: Path, hints: Hints) -> None:
    """Check a result against its case, without the solver.

    The exit status is 1 if any rule is broken. For a case with both reserves, RESULT holds afrr and mfrr.

    \b
    Example:
      mbca verify data/three-zones result
    """
    faults, names_price_rule = verify_folder(case, result, invocation.settings(case), hints)
    if not names_price_rule:
        say(
            "summary.json names no pricing, so it is held to the rules of mbca's first release: prices by "
            "capacity-cost, and auction.ntc_shares only where there is an NTC. Add the key to have all rules applied.",
            err=True,
        )
    for fault in faults[:MOST_SHOWN]:
        say(str(fault))
    say(_fault_count_text(len(faults)))
    if faults:
        raise SystemExit(1)


def _fault_count_text(count: int) -> str:
    if count == 1:
        return "1 fault"
    if count > MOST_SHOWN:
        return f"{count} faults; the first {MOST_SHOWN} are shown"
    return f"{count} faults"


COMMANDS = (run, clear, verify)
