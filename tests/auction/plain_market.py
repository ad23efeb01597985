"""What a test market's rows say about each MTU, in exact numbers. It reads the test's own rows, not mbca's tables."""

from fractions import Fraction
from typing import NamedTuple

from tests.helpers import at

SIDES = ("up", "down")
QUARTER = 0.25
GENERAL_SHARES = {"share": 0.1, "scarcity_share": 0.2}


class Offer(NamedTuple):
    """A bid in one MTU. `group` is the provider and the group's name, or None. `link` is None without figures."""

    bid: str
    provider: str
    zone: str
    side: str
    mtu: int
    quantity: int
    minimum: int
    price: Fraction
    block: bool
    group: tuple[str, str] | None
    link: "Link | None"


class Link(NamedTuple):
    name: tuple[str, str, str]
    duration_h: int | None
    rest_h: int | None

    def allows(self, mtus, hours):
        """Whether it may run in just these MTUs, each of so many hours."""
        pattern = "".join("x" if mtu in mtus else " " for mtu in range(max(mtus, default=0) + 1)).strip()
        too_long = self.duration_h and any(len(run) * hours > self.duration_h for run in pattern.split())
        too_short = self.rest_h and any(0 < len(pause) * hours < self.rest_h for pause in pattern.split("x"))
        return not too_long and not too_short


def link_of(row):
    if row.get("max_duration_h") is None and row.get("resting_time_h") is None:
        return None
    name = row["bsp"], row.get("link", ""), "" if row.get("link") else row["bid_id"]
    return Link(name, row.get("max_duration_h"), row.get("resting_time_h"))


class Way(NamedTuple):
    """Capacity bought in `source` for `sink`."""

    source: str
    sink: str
    side: str
    mtu: int

    @property
    def direction(self):
        """The direction of the border that it occupies."""
        if self.side == "up":
            return (self.source, self.sink)
        return (self.sink, self.source)


class Place(NamedTuple):
    """What has one demand and one price."""

    zone: str
    side: str
    mtu: int


class Capacity(NamedTuple):
    """Σ load × MW over directions is at most `normal` for the base parts, and `scarcity` for the totals."""

    loads: dict[tuple[str, str], Fraction]
    normal: Fraction
    scarcity: Fraction


class Ceiling(NamedTuple):
    """A border limit's `max_mw`, on the sum of some ways."""

    ways: list[Way]
    mw: int


class Region(NamedTuple):
    places: list[Place]
    minimum: int | None
    maximum: int | None


class Cnec(NamedTuple):
    loads: dict[tuple[str, str], Fraction]
    margin: Fraction


def exact(number):
    """The decimal that was written, and not the float nearest to it."""
    return Fraction(str(number))


def on_the_hour(time):
    return time.endswith(":00:00Z")


def direction_of(row):
    return (row["from_zone"], row["to_zone"])


def place_of(offer):
    return Place(offer.zone, offer.side, offer.mtu)


def ends_of(way):
    """The places of its source and its sink."""
    return Place(way.source, way.side, way.mtu), Place(way.sink, way.side, way.mtu)


