"""Commands that work from grid models."""

from datetime import date
from pathlib import Path
from typing import Any

import click

from mbca.cli import options
from mbca.cli.display import progress_display, say, show, warn
from mbca.cli.root import Invocation
from mbca.formats.read_context import Hints, ReadContext

_NTC_COLUMNS = ["capacity_mw", "ttc_mw", "sharing_mw", "trm_mw", "aac_mw", "limit", "element", "contingency"]


def _file_option(*names: str, text: str, multiple: bool = False) -> options.Decorator:
    return click.option(*names, type=options.PATH, metavar="FILE", help=text, multiple=multiple)


_model_options = options.combined(
    _file_option("--study", text="CNEs, contingencies, shift keys, margins and scenarios, as TOML."),
    _file_option("--zones", text="A table of voltage_level and zone, instead of the model's areas."),
    _file_option(
        "--boundary", "boundaries", text="A CGMES boundary set, as XML or a zip. May be repeated.", multiple=True
    ),
)
_period_options = options.combined(
    click.option(
        "--day", type=options.DAY, help="The delivery day. Without it, each scenario of the study is one period."
    ),
    click.option(
        "--mtu-minutes",
        type=click.Choice([15, 60]),
        default=60,
        show_default=True,
        help="The length of the day's MTUs.",
    ),
)
_flows = _file_option("--flows", text="A table of name, forecast_mw and observed_mw, for reliability margins.")


@click.group()
def grid() -> None:
    """Work from a grid model. Needs `pip install ".[grid]"`.

    \b
    Examples:
      mbca grid domain network.raw --day 2026-03-10 --out domain.csv
      mbca grid ntc network.raw --day 2026-03-10 --out ntc.csv
    """


@grid.command("domain")
@click.argument("network", type=options.PATH)
@click.option(
    "--out", type=options.NEW_FILE, metavar="FILE", required=True, help="The .csv, .json or .xml file to write."
)
@_period_options
@_model_options
@_flows
@options.hints
@click.pass_obj
def grid_domain(
    invocation: Invocation, /, day: date | None, out: Path, mtu_minutes: int, hints: Hints, **files: Any
) -> None:
    """Calculate a flow-based domain from a network, in JAO's layout.

    NETWORK is CGMES, PSS/E RAW, UCTE, MATPOWER or XIIDM. See docs/grid.md.

    \b
    Example:
      mbca grid domain network.raw --day 2026-03-10 --study study.toml --out domain.csv
    """
    from mbca.studies.grid.domain import write_grid_domain
    from mbca.studies.grid.inputs import GridInputs

    context = ReadContext(invocation.settings().market, hints)
    show(write_grid_domain(GridInputs(**files), day, mtu_minutes * 60, out, context, progress_display()))
    say(f"Wrote {out}.", err=True)
    warn(context.notes)


@grid.command("ntc")
@click.argument("network", type=options.PATH)
@click.option("--out", type=options.NEW_FILE, metavar="FILE", required=True, help="The .csv file to write.")
@_period_options
@_model_options
@_flows
@_file_option(
    "--dayahead-flows", text="A table of from_zone, to_zone, start, end and flow_mw, for the intraday capacity."
)
@options.hints
@click.pass_obj
def grid_ntc(
    invocation: Invocation,
    /,
    day: date | None,
    out: Path,
    mtu_minutes: int,
    dayahead_flows: Path | None,
    hints: Hints,
    **files: Any,
) -> None:
    """Calculate coordinated NTCs from a network, by AC load flows.

    Each direction's TTC is the most that can be shifted before a limit breaks. See docs/grid.md.

    \b
    Example:
      mbca grid ntc network.raw --day 2026-03-10 --study study.toml --out ntc.csv
    """
    from mbca.studies.grid.inputs import GridInputs
    from mbca.studies.grid.ntc import write_grid_ntcs

    context = ReadContext(invocation.settings().market, hints)
    table = write_grid_ntcs(
        GridInputs(**files), dayahead_flows, day, mtu_minutes * 60, out, context, progress_display()
    )
    show(table[["scenario", "from_zone", "to_zone", *_NTC_COLUMNS]])
    say(f"Wrote {out}. The table shows each scenario's first period.", err=True)
    warn(context.notes)


@grid.command("shift-keys")
@click.argument("pairs", type=options.PATH)
@click.option("--out", type=options.NEW_FILE, metavar="FILE", help="Write the best strategies as a study's TOML.")
@_model_options
@options.as_csv
@options.hints
@click.pass_obj
def grid_shift_keys(
    invocation: Invocation, /, pairs: Path, out: Path | None, as_csv: bool, hints: Hints, **files: Any
) -> None:
    """Rank each zone's shift key strategies by the reliability margin that they leave.

    PAIRS is a table with the columns forecast and observed, which name two network files for the same time.

    \b
    Example:
      mbca grid shift-keys pairs.csv --study study.toml --out keys.toml
    """
    from mbca.studies.grid.inputs import GridInputs
    from mbca.studies.grid.shift_keys import write_shift_keys

    context = ReadContext(invocation.settings().market, hints)
    if out and files["study"] and out.resolve() == files["study"].resolve():
        raise click.UsageError("--out would replace the study with its shift keys alone. Name another file.")
    found = write_shift_keys(GridInputs(pairs, **files), out, context, progress_display())
    show(found.ranking, as_csv)
    say(found.finding, err=as_csv)
    if out:
        say(f"Wrote {out}.", err=True)
    warn(context.notes)


COMMANDS = (grid,)
