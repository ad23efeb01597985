"""Commands for what providers get."""

import textwrap
from datetime import date
from itertools import groupby
from pathlib import Path

import click

from mbca.cli import options
from mbca.cli.data import export
from mbca.cli.display import say, show, warn
from mbca.cli.root import Invocation
from mbca.formats.cim.codes import BID_VERSIONS
from mbca.formats.read_context import Hints
from mbca.market.days import local_clock
from mbca.market.errors import records
from mbca.operations import documents
from mbca.publication import providers


def _report(written: documents.Written, folder: Path) -> None:
    say(f"Wrote {len(written[0])} documents to {folder}.")
    warn(written[1])


@export.command("cim")
@options.day
@options.out_folder
@options.revision
@click.pass_obj
def export_cim(invocation: Invocation, day: date, out: Path, revision: int | None) -> None:
    """Write each provider's bid results, and the market result, as CIM documents.

    \b
    Example:
      mbca export cim --day 2026-03-10 --out results
    """
    _report(documents.export_results(invocation.workspace(), day, out, revision), out)


@export.command("bids")
@click.argument("file", type=options.PATH, required=False)
@options.day
@options.out_folder
@click.option(
    "--cim-version",
    type=click.Choice(BID_VERSIONS),
    default=BID_VERSIONS[-1],
    show_default=True,
    help="The schema's version.",
)
@options.hints
@click.pass_obj
def export_bids(
    invocation: Invocation, file: Path | None, day: date, out: Path, cim_version: str, hints: Hints
) -> None:
    """Write a day's bids as CIM bid documents: those in FILE, or else the stored ones.

    \b
    Example:
      mbca export bids bids.csv --day 2026-03-10 --out documents
    """
    _report(documents.export_bids(invocation.workspace(), day, out, cim_version, file, hints), out)


@export.command("received")
@options.period()
@options.out_folder
@options.as_csv
@click.pass_obj
def export_received(invocation: Invocation, first: date, last: date, out: Path, as_csv: bool) -> None:
    """Write every CIM document that arrived on these days, with its acknowledgement.

    \b
    Example:
      mbca export received --from 2026-03-09 --to 2026-03-09 --out audit
    """
    show(documents.export_received(invocation.workspace(), first, last, out), as_csv)


@click.command()
@options.day
@click.option("--bid", required=True, metavar="ID", help="The bid's id.")
@click.option("--provider", help="Whose bid it is, if several providers use the id.")
@options.revision
@click.option("--no-clear", is_flag=True, help="Do not clear again with the bid forced in.")
@options.solver
@options.as_csv
@click.pass_obj
def explain(
    invocation: Invocation,
    /,
    day: date,
    bid: str,
    provider: str | None,
    revision: int | None,
    no_clear: bool,
    as_csv: bool,
    **solver: float | None,
) -> None:
    """Explain why a bid was accepted or not, MTU by MTU.

    \b
    Example:
      mbca explain --day 2026-03-10 --bid B00042
    """
    found = providers.explain_bid(invocation.workspace(**solver), day, bid, provider, revision, not no_clear)
    say(f"{found.about}\n", err=as_csv)
    if as_csv:
        show(found.mtus, as_csv)
    else:
        say("Market time    Accepted")
        for (accepted, offered, text), rows in groupby(
            records(found.mtus), lambda r: (r.accepted_mw, r.offered_mw, r.explanation)
        ):
            alike = list(rows)
            stretches = (
                [alike]
                if alike[-1].end - alike[0].start == sum(r.end - r.start for r in alike)
                else [[r] for r in alike]
            )
            for stretch in stretches:
                when = f"{local_clock(stretch[0].start)}-{local_clock(stretch[-1].end).replace('00:00', '24:00')}"
                head = f"{when:<13}{f'{accepted} of {offered} MW':>13}  "
                say(textwrap.fill(text, 118, initial_indent=head, subsequent_indent=" " * len(head)))
    for conclusion in found.conclusions:
        say(f"\n{conclusion}", err=as_csv)
    warn(found.notices)


@click.command()
@options.period()
@click.option("--daily", is_flag=True, help="Give each day its own rows.")
@options.as_csv
@click.pass_obj
def settlement(invocation: Invocation, first: date, last: date, daily: bool, as_csv: bool) -> None:
    """Show what each zone pays, and what each provider and border receives.

    \b
    Example:
      mbca settlement --from 2026-03-01 --to 2026-03-31 --csv
    """
    table, warnings = providers.settlement(invocation.workspace(), first, last, daily)
    show(table, as_csv)
    say(
        (
            f"\nThe zones pay EUR {table['pays_eur'].sum():,.2f}; providers and borders "
            f"receive EUR {table['receives_eur'].sum():,.2f}."
        ),
        err=as_csv,
    )
    warn(warnings)


COMMANDS = (explain, settlement)
