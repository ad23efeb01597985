"""The mark-up's adequacy as blocks, for the efficiency page and the reports."""

import pandas as pd

from mbca.market.errors import records
from mbca.monitoring.adequacy import CALLED_FOR_MORE, Adequacy, adequacy_table
from mbca.monitoring.borders import WHOLE_BORDER
from mbca.publication import charts
from mbca.publication.blocks import Block, Chart, RowLink, Table, crossing_names
from mbca.publication.labels import cell_text

QUESTION = "Was the mark-up adequate?"
ADEQUACY = (
    "Unless its policy fixes it, the mark-up follows the average positive forecast error by at most a step a day, "
    "between a floor and a cap. "
    "The rule called for more on a day when its step would have passed the cap: then the cap was binding. "
    "Covered is the share of time in which the forecast was at least the actual value, on the days whose prices are "
    "known, and initial covered is the same without the mark-up."
)


def adequacy_blocks(adequacy: Adequacy, link: RowLink | None = None, variant: str = "", number: int = 0) -> list[Block]:
    """A border's months as a table, or a market's as a chart. A back-test's variant has a name and a number."""
    if not adequacy.crossings:
        return []
    key = f"adequacy-{number}" if variant else "adequacy"
    title = f"{variant}: the mark-up" if variant else "The mark-up"
    months = adequacy_table(adequacy)
    by_month = Table(key, f"{title} by direction and month", months, ADEQUACY)
    if len(adequacy.crossings) <= WHOLE_BORDER:
        return [by_month]
    totals = adequacy_table(adequacy, by_month=False)
    ranked = totals.sort_values([CALLED_FOR_MORE, "days_at_cap"], ascending=False, kind="stable")
    note = "Over the whole period. Those where the rule most often called for more come first."
    return [
        Chart(by_month, _heat_map(months, max(rule.max_eur_per_mwh for rule in adequacy.rules))),
        Table(f"{key}-directions", f"{title} by direction", ranked, note, link=link),
    ]


def _heat_map(months: pd.DataFrame, cap_eur_per_mwh: float) -> charts.Figure:
    named = months.assign(crossing=crossing_names(months))
    grid = named.pivot(index="crossing", columns="month", values="mean_markup_eur_per_mwh").round(2)
    lines = {
        (row.crossing, row.month): [
            f"At the cap: {row.days_at_cap} of {row.days} days",
            f"The rule called for more: {row.days_rule_called_for_more}",
            f"At the floor: {row.days_at_floor}",
            f"Covered: {cell_text('covered_share', row.covered_share)}",
        ]
        for row in records(named)
    }
    hover = [[lines[crossing, month] for month in grid.columns] for crossing in grid.index]
    figure = charts.heat_map(grid.columns, grid.index, grid.to_numpy(), charts.MONTH_AXIS, "EUR/MWh", hover)
    (cells,) = figure["data"]
    cells["colorbar"]["title"]["text"] = "Mean mark-up, EUR/MWh"
    # The darkest colour is the cap's, also in a period that stays far below it.
    cells["zmin"] = 0
    cells["zmax"] = cap_eur_per_mwh or 1
    binding = named[named[CALLED_FOR_MORE] > 0]
    if len(binding):
        charts.mark_cells(figure, "The cap was binding", binding["month"], binding["crossing"])
    return figure
