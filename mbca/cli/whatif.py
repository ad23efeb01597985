"""The command that clears a published day with changes."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import click

from mbca.cli import options
from mbca.cli.display import say, show, warn
from mbca.cli.root import Invocation
from mbca.formats.own.folders import write_folders
from mbca.formats.read_context import Hints, ReadContext
from mbca.formats.recognition import read_table
from mbca.formats.source import load
from mbca.market.auction_key import Reserve
from mbca.publication.labels import label
from mbca.studies import whatif as service
from mbca.studies.cases import result_folders
from mbca.studies.variants import parsed_spec

_FILE_HELP = {
    "bids": "Further bids. One replaces its provider's bid of that id.",
    "demand": "Demand rows, in place of the day's for their zone and time.",
    "values": "Values of capacity, in place of the day's for their direction and time.",
    "capacity": "NTCs or a domain, in place of the day's for the time that they cover.",
    "limits": "Regional limits, in place of the day's for their zones and time.",
    "border_limits": "Border limits, in place of the day's for their border and time.",
}
_FILE_OPTIONS = options.combined(
    *(
        click.option(f"--{kind.replace('_', '-')}", kind, type=options.PATH, metavar="FILE", help=text)
        for kind, text in _FILE_HELP.items()
    )
)


@click.command()
@options.day
@options.reserve("--reserve", "Clear only this auction again, on what it had.  [default: both, in turn]")
@options.revision
@_FILE_OPTIONS
@click.option("--without-bid", "bid_ids", metavar="ID", multiple=True, help="Leave a bid out. May be repeated.")
@click.option(
    "--without-provider",
    "providers",
    metavar="NAME",
    multiple=True,
    help="Leave all a provider's bids out. May be repeated.",
)
@click.option("--set", "specs", metavar="KEY=VALUE,...", multiple=True, help="Settings, as in a back-test's variant.")
@click.option("--table", type=click.Choice(service.TABLES), help="Show this table alone.  [with --csv: totals]")
@click.option("--out", type=options.FOLDER, metavar="DIR", help="Write the changed case and its result here.")
@options.solver
@options.as_csv
@options.hints
@click.pass_obj
def whatif(
    invocation: Invocation,
    /,
    day: date,
    reserve: Reserve | None,
    revision: int | None,
    bid_ids: tuple[str, ...],
    providers: tuple[str, ...],
    specs: tuple[str, ...],
    table: str | None,
    out: Path | None,
    as_csv: bool,
    hints: Hints,
    **others: Any,
) -> None:
    """Clear a published day with changes, and show the difference.

    Nothing is stored or published. A file needs only the rows that change.

    \b
    Examples:
      mbca whatif --day 2026-03-10 --set share=0.2
      mbca whatif --day 2026-03-10 --set method=expected,policy=no-markup
      mbca whatif --day 2026-03-10 --bids new-battery.csv --without-provider "Hydro AS" --table bids
    """
    files = {kind: others.pop(kind) for kind in service.FILE_KINDS}
    workspace = invocation.workspace(**others)
    context = ReadContext(workspace.settings.market, replace(hints, reserve=reserve))
    tables = [read_table(kind, load(path), context) for kind, path in files.items() if path]
    settings: dict[str, Any] = {}
    for spec in specs:
        settings |= parsed_spec(spec, f"--set {spec}")
    found = service.what_if(workspace, day, revision, service.Changes(tables, bid_ids, providers, settings), reserve)
    if table or as_csv:
        show(found.tables[table or "totals"], as_csv)
    else:
        _show_differences(found)
    if out:
        _export(found, out)
    warn([*context.notes, *found.warnings])


def _show_differences(found: service.WhatIf) -> None:
    published = " and ".join(f"revision {each.run.revision} of {each.run.auction}" for each in found.auctions)
    say(f"What if, against {published}. Nothing is published.\n")
    totals = found.tables["totals"].rename(columns={"whatif": "what_if"})
    show(totals.assign(figure=[", ".join(label(figure)) for figure in totals["figure"]]))
    say(f"\n{found.finding}")
    for name in ("zones", "borders"):
        if len(found.tables[name]):
            say(f"\nThe {name} that change, as published and by how much:")
            show(found.tables[name])
    say(f"\nBids that get other MWh: {len(found.tables['bids'])}. --table bids lists them.")


def _export(found: service.WhatIf, out: Path) -> None:
    folders = result_folders(out, [each.run.reserve for each in found.auctions])
    for each in found.auctions:
        run = each.run
        folder = folders[run.reserve]
        settings = run.stated_settings | {"auction": each.case.rules.model_dump(mode="json", exclude_none=True)}
        write_folders(folder, run.reserve, each.case, settings, each.result, {"whatif_of": str(run.day)}, failure=None)
        say(f"Wrote {folder / 'case'} and {folder / 'result'}.", err=True)


COMMANDS = (whatif,)
