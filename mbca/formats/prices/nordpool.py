"""Nord Pool's portal CSV, its JSON, and the old Elspot files."""

import re
from datetime import tzinfo
from typing import Any

import numpy as np
import pandas as pd

from mbca.formats.prices.common import (
    UNPUBLISHED,
    by_zone,
    clock_in,
    euro_prices,
    local_periods,
    no_prices,
    of_market,
    per_euro,
)
from mbca.formats.read_context import ReadContext
from mbca.formats.tabular.sheet import Sheet
from mbca.market.days import MARKET_TIME, Floats
from mbca.market.errors import quoted, refuse

_CITIES = {
    "oslo": "NO1",
    "kr.sand": "NO2",
    "tr.heim": "NO3",
    "molde": "NO3",
    "tromsø": "NO4",
    "tromso": "NO4",
    "bergen": "NO5",
}
_ENTRIES = ("multiAreaEntries", "multiIndexEntries")
_START = "deliveryStart"
_END = "deliveryEnd"


def _table(sheet: Sheet, prices: list[tuple[str, Floats]], clock: tzinfo) -> pd.DataFrame:
    """The price table from each area's prices, for a sheet that was given the column `period`."""
    blank = np.ones(len(sheet), bool)
    for _, values in prices:
        blank &= np.isnan(values)
    starts, ends = local_periods(sheet, "period", clock, blank)
    table = by_zone(sheet, starts, ends, prices)
    return of_market(table, sheet.context, sheet.name, (area for area, _ in prices), _CITIES)


def recognises_portal(sheet: Sheet) -> bool:
    return bool(sheet.heading("deliverystart") and sheet.heading("deliveryend"))


def read_portal(sheet: Sheet) -> pd.DataFrame:
    start = sheet.heading("deliverystart")
    end = sheet.heading("deliveryend")
    sheet = sheet.with_column("period", sheet.text(start) + " - " + sheet.text(end))
    prices = []
    for heading in sheet.header:
        if found := re.match(r"(?P<area>\S+)[\s_]+price", heading, re.IGNORECASE):
            prices.append((found["area"], euro_prices(sheet, heading, blanks=UNPUBLISHED)))
    return _table(sheet, prices, clock_in(start))


def recognises_elspot(sheet: Sheet) -> bool:
    return sheet.has("hours") and (sheet.has("") or sheet.has("date"))


def read_elspot(sheet: Sheet) -> pd.DataFrame:
    day_column = "date" if sheet.has("date") else ""
    areas = [
        heading
        for heading in sheet.header
        if heading.lower() not in ("", "date", "hours") and sheet.holds_numbers(heading)
    ]
    days = sheet.parsed(day_column, lambda text: text.removesuffix("T00:00:00"), "")
    hours = sheet.parsed("hours", lambda text: re.sub(r"^(\d+)\W+(\d+)$", r"\1:00 - \2:00", text), "")
    sheet = sheet.with_column("period", days + " " + hours)
    return _table(sheet, [(area, euro_prices(sheet, area, blanks=UNPUBLISHED)) for area in areas], MARKET_TIME)


def recognises_json(reply: Any) -> bool:
    return isinstance(reply, dict) and any(name in reply for name in _ENTRIES)


def read_json(file: str, reply: dict[str, Any], context: ReadContext) -> pd.DataFrame:
    entries = _day_ahead_entries(file, reply)
    rate = _exchange_rate(file, reply, context)
    if "Preliminary" in str(reply.get("areaStates")):
        context.note(file, "the prices are marked as preliminary.")

    rows = [{_START: entry.get(_START), _END: entry.get(_END), **entry["entryPerArea"]} for entry in entries]
    sheet = Sheet.of_frame(file, pd.DataFrame(rows), context)
    _start, _end, *areas = sheet.header
    period = sheet.period([], _START, _END)
    prices = [(area, sheet.numbers(area, np.nan) / rate) for area in areas]
    return of_market(by_zone(sheet, period["start"], period["end"], prices), context, file, areas)


def _day_ahead_entries(file: str, reply: dict[str, Any]) -> list[dict[str, Any]]:
    field = next(name for name in _ENTRIES if name in reply)
    entries = reply[field] or []
    if not isinstance(entries, list) or not all(map(_has_prices, entries)):
        raise refuse("each entry needs an entryPerArea", "Download the file again.", file, field=field)
    if reply.get("market", "DayAhead") != "DayAhead":
        raise no_prices(file, f"it is for the market {quoted(reply['market'])}")
    if not entries:
        raise no_prices(file, "the day is not published yet")
    return entries


def _has_prices(entry: Any) -> bool:
    return isinstance(entry, dict) and isinstance(entry.get("entryPerArea"), dict)


def _exchange_rate(file: str, reply: dict[str, Any], context: ReadContext) -> float:
    """Units of the reply's currency to one euro. The reply's own rate counts before the user's."""
    currency = reply.get("currency")
    rate = reply.get("exchangeRate")
    if currency == "EUR" or not isinstance(rate, int | float) or rate <= 0:
        return per_euro(str(currency or "unknown"), context, file, "currency")
    return rate
