"""Forecasts of load, wind and sun: a row for each zone, kind and time, or a column for each zone and kind."""

import re
from datetime import date, datetime, time, timedelta

import numpy as np
import pandas as pd

from mbca.formats.tabular.sheet import Sheet
from mbca.formats.tabular.time_columns import read_instants, read_period
from mbca.market.days import MARKET_TIME, Ints, day_numbers
from mbca.market.drivers import KINDS, MAX_DRIVER_MW, Driver
from mbca.market.errors import quoted, refuse
from mbca.market.input_limits import check_figures
from mbca.market.intervals import implied_ends
from mbca.market.tables import DRIVERS, joined

_ISSUED = "issued_at"
_RULE = re.compile(r"D-([0-9]{1,2}) ([01]?[0-9]|2[0-3]):([0-5][0-9])", re.IGNORECASE)
_DRIVER_HEADING = re.compile(rf"(.+)[ _]({'|'.join(KINDS)})(?:[ _]mw)?", re.IGNORECASE)


def driver_columns(sheet: Sheet) -> dict[str, Driver]:
    """The headings such as `FI_wind`."""
    columns = {}
    for heading in sheet.header:
        found = _DRIVER_HEADING.fullmatch(heading)
        if found and (zone := sheet.context.zone(found[1])):
            columns[heading] = Driver(zone, found[2].lower())
    return columns


def read_drivers(sheet: Sheet) -> pd.DataFrame:
    if not sheet.has("forecast_mw") and driver_columns(sheet):
        return _read_columns(sheet)
    sheet.require([column for column in DRIVERS.columns if column != _ISSUED], "a table of drivers")
    series = {"zone": sheet.zones("zone"), "kind": sheet.choice("kind", {kind: kind for kind in KINDS})}
    period = read_period(sheet, [*series.values(), *_issue_texts(sheet)])
    columns = {**series, **period, "forecast_mw": sheet.numbers("forecast_mw")}
    return sheet.table({**columns, _ISSUED: _issue_times(sheet, period["start"])}, DRIVERS.types)


def _read_columns(sheet: Sheet) -> pd.DataFrame:
    """An empty cell is a forecast that was not made."""
    check_figures(sheet.name, len(sheet) * len(driver_columns(sheet)))
    period = _period(sheet)
    issued_at = _issue_times(sheet, period["start"])
    drivers = driver_columns(sheet)
    figures = {heading: sheet.numbers(heading, np.nan) for heading in drivers}
    for heading, mw in figures.items():
        sheet.flag((mw < 0) | (mw > MAX_DRIVER_MW), heading, "is out of range", f"Use 0 to {MAX_DRIVER_MW:,}.")
    times = sheet.table({**period, _ISSUED: issued_at}, DRIVERS.types)
    table = joined(
        times.assign(**driver._asdict(), forecast_mw=figures[heading]) for heading, driver in drivers.items()
    )
    return table.dropna(subset="forecast_mw", ignore_index=True)[[*DRIVERS.columns, "file", "row"]]


def _period(sheet: Sheet) -> dict[str, Ints]:
    sheet.require(["start"], "a table of drivers")
    if sheet.has("end"):
        return read_period(sheet, _issue_texts(sheet))
    starts = read_instants(sheet, "start", _issue_texts(sheet))
    return {"start": starts, "end": implied_ends(starts)}


def _issue_texts(sheet: Sheet) -> list[object]:
    """Each issue is a series of its own, with its own repeated hour."""
    return [sheet.text(_ISSUED, "")] if sheet.has(_ISSUED) else []


def _issue_times(sheet: Sheet, starts: Ints) -> Ints:
    rule = sheet.context.hints.issued
    if sheet.has(_ISSUED):
        if rule:
            raise sheet.refusal("the table has its own issue times", "Leave out --issued.", _ISSUED)
        # A bare date would be read as its midnight, and let hindsight in.
        is_day_alone = [bool(re.fullmatch(r"\d+([-./]\d+){2}|\d{5}|\d{8}", text)) for text in sheet.text(_ISSUED, "")]
        sheet.flag(is_day_alone, _ISSUED, "has no time of day", "Add it, as 2026-03-09T06:00Z.")
        return read_instants(sheet, _ISSUED, rule="second")  # in the repeated hour, the later one is the safe one
    if not rule:
        remedy = 'Add that column, or pass --issued, as "D-1 06:00" for 06:00 on the day before delivery.'
        raise sheet.refusal("the table does not say when it was issued", remedy, _ISSUED)
    return _by_rule(rule, starts)


def _by_rule(rule: str, starts: Ints) -> Ints:
    found = _RULE.fullmatch(" ".join(rule.split()))
    if not found:
        remedy = 'Write the days before delivery and a time in CET/CEST, as "D-1 06:00".'
        raise refuse(f"--issued {quoted(rule)} is not understood", remedy)
    days_before = timedelta(days=int(found[1]))
    clock = time(int(found[2]), int(found[3]), tzinfo=MARKET_TIME)
    days, day_of_row = np.unique(day_numbers(starts), return_inverse=True)
    moments = [datetime.combine(date.fromordinal(day) - days_before, clock) for day in days.tolist()]
    return np.array([int(moment.timestamp()) for moment in moments], dtype=np.int64)[day_of_row]
