"""Which day, run and rows a page shows."""

from collections.abc import Collection
from datetime import date

import pandas as pd
from flask import g

from mbca.market.auction_key import Reserve
from mbca.market.days import local_second
from mbca.publication.blocks import Banner, Block, banners
from mbca.publication.public import Missing, NotPublishedError, Run
from mbca_web import parameters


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
    missing = [Missing("Day-ahead prices", "mbca import prices FILE"), Missing("Or an invented market", "mbca demo")]
    return NotPublishedError("This database has no complete day of prices yet.", missing)


def page_run() -> Run:
    """The run asked for; else the one that holds for the page's day."""
    run = parameters.view().run(page_day(), parameters.revision())
    pin(run)
    return run


def pin(run: Run | None) -> None:
    """Make the page's links and downloads name this revision."""
    if run:
        g.run = run


def named(run: Run) -> str:
    """A title's last words. In a market with both reserves, they say which."""
    return f"{run.day} ({run.reserve.spelled})" if parameters.view().has_mfrr(run.day) else str(run.day)


def with_other_result(run: Run) -> dict[Reserve, Run]:
    """Both of the day's results, if both hold and this is one of them. Else none."""
    holding = parameters.view().results_that_hold(run.day)
    return holding if len(holding) > 1 and run in holding.values() else {}


def run_banners(run: Run) -> list[Block]:
    """The warnings that go with a run wherever it is shown."""
    view = parameters.view()
    blocks: list[Block] = [*banners([*run.notices, *view.markup_notices(run.day)])]
    if view.state(run.day).gate.is_moved:
        closes = local_second(view.state(run.day).gate.closes)
        blocks.append(Banner(f"The operator moved the closing of the gate to {closes}.", warning=False))
    return blocks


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
