"""The commands with which the operator looks at a delivery day, and steers it."""

from collections.abc import Callable
from datetime import date

import click

from mbca.cli import options
from mbca.cli.auction import show_result
from mbca.cli.display import say, show
from mbca.cli.root import Invocation
from mbca.formats.clock_times import instant_of
from mbca.market.days import ONE_DAY, day_end, day_start
from mbca.market.errors import records, refuse
from mbca.operations.daily_run import approval
from mbca.operations.day import actions
from mbca.operations.records.unavailability import Selection
from mbca.operations.upkeep.day_report import DayReport, day_report, log_table
from mbca.operations.workspace import Workspace

_action = options.combined(options.day, options.reason(required=True), options.actor, click.pass_obj)


@click.group("day")
def day_group() -> None:
    """Look at a delivery day, and steer it.

    Every action is logged with its actor and reason. See docs/operations.md.

    \b
    Examples:
      mbca day show --day 2026-03-10
      mbca day gate --day 2026-03-10 --close-at 08:00 --reason "The gateway was down"
    """


def show_day(report: DayReport, *, err: bool = False) -> None:
    width = report.facts["item"].str.len().max()
    for fact in records(report.facts):
        say(f"{fact.item.capitalize():<{width}}  {fact.value}", err=err)
    say(err=err)
    if report.bidders.empty:
        say("Nobody has bid.", err=err)
    else:
        show(report.bidders, err=err)


@day_group.command("show")
@options.day
@options.as_csv
@click.pass_obj
def show_(invocation: Invocation, day: date, as_csv: bool) -> None:
    """Show the day's state and gate, who has bid, and what is lacking.

    \b
    Example:
      mbca day show --day 2026-03-10
    """
    workspace = invocation.workspace()
    with workspace.open() as store:
        report = day_report(workspace, store, day)
    if as_csv:
        show(report.facts, as_csv)
    else:
        show_day(report)


@day_group.command()
@options.day
@options.as_csv
@click.pass_obj
def log(invocation: Invocation, day: date, as_csv: bool) -> None:
    """List all that was done to the day: when, by whom, what and why.

    \b
    Example:
      mbca day log --day 2026-03-10
    """
    show(log_table(invocation.workspace(), day), as_csv)


@day_group.command()
@click.option("--close-at", required=True, metavar="TIME", help="HH:MM[:SS] on the day before, or ISO 8601.")
@_action
def gate(invocation: Invocation, day: date, reason: str, close_at: str) -> None:
    """Move the closing of the day's gate: extend it, shorten it or reopen it.

    \b
    Example:
      mbca day gate --day 2026-03-10 --close-at 08:00 --reason "The gateway was down"
    """
    say(actions.move_gate(invocation.workspace(), day, instant_of(close_at, day - ONE_DAY, "--close-at"), reason))


def _add_plain_action(act: Callable[[Workspace, date, str], str], about: str, example_reason: str) -> None:
    example = f'mbca day {act.__name__} --day 2026-03-10 --reason "{example_reason}"'

    @day_group.command(act.__name__, help=f"{about}\n\n\b\nExample:\n  {example}")
    @_action
    def command(invocation: Invocation, day: date, reason: str) -> None:
        say(act(invocation.workspace(), day, reason))


_add_plain_action(actions.hold, "Keep the scheduler from publishing the day.", "Checking the domain")
_add_plain_action(actions.release, "Hand a held or withdrawn day back to the scheduler.", "The domain is right")
_add_plain_action(actions.withdraw, "Declare that the day's result no longer holds.", "The demand was wrong")
_add_plain_action(actions.cancel, "End the day for good, with no purchase.", "No result by the deadline")


@day_group.command()
@_action
def approve(invocation: Invocation, day: date, reason: str) -> None:
    """Publish the result that awaits approval.

    \b
    Example:
      mbca day approve --day 2026-03-10 --reason "Checked against the preview"
    """
    outcome = approval.approve(invocation.workspace(), day, reason)
    show_result(outcome.result, f"Published {day}, revision {outcome.run.revision}.")


@day_group.command()
@click.option("--bid", metavar="ID", help="A bid, by its provider's own id.")
@click.option("--provider", help="A provider's bids.")
@click.option("--zone", help="The bids in a zone.")
@click.option("--from", "start", metavar="TIME", help="HH:MM on the delivery day, or ISO 8601.  [default: 00:00]")
@click.option("--to", "end", metavar="TIME", help="The end, not included.  [default: 24:00]")
@click.option("--mw", type=click.IntRange(1, 1_000_000), help="How much of each offer to take out.  [default: all]")
@click.option("--undo", is_flag=True, help="Make these bids available again.")
@_action
def unavailable(
    invocation: Invocation,
    day: date,
    reason: str,
    bid: str | None,
    provider: str | None,
    zone: str | None,
    start: str | None,
    end: str | None,
    mw: int | None,
    undo: bool,
) -> None:
    """Take bids out of the auction, wholly or partly. The offers stay as they were sent.

    --bid, --provider and --zone narrow each other. The providers are told the reason.

    \b
    Example:
      mbca day unavailable --day 2026-03-10 --zone NO4 --from 06:00 --to 12:00 --reason "Bottleneck"
    """
    if bid is None and provider is None and zone is None:
        raise click.UsageError("Name the bids with --bid, --provider or --zone.")
    if undo and mw is not None:
        raise click.UsageError("--undo takes no --mw. Undo it all, and then take out what should stay out.")
    selection = Selection(bid, provider, zone and zone.upper(), *_period(day, start, end))
    workspace = invocation.workspace()
    if undo:
        say(actions.make_available(workspace, day, selection, reason))
    else:
        say(actions.make_unavailable(workspace, day, selection, mw, reason))


def _period(day: date, start: str | None, end: str | None) -> tuple[int, int]:
    first = day_start(day) if start is None else instant_of(start, day, "--from")
    last = day_end(day) if end is None else instant_of(end, day, "--to")
    if not day_start(day) <= first < last <= day_end(day):
        raise refuse(f"--from and --to must lie in {day}, in that order", "Write midnight at the end as 24:00.")
    return first, last


@day_group.command("correct-markups")
@_action
def correct_markups(invocation: Invocation, day: date, reason: str) -> None:
    """Publish the day's mark-ups again from the prices stored now, as a revision.

    \b
    Example:
      mbca day correct-markups --day 2026-03-10 --reason "The prices of 8 March were in NOK"
    """
    text, changes = actions.correct_markups(invocation.workspace(), day, reason)
    say(text)
    if len(changes):
        say()
        show(changes)


COMMANDS = (day_group,)
