"""Commands that show the forecast."""

from datetime import date

import click

from mbca.cli import options
from mbca.cli.display import say, show, warn
from mbca.cli.root import Invocation
from mbca.forecast.expected.reasons import in_words
from mbca.forecast.forecaster import Forecaster
from mbca.market.days import day_range, local_clock
from mbca.market.rules import EXPECTED, LEGAL
from mbca.studies.forecasting import chosen_forecaster

_MOST_EXPLAINED = 5


def _forecaster(invocation: Invocation, last: date, policy: str | None, method: str | None) -> Forecaster:
    workspace = invocation.workspace()
    workspace.progress("Replaying the mark-up rule")
    with workspace.open() as store:
        return chosen_forecaster(store, workspace.settings, last, policy, method)


@click.command()
@options.period()
@options.policy
@options.method
@options.as_csv
@click.pass_obj
def markups(
    invocation: Invocation, first: date, last: date, policy: str | None, method: str | None, as_csv: bool
) -> None:
    """Show each direction's mark-up and average error, day by day.

    \b
    Examples:
      mbca markups --from 2026-03-10 --to 2026-03-10
      mbca markups --from 2025-01-01 --to 2025-12-31 --policy acer-2020 --csv
    """
    forecaster = _forecaster(invocation, last, policy, method)
    show(forecaster.markups(first, last), as_csv)
    warn(
        [
            *forecaster.prices_left_out(first, last),
            *forecaster.short_history(first, last),
            *forecaster.stand_ins(day_range(first, last)),
        ]
    )


@click.command()
@options.day
@options.policy
@options.method
@click.option("--why", is_flag=True, help="For the expected method: each input's part of every hour's value.")
@options.as_csv
@click.pass_obj
def forecast(
    invocation: Invocation, day: date, policy: str | None, method: str | None, why: bool, as_csv: bool
) -> None:
    """Show what cross-zonal capacity is forecast to be worth on a day.

    \b
    Examples:
      mbca forecast --day 2026-03-10
      mbca forecast --day 2026-03-10 --csv > forecast.csv
      mbca forecast --day 2026-03-10 --method expected --why --csv > parts.csv
    """
    forecaster = _forecaster(invocation, day, policy, method)
    if why:
        show(forecaster.parts_of_values(day), as_csv)
        warn(forecaster.stand_ins([day]))
        return
    found = forecaster.forecast(day)
    if as_csv:
        show(found.values, as_csv)
    else:
        source = "the prices of" if found.method == LEGAL else "the prices up to"
        say(f"Forecast for {day}, from {source} {found.reference_day}. --csv gives every quarter-hour.\n")
        by_crossing = found.values.groupby(["from_zone", "to_zone"], as_index=False).agg(
            mean_initial_value_eur_per_mwh=("initial_value_eur_per_mwh", "mean"),
            mean_value_eur_per_mwh=("value_eur_per_mwh", "mean"),
            highest_value_eur_per_mwh=("value_eur_per_mwh", "max"),
        )
        if "low_eur_per_mwh" in found.values:
            ends = found.values.groupby(["from_zone", "to_zone"])[["low_eur_per_mwh", "high_eur_per_mwh"]]
            by_crossing = by_crossing.merge(ends.mean().add_prefix("mean_").reset_index())
        show(found.markups[["from_zone", "to_zone", "markup_eur_per_mwh"]].merge(by_crossing))
        if found.method == EXPECTED:
            say("\nWhat moved the highest initial values most. --why gives every part of every hour.")
            for start, sentence in in_words(forecaster.parts_of_values(day, _MOST_EXPLAINED)):
                say(f"  {local_clock(start)}  {sentence}")
    warn(found.notices)


COMMANDS = (markups, forecast)
