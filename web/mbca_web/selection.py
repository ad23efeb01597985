"""Which day, run and rows a page shows."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

import pandas as pd
from flask import g

from mbca.market.auction_key import Reserve
from mbca.market.days import local_second
from mbca.publication.blocks import Banner, Block, banners
from mbca.publication.public import NotPublishedError, Run
from mbca.publication.unpublished import why_ended
from mbca_web import parameters
from mbca_web.links import here, shown_revisions

_NO_OTHER = "none"


class Newer(NamedTuple):
    """Says that a page's figures have been overtaken, and leads to the new ones."""

    shown: str
    news: str
    address: str


def page_day(*, auction: bool = True) -> date:
    """The day asked for; else the latest auction's, or the latest forecast's."""
    view = parameters.view()
    latest = view.latest_run_day() if auction else None
    if latest is None and view.days:
        latest = view.days.last
    if latest is None and not parameters.given("day"):
        raise no_prices_yet()
    day = parameters.day(default=latest)
    g.day = day  # for the page's form and links
    return day


def no_prices_yet() -> NotPublishedError:
    return NotPublishedError("This market has no complete day of day-ahead prices yet, and so no mark-up or result.")


def page_run() -> Run:
    """The run asked for; else the one that holds for the page's day."""
    run = parameters.view().run(page_day(), parameters.revision())
    pin(run)
    return run


def pin(run: Run | None) -> None:
    """Make the page's address, links and downloads name this revision, and the other reserve's that goes with it."""
    if run is None:
        return
    view = parameters.view()
    g.run = run
    shown_revisions()["revision"] = str(run.revision)
    if successor := view.successor(run):
        news = f"Revision {successor.revision} has replaced it."
        newer_figures().append(Newer(f"This is revision {run.revision}.", news, here(revision=successor.revision)))
    if view.of_other_reserve.takes_place(run.day):
        _pin_other(run, holds=not (successor or run.withdrawal))


def _pin_other(run: Run, *, holds: bool) -> None:
    """By default, results go together only while both hold."""
    other_view = parameters.view().of_other_reserve
    usual = other_view.state(run.day).holding if holds else None
    other = usual
    if parameters.given("other") == _NO_OTHER:
        other = None
    elif revision := parameters.whole("other"):
        other = other_view.run(run.day, revision)
    g.other_run = other
    shown_revisions()["other"] = str(other.revision) if other else _NO_OTHER
    if holds and other != usual:
        name = other_view.reserve.spelled
        shown = f"{name}'s revision {other.revision}, which no longer holds" if other else f"no {name} result"
        link = here(revision=run.revision)
        newer_figures().append(Newer(f"This address goes with {shown}.", "Show the day as it stands.", link))


def newer_figures() -> list[Newer]:
    found: list[Newer] = g.setdefault("newer", [])
    return found


def named(run: Run) -> str:
    """A title's last words. In a market with both reserves, they say which."""
    return f"{run.day} ({run.reserve.spelled})" if parameters.view().has_mfrr(run.day) else str(run.day)


def shown_results() -> dict[Reserve, Run]:
    """The page's result, and the other reserve's if one goes with it."""
    return dict(sorted((run.reserve, run) for run in (g.get("run"), g.get("other_run")) if run))


def run_banners(run: Run) -> list[Block]:
    """The warnings that go with a run wherever it is shown."""
    view = parameters.view()
    warnings = [*view.result(run).warnings(), *map(str, view.forecast.correction_notices(run.day))]
    blocks = [*ending_banners(run.day, run), *banners(warnings)]
    gate = view.state(run.day).gate
    if gate.is_moved:
        moved = f"The operator moved the closing of the gate to {local_second(gate.closes)}."
        blocks.append(Banner(moved, warning=False))
    return blocks


def ending_banners(day: date, run: Run | None) -> list[Block]:
    """Says that the day is withdrawn or cancelled, unless that is what ended the run, whose warnings say so."""
    state = parameters.view().state(day)
    if run and run == state.latest and run.is_cancelled == bool(state.cancellation):
        return []
    ended = why_ended(state)
    return [Banner(ended)] if ended else []


def market_zones(run: Run) -> list[str]:
    return sorted({*run.settings.market.zones, *parameters.view().settings.market.zones})


def why_blank(zones: Collection[str], prices: pd.DataFrame) -> str:
    """A sentence about those of the zones that are not in a price table, if there are any."""
    absent = sorted(set(zones) - set(prices["zone"]))
    if not absent:
        return ""
    verb = "takes" if len(absent) == 1 else "take"
    return f"{', '.join(absent)} {verb} no part in this auction, which has no demand, bid or open border there."


def busiest_mtu(prices: pd.DataFrame) -> int:
    """The start of the MTU with the most congestion income, where there is most to see."""
    income_eur = prices.groupby("start")["congestion_income_eur"].sum()
    return int(income_eur.index.to_numpy()[income_eur.argmax()])


def starts_of(table: pd.DataFrame) -> list[int]:
    return sorted(set(table["start"]))


def zones_of(table: pd.DataFrame) -> list[str]:
    return sorted(set(table["zone"]))


def of_direction(table: pd.DataFrame, direction: str) -> pd.DataFrame:
    return table[table["direction"] == direction]


def of_mtu(table: pd.DataFrame, start: int) -> pd.DataFrame:
    return table[table["start"] == start]


def of_zone(table: pd.DataFrame, zone: str) -> pd.DataFrame:
    return table[table["zone"] == zone]
