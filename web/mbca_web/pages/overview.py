"""The day at a glance."""

import math
from typing import Any

import pandas as pd
from flask import redirect
from flask.typing import ResponseReturnValue

from mbca.market.days import local_clock
from mbca.market.result import EXCHANGES, PRICE_DIFFERENCES, ZONE_PRICES
from mbca.monitoring.economics import DayFigures
from mbca.publication.blocks import Banner, Card, Cards, Prose, Table, card
from mbca.publication.overview import by_reserve
from mbca.publication.price_causes import differences_table
from mbca.publication.public import NotPublishedError, Run
from mbca_web import parameters
from mbca_web.controls import choose_mtu, direction_control
from mbca_web.links import carried_choices, here, link
from mbca_web.page import Page, page, render, site
from mbca_web.price_map import price_map
from mbca_web.selection import (
    busiest_mtu,
    named,
    of_direction,
    of_mtu,
    page_day,
    page_run,
    run_banners,
    shown_results,
    starts_of,
)

_COST_AND_PAYMENT = (
    "The total cost counts each accepted bid at its own price, and the reserved capacity at its forecast value. "
    "Providers are paid their zone's price, which the dearest accepted bid sets, so payments can exceed the cost."
)
_EXCHANGES_NOTE = (
    "Capacity can pass through a zone, so an exporter need not be where it was bought. “Limited” means that a grid, "
    "border or regional limit stops one more MW; Allocations lists them."
)


@site.get("/")
def home() -> ResponseReturnValue:
    try:
        endpoint = "overview" if parameters.view().latest_run_day() else "markups"
        return redirect(link(endpoint, day=page_day(), **carried_choices()))
    except NotPublishedError as error:
        return render(Page("Nothing published yet", [Banner(str(error))]))


@page("/overview")
def overview() -> Page:
    view = parameters.view()
    run = page_run()
    result = view.result(run)
    direction = direction_control()
    prices = result.table(ZONE_PRICES)
    mtu = choose_mtu(starts_of(prices), busiest_mtu(prices))

    def chosen(table: pd.DataFrame) -> pd.DataFrame:
        return of_direction(of_mtu(table, mtu.start), direction.value)

    exchanges = chosen(result.table(EXCHANGES))
    differences = chosen(result.table(PRICE_DIFFERENCES))
    blocks = [
        *run_banners(run),
        *mtu.banners,
        _headline(run, view.figures(run)),
        Prose([_COST_AND_PAYMENT]),
        *_shortfalls(result.shortfalls()),
        price_map(run.settings.market, chosen(prices), exchanges, direction.value, mtu.clock),
        _exchanges_table(exchanges),
        differences_table(differences, "Why neighbours' prices differ in this MTU"),
        *_both_reserves(),
    ]
    return Page(f"Auction for {run.day:%A} {named(run)}", blocks, [mtu.control, direction], main_table="zones")


def _shortfalls(spells: pd.DataFrame) -> list[Table]:
    def map_link(spell: Any) -> str:
        return here(mtu=local_clock(spell.start), direction=spell.direction)

    if spells.empty:
        return []
    shown = spells.assign(
        place=[place[:1].upper() + place[1:] for place in spells["place"]],
        end=[local_clock(end).replace("00:00", "24:00") for end in spells["end"]],
    ).rename(columns={"end": "until"})
    note = "Choose a row for the map of its first MTU."
    return [Table("shortfalls", "Where and when capacity is short", spells, note, shown, map_link)]


def _both_reserves() -> list[Table]:
    summaries = {reserve: each.summary for reserve, each in shown_results().items()}
    return [Table("reserves", "Both of the day's auctions", by_reserve(summaries))] if len(summaries) > 1 else []


def _headline(run: Run, figures: DayFigures) -> Cards:
    summary = run.summary
    cost_hint = f"bids {summary.bid_cost_eur:,.0f}, cross-zonal capacity {summary.czc_cost_eur:,.0f}"
    shortfall_hint = "could not be bought" if summary.shortfall_mwh else "all demand is met"
    payment_name = "Paid to providers"
    if _ending(run):
        shortfall_hint = "in this revision"
        payment_name = "Would have been paid"
    payment_hint = f"congestion income {summary.congestion_income_eur:,.0f}"
    is_raised = summary.raised_mwh > 0
    cards = [
        _status_card(run),
        card("total_cost_eur", summary.total_cost_eur, hint=cost_hint),
        _saving_card(run, figures),
        card("shortfall_mwh", summary.shortfall_mwh, hint=shortfall_hint, warning=summary.shortfall_mwh > 0),
        card("raised_mwh", summary.raised_mwh, "Raised capacity", "above the normal limit", warning=is_raised),
        card("payment_eur", summary.payment_eur, payment_name, payment_hint),
    ]
    return Cards(cards)


def _ending(run: Run) -> str:
    """What has become of a revision that no longer holds."""
    view = parameters.view()
    if view.state(run.day).cancellation:
        return "Cancelled"
    if run.withdrawal:
        return "Withdrawn"
    return "Replaced" if view.successor(run) else ""


def _status_card(run: Run) -> Card:
    if ending := _ending(run):
        return Card("Status", ending, hint="these figures no longer hold", warning=True)
    gap_rounded_up = math.ceil(run.summary.gap * 1e4) / 1e4
    hint = f"verified; within {gap_rounded_up:.2%} of the least cost"
    if run.summary.fallbacks:
        return Card("Status", "Fallback", hint=hint, warning=True)
    if not run.summary.is_optimal:
        return Card("Status", "Time limit", hint=hint, warning=True)
    return Card("Status", "Cleared", hint=hint)


def _saving_card(run: Run, figures: DayFigures) -> Card:
    name = "Saving from exchange"
    if pd.isna(figures.forecast_benefit_eur):
        if _ending(run):
            return Card(name, "–", hint="not calculated, as this revision no longer holds")
        return Card(name, "–", hint="not calculated yet")
    if pd.notna(figures.benefit_eur):
        saving_eur = figures.benefit_eur
        hint = "against closed borders, on actual prices"
    else:
        saving_eur = figures.forecast_benefit_eur
        hint = "against closed borders, on forecast prices"
    if figures.shortfall_avoided_mwh:
        # Closed borders are cheap where they leave demand unmet, so that is priced, as on the efficiency page.
        price = parameters.view().settings.monitoring.shortfall_eur_per_mw_h
        saving_eur += figures.shortfall_avoided_mwh * price
        hint += f", with {figures.shortfall_avoided_mwh:,g} MWh of shortfall avoided at an assumed EUR {price:,g}/MW/h"
    return card("benefit_eur", saving_eur, name, hint)


def _exchanges_table(exchanges: pd.DataFrame) -> Table:
    shown = exchanges.drop(columns=["direction", "start", "end"])
    shown = shown.rename(columns={"from_zone": "exporter", "to_zone": "importer"})
    note = _EXCHANGES_NOTE if len(exchanges) else ""
    return Table("exchanges", "Exchanges in this MTU", exchanges, note, shown, empty="Nothing is exchanged.")
