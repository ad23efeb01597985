"""Both price rules, step by step and in exact fractions, for a selection that mbca has made."""

from collections import Counter, defaultdict
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from tests.auction.exact_program import Program
from tests.auction.plain_market import Place, PlainMarket, Way, ends_of, place_of
from tests.helpers import T0

CENT = Fraction(1, 100)
HAIR = Fraction(1, 10**9)


class Prices(NamedTuple):
    """`objectives` are the rule's own, in its order and before rounding. `events` say which of its steps mattered."""

    by_place: dict[Place, Fraction]
    objectives: tuple[Fraction, ...]
    events: set[str]


class Selection:
    """The accepted MW and the exchanges of a result, on the terms of its market."""

    def __init__(self, market, result, first=None):
        self.plain = PlainMarket(market, first)
        offers = {(offer.bid, offer.mtu): offer for offer in self.plain.offers}
        self.accepted = Counter()
        self.bought = Counter()
        for row in result.accepted.itertuples():
            if row.accepted_mw:
                offer = offers[row.bid_id, self.mtu_of(row)]
                self.accepted[offer] = row.accepted_mw
                self.bought[place_of(offer)] += row.accepted_mw
        self.exchanges = Counter()
        self.net_import = Counter()
        for row in result.exchanges.itertuples():
            if row.exchange_mw:
                way = Way(row.from_zone, row.to_zone, row.direction, self.mtu_of(row))
                source, sink = ends_of(way)
                self.exchanges[way] = row.exchange_mw
                self.net_import[source] -= row.exchange_mw
                self.net_import[sink] += row.exchange_mw

    def mtu_of(self, row):
        return round((row.start - T0).total_seconds() / 3600 / self.plain.hours)

    def surplus(self, place):
        """Negative where the place is short."""
        return self.bought[place] + self.net_import[place] - self.plain.demand[place]

    def bought_in(self, region):
        return sum(self.bought[place] for place in region.places)

    def blocks(self):
        """Each accepted block, as its offers."""
        offers = defaultdict(list)
        for offer in self.accepted:
            if offer.block:
                offers[offer.bid].append(offer)
        return list(offers.values())

    def dearest_single(self, place):
        """The price of the dearest accepted bid that is no block, or 0."""
        return max((offer.price for offer in self.accepted if place_of(offer) == place and not offer.block), default=0)

    def suppliers(self, place):
        """The place, and all that it imports from, directly or not."""
        found = {place}
        for source, sink in map(ends_of, self.exchanges):
            if sink == place:
                found |= self.suppliers(source)
        return found

    def is_limited(self, way):
        return self._at_capacity(way) or self._at_ceiling(way) or self._held_by_region(way)

    def reserved(self, direction, mtu):
        return sum(self.exchanges[way] for way in self.plain.ways_on(direction, mtu))

    def _at_capacity(self, way):
        for capacity in self.plain.capacities[way.mtu]:
            if way.direction in capacity.loads:
                used = sum(load * self.reserved(direction, way.mtu) for direction, load in capacity.loads.items())
                if used + capacity.loads[way.direction] > capacity.normal:
                    return True
        return False

    def _at_ceiling(self, way):
        ceilings = [ceiling for ceiling in self.plain.ceilings if way in ceiling.ways]
        return any(sum(self.exchanges[other] for other in ceiling.ways) >= ceiling.mw for ceiling in ceilings)

    def _held_by_region(self, way):
        source, sink = ends_of(way)
        for region in self.plain.regions:
            enters = sink in region.places and source not in region.places
            leaves = source in region.places and sink not in region.places
            if enters and region.minimum is not None and self.bought_in(region) <= region.minimum:
                return True
            if leaves and region.maximum is not None and self.bought_in(region) >= region.maximum:
                return True
        return False

    def prices_left(self, place):
        """The prices of the MW left there, without blocks and bids that their group or link shuts out."""
        offers = [offer for offer in self.plain.offers if place_of(offer) == place and not offer.block]
        winners = {offer.group: offer for offer in offers if offer.group and self.accepted[offer]}
        offers = [offer for offer in offers if winners.get(offer.group, offer) == offer]
        return [offer.price for offer in offers if self.accepted[offer] < offer.quantity and self.link_allows(offer, 1)]

    def link_allows(self, offer, mw):
        """Whether the offer could have so many MW, with all else as it is."""
        accepted = {**self.accepted, offer: mw}
        mtus = {other.mtu for other in accepted if accepted[other] and other.link == offer.link}
        return offer.link is None or offer.link.allows(mtus, self.plain.hours)


