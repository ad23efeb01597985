"""Addresses of the site's pages. One that leads to the day being shown names the revision being shown."""

from typing import Any

from flask import g, request, url_for

from mbca.market.auction_key import Reserve
from mbca_web.parameters import BOTH_WAYS

_CARRIED = ("reserve", "mtu", "direction", "zone", "border")
_NOT_KEPT = ("endpoint", "revision", "revised", "table", "format")


def link(endpoint: str, **values: Any) -> str:
    """A page's address. Empty values are left out."""
    query: dict[str, Any] = {name: str(value) for name, value in values.items() if value}
    return url_for(f"site.{endpoint}", **query)


def current_endpoint() -> str:
    return str(request.endpoint).removeprefix("site.")


def shown_day() -> dict[str, Any]:
    """The day and revision that this request has come to show, whether or not it named them."""
    run = g.get("run")
    return {"day": g.get("day"), "revision": run.revision if run else None}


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
    """This page's address, with some parameters changed."""
    return link(current_endpoint(), **(kept_parameters() | shown_day() | changes))
