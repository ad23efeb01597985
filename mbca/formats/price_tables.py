"""Day-ahead prices in mbca's two layouts: a column for each zone, or a row for each zone and period."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mbca.formats.sheet import Sheet, key
from mbca.market.days import Floats, Ints, day_numbers, iso
from mbca.market.errors import Problem, quoted
from mbca.market.intervals import implied_ends
from mbca.market.tables import PRICES, joined
from mbca.market.topology import NORDIC_EICS

WIDE_TIMES = ("start_utc", "start")


def read_prices(sheet: Sheet) -> pd.DataFrame:
    if sheet.has("zone"):
        return _long(sheet)
    return _wide(sheet, next((column for column in WIDE_TIMES if sheet.has(column)), WIDE_TIMES[0]))


def in_cents(sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
    """Without the rows that have no price, and rounded to the cent."""
    known = table.dropna(subset="price_eur_per_mwh")
    rounded = known["price_eur_per_mwh"].round(2) + 0.0
    if ((rounded - known["price_eur_per_mwh"]).abs() > 5e-4).any():
        sheet.reading.note(sheet.name, "prices with more than two decimals are rounded to the cent.")
    return known.assign(price_eur_per_mwh=rounded)


def by_zone(sheet: Sheet, starts: Ints, ends: Ints, prices: Mapping[str, Floats]) -> pd.DataFrame:
    """The price table from a column of prices for each zone."""
    period = sheet.table({"start": starts, "end": ends}, PRICES.types, mention_rest=False)
    parts = (period.assign(zone=zone, price_eur_per_mwh=values) for zone, values in prices.items())
    return in_cents(sheet, joined([PRICES.table(origin=True), *parts]))


def _long(sheet: Sheet) -> pd.DataFrame:
    sheet.require(PRICES.columns, "a table of prices")
    zones = sheet.zones("zone")
    columns = {"zone": zones, **sheet.period([zones]), "price_eur_per_mwh": sheet.numbers("price_eur_per_mwh")}
    return in_cents(sheet, sheet.table(columns, PRICES.types))


def _wide(sheet: Sheet, time_column: str) -> pd.DataFrame:
    sheet.require([time_column], "a table of prices")
    prices: dict[str, Floats] = {}
    for heading in sheet.header:
        zone = sheet.reading.zone(heading)
        if zone in prices:
            sheet.problems.add(Problem(f"{zone} has two columns", "Remove one.", sheet.name, sheet.header_row, heading))
        elif zone:
            prices[zone] = sheet.numbers(heading, np.nan)
        elif not heading or key(heading) == key(time_column):
            continue
        elif heading.upper() in NORDIC_EICS or not sheet.holds_numbers(heading):
            sheet.reading.note(sheet.name, f"ignored the column {quoted(heading)}, which is not in market.zones.")
        else:
            remedy = sheet.reading.zones_remedy
            sheet.problems.add(Problem("this is not a known zone", remedy, sheet.name, sheet.header_row, heading))
    starts = sheet.starts(time_column)
    sheet.problems.raise_if_any()
    ends = implied_ends(starts)
    _refuse_holes_and_repeats(sheet, time_column, starts, ends)
    return by_zone(sheet, starts, ends, prices)


def _refuse_holes_and_repeats(sheet: Sheet, column: str, starts: Ints, ends: Ints) -> None:
    """A row's length is inferred from its neighbours, so within a day none may be missing."""
    sheet.flag(starts % 900 != 0, column, "is not on a quarter-hour", "Use :00, :15, :30 or :45.")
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
