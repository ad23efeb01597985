"""One MTU's bids in order of price, without names."""

import pandas as pd

from mbca.market.result import ZONE_PRICES, prices_or_nan
from mbca.publication import charts
from mbca.publication.blocks import Banner, Card, Cards, Chart, Table, card
from mbca.publication.price_causes import with_setters
from mbca_web import parameters
from mbca_web.controls import choose_mtu, direction_control, zone_control
from mbca_web.page import Page, page
from mbca_web.selection import busiest_mtu, of_direction, of_mtu, of_zone, page_run, run_banners, starts_of, zones_of

_NOTE = (
    "Bids in order of price, without names. A cheap bid can be rejected because it is behind a limit or costly "
    "cross-zonal capacity, has too large a minimum, is a block that loses over its hours, "
    "or is excluded by its group."
)
_ACCEPTED_COLOUR = charts.COLOURS[0]
_REJECTED_COLOUR = "#f3cf8a"


@page("/merit-order")
def merit_order() -> Page:
    view = parameters.view()
    run = page_run()
    direction = direction_control()
    prices = view.table(run, ZONE_PRICES)
    mtu = choose_mtu(starts_of(prices), busiest_mtu(prices))
    zone = zone_control(zones_of(prices))

    subject = f"{direction.value.capitalize()} merit order"
    prices = of_direction(of_mtu(prices, mtu.start), direction.value)
    if zone.value:
        subject += f" in {zone.value}"
        prices = of_zone(prices, zone.value)
    bids = view.merit_order(run, mtu.start, direction.value, zone.value or None)
    blocks = [*run_banners(run), *mtu.banners, _cards(bids, prices)]
    if len(bids):
        blocks.append(Chart(Table("merit-order", f"Bids at {mtu.clock}", bids, _NOTE), _staircase(bids)))
    else:
        blocks.append(Banner("No bid was offered here.", warning=False))
    return Page(f"{subject} for {run.day}", blocks, run.day, [mtu.control, direction, zone], run)


def _cards(bids: pd.DataFrame, prices: pd.DataFrame) -> Cards:
    cards = [
        card("offered_mw", int(bids["offered_mw"].sum()), hint=f"in {len(bids):,} bids"),
        card("accepted_mw", int(bids["accepted_mw"].sum())),
        card("demand_mw", int(prices["demand_mw"].sum())),
        _price_card(prices),
    ]
    return Cards(cards)


def _price_card(prices: pd.DataFrame) -> Card:
    price = prices_or_nan(prices)
    is_short = bool(prices["short"].any())
    if len(prices) == 1:
        return card("price_eur_per_mw_h", price.max(), hint=with_setters(prices)["set_by"].item(), warning=is_short)
    hint = f"the lowest is {price.min():,.2f}" if price.notna().any() else "no zone has a price"
    return card("price_eur_per_mw_h", price.max(), "Highest price", hint, warning=is_short)


def _staircase(bids: pd.DataFrame) -> charts.Figure:
    """A bar for each bid, as wide as its offer and as high as its price, with the accepted part on the left."""
    left_edge_mw = bids["cumulative_mw"] - bids["offered_mw"]
    traces = [
        _bars("Accepted", _ACCEPTED_COLOUR, bids, left_edge_mw, bids["accepted_mw"]),
        _bars("Rejected", _REJECTED_COLOUR, bids, left_edge_mw + bids["accepted_mw"], bids["rejected_mw"]),
    ]
    x_axis = charts.axis("Cumulative offer, MW")
    return charts.figure(traces, x_axis, charts.axis("EUR/MW/h"), height_px=420, barmode="overlay", showlegend=True)


def _bars(
    name: str, colour: str, bids: pd.DataFrame, left_edge_mw: "pd.Series[int]", width_mw: "pd.Series[int]"
) -> charts.Trace:
    drawn = width_mw > 0
    middle_mw = left_edge_mw + width_mw / 2
    descriptions = bids["zone"] + ", " + bids["kind"] + ": " + width_mw.astype(str)
    return {
        "type": "bar",
        "name": name,
        "marker": {"color": colour, "line": {"color": "#ffffff", "width": 0.5}},
        "hovertemplate": "%{customdata} MW at %{y:.2f}",
        "x": charts.plain(middle_mw[drawn]),
        "width": charts.plain(width_mw[drawn]),
        "y": charts.plain(bids["price_eur_per_mw_h"][drawn]),
        "customdata": charts.plain(descriptions[drawn]),
    }
