"""The gate, the demand and what is held; sending a file, and taking bids back."""

import pandas as pd
from flask import Blueprint, Response, redirect, request
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from flask_wtf.file import FileField, FileRequired
from werkzeug.exceptions import BadRequest, NotFound
from wtforms import HiddenField

from mbca.market.errors import Problem
from mbca.market.input_limits import MAX_SUBMITTED_BYTES
from mbca.market.links import without_unused_link_columns
from mbca.market.tables import typed_table
from mbca.operations.intake import desk_queue
from mbca.operations.intake.holdings import offered_mwh
from mbca.publication.blocks import Table, grid_table
from mbca.publication.desk import own
from mbca.publication.desk.morning import submission_table
from mbca.publication.desk.own import Submission
from mbca_desk import context, submitting, wording
from mbca_desk.page import render, say, show, with_market_time
from mbca_desk.provider.choice import Choice, chosen
from mbca_desk.submitting import Sending

routes = Blueprint("bids", __name__)
_MOST_ROWS_SHOWN = 2000
_RECEIPTS_SHOWN = 10


class _Upload(FlaskForm):  # type: ignore[misc]
    file = FileField(
        "File of bids",
        [FileRequired()],
        description=f"CSV, xlsx or a CIM document, of up to {MAX_SUBMITTED_BYTES >> 20} MiB.",
        render_kw={"data-most-bytes": MAX_SUBMITTED_BYTES},
    )


class _TakeBack(FlaskForm):  # type: ignore[misc]
    replaces = HiddenField()


@routes.get("/bids")
def page() -> Response | str:
    workspace = context.workspace()
    choice = chosen(own.day_to_bid_for(workspace))
    held = own.held_bids(workspace, choice.auction, [choice.reach])
    receipts = submission_table(workspace, choice.reach.sender).drop(columns="sender")
    blocks = [
        _held_table(held),
        _demand_table(own.demand(workspace, choice.auction)),
        Table(
            "receipts",
            "Latest receipts",
            receipts.head(_RECEIPTS_SHOWN),
            link=lambda row: context.link("bids.receipt", number=row.receipt),
            empty="Nothing has been sent yet.",
        ),
    ]
    return show(
        "provider/bids.html",
        choice.title("Bids"),
        blocks,
        gate=own.gate(workspace, choice.auction),
        bid_count=held["bid_id"].nunique(),
        offered_mwh=offered_mwh(held),
        waiting=sum(file.request.sender == choice.reach.sender for file in desk_queue.waiting(workspace)),
        form=_Upload(),
        **choice.around(),
    )


def _held_table(held: pd.DataFrame) -> Table:
    shown = with_market_time(without_unused_link_columns(held.head(_MOST_ROWS_SHOWN)).drop(columns="bsp"))
    note = "The CSV can be changed and sent again. With no bids, it is a template."
    if len(held) > len(shown):
        note = f"The first {len(shown):,} of {len(held):,} rows. The CSV has them all."
    return Table("bids", "Bids that the TSO holds", held, note, shown, empty="None.")


def _demand_table(demand: pd.DataFrame) -> Table:
    if demand.empty:
        return Table("demand", "Demand", demand, empty="None is published for this auction.")
    products = demand.assign(product=demand["zone"] + " " + demand["direction"])
    grid = products.pivot(index="start", columns="product", values="demand_mw")
    return grid_table("demand", "Demand", grid, "MW", download=demand)


def to_receipt(choice: Choice, submission: Submission | None) -> ResponseReturnValue:
    if submission is None:
        say(submitting.NOT_CHECKED_YET, is_warning=True)
        return redirect(choice.link("bids.page"), 303)
    return redirect(choice.link("bids.receipt", number=submission.id), 303)


@routes.post("/bids/upload")
def upload() -> ResponseReturnValue:
    choice = chosen()
    form = _Upload()
    if not form.validate_on_submit():
        raise BadRequest("No file was chosen. Go back, and choose one.")
    file = form.file.data
    auction = choice.auction
    sending = Sending(
        reach=choice.reach, day=auction.day, reserve=auction.reserve, file_name=file.filename, data=file.read()
    )
    return to_receipt(choice, submitting.send(sending))


@routes.route("/bids/take-back", methods=["GET", "POST"])
def take_back() -> ResponseReturnValue:
    choice = chosen()
    held, digest = own.held_with_digest(context.workspace(), choice.auction, choice.reach)
    form = _TakeBack(replaces=digest)
    if form.validate_on_submit():
        return to_receipt(choice, submitting.take_back(choice.auction, choice.reach, form.replaces.data or ""))
    about = {"bid_count": held["bid_id"].nunique(), "offered_mwh": offered_mwh(held)}
    return render("provider/take_back.html", choice.title("Take back the bids"), form=form, choice=choice, **about)


def fault_table(faults: list[Problem], unlisted: int = 0) -> Table:
    rows = [
        (str(fault.row or ""), fault.field or "", wording.sentence(fault.message), fault.remedy) for fault in faults
    ]
    columns = ["row", "field", "fault", "remedy"]
    note = f"There are {unlisted:,} more." if unlisted else ""
    return Table("faults", "Faults", typed_table(rows, columns, dict.fromkeys(columns, "str")), note)


@routes.get("/receipts/<int:number>")
def receipt(number: int) -> Response | str:
    submission = own.receipt(context.workspace(), context.user(), number)
    if submission is None:
        raise NotFound("You have no receipt with that number.")
    answer = submission.answer
    faults = [wording.fault_for_provider(fault) for fault in answer.faults]
    kept = {name: request.args.get(name) for name in ("day", "reserve", "provider")}
    return show(
        "provider/receipt.html",
        f"Receipt {number}: {'accepted' if submission.accepted else 'rejected'}",
        [fault_table(faults, answer.unlisted_faults)] if faults else [],
        submission=submission,
        back=context.link("bids.page", None, **kept),
    )
