"""The day at a glance."""

import math

import pandas as pd
from flask import redirect
from flask.typing import ResponseReturnValue

from mbca.market.days import local_clock
from mbca.market.errors import records
from mbca.market.result import EXCHANGES, PRICE_DIFFERENCES, ZONE_PRICES
from mbca.market.tables import UP
from mbca.publication.blocks import TIME_ZONE, Card, Cards, Drawing, Table, card
from mbca.publication.price_causes import differences_table, with_setters
from mbca.publication.public import NotPublishedError, Run
from mbca_web import parameters
from mbca_web.page import (
    Page,
    direction_control,
    link,
    missing_blocks,
    mtu_control,
    page,
    page_day,
    page_run,
    render,
    site,
)
from mbca_web.zone_map import Arrow, zone_map


@site.get("/")
def home() -> ResponseReturnValue:
    try:
        return redirect(link("overview" if parameters.view().latest_run_day() else "markups", day=page_day()))
    except NotPublishedError as error:
        return render(Page("Nothing published yet", missing_blocks(error)))


def busiest_mtu(prices: pd.DataFrame) -> int:
    """The one with the most congestion income, where there is most to see."""
    income = prices.groupby("start")["congestion_income_eur"].sum()
    return int(income.index.to_numpy()[income.argmax()])


def _saving(run: Run, figures: dict[str, float]) -> Card:
    if pd.isna(figures["forecast_benefit_eur"]):
        return Card(
            "Saving from exchange", "–", hint=f"not calculated yet: `mbca monitor --from {run.day} --to {run.day}`"
        )
    realised = pd.notna(figures["benefit_eur"])
    hint = f"against closed borders, on {'actual' if realised else 'forecast'} prices"
    if figures["shortfall_avoided_mwh"]:
        hint += f"; also {figures['shortfall_avoided_mwh']:,g} MWh less shortfall"
    return card(
        "benefit_eur", figures["benefit_eur" if realised else "forecast_benefit_eur"], "Saving from exchange", hint
    )


def _headline(run: Run, figures: dict[str, float]) -> Cards:
    summary, fallbacks = run.summary, len(run.summary.fallbacks)
    status = "Fallback" if fallbacks else "Cleared" if summary.is_optimal else "Time limit"
    parts = f"bids {summary.bid_cost_eur:,.0f}, cross-zonal capacity {summary.czc_cost_eur:,.0f}"
    short, raised = summary.shortfall_mwh, summary.raised_mwh
    return Cards(
        [
            Card(
                "Status",
                status,
                hint=f"verified; within {math.ceil(summary.gap * 1e4) / 1e4:.2%} of the least cost",
                warning=status != "Cleared",
            ),
            card("total_cost_eur", summary.total_cost_eur, hint=parts),
            _saving(run, figures),
            card(
                "shortfall_mwh", short, hint="could not be bought" if short else "all demand is met", warning=short > 0
            ),
            card("raised_mwh", raised, "Raised capacity", "above the normal limit", warning=raised > 0),
            card(
                "payment_eur",
                summary.payment_eur,
                "Paid to providers",
                f"congestion income {summary.congestion_income_eur:,.0f}",
            ),
        ]
    )


@page("/overview")
def overview() -> Page:
    view, (run, notices) = parameters.view(), page_run()
    prices, direction = view.table(run, ZONE_PRICES), direction_control()
    start, mtu = mtu_control(sorted(set(prices["start"])), busiest_mtu(prices), notices)
    prices, exchanges, differences = (
        table[(table["start"] == start) & (table["direction"] == direction.value)]
        for table in (prices, view.table(run, EXCHANGES), view.table(run, PRICE_DIFFERENCES))
    )
    up = direction.value == UP
    arrows = [
        Arrow((row.from_zone, row.to_zone) if up else (row.to_zone, row.from_zone), row.exchange_mw, row.limited)
        for row in records(exchanges)
    ]
    title = f"{direction.value.capitalize()} capacity at {local_clock(start)} {TIME_ZONE}".replace(
        f"T {TIME_ZONE}", "T"
    )
    note = (
        "Zones show their price in EUR/MW/h, darker where dearer. Arrows show the MW of cross-zonal capacity reserved. "
        + (
            "They point away from the zone that provides the capacity."
            if up
            else "Down capacity reserves the direction towards the zone that provides it."
        )
    )
    by_zone = with_setters(prices)[
        ["zone", "price_eur_per_mw_h", "demand_mw", "procured_mw", "net_import_mw", "set_by"]
    ]
    drawing = zone_map(
        run.settings.market,
        dict(zip(by_zone["zone"], by_zone["price_eur_per_mw_h"], strict=True)),
        arrows,
        f"Map: {title}. The tables have its figures.",
        "A limit stops one more MW",
        short=set(prices.loc[prices["short"], "zone"]),
    )
    by_border = exchanges.drop(columns=["direction", "start", "end"]).rename(
        columns={"from_zone": "bought_in", "to_zone": "bought_for"}
    )
    blocks = [
        *notices,
        _headline(run, view.figures(run)),
        Drawing(Table("zones", title, prices, note, by_zone), drawing),
        Table(
            "exchanges", "Exchanges in this MTU", exchanges, shown=by_border, empty="Every zone buys its own capacity."
        ),
        differences_table(differences, "Why neighbours' prices differ in this MTU"),
    ]
    return Page(f"Auction for {run.day:%A} {run.day}", blocks, run.day, [mtu, direction], run)
