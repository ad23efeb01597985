"""Commands that write stored data to files."""

from datetime import date
from pathlib import Path

import click

from mbca.cli import options
from mbca.cli.display import progress_display, say, show, warn
from mbca.cli.root import Invocation
from mbca.formats.cim.codes import BID_VERSIONS
from mbca.formats.read_context import Hints
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.operations.day.behind import refuse_if_behind
from mbca.operations.delivery import exports
from mbca.operations.records.forecasting import stored_prices
from mbca.operations.records.published import export_run
from mbca.studies import cases


@click.group()
def export() -> None:
    """Write stored data to files.

    \b
    Examples:
      mbca export prices > prices.csv
      mbca export run --day 2026-03-10 --out audit
    """


@export.command("prices")
@options.period(required=False)
@click.option("--csv", is_flag=True, expose_value=False, help="Changes nothing: an export is always CSV.")
@click.pass_obj
def export_prices(invocation: Invocation, first: date | None, last: date | None) -> None:
    """Write the stored day-ahead prices as CSV.

    \b
    Example:
      mbca export prices --from 2026-01-01 --to 2026-01-31 > january.csv
    """
    show(stored_prices(invocation.workspace(), first, last), as_csv=True)


@export.command("run")
@options.auction
@options.out_folder
@options.revision
@click.pass_obj
def export_run_(invocation: Invocation, auction: AuctionKey, out: Path, revision: int | None) -> None:
    """Write a run's exact input to DIR/case, and its result to DIR/result.

    \b
    Example:
      mbca export run --day 2026-03-10 --out audit
      mbca verify audit/case audit/result
    """
    run = export_run(invocation.workspace(), auction, out, revision)
    say(f"Wrote revision {run.revision} of {auction} to {out / 'case'} and {out / 'result'}.")
    if run.withdrawal:
        warn(run.notices[:1])


@export.command("cim")
@options.auction
@options.out_folder
@options.revision
@click.pass_obj
def export_cim(invocation: Invocation, auction: AuctionKey, out: Path, revision: int | None) -> None:
    """Write each provider's bid results, and the market result, as CIM documents.

    \b
    Example:
      mbca export cim --day 2026-03-10 --out results
    """
    refuse_if_behind(invocation.workspace(), auction.day, auction.day)
    written = exports.export_results(invocation.workspace(), auction, out, revision)
    _report_documents(written, out)


@export.command("transparency")
@options.auction
@options.out_folder
@click.pass_obj
def export_transparency(invocation: Invocation, auction: AuctionKey, out: Path) -> None:
    """Write a day's allocations (A38) and procured capacity (A15) for ENTSO-E's Transparency Platform.

    \b
    Example:
      mbca export transparency --day 2026-03-10 --out entsoe
    """
    _report_documents(exports.export_transparency(invocation.workspace(), auction, out), out)


@export.command("bids")
@click.argument("file", type=options.PATH, required=False)
@options.auction
@options.out_folder
@click.option(
    "--cim-version",
    type=click.Choice(BID_VERSIONS),
    default=BID_VERSIONS[-1],
    show_default=True,
    help="The schema's version.",
)
@options.hints
@click.pass_obj
def export_bids(
    invocation: Invocation, file: Path | None, auction: AuctionKey, out: Path, cim_version: str, hints: Hints
) -> None:
    """Write a day's bids as CIM bid documents: those in FILE, or else the stored ones.

    \b
    Example:
      mbca export bids bids.csv --day 2026-03-10 --out documents
    """
    written = exports.export_bids(invocation.workspace(), auction, out, cim_version, file, hints)
    _report_documents(written, out)


@export.command("received")
@options.period()
@options.out_folder
@options.as_csv
@click.pass_obj
def export_received(invocation: Invocation, first: date, last: date, out: Path, as_csv: bool) -> None:
    """Write every CIM document that arrived on these days, with its acknowledgement.

    \b
    Example:
      mbca export received --from 2026-03-09 --to 2026-03-09 --out audit
    """
    show(exports.export_received(invocation.workspace(), first, last, out), as_csv)


@export.command("model")
@click.argument("case", type=options.PATH)
@click.option("--out", type=options.NEW_FILE, required=True, help="The file to write: .mps or .lp.")
@options.reserve("--reserve", "Which auction, where the case has both.  [default: the first]")
@options.first
@options.hints
@click.pass_obj
def export_model(
    invocation: Invocation, case: Path, out: Path, reserve: Reserve | None, first: Reserve | None, hints: Hints
) -> None:
    """Write a case's whole auction as a model that any solver can read.

    \b
    Example:
      mbca export model audit/case --out auction.lp
    """
    model = cases.export_model(case, out, invocation.settings(case), hints, progress_display(), reserve, first)
    scarcity = model.scarcity
    say(f"Wrote {out}. Its objective is the total cost in EUR.")
    say(
        f"Its rows least_shortfall and least_raised allow {scarcity.shortfall_mw} and {scarcity.raised_mw} MW, summed "
        "over the MTUs, which mbca found to be the least."
    )


def _report_documents(written: exports.Documents, folder: Path) -> None:
    say(f"Wrote {len(written.files)} documents to {folder}.")
    warn(written.warnings)


COMMANDS = (export,)
