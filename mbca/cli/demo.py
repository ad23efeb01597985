"""The demo command."""

import shlex
from pathlib import Path

import click
import pandas as pd

from mbca.cli.auction import show_result
from mbca.cli.display import progress_display, say, show
from mbca.cli.publication import address, serve_site
from mbca.cli.root import Invocation
from mbca.operations.workspace import Workspace
from mbca.studies.demo import build_demo, study_demo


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
    day = published[-1].run.day
    show_result(published[-1].result, f"All data here is invented. The auction for {day}:")
    say()
    figures = ["status", "total_cost_eur", "czc_cost_eur", "gap", "shortfall_mwh", "raised_mwh"]
    show(
        pd.DataFrame(
            [{"day": str(p.run.day), **{name: getattr(p.run.summary, name) for name in figures}} for p in published]
        )
    )
    study_demo(workspace)
    command = f"mbca --db {shlex.quote(str(workspace.database))}"
    say(f"\nTry next:\n  {command} markups --from {day} --to {day}\n  {command} export run --day {day} --out demo-run")
    if not no_serve:
        say()
        serve_site(workspace, host, port)


COMMANDS = (demo,)
