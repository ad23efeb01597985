"""A time as the operator types it."""

import re
from datetime import date, datetime, time

from mbca.market.days import MARKET_TIME, day_end, parse_day
from mbca.market.errors import quoted, refuse

_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?", re.ASCII)
_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:.*", re.ASCII)


def instant_of(text: str, day: date, flag: str) -> int:
    """A time of the clock is on `day`. A time without an offset is market time."""
    if text in ("24:00", "24:00:00"):
        return day_end(day)
    try:
        moment = _moment(text, day)
    except ValueError:
        remedy = "Write HH:MM, HH:MM:SS, or ISO 8601 such as 2026-03-09T08:00+01:00."
        raise refuse(f"{flag} {quoted(text)} is not a time", remedy) from None
    parse_day(moment.date().isoformat())  # refuses a year that mbca cannot handle
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=MARKET_TIME)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise refuse(f"{flag} {quoted(text)} is in the hour of a clock change", "Write ISO 8601 with an offset.")
    return int(moment.timestamp())


def _moment(text: str, day: date) -> datetime:
    if found := _CLOCK.fullmatch(text):
        return datetime.combine(day, time(int(found[1]), int(found[2]), int(found[3] or 0)))
    if not _DATE_AND_TIME.fullmatch(text):
        raise ValueError(text)
    return datetime.fromisoformat(text)
