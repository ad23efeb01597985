"""Read a provider's document of bids. One faulty series rejects all of it, and every faulty series is named."""

import math
import re
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

import pandas as pd

from mbca.formats.cim import codes
from mbca.formats.cim.incoming.common import (
    SERIES,
    RejectionError,
    check_code,
    check_code_if_given,
    check_document,
    read_code,
    read_day,
    read_direction,
    read_points,
    read_whole_mw,
    read_zones,
)
from mbca.formats.cim.writing import Location
from mbca.formats.xml import Node
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.bid_ids import own_id
from mbca.market.checks import check_table
from mbca.market.errors import MOST_SHOWN, MOST_UNSHOWN, InputError, Problem, quoted
from mbca.market.links import DURATION, LINK, LINK_TYPES, REST
from mbca.market.tables import BIDS, ORIGIN, typed_table
from mbca.market.topology import Topology

_NOT_FOR_CAPACITY = (
    "multipartBidIdentification",
    "inclusiveBidsIdentification",
    "Linked_BidTimeSeries",
    "minimum_ConstraintDuration.duration",
)
_ONLY_FOR_MFRR = (codes.LINK, *codes.DURATIONS.values())
_DURATION = re.compile(
    r"P(?:(?P<days>\d{1,9})D)?(?:T(?:(?P<hours>\d{1,9})H)?(?:(?P<minutes>\d{1,9})M)?(?:0+S)?)?", re.ASCII
)
_GROUP = "exclusiveBidsIdentification"
_MINIMUM = "minimum_Quantity.quantity"
_MOST_CHECKS = 200

_Faults = dict[str, list[Problem]]
"""The problems of each faulty series, by its id."""


@dataclass(frozen=True, eq=False)
class BidDocument:
    """All of one provider's bids for a day in some zones. A cancellation has none."""

    root: Node
    provider: str
    auction: AuctionKey
    zones: tuple[str, ...]
    created: int
    agent: str | None  # the sender, if that is not the provider
    locations: dict[str, Location | None]  # by bid
    bids: pd.DataFrame = field(repr=False)


@dataclass(frozen=True)
class _Scope:
    """Whose bids a document holds, for when and where."""

    provider: str
    auction: AuctionKey
    zones: tuple[str, ...]


class _Offer(NamedTuple):
    """What a bid offers in one point."""

    quantity_mw: int
    min_quantity_mw: int
    price_eur_per_mw_h: float


@dataclass
class _Stretch:
    """Consecutive points with the same offer. `row` is the line of the first."""

    start: int
    end: int
    offer: _Offer
    row: int


class _BidRow(NamedTuple):
    """A row of the table of bids, with the fields in the order of its columns."""

    bid_id: str
    bsp: str
    zone: str
    direction: str
    start: int
    end: int
    quantity_mw: int
    min_quantity_mw: int
    price_eur_per_mw_h: float
    block: bool
    exclusive_group: str
    link: str
    max_duration_h: float
    resting_time_h: float
    file: str
    row: int


def read_bid_document(root: Node, topology: Topology, names: dict[str, str]) -> BidDocument:
    """Read and check a document of bids. `names` gives mbca's name for a party id that has one."""
    reserve = check_document(root, codes.BIDS_TYPE, "bids")
    _check_id(root, "mRID", codes.LONGEST_ID)
    check_code_if_given(root, "revisionNumber", "1")
    check_code_if_given(root, "receiver_MarketParticipant.mRID", codes.OPERATOR)
    party = _read_party(root)
    sender = root.text("sender_MarketParticipant.mRID")
    scope = _Scope(
        provider=names.get(party, party),
        auction=AuctionKey(read_day(root), reserve),
        zones=read_zones(root, "domain.mRID", topology),
    )

    if _is_cancellation(root):
        bids = _table([])
        faults: _Faults = {}
    else:
        bids, faults = _read_all_series(root, scope, topology)
    faults |= _faults_by_market_rules(bids.assign(reserve=reserve.value), faults, topology, root.file)
    if faults:
        raise RejectionError(series=faults)
    offers = root.all(SERIES) if len(bids) else []
    return BidDocument(
        root=root,
        provider=scope.provider,
        auction=scope.auction,
        zones=scope.zones,
        created=root.instant("createdDateTime"),
        agent=None if sender == party else names.get(sender, sender),
        locations={own_id(series.text("mRID"), scope.provider): _read_location(series) for series in offers},
        bids=bids if reserve is Reserve.MFRR else bids.drop(columns=list(LINK_TYPES)),
    )


