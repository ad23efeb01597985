"""Prices and volumes by zone, and the anonymous merit order."""

import pandas as pd

from mbca.market.days import local_clock
from mbca.market.result import PRICE_DIFFERENCES, REGIONS, ZONE_PRICES, prices_or_nan
from mbca.publication import charts
from mbca.publication.blocks import Banner, Block, Card, Cards, Chart, Table, card, clock_labels
from mbca.publication.overview import remark_on
from mbca.publication.price_causes import RULE_NOTES, differences_table, with_setters
from mbca_web import parameters
from mbca_web.page import Page, direction_control, mtu_control, page, page_run, pivoted, zone_control
from mbca_web.pages.overview import busiest_mtu

_VOLUMES = {"Bought in the zone": "procured_mw", "Net import": "net_import_mw", "Shortfall": "shortfall_mw"}


@page("/prices")
def prices() -> Page:
    view, (run, blocks), direction = parameters.view(), page_run(), direction_control()
    rows, regions, differences = (
        table[table["direction"] == direction.value]
        for table in (view.table(run, ZONE_PRICES), view.table(run, REGIONS), view.table(run, PRICE_DIFFERENCES))
    )
    zone = zone_control(sorted(set(rows["zone"])))
    rule_note = RULE_NOTES[run.summary.price_rule]
    if zone.value:
        blocks += _one_zone(rows[rows["zone"] == zone.value], rule_note)
        differences = differences[differences[["cheaper_zone", "dearer_zone"]].eq(zone.value).any(axis=1)]
    else:
        blocks += _all_zones(rows, rule_note)
    blocks.append(differences_table(differences.sort_values("start", kind="stable"), "Why neighbours' prices differ"))
    if len(regions):
        blocks.append(Table("regions", "Regional limits", regions))
    title = (
        f"{direction.value.capitalize()} prices and volumes {f'in {zone.value} ' if zone.value else ''}for {run.day}"
    )
    return Page(title, blocks, run.day, [direction, zone], run)


def _volumes(x: list[str], rows: pd.DataFrame, x_axis: dict[str, object]) -> charts.Figure:
    series = {name: rows[column] for name, column in _VOLUMES.items() if rows[column].any()}
    figure = charts.bars(x, series, x_axis, charts.axis("MW", hoverformat=",.1f"), stacked=True)
    mark = {"color": "#000000", "symbol": "diamond", "size": 8 if len(x) <= 25 else 4}
    figure["data"].append(
        {
            "type": "scatter",
            "mode": "markers",
            "name": "Demand",
            "x": x,
            "y": charts.plain(rows["demand_mw"]),
            "marker": mark,
        }
    )
    return figure


def _all_zones(rows: pd.DataFrame, rule_note: str) -> list[Block]:
    worded = with_setters(rows)
    grid = worded.pivot(index="start", columns="zone", values="price_eur_per_mw_h")
    setters = worded.pivot(index="start", columns="zone", values="set_by")
    means = worded.groupby("zone", as_index=False)[["price_eur_per_mw_h", "demand_mw", *_VOLUMES.values()]].mean()
    means = means.round(4).assign(remark=[remark_on(of_zone) for _, of_zone in rows.groupby("zone")])
    hover = [[[setter] for setter in setters[zone]] for zone in setters]
    figure = charts.heat_map(
        clock_labels(grid.index), grid.columns, grid.to_numpy().T, charts.CLOCK_AXIS, "EUR/MW/h", hover
    )
    short = rows[rows["short"]]
    if len(short):
        charts.mark_cells(figure, "Short", clock_labels(short["start"]), short["zone"])
    note = f"Every accepted bid is paid its zone's price. {rule_note} An empty cell has no price."
    return [
        Chart(pivoted("prices", "Clearing prices", rows, grid, "EUR/MW/h", note), figure),
        Chart(
            Table("volumes", "Demand and volumes", means, "Means over the day. A zone below zero exports."),
            _volumes(means["zone"].tolist(), means, {"type": "category"}),
        ),
    ]


