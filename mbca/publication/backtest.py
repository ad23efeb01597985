"""A back-test as a report."""

from pathlib import Path

import pandas as pd

from mbca.publication import charts
from mbca.publication.blocks import Banner, Block, Chart, Table
from mbca.publication.efficiency import BENEFIT, DEFINITIONS
from mbca.publication.report import INVENTED, write_report
from mbca.studies.backtest import CLOSED, Backtest

ACCURACY = [
    "initial_mae_eur_per_mwh",
    "mae_eur_per_mwh",
    "bias_eur_per_mwh",
    "rmse_eur_per_mwh",
    "covered_share",
    "mean_markup_eur_per_mwh",
]
COSTS = [
    "total_cost_eur",
    "realised_dayahead_cost_eur",
    "benefit_eur",
    "regret_eur",
    "uncertainty_eur",
    "shortfall_mwh",
    "raised_mwh",
]


def summaries(found: Backtest) -> list[Table]:
    summary = found.tables["summary"]
    tables = [Table("accuracy", "Accuracy", summary[["variant", *ACCURACY]].dropna(), DEFINITIONS)]
    if "total_cost_eur" in summary:
        note = f"Total cost is the bid cost and the realised day-ahead cost. {BENEFIT}"
        tables.append(Table("costs", "Cost, benefit and regret", summary[["variant", *COSTS]], note))
    return tables


def _by_variant(key: str, title: str, grid: pd.DataFrame, unit: str) -> Chart:
    table = Table(key, title, grid.rename_axis(columns=None).reset_index(), units=dict.fromkeys(grid.columns, unit))
    x_axis = charts.DAY_AXIS if grid.index.name == "day" else charts.axis("Month", type="date", hoverformat="%b %Y")
    return Chart(table, charts.lines(grid.index, {name: grid[name] for name in grid.columns}, x_axis, unit))


def write_backtest_report(path: Path, found: Backtest) -> None:
    months, days, names = found.tables["months"], found.tables["days"], [v.name for v in found.plan.variants]
    blocks: list[Block] = [*map(Banner, [INVENTED] * found.invented + found.warnings), *summaries(found)]
    if len(days):
        for column, title in (("benefit_eur", "Cumulative benefit"), ("regret_eur", "Cumulative regret")):
            shown = [name for name in days["variant"].unique() if name != CLOSED] if column == "benefit_eur" else names
            blocks.append(
                _by_variant(
                    column, title, days.pivot(index="day", columns="variant", values=column)[shown].cumsum(), "EUR"
                )
            )
    for column, title in (("mae_eur_per_mwh", "Mean absolute error by month"), ("bias_eur_per_mwh", "Bias by month")):
        blocks.append(
            _by_variant(column, title, months.pivot(index="month", columns="variant", values=column)[names], "EUR/MWh")
        )
    by_direction = found.tables["directions"].pivot(
        index=["from_zone", "to_zone"], columns="variant", values="mae_eur_per_mwh"
    )
    grid = by_direction[names].add_prefix("MAE: ").rename_axis(columns=None)
    blocks.append(Table("directions", "By direction", grid.reset_index(), units=dict.fromkeys(grid.columns, "EUR/MWh")))
    write_report(path, f"Back-test from {found.plan.first} to {found.plan.last}", found.about, blocks, found.tables)
