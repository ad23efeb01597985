"""The commands that store files, list what was stored, and take it back."""

from pathlib import Path

import click

from mbca.cli import options
from mbca.cli.display import say, show, warn
from mbca.cli.root import Invocation
from mbca.formats.jao.data_sets import DATA_SETS
from mbca.formats.read_context import Hints
from mbca.operations.intake.files import take_in
from mbca.operations.intake.undoing import all_imports, undo_import

_OWN_KINDS = ("prices", "bids", "demand", "demand-profile", "capacity", "limits", "border-limits", "providers")
_LAYOUT_NAMES = {kind: kind.replace("-", "_") for kind in _OWN_KINDS} | {name: name for name in DATA_SETS}


@click.command("import")
@click.argument("kind", type=click.Choice(list(_LAYOUT_NAMES)), metavar="KIND")
@click.argument("files", nargs=-1, required=True, type=options.PATH)
@options.replace
@options.as_csv
@options.actor
@options.hints
@click.pass_obj
def import_(
    invocation: Invocation, kind: str, files: tuple[Path, ...], replace: bool, as_csv: bool, hints: Hints
) -> None:
    """Check files and store them: all, or nothing.

    KIND is prices, bids, demand, demand-profile, capacity, limits, border-limits or providers; or one of the data sets
    of `mbca fetch jao`. The format is recognised by content; see docs/formats.md. Capacity is a flow-based domain or
    NTCs. Bids and demand may be CIM documents.

    \b
    Examples:
      mbca import prices prices-2025.csv prices-2026.csv
      mbca import capacity finalComputation.json
      mbca import prices corrected.csv --replace
    """
    imported = take_in(invocation.workspace(), _LAYOUT_NAMES[kind], files, hints, replacing=replace)
    show(imported.files, as_csv)
    if imported.acknowledgements:
        say(f"Acknowledgements are in {invocation.settings().cim.outbox}.", err=True)
    warn(imported.notes)


@click.group(invoke_without_command=True)
@options.as_csv
@click.pass_context
def imports(ctx: click.Context, as_csv: bool) -> None:
    """List every import, or take one back.

    \b
    Examples:
      mbca imports
      mbca imports undo 17 --reason "The prices were in NOK"
    """
    if ctx.invoked_subcommand is None:
        show(all_imports(ctx.obj.workspace()), as_csv)


@imports.command()
@click.argument("import_id", metavar="ID", type=click.IntRange(1, 2**62))
@options.reason(required=True)
@options.actor
@click.pass_obj
def undo(invocation: Invocation, import_id: int, reason: str) -> None:
    """Take an import back. What it replaced holds again, and the import stays on record.

    \b
    Example:
      mbca imports undo 17 --reason "The prices were in NOK"
    """
    undone = undo_import(invocation.workspace(), import_id, reason)
    say(f"Import {import_id}, of {undone.file}, is undone.")
    warn(undone.notes)


COMMANDS = (import_, imports)
