"""What stands around every page, and the tables on it."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd
from flask import Flask, Response, flash, g, jsonify, render_template, request
from mbca_web import parameters
from mbca_web.answers import FORMATS
from mbca_web.navigation import Tab

from mbca.formats.tabular.to_text import csv_text, json_rows
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import ONE_DAY, local_clock, local_second, local_time
from mbca.publication.blocks import INVENTED, Block, Table, counted, tables_of
from mbca_desk import context, roles, wording
from mbca_desk.context import link

_STAFF_TABS = {
    "morning.home": "Morning",
    "records.deliveries": "Deliveries",
    "records.log": "Log",
    "records.imports": "Input",
    "records.submissions": "Submissions",
    "records.standing": "Standing data",
    "bids.page": "Providers",
    "users.page": "Users",
}
_PROVIDER_TABS = {
    "bids.page": "Bids",
    "results.page": "Results",
    "results.statement": "Statement",
    "documents.page": "Documents",
}
_PROVIDER_BLUEPRINTS = ("bids", "editor", "results", "documents")
_KEPT_PARAMETERS = ("day", "reserve", "provider", "revision", "bid", "from", "to", "kind", "open", "mtu", "direction")
_LONGEST_FLASH = 300  # they travel in the cookie


def install(app: Flask) -> None:
    app.jinja_env.globals.update(link=link, may=roles.may, here=here, wording=wording, counted=counted)
    app.jinja_env.filters.update(local_time=local_time, local_second=local_second, local_clock=local_clock)


def here(**changes: Any) -> str:
    """This page's address, with some parameters changed."""
    kept = {name: request.args[name] for name in _KEPT_PARAMETERS if name in request.args}
    return link(str(request.endpoint), None, **(kept | (request.view_args or {}) | changes))


def say(*sentences: str, is_warning: bool = False) -> None:
    """On the next page."""
    for text in list(filter(None, sentences))[:4]:
        flash(text if len(text) <= _LONGEST_FLASH else f"{text[:_LONGEST_FLASH]}…", "warning" if is_warning else "")


def render(template: str, title: str, **values: Any) -> str:
    user = g.get("user")
    is_staff = user is not None and user.role in roles.STAFF
    shows_provider = is_staff and request.blueprint in _PROVIDER_BLUEPRINTS
    return render_template(
        template,
        title=title,
        user=user,
        tabs=_staff_tabs(shows_provider) if is_staff else _provider_tabs() if user else [],
        provider_tabs=_provider_tabs() if shows_provider else [],
        invented=INVENTED if context.desk().is_invented else None,
        now=context.workspace().now(),
        download=lambda key, file_format: here(table=key, format=file_format),
        **values,
    )


def _staff_tabs(shows_provider: bool) -> list[Tab]:
    current = "bids.page" if shows_provider else request.endpoint
    return [Tab(name, link(endpoint), endpoint == current) for endpoint, name in _STAFF_TABS.items()]


def _provider_tabs() -> list[Tab]:
    provider = g.get("provider")  # only once it is known to be the user's
    reserve = request.args.get("reserve") if provider else None
    return [
        Tab(name, link(endpoint, provider=provider, reserve=reserve), endpoint == request.endpoint)
        for endpoint, name in _PROVIDER_TABS.items()
    ]


def show(template: str, title: str, blocks: Sequence[Block], **values: Any) -> Response | str:
    """The page; or with `table` and `format` in the address, one of its tables."""
    file_format = parameters.choice("format", FORMATS)
    if not file_format:
        return render(template, title, blocks=blocks, **values)
    tables = tables_of(list(blocks))
    key = parameters.choice("table", list(tables))
    table = tables.get(key, pd.DataFrame())
    return csv_answer(table, key or "table") if file_format == "csv" else jsonify(data=json_rows(table))


def csv_answer(table: pd.DataFrame, file_stem: str) -> Response:
    """`file_stem` is never a user's text."""
    stem = f"invented-{file_stem}" if context.desk().is_invented else file_stem
    return attachment(f"{stem}.csv", csv_text(table).encode(errors="backslashreplace"), "text/csv")


def attachment(name: str, content: bytes, mimetype: str) -> Response:
    response = Response(content, mimetype=mimetype)
    response.headers.set("Content-Disposition", "attachment", filename=name)
    return response


def day_steps(day: date) -> list[Tab]:
    return [
        Tab("‹ Previous day", here(day=day - ONE_DAY, revision=None)),
        Tab("Next day ›", here(day=day + ONE_DAY, revision=None)),
    ]


def reserve_tabs(auction: AuctionKey) -> list[Tab]:
    return [
        Tab(reserve.spelled, here(day=auction.day, reserve=reserve, revision=None), reserve is auction.reserve)
        for reserve in Reserve
    ]


def named(auction: AuctionKey) -> str:
    return f"{auction.reserve.spelled} for {auction.day:%A} {auction.day}"


def with_local_times(table: Table) -> Table:
    """For a table with the column `at`. Its download keeps UTC."""
    shown = table.frame if table.shown is None else table.shown
    return replace(table, shown=shown.assign(at=list(map(local_second, shown["at"]))).rename(columns={"at": "when"}))


def with_market_time(table: pd.DataFrame) -> pd.DataFrame:
    """With `start` and `end` as one column of text, in the place of the first."""
    spans = [
        f"{local_clock(start)}–{local_clock(end).replace('00:00', '24:00')}"
        for start, end in zip(table["start"], table["end"], strict=True)
    ]
    return table.assign(start=spans).drop(columns="end").rename(columns={"start": "market_time"})
