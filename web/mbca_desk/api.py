"""The desk's API. `OPERATIONS` describes it, for the OpenAPI document and the page that lists it."""

import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd
from flask import Blueprint, Response, jsonify, request
from mbca_web import parameters
from mbca_web.answers import FORMATS
from werkzeug.exceptions import BadRequest, NotFound, UnsupportedMediaType

from mbca.formats.tabular.to_text import json_rows
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import iso
from mbca.market.errors import quoted
from mbca.market.links import LINK_TYPES
from mbca.market.notices import Notice
from mbca.market.tables import BIDS, DEMAND
from mbca.operations.access.reach import Reach
from mbca.publication.desk import documents, own, reasons
from mbca.publication.desk.own import Run, Submission
from mbca.publication.statement import EARNING_TYPES
from mbca_desk import context, submitting, wording
from mbca_desk.errors import problem
from mbca_desk.page import csv_answer
from mbca_desk.provider.documents import download
from mbca_desk.provider.results import statement_of
from mbca_desk.submitting import Sending

routes = Blueprint("api", __name__, url_prefix="/api/v1")
_OF_BIDS = ("day", "reserve", "provider")
_OF_RESULT = (*_OF_BIDS, "revision", "format")


@dataclass(frozen=True)
class Operation:
    name: str
    method: str
    path: str  # as OpenAPI writes it
    summary: str
    parameters: tuple[str, ...]
    columns: Mapping[str, str] | None  # None unless it answers with a table
    optional_columns: Mapping[str, str]


OPERATIONS: list[Operation] = []
View = Callable[..., Response]


def _operation(
    method: str,
    path: str,
    known: tuple[str, ...],
    columns: Mapping[str, str] | None = None,
    optional_columns: Mapping[str, str] | None = None,
) -> Callable[[View], View]:
    """The view's docstring is its summary."""

    def register(view: View) -> View:
        spelled = path.replace("<int:", "{").replace("<", "{").replace(">", "}")
        summary = " ".join(str(view.__doc__).split())
        OPERATIONS.append(Operation(view.__name__, method, spelled, summary, known, columns, optional_columns or {}))
        return routes.route(path, methods=[method])(view)

    return register


@routes.before_request
def _refuse_unknown_parameters() -> None:
    """A misspelt `reserve` must not pass for aFRR."""
    (operation,) = [each for each in OPERATIONS if request.endpoint == f"api.{each.name}"]
    for name in request.args:
        if name not in operation.parameters:
            raise BadRequest(
                f"{quoted(name)} is no parameter here. These are: {', '.join(operation.parameters) or 'none'}."
            )


def _table(table: pd.DataFrame, file_stem: str, **about: Any) -> Response:
    if parameters.choice("format", FORMATS) == "csv":
        return csv_answer(table, file_stem)
    return jsonify(data=json_rows(table), **about, invented=context.desk().is_invented)


def _about_result(run: Run, notices: Sequence[Notice]) -> dict[str, Any]:
    return {
        "revision": run.revision,
        "withdrawn": run.withdrawal is not None,
        "warnings": list(map(str, notices)),
    }


def receipt_of(submission: Submission) -> dict[str, Any]:
    answer = submission.answer
    held = [
        {
            "day": str(each.auction.day),
            "reserve": each.auction.reserve.value,
            "provider": each.provider,
            "bids": each.bid_count,
            "offered_mwh": each.offered_mwh,
        }
        for each in answer.held
    ]
    faults = [asdict(wording.fault_for_provider(fault)) for fault in answer.faults]
    return {
        "number": submission.id,
        "accepted": submission.accepted,
        "arrived": iso(submission.arrival_second),
        "sha256": submission.sha256,
        "held": held,
        "warnings": list(map(wording.for_provider, answer.warnings)),
        "faults": faults,
        "unlisted_faults": answer.unlisted_faults,
    }


def _answer(submission: Submission | None, data: bytes) -> Response:
    if submission is None:
        arrived = iso(math.ceil(context.arrival()))
        waiting = jsonify(detail=submitting.NOT_CHECKED_YET, arrived=arrived, sha256=hashlib.sha256(data).hexdigest())
        waiting.status_code = 202
        return waiting
    answer = submission.answer
    if answer.cause is None:
        return jsonify(receipt_of(submission))
    detail = f"Nothing of it is stored. {wording.fault_for_provider(answer.faults[0])}"
    return problem(submitting.STATUS_BY_CAUSE[answer.cause], detail, **receipt_of(submission))


