"""A request's parameters. A bad one is a 400 that names it."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import date

from flask import current_app, g, request
from werkzeug.exceptions import BadRequest

from mbca.market.auction_key import Reserve
from mbca.market.days import parse_day
from mbca.market.errors import InputError, quoted
from mbca.market.topology import Crossing
from mbca.publication.public import DayRange, PublicView

MAX_RANGE_DAYS = 1_827
BOTH_WAYS = "-both"  # ends a `border` that means both directions, which only the efficiency page takes
_MOST_OPTIONS_LISTED = 14


def _until_answered() -> ExitStack:
    stack: ExitStack = g.setdefault("closing", ExitStack())
    return stack


def view() -> PublicView:
    """This request's read-only look at the database."""
    if "view" not in g:
        g.view = _until_answered().enter_context(current_app.extensions["mbca"].view(reserve() or Reserve.AFRR))
    found: PublicView = g.view
    return found


def wait_for_turn() -> None:
    """For a request with much to do. Call it once."""
    _until_answered().enter_context(current_app.extensions["mbca-turns"].take())


def release(_: BaseException | None) -> None:
    """At the end of a request, close the database and give up any turn."""
    if "closing" in g:
        g.pop("closing").close()


def given(name: str) -> str | None:
    """A parameter's text, or None if it is absent or empty."""
    values = set(request.args.getlist(name))
    if len(values) > 1:
        raise BadRequest(f"{name}: it is given more than once.")
    return next(iter(values), None) or None


def day(name: str = "day", default: date | None = None) -> date:
    text = given(name)
    if text is None:
        if default is None:
            raise BadRequest(f"{name}: it is missing. Give a delivery day as {name}=YYYY-MM-DD.")
        return default
    try:
        return parse_day(text)
    except InputError as error:
        raise BadRequest(f"{name}: {error}") from None


def checked_period(first: date, last: date, most_days: int = MAX_RANGE_DAYS) -> DayRange:
    if last < first:
        raise BadRequest(f"to: {last} is before from, {first}. Make one of them earlier or later.")
    count = (last - first).days + 1
    if count > most_days:
        raise BadRequest(f"from, to: the range is {count:,} days, and the most is {most_days:,}. Ask for it in parts.")
    return DayRange(first, last)


def choice(name: str, allowed: Sequence[str], default: str = "") -> str:
    text = given(name)
    if text is not None and text not in allowed:
        raise BadRequest(f"{name}: {quoted(text)} is not one of {_listed(allowed)}.")
    return text or default


def _listed(options: Sequence[str]) -> str:
    if len(options) > _MOST_OPTIONS_LISTED:
        options = [*options[:3], "...", options[-1]]
    return ", ".join(options)


def reserve() -> Reserve | None:
    name = choice("reserve", list(Reserve))
    return Reserve(name) if name else None


def whole(name: str) -> int | None:
    text = given(name)
    if text is None:
        return None
    if not re.fullmatch(r"[1-9][0-9]{0,5}", text):
        raise BadRequest(f"{name}: {quoted(text)} is not a whole number from 1 up.")
    return int(text)


def revision() -> int | None:
    return whole("revision")


def clock() -> str | None:
    """The MTU asked for. It is given by wall-clock time, so that a choice carries over to another day."""
    text = given("mtu")
    if text is not None and not re.fullmatch(r"([01][0-9]|2[0-3]):(00|15|30|45)( CES?T)?", text):
        raise BadRequest(f"mtu: {quoted(text)} is not a local time such as 07:00, 07:15 or 02:00 CEST.")
    return text


def crossing_text(crossing: Crossing) -> str:
    """A crossing as the `border` parameter has it."""
    return "-".join(crossing)


def crossing() -> Crossing | None:
    by_text = {crossing_text(each): each for each in view().settings.market.crossings}
    return by_text.get(choice("border", list(by_text)))


def whole_borders() -> dict[str, list[Crossing]]:
    """Each border's two crossings, by the `border` parameter that means both."""
    return {
        crossing_text((one, other)) + BOTH_WAYS: [(one, other), (other, one)]
        for one, other in view().settings.market.crossings
        if one < other
    }


def crossings() -> list[Crossing]:
    """One direction, both of a border, or none."""
    by_text = {crossing_text(each): [each] for each in view().settings.market.crossings} | whole_borders()
    return by_text.get(choice("border", list(by_text)), [])
