"""The commands that compare the forecast with what happened."""

from datetime import date
from pathlib import Path

import click

from mbca.cli import options
from mbca.cli.display import say, show, show_figures, warn, write_reports
from mbca.cli.root import Invocation
from mbca.market.auction_key import Reserve
from mbca.monitoring.accuracy import RANGE_COLUMNS
from mbca.monitoring.adequacy import adequacy_findings
from mbca.monitoring.borders import chosen_crossings, in_words
from mbca.publication import efficiency
from mbca.publication.blocks import Table
from mbca.publication.findings import findings, forecast_findings, money_findings
from mbca.studies import monitoring

_no_clear = click.option("--no-clear", is_flag=True, help="Leave out the extra clearings that are not stored yet.")
border_option = click.option(
    "--border",
    metavar="BORDER",
    help='Judge the forecast on one border: SE2-SE3 for both directions, or "SE2>SE3" for one.  [default: all]',
)
MONTHS_HINT = "`--table adequacy` has each direction and month, and `--border` chooses one border."


@click.command()
@options.period()
@options.policy
@options.method
@options.one_reserve
@border_option
@click.option("--table", type=click.Choice(monitoring.TABLES), help="Show this table alone.  [with --csv: directions]")
@options.report
@_no_clear
@options.solver
@options.as_csv
@click.pass_obj
def monitor(
    invocation: Invocation,
    /,
    first: date,
    last: date,
    policy: str | None,
    method: str | None,
    reserve: Reserve | None,
    border: str | None,
    table: str | None,
    reports: tuple[Path, ...],
    no_clear: bool,
    as_csv: bool,
    **solver: float | None,
) -> None:
    """Find what the exchange gained and cost, and how good the forecast was.

    Accuracy needs prices only. Each published day is also cleared with closed borders and on its actual values,
    and on a challenger's if the settings name one. That is done once, and those results are stored.

    \b
    Examples:
      mbca monitor --from 2025-01-01 --to 2025-12-31 --csv
      mbca monitor --from 2025-01-01 --to 2025-12-31 --border "SE2>SE3"
      mbca monitor --from 2026-03-01 --to 2026-03-31 --report march.html --report march.xlsx
    """
    from mbca.publication.report import write_monitoring_report

    workspace = invocation.workspace(**solver)
    crossings = chosen_crossings(border, workspace.settings.market)
    if not no_clear:
        monitoring.clear_counterfactuals(workspace, first, last)
    found = monitoring.monitor(workspace, first, last, policy, method, reserve).narrowed(crossings)
    if table or as_csv:
        show(found.table(table or "directions"), as_csv)
    else:
        _show_summary(found)
    write_reports(reports, write_monitoring_report, found)
    warn(found.warnings)


def _show_summary(found: monitoring.Monitoring) -> None:
    say("\n\n".join(money_findings(found)))
    if found.challenge:
        say(f"\n{found.challenge.finding}")
    if len(found.runs):
        for table in (*efficiency.reserves_table(found), efficiency.auctions_table(found)):
            _show_as_on_the_page(table)
        say(f"\n{efficiency.shortfall_price(found.shortfall_eur_per_mw_h)}")
    say("\n" + "\n\n".join(forecast_findings(found)))
    if found.accuracy.days:
        _show_as_on_the_page(efficiency.directions_table(found))
        say(f"\nOver {in_words(found.accuracy.crossings)}:")
        overall = found.accuracy.overall()
        show_figures({name: overall[name] for name in [*efficiency.ERROR_COLUMNS, *RANGE_COLUMNS] if name in overall})
    say("\n" + "\n".join(adequacy_findings(found.adequacy)))
    if found.chosen:
        say()
        show(found.table("adequacy"))
    else:
        say(MONTHS_HINT)


def _show_as_on_the_page(table: Table) -> None:
    say()
    show(table.frame if table.shown is None else table.shown)


@click.command()
@options.period()
@options.one_reserve
@border_option
@options.out_report
@_no_clear
@options.solver
@click.pass_obj
def report(
    invocation: Invocation,
    /,
    first: date,
    last: date,
    reserve: Reserve | None,
    border: str | None,
    outs: tuple[Path, ...],
    no_clear: bool,
    **solver: float | None,
) -> None:
    """Write the TSOs' evaluation of a period, for a regulator.

    It has the forecast's accuracy, volumes, prices, payments, reserved capacity, benefit and every incident.
    Like `monitor`, it first does any extra clearings that benefit and regret need.

    \b
    Example:
      mbca report --from 2026-01-01 --to 2026-03-31 --out q1.html --out q1.xlsx
    """
    from mbca.publication.evaluation import write_evaluation_report
    from mbca.studies.evaluation import evaluate

    workspace = invocation.workspace(**solver)
    crossings = chosen_crossings(border, workspace.settings.market)
    if not no_clear:
        monitoring.clear_counterfactuals(workspace, first, last)
    found = evaluate(workspace, first, last, reserve, crossings)
    say("\n\n".join(findings(found)))
    write_reports(outs, write_evaluation_report, found)
    warn(found.monitoring.warnings)


COMMANDS = (monitor, report)
