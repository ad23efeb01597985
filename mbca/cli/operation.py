"""Commands of unattended operation."""

from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

import click

from mbca.cli import options
from mbca.cli.display import say, show, warn
from mbca.cli.looking import show_day
from mbca.cli.root import Invocation
from mbca.formats.jao.data_sets import DATA_SETS
from mbca.market.days import ONE_DAY, local_time
from mbca.market.errors import MbcaError, records
from mbca.market.tables import joined
from mbca.operations.day.due import next_open_day, predates_market
from mbca.operations.day.state import auctions_in_turn, state_of
from mbca.operations.upkeep.day_report import day_report
from mbca.operations.upkeep.status import duty_status, recent_events
from mbca.operations.workspace import silent

if TYPE_CHECKING:
    from mbca.operations.intake.fetching import Fetched


@click.command()
@click.option("--once", is_flag=True, help="Do what is due now, and exit with 1 if a duty is still missed.")
@click.pass_obj
def scheduler(invocation: Invocation, once: bool) -> None:
    """Collect files, fetch prices, and publish each day's auction and mark-ups, until stopped.

    It logs JSON lines to standard error. See docs/operations.md.

    \b
    Example:
      ENTSOE_TOKEN=... mbca scheduler
    """
    from mbca.operations.logs import log_as_json
    from mbca.operations.scheduler.duties import Duties
    from mbca.operations.scheduler.process import run_until_stopped
    from mbca.studies.after_work import update_studies

    workspace = replace(invocation.workspace(), progress=silent)  # standard error holds JSON lines only
    log_as_json()
    duties = Duties(workspace, update_studies, invocation.config_path())
    duties.check_setup()
    if not once:
        run_until_stopped(duties)
        return
    duties.everything()
    with workspace.open() as store:
        if not duty_status(workspace, store).met:
            raise SystemExit(1)


@click.group()
def fetch() -> None:
    """Fetch data from ENTSO-E and JAO.

    What is published is stored. If some of the period is not, the exit status is 1.

    \b
    Examples:
      ENTSOE_TOKEN=... mbca fetch prices --from 2026-01-01 --to 2026-03-09
      mbca fetch capacity --from 2026-03-10 --to 2026-03-10
    """


def show_fetched(fetched: "Fetched") -> None:
    if fetched.files:
        show(joined(fetched.files))
    warn(fetched.notes)
    if lacking := [*fetched.failures, *fetched.missing]:
        raise MbcaError("\n".join(lacking))


@fetch.command("prices")
@options.period()
@options.replace
@click.pass_obj
def fetch_prices(invocation: Invocation, first: date, last: date, replace: bool) -> None:
    """Fetch day-ahead prices from ENTSO-E, with the token in ENTSOE_TOKEN.

    \b
    Example:
      mbca fetch prices --from 2026-01-01 --to 2026-03-09
    """
    from mbca.operations.intake import fetching

    show_fetched(fetching.fetch_prices(invocation.workspace(), first, last, replacing=replace))


@fetch.command("capacity")
@options.period()
@click.option("--ntc", is_flag=True, help="Fetch the maximum border flows as NTCs. They cannot all hold at once.")
@options.replace
@click.pass_obj
def fetch_capacity(invocation: Invocation, first: date, last: date, ntc: bool, replace: bool) -> None:
    """Fetch the final flow-based domain from JAO.

    \b
    Example:
      mbca fetch capacity --from 2026-03-10 --to 2026-03-10
    """
    from mbca.operations.intake import fetching

    show_fetched(
        fetching.fetch_jao(invocation.workspace(), first, last, "ntc" if ntc else "capacity", replacing=replace)
    )


@fetch.command("jao")
@click.option("--set", "name", type=click.Choice(list(DATA_SETS)), required=True, help="The data set.")
@options.period()
@options.replace
@click.pass_obj
def fetch_jao(invocation: Invocation, name: str, first: date, last: date, replace: bool) -> None:
    """Fetch one of JAO's other data sets.

    \b
    Example:
      mbca fetch jao --set shadow-prices --from 2026-03-01 --to 2026-03-10
    """
    from mbca.operations.intake import fetching

    show_fetched(fetching.fetch_jao(invocation.workspace(), first, last, name, replacing=replace))


@click.command()
@click.option("--metrics", is_flag=True, help="Write Prometheus metrics instead, and exit with 0.")
@options.as_csv
@click.pass_obj
def status(invocation: Invocation, metrics: bool, as_csv: bool) -> None:
    """Tell whether today's duties are met, and how the next auctions stand. The exit status is 1 if one is missed.

    \b
    Example:
      mbca status
    """
    from mbca.operations.upkeep.metrics import prometheus_text

    workspace = invocation.workspace()
    with workspace.open() as store:
        found = duty_status(workspace, store)
        if metrics:
            say(prometheus_text(found), nl=False)
            return
        days = sorted({workspace.today() + ONE_DAY, next_open_day(workspace, store)})
        states = [state_of(workspace, store, each) for day in days for each in auctions_in_turn(workspace, store, day)]
        reports = [
            day_report(workspace, store, state.auction)
            for state in states
            if not predates_market(workspace, store, state)
        ]
        events = recent_events(workspace, store)
    say("Today's duties are met so far.\n" if found.met else "Today's duties are NOT met.\n", err=as_csv)
    show(found.table(), as_csv)
    for report in reports:
        say(err=as_csv)
        show_day(report, err=as_csv)
    for event in records(events.tail(10)):
        say(f"\n{local_time(event.at)}  {event.message}", err=as_csv)
    if not found.met:
        raise SystemExit(1)


COMMANDS = (scheduler, fetch, status)
