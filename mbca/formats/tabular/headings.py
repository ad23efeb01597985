"""What a column's heading says: its name, its words, and the time zone at its end."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

from mbca.market.days import MARKET_TIME

_TIME_ZONE = (
    r"(?:utc|gmt)(?:\s*(?P<sign>[-+−])(?P<hours>[01]?[0-9])(?::?(?P<minutes>[0-5][0-9]))?)?"
    r"|(?P<central>ces?t(?:\W?cest)?|dk)|(?P<eastern>ees?t(?:\W?eest)?)|europe/(?P<city>[a-z]+)|(?P<local>local)"
)
_ENDS_IN_TIME_ZONE = re.compile(rf"(?:{_TIME_ZONE})(?: time)?[)\]]?$", re.IGNORECASE)
_SPEAKS_OF_TIME_ZONE = re.compile(rf"\b(?:times(?: are)?(?: in)?|time ?zone)\W{{1,3}}(?:{_TIME_ZONE})\b", re.IGNORECASE)


@lru_cache(maxsize=512)
def key(heading: str) -> str:
    """A heading without case, spacing or punctuation: `Price (EUR/MWh)` is `price_eur_per_mwh`."""
    parts = re.split(r"[\W_]+", heading.lower().replace("€", " eur "))
    return "".join(part for part in parts if part != "per")


def key_without_time_zone(heading: str) -> str:
    """`Start (UTC+02:00)` and `start_utc` are both `start`."""
    found = _ENDS_IN_TIME_ZONE.search(heading)
    if found and (found["local"] or _clock(found)):
        return key(heading[: found.start()])
    return key(heading)


def words(text: str) -> str:
    """In lower case, with one space between them, also where they were joined as in SpotPriceEUR."""
    joined_units = re.sub(r"(?i)([mk])wh", lambda found: f" {found[1].lower()}wh ", text.replace("€", " eur "))
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", joined_units)
    parted = re.sub(r"(?i)price(?=eur|dkk|nok|sek)", " price ", parted)  # in capitals, as from a database
    return " ".join(re.split(r"[\W_]+", parted.lower())).strip()


def has_word(pattern: str, text: str) -> bool:
    return bool(re.search(rf"\b({pattern})\d?\b", words(text)))


def clock_in_heading(heading: str) -> tzinfo | None:
    return _clock(_ENDS_IN_TIME_ZONE.search(heading))


def clock_in_title(title: str) -> tzinfo | None:
    """As in `All times are in UTC`. The time at which a file was made says nothing of its rows."""
    return _clock(_SPEAKS_OF_TIME_ZONE.search(title))


def _clock(found: re.Match[str] | None) -> tzinfo | None:
    """Exchanges write CET for local time, summer time included."""
    if found is None or found["local"]:
        return None
    if found["central"]:
        return MARKET_TIME
    if found["eastern"]:
        return ZoneInfo("Europe/Helsinki")
    if found["city"]:
        name = f"Europe/{found['city'].title()}"
        return ZoneInfo(name) if name in available_timezones() else None
    if not found["sign"]:
        return UTC
    offset = timedelta(hours=int(found["hours"]), minutes=int(found["minutes"] or 0))
    return timezone(offset if found["sign"] == "+" else -offset)
