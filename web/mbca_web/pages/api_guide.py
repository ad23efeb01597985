"""The page that lists the API's routes."""

from typing import Any

import pandas as pd
from flask import url_for

from mbca.publication.blocks import Banner, Block, Table
from mbca_web import parameters
from mbca_web.api import ROUTES
from mbca_web.page import Page, page

_USAGE = (
    'Each route answers `{"data": [rows]}`, or CSV with `&format=csv`. Give `day`, or `from` and `to` for a range. '
    "Without `revision`, a day's answer follows its revisions. `&reserve=mfrr` gives mFRR's auction. "
    "Times are UTC. No key is needed."
)


@page("/data")
def api_guide() -> Page:
    example = _example()
    rows = []
    for name, route in ROUTES.items():
        query: dict[str, Any] = example if route.has_revisions else {"day": example["day"]}
        rows.append((url_for(f"api.{name}", **query), route.summary, route.most_days))
    table = pd.DataFrame(rows, columns=["route", "gives", "most_days"])
    documents = pd.DataFrame({"route": [url_for("openapi.document")], "gives": "Every parameter, key and column"})
    blocks: list[Block] = [
        Banner(_USAGE, warning=False),
        Table("routes", "Routes", table, link=lambda row: row.route),
        Table("openapi", "The OpenAPI document", documents, link=lambda row: row.route),
    ]
    return Page("API", blocks)


def _example() -> dict[str, object]:
    view = parameters.view()
    if run := view.latest_run():
        return {"day": run.day, "revision": run.revision} | ({"reserve": run.reserve} if parameters.reserve() else {})
    return {"day": view.days.last if view.days else "YYYY-MM-DD"}
