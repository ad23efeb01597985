"""Dates and times as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from mbca.formats.tabular.cells import CellError
from mbca.market.days import FIRST_YEAR, LAST_YEAR, MARKET_TIME

_MONTHS = {
    name: number
    for number, names in enumerate(
        ("jan", "feb", "mar", "apr", "may mai maj", "jun", "jul", "aug", "sep", "oct okt", "nov", "dec des"), 1
    )
    for name in names.split()
}
_SPELLED = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-./\s])\s*(?P<b>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?"
    r"[-./,\s]\s*(?P<c>\d{1,4})"
    r"(?:(?:t|,?\s+(?:kl\.?\s*|klo\s+|at\s+)?)(?P<hour>\d{1,2})[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]0+)?)?"
    r"\s*(?P<half>[ap]m)?)?"
    r"\s*\(?(?P<zone>z|utc|gmt|ces?t|ees?t|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?\)?",
    re.ASCII,
)
_EXCEL_EPOCH = datetime.fromisoformat("1899-12-30")
_NAMED_OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "cest": 2, "eet": 2, "eest": 3}
_REMEDY = "Write ISO 8601, such as 2026-03-10T11:00:00Z."


def _match(text: str) -> re.Match[str] | None:
    return _SPELLED.fullmatch(" ".join(text.lower().split()))


def date_orders(texts: Iterable[str]) -> set[str]:
    """The orders of day and month that some date proves."""
    orders = set()
    for found in filter(None, map(_match, texts)):
        if found["a"].isdigit() and found["b"].isdigit() and len(found["a"]) <= 2:
            orders |= {"dmy"} if int(found["a"]) > 12 else {"mdy"} if int(found["b"]) > 12 else set()
    return orders


def is_iso(text: str) -> bool:
    return text[4:5] == "-"


def moment(text: str, order: str | None) -> datetime:
    """Without a time zone, unless the text states one."""
    try:
        found = _parse(text, order)
    except (ValueError, KeyError, OverflowError):
        raise CellError("is not a date and time", _REMEDY) from None
    if not FIRST_YEAR <= found.year <= LAST_YEAR:
        raise CellError(f"is outside the years {FIRST_YEAR} to {LAST_YEAR}", "Check the year.")
    # A spreadsheet keeps times as fractions of a day, so they can be a moment off.
    return (found + timedelta(milliseconds=500)).replace(microsecond=0) if found.microsecond else found


def _parse(text: str, order: str | None) -> datetime:
    if is_iso(text) and text[13:14] != ".":
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _EXCEL_EPOCH + timedelta(minutes=round(float(text.replace(",", ".")) * 1440))
    if not (found := _match(text)):
        return datetime.fromisoformat(text)
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if found["half"] and hour <= 12:
        hour = hour % 12 + (12 if found["half"] == "pm" else 0)
    next_midnight = (hour, minute, second) == (24, 0, 0)
    stated = datetime(*_date(found, order), 0 if next_midnight else hour, minute, second, tzinfo=_zone(found["zone"]))
    # Exchanges write CET for local time all year. In the repeated hour it means the second.
    return (stated + timedelta(days=next_midnight)).replace(fold=found["zone"] == "cet")


def _date(found: re.Match[str], order: str | None) -> tuple[int, int, int]:
    a, b, c = (int(part) if part.isdigit() else _MONTHS[part[:3]] for part in (found["a"], found["b"], found["c"]))
    if found["a"].isdigit() and len(found["a"]) == 4:
        return a, b, c
    year = c + 2000 if len(found["c"]) == 2 else c
    if found["a"].isalpha() or found["b"].isalpha():
        order = "mdy" if found["a"].isalpha() else "dmy"
    elif order is None and found["mark"] != "." and a != b:
        raise CellError("could have the day or the month first", "Pass --date-order dmy or --date-order mdy.")
    return (year, a, b) if order == "mdy" else (year, b, a)


def _zone(name: str | None) -> tzinfo | None:
    if name is None:
        return None
    if name == "cet":
        return MARKET_TIME
    if name in _NAMED_OFFSETS:
        return timezone(timedelta(hours=_NAMED_OFFSETS[name]))
    sign, hours, minutes = re.findall(r"([+-])(\d\d?):?(\d\d)?$", name)[0]
    return timezone(int(f"{sign}1") * timedelta(hours=int(hours), minutes=int(minutes or 0)))


def readings(stated: datetime, clock: tzinfo) -> tuple[int, int]:
    """The earlier and the later instant that a time can mean. They differ only in the repeated autumn hour."""
    if stated.tzinfo is not None or clock is UTC:
        instant = int(stated.replace(tzinfo=stated.tzinfo or UTC).timestamp())
        return instant, instant
    first, second = (int(stated.replace(tzinfo=clock, fold=fold).timestamp()) for fold in (0, 1))
    if first > second and stated.minute + stated.second:
        raise CellError("does not exist: the clocks go forward then", "Remove the row, or pass the right --timezone.")
    # The start of the skipped spring hour is the moment of the change, and a natural end for the hour before.
    return first, max(first, second)
