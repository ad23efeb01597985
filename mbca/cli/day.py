"""The commands with which the operator steers a delivery day."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import wraps
from typing import Any

import click

from mbca.cli import looking, options
from mbca.cli.auction import say_how_other_stands, show_result
from mbca.cli.display import say, show
from mbca.cli.root import Invocation
from mbca.formats.clock_times import instant_of
from mbca.market import words
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import ONE_DAY, day_end, day_start, local_second, local_time
from mbca.market.errors import refuse
from mbca.operations.alerts import flags
from mbca.operations.daily_run import approval
from mbca.operations.daily_run.by_hand import state_of_other
from mbca.operations.day import actions, availability, markup_correction
from mbca.operations.day.actions import Ended
from mbca.operations.day.door import Intent
from mbca.operations.day.seen import SeenLog, SeenProposal, SeenRevision
from mbca.operations.day.state import DayState, state_of
from mbca.operations.records.unavailability import Selection
from mbca.operations.workspace import Workspace


def _state(workspace: Workspace, auction: AuctionKey) -> DayState:
    with workspace.open() as store:
        return state_of(workspace, store, auction)


def _intent(workspace: Workspace, auction: AuctionKey, reason: str, note: str | None, seen_row: int | None) -> Intent:
    seen = _state(workspace, auction).seen if seen_row is None else SeenLog(seen_row)
    return Intent(auction, seen, reason, note or "")


def _action(reasons_readers: str) -> options.Decorator:
    """The options of every action on one auction, passed on as a workspace and an intent."""

    def decorate(command: Callable[..., None]) -> Callable[..., Any]:
        @wraps(command)
        def with_intent(
            invocation: Invocation,
            auction: AuctionKey,
            reason: str,
            note: str | None,
            seen_row: int | None,
            **others: Any,
        ) -> None:
            workspace = invocation.workspace()
            command(workspace, _intent(workspace, auction, reason, note, seen_row), **others)
            say_how_other_stands(workspace, auction)

        reason = options.reason(reasons_readers)
        return options.combined(options.auction, reason, options.note, options.seen, options.actor, click.pass_obj)(
            with_intent
        )

    return decorate


@click.group("day")
def day_group() -> None:
    """Look at a delivery day, and steer it.

    An action is for the day's aFRR auction, unless --reserve names mFRR's. It is logged with its actor and reason.
    See docs/operations.md.

    \b
    Examples:
      mbca day show --day 2026-03-10
      mbca day gate --day 2026-03-10 --close-at 08:00 --reason "The gateway was down"
    """


for _command in looking.DAY_COMMANDS:
    day_group.add_command(_command)


@day_group.command()
@click.option("--close-at", required=True, metavar="TIME", help="HH:MM[:SS] on the day before, or ISO 8601.")
@_action(words.FOR_THE_LOG)
def gate(workspace: Workspace, intent: Intent, close_at: str) -> None:
    """Move the closing of the day's gate: extend it, shorten it or reopen it.

    \b
    Example:
      mbca day gate --day 2026-03-10 --close-at 08:00 --reason "The gateway was down"
    """
    closes = instant_of(close_at, intent.auction.day - ONE_DAY, "--close-at")
    moved = actions.move_gate(workspace, intent, closes)
    if moved.after.gate_is_closed:
        say(f"The gate for {intent.auction} is closed, as of {local_second(closes)}.")
        say("Bids that came while it was open still count.")
        return
    say(f"The gate for {intent.auction} closes at {local_second(closes)}.")
    if closes >= moved.after.results_due:
        say(f"The result will be late, as it is due at {local_time(moved.after.results_due)}.")
    if moved.before.gate_is_closed:
        say("Files that were rejected as late must be sent again.")


@day_group.command()
@options.day
@options.reserve("--first", "The reserve to clear first.", required=True)
@options.reason(words.PUBLIC)
@options.note
@options.seen
@options.actor
@click.pass_obj
def order(
    invocation: Invocation, day: date, first: Reserve, reason: str, note: str | None, seen_row: int | None
) -> None:
    """Choose which of the day's two auctions is cleared first. The other gets what that leaves.

    --seen is a row of the log of the auction that is to be first.

    \b
    Example:
      mbca day order --day 2026-03-10 --first mfrr --reason "aFRR's bids are being checked"
    """
    workspace = invocation.workspace()
    auction = AuctionKey(day, first)
    if actions.put_first(workspace, _intent(workspace, auction, reason, note, seen_row)):
        say(f"On {day}, {first.spelled} is now cleared first, and {first.other.spelled} on what it leaves.")
        if _state(workspace, auction).holding:
            say(f"Its published result stands as it was cleared, until `mbca run {flags(auction)} --revise`.")
    else:
        say(f"Nothing has changed: {first.spelled} is the first auction of {day} already.")


@day_group.command()
@_action(words.FOR_THE_LOG)
def hold(workspace: Workspace, intent: Intent) -> None:
    """Keep everybody from publishing the day.

    \b
    Example:
      mbca day hold --day 2026-03-10 --reason "Checking the domain"
    """
    actions.hold(workspace, intent)
    say(f"{intent.auction} is held: nobody can publish it until `mbca day release {flags(intent.auction)}`.")


@day_group.command()
@_action(words.FOR_THE_LOG)
def release(workspace: Workspace, intent: Intent) -> None:
    """Lift a hold, or hand a withdrawn day back to the scheduler.

    \b
    Example:
      mbca day release --day 2026-03-10 --reason "The domain is right"
    """
    state = actions.release(workspace, intent)
    if state.holding:
        say(f"{intent.auction} is no longer held. It is {state} already.")
    else:
        say(f"{intent.auction} is released: the scheduler clears it once its gate is closed and it is ready.")


@day_group.command()
@click.option("--revision", type=click.IntRange(min=1), help="The revision that you saw. It must still be the latest.")
@_action(words.PUBLIC)
def withdraw(workspace: Workspace, intent: Intent, revision: int | None) -> None:
    """Declare that the day's result no longer holds.

    \b
    Example:
      mbca day withdraw --day 2026-03-10 --revision 1 --reason "The demand was wrong"
    """
    if revision is not None:
        _refuse_with_seen("--revision")
        intent = replace(intent, seen=SeenRevision(revision))
    ended = actions.withdraw(workspace, intent)
    say(f"Revision {ended.revision} of {intent.auction} is withdrawn. {_who_is_told(ended)}")
    if _state(workspace, intent.auction).other_holding:
        other = intent.auction.reserve.other.spelled
        say(f"The {other} result stands, so a new revision has only what that leaves, unless you withdraw it too.")
    named = flags(intent.auction)
    say(f"Clear it again with `mbca run {named}`. `mbca day gate` reopens it, and `mbca day cancel` ends it.")


def _refuse_with_seen(flag: str) -> None:
    if click.get_current_context().params["seen_row"] is not None:
        raise click.UsageError(f"Give either {flag} or --seen.")


@day_group.command()
@_action(words.PUBLIC)
def cancel(workspace: Workspace, intent: Intent) -> None:
    """End the day for good, with no purchase.

    Where the day has two auctions, --reserve must say which one ends.

    \b
    Example:
      mbca day cancel --day 2026-03-10 --reason "No result by the deadline"
    """
    if click.get_current_context().params["reserve"] is None and state_of_other(workspace, intent.auction):
        message = f"{intent.auction.day} has two auctions, and a cancellation cannot be undone."
        raise click.UsageError(f"{message} Add --reserve afrr or --reserve mfrr.")
    ended = actions.cancel(workspace, intent)
    say(f"{intent.auction} is cancelled, with no purchase. {_who_is_told(ended)}")


def _who_is_told(ended: Ended) -> str:
    if not ended.receivers:
        return "No provider has been told of this auction, so nothing is sent."
    return f"Providers and agents to whom the scheduler sends documents with zero volumes: {len(ended.receivers)}."


@day_group.command()
@options.auction
@click.option(
    "--proposal", type=click.IntRange(min=1), help="The proposal that you saw.  [default: the only one so far]"
)
@click.option("--note", "--reason", callback=options.one_line, metavar="TEXT", help=words.FOR_COLLEAGUES)
@options.actor
@click.pass_obj
def approve(invocation: Invocation, auction: AuctionKey, proposal: int | None, note: str | None) -> None:
    """Publish the proposal that awaits approval.

    \b
    Example:
      mbca day approve --day 2026-03-10 --proposal 1 --note "Checked against the preview"
    """
    workspace = invocation.workspace()
    seen = approval.only_proposal(_state(workspace, auction)) if proposal is None else SeenProposal(proposal)
    outcome = approval.approve(workspace, Intent(auction, seen, note=note or ""))
    show_result(outcome.result, f"Published {auction}, revision {outcome.run.revision}.", outcome.review)
    say_how_other_stands(workspace, auction)


@day_group.command("note")
@options.auction
@click.option("--text", required=True, callback=options.one_line, help=words.FOR_COLLEAGUES)
@options.actor
@click.pass_obj
def add_note(invocation: Invocation, auction: AuctionKey, text: str) -> None:
    """Leave a note on the day for colleagues.

    \b
    Example:
      mbca day note --day 2026-03-10 --text "Fjell Kraft rang: their bids come late"
    """
    actions.add_note(invocation.workspace(), Intent(auction, None, note=text))
    say(f"Noted for {auction}. `mbca day show {flags(auction)}` lists the notes.")


@day_group.command()
@click.option("--provider", help="Only to this provider, or to its agent.  [default: to all]")
@_action(words.FOR_THE_LOG)
def resend(workspace: Workspace, intent: Intent, provider: str | None) -> None:
    """Send the latest result documents again, with a new id and time.

    \b
    Example:
      mbca day resend --day 2026-03-10 --provider FJELL --reason "Their endpoint was down"
    """
    receivers = actions.resend(workspace, intent, provider)
    say(
        f"The scheduler sends the documents of {intent.auction} again, to {', '.join(each.name for each in receivers)}."
    )


@day_group.command()
@click.option("--bid", metavar="ID", help="A bid, by its provider's own id.")
@click.option("--provider", help="A provider's bids.")
@click.option("--zone", help="The bids in a zone.")
@click.option("--from", "start", metavar="TIME", help="HH:MM on the delivery day, or ISO 8601.  [default: 00:00]")
@click.option("--to", "end", metavar="TIME", help="The end, not included.  [default: 24:00]")
@click.option("--mw", type=click.IntRange(1, 1_000_000), help="How much of each offer to take out.  [default: all]")
@click.option("--undo", is_flag=True, help="Make these bids available again.")
@click.option("--reject", is_flag=True, help="Reject these bids wholly, for another cause than a bottleneck.")
@_action(words.FOR_PROVIDERS)
def unavailable(
    workspace: Workspace,
    intent: Intent,
    bid: str | None,
    provider: str | None,
    zone: str | None,
    start: str | None,
    end: str | None,
    mw: int | None,
    undo: bool,
    reject: bool,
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
    if reject and (undo or start or end or mw):
        raise click.UsageError("--reject is for whole bids, so it takes no --mw, --from, --to or --undo.")
    selection = Selection(bid, provider, zone and zone.upper(), *_period(intent.auction.day, start, end))
    if undo:
        put_back = availability.make_available(workspace, intent, selection)
        say(f"Available again: {put_back.described}.")
        _say_if_unrevised(intent.auction, put_back.awaits_revision)
        return
    taken = availability.make_unavailable(workspace, intent, selection, mw, is_rejection=reject)
    say(f"Unavailable: {taken.described}.")
    say(f"That takes out {taken.mwh:,.10g} MWh, of {taken.bid_count} of the bids stored now.")
    _say_if_unrevised(intent.auction, taken.awaits_revision)


def _say_if_unrevised(auction: AuctionKey, awaits_revision: bool) -> None:
    if awaits_revision:
        say(f"The published result stands until `mbca run {flags(auction)} --revise`.")


def _period(day: date, start: str | None, end: str | None) -> tuple[int, int]:
    first = day_start(day) if start is None else instant_of(start, day, "--from")
    last = day_end(day) if end is None else instant_of(end, day, "--to")
    if not day_start(day) <= first < last <= day_end(day):
        raise refuse(f"--from and --to must lie in {day}, in that order", "Write midnight at the end as 24:00.")
    return first, last


@day_group.command("correct-markups")
@options.day
@options.reason(words.PUBLIC)
@options.note
@options.seen
@options.actor
@click.pass_obj
def correct_markups(invocation: Invocation, day: date, reason: str, note: str | None, seen_row: int | None) -> None:
    """Publish the day's mark-ups again from the prices stored now, as a revision. Both reserves use them.

    \b
    Example:
      mbca day correct-markups --day 2026-03-10 --reason "The prices of 8 March were in NOK"
    """
    workspace = invocation.workspace()
    revised = markup_correction.correct_markups(workspace, _intent(workspace, AuctionKey(day), reason, note, seen_row))
    if revised is None:
        say(f"Nothing has changed: the stored prices give the mark-ups that are published for {day}.")
        return
    changed = f"{len(revised.changes)} of {revised.markup_count} mark-ups change"
    say(f"Published the mark-ups for {day} again, as revision {revised.revision}: {changed}.")
    if revised.last_published_day > day:
        say(f"Those of later days, up to {revised.last_published_day}, stand until they are corrected too, in order.")
    for auction in revised.unrevised:
        _say_if_unrevised(auction, awaits_revision=True)
    if len(revised.changes):
        say()
        show(revised.changes)


COMMANDS = (day_group,)
