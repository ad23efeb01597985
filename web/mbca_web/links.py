"""Addresses of the site's pages. One that leads to the day being shown names the revisions being shown."""

from typing import Any

from flask import g, request, url_for

from mbca.market.auction_key import Reserve
from mbca_web.parameters import BOTH_WAYS

_CARRIED = ("reserve", "mtu", "direction", "zone", "border")
REVISIONS = ("revision", "other", "markups")
"""The parameters that hold a day's page to its figures: its result, the other reserve's, and the mark-ups' own."""
REVISED_DAY = "revised"
"""A form's hidden field, with the day that its revisions belong to."""
_NOT_KEPT = ("endpoint", *REVISIONS, REVISED_DAY, "table", "format")


def link(endpoint: str, **values: Any) -> str:
    """A page's address. Empty values are left out."""
    query: dict[str, Any] = {name: str(value) for name, value in values.items() if value}
    return url_for(f"site.{endpoint}", **query)


def current_endpoint() -> str:
    return str(request.endpoint).removeprefix("site.")


def shown_revisions() -> dict[str, str]:
    """Those that this request has come to show, whether or not it named them. `selection` adds to them."""
    revisions: dict[str, str] = g.setdefault("revisions", {})
    return revisions


def shown_day() -> dict[str, Any]:
    """For a link to another of the day's pages. Only the mark-ups' page can show mark-ups that no result has used."""
    return {"day": g.get("day"), **shown_revisions(), "markups": None}


def carried_choices() -> dict[str, str]:
    """The choices that go with the reader from page to page, also through pages that do not use them."""
    choices = {name: request.args[name] for name in _CARRIED if request.args.get(name)}
    view = g.get("view")
    if view is None or choices.get("zone") not in view.settings.market.zones:
        choices.pop("zone", None)  # a domain also has hubs, which no other page knows
    if choices.get("border", "").endswith(BOTH_WAYS):
        del choices["border"]  # the other pages show one direction
    if choices.get("reserve") not in tuple(Reserve):
        choices.pop("reserve", None)
    return choices


def kept_parameters() -> dict[str, str]:
    # `url_for` would take `endpoint`, and names such as `_external`, as its own arguments.
    return {name: value for name, value in request.args.items() if name.isalpha() and name not in _NOT_KEPT}


def here(**changes: Any) -> str:
    """This page's address, with some parameters changed. With another `revision`, it names none of those shown."""
    revisions = {} if "revision" in changes else shown_revisions()
    return link(current_endpoint(), **(kept_parameters() | {"day": g.get("day")} | revisions | changes))


def names_what_is_shown(period: dict[str, Any]) -> bool:
    shown = {"day": g.get("day"), **shown_revisions(), **period}
    named = {name: request.args[name] for name in (*shown, *REVISIONS) if request.args.get(name)}
    return named == {name: str(value) for name, value in shown.items() if value}


def address_from_form() -> str:
    """Choosing another day leaves the revisions behind."""
    is_same_day = request.args.get(REVISED_DAY) == request.args.get("day")
    revisions = {name: request.args.get(name) for name in REVISIONS if is_same_day}
    return link(current_endpoint(), **kept_parameters(), **revisions)
