"""Downloads from the ENTSO-E Transparency Platform's old and new sites."""

import numpy as np
import pandas as pd

from mbca.formats.prices.common import UNPUBLISHED, by_zone, clock_in, euro_prices, local_periods, of_market
from mbca.formats.tabular.sheet import Sheet
from mbca.market.errors import refuse


def recognises(sheet: Sheet) -> bool:
    return bool(sheet.heading("mtu") and sheet.heading("dayaheadprice"))


def read(sheet: Sheet) -> pd.DataFrame:
    period = sheet.heading("mtu")
    if sheet.has("area"):
        areas = sheet.text("area")
    elif in_header := sheet.heading("bzn"):
        areas = np.full(len(sheet), in_header, dtype=object)
    else:
        raise refuse(
            "the file names no zone", "Add an Area column, or download it again.", sheet.name, sheet.header_row, "Area"
        )
    prices = euro_prices(sheet, sheet.heading("dayaheadprice"), blanks=UNPUBLISHED)
    starts, ends = local_periods(sheet, period, clock_in(period), np.isnan(prices), [areas, sheet.text("sequence", "")])
    return of_market(by_zone(sheet, starts, ends, [(areas, prices)]), sheet.context, sheet.name, areas)
