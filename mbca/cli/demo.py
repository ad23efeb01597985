"""The demo command."""

import shlex
import threading
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import click

from mbca.cli.auction import show_result
from mbca.cli.display import progress_display, say, show
from mbca.cli.root import Invocation
from mbca.cli.site import DEFAULT_SITE_PORT, PORT, address, end_quietly
from mbca.market.auction_key import AuctionKey
from mbca.market.errors import InputError
from mbca.operations.access.credentials import new_link
from mbca.operations.records.published import published_result, published_runs
from mbca.operations.workspace import Workspace, silent
from mbca.studies import demo as invented

_DAILY_FIGURES = ["day", "reserve", "status", "total_cost_eur", "czc_cost_eur", "gap", "shortfall_mwh", "raised_mwh"]
_LINK_LIFE = timedelta(hours=12)


@click.command()
@click.option("--no-serve", is_flag=True, help="Only make the whole database, and show its results.")
@address(DEFAULT_SITE_PORT)
@click.option("--desk-port", type=PORT, help="The port of the desk.  [default: the one after --port]")
@click.pass_obj
def demo(invocation: Invocation, no_serve: bool, host: str, port: int, desk_port: int | None) -> None:
    """Invent a Nordic market, and serve its public site and its desk.

    The data is seeded, and goes into mbca-demo.db unless --db names a new file. The demo uses the default settings.

    \b
    Example:
      mbca demo
    """
    database = invocation.database or Path("mbca-demo.db")
    workspace = invented.demo_workspace(Workspace(database, progress=progress_display()))
    invented.open_demo(workspace)
    if no_serve:
        invented.complete_demo(workspace)
        _show_results(workspace)
        _suggest_commands(database)
    else:
        next_port = (port + 1) % 2**16 if port else 0
        _serve(replace(workspace, progress=silent), host, port, next_port if desk_port is None else desk_port)


def _show_results(workspace: Workspace) -> None:
    day = invented.LAST_DAY
    result = published_result(workspace, AuctionKey(day), revision=1)
    show_result(result, f"All data here is invented. The aFRR auction for {day}:")
    say()
    show(published_runs(workspace, invented.demo_days()[0], day).filter(_DAILY_FIGURES))


def _suggest_commands(database: Path) -> None:
    command = f"mbca --db {shlex.quote(str(database))}"
    day = invented.LAST_DAY
    say("\nOn the command line, try:")
    say(f"  {command} markups --from {day} --to {day}")
    say(f"  {command} export run --day {day} --out demo-run")


def _serve(workspace: Workspace, host: str, port: int, desk_port: int) -> None:
    from mbca_desk.server import open_desk
    from mbca_desk.workers import STEP_BACK, start_worker
    from mbca_web.server import open_site

    site = open_site(workspace, host, port)
    desk = open_desk(workspace, host, desk_port)
    # A browser keeps its cookies by host name, so under two names both users can be signed in at once.
    providers_address = desk.address.replace("127.0.0.1", "localhost")
    say(f"All data here is invented. It is the morning of {invented.LAST_DAY}, just after the gate.\n")
    say(f"The public site\n  {site.address}")
    say("The desk, as the TSO's operator: an auction has a finding, and awaits your approval")
    say(f"  {_link(workspace, invented.OPERATOR.name, desk.address)}")
    say("The desk, as a provider: send bids, and see why others lost")
    say(f"  {_link(workspace, invented.BIDDER.name, providers_address)}")
    _suggest_commands(workspace.database)
    say()
    say(f"Serving {site.address} (Ctrl+C stops it). Earlier days and the monitoring fill in within a minute.", err=True)
    start_worker(invented.complete_demo, workspace, niceness=STEP_BACK)
    threading.Thread(target=site.server.run, daemon=True).start()
    desk.run()
    end_quietly()


def _link(workspace: Workspace, name: str, desk_address: str) -> str:
    try:
        return new_link(workspace, name, _LINK_LIFE, desk_address)
    except InputError as error:  # somebody has disabled the user
        return str(error)


COMMANDS = (demo,)
