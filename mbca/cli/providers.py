"""Commands for what providers get."""

import textwrap
from datetime import date
from pathlib import Path

import click
import pandas as pd

from mbca.auction.explanation import Explanation
from mbca.cli import options
from mbca.cli.display import say, show, warn, write_reports
from mbca.cli.root import Invocation
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import listed, local_clock
from mbca.market.errors import InputError
from mbca.market.tables import RESERVE, joined
from mbca.operations.access.reach import Reach
from mbca.operations.intake.validation import validate_bids
from mbca.publication import providers

_LINE_WIDTH = 118


@click.command()
@options.auction
@click.option("--bid", metavar="ID", help="The bid, by its provider's own id.")
@click.option("--provider", help="Whose bid it is. Alone, all of this provider's bids.")
@options.revision
@click.option("--no-clear", is_flag=True, help="Do not clear again, for the winning price or with the bid forced in.")
@options.solver
@options.as_csv
@click.pass_obj
def explain(
    invocation: Invocation,
    /,
    auction: AuctionKey,
    bid: str | None,
    provider: str | None,
    revision: int | None,
    no_clear: bool,
    as_csv: bool,
    **solver: float | None,
) -> None:
    """Explain why a bid was accepted or not, MTU by MTU, and at what price it would have won.

    \b
    Examples:
      mbca explain --day 2026-03-10 --bid B00042
      mbca explain --day 2026-03-10 --provider "Hydro AS"
    """
    workspace = invocation.workspace(**solver)
    if bid is not None:
        found = providers.explain_bid(workspace, auction, bid, provider, revision, reclear=not no_clear)
        _show_explanation(found, as_csv)
        warn(found.notices)
    elif provider is not None:
        _show_explanations(providers.explain_provider(workspace, auction, provider, revision), as_csv)
    else:
        raise click.UsageError("Give --bid, --provider or both.")


def _show_explanation(found: Explanation, as_csv: bool) -> None:
    say(f"{found.about}\n", err=as_csv)
    if as_csv:
        show(providers.explanation_table(found), as_csv)
    else:
        _show_stretches(found.mtus)
    for conclusion in found.conclusions:
        say(f"\n{conclusion}", err=as_csv)


def _show_explanations(all_found: list[Explanation], as_csv: bool) -> None:
    if as_csv:
        table = joined(found.mtus.assign(bid_id=found.bid.bid_id) for found in all_found)
        show(table[["bid_id", *all_found[0].mtus.columns]], as_csv)
    else:
        for found in all_found:
            _show_explanation(found, as_csv)
            say()
    say("Add --bid for the price at which a bid would have won.", err=True)
    warn(all_found[0].notices)


def _show_stretches(mtus: pd.DataFrame) -> None:
    say("Market time    Accepted")
    for stretch in providers.stretches(mtus):
        first, last = stretch[0], stretch[-1]
        end = local_clock(last.end).replace("00:00", "24:00")
        when = f"{local_clock(first.start)}-{end}"
        accepted = f"{first.accepted_mw} of {first.offered_mw} MW"
        head = f"{when:<13}{accepted:>13}  "
        say(textwrap.fill(first.explanation, _LINE_WIDTH, initial_indent=head, subsequent_indent=" " * len(head)))


@click.command()
@options.period()
@click.option("--provider", help="Only this provider's rows.")
@click.option("--daily", is_flag=True, help="Give each day its own rows.")
@options.one_reserve
@options.as_csv
@click.pass_obj
def settlement(
    invocation: Invocation,
    first: date,
    last: date,
    provider: str | None,
    daily: bool,
    reserve: Reserve | None,
    as_csv: bool,
) -> None:
    """Show what each zone pays, and what each provider and border receives.

    \b
    Example:
      mbca settlement --from 2026-03-01 --to 2026-03-31 --csv
    """
    found = providers.settlement(invocation.workspace(), first, last, daily, provider, reserve)
    show(found.table, as_csv)
    paid_eur = found.table["pays_eur"].sum()
    received_eur = found.table["receives_eur"].sum()
    if provider is None:
        say(f"\nThe zones pay EUR {paid_eur:,.2f}; providers and borders receive EUR {received_eur:,.2f}.", err=as_csv)
    else:
        say(f"\n{provider} receives EUR {received_eur:,.2f}.", err=as_csv)
    if RESERVE in found.table and found.table[RESERVE].nunique() > 1:
        by_reserve = found.table.groupby(RESERVE)["receives_eur"].sum()
        parts = [f"EUR {eur:,.2f} is for {Reserve(str(name)).spelled}" for name, eur in by_reserve.items()]
        say(f"Of that, {' and '.join(parts)}.", err=as_csv)
    warn(found.warnings)


@click.command()
@click.option("--provider", required=True, help="Whose statement it is.")
@options.period()
@options.out_report
@click.pass_obj
def statement(invocation: Invocation, provider: str, first: date, last: date, outs: tuple[Path, ...]) -> None:
    """Write one provider's earnings, and what became of each of its bids.

    \b
    Example:
      mbca statement --provider "Hydro AS" --from 2026-03-01 --to 2026-03-31 --out march.html --out march.xlsx
    """
    from mbca.publication import statement as statements
    from mbca.publication.statement_report import write_statement

    found = statements.statement(invocation.workspace(), Reach.whole(provider), first, last)
    write_reports(outs, write_statement, found)
    warn(found.warnings)


@click.command()
@click.argument("files", nargs=-1, required=True, type=options.PATH)
@click.pass_obj
def validate(invocation: Invocation, files: tuple[Path, ...]) -> None:
    """Check bids as the inbox would, with no database. The exit status is 2 if a file would be refused.

    \b
    Example:
      mbca validate bids.csv bids.xml
    """
    workspace = invocation.workspace()
    is_any_refused = False
    for file in files:
        try:
            valid = validate_bids(workspace.settings, file, workspace.now())
        except InputError as error:
            say(f"{file} would be refused:\n{error}", err=True)
            is_any_refused = True
            continue
        content = f"Bids: {valid.bid_count}" if valid.bid_count else "It cancels all bids of its area"
        say(f"{file} is valid. {content}, for {listed(valid.days)}.")
        warn(valid.notes)
    if is_any_refused:
        raise SystemExit(2)
    say("Only the TSO can check the gate, the register, and the files that were sent before.", err=True)


COMMANDS = (validate, explain, statement, settlement)
