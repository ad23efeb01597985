"""The commands with which the operator looks at a delivery day."""

from datetime import date

import click
import pandas as pd

from mbca.cli import options
from mbca.cli.briefing import briefing_facts, show_inputs_and_changes, show_review
from mbca.cli.display import say, show
from mbca.cli.root import Invocation
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.errors import records
from mbca.market.tables import joined
from mbca.operations.daily_run.briefing import Briefing, briefing_on_stored
from mbca.operations.daily_run.by_hand import RunRequest, preview_day
from mbca.operations.day.state import state_of
from mbca.operations.delivery import journal
from mbca.operations.delivery.listing import delivery_table
from mbca.operations.upkeep.day_report import DayReport, day_report, log_table
from mbca.publication import overview
from mbca.publication.briefing import findings_table, how_findings_were_passed, why_nothing_is_usual


def show_day(report: DayReport, *, err: bool = False) -> None:
    width = report.facts["item"].str.len().max()
    for fact in records(report.facts):
        say(f"{fact.item.capitalize():<{width}}  {fact.value}", err=err)
    say(err=err)
    if report.bidders.empty:
        say("Nobody has bid.", err=err)
    else:
        show(report.bidders, err=err)


@click.command("show")
@options.auction
@options.as_csv
@click.pass_obj
def show_(invocation: Invocation, auction: AuctionKey, as_csv: bool) -> None:
    """Show what the TSOs pay and what is odd, the day's state and gate, who has bid, and what is lacking.

    \b
    Example:
      mbca day show --day 2026-03-10
    """
    workspace = invocation.workspace()
    with workspace.open() as store:
        journal.catch_up(workspace, store)
        report = day_report(workspace, store, auction)
        briefing = briefing_on_stored(workspace, store, report.state)
    if as_csv:
        leading = briefing_facts(briefing, workspace.now()) if briefing else []
        show(joined([pd.DataFrame(leading, columns=report.facts.columns), report.facts]), as_csv)
        return
    if briefing:
        _say_what_was_reviewed(auction, briefing)
        say()
        show(overview.by_zone(briefing.version.result))
        show_inputs_and_changes(briefing, workspace.now())
        say()
    show_day(report)


def _say_what_was_reviewed(auction: AuctionKey, briefing: Briefing) -> None:
    say(f"{auction}, {briefing.version.name}. ", nl=False)
    show_review(briefing.version.result.summary.payment_eur, briefing.review)
    if passed := how_findings_were_passed(briefing):
        say(passed)


@click.command()
@options.auction
@options.as_csv
@options.actor
@click.pass_obj
def review(invocation: Invocation, auction: AuctionKey, as_csv: bool) -> None:
    """List the findings on the latest proposal, else on the result that holds, else on a preview.

    \b
    Example:
      mbca day review --day 2026-03-10
    """
    workspace = invocation.workspace()
    with workspace.open() as store:
        briefing = briefing_on_stored(workspace, store, state_of(workspace, store, auction))
    briefing = briefing or preview_day(workspace, auction, RunRequest(fallback=True)).briefing
    if not as_csv:
        _say_what_was_reviewed(auction, briefing)
        return
    show(findings_table(briefing.review), as_csv)
    if briefing.review.usual_payment_eur is None:
        say(why_nothing_is_usual(briefing.review), err=True)


@click.command()
@options.auction
@options.as_csv
@click.pass_obj
def log(invocation: Invocation, auction: AuctionKey, as_csv: bool) -> None:
    """List all that was done to the day: when, by whom, what and why.

    \b
    Example:
      mbca day log --day 2026-03-10
    """
    show(log_table(invocation.workspace(), auction), as_csv)


@click.command()
@click.option("--day", type=options.DAY, help="Only this delivery day's.")
@options.one_reserve
@click.option("--open", "only_open", is_flag=True, help="Only what is owed, rejected, or a result without an answer.")
@options.as_csv
@click.pass_obj
def deliveries(
    invocation: Invocation, day: date | None, reserve: Reserve | None, only_open: bool, as_csv: bool
) -> None:
    """List what is owed to whom, and what has been sent and answered.

    \b
    Example:
      mbca deliveries --day 2026-03-10 --open
    """
    table = delivery_table(invocation.workspace(), day, reserve, only_open=only_open)
    if as_csv:
        show(table, as_csv)
    elif table.empty:
        say("Nothing is open." if only_open else "Nothing is owed, and nothing has been sent.")
    else:
        show(table.drop(columns=["message_type", "mrid"]))


DAY_COMMANDS = (show_, review, log)
COMMANDS = (deliveries,)
