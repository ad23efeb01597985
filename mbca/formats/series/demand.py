"""Demand from Energi Data Service. Its data sets of aFRR and of mFRR have the same columns."""

import numpy as np
import pandas as pd

from mbca.formats.layouts import KnownLayout
from mbca.formats.own.reserve_column import named_reserve
from mbca.formats.series.areas import zones_in
from mbca.formats.series.timing import needed_timing, read_periods
from mbca.formats.tabular.sheet import Sheet
from mbca.market.auction_key import Reserve
from mbca.market.tables import DEMAND, DOWN, RESERVE, UP, joined

_COLUMNS = {UP: "UpDemandMW", DOWN: "DownDemandMW"}


def read_energinet_demand(sheet: Sheet, layout: KnownLayout) -> pd.DataFrame:
    zones = zones_in(sheet, sheet.texts_at("PriceArea"), "demand")
    kept = sheet.where(zones != "")
    zones = zones[zones != ""]
    demand_mw = {direction: kept.whole(column, np.nan) for direction, column in _COLUMNS.items()}
    is_blank = np.asarray(np.isnan(list(demand_mw.values())).all(axis=0))
    rows = read_periods(kept, needed_timing(sheet, "demand"), layout, is_blank, zones)
    table = joined(
        rows.assign(zone=zones[rows.index], direction=direction, demand_mw=mw[rows.index])
        for direction, mw in demand_mw.items()
    )
    table = table.dropna(subset="demand_mw", ignore_index=True)[[*DEMAND.columns, "file", "row"]].astype(DEMAND.types)

    reserve = named_reserve(sheet)
    if reserve is None:
        sheet.context.note(sheet.name, "is read as aFRR's. mFRR's data set has the same columns, and needs --reserve.")
    return table.assign(**{RESERVE: reserve.value}) if reserve is Reserve.MFRR else table