class PlainMarket:
    """MTUs are numbered from 0, and each lasts `hours`. `first` is the selection of an auction that went before."""

    def __init__(self, market, first=None):
        self.first = first
        self.rows = market.rows
        self.settings = market.config.get("auction", {})
        self.links = market.config["market"].get("links", {})
        times = [row[field] for row in self.rows["bids"] + self.rows["demand"] for field in ("start", "end")]
        self.hours = 1 if all(map(on_the_hour, times)) else QUARTER
        self.mtus = range(round(market.hours / self.hours))
        self.time_of_quarter = [at(quarter * QUARTER) for quarter in range(round(market.hours / QUARTER))]
        self.directions = sorted({direction_of(row) for row in self.rows["values"]})
        zones = market.config["market"]["zones"]
        self.places = [Place(zone, side, mtu) for zone in zones for side in SIDES for mtu in self.mtus]
        self.ways = [way for mtu in self.mtus for direction in self.directions for way in self.ways_on(direction, mtu)]
        self.demand = {place: self._demand(place) for place in self.places}
        self.value = {way: self._value(way) for way in self.ways}
        self.offers = [offer for mtu in self.mtus for offer in self._offers(mtu)]
        self.regions = [region for mtu in self.mtus for region in self._regions(mtu)]
        self.ceilings = [ceiling for mtu in self.mtus for ceiling in self._ceilings(mtu)]
        self.capacities = {mtu: self._capacities(mtu) for mtu in self.mtus}

    def ways_on(self, direction, mtu):
        """The two ways that occupy a direction."""
        a, b = direction
        return [Way(a, b, "up", mtu), Way(b, a, "down", mtu)]

    def _quarters(self, mtu):
        count = round(self.hours / QUARTER)
        return self.time_of_quarter[mtu * count : (mtu + 1) * count]

    def _rows_at(self, table, time):
        return [row for row in self.rows[table] if row["start"] <= time < row["end"]]

    def _rows_in(self, table, mtu):
        """A row comes once for each of the MTU's quarter-hours that it covers."""
        return [row for time in self._quarters(mtu) for row in self._rows_at(table, time)]

    def _rows_at_start(self, table, mtu):
        return self._rows_at(table, self._quarters(mtu)[0])

    def _demand(self, place):
        rows = self._rows_at_start("demand", place.mtu)
        return sum(row["demand_mw"] for row in rows if (row["zone"], row["direction"]) == (place.zone, place.side))

    def _value(self, way):
        rows = [row for row in self._rows_in("values", way.mtu) if direction_of(row) == way.direction]
        return sum(exact(row["value_eur_per_mwh"]) for row in rows) / len(rows)

    def _offers(self, mtu):
        for row in self._rows_at_start("bids", mtu):
            group = (row["bsp"], row["exclusive_group"]) if row["exclusive_group"] else None
            sold = max(self._sold(group, time) for time in self._quarters(mtu))
            left = row["quantity_mw"] - sold
            if sold and (left < max(1, row["min_quantity_mw"]) or "groups_share_mw_from" in self.settings):
                continue
            yield Offer(
                bid=row["bid_id"],
                provider=row["bsp"],
                zone=row["zone"],
                side=row["direction"],
                mtu=mtu,
                quantity=left,
                minimum=row["min_quantity_mw"],
                price=exact(row["price_eur_per_mw_h"]),
                block=row["block"],
                group=group,
                link=link_of(row),
            )

    def mtu_at(self, time):
        return next(mtu for mtu in self.mtus if time in self._quarters(mtu))

    def _sold(self, group, time):
        if self.first is None or group is None:
            return 0
        mtu = self.first.plain.mtu_at(time)
        return sum(mw for offer, mw in self.first.accepted.items() if (offer.group, offer.mtu) == (group, mtu))

    def _taken(self, loads, time):
        if self.first is None:
            return 0
        mtu = self.first.plain.mtu_at(time)
        return sum(load * self.first.reserved(direction, mtu) for direction, load in loads.items())

    def _regions(self, mtu):
        for row in self._rows_at_start("limits", mtu):
            places = [Place(zone, row["direction"], mtu) for zone in row["zones"].split("+")]
            yield Region(places, row["min_mw"], row["max_mw"])

    def _ceilings(self, mtu):
        for row in self._rows_in("border_limits", mtu):
            if row["max_mw"] is not None and direction_of(row) in self.directions:
                ways = [way for way in self.ways_on(direction_of(row), mtu) if row["direction"] in ("", way.side)]
                yield Ceiling(ways, row["max_mw"])

    def _capacities(self, mtu):
        found = []
        for time in self._quarters(mtu):
            for capacity in self._capacities_at(time):
                if capacity.loads and capacity not in found:
                    found.append(capacity)
        return found

    def _capacities_at(self, time):
        cnecs = list(self._cnecs(time))
        share, scarcity_share = self._shares({}, {})
        for cnec, firsts in zip(cnecs, self.first.plain._cnecs(time) if self.first else cnecs, strict=True):
            taken = self._taken(firsts.loads, time)
            yield Capacity(cnec.loads, *(max(0, part * cnec.margin - taken) for part in (share, scarcity_share)))
        for direction in self.directions:
            yield from self._capacity_of_direction(direction, time, cnecs)

    def _capacity_of_direction(self, direction, time, cnecs):
        undated = self.settings.get("ntc_shares", {}).get(">".join(direction), {})
        rows = [row for row in self._rows_at("border_limits", time) if direction_of(row) == direction]
        dated = {field: row[field] for row in rows for field in GENERAL_SHARES if row[field] is not None}
        shares = self._shares(undated, dated)
        ntcs = [exact(row["capacity_mw"]) for row in self._rows_at("ntc", time) if direction_of(row) == direction]
        alone = [cnec.margin / cnec.loads[direction] for cnec in cnecs if direction in cnec.loads]
        if ntcs:
            limits = [share * max(0, ntcs[0]) for share in shares]
        elif not self.rows["domain"]:
            limits = [0, 0]
        elif not undated and not dated:
            return
        elif alone:
            limits = [share * min(alone) for share in shares]
        else:
            more_than_offered = 1000
            limits = [more_than_offered if share > 0 else 0 for share in shares]
        yield Capacity({direction: Fraction(1)}, *(max(0, mw - self._taken({direction: 1}, time)) for mw in limits))

    def _shares(self, undated, dated):
        """(share, scarcity share). Where they cross, the dated one wins."""
        given = GENERAL_SHARES | self.settings | undated | dated
        share, scarcity_share = exact(given["share"]), exact(given["scarcity_share"])
        if "share" in dated:
            return share, max(share, scarcity_share)
        return min(share, scarcity_share), scarcity_share

    def _cnecs(self, time):
        if all(on_the_hour(row["dateTimeUtc"]) for row in self.rows["domain"]):
            time = time[: -len("00:00Z")] + "00:00Z"
        for row in self.rows["domain"]:
            if row["dateTimeUtc"] == time and row.get("cneStatus") != "OUT":
                ptdfs = {direction: self._ptdf(row, *direction) for direction in self.directions}
                loads = {direction: ptdf for direction, ptdf in ptdfs.items() if ptdf > 0}
                yield Cnec(loads, max(0, exact(row["ram"]) + exact(row.get("aac", 0))))

    def _ptdf(self, row, a, b):
        ptdf = exact(row[f"ptdf_{a}"]) - exact(row[f"ptdf_{b}"])
        link = self.links.get(f"{a}-{b}") or self.links.get(f"{b}-{a}")
        if link:
            ptdf += exact(row[f"ptdf_{b}_{link}"]) - exact(row[f"ptdf_{a}_{link}"])
        return ptdf
