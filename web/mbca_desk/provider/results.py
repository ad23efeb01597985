"""A provider's results: what was accepted, why, what a revision changed, and the statement."""

from datetime import date

import pandas as pd
from flask import Blueprint, Response
from mbca_web import parameters
from werkzeug.exceptions import NotFound

from mbca.market.auction_key import Reserve
from mbca.market.errors import InputError, quoted
from mbca.market.result import hours_of
from mbca.operations.access.reach import Reach
from mbca.operations.day.refusals import RefusedError
from mbca.publication import statement as statements
from mbca.publication import statement_report
from mbca.publication.blocks import Banner, Block, Card, Cards, Table, banners, card
from mbca.publication.desk import own
from mbca.publication.desk import reasons as own_reasons
from mbca.publication.desk.own import NoResultError, OwnResult
from mbca.publication.providers import stretches
from mbca.publication.statement import ProviderStatement
from mbca_desk import context
from mbca_desk.page import attachment, render, show, with_market_time
from mbca_desk.provider.choice import Choice, chosen

routes = Blueprint("results", __name__)
MOST_STATEMENT_DAYS = 31
_WORKBOOK_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def _last_day() -> date:
    return own.day_of_last_result(context.workspace(), parameters.reserve() or Reserve.AFRR)


@routes.get("/results")
def page() -> Response | str:
    choice = chosen(_last_day())
    title = choice.title("Results")
    try:
        result = own.own_result(context.workspace(), choice.auction, [choice.reach], parameters.whole("revision"))
    except NoResultError as error:
        return show("provider/results.html", title, [Banner(str(error), warning=False)], **choice.around())
    blocks: list[Block] = [*banners(result.notices), _totals(result)]
    if result.run != result.revisions[0]:
        shown = with_market_time(result.changes.drop(columns="bsp"))
        subject = "What this revision changed for you"
        blocks.append(Table("changes", subject, result.changes, shown=shown, empty="Nothing."))
    blocks.append(_by_bid(choice, result))
    return show("provider/results.html", title, blocks, run=result.run, revisions=result.revisions, **choice.around())


def _totals(result: OwnResult) -> Cards:
    accepted = result.accepted
    offered_mwh = (result.offered["quantity_mw"] * hours_of(result.offered)).sum()
    accepted_mwh = float((accepted["accepted_mw"] * hours_of(accepted)).sum())
    return Cards(
        [
            Card("Bids accepted", f"{accepted['bid_id'].nunique():,}", f"of {result.offered['bid_id'].nunique():,}"),
            card("accepted_mwh", accepted_mwh, hint=f"of {offered_mwh:,.10g} in the auction"),
            Card("You receive", f"{accepted['payment_eur'].sum():,.2f}", "EUR"),
        ]
    )


def _by_bid(choice: Choice, result: OwnResult) -> Table:
    offered = result.offered.assign(offered_mwh=result.offered["quantity_mw"] * hours_of(result.offered))
    accepted = result.accepted.assign(accepted_mwh=result.accepted["accepted_mw"] * hours_of(result.accepted))
    bids = offered.groupby("bid_id").agg(
        zone=("zone", "first"),
        direction=("direction", "first"),
        start=("start", "min"),
        end=("end", "max"),
        bid_price_eur_per_mw_h=("price_eur_per_mw_h", "first"),
        offered_mwh=("offered_mwh", "sum"),
    )
    table = bids.join(accepted.groupby("bid_id")[["accepted_mwh", "payment_eur"]].sum()).fillna(0).reset_index()
    return Table(
        "bids",
        "Bid by bid",
        table,
        "Choose a bid to see why. A bid that the TSO made unavailable counts without those MW.",
        with_market_time(table),
        link=lambda row: choice.link("results.reasons", bid=row.bid_id, revision=result.run.revision),
        empty="You had no bid in this auction.",
    )


@routes.get("/results/reasons")
def reasons() -> Response | str:
    choice = chosen()
    bid_id = parameters.given("bid") or ""
    asked = choice.auction, [choice.reach], parameters.whole("revision"), bid_id
    run, found = context.desk().readers.run(own_reasons.reasons, context.workspace(), *asked)
    if not found:
        raise NotFound("You have no bid with that id in this result.")
    (explanation,) = found
    rows = pd.DataFrame([stretch[0]._replace(end=stretch[-1].end) for stretch in stretches(explanation.mtus)])
    shown = with_market_time(rows[["start", "end", "offered_mw", "accepted_mw", "explanation"]])
    table = Table("reasons", "Why", explanation.mtus, "A row covers successive MTUs with the same outcome.", shown)
    return show(
        "provider/reasons.html",
        choice.title(f"Bid {quoted(bid_id)}"),
        [*banners(explanation.notices), table],
        choice=choice,
        explanation=explanation,
        run=run,
    )


def statement_of(reach: Reach, first: date, last: date, *, with_fates: bool) -> ProviderStatement:
    parameters.checked_period(first, last, MOST_STATEMENT_DAYS)
    try:
        return context.desk().readers.run(statements.statement, context.workspace(), reach, first, last, with_fates)
    except RefusedError:
        raise NoResultError("The TSO is restoring its records of that period. Ask for it later.") from None
    except InputError:
        raise NoResultError(f"You have no bid from {first} to {last}.") from None


@routes.get("/statement")
def statement() -> Response | str:
    last = parameters.day("to", _last_day())
    first = parameters.day("from", last.replace(day=1))
    choice = chosen(last)
    wants_workbook = parameters.given("format") == "xlsx"
    title = f"Statement for {choice.reach.provider or 'the unnamed provider'}, {first} to {last}"
    try:
        found = statement_of(choice.reach, first, last, with_fates=wants_workbook)
    except NoResultError as error:
        blocks: list[Block] = [Banner(str(error), warning=False)]
        return render("provider/statement.html", title, blocks=blocks, choice=choice, first=first, last=last)
    if wants_workbook:
        return attachment(f"statement-{first}_{last}.xlsx", statement_report.statement_workbook(found), _WORKBOOK_TYPE)
    blocks = statement_report.earning_blocks(found)
    return show("provider/statement.html", title, blocks, choice=choice, first=first, last=last, has_bids=True)
