"""The command that checks files and stores them."""

from pathlib import Path

import click

from mbca.cli import options
from mbca.cli.display import say, show, warn
from mbca.cli.root import Invocation
from mbca.formats.read_context import Hints
from mbca.market.tables import BORDER_LIMITS
from mbca.operations.importing import KINDS
from mbca.operations.intake import take_in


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


COMMANDS = (import_,)
