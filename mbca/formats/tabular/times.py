"""Dates and times as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple

from mbca.formats.tabular.cells import CellError
from mbca.market.days import FIRST_YEAR, LAST_YEAR, MARKET_TIME

_ENGLISH_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NORDIC_MONTHS = {"mai": 5, "maj": 5, "okt": 10, "des": 12}
_MONTHS = {name: number for number, name in enumerate(_ENGLISH_MONTHS, 1)} | _NORDIC_MONTHS
# A weekday, the three parts of a date in any order, a time of day and a time zone. Only the date must be there.
_SPELLED = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
    r"(?P<first>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-./\s])\s*(?P<middle>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?"
    r"[-./,\s]\s*(?P<last>\d{1,4})"
    r"(?:(?:t|,?\s+(?:kl\.?\s*|klo\s+|at\s+)?)(?P<hour>\d{1,2})[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]0+)?)?"
    r"\s*(?P<half>[ap]m)?)?"
    r"\s*\(?(?P<zone>z|utc|gmt|ces?t|ees?t|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?\)?",
    re.ASCII,
)
_EXCEL_EPOCH = datetime.fromisoformat("1899-12-30")
_NAMED_OFFSETS_H = {"z": 0, "utc": 0, "gmt": 0, "cest": 2, "eet": 2, "eest": 3}
_REMEDY = "Write ISO 8601, such as 2026-03-10T11:00:00Z."


class Readings(NamedTuple):
    """The instants that a time can mean. They differ only in the repeated autumn hour."""

    earlier: int
    later: int


class _Date(NamedTuple):
    year: int
    month: int
    day: int


def _match(text: str) -> re.Match[str] | None:
    return _SPELLED.fullmatch(" ".join(text.lower().split()))


def date_orders(texts: Iterable[str]) -> set[str]:
    """The orders of day and month that some date proves."""
    orders = set()
    for found in filter(None, map(_match, texts)):
        first, middle = found["first"], found["middle"]
        if not (first.isdigit() and middle.isdigit() and len(first) <= 2):
            continue
        if int(first) > 12:
            orders.add("dmy")
        elif int(middle) > 12:
            orders.add("mdy")
    return orders


def is_iso(text: str) -> bool:
    return text[4:5] == "-"


def moment(text: str, order: str | None) -> datetime:
    """Parse a date and time. It has no time zone, unless the text states one."""
    try:
        found = _parse(text, order)
    except (ValueError, KeyError, OverflowError):
        raise CellError("is not a date and time", _REMEDY) from None
    if not FIRST_YEAR <= found.year <= LAST_YEAR:
        raise CellError(f"is outside the years {FIRST_YEAR} to {LAST_YEAR}", "Check the year.")
    if found.microsecond:
        # A spreadsheet keeps times as fractions of a day, so they can be a moment off.
        return (found + timedelta(milliseconds=500)).replace(microsecond=0)
    return found


def _parse(text: str, order: str | None) -> datetime:
    # Python would take the 08.30 of a Nordic time for a fraction.
    has_point_after_hour = text[13:14] == "."
    if is_iso(text) and not has_point_after_hour:
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        days = float(text.replace(",", "."))
        return _EXCEL_EPOCH + timedelta(minutes=round(days * 1440))
    if found := _match(text):
        return _spelled_moment(found, order)
    return datetime.fromisoformat(text)


def _spelled_moment(found: re.Match[str], order: str | None) -> datetime:
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if found["half"] and hour <= 12:
        hour %= 12
        if found["half"] == "pm":
            hour += 12

    year, month, day = _date(found, order)
    zone = _zone(found["zone"])
    if (hour, minute, second) == (24, 0, 0):
        stated = datetime(year, month, day, tzinfo=zone) + timedelta(days=1)
    else:
        stated = datetime(year, month, day, hour, minute, second, tzinfo=zone)
    if found["zone"] == "cet":
        # Exchanges write CET for local time all year. In the repeated hour it means the second.
        return stated.replace(fold=1)
    return stated


def _date(found: re.Match[str], order: str | None) -> _Date:
    first, middle, last = (_number_or_month(found[part]) for part in ("first", "middle", "last"))
    if found["first"].isdigit() and len(found["first"]) == 4:
        return _Date(year=first, month=middle, day=last)

    if found["first"].isalpha():
        order = "mdy"
    elif found["middle"].isalpha():
        order = "dmy"
    elif order is None and found["mark"] != "." and first != middle:
        raise CellError("could have the day or the month first", "Pass --date-order dmy or --date-order mdy.")

    year = last + 2000 if len(found["last"]) == 2 else last
    if order == "mdy":
        return _Date(year, month=first, day=middle)
    return _Date(year, month=middle, day=first)


def _number_or_month(text: str) -> int:
    return int(text) if text.isdigit() else _MONTHS[text[:3]]


def _zone(name: str | None) -> tzinfo | None:
    if name is None:
        return None
    if name == "cet":
        return MARKET_TIME
    if name in _NAMED_OFFSETS_H:
        return timezone(timedelta(hours=_NAMED_OFFSETS_H[name]))
    sign, hours, minutes = re.findall(r"([+-])(\d\d?):?(\d\d)?$", name)[0]
    offset = timedelta(hours=int(hours), minutes=int(minutes or 0))
    return timezone(-offset if sign == "-" else offset)


def is_skipped(stated: datetime, clock: tzinfo) -> bool:
    """Whether it is a local time in the hour that spring skips."""
    if stated.tzinfo is not None or clock is UTC:
        return False
    return stated.replace(tzinfo=clock, fold=0).timestamp() > stated.replace(tzinfo=clock, fold=1).timestamp()


def readings(stated: datetime, clock: tzinfo) -> Readings:
    """The instants that a time can mean. `clock` is its time zone, unless it states one."""
    if stated.tzinfo is not None or clock is UTC:
        instant = int(stated.replace(tzinfo=stated.tzinfo or UTC).timestamp())
        return Readings(instant, instant)
    first = int(stated.replace(tzinfo=clock, fold=0).timestamp())
    second = int(stated.replace(tzinfo=clock, fold=1).timestamp())
    if first <= second:
        return Readings(first, second)
    if stated.minute or stated.second:
        raise CellError("does not exist: the clocks go forward then", "Remove the row, or pass the right --timezone.")
    # The start of the skipped spring hour is the moment of the change, and a natural end for the hour before.
    return Readings(first, first)


def clock_name(clock: tzinfo) -> str:
    return "CET/CEST" if clock is MARKET_TIME else str(clock)
