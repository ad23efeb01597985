"""Downloads from the ENTSO-E Transparency Platform's old and new sites."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.formats.prices.common import UNPUBLISHED, by_zone, clock_in, euro_prices, local_periods, of_market
from mbca.formats.tabular.sheet import Sheet
from mbca.market.errors import refuse


def recognises(sheet: Sheet) -> bool:
    return bool(sheet.heading("mtu") and sheet.heading("dayaheadprice"))


def read(sheet: Sheet) -> pd.DataFrame:
    areas = _areas(sheet)
    prices = euro_prices(sheet, sheet.heading("dayaheadprice"), blanks=UNPUBLISHED)
    period_column = sheet.heading("mtu")
    series = [areas, sheet.text("sequence", "")]
    starts, ends = local_periods(sheet, period_column, clock_in(period_column), np.isnan(prices), series)
    table = by_zone(sheet, starts, ends, [(areas, prices)])
    return of_market(table, sheet.context, sheet.name, areas)


def _areas(sheet: Sheet) -> NDArray[Any]:
    """Each row's area. The new site gives it a column, and the old one a heading."""
    if sheet.has("area"):
        return sheet.text("area")
    if in_header := sheet.heading("bzn"):
        return np.full(len(sheet), in_header, dtype=object)
    remedy = "Add an Area column, or download it again."
    raise refuse("the file names no zone", remedy, sheet.name, sheet.header_row, "Area")
