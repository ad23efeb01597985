"""Day-ahead prices, in mbca's `own` layouts and in those that people download.

Each publisher has a module, which recognises its files and reads them. `common` holds the steps that they share.
"""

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
_HEADINGS = ("startutc", "hours", "pricearea")
_HEADING_PREFIXES = ("mtu", "deliverystart", "deliveryend", "dayaheadprice", "spotprice")


def is_price_heading(name: str, context: ReadContext) -> bool:
    """Whether some layout of prices has a heading with this key."""
    return name in _HEADINGS or name.startswith(_HEADING_PREFIXES) or context.zone(name) is not None


def holds_prices(sheet: Sheet) -> bool:
    return any(recognises(sheet) for recognises, _ in _DOWNLOADS) or own.recognises(sheet)


def read_prices(sheet: Sheet) -> pd.DataFrame:
    for recognises, read in _DOWNLOADS:
        if recognises(sheet):
            return read(sheet)
    return own.read(sheet)
