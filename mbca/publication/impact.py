"""The day-ahead impact as a report."""

from pathlib import Path

from mbca.publication import charts
from mbca.publication.blocks import Banner, Block, Cards, Chart, Table, card
from mbca.publication.report import INVENTED, write_report
from mbca.studies.impact import Impact

_PARTS = {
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
    comparison, borders, constraints = (found.tables[name] for name in ("comparison", "borders", "constraints"))
    by_zone, compared = {"type": "category"}, len(found.scenarios) > 1
    welfare = charts.bars(
        comparison["zone"],
        {name: comparison[c] for name, c in _PARTS.items()},
        by_zone,
        charts.axis("EUR"),
        stacked=True,
    )
    means = found.tables["zones"].pivot_table(index="zone", columns="scenario", values="price_eur_per_mwh")[
        found.scenarios
    ]
    prices = Table(
        "prices",
        "Change in mean prices" if compared else "Mean prices",
        means.rename_axis(columns=None).reset_index(),
        units=dict.fromkeys(means.columns, "EUR/MWh"),
    )
    incomes = borders.groupby(["from_zone", "to_zone", "scenario"], as_index=False).agg(
        mean_flow_mw=("flow_mw", "mean"),
        own_income_eur=("own_income_eur", "sum"),
        congestion_income_eur=("congestion_income_eur", "sum"),
    )
    binding = constraints.groupby(["name", "scenario"], as_index=False).agg(
        mtus=("start", "count"), mean_shadow_price_eur_per_mwh=("shadow_price_eur_per_mwh", "mean")
    )
    note = (
        "A border's own income is its flow times its spread. The region's total is "
        "shared by the size of each, so that none makes a loss."
    )
    blocks: list[Block] = [
        *map(Banner, [INVENTED] * found.invented + found.warnings),
        Cards([card(name, figure) for name, figure in found.figures.items()]),
        Chart(Table("welfare", "Change in welfare by zone" if compared else "Welfare by zone", comparison), welfare),
        Chart(
            prices,
            charts.bars(
                comparison["zone"],
                {found.scenarios[-1]: comparison["mean_price_eur_per_mwh"]},
                by_zone,
                charts.axis("EUR/MWh"),
            ),
        ),
        Table("borders", "Flows and congestion income", incomes, note),
        Table("constraints", "Binding limits", binding, empty="No limit binds."),
    ]
    write_report(path, heading(found), ["Simulated from stepwise order books, without blocks."], blocks, found.tables)
