"""ReserveBid_MarketDocuments: providers' bids, and the TSOs' demand."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.xml import Node
from mbca.market.checks import check_table
from mbca.market.days import day_end, day_of, day_start
from mbca.market.errors import InputError, Problem, quoted, refuse
from mbca.market.tables import BIDS, DEMAND, LIMITS, Layout
from mbca.market.topology import Topology

_NOT_FOR_AFRR = (
    *("linkedBidsIdentification", "multipartBidIdentification", "inclusiveBidsIdentification", "Linked_BidTimeSeries"),
    *(f"{kind}_ConstraintDuration.duration" for kind in ("resting", "minimum", "maximum")),
)
_CANCELLED = "A09"
_MOST_CHECKS = 200


class RejectionError(InputError):
    """A refusal with what an acknowledgement needs: a reason code, and the problems of each faulty series."""

    def __init__(
        self, *problems: Problem, code: str = codes.AGAINST_RULES, series: dict[str, list[Problem]] | None = None
    ) -> None:
        self.code, self.series = code, series or {}
        everything = [*problems, *(problem for found in self.series.values() for problem in found)]
        super().__init__(*everything[:20], more=max(0, len(everything) - 20))


@dataclass(frozen=True, eq=False)
class BidDocument:
    """All of one provider's bids for a day in some zones. A cancellation has none."""

    root: Node
    provider: str
    day: date
    zones: tuple[str, ...]
    created: int
    bids: pd.DataFrame = field(repr=False)


def kind_of_document(root: Node) -> str | None:
    if root.name != codes.BID_DOCUMENT:
        return None
    return DEMAND.name if root.optional("type") == codes.DEMAND_TYPE else BIDS.name


def _check_market(root: Node, wanted_type: str, what: str) -> None:
    if root.name != codes.BID_DOCUMENT:
        message = f"this is a {quoted(root.name)}, not a document of {what}"
        raise refuse(message, f"Send a {codes.BID_DOCUMENT} of type {wanted_type}.", root.file, root.row)
    auctions = {series.optional("auction.mRID") for series in root.all("Bid_TimeSeries")} - {"", codes.AUCTION}
    process, kind = root.optional("process.processType"), root.optional("type")
    if auctions or process != codes.AFRR:
        market = f"auction {quoted(min(auctions))}, " if auctions else ""
        message = f"the document is for another market ({market}process type {quoted(process)}, type {quoted(kind)})"
        remedy = f"This is the aFRR capacity market: {codes.AUCTION}, process type {codes.AFRR}, type {wanted_type}."
        raise root.error("process.processType", message, remedy)
    if kind != wanted_type:
        raise root.error("type", f"the type is {quoted(kind)}", f"A document of {what} has type {wanted_type}.")
    if root.namespace not in [codes.BID_NAMESPACE + version.replace(".", ":") for version in codes.BID_VERSIONS]:
        raise refuse(
            f"the namespace is {quoted(root.namespace, 99)}", "Use version 7.1 or 7.4.", root.file, root.row, "xmlns"
        )
    if not root.all("Bid_TimeSeries"):
        remedy = f"To cancel all bids, send one series with status {_CANCELLED}."
        raise RejectionError(
            Problem("at least one time series must be present", remedy, root.file, root.row, "Bid_TimeSeries"),
            code=codes.EMPTY,
        )


def _day(root: Node) -> date:
    start, end = (root.instant(f"reserveBid_Period.timeInterval/{side}") for side in ("start", "end"))
    if (start, end) != (day_start(day_of(start)), day_end(day_of(start))):
        raise root.error(
            "reserveBid_Period.timeInterval",
            "this is not one whole delivery day",
            "Use midnight to midnight, CET/CEST.",
        )
    return day_of(start)


def _code(node: Node, path: str, *allowed: str, default: str = "") -> str:
    text = node.optional(path) or default or node.text(path)
    if text not in allowed:
        raise node.error(path, f"{quoted(text)} is not allowed", f"Use {' or '.join(allowed)}.")
    return text


def _identifier(node: Node, path: str, longest: int) -> str:
    if len(text := node.text(path)) > longest or not text.isprintable():
        raise node.error(path, f"{quoted(text)} is not an id of at most {longest} printable characters", "Shorten it.")
    return text


def _zones(node: Node, path: str, topology: Topology) -> tuple[str, ...]:
    if not (zones := codes.zones_in(node.text(path), topology)):
        raise node.error(
            path, f"{quoted(node.text(path))} is no zone or control area of this market", "Use its EIC code."
        )
    return zones


def _whole(point: Node, path: str) -> int:
    if (mw := point.number(path)) % 1 or abs(mw) > 1e9:
        raise point.error(path, f"{mw:g} is not whole MW within range", "Write a whole number.")
    return int(mw)


def _points(series: Node, day: date) -> Iterator[tuple[int, int, Node]]:
    for unit in ("quantity", "price"):
        for path in (f"{unit}_Measure_Unit.name", f"{unit}_Measurement_Unit.name"):
            _code(series, path, "MAW", default="MAW")
    if not series.all("Period"):
        raise series.error("Period", "the series has no period", "Add one.")
    for period in series.all("Period"):
        start, end, step, points = period.points()
        if start < day_start(day) or end > day_end(day):
            raise period.error(
                "timeInterval", "the period reaches outside the document's day", "Keep it within the day."
            )
        if len(points) != (end - start) // step:
            raise period.error(
                "Point",
                f"the period has {len(points)} of its {(end - start) // step} points",
                "Express a gap with two periods.",
            )
        yield from ((instant, instant + step, points[instant]) for instant in sorted(points))


