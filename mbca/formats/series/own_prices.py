"""The stricter rules of mbca's own two layouts of prices. People write these, so what a download may do is a slip."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mbca.formats.layouts import OWN_LONG_PRICES, KnownLayout
from mbca.formats.series.price_columns import PriceColumns
from mbca.formats.series.timing import Timing, read_periods
from mbca.formats.tabular.headings import key
from mbca.formats.tabular.sheet import Sheet
from mbca.formats.tabular.time_columns import read_period
from mbca.market.days import QUARTER, Flags, Floats, day_numbers, iso
from mbca.market.errors import Problems


def check_headings(sheet: Sheet, columns: PriceColumns) -> None:
    for heading in map(sheet.heading_of, columns.passed_over):
        if re.fullmatch(r"[A-Za-z][A-Za-z0-9]?\d*|[A-Z0-9]{3}", heading) and key(heading) != "id":
            raise sheet.refusal("this is not a known zone", sheet.context.zones_remedy, heading)
    seen = set()
    for position, zone in columns.zones.items():
        if zone in seen:
            raise sheet.refusal(f"{zone} has two columns", "Remove one.", sheet.header[position])
        seen.add(zone)


def read_rows(
    sheet: Sheet, timing: Timing, layout: KnownLayout, prices: Mapping[int, Floats], is_blank: Flags, zones: Any
) -> pd.DataFrame:
    """As `read_periods`. The user is asked about the repeated hour, and a row that states its end may be long."""
    for position, figures in prices.items():
        if (np.abs(figures.round(2) - figures) > 5e-4).any():
            sheet.context.note(sheet.name, "prices with more than two decimals are rounded to the cent.")
        if layout is OWN_LONG_PRICES:
            sheet.flag(is_blank, position, "is empty or NaN", "Fill it in, or remove the row.")
    if sheet.has("start", "end"):
        return sheet.table(read_period(sheet, [zones]), {}, mention_rest=False)
    rows = read_periods(sheet, timing, layout, is_blank, zones, rule=None)
    if layout is not OWN_LONG_PRICES:
        _refuse_holes_and_repeats(rows, sheet.header[timing.start])
    return rows


def _refuse_holes_and_repeats(rows: pd.DataFrame, column: str) -> None:
    """Refuse a day with a row missing or repeated, since a row's length is inferred from its neighbours."""
    problems = Problems()
    is_off = rows["start"] % QUARTER != 0
    remedy = "Use :00, :15, :30 or :45."
    problems.flag(rows, is_off, column, lambda row: f"{iso(row.start)} is not on a quarter-hour", remedy)
    problems.raise_if_any()
    rows = rows.assign(day=day_numbers(rows["start"])).sort_values("start", kind="stable")
    rows = rows.join(rows[["start", "end", "day", "row"]].shift().add_prefix("previous_"))
    problems.flag(
        rows,
        rows["start"] == rows["previous_start"],
        column,
        lambda row: f"{iso(row.start)} overlaps row {row.previous_row:.0f}",
        "Give each period once.",
    )
    problems.flag(
        rows,
        (rows["start"] > rows["previous_end"]) & (rows["day"] == rows["previous_day"]),
        column,
        lambda row: f"there is a gap from {iso(row.previous_end)} to {iso(row.start)}",
        "Add the missing rows, with empty cells for prices that are not known.",
    )
    problems.raise_if_any()