def _one_zone(rows: pd.DataFrame, rule_note: str) -> list[Block]:
    times = clock_labels(rows["start"])
    shown = with_setters(rows)[["start", "price_eur_per_mw_h", "congestion_income_eur", "set_by"]]
    return [
        Chart(
            Table("prices", "Clearing price", rows, rule_note, shown),
            charts.lines(times, {"Price": shown["price_eur_per_mw_h"]}, charts.CLOCK_AXIS, "EUR/MW/h", steps=True),
        ),
        Chart(
            Table("volumes", "Demand and volumes", rows, shown=rows[["start", "demand_mw", *_VOLUMES.values()]]),
            _volumes(times, rows, charts.CLOCK_AXIS),
        ),
    ]


@page("/merit-order")
def merit_order() -> Page:
    view, (run, blocks), direction = parameters.view(), page_run(), direction_control()
    rows = view.table(run, ZONE_PRICES)
    start, mtu = mtu_control(sorted(set(rows["start"])), busiest_mtu(rows), blocks)
    zone = zone_control(sorted(set(rows["zone"])))
    rows = rows[
        (rows["start"] == start)
        & (rows["direction"] == direction.value)
        & ((rows["zone"] == zone.value) | (not zone.value))
    ]
    bids = view.merit_order(run, start, direction.value, zone.value or None)
    cards = [
        card("offered_mw", int(bids["offered_mw"].sum()), hint=f"in {len(bids):,} bids"),
        card("accepted_mw", int(bids["accepted_mw"].sum())),
        card("demand_mw", int(rows["demand_mw"].sum())),
        _price_card(rows),
    ]
    note = (
        "Bids in order of price, without names. A cheap bid can be rejected because it is behind a limit or costly "
        "cross-zonal capacity, has too large a minimum, is a block that loses over its hours, "
        "or is excluded by its group."
    )
    table = Table("merit-order", f"Bids at {local_clock(start)}", bids, note)
    blocks += [Cards(cards), Chart(table, _staircase(bids)) if len(bids) else Banner("No bid was offered here.", False)]
    title = f"{direction.value.capitalize()} merit order {f'in {zone.value} ' if zone.value else ''}for {run.day}"
    return Page(title, blocks, run.day, [mtu, direction, zone], run)


def _price_card(rows: pd.DataFrame) -> Card:
    price = prices_or_nan(rows)
    is_short = bool(rows["short"].any())
    if len(rows) == 1:
        return card("price_eur_per_mw_h", price.max(), hint=with_setters(rows)["set_by"].item(), warning=is_short)
    hint = f"the lowest is {price.min():,.2f}" if price.notna().any() else "no zone has a price"
    return card("price_eur_per_mw_h", price.max(), "Highest price", hint, warning=is_short)


def _staircase(bids: pd.DataFrame) -> charts.Figure:
    left, traces = bids["cumulative_mw"] - bids["offered_mw"], []
    for name, mw, offset, colour in (
        ("Accepted", bids["accepted_mw"], left, charts.COLOURS[0]),
        ("Rejected", bids["rejected_mw"], left + bids["accepted_mw"], "#f3cf8a"),
    ):
        part = mw > 0
        steps = {
            "x": offset + mw / 2,
            "width": mw,
            "y": bids["price_eur_per_mw_h"],
            "customdata": bids["zone"] + ", " + bids["kind"] + ": " + mw.astype(str),
        }
        look = {
            "marker": {"color": colour, "line": {"color": "#ffffff", "width": 0.5}},
            "hovertemplate": "%{customdata} MW at %{y:.2f}",
        }
        traces.append(
            {"type": "bar", "name": name, **look, **{key: charts.plain(values[part]) for key, values in steps.items()}}
        )
    return charts.figure(
        traces, charts.axis("Cumulative offer, MW"), charts.axis("EUR/MW/h"), 420, barmode="overlay", showlegend=True
    )
