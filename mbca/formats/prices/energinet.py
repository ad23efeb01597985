"""Energi Data Service: Elspotprices, which is hourly, and DayAheadPrices, which is by quarter-hour."""

from typing import NamedTuple

import pandas as pd

from mbca.formats.prices.common import by_zone, euro_prices, of_market
from mbca.formats.tabular.sheet import Sheet
from mbca.market.days import HOUR, QUARTER


class _DataSet(NamedTuple):
    time_column: str
    price_column: str
    step_s: int


_ELSPOT_PRICES = _DataSet("HourUTC", "SpotPriceEUR", HOUR)
_DAY_AHEAD_PRICES = _DataSet("TimeUTC", "DayAheadPriceEUR", QUARTER)


def recognises(sheet: Sheet) -> bool:
    return sheet.has("PriceArea")


def read(sheet: Sheet) -> pd.DataFrame:
    data_set = _DAY_AHEAD_PRICES if sheet.has(_DAY_AHEAD_PRICES.time_column) else _ELSPOT_PRICES
    sheet.require([data_set.time_column, data_set.price_column], "a file from Energi Data Service")
    areas = sheet.text("PriceArea")
    starts = sheet.starts(data_set.time_column)
    prices = euro_prices(sheet, data_set.price_column)
    table = by_zone(sheet, starts, starts + data_set.step_s, [(areas, prices)])
    return of_market(table, sheet.context, sheet.name, areas)
