"""A back-test as a report."""

from pathlib import Path

import pandas as pd

from mbca.market.tables import RESERVE
from mbca.monitoring.accuracy import RANGE_COLUMNS
from mbca.publication import charts
from mbca.publication.adequacy import ADEQUACY, QUESTION, adequacy_blocks
from mbca.publication.blocks import Banner, Block, Chart, Prose, Table, banners, grid_table
from mbca.publication.efficiency import BENEFIT, DEFINITIONS, ERROR_COLUMNS, shortfall_price
from mbca.publication.report import is_workbook, write_report
from mbca.studies.backtest import CLOSED, Backtest

_ACCURACY_COLUMNS = [*ERROR_COLUMNS, "mean_markup_eur_per_mwh"]
_COST_COLUMNS = [
    "total_cost_eur",
    "realised_dayahead_cost_eur",
    "benefit_eur",
    "benefit_with_shortfall_eur",
    "regret_eur",
    "uncertainty_eur",
    "reserved_mwh",
    "shortfall_mwh",
    "raised_mwh",
]


def summaries(found: Backtest) -> list[Table]:
    """The variants side by side: their accuracy and, if auctions were cleared, their costs."""
    summary = found.tables["summary"]
    accuracy = summary.dropna(subset=_ACCURACY_COLUMNS)
    columns = ["variant", *_ACCURACY_COLUMNS, *(column for column in RANGE_COLUMNS if column in summary)]
    tables = [Table("accuracy", "Accuracy", accuracy[columns], DEFINITIONS)]
    price = shortfall_price(found.shortfall_eur_per_mw_h)
    if "total_cost_eur" in summary:
        note = f"Total cost is the bid cost and the realised day-ahead cost. {BENEFIT} {price}"
        tables.append(Table("costs", "Cost, benefit and regret", summary[["variant", *_COST_COLUMNS]], note))
    by_reserve = found.tables["reserves"]
    if by_reserve[RESERVE].nunique() > 1:
        note = "mFRR has other limits under perfect foresight, as aFRR leaves it others. So its regret can be below 0."
        tables.append(
            Table("reserves", "The same for each reserve", by_reserve[["variant", RESERVE, *_COST_COLUMNS]], note)
        )
    if len(comparison := found.tables["comparison"]):
        title = f"Saving against {found.plan.variants[0].name}"
        note = f"Low and high bound a 95% interval, which allows for days not being independent. {price}"
        tables.append(Table("comparison", title, comparison.drop(columns="differs_by"), note))
    return tables


def write_backtest_report(path: Path, found: Backtest) -> None:
    variants = [variant.name for variant in found.plan.variants]
    blocks: list[Block] = [
        *banners(found.warnings, invented=found.invented),
        *(Banner(finding, warning=False) for finding in found.findings),
        *summaries(found),
        *_cumulative_charts(found.tables["days"], variants),
        *_monthly_charts(found.tables["months"], variants),
        _errors_by_crossing(found.tables["directions"], variants),
        Prose(found.adequacy_findings, QUESTION),
    ]
    for number, (name, adequacy) in enumerate(found.adequacy.items(), 1):
        blocks += adequacy_blocks(adequacy, variant=name, number=number)
    about = list(found.about)
    if is_workbook(path):
        about.append(ADEQUACY)  # a page has it beside its tables
    write_report(path, f"Back-test from {found.plan.first} to {found.plan.last}", about, blocks, found.tables)


def _cumulative_charts(days: pd.DataFrame, variants: list[str]) -> list[Chart]:
    if days.empty:
        return []

    def chart(column: str, title: str, shown: list[str]) -> Chart:
        grid = days.pivot(index="day", columns="variant", values=column)[shown].cumsum()
        return _line_for_each_variant(column, title, grid, charts.DAY_AXIS, "EUR")

    # Benefit is measured against closed borders, so they have no line of their own.
    with_benefit = [name for name in days["variant"].unique() if name != CLOSED and not name.startswith(f"{CLOSED} (")]
    return [
        chart("benefit_with_shortfall_eur", "Cumulative benefit with shortfall", with_benefit),
        chart("regret_eur", "Cumulative regret", variants),
    ]


def _monthly_charts(months: pd.DataFrame, variants: list[str]) -> list[Chart]:
    def chart(column: str, title: str) -> Chart:
        grid = months.pivot(index="month", columns="variant", values=column)[variants]
        return _line_for_each_variant(column, title, grid, charts.MONTH_AXIS, "EUR/MWh")

    return [chart("mae_eur_per_mwh", "Mean absolute error by month"), chart("bias_eur_per_mwh", "Bias by month")]


def _line_for_each_variant(key: str, title: str, grid: pd.DataFrame, x_axis: charts.Axis, unit: str) -> Chart:
    series = {name: grid[name] for name in grid.columns}
    return Chart(grid_table(key, title, grid, unit), charts.lines(grid.index, series, x_axis, unit))


def _errors_by_crossing(crossings: pd.DataFrame, variants: list[str]) -> Table:
    grid = crossings.pivot(index=["from_zone", "to_zone"], columns="variant", values="mae_eur_per_mwh")[variants]
    return grid_table("directions", "By direction", grid.add_prefix("MAE: "), "EUR/MWh")
