"""The demo command."""

import shlex
from datetime import date
from pathlib import Path

import click
import pandas as pd

from mbca.cli.auction import show_result
from mbca.cli.display import progress_display, say, show
from mbca.cli.root import Invocation
from mbca.cli.site import address, serve_site
from mbca.market.auction_key import Reserve
from mbca.operations.daily_run.publishing import RunOutcome
from mbca.operations.workspace import Workspace
from mbca.studies.demo import build_demo, study_demo

_DAILY_FIGURES = ("status", "total_cost_eur", "czc_cost_eur", "gap", "shortfall_mwh", "raised_mwh")


@click.command()
@click.option("--no-serve", is_flag=True, help="Do not serve the site.")
@address
@click.pass_obj
def demo(invocation: Invocation, no_serve: bool, host: str, port: int) -> None:
    """Invent a Nordic market, clear its last days, and serve the site.

    The data is seeded, and goes into mbca-demo.db unless --db names a new file. The demo uses the default settings.

    \b
    Example:
      mbca demo
    """
    workspace = Workspace(invocation.database or Path("mbca-demo.db"), progress=progress_display())
    published = build_demo(workspace)
    latest = [outcome for outcome in published if outcome.run.reserve is Reserve.AFRR][-1]
    show_result(latest.result, f"All data here is invented. The aFRR auction for {latest.run.day}:")
    say()
    show(pd.DataFrame([_daily_row(outcome) for outcome in published]))
    study_demo(workspace)
    _suggest_commands(workspace.database, latest.run.day)
    if not no_serve:
        say()
        serve_site(workspace, host, port)


def _daily_row(outcome: RunOutcome) -> dict[str, object]:
    figures = {name: getattr(outcome.run.summary, name) for name in _DAILY_FIGURES}
    return {"day": str(outcome.run.day), "reserve": outcome.run.reserve.value, **figures}


def _suggest_commands(database: Path, day: date) -> None:
    command = f"mbca --db {shlex.quote(str(database))}"
    say("\nTry next:")
    say(f"  {command} markups --from {day} --to {day}")
    say(f"  {command} export run --day {day} --out demo-run")


COMMANDS = (demo,)
