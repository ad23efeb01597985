"""The replies of Nord Pool's two APIs and of Elering's, as tables like any other."""

from typing import Any

import pandas as pd

from mbca.formats.read_context import ReadContext
from mbca.formats.series.areas import nothing_for_market
from mbca.formats.tabular.sheet import Sheet
from mbca.market.days import iso
from mbca.market.errors import quoted, refuse
from mbca.market.input_limits import MAX_VALUES, check_shape

_ENTRIES = ("multiAreaEntries", "multiIndexEntries")
_PERIOD = ("deliveryStart", "deliveryEnd")
_ABOUT = ("deliveryDateCET", "exchangeRate", "unit")


def nordpool_sheet(file: str, reply: Any, context: ReadContext) -> Sheet | None:
    """None if the JSON is not Nord Pool's."""
    replies = reply if isinstance(reply, list) and reply else [reply]
    if all(isinstance(each, dict) and any(name in each for name in _ENTRIES) for each in replies):
        rows = [row for each in replies for row in _portal_rows(file, each)]
    elif all(isinstance(each, dict) and {"deliveryArea", "prices"} <= set(each) for each in replies):
        rows = [row for each in replies for row in _area_rows(file, each)]
    else:
        return None
    for each in replies:
        if each.get("market", "DayAhead") != "DayAhead":
            raise nothing_for_market(file, "day-ahead prices", f"it is for the market {quoted(each['market'])}")
        if "Preliminary" in f"{each.get('areaStates')} {each.get('status')}":
            context.suspect(file, "the prices are marked as preliminary")
    if not rows:
        raise nothing_for_market(file, "prices", "the day is not published yet")
    check_shape(file, len(rows), len({field for row in rows for field in row}), MAX_VALUES)
    sheet = Sheet.of_frame(file, pd.DataFrame(rows), context)
    sheet.preamble = "Day-ahead prices for a MWh"
    return sheet


def elering_sheet(file: str, reply: Any, context: ReadContext) -> Sheet | None:
    """None if the JSON is not Elering's, which has a list of times and prices for each country."""
    by_area = reply.get("data") if isinstance(reply, dict) and "success" in reply else None
    if not isinstance(by_area, dict) or not set(by_area) <= {"ee", "fi", "lv", "lt"}:
        return None
    rows = [
        {"timestamp": _from_unix_time(entry.get("timestamp")), "area": area, "price": entry.get("price")}
        for area in by_area
        for entry in _entries(file, by_area, area)
    ]
    if not rows:
        raise nothing_for_market(file, "prices", "the day is not published yet")
    sheet = Sheet.of_frame(file, pd.DataFrame(rows), context)
    sheet.preamble = "Day-ahead prices in EUR/MWh"
    return sheet


def _from_unix_time(seconds: object) -> object:
    """Anything else is left for the column's reader to refuse."""
    return iso(seconds) if isinstance(seconds, int) and 0 <= seconds < 2**32 else seconds


def _about(reply: dict[str, Any]) -> dict[str, Any]:
    stated = {name: reply[name] for name in _ABOUT if reply.get(name) is not None}
    return stated | {"currency": reply.get("currency") or "unknown"}


def _portal_rows(file: str, reply: dict[str, Any]) -> list[dict[str, Any]]:
    """A row for each period, with all areas."""
    field = next(name for name in _ENTRIES if name in reply)
    entries = _entries(file, reply, field)
    if not all(isinstance(entry.get("entryPerArea"), dict) for entry in entries):
        raise refuse("each entry needs an entryPerArea", "Download the file again.", file, field=field)
    return [entry["entryPerArea"] | {name: entry.get(name) for name in _PERIOD} | _about(reply) for entry in entries]


def _area_rows(file: str, reply: dict[str, Any]) -> list[dict[str, Any]]:
    about = _about(reply) | {"deliveryArea": reply["deliveryArea"]}
    return [
        {name: entry.get(name) for name in (*_PERIOD, "price")} | about for entry in _entries(file, reply, "prices")
    ]


def _entries(file: str, reply: dict[str, Any], field: str) -> list[dict[str, Any]]:
    entries = reply[field] or []
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise refuse("this is not a list of entries", "Download the file again.", file, field=field)
    return entries