def _check_id(node: Node, path: str, longest: int) -> None:
    text = node.text(path)
    if len(text) > longest or not text.isprintable():
        raise node.error(path, f"{quoted(text)} is not an id of at most {longest} printable characters", "Shorten it.")


def _read_id(node: Node, path: str, longest: int) -> str:
    _check_id(node, path, longest)
    return node.text(path)


def _read_party(root: Node) -> str:
    """The id of the party whose bids these are. Only an agent may send another's."""
    subject = _read_id(root, "subject_MarketParticipant.mRID", codes.LONGEST_PARTY)
    sender = _read_id(root, "sender_MarketParticipant.mRID", codes.LONGEST_PARTY)
    if sender != subject:
        check_code(root, "sender_MarketParticipant.marketRole.type", codes.AGENT_ROLE)
    return subject


def _is_cancellation(root: Node) -> bool:
    statuses = [series.optional("status/value") for series in root.all(SERIES)]
    return statuses == [codes.CANCELLED]


def _read_all_series(root: Node, scope: _Scope, topology: Topology) -> tuple[pd.DataFrame, _Faults]:
    """The bids of the series that can be read, and the problems of the others."""
    rows: list[_BidRow] = []
    faults: _Faults = {}
    seen_ids = set()
    for series in root.all(SERIES):
        try:
            bid_id = series.text("mRID")
            if bid_id in seen_ids:
                raise series.error("mRID", "another series has this id", "Give each bid its own.")
            seen_ids.add(bid_id)
            rows += _read_series(series, scope, topology)
        except InputError as error:
            faults.setdefault(series.optional("mRID"), []).extend(error.problems)
    return _table(rows), faults


def _table(rows: list[_BidRow]) -> pd.DataFrame:
    return typed_table(rows, _BidRow._fields, BIDS.types | LINK_TYPES | ORIGIN)


def _read_series(series: Node, scope: _Scope, topology: Topology) -> list[_BidRow]:
    bid_id = _read_id(series, "mRID", codes.LONGEST_ID)
    _check_is_offer(series, scope.auction.reserve)
    _check_location(series)
    zone = _read_zone(series, scope.zones, topology)
    direction = read_direction(series)
    divisible = _read_yes_or_no(series, "divisible")
    block = _read_yes_or_no(series, "blockBid") if series.optional("blockBid") else False
    group = _read_id(series, _GROUP, codes.LONGEST_ID) if series.optional(_GROUP) else ""
    link = _read_id(series, codes.LINK, codes.LONGEST_ID) if series.optional(codes.LINK) else ""
    hours = {column: _read_hours(series, path) for column, path in codes.DURATIONS.items()}
    return [
        _BidRow(
            bid_id=bid_id,
            bsp=scope.provider,
            zone=zone,
            direction=direction,
            start=stretch.start,
            end=stretch.end,
            quantity_mw=stretch.offer.quantity_mw,
            min_quantity_mw=stretch.offer.min_quantity_mw,
            price_eur_per_mw_h=stretch.offer.price_eur_per_mw_h,
            block=block,
            exclusive_group=group,
            link=link,
            max_duration_h=hours[DURATION],
            resting_time_h=hours[REST],
            file=series.file,
            row=stretch.row,
        )
        for stretch in _read_stretches(series, scope.auction.day, divisible)
    ]


def _check_is_offer(series: Node, reserve: Reserve) -> None:
    check_code(series, "auction.mRID", codes.AUCTIONS[reserve])
    check_code(series, "businessType", codes.OFFER)
    check_code_if_given(series, "acquiring_Domain.mRID", codes.MARKET_AREA)
    check_code(series, "currency_Unit.name", codes.EURO)
    if series.all("status"):
        remedy = f"Only {codes.CANCELLED}, which cancels all bids, is allowed."
        raise series.error("status", "a series with a status must be alone in its document", remedy)
    for path in _NOT_FOR_CAPACITY if reserve is Reserve.MFRR else (*_NOT_FOR_CAPACITY, *_ONLY_FOR_MFRR):
        if series.all(path):
            raise series.error(path, f"this is not part of the {reserve.spelled} market", "Remove it.")


