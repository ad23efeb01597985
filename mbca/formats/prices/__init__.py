"""Day-ahead prices, in mbca's layouts and in those that people download."""

from typing import Any

import pandas as pd

from mbca.formats.prices import energinet, entsoe_csv, nordpool, own
from mbca.formats.read_context import ReadContext
from mbca.formats.tabular.sheet import Sheet

_DOWNLOADS = (
    (entsoe_csv.recognises, entsoe_csv.read),
    (nordpool.recognises_portal, nordpool.read_portal),
    (nordpool.recognises_elspot, nordpool.read_elspot),
    (energinet.recognises, energinet.read),
)


def is_price_heading(name: str, context: ReadContext) -> bool:
    """`name` is a heading's key."""
    starts = "mtu", "deliverystart", "deliveryend", "dayaheadprice", "spotprice"
    return name.startswith(starts) or name in ("startutc", "hours", "pricearea") or context.zone(name) is not None


def holds_prices(sheet: Sheet) -> bool:
    return any(recognises(sheet) for recognises, _ in _DOWNLOADS) or own.recognises(sheet)


def read_prices(sheet: Sheet) -> pd.DataFrame:
    reader: Any = next((read for recognises, read in _DOWNLOADS if recognises(sheet)), own.read)
    table: pd.DataFrame = reader(sheet)
    return table
