"""Day-ahead prices in mbca's two layouts: a column for each zone, or a row for each zone and period."""

import re

import numpy as np
import pandas as pd

from mbca.formats.prices.common import PRICE, by_zone, euro_prices, in_cents
from mbca.formats.tabular.sheet import Sheet, key
from mbca.market.days import QUARTER, Floats, Ints, day_numbers, iso
from mbca.market.errors import Problem, quoted
from mbca.market.european_zones import is_european_zone
from mbca.market.intervals import implied_ends
from mbca.market.tables import PRICES


def recognises(sheet: Sheet) -> bool:
    if sheet.has("start_utc") or _price_heading(sheet):
        return True
    return sheet.has("start") and any(map(sheet.context.zone, sheet.header))


def read(sheet: Sheet) -> pd.DataFrame:
    return _long(sheet) if sheet.has("zone") else _wide(sheet)


def _price_heading(sheet: Sheet) -> str:
    """`price_eur_per_mwh`, or the same in another currency, or else an empty text."""
    if sheet.has("bid_id"):
        return ""  # a bid's price has a heading that reads the same
    if sheet.has(PRICE):
        return PRICE
    return next((heading for heading in sheet.header if re.fullmatch(r"price([a-z]{3}[mk]wh)?", key(heading))), "")


def _prices(sheet: Sheet, column: str) -> Floats:
    prices = euro_prices(sheet, column)
    if (np.abs(prices.round(2) - prices) > 5e-4).any():
        sheet.context.note(sheet.name, "prices with more than two decimals are rounded to the cent.")
    return prices


def _long(sheet: Sheet) -> pd.DataFrame:
    """Read the layout with a row for each zone and period."""
    price_column = _price_heading(sheet) or PRICE
    sheet.require(["zone", "start", "end", price_column], "a table of prices")
    zones = sheet.zones("zone")
    prices = _prices(sheet, price_column)
    sheet.flag(np.isnan(prices), price_column, "is empty or NaN", "Fill it in, or remove the row.")
    return in_cents(sheet.table({"zone": zones, **sheet.period([zones]), PRICE: prices}, PRICES.types))


def _wide(sheet: Sheet) -> pd.DataFrame:
    """Read the layout with a column for each zone."""
    time_column = next(filter(sheet.has, ["start_utc", "start"]), "start_utc")
    sheet.require([time_column], "a table of prices")
    prices = _prices_by_zone(sheet, time_column)
    starts = sheet.starts(time_column)
    sheet.problems.raise_if_any()
    ends = implied_ends(starts)
    _refuse_holes_and_repeats(sheet, time_column, starts, ends)
    return by_zone(sheet, starts, ends, prices.items())


def _prices_by_zone(sheet: Sheet, time_column: str) -> dict[str, Floats]:
    prices: dict[str, Floats] = {}
    for heading in sheet.header:
        zone = sheet.context.zone(re.sub(r"\s*[(\[].*", "", heading))  # a unit may follow
        if zone in prices:
            sheet.problems.add(Problem(f"{zone} has two columns", "Remove one.", sheet.name, sheet.header_row, heading))
        elif zone:
            prices[zone] = _prices(sheet, heading)
        elif not heading or key(heading) == key(time_column):
            continue
        elif is_european_zone(heading) or not sheet.holds_numbers(heading):
            sheet.context.note(sheet.name, f"ignored the column {quoted(heading)}, which is not in market.zones.")
        else:
            remedy = sheet.context.zones_remedy
            sheet.problems.add(Problem("this is not a known zone", remedy, sheet.name, sheet.header_row, heading))
    return prices


def _refuse_holes_and_repeats(sheet: Sheet, column: str, starts: Ints, ends: Ints) -> None:
    """Refuse a day with a row missing or repeated, since a row's length is inferred from its neighbours."""
    sheet.flag(starts % QUARTER != 0, column, "is not on a quarter-hour", "Use :00, :15, :30 or :45.")
    sheet.problems.raise_if_any()
    rows = pd.DataFrame(
        {"start": starts, "end": ends, "day": day_numbers(starts), "file": sheet.name, "row": sheet.rows}
    )
    rows = rows.sort_values("start", kind="stable")
    rows = rows.join(rows[["start", "end", "day", "row"]].shift().add_prefix("previous_"))
    sheet.problems.flag(
        rows,
        rows["start"] == rows["previous_start"],
        column,
        lambda row: f"{iso(row.start)} overlaps row {row.previous_row:.0f}",
        "Give each period once.",
    )
    sheet.problems.flag(
        rows,
        (rows["start"] > rows["previous_end"]) & (rows["day"] == rows["previous_day"]),
        column,
        lambda row: f"there is a gap from {iso(row.previous_end)} to {iso(row.start)}",
        "Add the missing rows, with empty cells for prices that are not known.",
    )