@_operation("GET", "/demand", ("day", "reserve", "format"), DEMAND.types)
def get_demand() -> Response:
    """The demand by MTU, from when the gate opens, and the gate's times."""
    auction = context.auction()
    gate = own.gate(context.workspace(), auction)
    times = {"gate_opens": iso(gate.opens), "gate_closes": iso(gate.closes), "results_due": iso(gate.results_due)}
    demand = own.demand(context.workspace(), auction)
    return _table(demand, f"demand-{auction.label}", state=gate.phase.value, **times)


@_operation("PUT", "/bids", (*_OF_BIDS, "name"))
def put_bids() -> Response:
    """Send a CSV, xlsx or CIM file as the body. It replaces all the provider's bids for the auction, or nothing."""
    if request.mimetype.startswith("multipart/"):
        raise UnsupportedMediaType("Send the file itself as the body, as with curl --upload-file FILE.")
    auction = context.auction()
    sending = Sending(
        reach=submitting.reach_to_send_for(auction),
        day=auction.day,
        reserve=parameters.reserve(),
        file_name=parameters.given("name") or "bids",
        data=request.get_data(),
    )
    return _answer(submitting.send(sending), sending.data)


@_operation("GET", "/bids", (*_OF_BIDS, "format"), BIDS.types, LINK_TYPES)
def get_bids() -> Response:
    """The bids that are held, in the columns of bids.csv."""
    auction = context.auction()
    return _table(own.held_bids(context.workspace(), auction, context.reaches(auction)), f"bids-{auction.label}")


@_operation("DELETE", "/bids", _OF_BIDS)
def delete_bids() -> Response:
    """Take back all of one provider's bids for the auction."""
    auction = context.auction()
    return _answer(submitting.take_back(auction, _one_provider(auction)), b"")


def _one_provider(auction: AuctionKey) -> Reach:
    reaches = context.reaches(auction)
    if len(reaches) != 1:
        raise BadRequest("provider: it is missing. Name the one that is meant.")
    return reaches[0]


@_operation("GET", "/receipts/<int:number>", ())
def get_receipt(number: int) -> Response:
    """The answer to an earlier submission, however that was sent."""
    found = own.receipt(context.workspace(), context.user(), number)
    if found is None:
        raise NotFound("You have no receipt with that number.")
    return jsonify(receipt_of(found))


def _own_result() -> own.OwnResult:
    auction = context.auction()
    return own.own_result(context.workspace(), auction, context.reaches(auction), parameters.whole("revision"))


@_operation("GET", "/results", _OF_RESULT, own.RESULT_TYPES)
def get_results() -> Response:
    """The provider's own rows of accepted.csv, with their prices. There are none until the result is published."""
    result = _own_result()
    return _table(result.accepted, f"accepted-{result.run.auction.label}", **_about_result(result.run, result.notices))


@_operation("GET", "/changes", _OF_RESULT, own.CHANGE_TYPES)
def get_changes() -> Response:
    """Where a revision gives the provider other MW or another payment than the one before."""
    result = _own_result()
    return _table(result.changes, f"changes-{result.run.auction.label}", **_about_result(result.run, result.notices))


@_operation("GET", "/reasons", (*_OF_RESULT, "bid"), reasons.REASON_TYPES)
def get_reasons() -> Response:
    """Why each bid, or one, was accepted or not, MTU by MTU."""
    auction = context.auction()
    asked = auction, context.reaches(auction), parameters.whole("revision"), parameters.given("bid")
    found = context.desk().readers.run(reasons.reasons, context.workspace(), *asked)
    table = reasons.reason_table(found.explanations)
    return _table(table, f"reasons-{auction.label}", **_about_result(found.run, found.notices))


@_operation("GET", "/statement", ("from", "to", "provider", "format"), EARNING_TYPES, {"reserve": "str"})
def get_statement() -> Response:
    """One provider's MWh and EUR by day, zone and direction, in both reserves."""
    first = parameters.day("from")
    last = parameters.day("to")
    found = statement_of(_one_provider(AuctionKey(last, Reserve.AFRR)), first, last, with_fates=False)
    return _table(found.earnings, f"statement-{first}_{last}", warnings=found.warnings)


@_operation("GET", "/documents", (*_OF_BIDS, "format"), documents.DOCUMENT_TYPES)
def get_documents() -> Response:
    """A day's documents for the provider or agent: the demand, answers and results."""
    auction = context.auction()
    receivers = {reach.sender for reach in context.reaches(auction)} if parameters.given("provider") else None
    table = documents.document_table(context.workspace(), context.user(), auction.day, parameters.reserve(), receivers)
    return _table(table, f"documents-{auction.day}")


@_operation("GET", "/documents/<id>", ())
def get_document(id: str) -> Response:
    """One document's file."""
    return download(id)
