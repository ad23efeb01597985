"""One MTU's bids in order of price, without names."""

import pandas as pd

from mbca.market.result import ZONE_PRICES, prices_or_nan
from mbca.publication import charts
from mbca.publication.blocks import Banner, Card, Cards, Chart, Table, card, counted
from mbca.publication.merit_order import CURVE_STEPS, LEAST_PRICES_IN_CURVE, STEP_ROUNDING_MW
from mbca.publication.price_causes import with_setters
from mbca.settings.sections import Disclosure
from mbca_web import parameters
from mbca_web.controls import choose_mtu, direction_control, zone_control
from mbca_web.page import Page, page
from mbca_web.selection import (
    busiest_mtu,
    market_zones,
    named,
    of_direction,
    of_mtu,
    page_run,
    run_banners,
    starts_of,
    why_blank,
    zones_of,
)

_NOTE = (
    "Bids in order of price, without names. A cheap bid can be rejected because it is behind a limit or costly "
    "cross-zonal capacity, has too large a minimum, is a block that loses over its hours, "
    "or is excluded by its group."
)
_WITHHELD = {
    Disclosure.CURVE: (
        f"no single bid is public. Their accepted MW are drawn together, in {CURVE_STEPS} steps, "
        f"each at the mean of several prices in whole euros, with MW rounded to {STEP_ROUNDING_MW}. With fewer than "
        f"{LEAST_PRICES_IN_CURVE} prices, each zone's total is drawn at that zone's price."
    ),
    Disclosure.ACCEPTED: "only the accepted MW of each bid are public.",
}
_TOP_TIMES_USUAL = 3  # so that one very dear bid does not flatten the rest
_ACCEPTED_COLOUR = charts.COLOURS[0]
_REJECTED_COLOUR = "#f3cf8a"


@page("/merit-order")
def merit_order() -> Page:
    run = page_run()
    result = parameters.view().result(run)
    direction = direction_control()
    prices = result.table(ZONE_PRICES)
    mtu = choose_mtu(starts_of(prices), busiest_mtu(prices))
    zone = zone_control(market_zones(run))

    subject = f"{direction.value.capitalize()} merit order"
    controls = [mtu.control, direction, zone]
    blocks = [*run_banners(run), *mtu.banners]
    prices = of_direction(of_mtu(prices, mtu.start), direction.value)
    if zone.value:
        if absence := why_blank([zone.value], prices):
            return Page(
                f"{subject} in {zone.value} for {named(run)}", [*blocks, Banner(absence, warning=False)], controls
            )
        prices = prices[prices["zone"].isin(result.zones_shown_with([zone.value]))]
        subject += f" in {', '.join(zones_of(prices))}"
    bids = result.merit_order(mtu.start, direction.value, zones_of(prices))
    withheld = _withheld(result.zones_shown_with(zones_of(prices)))
    blocks += [*withheld, _cards(bids, prices, is_whole=not withheld)]
    if len(bids):
        blocks.append(_chart(bids, prices, mtu.clock))
    else:
        blocks.append(Banner("Nothing was bought here." if withheld else "No bid was offered here.", warning=False))
    return Page(f"{subject} for {named(run)}", blocks, controls)


def _withheld(disclosures: dict[str, Disclosure]) -> list[Banner]:
    """Says in which zones less than every bid is shown."""
    banners = []
    for disclosure, explanation in _WITHHELD.items():
        if zones := [zone for zone in disclosures if disclosures[zone] is disclosure]:
            banners.append(Banner(f"For {', '.join(zones)}, {explanation}", warning=False))
    return banners


def _cards(bids: pd.DataFrame, prices: pd.DataFrame, *, is_whole: bool) -> Cards:
    offered_mw = int(bids["offered_mw"].sum())
    if is_whole:
        offered = card("offered_mw", offered_mw, hint=f"in {counted(len(bids), 'bid')}")
    else:
        offered = card("offered_mw", offered_mw, "Shown", "without what is not public")
    cards = [
        offered,
        card("accepted_mw", int(prices["procured_mw"].sum())),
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


def _chart(bids: pd.DataFrame, prices: pd.DataFrame, clock: str) -> Chart:
    """A bar for each bid, as wide as its offer and as high as its price, with the accepted part on the left."""
    left_edge_mw = bids["cumulative_mw"] - bids["offered_mw"]
    zone_prices = prices_or_nan(prices).dropna()
    traces = [
        _bars("Accepted", _ACCEPTED_COLOUR, bids, left_edge_mw, bids["accepted_mw"]),
        _bars("Rejected", _REJECTED_COLOUR, bids, left_edge_mw + bids["accepted_mw"], bids["rejected_mw"]),
        *_price_lines(zone_prices, int(bids["cumulative_mw"].max())),
    ]
    traces = [trace for trace in traces if trace["x"]]
    note = _NOTE if bids["rejected_mw"].any() else "Accepted MW in order of price, without names."
    y_axis = charts.axis("EUR/MW/h")
    bid_prices = bids["price_eur_per_mw_h"]
    top = _TOP_TIMES_USUAL * max(1, bid_prices.median(), *zone_prices)
    if bid_prices.max() > top:
        y_axis["range"] = [0, top]
        note += f" The chart ends at {top:,.0f} EUR/MW/h; the dearest price in the table is {bid_prices.max():,.2f}."
    x_axis = charts.axis("Cumulative MW")
    figure = charts.figure(traces, x_axis, y_axis, height_px=420, barmode="overlay", showlegend=True)
    return Chart(Table("merit-order", f"Bids at {clock}", bids, note), figure)


def _price_lines(zone_prices: "pd.Series[float]", width_mw: int) -> list[charts.Trace]:
    if zone_prices.empty:
        return []
    levels = {"Price": zone_prices.max()}
    if zone_prices.nunique() > 1:
        levels = {"Highest zone price": zone_prices.max(), "Lowest zone price": zone_prices.min()}
    return [
        {
            "type": "scatter",
            "mode": "lines",
            "name": f"{name}, {price:,.2f}",
            "x": [0, width_mw],
            "y": [float(price)] * 2,
            "line": {"color": "#1b2733", "dash": dash, "width": 1.5},
        }
        for (name, price), dash in zip(levels.items(), ("dash", "dot"), strict=False)
    ]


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
