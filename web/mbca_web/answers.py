"""Tables as downloads."""

from typing import Any

import pandas as pd
from flask import Response, jsonify

from mbca.formats.tabular.to_text import csv_text, json_rows
from mbca.market.auction_key import Reserve
from mbca.publication.public import DayRange, Run
from mbca_web import parameters

FORMATS = ("json", "csv")


def table_answer(table: pd.DataFrame, file_stem: str, **about: Any) -> Response:
    """The table as JSON with `about` beside it, or as CSV if the request asks. `file_stem` is never a user's text."""
    invented = parameters.view().invented
    if parameters.choice("format", FORMATS) != "csv":
        return jsonify(data=json_rows(table), **about, invented=invented)
    if invented:
        file_stem = f"invented-{file_stem}"
    disposition = f'attachment; filename="{file_stem}.csv"'
    return Response(csv_text(table), mimetype="text/csv", headers={"Content-Disposition": disposition})


def period_label(period: DayRange) -> str:
    days = f"{period.first}_{period.last}"
    return f"{days}-{Reserve.MFRR}" if parameters.reserve() is Reserve.MFRR else days


def run_label(run: Run) -> str:
    return f"{run.auction.label}-r{run.revision}"


def about_run(run: Run) -> dict[str, Any]:
    """The keys that go with any table of a run."""
    view = parameters.view()
    return {
        "reserve": run.reserve.value,
        "revision": run.revision,
        "status": run.summary.status,
        "pricing": run.summary.price_rule,
        "warnings": view.result(run).warnings(),
        "withdrawn": run.withdrawal is not None,
        "cancelled": view.state(run.day).cancellation is not None,
        "superseded": view.successor(run) is not None,
        "reason": run.reason,
    }