def plain_prices(selection, rule, rounding_to=None):
    """The prices by a rule, rounded up to the cent.

    A rule can have several optima. With `rounding_to`, only prices that round up to those are allowed. So the
    objectives stay the same exactly if those are one of the optima, and the answer is None if they break the rule.
    """
    events = set()
    program, objectives = RULES[rule](selection, events)
    for offers in selection.blocks():
        program.at_least({place_of(offer): 1 for offer in offers}, offers[0].price * len(offers))
    for place, price in (rounding_to or {}).items():
        program.at_most({place: 1}, price)
        program.at_least({place: 1}, price - CENT + HAIR)
    payment = selection.bought
    sum_of_prices = dict.fromkeys(selection.plain.places, 1)
    solution = program.minimise([*objectives, payment, sum_of_prices])
    if solution is None:
        return None
    by_place = {place: ceil(solution.values[place] / CENT) * CENT for place in selection.plain.places}
    return Prices(by_place, solution.objectives, events)


def capacity_cost_rule(selection, events):
    """Its rows other than the blocks', and the objectives that come before the payment."""
    program = Program()
    for place in selection.plain.places:
        program.at_least({place: 1}, selection.dearest_single(place))
    excess = {}
    for way, mw in selection.exchanges.items():
        source, sink = ends_of(way)
        program.at_least({sink: 1, source: -1}, selection.plain.value[way])
        if selection.is_limited(way):
            events.add("limited exchange")
        else:
            events.add("free exchange")
            program.at_most({sink: 1, source: -1, way: -1}, selection.plain.value[way])  # `way` stands for its excess
            excess[way] = mw
    return program, [excess]


def areas_rule(selection, events):
    """Its rows other than the blocks'. No objective comes before the payment."""
    least = prices_before_blocks(selection, events)
    underpaid = []
    for offers in selection.blocks():
        if sum(least[place_of(offer)] for offer in offers) < offers[0].price * len(offers):
            events.add("block lift")
            underpaid += offers
    program = Program()
    for place, price in least.items():
        suppliers = selection.suppliers(place)
        lifting = [offer.price for offer in underpaid if place_of(offer) in suppliers]
        program.at_least({place: 1}, price)
        program.at_most({place: 1}, max([price, *lifting]))
    for source, sink in map(ends_of, selection.exchanges):
        program.at_least({sink: 1, source: -1}, 0)
    return program, []


def prices_before_blocks(selection, events):
    """Steps 1 to 3. No way joins two MTUs or sides, so all of them can form their areas at once."""
    places = selection.plain.places
    floors = {place: max(map(selection.dearest_single, selection.suppliers(place))) for place in places}
    area_floors = {}
    for floor in sorted(set(floors.values()), reverse=True):
        start = [place for place in places if floors[place] == floor and place not in area_floors]
        area = grow_area(selection, start, floor, set(area_floors), events)
        area_floors |= dict.fromkeys(area, floor)
    prices = {place: max(area_floors[supplier] for supplier in selection.suppliers(place)) for place in places}
    trading = {place for way in selection.exchanges for place in ends_of(way)}
    for place in places:
        if selection.surplus(place) < 0 and not selection.bought[place] and place not in trading:
            events.add("no price")
            prices[place] = 0
    return prices


def grow_area(selection, start, floor, taken, events):
    """The places of one area."""
    distance = dict.fromkeys(start, 0)
    while True:
        reachable = []
        for way in selection.plain.ways:
            neighbour, member = ends_of(way)
            if member not in distance or neighbour in distance or neighbour in taken:
                continue
            summed_value = distance[member] + selection.plain.value[way]
            if selection.is_limited(way):
                events.add("congested by a limit")
            elif any(price < floor <= price + summed_value for price in selection.prices_left(neighbour)):
                events.add("congested by value")
            else:
                reachable.append((summed_value, neighbour))
        if not reachable:
            return list(distance)
        summed_value, nearest = min(reachable)
        distance[nearest] = summed_value
        events.add("area of several zones")


RULES = {"areas": areas_rule, "capacity-cost": capacity_cost_rule}
