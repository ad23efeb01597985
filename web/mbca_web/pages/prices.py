"""Prices and volumes by zone."""

import pandas as pd

from mbca.market.result import PRICE_DIFFERENCES, REGIONS, ZONE_PRICES, prices_or_nan
from mbca.publication import charts
from mbca.publication.blocks import Banner, Block, Chart, Table, clock_labels, grid_table
from mbca.publication.overview import remark_on
from mbca.publication.price_causes import RULE_NOTES, differences_table, with_setters
from mbca_web import parameters
from mbca_web.controls import direction_control, zone_control
from mbca_web.page import Page, page
from mbca_web.selection import market_zones, named, of_direction, of_zone, page_run, run_banners, why_blank

_VOLUMES = {"Bought in the zone": "procured_mw", "Net import": "net_import_mw", "Shortfall": "shortfall_mw"}


@page("/prices")
def prices() -> Page:
    run = page_run()
    result = parameters.view().result(run)
    direction = direction_control()
    rows = of_direction(result.table(ZONE_PRICES), direction.value)
    regions = of_direction(result.table(REGIONS), direction.value)
    differences = of_direction(result.table(PRICE_DIFFERENCES), direction.value)
    zone = zone_control(market_zones(run))
    rule_note = RULE_NOTES[run.summary.price_rule]

    subject = f"{direction.value.capitalize()} prices and volumes"
    blocks = run_banners(run)
    if zone.value and (absence := why_blank([zone.value], rows)):
        return Page(
            f"{subject} in {zone.value} for {named(run)}", [*blocks, Banner(absence, warning=False)], [direction, zone]
        )
    if zone.value:
        subject += f" in {zone.value}"
        blocks += _one_zone(of_zone(rows, zone.value), rule_note)
        touches_zone = (differences["cheaper_zone"] == zone.value) | (differences["dearer_zone"] == zone.value)
        differences = differences[touches_zone]
    else:
        blocks += [
            _price_heat_map(rows, f"{rule_note} {why_blank(run.settings.market.zones, rows)}"),
            _mean_volumes(rows),
        ]
    blocks.append(differences_table(differences.sort_values("start", kind="stable"), "Why neighbours' prices differ"))
    if len(regions):
        blocks.append(Table("regions", "Regional limits", regions))
    return Page(f"{subject} for {named(run)}", blocks, [direction, zone])


def _one_zone(rows: pd.DataFrame, rule_note: str) -> list[Block]:
    times = clock_labels(rows["start"])
    shown = with_setters(rows)[["start", "price_eur_per_mw_h", "congestion_income_eur", "set_by"]]
    return [
        Chart(
            Table("prices", "Clearing price", rows, rule_note, shown),
            charts.mtu_steps(rows, {"Price": shown["price_eur_per_mw_h"]}, "EUR/MW/h"),
        ),
        Chart(
            Table("volumes", "Demand and volumes", rows, shown=rows[["start", "demand_mw", *_VOLUMES.values()]]),
            _volume_bars(times, rows, charts.CLOCK_AXIS),
        ),
    ]


def _price_heat_map(rows: pd.DataFrame, rule_note: str) -> Chart:
    worded = with_setters(rows)
    grid = worded.pivot(index="start", columns="zone", values="price_eur_per_mw_h")
    setters = worded.pivot(index="start", columns="zone", values="set_by")
    hover = [[[setter] for setter in setters[zone]] for zone in setters]
    times = clock_labels(grid.index)
    figure = charts.heat_map(times, grid.columns, grid.to_numpy().T, charts.CLOCK_AXIS, "EUR/MW/h", hover)
    short = rows[rows["short"]]
    if len(short):
        charts.mark_cells(figure, "Short", clock_labels(short["start"]), short["zone"])
    note = f"Every accepted bid is paid its zone's price. {rule_note} An empty cell has no price."
    return Chart(grid_table("prices", "Clearing prices", grid, "EUR/MW/h", note, download=rows), figure)


def _mean_volumes(rows: pd.DataFrame) -> Chart:
    priced = rows.assign(price_eur_per_mw_h=prices_or_nan(rows))
    means = priced.groupby("zone", as_index=False)[["price_eur_per_mw_h", "demand_mw", *_VOLUMES.values()]].mean()
    means = means.round(4).assign(remark=[remark_on(zone_rows) for _, zone_rows in rows.groupby("zone")])
    table = Table("volumes", "Demand and volumes", means, "Means over the day. A zone below zero exports.")
    return Chart(table, _volume_bars(means["zone"].tolist(), means, charts.CATEGORY_AXIS))


def _volume_bars(x: list[str], rows: pd.DataFrame, x_axis: charts.Axis) -> charts.Figure:
    """What covers the demand as stacked bars, and the demand as a mark on each."""
    series = {name: rows[column] for name, column in _VOLUMES.items() if rows[column].any()}
    figure = charts.bars(x, series, x_axis, charts.axis("MW", hoverformat=",.1f"), stacked=True)
    demand = {
        "type": "scatter",
        "mode": "markers",
        "name": "Demand",
        "x": x,
        "y": charts.plain(rows["demand_mw"]),
        "marker": {"color": "#000000", "symbol": "diamond", "size": 8 if len(x) <= 25 else 4},
    }
    figure["data"].append(demand)
    return figure
