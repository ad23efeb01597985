"""Commands that move data in and out."""

from datetime import date
from pathlib import Path

import click

from mbca.cli import options
from mbca.cli.display import say, show, warn
from mbca.cli.root import Invocation
from mbca.formats.read_context import Hints
from mbca.market.tables import BORDER_LIMITS
from mbca.operations.importing import KINDS, stored_prices
from mbca.operations.intake import take_in
from mbca.operations.published import export_run


@click.command("import")
@click.argument("kind", type=click.Choice(KINDS), metavar="KIND")
@click.argument("files", nargs=-1, required=True, type=options.PATH)
@options.replace
@options.as_csv
@options.hints
@click.pass_obj
def import_(
    invocation: Invocation, kind: str, files: tuple[Path, ...], replace: bool, as_csv: bool, hints: Hints
) -> None:
    """Check files and store them: all, or nothing.

    KIND is prices, bids, demand, capacity, limits or border-limits; or one of the data sets of `mbca fetch jao`.
    The format is recognised by content; see docs/formats.md. Capacity is a flow-based domain or NTCs.
    Bids and demand may be CIM documents.

    \b
    Examples:
      mbca import prices prices-2025.csv prices-2026.csv
      mbca import capacity finalComputation.json
      mbca import prices corrected.csv --replace
    """
    if kind == "border-limits":
        kind = BORDER_LIMITS.name
    imported = take_in(invocation.workspace(), kind, files, hints, replacing=replace)
    show(imported.files, as_csv)
    if imported.acknowledgements:
        say(f"Acknowledgements are in {imported.acknowledgements[0].parent}.", err=True)
    warn(imported.notes)


@click.group()
def export() -> None:
    """Write stored data to files.

    \b
    Examples:
      mbca export prices > prices.csv
      mbca export run --day 2026-03-10 --out audit
    """


@export.command("prices")
@options.period(required=False)
@click.option("--csv", is_flag=True, expose_value=False, help="Changes nothing: an export is always CSV.")
@click.pass_obj
def export_prices(invocation: Invocation, first: date | None, last: date | None) -> None:
    """Write the stored day-ahead prices as CSV.

    \b
    Example:
      mbca export prices --from 2026-01-01 --to 2026-01-31 > january.csv
    """
    show(stored_prices(invocation.workspace(), first, last), as_csv=True)


@export.command("run")
@options.day
@options.out_folder
@options.revision
@click.pass_obj
def export_run_(invocation: Invocation, day: date, out: Path, revision: int | None) -> None:
    """Write a run's exact input to DIR/case, and its result to DIR/result.

    \b
    Example:
      mbca export run --day 2026-03-10 --out audit
      mbca verify audit/case audit/result
    """
    run = export_run(invocation.workspace(), day, out, revision)
    say(f"Wrote revision {run.revision} of {day} to {out / 'case'} and {out / 'result'}.")


COMMANDS = (import_, export)
