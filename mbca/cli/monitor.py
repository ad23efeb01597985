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
from mbca.monitoring.borders import chosen_crossings, in_words, narrowed_to
from mbca.publication.efficiency import ERROR_COLUMNS, RESERVE_COLUMNS, shortfall_price
from mbca.studies import monitoring

_RUN_COLUMNS = [
    "day",
    "reserve",
    "status",
    "forecast_dayahead_cost_eur",
    "realised_dayahead_cost_eur",
    "benefit_eur",
    "shortfall_avoided_mwh",
    "benefit_with_shortfall_eur",
    "regret_eur",
    "raised_mwh",
    "fallbacks",
]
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
    """Compare the forecast with actual values, and find each auction's benefit and regret.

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
    say(f"{found.method} Days compared: {len(found.accuracy.days):,}.\n")
    for text in narrowed_to(found.chosen):
        say(f"{text}\n")
    show(found.by_crossing[["from_zone", "to_zone", *ERROR_COLUMNS, "mean_markup_eur_per_mwh"]])
    say(f"\nOver {in_words(found.chosen)}:" if found.chosen else "\nAll directions:")
    overall = found.accuracy.overall()
    show_figures({name: overall[name] for name in [*ERROR_COLUMNS, *RANGE_COLUMNS] if name in overall})
    say("\n" + "\n".join(adequacy_findings(found.adequacy)))
    if found.chosen:
        say()
        show(found.table("adequacy"))
    else:
        say(MONTHS_HINT)
    if len(found.runs):
        say()
        show(found.runs[[column for column in _RUN_COLUMNS if column in found.runs]])
        if found.has_mfrr:
            say()
            show(found.by_reserve[RESERVE_COLUMNS])
        say(f"\n{shortfall_price(found.shortfall_eur_per_mw_h)}")
    if found.challenge:
        say(f"\n{found.challenge.finding}")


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
    from mbca.publication.findings import findings
    from mbca.studies.evaluation import evaluate

    workspace = invocation.workspace(**solver)
    crossings = chosen_crossings(border, workspace.settings.market)
    if not no_clear:
        monitoring.clear_counterfactuals(workspace, first, last)
    found = evaluate(workspace, first, last, reserve, crossings)
    say("\n\n".join(findings(found)))
    write_reports(outs, write_evaluation_report, found)
    warn(found.warnings)


COMMANDS = (monitor, report)
