"""ENTSO-E's Publication_MarketDocument: day-ahead prices (A44) and forecast transfer capacities (A61)."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from mbca.formats.read_context import ReadContext
from mbca.formats.series.areas import nothing_for_market, only_other_areas
from mbca.formats.series.merging import finished_prices, merged
from mbca.formats.series.units import per_euro
from mbca.formats.xml import Node, SeriesPeriod
from mbca.market.errors import quoted, refuse
from mbca.market.input_limits import MAX_ROWS, Tally
from mbca.market.tables import NTC, PRICES

ACKNOWLEDGEMENT = "Acknowledgement_MarketDocument"
PUBLICATION = "Publication_MarketDocument"
PRICES_TYPE = "A44"
CAPACITIES_TYPE = "A61"
DAY_AHEAD = "A01"
_FURTHER_AHEAD = ("A02", "A03", "A04")  # a week, a month and a year
_MOST_REASONS = 5
_CONTENTS = {
    PRICES_TYPE: "day-ahead prices",
    CAPACITIES_TYPE: "transfer capacities",
    "A09": "commercial schedules",
    "A11": "physical flows",
    "A15": "procured balancing capacity",
    "A25": "results of an allocation",
    "A38": "allocated balancing capacity",
    "A65": "consumption",
    "A75": "production",
    "A81": "contracted reserves",
    "A84": "prices of balancing energy",
    "A85": "imbalance prices",
    "B21": "demand for balancing capacity",
    "B40": "bids",
}
_CONTRACT = "contract_MarketAgreement.type"
_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
# Curve types.
_EVERY_STEP = "A01"
_REPEATS_LAST = "A03"


class _Step(NamedTuple):
    start: int
    end: int
    figure: float
    file: str
    row: int


def says_no_data(document: Node) -> bool:
    """Whether ENTSO-E has nothing for the request. A malformed request has the same code, so the text decides."""
    return document.name == ACKNOWLEDGEMENT and "no matching data" in document.optional("Reason/text").lower()


def has_type(document: Node, type_code: str) -> bool:
    return document.name == PUBLICATION and document.optional("type") == type_code


def described(document: Node) -> str:
    type_code = document.optional("type")
    contents = f", which holds {_CONTENTS[type_code]}" if type_code in _CONTENTS else ""
    return f"a {quoted(document.name)} of type {quoted(type_code)}{contents}"


def day_ahead_series(document: Node, type_code: str, context: ReadContext) -> list[Node]:
    """Those of other auctions are passed over, with a note."""
    what = _CONTENTS[type_code]
    if document.name == ACKNOWLEDGEMENT:
        raise nothing_for_market(document.file, what, f"ENTSO-E answered {quoted(document.optional('Reason/text'))}")
    if not has_type(document, type_code):
        remedy = f"Use a {PUBLICATION} of type {type_code}."
        raise refuse(f"this is {described(document)}, not {what}", remedy, document.file, document.row, "type")
    for reason in _reasons_to_pass_over(document):
        context.note(document.file, f"passed over {reason}.")
    return [series for series in document.all("TimeSeries") if _why_not_day_ahead(series) is None]


def _why_not_day_ahead(series: Node) -> str | None:
    contract = series.optional(_CONTRACT)
    if contract not in ("", DAY_AHEAD):
        return f"a series of the contract type {quoted(contract)}, which is not day-ahead (intraday is A07)"
    if series.optional(_SEQUENCE) not in ("", "1"):
        return (
            f"a series of sequence {quoted(series.optional(_SEQUENCE))}, which is another auction than the coupling's"
        )
    return None


def _reasons_to_pass_over(document: Node) -> list[str]:
    return list(dict.fromkeys(filter(None, map(_why_not_day_ahead, document.all("TimeSeries")))))[:_MOST_REASONS]


def _is_all_further_ahead(document: Node) -> bool:
    """Such capacities are read only from a file that has no day-ahead ones."""
    contracts = {series.optional(_CONTRACT) for series in document.all("TimeSeries")}
    return has_type(document, CAPACITIES_TYPE) and bool(contracts) and contracts.issubset(_FURTHER_AHEAD)


def _series_to_read(document: Node, type_code: str, context: ReadContext) -> list[tuple[Node, list[SeriesPeriod]]]:
    is_capacity = type_code == CAPACITIES_TYPE
    is_further_ahead = is_capacity and _is_all_further_ahead(document)
    all_series = document.all("TimeSeries") if is_further_ahead else day_ahead_series(document, type_code, context)
    if not all_series and (reasons := _reasons_to_pass_over(document)):
        raise nothing_for_market(document.file, _CONTENTS[type_code], f"passed over {'; and '.join(reasons)}")
    tally = Tally(document.file)

    def counted(node: Node) -> SeriesPeriod:
        period = node.as_period(may_be_by_calendar=is_capacity)
        tally.add(len(period.edges) - 1, MAX_ROWS, "steps of time")
        return period

    with_periods = [(series, list(map(counted, series.all("Period")))) for series in all_series]
    # ENTSO-E's replies seldom name their contract, but its day-ahead figures are by the hour or less.
    if is_further_ahead or any(period.is_by_calendar for _, periods in with_periods for period in periods):
        note = "it has forecasts from a week or more ahead. Day-ahead capacities that differ will need --replace."
        context.note(document.file, note)
    context.reading.layouts.add(f"ENTSO-E's XML of type {type_code}")
    context.reading.time_zones.add("each time states its own")
    return with_periods


def read_prices(document: Node, context: ReadContext) -> pd.DataFrame:
    rows = []
    others = []
    for series, periods in _series_to_read(document, PRICES_TYPE, context):
        area = series.text("in_Domain.mRID")
        zone = context.zone(area)
        if zone is None:
            others.append(area)
            continue
        _check_unit(series, "price", "MWH")
        rate = per_euro(series.text("currency_Unit.name"), context, document.file, "currency_Unit.name", series.row)
        rows += [(zone, *step._replace(figure=step.figure / rate)) for step in _steps(series, periods, "price.amount")]
    if others and not rows:
        raise only_other_areas(document.file, "prices", sorted(set(others)))
    return finished_prices(PRICES.table(rows, origin=True), context, document.file)


def read_capacities(document: Node, context: ReadContext) -> pd.DataFrame:
    rows = []
    others = []
    for series, periods in _series_to_read(document, CAPACITIES_TYPE, context):
        ends = series.text("out_Domain.mRID"), series.text("in_Domain.mRID")
        crossing = tuple(map(context.zone, ends))
        if crossing not in context.topology.crossings:
            others.append(">".join(ends))
            continue
        _check_unit(series, "quantity", "MAW")
        rows += [(*crossing, *step) for step in _steps(series, periods, "quantity")]
    if others and not rows:
        raise only_other_areas(document.file, "capacities", sorted(set(others)))
    return merged(NTC.table(rows, origin=True), NTC)


def _check_unit(series: Node, figure: str, wanted: str) -> None:
    field = f"{figure}_Measure_Unit.name"
    unit = series.optional(field) or series.text(f"{figure}_Measurement_Unit.name")
    if unit.upper() != wanted:
        raise series.error(field, f"the unit is {quoted(unit)}", f"Only {wanted} is supported.")


def _steps(series: Node, periods: list[SeriesPeriod], field: str) -> Iterator[_Step]:
    """With the curve type A03, a step without a point has the figure before it. Otherwise it is a gap."""
    curve = series.optional("curveType")
    if curve not in ("", _EVERY_STEP, _REPEATS_LAST):
        raise series.error("curveType", f"{quoted(curve)} is not supported", "Only A01 and A03 are.")
    for period in periods:
        last = None
        for start, end in pairwise(period.edges):
            if point := period.points.get(start):
                last = _Step(start, end, point.number(field), point.file, point.row)
                yield last
            elif curve == _REPEATS_LAST and last:
                yield last._replace(start=start, end=end)
