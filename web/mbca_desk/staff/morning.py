"""The morning on one screen, and one auction in detail."""

from flask import Blueprint, Response, redirect
from flask.typing import ResponseReturnValue
from mbca_web import parameters

from mbca.market.errors import records
from mbca.publication.blocks import Table
from mbca.publication.desk.morning import AuctionStanding, bidders_table, morning, standing_of
from mbca_desk import context, roles
from mbca_desk.page import day_steps, named, reserve_tabs, show
from mbca_desk.staff.acts import ACTS
from mbca_desk.staff.buttons import buttons
from mbca_desk.staff.solve_kinds import SOLVES

routes = Blueprint("morning", __name__)
_DAILY_BUTTONS = ("preview", "clear", "hold", "release", "gate", "note")
_ON_THE_CARD = ("behind", "held", "cancelled", "unavailable", "waits for", "changed since", "warning", "finding")
_SHOWN_OTHERWISE = ("day", "lacks", "last log row")


@routes.get("/")
def home() -> ResponseReturnValue:
    if context.user().role not in roles.STAFF:
        return redirect(context.link("bids.page"))
    found = morning(context.workspace(), parameters.day(default=context.tomorrow()))
    return show(
        "staff/morning.html",
        f"Auctions for {found.day:%A} {found.day}",
        [_bidders(found.auctions)],
        morning=found,
        alerts=list(records(found.alerts)),
        buttons=lambda standing: buttons(standing.state, *_DAILY_BUTTONS),
        remarks=lambda standing: [fact for fact in records(standing.report.facts) if fact.item in _ON_THE_CARD],
        solves=[solve for solve in context.desk().solves.latest() if solve.auction.day == found.day],
        steps=day_steps(found.day),
    )


def _bidders(auctions: list[AuctionStanding]) -> Table:
    day = auctions[0].state.day
    return Table(
        "bidders",
        "Who has bid",
        bidders_table(auctions),
        link=lambda row: context.link("bids.page", day=day, reserve=row.reserve, provider=row.provider),
        empty="Nobody yet.",
    )


@routes.get("/auction")
def auction() -> Response | str:
    key = context.auction(context.tomorrow())
    standing = standing_of(context.workspace(), key)
    return show(
        "staff/auction.html",
        named(key),
        [_bidders([standing])],
        standing=standing,
        facts=[fact for fact in records(standing.report.facts) if fact.item not in _SHOWN_OTHERWISE],
        buttons=buttons(standing.state, *SOLVES, *(name for name in ACTS if name != "approve")),
        reserves=reserve_tabs(key),
        steps=day_steps(key.day),
    )
