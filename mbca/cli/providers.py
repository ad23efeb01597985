"""Commands for what providers get."""

import textwrap
from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import Any

import click
import pandas as pd

from mbca.cli import options
from mbca.cli.display import say, show, warn
from mbca.cli.root import Invocation
from mbca.market.days import local_clock
from mbca.market.errors import records
from mbca.publication import providers

_LINE_WIDTH = 118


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
    found = providers.explain_bid(invocation.workspace(**solver), day, bid, provider, revision, reclear=not no_clear)
    say(f"{found.about}\n", err=as_csv)
    if as_csv:
        show(found.mtus, as_csv)
    else:
        _show_stretches(found.mtus)
    for conclusion in found.conclusions:
        say(f"\n{conclusion}", err=as_csv)
    warn(found.notices)


def _show_stretches(mtus: pd.DataFrame) -> None:
    say("Market time    Accepted")
    for stretch in _stretches(mtus):
        first, last = stretch[0], stretch[-1]
        end = local_clock(last.end).replace("00:00", "24:00")
        when = f"{local_clock(first.start)}-{end}"
        accepted = f"{first.accepted_mw} of {first.offered_mw} MW"
        head = f"{when:<13}{accepted:>13}  "
        say(textwrap.fill(first.explanation, _LINE_WIDTH, initial_indent=head, subsequent_indent=" " * len(head)))


def _stretches(mtus: pd.DataFrame) -> Iterator[list[Any]]:
    """The MTUs that can share a line: successive ones with the same outcome, unless there is a gap among them."""
    for _, rows in groupby(records(mtus), lambda row: (row.accepted_mw, row.offered_mw, row.explanation)):
        alike = list(rows)
        covered_s = sum(row.end - row.start for row in alike)
        if covered_s == alike[-1].end - alike[0].start:
            yield alike
        else:
            for row in alike:
                yield [row]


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
    found = providers.settlement(invocation.workspace(), first, last, daily)
    show(found.table, as_csv)
    paid_eur = found.table["pays_eur"].sum()
    received_eur = found.table["receives_eur"].sum()
    say(f"\nThe zones pay EUR {paid_eur:,.2f}; providers and borders receive EUR {received_eur:,.2f}.", err=as_csv)
    warn(found.warnings)


COMMANDS = (explain, settlement)
