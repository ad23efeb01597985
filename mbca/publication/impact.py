"""The day-ahead impact as a report."""

from pathlib import Path

import pandas as pd

from mbca.monitoring.sentences.studies import impact_heading, impact_meanings
from mbca.publication import charts
from mbca.publication.blocks import Block, Cards, Chart, Prose, Table, banners, card, grid_table
from mbca.publication.report import is_workbook, write_report
from mbca.studies.impact import Impact

_WELFARE_PARTS = {
    "Consumer surplus": "consumer_surplus_eur",
    "Producer surplus": "producer_surplus_eur",
    "Congestion income": "congestion_income_eur",
}


def heading(found: Impact) -> str:
    return next(impact_heading(found.start, found.end, found.scenarios))


def meanings(found: Impact) -> list[str]:
    return list(impact_meanings(found.figures))


def comparison_for_people(found: Impact) -> pd.DataFrame:
    """With two scenarios its figures are differences, and their headings say so."""
    comparison = found.tables["comparison"]
    if len(found.scenarios) == 1:
        return comparison
    return comparison.set_index("zone").add_prefix("change_in_").reset_index()


def write_impact_report(path: Path, found: Impact) -> None:
    blocks: list[Block] = [
        *banners(found.warnings, invented=found.invented),
        Cards([card(name, figure) for name, figure in found.figures.items()]),
        Prose(meanings(found)),
        _welfare(found),
        _mean_prices(found),
        _flows_and_incomes(found.tables["borders"]),
        _binding_limits(found.tables["constraints"]),
    ]
    about = ["Simulated from stepwise order books, without blocks."]
    if len(found.scenarios) > 1:
        about.append(f"Every change is “{found.scenarios[-1]}” less “{found.scenarios[0]}”.")
        if is_workbook(path):
            about.append("All figures on the sheet “comparison” are such changes.")
    write_report(path, heading(found), about, blocks, found.tables)


def _welfare(found: Impact) -> Chart:
    comparison = found.tables["comparison"]
    title = "Change in welfare by zone" if len(found.scenarios) > 1 else "Welfare by zone"
    parts = {name: comparison[column] for name, column in _WELFARE_PARTS.items()}
    figure = charts.bars(comparison["zone"], parts, charts.CATEGORY_AXIS, charts.axis("EUR"), stacked=True)
    return Chart(Table("welfare", title, comparison_for_people(found)), figure)


def _mean_prices(found: Impact) -> Chart:
    comparison = found.tables["comparison"].set_index("zone")["mean_price_eur_per_mwh"]
    means = found.tables["zones"].pivot_table(index="zone", columns="scenario", values="price_eur_per_mwh")
    grid = means[found.scenarios]
    title = "Mean prices"
    plotted = found.scenarios[0]
    if len(found.scenarios) > 1:
        title = "Change in mean prices"
        plotted = "change"
        grid = grid.assign(change=comparison)
    figure = charts.bars(comparison.index, {plotted: comparison}, charts.CATEGORY_AXIS, charts.axis("EUR/MWh"))
    return Chart(grid_table("prices", title, grid, "EUR/MWh"), figure)


def _flows_and_incomes(borders: pd.DataFrame) -> Table:
    incomes = borders.groupby(["from_zone", "to_zone", "scenario"], as_index=False).agg(
        mean_flow_mw=("flow_mw", "mean"),
        own_income_eur=("own_income_eur", "sum"),
        congestion_income_eur=("congestion_income_eur", "sum"),
    )
    note = "A border's own income is its flow times its spread. The region's total is shared by the size of each."
    return Table("borders", "Flows and congestion income", incomes, note)


def _binding_limits(constraints: pd.DataFrame) -> Table:
    binding = constraints.groupby(["name", "scenario"], as_index=False).agg(
        mtus=("start", "count"),
        mean_shadow_price_eur_per_mwh=("shadow_price_eur_per_mwh", "mean"),
    )
    return Table("constraints", "Binding limits", binding, empty="No limit binds.")
