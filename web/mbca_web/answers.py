"""Tables as downloads."""

from typing import Any

import pandas as pd
from flask import Response, jsonify

from mbca.formats.tabular.to_text import csv_text, json_rows
from mbca_web import parameters

FORMATS = ("json", "csv")


def table_answer(table: pd.DataFrame, name: str, **about: Any) -> Response:
    """JSON, or CSV if the request asks for it. `name` is ours, never a user's."""
    invented = parameters.view().invented
    if parameters.choice("format", FORMATS) != "csv":
        return jsonify(data=json_rows(table), **about, invented=invented)
    disposition = f'attachment; filename="{"invented-" * invented}{name}.csv"'
    return Response(csv_text(table), mimetype="text/csv", headers={"Content-Disposition": disposition})
