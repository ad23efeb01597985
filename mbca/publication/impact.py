"""The day-ahead impact as a report."""

from pathlib import Path

import pandas as pd

from mbca.publication import charts
from mbca.publication.blocks import Block, Cards, Chart, Table, banners, card, grid_table
from mbca.publication.report import write_report
from mbca.studies.impact import Impact

_WELFARE_PARTS = {
    "Consumer surplus": "consumer_surplus_eur",
    "Producer surplus": "producer_surplus_eur",
    "Congestion income": "congestion_income_eur",
}


def heading(found: Impact) -> str:
    first, last = found.scenarios[0], found.scenarios[-1]
    if first == last:
        return f"The day-ahead market ({first})"
    return f"The change in the day-ahead market, from “{first}” to “{last}”"


def write_impact_report(path: Path, found: Impact) -> None:
    blocks: list[Block] = [
        *banners(found.warnings, invented=found.invented),
        Cards([card(name, figure) for name, figure in found.figures.items()]),
        _welfare(found),
        _mean_prices(found),
        _flows_and_incomes(found.tables["borders"]),
        _binding_limits(found.tables["constraints"]),
    ]
    write_report(path, heading(found), ["Simulated from stepwise order books, without blocks."], blocks, found.tables)


def _welfare(found: Impact) -> Chart:
    comparison = found.tables["comparison"]
    title = "Change in welfare by zone" if len(found.scenarios) > 1 else "Welfare by zone"
    parts = {name: comparison[column] for name, column in _WELFARE_PARTS.items()}
    figure = charts.bars(comparison["zone"], parts, charts.CATEGORY_AXIS, charts.axis("EUR"), stacked=True)
    return Chart(Table("welfare", title, comparison), figure)


def _mean_prices(found: Impact) -> Chart:
    comparison = found.tables["comparison"]
    title = "Change in mean prices" if len(found.scenarios) > 1 else "Mean prices"
    means = found.tables["zones"].pivot_table(index="zone", columns="scenario", values="price_eur_per_mwh")
    series = {found.scenarios[-1]: comparison["mean_price_eur_per_mwh"]}
    figure = charts.bars(comparison["zone"], series, charts.CATEGORY_AXIS, charts.axis("EUR/MWh"))
    return Chart(grid_table("prices", title, means[found.scenarios], "EUR/MWh"), figure)


def _flows_and_incomes(borders: pd.DataFrame) -> Table:
    incomes = borders.groupby(["from_zone", "to_zone", "scenario"], as_index=False).agg(
        mean_flow_mw=("flow_mw", "mean"),
        own_income_eur=("own_income_eur", "sum"),
        congestion_income_eur=("congestion_income_eur", "sum"),
    )
    note = (
        "A border's own income is its flow times its spread. The region's total is "
        "shared by the size of each, so that none makes a loss."
    )
    return Table("borders", "Flows and congestion income", incomes, note)


def _binding_limits(constraints: pd.DataFrame) -> Table:
    binding = constraints.groupby(["name", "scenario"], as_index=False).agg(
        mtus=("start", "count"),
        mean_shadow_price_eur_per_mwh=("shadow_price_eur_per_mwh", "mean"),
    )
    return Table("constraints", "Binding limits", binding, empty="No limit binds.")
