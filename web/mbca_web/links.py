"""Addresses of the site's pages."""

from typing import Any

from flask import request, url_for


def link(endpoint: str, **values: Any) -> str:
    """A page's address. Empty values are left out."""
    query: dict[str, Any] = {name: str(value) for name, value in values.items() if value}
    return url_for(f"site.{endpoint}", **query)


def current_endpoint() -> str:
    return str(request.endpoint).removeprefix("site.")


def here(**changes: Any) -> str:
    """This page's address, with some parameters changed."""
    # `url_for` would take `endpoint`, and names such as `_external`, as its own arguments.
    kept = {name: value for name, value in request.args.items() if name.isalpha() and name != "endpoint"}
    return link(current_endpoint(), **(kept | changes))
