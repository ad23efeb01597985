"""ENTSO-E's Publication_MarketDocument of type A44."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from mbca.formats.prices.common import in_cents, no_prices, of_market, per_euro
from mbca.formats.read_context import ReadContext
from mbca.formats.source import MAX_ROWS, too_large
from mbca.formats.xml import Node, Period
from mbca.market.errors import quoted, refuse
from mbca.market.tables import PRICES

ACKNOWLEDGEMENT = "Acknowledgement_MarketDocument"
PUBLICATION = "Publication_MarketDocument"
PRICES_TYPE = "A44"
DAY_AHEAD = "A01"
# Curve types.
_EVERY_STEP = "A01"
_REPEATS_LAST_PRICE = "A03"


class _PriceRow(NamedTuple):
    """A row of the table of prices, with the fields in the order of its columns. The zone is still an EIC."""

    zone: str
    start: int
    end: int
    price_eur_per_mwh: float
    file: str
    row: int


def says_no_data(document: Node) -> bool:
    """Whether ENTSO-E has nothing for the request. A malformed request has the same code, so the text decides."""
    return document.name == ACKNOWLEDGEMENT and "no matching data" in document.optional("Reason/text").lower()


def day_ahead_series(document: Node) -> list[Node]:
    if document.name == ACKNOWLEDGEMENT:
        raise no_prices(document.file, f"ENTSO-E answered {quoted(document.optional('Reason/text'))}")
    if document.name != PUBLICATION or document.optional("type") != PRICES_TYPE:
        message = f"this is a {quoted(document.name)} of type {quoted(document.optional('type'))}, not day-ahead prices"
        raise refuse(message, f"Use a {PUBLICATION} of type {PRICES_TYPE}.", document.file, document.row, "type")
    all_series = document.all("TimeSeries")
    return [series for series in all_series if series.optional("contract_MarketAgreement.type") in ("", DAY_AHEAD)]


def read(document: Node, context: ReadContext) -> pd.DataFrame:
    rows: list[_PriceRow] = []
    areas = []
    for series in day_ahead_series(document):
        area = series.text("in_Domain.mRID")
        areas.append(area)
        _check_unit(series)
        rate = per_euro(series.text("currency_Unit.name"), context, document.file, "currency_Unit.name", series.row)
        repeats = _repeats_last_price(series)
        for period in series.all("Period"):
            rows += _price_rows(period.as_period(), area, rate, repeats)
            if len(rows) > MAX_ROWS:
                raise too_large(document.file, f"{MAX_ROWS:,} prices")
    return of_market(in_cents(PRICES.table(rows, origin=True)), context, document.file, areas)


def _check_unit(series: Node) -> None:
    unit = series.optional("price_Measure_Unit.name") or series.text("price_Measurement_Unit.name")
    if unit.upper() != "MWH":
        raise series.error("price_Measure_Unit.name", f"the unit is {quoted(unit)}", "Only MWH is supported.")


def _repeats_last_price(series: Node) -> bool:
    """Whether a step without a point has the price before it. Otherwise it is a gap."""
    curve = series.optional("curveType")
    if curve not in ("", _EVERY_STEP, _REPEATS_LAST_PRICE):
        raise series.error("curveType", f"{quoted(curve)} is not supported", "Only A01 and A03 are.")
    return curve == _REPEATS_LAST_PRICE


def _price_rows(period: Period, area: str, rate: float, repeats: bool) -> Iterator[_PriceRow]:
    last = None
    for start in period.starts:
        end = start + period.step_s
        if point := period.points.get(start):
            last = _PriceRow(area, start, end, point.number("price.amount") / rate, point.file, point.row)
            yield last
        elif repeats and last:
            yield _PriceRow(area, start, end, last.price_eur_per_mwh, last.file, last.row)