def _bid_rows(series: Node, provider: str, day: date, zones: tuple[str, ...], topology: Topology) -> list[list[Any]]:
    bid_id = _identifier(series, "mRID", codes.LONGEST_ID)
    for path, allowed in (("auction.mRID", codes.AUCTION), ("businessType", "B74"), ("currency_Unit.name", "EUR")):
        _code(series, path, allowed)
    if series.all("status"):
        raise series.error(
            "status",
            "a series with a status must be alone in its document",
            f"Only {_CANCELLED}, which cancels all bids, is allowed.",
        )
    for path in _NOT_FOR_AFRR:
        if series.all(path):
            raise series.error(path, "this is not part of the aFRR market", "Remove it.")
    eic = series.text("connecting_Domain.mRID")
    if (zone := next((zone for zone in zones if topology.eics[zone] == eic), None)) is None:
        raise series.error(
            "connecting_Domain.mRID",
            f"{quoted(eic)} is not a zone in the document's domain",
            f"Use the EIC of {' or '.join(zones)}.",
        )
    direction = codes.DIRECTIONS[_code(series, "flowDirection.direction", *codes.DIRECTIONS)]
    divisible = _code(series, "divisible", codes.YES, codes.NO) == codes.YES
    block = _code(series, "blockBid", codes.YES, codes.NO, default=codes.NO) == codes.YES
    group = series.optional("exclusiveBidsIdentification") and _identifier(
        series, "exclusiveBidsIdentification", codes.LONGEST_ID
    )
    rows: list[list[Any]] = []
    for start, end, point in _points(series, day):
        quantity = _whole(point, "quantity.quantity")
        minimum = (
            _whole(point, "minimum_Quantity.quantity")
            if divisible or point.all("minimum_Quantity.quantity")
            else quantity
        )
        if not divisible and minimum != quantity:
            raise point.error(
                "minimum_Quantity.quantity",
                "an indivisible bid has no minimum",
                "Remove it, or make the bid divisible.",
            )
        terms = [quantity, minimum, point.number("price.amount"), block, group]
        if rows and rows[-1][5] == start and rows[-1][6:11] == terms:
            rows[-1][5] = end
        else:
            rows.append([bid_id, provider, zone, direction, start, end, *terms, series.file, point.row])
    return rows


def read_bid_document(root: Node, topology: Topology, names: dict[str, str]) -> BidDocument:
    """`names` gives mbca's name for a party id that has one."""
    _check_market(root, codes.BIDS_TYPE, "bids")
    _identifier(root, "mRID", codes.LONGEST_ID)
    party, sender = (
        _identifier(root, f"{role}_MarketParticipant.mRID", codes.LONGEST_PARTY) for role in ("subject", "sender")
    )
    if sender != party:
        _code(root, "sender_MarketParticipant.marketRole.type", codes.AGENT_ROLE)
    provider, day, zones = names.get(party, party), _day(root), _zones(root, "domain.mRID", topology)
    all_series, rows, faults, seen = root.all("Bid_TimeSeries"), [], dict[str, list[Problem]](), set()
    cancels = len(all_series) == 1 and all_series[0].optional("status/value") == _CANCELLED
    for series in [] if cancels else all_series:
        try:
            if series.optional("mRID") in seen:
                raise series.error("mRID", "another series has this id", "Give each bid its own.")
            seen.add(series.text("mRID"))
            rows += _bid_rows(series, provider, day, zones, topology)
        except InputError as error:
            faults.setdefault(series.optional("mRID"), []).extend(error.problems)
    # With the id in place of the file, each problem tells which series it is in.
    bids = BIDS.table(map(tuple, rows), origin=True)
    for _ in range(_MOST_CHECKS):
        try:
            check_table(BIDS, bids.assign(file=bids["bid_id"])[~bids["bid_id"].isin(faults)], topology)
            break
        except InputError as error:
            for problem in error.problems:
                faults.setdefault(str(problem.file), []).append(
                    Problem(problem.message, problem.remedy, root.file, problem.row, problem.field)
                )
    if faults:
        raise RejectionError(series=faults)
    return BidDocument(root, provider, day, zones, root.instant("createdDateTime"), bids)


def read_demand_document(root: Node, topology: Topology) -> list[tuple[Layout, pd.DataFrame]]:
    """The demand, and the minima and maxima as regional limits."""
    _check_market(root, codes.DEMAND_TYPE, "demand")
    day, demand, limits = _day(root), [], []
    for series in root.all("Bid_TimeSeries"):
        kind, zones = (
            _code(series, "businessType", "B75", "A60", "A61"),
            _zones(series, "acquiring_Domain.mRID", topology),
        )
        direction = codes.DIRECTIONS[_code(series, "flowDirection.direction", *codes.DIRECTIONS)]
        if kind == "B75" and len(zones) > 1:
            raise series.error(
                "acquiring_Domain.mRID",
                "demand is for a whole macro area",
                "Give it for each zone; an area can have a minimum.",
            )
        for start, end, point in _points(series, day):
            mw, origin = _whole(point, "quantity.quantity"), (root.file, point.row)
            if kind == "B75":
                demand.append((zones[0], direction, start, end, mw, *origin))
            else:
                limits.append(
                    ("+".join(zones), direction, start, end, *((mw, None) if kind == "A60" else (None, mw)), *origin)
                )
    tables = [
        (layout, layout.table(rows, origin=True)) for layout, rows in ((DEMAND, demand), (LIMITS, limits)) if rows
    ]
    for layout, table in tables:
        check_table(layout, table, topology)
    return tables
