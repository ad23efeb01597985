"""The stricter rules of mbca's own two layouts of prices."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from mbca.formats.series.price_columns import PriceColumns
from mbca.formats.series.timing import Periods
from mbca.formats.tabular.sheet import Sheet, key
from mbca.market.days import QUARTER, Floats, day_numbers, iso
from mbca.market.errors import Problem


def is_own_layout(sheet: Sheet) -> bool:
    return sheet.has("start_utc") or sheet.has("start")


def flag_misspelt_zones(sheet: Sheet, headings: list[str]) -> None:
    for heading in headings:
        if re.fullmatch(r"[A-Za-z][A-Za-z0-9]?\d*|[A-Z0-9]{3}", heading) and key(heading) != "id":
            remedy = sheet.context.zones_remedy
            sheet.problems.add(Problem("this is not a known zone", remedy, sheet.name, sheet.header_row, heading))


def check_own_layout(
    sheet: Sheet,
    time_column: str,
    periods: Periods,
    columns: PriceColumns,
    headings: dict[int, str],
    prices: Mapping[int, Floats],
) -> None:
    """People write this layout themselves, so what a download may do is here a slip."""
    for position, values in prices.items():
        if (np.abs(values.round(2) - values) > 5e-4).any():
            sheet.context.note(sheet.name, "prices with more than two decimals are rounded to the cent.")
        if position == columns.single:
            sheet.flag(np.isnan(values), headings[position], "is empty or NaN", "Fill it in, or remove the row.")
    first_columns = {zone: position for position, zone in reversed(columns.zones.items())}
    for position, zone in columns.zones.items():
        if position != first_columns[zone]:
            problem = Problem(
                f"{zone} has two columns", "Remove one.", sheet.name, sheet.header_row, headings[position]
            )
            sheet.problems.add(problem)
    if columns.zones and periods.ends_are_inferred:
        _refuse_holes_and_repeats(sheet, time_column, periods)


def _refuse_holes_and_repeats(sheet: Sheet, column: str, periods: Periods) -> None:
    """Refuse a day with a row missing or repeated, since a row's length is inferred from its neighbours."""
    starts = periods.starts
    sheet.flag(starts % QUARTER != 0, column, "is not on a quarter-hour", "Use :00, :15, :30 or :45.")
    sheet.problems.raise_if_any()
    rows = pd.DataFrame(
        {"start": starts, "end": periods.ends, "day": day_numbers(starts), "file": sheet.name, "row": sheet.rows}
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
