"""The back-test command."""

from datetime import date
from pathlib import Path

import click

from mbca.cli import options
from mbca.cli.display import say, show, warn, write_reports
from mbca.cli.monitor import MONTHS_HINT, border_option
from mbca.cli.root import Invocation
from mbca.forecast.methods import METHOD_NAMES
from mbca.market.auction_key import Reserve
from mbca.market.days import parse_day
from mbca.monitoring.borders import chosen_crossings
from mbca.publication.efficiency import shortfall_price
from mbca.studies import backtest as service
from mbca.studies.variants import variants_of


@click.command()
@options.period()
@click.option("--policy", "policies", multiple=True, help="A policy to compare. May be repeated.")
@click.option(
    "--method",
    "methods",
    type=click.Choice(METHOD_NAMES),
    multiple=True,
    help="A method, for each policy. May be repeated.",
)
@click.option(
    "--variant",
    "variant_texts",
    metavar="KEY=VALUE,...",
    multiple=True,
    help="Changed settings to compare. May be repeated.",
)
@click.option(
    "--bids",
    default=service.STORED,
    show_default=True,
    metavar="stored|none|DAY",
    help="Clear each day's stored bids, only compare forecasts, or repeat one day's input on every day.",
)
@click.option("--every", type=click.IntRange(min=1), default=1, metavar="N", help="Clear only every Nth day.")
@click.option(
    "--study",
    type=options.NEW_FILE,
    help="The file that keeps finished clearings for the next run.  [default: beside the database]",
)
@click.option("--cluster", metavar="ADDRESS", help="Clear on this dask.distributed cluster.")
@click.option("--relaxed", is_flag=True, help="Clear each day as a linear program, for quick screening.")
@options.reserve("--reserve", "Clear only this reserve, with all the capacity.  [default: both, in turn]")
@border_option
@click.option("--table", type=click.Choice(service.TABLES), help="Show this table alone.  [with --csv: summary]")
@options.report
@options.solver
@options.as_csv
@click.pass_obj
def backtest(
    invocation: Invocation,
    /,
    first: date,
    last: date,
    policies: tuple[str, ...],
    methods: tuple[str, ...],
    variant_texts: tuple[str, ...],
    bids: str,
    every: int,
    study: Path | None,
    cluster: str | None,
    relaxed: bool,
    reserve: Reserve | None,
    border: str | None,
    table: str | None,
    reports: tuple[Path, ...],
    as_csv: bool,
    **solver: float | None,
) -> None:
    """Replay a period under several policies, side by side.

    With prices alone it compares forecasts; with bids also cost, benefit and regret. It changes nothing in the
    database, and goes on where it stopped if it is run again. By default it compares the two legal policies.
    The first variant is the baseline for the others.

    \b
    Examples:
      mbca backtest --from 2022-03-03 --to 2025-12-31 --report policies.html
      mbca backtest --from 2025-01-01 --to 2025-12-31 --method reference-day --method expected
      mbca backtest --from 2026-01-01 --to 2026-03-31 --bids 2026-04-21 --variant share=0.1 --variant share=0.2
    """
    from mbca.publication.backtest import summaries, write_backtest_report

    workspace = invocation.workspace(**solver)
    variants = variants_of(workspace.settings, policies, methods, variant_texts)
    bid_source = bids if bids in (service.STORED, service.NO_BIDS) else parse_day(bids)
    crossings = chosen_crossings(border, workspace.settings.market)
    plan = service.Plan(
        first, last, variants, bid_source, every, study, cluster, relaxed, only=reserve, crossings=crossings
    )
    found = service.backtest(workspace, plan)
    if table or as_csv:
        show(found.tables[table or "summary"], as_csv)
    else:
        say("\n".join(found.about))
        for summary in summaries(found):
            say(f"\n{summary.title}:")
            show(summary.frame)
        if len(found.tables["days"]):
            say(f"\n{shortfall_price(found.shortfall_eur_per_mw_h)}")
        say("\n" + "\n".join(found.adequacy_findings))
        if crossings:
            say()
            show(found.tables["adequacy"])
        else:
            say(MONTHS_HINT)
        if found.findings:
            say("\n" + "\n".join(found.findings))
    write_reports(reports, write_backtest_report, found)
    warn(found.warnings)


COMMANDS = (backtest,)
