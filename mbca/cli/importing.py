"""The commands that store files, list what was stored, and take it back."""

import dataclasses
from datetime import date
from pathlib import Path

import click

from mbca.cli import options
from mbca.cli.display import say, show, warn
from mbca.cli.root import Invocation
from mbca.formats.jao.data_sets import DATA_SETS
from mbca.formats.read_context import HOLDS, Hints
from mbca.formats.recognition import IMPORT_KINDS
from mbca.market import words
from mbca.market.auction_key import Reserve
from mbca.market.guards import Despite
from mbca.market.tables import OF_ONE_RESERVE, joined
from mbca.operations.intake.checking import check_file
from mbca.operations.intake.files import Channel, take_in
from mbca.operations.intake.undoing import all_imports, undo_import
from mbca.operations.records.standing import STANDING_KINDS, standing_table

_FIRST_ROWS = 5
_FIRST_COLUMNS = 15  # all of a bid, and the start of a domain
_LAYOUT_NAMES = {kind: kind.replace("-", "_") for kind in IMPORT_KINDS} | {name: name for name in DATA_SETS}


@click.command("import")
@click.argument("kind", type=click.Choice(list(_LAYOUT_NAMES)), metavar="KIND")
@click.argument("files", nargs=-1, required=True, type=options.PATH)
@click.option("--check", is_flag=True, help="Show how each file would be read, and store nothing.")
@click.option("--zone", help="The zone of a file of prices that names none.")
@click.option("--unit", help="The unit of a table of prices that states none, such as EUR/MWh.")
@click.option("--holds", type=click.Choice(list(HOLDS)), help="What a table holds that does not say so itself.")
@click.option("--issued", metavar="RULE", help='When drivers with no issue times were issued, as "D-1 06:00".')
@options.reserve("--reserve", "The reserve of a table that names none.  [default: afrr]")
@options.replace
@options.despite
@options.reason("With --despite, it is public.", required=False)
@options.note
@options.as_csv
@options.actor
@options.hints
@click.pass_obj
def import_(
    invocation: Invocation,
    kind: str,
    files: tuple[Path, ...],
    check: bool,
    zone: str | None,
    unit: str | None,
    holds: str | None,
    issued: str | None,
    reserve: Reserve | None,
    replace: bool,
    despite: tuple[str, ...],
    reason: str | None,
    note: str | None,
    as_csv: bool,
    hints: Hints,
) -> None:
    """Check files and store them: all, or nothing.

    KIND is prices, bids, demand, demand-profile, capacity, limits, border-limits, providers or drivers; or one of the
    data sets of `mbca fetch jao`. The format is recognised by content; see docs/formats.md. Capacity is a flow-based
    domain or NTCs. Drivers are forecasts of load, wind and sun. Bids and demand may be CIM documents.

    \b
    Examples:
      mbca import prices prices-2025.csv prices-2026.csv
      mbca import capacity finalComputation.json
      mbca import prices corrected.csv --replace
      mbca import prices series.csv --zone SE3 --check
      mbca import drivers wind.csv --issued "D-1 06:00"
    """
    if (zone is not None or unit is not None) and kind != "prices":
        raise click.UsageError(f"--{'unit' if zone is None else 'zone'} is only for prices.")
    if issued is not None and kind != "drivers":
        raise click.UsageError("--issued is only for drivers.")
    if reserve and _LAYOUT_NAMES[kind] not in [layout.name for layout in OF_ONE_RESERVE]:
        raise click.UsageError(f"Both reserves have the same {kind}, so leave out --reserve.")
    hints = dataclasses.replace(hints, zone=zone, unit=unit, holds=holds, reserve=reserve, issued=issued)
    if check:
        _show_checks(invocation, _LAYOUT_NAMES[kind], files, hints, as_csv)
        return
    channel = Channel(replacing=replace, despite=Despite.of(despite, reason), reason=reason or "", note=note or "")
    imported = take_in(invocation.workspace(), _LAYOUT_NAMES[kind], files, hints, channel)
    show(imported.files, as_csv)
    if imported.is_acknowledged:
        say(f"Acknowledgements are in {invocation.settings().cim.outbox}.", err=True)
    warn(imported.notes)


def _show_checks(invocation: Invocation, kind: str, files: tuple[Path, ...], hints: Hints, as_csv: bool) -> None:
    """With CSV on standard output, the facts go to standard error."""
    tables = []
    for file in files:
        checked = check_file(invocation.workspace(), kind, file, hints)
        for name, fact in checked.facts.items():
            say(f"{name:<10} {fact}", err=as_csv)
        if not as_csv:
            say()
            show(checked.table.iloc[:_FIRST_ROWS, :_FIRST_COLUMNS])
            say()
        warn(checked.notes)
        tables.append(checked.table)
    if as_csv:
        show(joined(tables), as_csv)
    say("Nothing is stored.", err=True)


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
@options.reason(words.FOR_THE_LOG)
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


@click.command()
@click.argument("kind", type=click.Choice(list(STANDING_KINDS)))
@click.option("--day", type=options.DAY, help="Only what holds on this delivery day.  [default: today or later]")
@options.as_csv
@click.pass_obj
def standing(invocation: Invocation, kind: str, day: date | None, as_csv: bool) -> None:
    """Show the standing data that is in force, in the columns that import takes.

    \b
    Examples:
      mbca standing providers
      mbca standing border-limits --day 2026-03-10 --csv
    """
    table = standing_table(invocation.workspace(), STANDING_KINDS[kind], day)
    if table.empty and not as_csv:
        say(f"Nothing is in force {f'on {day}' if day else 'today or later'}. `mbca import {kind} FILE` stores it.")
    else:
        show(table, as_csv)


COMMANDS = (import_, imports, standing)
