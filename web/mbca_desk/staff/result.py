"""A result as whoever is to approve it needs it: the payment, the findings, what changed, the prices and the map."""

from typing import Any

import pandas as pd
from flask import Blueprint, Response
from mbca_web.controls import choose_mtu, direction_control
from mbca_web.price_map import price_map
from mbca_web.selection import busiest_mtu, of_direction, of_mtu, starts_of

from mbca.market.auction_key import AuctionKey
from mbca.market.result import Result, prices_or_nan
from mbca.monitoring.comparison import Comparison
from mbca.operations.daily_run.briefing import Briefing, Version
from mbca.publication import briefing as words
from mbca.publication import overview
from mbca.publication.blocks import Banner, Block, Cards, Table, banners, card, grid_table
from mbca.publication.desk.morning import stored_briefing
from mbca.publication.labels import cell_text, label
from mbca_desk import context
from mbca_desk.page import day_steps, named, reserve_tabs, show
from mbca_desk.staff.buttons import buttons

routes = Blueprint("result", __name__)


@routes.get("/result")
def page() -> Response | str:
    auction = context.auction(context.tomorrow())
    state, briefing, changed, own_change = stored_briefing(context.workspace(), auction)
    around: dict[str, Any] = {"reserves": reserve_tabs(auction), "steps": day_steps(auction.day), "state": state}
    if briefing is None:
        banner = Banner(f"Nothing awaits approval, and no result holds. The auction is {state}.", warning=False)
        offered = buttons(state, "preview", "clear")
        return show("staff/result.html", f"No result: {named(auction)}", [banner], buttons=offered, **around)
    approval = () if changed or own_change else ("approve",)
    offered = buttons(state, *approval, "hold", "release", "clear", "revise", "unavailable", "withdraw")
    title = f"{briefing.version.name.capitalize()}: {named(auction)}"
    return briefing_page(title, auction, briefing, buttons=offered, changed=changed, own_change=own_change, **around)


def briefing_page(title: str, auction: AuctionKey, briefing: Briefing, **values: Any) -> Response | str:
    result = briefing.version.result
    direction = direction_control()
    mtu = choose_mtu(starts_of(result.prices), busiest_mtu(result.prices))
    prices = of_direction(result.prices, direction.value)
    exchanges = of_direction(of_mtu(result.exchanges, mtu.start), direction.value)
    market = context.workspace().settings.market
    blocks: list[Block] = [*banners(result.summary.notices), _headline(result)]
    if briefing.previous:
        blocks += _changes(briefing, briefing.previous)
    blocks += [
        price_map(market, of_mtu(prices, mtu.start), exchanges, direction.value, mtu.clock),
        _price_table(prices, direction.value),
        Table("means", "The day by zone", overview.by_zone(result)),
        Table("reserved", "Reserved capacity", overview.by_crossing(result), empty="None is reserved."),
        Table(
            "inputs", "The input that is stored now", words.inputs_table(briefing.origins, context.workspace().now())
        ),
    ]
    return show(
        "staff/result.html",
        title,
        blocks,
        auction=auction,
        review=briefing.review,
        payment=words.payment_in_words(result.summary.payment_eur, briefing.review),
        remarks=[words.shortage_beside_findings(briefing.review), words.how_findings_were_passed(briefing)],
        controls=[mtu.control, direction],
        **values,
    )


def _headline(result: Result) -> Cards:
    summary = result.summary
    return Cards(
        [
            card("payment_eur", summary.payment_eur, "The TSOs pay"),
            card("total_cost_eur", summary.total_cost_eur, hint=f"within {summary.gap:.2%} of the least"),
            card("shortfall_mwh", summary.shortfall_mwh, warning=summary.shortfall_mwh > 0),
            card("raised_mwh", summary.raised_mwh, "Raised capacity", warning=summary.raised_mwh > 0),
        ]
    )


def _changes(briefing: Briefing, previous: Version) -> list[Block]:
    compared = Comparison(previous.result, briefing.version.result)
    totals = [
        f"{label(name).name}: {'+' if change > 0 else ''}{cell_text(name, change)} {label(name).unit}."
        for name, change in compared.headline_changes().items()
    ]
    note = (
        f"Input that differs: {', '.join(briefing.changed_input) or 'none'}. "
        f"Bids that get other MW: {compared.changed_bid_count()}. {' '.join(totals)}"
    )
    by_zone = compared.zones_after()
    return [Table("changes", f"Changes from {previous.name}", by_zone, note, empty="No zone's figures change.")]


def _price_table(prices: pd.DataFrame, direction: str) -> Table:
    grid = prices.assign(price=prices_or_nan(prices)).pivot(index="start", columns="zone", values="price")
    return grid_table("prices", f"{direction.capitalize()} prices", grid, "EUR/MW/h", download=prices)
