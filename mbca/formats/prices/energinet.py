"""Energi Data Service: Elspotprices, which is hourly, and DayAheadPrices, which is by quarter-hour."""

import pandas as pd

from mbca.formats.prices.common import by_zone, euro_prices, of_market
from mbca.formats.tabular.sheet import Sheet
from mbca.market.days import HOUR, QUARTER


def recognises(sheet: Sheet) -> bool:
    return sheet.has("PriceArea")


def read(sheet: Sheet) -> pd.DataFrame:
    hourly = not sheet.has("TimeUTC")
    time, price = ("HourUTC", "SpotPriceEUR") if hourly else ("TimeUTC", "DayAheadPriceEUR")
    sheet.require([time, price], "a file from Energi Data Service")
    areas, starts = sheet.text("PriceArea"), sheet.starts(time)
    table = by_zone(sheet, starts, starts + (HOUR if hourly else QUARTER), [(areas, euro_prices(sheet, price))])
    return of_market(table, sheet.context, sheet.name, areas)
