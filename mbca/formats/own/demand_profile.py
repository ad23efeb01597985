"""The table of standing demand, with its days, hours and weekdays as people write them."""

import re

import pandas as pd

from mbca.formats.own.reserve_column import reserve_column
from mbca.formats.own.tables import DIRECTIONS
from mbca.formats.tabular.cells import CellError
from mbca.formats.tabular.sheet import Sheet
from mbca.formats.tabular.time_columns import read_days
from mbca.market.days import NO_END, day_end, day_of, day_start
from mbca.market.demand_profile import EVERY_WEEKDAY
from mbca.market.tables import DEMAND_PROFILE

_HOURS = re.compile(r"(\d\d?)(?:[:.]00)?\s*[-–]\s*(\d\d?)(?:[:.]00)?", re.ASCII)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def read_demand_profile(sheet: Sheet) -> pd.DataFrame:
    sheet.require(["zone", "direction", "first_day", "last_day", "hours", "demand_mw"], "a demand profile")
    first_hours, end_hours = sheet.parsed("hours", _hours, (0, 24)).T
    columns = {
        "zone": sheet.zones("zone"),
        "direction": sheet.choice("direction", DIRECTIONS),
        "start": read_days(sheet, "first_day"),
        "end": [day_end(day_of(start)) for start in read_days(sheet, "last_day", day_start(day_of(NO_END - 1)))],
        "first_hour": first_hours,
        "end_hour": end_hours,
        "weekdays": sheet.parsed("weekdays", _weekdays, "", EVERY_WEEKDAY),
        "demand_mw": sheet.whole("demand_mw"),
        **reserve_column(sheet),
    }
    table = sheet.table(columns, DEMAND_PROFILE.types)
    if ((table["end_hour"] - table["first_hour"] < 24) | (table["weekdays"] != EVERY_WEEKDAY)).any():
        sheet.context.note(sheet.name, "hours and weekdays that no row gives a zone and direction need 0 MW.")
    return table


def _hours(text: str) -> tuple[int, int]:
    found = _HOURS.fullmatch(text)
    if not found or not int(found[1]) < int(found[2]) <= 24:
        remedy = "Write 0-24 or 6-19, and two rows for a night. In a spreadsheet, format the column as text."
        raise CellError("is not a range of hours", remedy)
    return int(found[1]), int(found[2])


def _weekdays(text: str) -> str:
    numbers: set[int] = set()
    for part in re.split(r"[,;+\s]+", re.sub(r"\s*[-–]\s*", "-", text.lower())):
        if re.fullmatch(r"[1-7]+", part):
            numbers.update(map(int, part))
            continue
        first, dash, last = part.partition("-")
        days = range(_weekday(first), _weekday(last if dash else first) + 1)
        if not days:
            raise CellError("has a range that ends before it starts", "Write fri-sun,mon for a range over the weekend.")
        numbers.update(days)
    return "".join(map(str, sorted(numbers)))


def _weekday(word: str) -> int:
    if re.fullmatch(r"[1-7]", word):
        return int(word)
    abbreviation = word.removesuffix(".")
    for number, name in enumerate(_WEEKDAYS, 1):
        if len(abbreviation) >= 3 and name.startswith(abbreviation):
            return number
    raise CellError("is not a list of weekdays", "Write mon-fri or sat,sun, or numbers in which Monday is 1.")
