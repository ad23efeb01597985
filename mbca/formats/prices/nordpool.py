"""Nord Pool's portal CSV, its JSON, and the old Elspot files."""

import re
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


def _table(sheet: Sheet, prices: list[tuple[str, Floats]], clock: Any) -> pd.DataFrame:
    blank = np.logical_and.reduce([np.isnan(values) for _, values in prices]) if prices else np.ones(len(sheet), bool)
    table = by_zone(sheet, *local_periods(sheet, "period", clock, blank), prices)
    return of_market(table, sheet.context, sheet.name, (area for area, _ in prices), _CITIES)


def recognises_portal(sheet: Sheet) -> bool:
    return bool(sheet.heading("deliverystart") and sheet.heading("deliveryend"))


def read_portal(sheet: Sheet) -> pd.DataFrame:
    start, end = sheet.heading("deliverystart"), sheet.heading("deliveryend")
    sheet = sheet.with_column("period", sheet.text(start) + " - " + sheet.text(end))
    headings = [
        (found[1], heading)
        for heading in sheet.header
        if (found := re.match(r"(\S+)[\s_]+price", heading, re.IGNORECASE))
    ]
    return _table(
        sheet, [(area, euro_prices(sheet, heading, blanks=UNPUBLISHED)) for area, heading in headings], clock_in(start)
    )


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
    name = next(name for name in _ENTRIES if name in reply)
    entries, currency, rate = reply[name] or [], reply.get("currency"), reply.get("exchangeRate")
    if not isinstance(entries, list) or not all(
        isinstance(e, dict) and isinstance(e.get("entryPerArea"), dict) for e in entries
    ):
        raise refuse("each entry needs an entryPerArea", "Download the file again.", file, field=name)
    if reply.get("market", "DayAhead") != "DayAhead":
        raise no_prices(file, f"it is for the market {quoted(reply['market'])}")
    if not entries:
        raise no_prices(file, "the day is not published yet")
    if currency == "EUR" or not isinstance(rate, int | float) or rate <= 0:
        rate = per_euro(str(currency or "unknown"), context, file, "currency")
    if "Preliminary" in str(reply.get("areaStates")):
        context.note(file, "the prices are marked as preliminary.")
    rows = [
        {field: entry.get(field) for field in ("deliveryStart", "deliveryEnd")} | entry["entryPerArea"]
        for entry in entries
    ]
    sheet = Sheet.of_frame(file, pd.DataFrame(rows), context)
    areas, period = sheet.header[2:], sheet.period([], "deliveryStart", "deliveryEnd")
    prices = [(area, sheet.numbers(area, np.nan) / rate) for area in areas]
    return of_market(by_zone(sheet, period["start"], period["end"], prices), context, file, areas)
