"""The prices that the `areas` rule allows, worked out again from the ledger."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean

from mbca.auction.verification.keys import Exchange, OfferKey, Place
from mbca.auction.verification.ledger import Ledger
from mbca.auction.verification.links import Runs

_EQUAL_EUR = 1e-7


@dataclass(frozen=True)
class Allowed:
    """A price is `lowest`, unless a block lifts it. No block can lift it above `highest`."""

    lowest: float
    highest: float


def allowed_prices(ledger: Ledger) -> dict[Place, Allowed]:
    floors = dict.fromkeys(ledger.prices, 0.0)
    for key in ledger.accepted:
        if not ledger.offers[key].block:
            _raise(floors, ledger.place_of(key), ledger.offers[key].price_eur_per_mw_h)
    lowest = _passed_to_importers(ledger, _area_floors(ledger, _passed_to_importers(ledger, floors)))
    highest = dict(lowest)
    for bid_id, starts in ledger.block_mtus.items():
        keys = [OfferKey(bid_id, start) for start in starts]
        if not all(key in ledger.accepted for key in keys):
            continue
        places = [ledger.place_of(key) for key in keys]
        price = ledger.offers[keys[0]].price_eur_per_mw_h
        if fmean([lowest.get(place, 0) for place in places]) < price:
            for place in places:
                _raise(highest, place, price)
    highest = _passed_to_importers(ledger, highest)
    return {place: Allowed(lowest[place], highest[place]) for place in ledger.prices}


def _raise(levels: dict[Place, float], place: Place, level: float) -> None:
    levels[place] = max(levels.get(place, 0), level)


def _passed_to_importers(ledger: Ledger, levels: dict[Place, float]) -> dict[Place, float]:
    passed = defaultdict(float, levels)
    while behind := [key for key in ledger.exchanges if passed[key.importer] < passed[key.exporter]]:
        for exchange in behind:
            _raise(passed, exchange.importer, passed[exchange.exporter])
    return passed


def _area_floors(ledger: Ledger, floors: dict[Place, float]) -> dict[Place, float]:
    left = _prices_of_mw_left(ledger)
    free_ways: dict[Place, list[Exchange]] = defaultdict(list)
    for exchange, is_limited in ledger.is_limited.items():
        if not is_limited:
            free_ways[exchange.importer].append(exchange)
    # No way leads from one MTU or direction to another, so all their areas can form in one pass.
    starting_at: dict[float, list[Place]] = defaultdict(list)
    for place, floor in floors.items():
        starting_at[floor].append(place)
    area_floors: dict[Place, float] = {}
    for floor in sorted(starting_at, reverse=True):
        summed_value = {place: 0.0 for place in starting_at[floor] if place not in area_floors}
        waiting = list(summed_value)
        while waiting:
            for way in free_ways[waiting.pop()]:
                summed = summed_value[way.importer] + ledger.value[way.occupies]
                if way.exporter in area_floors or summed_value.get(way.exporter, float("inf")) <= summed:
                    continue
                if not any(price < floor - _EQUAL_EUR <= price + summed for price in left[way.exporter]):
                    summed_value[way.exporter] = summed
                    waiting.append(way.exporter)
        area_floors |= dict.fromkeys(summed_value, floor)
    return area_floors


def _prices_of_mw_left(ledger: Ledger) -> dict[Place, set[float]]:
    """Blocks do not count, nor do bids that their group, a duration or a rest keeps out."""
    taken = {(ledger.offers[key].bsp, ledger.offers[key].exclusive_group, key.start) for key in ledger.accepted}
    runs = Runs(ledger)
    left = defaultdict(set)
    for key, offer in ledger.offers.items():
        accepted_mw = ledger.accepted.get(key, 0)
        if offer.block or accepted_mw >= offer.quantity_mw or (not accepted_mw and runs.keeps_out(key)):
            continue
        if accepted_mw or not offer.exclusive_group or (offer.bsp, offer.exclusive_group, key.start) not in taken:
            left[ledger.place_of(key)].add(offer.price_eur_per_mw_h)
    return left
