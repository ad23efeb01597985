"""The page that lists the API's routes."""

from typing import Any

import pandas as pd
from flask import url_for

from mbca.publication.blocks import Banner, Table
from mbca_web import parameters
from mbca_web.api import ROUTES
from mbca_web.page import Page, page

_USAGE = 'Each route answers `{"data": [rows]}`, or CSV with `&format=csv`. Times are UTC. No key is needed.'


@page("/data")
def api_guide() -> Page:
    day = _example_day()
    rows = []
    for name, route in ROUTES.items():
        query: dict[str, Any] = {key: day for key in route.parameters if key != "revision"}
        rows.append((url_for(f"api.{name}", **query), route.summary))
    rows.append((url_for("openapi.document"), "The OpenAPI document"))
    table = Table("routes", "Routes", pd.DataFrame(rows, columns=["route", "gives"]), link=lambda row: row.route)
    return Page("API", [Banner(_USAGE, warning=False), table])


def _example_day() -> str:
    view = parameters.view()
    if run_day := view.latest_run_day():
        return str(run_day)
    if view.days:
        return str(view.days.last)
    return "YYYY-MM-DD"