def _read_hours(series: Node, path: str) -> float:
    """NaN if the series states none."""
    text = series.optional(path)
    if not text:
        return math.nan
    found = _DURATION.fullmatch(text)
    if found is None or not any(found.groups()) or int(found["minutes"] or 0) % 60:
        raise series.error(path, f"{quoted(text)} is not a duration in whole hours", "Write it as PT2H.")
    return 24 * int(found["days"] or 0) + int(found["hours"] or 0) + int(found["minutes"] or 0) // 60


def _check_location(series: Node) -> None:
    if series.optional(codes.LOCATION):
        _check_id(series, codes.LOCATION, codes.LONGEST_ID)


def _read_location(series: Node) -> Location | None:
    if not series.optional(codes.LOCATION):
        return None
    scheme = series.attribute(codes.LOCATION, "codingScheme")
    return Location(series.text(codes.LOCATION), scheme if scheme in codes.SCHEMES else codes.EIC)


def _read_zone(series: Node, allowed: tuple[str, ...], topology: Topology) -> str:
    eic = series.text("connecting_Domain.mRID")
    for zone in allowed:
        if topology.eics[zone] == eic:
            return zone
    message = f"{quoted(eic)} is not a zone in the document's domain"
    raise series.error("connecting_Domain.mRID", message, f"Use the EIC of {' or '.join(allowed)}.")


def _read_yes_or_no(series: Node, path: str) -> bool:
    return read_code(series, path, codes.YES, codes.NO) == codes.YES


def _read_stretches(series: Node, day: date, divisible: bool) -> list[_Stretch]:
    stretches: list[_Stretch] = []
    minimums_mw = set()
    for point in read_points(series, day):
        offer = _read_offer(point.node, divisible)
        if divisible and offer.quantity_mw:
            minimums_mw.add(offer.min_quantity_mw)
        if len(minimums_mw) > 1:
            remedy = "Give a bid the same minimum in all its points, or make it two bids."
            raise point.node.error(_MINIMUM, f"the minimum changes to {offer.min_quantity_mw} MW", remedy)
        last = stretches[-1] if stretches else None
        if last and last.end == point.start and last.offer == offer:
            last.end = point.end
        else:
            stretches.append(_Stretch(point.start, point.end, offer, point.node.row))
    return stretches


def _read_offer(point: Node, divisible: bool) -> _Offer:
    quantity_mw = read_whole_mw(point, "quantity.quantity")
    minimum_mw = quantity_mw
    if divisible or point.all(_MINIMUM):
        minimum_mw = read_whole_mw(point, _MINIMUM)
    if not divisible and minimum_mw != quantity_mw:
        raise point.error(_MINIMUM, "an indivisible bid has no minimum", "Remove it, or make the bid divisible.")
    return _Offer(quantity_mw, minimum_mw, point.number("price.amount"))


def _faults_by_market_rules(bids: pd.DataFrame, known: _Faults, topology: Topology, file: str) -> _Faults:
    """The further series that break the rules for every table of bids.

    A check names only its first problems, so it is repeated without the series that it has named.
    """
    # With the id in place of the file, each problem tells which series it is in.
    labelled = bids.assign(file=bids["bid_id"])
    faults: _Faults = {}
    for _ in range(_MOST_CHECKS):
        left = labelled[~labelled["bid_id"].isin([*known, *faults])]
        if known or faults:
            # A bid is not to blame for being alone in its link once its partner is left out.
            is_alone = left.groupby(LINK)["bid_id"].transform("nunique") < 2
            left = left.assign(link=left[LINK].mask(is_alone, ""))
        try:
            check_table(BIDS, left, topology)
            break
        except InputError as error:
            for problem in (*error.problems, *error.unshown):
                of_series = faults.setdefault(str(problem.file), [])
                if len(of_series) < MOST_SHOWN:
                    of_series.append(replace(problem, file=file))
        if len(faults) >= MOST_UNSHOWN:
            break
    return faults
