"""The fields and rules that documents of bids and of demand have in common."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from mbca.formats.cim import codes
from mbca.formats.xml import Node
from mbca.market.auction_key import Reserve
from mbca.market.days import day_end, day_of, day_start
from mbca.market.errors import MOST_SHOWN, InputError, Problem, quoted, refuse
from mbca.market.tables import BIDS, DEMAND
from mbca.market.topology import Topology

SERIES = "Bid_TimeSeries"
_INTERVAL = "reserveBid_Period.timeInterval"
_LARGEST_MW = 1e9
# Version 7.1 says Measure, and 7.4 Measurement.
_UNIT_FIELDS = (
    "quantity_Measure_Unit.name",
    "quantity_Measurement_Unit.name",
    "price_Measure_Unit.name",
    "price_Measurement_Unit.name",
)


class RejectionError(InputError):
    """A refusal with what an acknowledgement needs: a reason code, and the problems of each faulty series."""

    def __init__(
        self, *problems: Problem, code: str = codes.AGAINST_RULES, series: dict[str, list[Problem]] | None = None
    ) -> None:
        self.code = code
        self.series = series or {}
        everything = list(problems)
        for of_series in self.series.values():
            everything += of_series
        rest = everything[MOST_SHOWN:]
        super().__init__(*everything[:MOST_SHOWN], more=len(rest), unshown=rest)


class TimedPoint(NamedTuple):
    """A Point element, with the time that its position stands for."""

    start: int
    end: int
    node: Node


def kind_of_document(root: Node) -> str | None:
    """The name of the table that a document holds, or None if it is no ReserveBid_MarketDocument."""
    if root.name != codes.BID_DOCUMENT:
        return None
    return DEMAND.name if root.optional("type") == codes.DEMAND_TYPE else BIDS.name


def check_document(root: Node, wanted_type: str, what: str) -> Reserve:
    """Refuse all but a document of one of the two markets, of the wanted type and a known version."""
    if root.name != codes.BID_DOCUMENT:
        message = f"this is a {quoted(root.name)}, not a document of {what}"
        raise refuse(message, f"Send a {codes.BID_DOCUMENT} of type {wanted_type}.", root.file, root.row)

    reserve = _read_reserve(root, wanted_type)

    stated_type = root.optional("type")
    if stated_type != wanted_type:
        raise root.error("type", f"the type is {quoted(stated_type)}", f"A document of {what} has type {wanted_type}.")

    if root.namespace not in map(codes.bid_namespace, codes.BID_VERSIONS):
        message = f"the namespace is {quoted(root.namespace, 99)}"
        raise refuse(message, "Use version 7.1 or 7.4.", root.file, root.row, "xmlns")

    # A demand document with only a header means no demand.
    if wanted_type == codes.BIDS_TYPE and not root.all(SERIES):
        remedy = f"To cancel all bids, send one series with status {codes.CANCELLED}."
        problem = Problem("at least one time series must be present", remedy, root.file, root.row, SERIES)
        raise RejectionError(problem, code=codes.EMPTY)
    return reserve


def _read_reserve(root: Node, wanted_type: str) -> Reserve:
    auctions = {series.optional("auction.mRID") for series in root.all(SERIES)} - {""}
    process = root.optional("process.processType")
    for reserve in Reserve:
        if process == codes.PROCESS_TYPES[reserve] and auctions <= {codes.AUCTIONS[reserve]}:
            return reserve
    market = ", ".join(
        [
            *(f"auction {quoted(name)}" for name in sorted(auctions)[:2]),
            f"process type {quoted(process)}",
            f"type {quoted(root.optional('type'))}",
        ]
    )
    pairs = ", or ".join(f"{codes.AUCTIONS[each]} with process type {codes.PROCESS_TYPES[each]}" for each in Reserve)
    remedy = f"A document is for one capacity market: {pairs}. Its type is {wanted_type}."
    raise root.error("process.processType", f"the document is for another market ({market})", remedy)


def read_day(root: Node) -> date:
    start = root.instant(f"{_INTERVAL}/start")
    end = root.instant(f"{_INTERVAL}/end")
    day = day_of(start)
    if start != day_start(day) or end != day_end(day):
        raise root.error(_INTERVAL, "this is not one whole delivery day", "Use midnight to midnight, CET/CEST.")
    return day


def check_code(node: Node, path: str, *allowed: str) -> None:
    """Refuse a field that is missing, or holds none of the allowed codes."""
    code = node.text(path)
    if code not in allowed:
        raise node.error(path, f"{quoted(code)} is not allowed", f"Use {' or '.join(allowed)}.")


def check_code_if_given(node: Node, path: str, *allowed: str) -> None:
    if node.optional(path):
        check_code(node, path, *allowed)


def read_code(node: Node, path: str, *allowed: str) -> str:
    check_code(node, path, *allowed)
    return node.text(path)


def read_direction(series: Node) -> str:
    return codes.DIRECTIONS[read_code(series, "flowDirection.direction", *codes.DIRECTIONS)]


def read_zones(node: Node, path: str, topology: Topology) -> tuple[str, ...]:
    """The zones of a field that names a zone or a control area."""
    eic = node.text(path)
    zones = codes.zones_in(eic, topology)
    if not zones:
        raise node.error(path, f"{quoted(eic)} is no zone or control area of this market", "Use its EIC code.")
    return zones


def read_whole_mw(node: Node, path: str) -> int:
    mw = node.number(path)
    if not mw.is_integer() or abs(mw) > _LARGEST_MW:
        raise node.error(path, f"{mw:g} is not whole MW within range", "Write a whole number.")
    return int(mw)


def read_points(series: Node, day: date) -> Iterator[TimedPoint]:
    """A series' points, period by period. They must be in MW, lie within the day, and fill their periods."""
    for path in _UNIT_FIELDS:
        check_code_if_given(series, path, codes.MEGAWATT)
    if not series.all("Period"):
        raise series.error("Period", "the series has no period", "Add one.")

    for node in series.all("Period"):
        period = node.as_period()
        if period.edges[0] < day_start(day) or period.edges[-1] > day_end(day):
            raise node.error("timeInterval", "the period reaches outside the document's day", "Keep it within the day.")
        steps = list(pairwise(period.edges))
        if len(period.points) != len(steps):
            message = f"the period has {len(period.points)} of its {len(steps)} points"
            raise node.error("Point", message, "Express a gap with two periods.")
        for start, end in steps:
            yield TimedPoint(start, end, period.points[start])
