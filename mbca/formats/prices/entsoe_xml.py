"""ENTSO-E's Publication_MarketDocument of type A44."""

import pandas as pd

from mbca.formats.prices.common import in_cents, no_prices, of_market, per_euro
from mbca.formats.read_context import ReadContext
from mbca.formats.source import MAX_ROWS, too_large
from mbca.formats.xml import Node
from mbca.market.errors import quoted, refuse
from mbca.market.tables import PRICES

ACKNOWLEDGEMENT, PUBLICATION = "Acknowledgement_MarketDocument", "Publication_MarketDocument"
_DAY_AHEAD, _REPEATS_LAST_PRICE = "A01", "A03"


def says_no_data(document: Node) -> bool:
    """Reason 999 is also the code of a malformed request, so the text decides."""
    return document.name == ACKNOWLEDGEMENT and "no matching data" in document.optional("Reason/text").lower()


def day_ahead_series(document: Node) -> list[Node]:
    if document.name == ACKNOWLEDGEMENT:
        raise no_prices(document.file, f"ENTSO-E answered {quoted(document.optional('Reason/text'))}")
    if document.name != PUBLICATION or document.optional("type") != "A44":
        message = f"this is a {quoted(document.name)} of type {quoted(document.optional('type'))}, not day-ahead prices"
        raise refuse(message, f"Use a {PUBLICATION} of type A44.", document.file, document.row, "type")
    return [s for s in document.all("TimeSeries") if s.optional("contract_MarketAgreement.type") in ("", _DAY_AHEAD)]


def read(document: Node, context: ReadContext) -> pd.DataFrame:
    rows: list[tuple[object, ...]] = []
    areas = []
    for series in day_ahead_series(document):
        areas.append(area := series.text("in_Domain.mRID"))
        unit = series.optional("price_Measure_Unit.name") or series.text("price_Measurement_Unit.name")
        if unit.upper() != "MWH":
            raise series.error("price_Measure_Unit.name", f"the unit is {quoted(unit)}", "Only MWH is supported.")
        rate = per_euro(series.text("currency_Unit.name"), context, document.file, "currency_Unit.name", series.row)
        if (curve := series.optional("curveType")) not in ("", "A01", _REPEATS_LAST_PRICE):
            raise series.error("curveType", f"{quoted(curve)} is not supported", "Only A01 and A03 are.")
        for period in series.all("Period"):
            start, end, step, points = period.points()
            last = None
            for instant in range(start, end, step):
                if point := points.get(instant):
                    last = point.number("price.amount") / rate, document.file, point.row
                if last and (point or curve == _REPEATS_LAST_PRICE):
                    rows.append((area, instant, instant + step, *last))
            if len(rows) > MAX_ROWS:
                raise too_large(document.file, f"{MAX_ROWS:,} prices")
    return of_market(in_cents(PRICES.table(rows, origin=True)), context, document.file, areas)
