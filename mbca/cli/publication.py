"""Commands that monitor and publish."""

from datetime import date
from pathlib import Path

import click

from mbca.cli import options
from mbca.cli.display import say, show, show_figures, warn, write_reports
from mbca.cli.root import Invocation
from mbca.operations.workspace import Workspace
from mbca.studies import monitoring

address = options.combined(
    click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on."),
    click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 takes a free one."),
)
_ACCURACY = ["initial_mae_eur_per_mwh", "mae_eur_per_mwh", "bias_eur_per_mwh", "rmse_eur_per_mwh", "covered_share"]
_ECONOMICS = [
    "forecast_dayahead_cost_eur",
    "realised_dayahead_cost_eur",
    "benefit_eur",
    "shortfall_avoided_mwh",
    "regret_eur",
]


@click.command()
@options.period()
@options.policy
@options.method
@click.option("--table", type=click.Choice(monitoring.TABLES), help="Show this table alone.  [with --csv: directions]")
@options.report
@click.option("--no-clear", is_flag=True, help="Leave out the extra clearings that are not stored yet.")
@options.solver
@options.as_csv
@click.pass_obj
def monitor(
    invocation: Invocation,
    /,
    first: date,
    last: date,
    policy: str | None,
    method: str,
    table: str | None,
    reports: tuple[Path, ...],
    no_clear: bool,
    as_csv: bool,
    **solver: float | None,
) -> None:
    """Compare the forecast with actual values, and find each auction's benefit and regret.

    Accuracy needs prices only. Each published day is also cleared with closed borders and on its actual values,
    once, and those results are stored.

    \b
    Examples:
      mbca monitor --from 2025-01-01 --to 2025-12-31 --csv
      mbca monitor --from 2026-03-01 --to 2026-03-31 --report march.html --report march.xlsx
    """
    from mbca.publication.report import write_monitoring_report

    workspace = invocation.workspace(**solver)
    if not no_clear:
        monitoring.clear_counterfactuals(workspace, first, last)
    found = monitoring.monitor(workspace, first, last, policy, method)
    if table or as_csv:
        show(found.tables()[table or "directions"], as_csv)
    else:
        say(f"{found.method} Days compared: {len(found.accuracy.days):,}.\n")
        show(found.by_crossing[["from_zone", "to_zone", *_ACCURACY, "mean_markup_eur_per_mwh"]])
        say("\nAll directions:")
        show_figures({name: found.accuracy.overall()[name] for name in _ACCURACY})
        if len(found.runs):
            say()
            show(found.runs[["day", "status", *_ECONOMICS, "raised_mwh", "fallbacks"]])
    write_reports(reports, write_monitoring_report, found)
    warn(found.warnings)


def serve_site(workspace: Workspace, host: str, port: int) -> None:
    from mbca_web.server import serve

    serve(workspace, host, port, lambda url: say(f"Serving {url} (Ctrl+C stops it)", err=True))
    # The pages carry their own labels, and whoever stopped the server may no longer read its output.
    click.get_current_context().exit()


@click.command()
@address
@click.pass_obj
def serve(invocation: Invocation, host: str, port: int) -> None:
    """Serve the public, read-only site and API.

    \b
    Example:
      mbca serve --port 8080
    """
    serve_site(invocation.workspace(), host, port)


COMMANDS = (monitor, serve)
