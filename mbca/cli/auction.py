"""Commands that clear and verify auctions."""

from datetime import date
from pathlib import Path

import click

from mbca.cli import options
from mbca.cli.display import progress_display, say, show, show_figures, warn
from mbca.cli.root import Invocation
from mbca.formats.read_context import Hints
from mbca.market.days import iso
from mbca.market.errors import MOST_SHOWN
from mbca.market.result import Result
from mbca.operations.cases import clear_folder, verify_folder
from mbca.operations.daily_run import run_day
from mbca.publication import overview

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


def show_result(result: Result, title: str, as_csv: bool = False) -> None:
    say(title, err=as_csv)
    if as_csv:
        show(result.prices, as_csv)
    else:
        _show_overview(result)
    warn(result.summary.notices)


def _show_overview(result: Result) -> None:
    figures = {name: getattr(result.summary, name) for name in _HEADLINE}
    figures["pricing"] = result.summary.price_rule
    say()
    show_figures(figures)
    for table in (overview.by_zone(result), overview.by_crossing(result)):
        if len(table):
            say()
            show(table)


_prices_as_csv = click.option("--csv", "as_csv", is_flag=True, help="Write the prices and volumes as CSV.")


@click.command()
@options.day
@options.solver
@click.option("--revise", is_flag=True, help="Publish a new revision of a day whose input has changed.")
@click.option("--fallback", is_flag=True, help="Use the fallbacks for missing prices or capacity, or a failed solver.")
@_prices_as_csv
@click.pass_obj
def run(
    invocation: Invocation, /, day: date, revise: bool, fallback: bool, as_csv: bool, **solver: float | None
) -> None:
    """Forecast, clear, verify and publish a day.

    A repeat on unchanged input changes nothing.

    \b
    Examples:
      mbca run --day 2026-03-10
      mbca run --day 2026-03-10 --gap 0 --revise
    """
    outcome = run_day(invocation.workspace(**solver), day, revise=revise, fallback=fallback)
    revision = outcome.run.revision
    if outcome.is_new:
        title = f"Published {day}, revision {revision}."
    else:
        published_at = iso(outcome.run.published_at)
        title = f"Nothing has changed: {day} was published at {published_at}, as revision {revision}."
    show_result(outcome.result, title, as_csv)


@click.command()
@click.argument("case", type=options.PATH)
@options.out_folder
@options.solver
@_prices_as_csv
@options.hints
@click.pass_obj
def clear(invocation: Invocation, /, case: Path, out: Path, as_csv: bool, hints: Hints, **solver: float | None) -> None:
    """Clear a case folder, with no database.

    CASE holds bids.csv, demand.csv, values.csv, and domain.csv or ntc.csv. It may hold limits.csv,
    border_limits.csv and mbca.toml.

    \b
    Example:
      mbca clear data/three-zones --out result --gap 0
    """
    settings = invocation.settings(case).with_solver(**solver)
    result = clear_folder(case, out, settings, hints, progress_display())
    show_result(result, f"Cleared and verified {case}. The result is in {out}.", as_csv)


@click.command()
@click.argument("case", type=options.PATH)
@click.argument("result", type=options.PATH)
@options.hints
@click.pass_obj
def verify(invocation: Invocation, case: Path, result: Path, hints: Hints) -> None:
    """Check a result against its case, without the solver.

    The exit status is 1 if any rule is broken.

    \b
    Example:
      mbca verify data/three-zones result
    """
    faults = verify_folder(case, result, invocation.settings(case), hints)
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
