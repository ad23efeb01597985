"""A request's parameters. A bad one is a 400 that names it."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import date

from flask import current_app, g, request
from werkzeug.exceptions import BadRequest

from mbca.market.days import local_clock, parse_day
from mbca.market.errors import InputError, quoted
from mbca.market.topology import Crossing
from mbca.publication.public import PublicView

MAX_RANGE_DAYS = 1_827


def view() -> PublicView:
    """This request's read-only look at the database."""
    if "view" not in g:
        g.closing = ExitStack()
        g.view = g.closing.enter_context(current_app.extensions["mbca"].view())
    found: PublicView = g.view
    return found


def given(name: str) -> str | None:
    values = set(request.args.getlist(name))
    if len(values) > 1:
        raise BadRequest(f"{name}: it is given more than once.")
    return next(iter(values), None) or None


def day(name: str = "day", default: date | None = None) -> date:
    if (text := given(name)) is None:
        if default is None:
            raise BadRequest(f"{name}: it is missing. Give a delivery day as {name}=YYYY-MM-DD.")
        return default
    try:
        return parse_day(text)
    except InputError as error:
        raise BadRequest(f"{name}: {error}") from None


def period(first: date | None = None, last: date | None = None) -> tuple[date, date]:
    first, last = day("from", first), day("to", last)
    if last < first:
        raise BadRequest(f"to: {last} is before from, {first}.")
    if (count := (last - first).days + 1) > MAX_RANGE_DAYS:
        raise BadRequest(f"from, to: the range is {count:,} days, and the most is {MAX_RANGE_DAYS:,}.")
    return first, last


def choice(name: str, allowed: Sequence[str], default: str = "") -> str:
    text = given(name)
    if text is not None and text not in allowed:
        options = ", ".join(allowed if len(allowed) <= 14 else [*allowed[:3], "...", allowed[-1]])
        raise BadRequest(f"{name}: {quoted(text)} is not one of {options}.")
    return text or default


def whole(name: str) -> int | None:
    text = given(name)
    if text is not None and not re.fullmatch(r"[1-9][0-9]{0,5}", text):
        raise BadRequest(f"{name}: {quoted(text)} is not a whole number from 1 up.")
    return None if text is None else int(text)


def mtu(starts: Sequence[int]) -> int | None:
    """By wall-clock time, so that a choice carries over to another day. None if this day has no such MTU."""
    text = given("mtu") or ""
    if text and not re.fullmatch(r"([01][0-9]|2[0-3]):(00|15|30|45)( CES?T)?", text):
        raise BadRequest(f"mtu: {quoted(text)} is not a local time such as 07:00, 07:15 or 02:00 CEST.")
    by_text = {local_clock(start)[:5]: start for start in reversed(starts)} | {local_clock(s): s for s in starts}
    return by_text.get(text, by_text.get(text[:5]))


def border_text(direction: Crossing) -> str:
    return "-".join(direction)


def border() -> Crossing | None:
    by_text = {border_text(direction): direction for direction in view().settings.market.crossings}
    return by_text.get(choice("border", list(by_text)))
