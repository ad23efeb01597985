"""Commands that analyse a flow-based domain."""

from collections import Counter
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

import click
import pandas as pd

from mbca.cli import options
from mbca.cli.display import say, show, warn
from mbca.cli.root import Invocation
from mbca.flowbased.analysis import Analysis
from mbca.formats.jao.writing import check_domain_name, write_domain
from mbca.formats.read_context import Hints, ReadContext
from mbca.market.auction_key import Reserve
from mbca.market.errors import refuse
from mbca.market.reserves import reserved_mwh_by_reserve
from mbca.studies import domains

_STATUS_MEANING = {
    "unbounded": "the domain is unbounded, as when it has only its binding rows",
    "empty": "the domain is empty",
}
_mtu = click.option("--mtu", metavar="HH:MM", help="Only the MTU that starts at this market time.")


@click.group()
def domain() -> None:
    """Show what a flow-based domain allows, and what a reservation costs in it.

    Each command takes a FILE in JAO's layout, or --day for a stored domain.

    \b
    Examples:
      mbca domain extremes finalComputation.json --csv
      mbca domain value fbDomainShadowPrice.json
      mbca domain after --day 2026-03-10 --out day-ahead.csv
    """


def _positions(*, required: bool = False) -> options.Decorator:
    about = "A table of start, zone and net_position_mw, or with JAO's hub_ columns."
    return click.option(
        "--net-positions", "positions", type=options.PATH, metavar="FILE", required=required, help=about
    )


def _tolerance(default: float) -> options.Decorator:
    return click.option(
        "--tolerance",
        "tolerance_mw",
        type=click.FloatRange(0),
        default=default,
        show_default=True,
        help="The MW by which a figure may be off and still pass.",
    )


def _add_question(
    name: str,
    about: str,
    ask: Callable[..., pd.DataFrame],
    *own_options: options.Decorator,
    priced: bool = False,
    example_options: str = "--mtu 07:00",
) -> None:
    """Add a command that shows `ask(analysis, **own options)`. With `priced`, a stored day gives its shadow prices."""
    example = f"mbca domain {name} domain.json {example_options}"
    first_sentence = about.partition(". ")[0].rstrip(".") + "."

    @domain.command(name, help=f"{about}\n\n\b\nExample:\n  {example}", short_help=first_sentence)
    @click.argument("file", type=options.PATH, required=False)
    @click.option("--day", type=options.DAY, help="A stored day, or one day of the file.")
    @_mtu
    @options.combined(*own_options)
    @options.as_csv
    @options.hints
    @click.pass_obj
    def command(
        invocation: Invocation,
        /,
        file: Path | None,
        day: date | None,
        mtu: str | None,
        as_csv: bool,
        hints: Hints,
        **given: Any,
    ) -> None:
        workspace = invocation.workspace()
        context = ReadContext(workspace.settings.market, hints)
        analysis = domains.choose(workspace, context, file, day, mtu, priced=priced).analysis
        if "positions" in given:
            given["positions"] = domains.net_positions(given["positions"], context)
        _show(ask(analysis, **given), as_csv, context)


def _show(table: pd.DataFrame, as_csv: bool, context: ReadContext) -> None:
    show(table, as_csv)
    warnings = list(context.notes)
    counts = Counter(str(status) for status in table.get("status", ()) if status != "bounded")
    for status, count in counts.items():
        warnings.append(f"For {count:,} of {len(table):,} rows, {_STATUS_MEANING.get(status, status)}.")
    warn(warnings)


def _borders(analysis: Analysis) -> pd.DataFrame:
    table = analysis.borders()
    wanted = set(next(analysis.polytopes()).crossings)
    if absent := wanted - set(zip(table["from_zone"], table["to_zone"], strict=True)):
        warn([f"{len(absent)} directions are left out: the domain has no Border_CNEC row for them."])
    return table


_threshold = click.option(
    "--threshold",
    type=click.FloatRange(0, 1),
    default=0.05,
    show_default=True,
    help="A CNEC is significant if two zones' PTDFs differ by at least this.",
)
_add_question("extremes", "Each hub's least and greatest net position.", Analysis.extremes)
_add_question("flows", "Each CNEC's least and greatest flow.", Analysis.flows)
_add_question("exchanges", "The greatest exchange between neighbours. All other zones are at zero.", Analysis.exchanges)
_add_question("borders", "The greatest flow over each border.", _borders)
_add_question("redundant", "Which CNECs can be dropped without changing the domain.", Analysis.redundant)
_add_question(
    "check", "Each CNEC's RAM against its parts, and its significance.", Analysis.check, _threshold, _tolerance(1)
)
_add_question(
    "test",
    "Whether given net positions lie in the domain.",
    Analysis.test,
    _positions(required=True),
    _tolerance(0.1),
    example_options="--mtu 07:00 --net-positions positions.csv",
)
_add_question(
    "atc",
    "Border capacities that fit together. With net positions, what is left for intraday.",
    Analysis.atc,
    _positions(),
)
_add_question(
    "value", "Each direction's spread, and the cost of reserving it. From shadow prices.", Analysis.value, priced=True
)
_add_question("spreads", "Each spread and reservation cost, split by CNEC.", Analysis.spreads, priced=True)
_add_question(
    "non-intuitive",
    "Border flows from a dearer zone to a cheaper one.",
    Analysis.non_intuitive,
    _positions(),
    priced=True,
)


@domain.command()
@options.day
@click.option("--out", type=options.NEW_FILE, metavar="FILE", help="Write the domain to this .csv, .json or .xml file.")
@click.option(
    "--kept-aac",
    type=click.FloatRange(0, 1),
    metavar="SHARE",
    help="How much of the domain's aac stays allocated.  [default: the run's auction.kept_aac_share, else today's]",
)
@_mtu
@options.as_csv
@click.pass_obj
def after(
    invocation: Invocation, day: date, out: Path | None, kept_aac: float | None, mtu: str | None, as_csv: bool
) -> None:
    """The day-ahead domain after the reservations of both reserves, with the extremes before and after.

    \b
    Example:
      mbca domain after --day 2026-03-10 --out day-ahead.json
    """
    workspace = invocation.workspace()
    context = ReadContext(workspace.settings.market)
    if out:
        check_domain_name(out)
    analysis, reservations = domains.for_day_ahead(workspace, day, mtu, kept_aac)
    reserved_mwh = reserved_mwh_by_reserve(reservations)
    if reserved_mwh[Reserve.MFRR]:
        parts = " and ".join(f"{mwh:,g} for {reserve.spelled}" for reserve, mwh in reserved_mwh.items())
        say(f"The day's reservations are {sum(reserved_mwh.values()):,g} MWh: {parts}.", err=True)
    if out:
        write_domain(out, analysis.after(reservations).domain)
        say(f"Wrote {out}.", err=True)
    _show(analysis.extremes_around(reservations), as_csv, context)


@domain.command()
@options.day
@click.pass_obj
def publish(invocation: Invocation, day: date) -> None:
    """Work out and store what the site's domain pages show.

    \b
    Example:
      mbca domain publish --day 2026-03-10
    """
    if not domains.publish_analyses(invocation.workspace(), day):
        raise refuse(f"there is no domain for {day}", "Supply it with `mbca import capacity FILE`.")
    say(f"The domain pages for {day} are up to date.")


COMMANDS = (domain,)
