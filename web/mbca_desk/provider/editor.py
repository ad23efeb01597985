"""Edit bids in a table. What is sent is a CSV file like any other, so its rows count from 2, below the header."""

import csv
import io
import math
from typing import Any

import pandas as pd
from flask import Blueprint, request
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from werkzeug.exceptions import BadRequest, Conflict
from wtforms import HiddenField

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import day_end, iso, local_clock, quarter_starts
from mbca.market.errors import Problem, quoted
from mbca.market.input_limits import MAX_TYPED_ROWS
from mbca.market.links import LINK_TYPES
from mbca.market.tables import BIDS, UP_AND_DOWN
from mbca.operations.day.state import Phase
from mbca.publication.desk import own
from mbca.publication.desk.own import RejectionCause
from mbca.publication.labels import label
from mbca_desk import context, submitting, wording
from mbca_desk.page import render
from mbca_desk.provider.bids import fault_table, to_receipt
from mbca_desk.provider.choice import Choice, chosen
from mbca_desk.submitting import Sending

routes = Blueprint("editor", __name__)
FIRST_ROW = 2
_SPARE_ROWS = 3
_TIMES = ("start", "end")
_PRESETS = {"start": "00:00", "end": "24:00", "block": "no"}
Row = dict[str, str]


class _Table(FlaskForm):  # type: ignore[misc]
    """Its cells are read as lists, one for each column."""

    replaces = HiddenField()


def _columns(auction: AuctionKey) -> list[str]:
    own_columns = [column for column in BIDS.columns if column != "bsp"]
    return [*own_columns, *LINK_TYPES] if auction.reserve is Reserve.MFRR else own_columns


def _clock_times(auction: AuctionKey) -> dict[int, str]:
    return {start: local_clock(start) for start in quarter_starts(auction.day).tolist()} | {
        day_end(auction.day): "24:00"
    }


@routes.route("/bids/edit", methods=["GET", "POST"])
def page() -> ResponseReturnValue:
    choice = chosen()
    held, digest = own.held_with_digest(context.workspace(), choice.auction, choice.reach)
    form = _Table(replaces=digest)
    if not form.validate_on_submit():
        gate = own.gate(context.workspace(), choice.auction)
        if gate.phase is not Phase.OPEN:
            raise Conflict(f"Bids can be edited only while the gate is open, and this auction is {gate.phase}.")
        if len(held) > MAX_TYPED_ROWS:
            raise BadRequest(
                f"A table here has at most {MAX_TYPED_ROWS:,} rows. Download the CSV, and send it changed."
            )
        return _page(choice, form, _rows_of(choice.auction, held), [])
    rows = _typed_rows(choice.auction)
    if "send" not in request.form:
        return _page(choice, form, rows, [], focuses_new_row=True)
    if faults := _faults_before_sending(choice.auction, rows):
        return _page(choice, form, rows, faults), 422
    sending = Sending(
        reach=choice.reach,
        day=choice.auction.day,
        reserve=choice.auction.reserve,
        file_name="edited at the desk.csv",
        data=_as_csv(choice.auction, rows),
        replaces=form.replaces.data or "",
    )
    submission = submitting.send(sending)
    if submission is None or submission.answer.cause is None:
        return to_receipt(choice, submission)
    faults = [wording.fault_for_provider(fault) for fault in submission.answer.faults]
    is_stale = submission.answer.cause is RejectionCause.OVERTAKEN
    return _page(choice, form, rows, faults, is_stale=is_stale), submitting.STATUS_BY_CAUSE[submission.answer.cause]


def _page(choice: Choice, form: _Table, rows: list[Row], faults: list[Problem], **values: Any) -> str:
    columns = _columns(choice.auction)
    zones = context.workspace().settings.market.zones
    last = {name: rows[-1][name] for name in ("zone", "direction")} if rows else {}
    spare_row = dict.fromkeys(columns, "") | _PRESETS | last
    return render(
        "provider/editor.html",
        choice.title("Edit the bids"),
        choice=choice,
        form=form,
        columns={column: label(column) for column in columns},
        options={"zone": ("", *zones), "direction": ("", *UP_AND_DOWN), "block": ("no", "yes")},
        rows=list(enumerate([*rows, *[spare_row] * _SPARE_ROWS][:MAX_TYPED_ROWS], FIRST_ROW)),
        first_new_row=FIRST_ROW + len(rows),
        wrong_cells={(fault.row, fault.field) for fault in faults},
        blocks=[fault_table(faults)] if faults else [],
        **values,
    )


def _rows_of(auction: AuctionKey, held: pd.DataFrame) -> list[Row]:
    clocks = _clock_times(auction)

    def text(column: str, value: Any) -> str:
        if column in _TIMES:
            return clocks[value]
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{value:.10g}"
        return str(value)

    bids = held[_columns(auction)].to_dict("records")
    return [{str(column): text(str(column), value) for column, value in bid.items()} for bid in bids]


def _typed_rows(auction: AuctionKey) -> list[Row]:
    """Without those that are removed, and the spare ones that were left as they were."""
    columns = _columns(auction)
    removed = set(request.form.getlist("remove"))
    cells = [request.form.getlist(column) for column in columns]
    if len({len(each) for each in cells}) > 1 or len(cells[0]) > MAX_TYPED_ROWS:
        raise BadRequest(f"A table here has whole rows, and at most {MAX_TYPED_ROWS:,}. Send a file instead.")
    rows = []
    for number, texts in enumerate(zip(*cells, strict=True), FIRST_ROW):
        row = dict(zip(columns, map(str.strip, texts), strict=True))
        if row["end"] in ("00:00", "0:00"):
            row["end"] = "24:00"
        is_used = any(text for column, text in row.items() if column not in (*_PRESETS, "zone", "direction"))
        if is_used and str(number) not in removed:
            rows.append(row)
    return rows


def _instant(auction: AuctionKey, text: str) -> int | None:
    by_clock = {clock: instant for instant, clock in _clock_times(auction).items()}
    return by_clock.get(text) or by_clock.get(f"0{text}")


def _faults_before_sending(auction: AuctionKey, rows: list[Row]) -> list[Problem]:
    if not rows:
        return [Problem("the table has no bid", "Fill in a row. To be left with none, use “Take all back”.")]
    remedy = "Write a quarter-hour from 00:00 to 24:00. In autumn's repeated hour, write 02:00 CEST or 02:00 CET."
    wrong = {text for text in {row[column] for row in rows for column in _TIMES} if _instant(auction, text) is None}
    return [
        Problem(f"{quoted(row[column])} is not a time of this day", remedy, row=number, field=column)
        for number, row in enumerate(rows, FIRST_ROW)
        for column in _TIMES
        if row[column] in wrong
    ]


def _as_csv(auction: AuctionKey, rows: list[Row]) -> bytes:
    times = {text: iso(_instant(auction, text) or 0) for text in {row[column] for row in rows for column in _TIMES}}
    text = io.StringIO()
    # With semicolons, a price may be typed with either decimal mark.
    writer = csv.DictWriter(text, ["bsp", *_columns(auction)], delimiter=";", lineterminator="\n")
    writer.writeheader()
    writer.writerows(row | {column: times[row[column]] for column in _TIMES} for row in rows)
    return text.getvalue().encode(errors="replace")
