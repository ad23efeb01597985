"""The command that simulates the day-ahead market from order books."""

from pathlib import Path
from typing import Any

import click

from mbca.cli import options
from mbca.cli.display import say, show, show_figures, warn, write_reports
from mbca.cli.root import Invocation
from mbca.flowbased.coupling import Links
from mbca.formats.read_context import Hints, ReadContext
from mbca.studies import impact as service


def _by_link(_: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, float]:
    """Read an option's LINK=FIGURE values."""
    pairs = []
    for text in given:
        link, equals, figure = text.partition("=")
        if not equals or "nan" in figure.lower():
            raise click.BadParameter("write LINK=FIGURE, such as SK=0.03")
        pairs.append((link.upper(), figure))
    allowed: Any = click.FloatRange(0, 1 if option.name == "loss" else 1e6, max_open=True)
    return {link: allowed.convert(figure, option, None) for link, figure in pairs}


@click.command()
@click.argument("orders", type=options.PATH, required=False)
@click.option("--day", type=options.DAY, help="Take the capacity and reservations of this day's results.")
@click.option("--domain", type=options.PATH, metavar="FILE", help="A flow-based domain.")
@click.option("--ntc", type=options.PATH, metavar="FILE", help="Capacity as NTCs, for each direction.")
@click.option("--result", type=options.PATH, metavar="DIR", help="Take the reservations of this result folder.")
@click.option("--compare-capacity", is_flag=True, help="Compare flow-based with NTC, even if there are reservations.")
@click.option(
    "--loss", multiple=True, callback=_by_link, metavar="LINK=SHARE", help="An HVDC link's losses. May be repeated."
)
@click.option(
    "--ramp",
    multiple=True,
    callback=_by_link,
    metavar="LINK=MW",
    help="The most by which an HVDC link's flow may change between MTUs. May be repeated.",
)
@click.option("--table", type=click.Choice(service.TABLES), help="Show this table alone.  [with --csv: comparison]")
@options.report
@options.as_csv
@options.hints
@click.pass_obj
def impact(
    invocation: Invocation,
    /,
    loss: dict[str, float],
    ramp: dict[str, float],
    table: str | None,
    reports: tuple[Path, ...],
    as_csv: bool,
    hints: Hints,
    **given_inputs: Any,
) -> None:
    """Simulate the day-ahead market with and without the reservations.

    ORDERS has zone, side, start, end, quantity_mw and price_eur_per_mwh. The demo's database invents its own.
    Given a domain and NTCs and no reservations, it compares those two instead.

    \b
    Examples:
      mbca impact orders.csv --day 2026-03-10 --report impact.html
      mbca impact orders.csv --domain domain.csv --ntc ntc.csv --loss SK=0.03
      mbca --db mbca-demo.db impact --day 2025-10-27
    """
    from mbca.publication.impact import comparison_for_people, heading, meanings, write_impact_report

    workspace = invocation.workspace()
    context = ReadContext(workspace.settings.market, hints)
    found = service.impact(workspace, service.ImpactInputs(**given_inputs), Links(loss, ramp), context)
    if table or as_csv:
        show(found.tables[table or "comparison"], as_csv)
    else:
        say(f"{heading(found)}\n")
        show(comparison_for_people(found))
        say()
        say("\n".join(meanings(found)) + "\n")
        show_figures(found.figures)
    write_reports(reports, write_impact_report, found)
    warn(found.warnings)


COMMANDS = (impact,)
