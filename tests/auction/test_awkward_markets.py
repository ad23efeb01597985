"""The auction against plain versions of its rules, on awkward markets. MBCA_AWKWARD_MARKETS sets how many."""

import os
import random
from collections import Counter
from copy import deepcopy
from functools import cache

import pytest

import mbca
from tests.auction.awkward_markets import awkward_day
from tests.auction.plain_market import Place, exact, place_of
from tests.auction.plain_model import optimum
from tests.auction.plain_prices import RULES, Selection, plain_prices
from tests.helpers import frames_of_both

USUAL_COUNT = 25
COUNT = int(os.environ.get("MBCA_AWKWARD_MARKETS", USUAL_COUNT))
MTUS_WANT_MORE_SCARCITY = {33, 337}  # solved one by one, they add up to a cheaper day that is shorter
LOOSE_GAP = 0.05
HALF_A_CENT = 0.005001
PRICE_EVENTS = (
    "area of several zones",
    "congested by a limit",
    "congested by value",
    "block lift",
    "no price",
    "limited exchange",
    "free exchange",
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # a shortfall or a closed border is no fault here


class Clearing:
    """One auction of mbca's, read back in the terms of the plain rules. `first` is the selection before it, if any."""

    def __init__(self, market, result, rule, first):
        self.market = market
        self.first = first
        self.rule = rule
        self.summary = result.summary
        self.selection = Selection(market, result, first)
        self.prices = dict.fromkeys(self.selection.plain.places, 0)
        for row in result.prices.itertuples():
            place = Place(row.zone, row.direction, self.selection.mtu_of(row))
            self.prices[place] = exact(row.price_eur_per_mw_h)

    def mw_by_group(self):
        totals = Counter()
        for offer, mw in self.selection.accepted.items():
            if offer.group:
                totals[offer.provider, offer.group[1].split()[-1], offer.mtu] += mw
        return totals

    def mw_by_provider(self):
        totals = Counter()
        for offer, mw in self.selection.accepted.items():
            totals[offer.provider] += mw
        return totals


def cleared(day, rule, gap):
    afrr = day["afrr"]
    config = afrr.config | {"auction": afrr.config["auction"] | {"pricing": rule}}
    frames = frames_of_both(afrr, day["mfrr"]) if "mfrr" in day else afrr.frames()
    found = []
    for reserve, result in mbca.clear_both(**frames, first=next(iter(day)), gap=gap, config=config).items():
        found.append(Clearing(day[reserve], result, rule, found[0].selection if found else None))
    assert len(found) == len(day)
    return found


def clearings(seed):
    """At no gap and at a loose one, each by another price rule. The rules swap from seed to seed."""
    day = awkward_day(seed)
    first, second = sorted(RULES, reverse=seed % 2 == 1)
    return cleared(day, first, gap=0), cleared(day, second, gap=LOOSE_GAP)


kept_clearings = cache(clearings)


def disguised(day, seed):
    """The same markets, with other names for their bids, groups and links, and their rows in another order."""
    rng = random.Random(seed)
    day = deepcopy(day)
    bids = [row for market in day.values() for row in market.rows["bids"]]
    for column in ("bid_id", "exclusive_group", "link"):
        names = sorted({(row["bsp"], row[column]) for row in bids if row.get(column)})
        rng.shuffle(names)
        for row in bids:
            if row.get(column):
                row[column] = f"{names.index((row['bsp'], row[column]))} was {row[column]}"
    for market in day.values():
        for rows in market.rows.values():
            rng.shuffle(rows)
    return day


def check_objectives(clearing, best, gap):
    summary = clearing.summary
    cost = summary["total_cost_eur"]
    assert summary["status"] == "optimal"
    assert summary["shortfall_mwh"] == best.shortfall_mwh
    assert summary["raised_mwh"] == best.raised_mwh
    assert summary["lower_bound_eur"] - HALF_A_CENT <= best.cost_eur <= cost + HALF_A_CENT
    assert cost * (1 - gap) <= best.cost_eur + HALF_A_CENT


def check_prices(clearing):
    """Prices other than the plain ones must be another optimum of the rule, rounded up."""
    assert clearing.summary["pricing"] == clearing.rule
    expected = plain_prices(clearing.selection, clearing.rule)
    differences = {
        place: f"{float(price)}, not {float(expected.by_place[place])}"
        for place, price in clearing.prices.items()
        if price != expected.by_place[place]
    }
    if differences:
        found = plain_prices(clearing.selection, clearing.rule, rounding_to=clearing.prices)
        assert found is not None, f"the prices break the rule {clearing.rule}: {differences}"
        assert found.objectives == expected.objectives, f"no optimum of the rule {clearing.rule}: {differences}"


def spare_mw(selection, place):
    """What could be returned there without harm to demand or to a regional minimum."""
    regions = [region for region in selection.plain.regions if place in region.places and region.minimum is not None]
    above_minima = [selection.bought_in(region) - region.minimum for region in regions]
    return min([selection.surplus(place), *above_minima])


def check_nothing_is_spare(selection):
    singles = [[offer] for offer in selection.accepted if not offer.block]
    for offers in singles + selection.blocks():
        mw = selection.accepted[offers[0]]
        least_return = 1 if mw > offers[0].minimum else mw
        if not selection.link_allows(offers[0], mw - least_return):
            continue
        spare = min(spare_mw(selection, place_of(offer)) for offer in offers)
        assert spare < least_return, f"{least_return} MW of {offers[0]} could be returned"


@pytest.mark.parametrize("seed", sorted({*range(COUNT), *MTUS_WANT_MORE_SCARCITY}))
def test_an_awkward_market_clears_by_the_rules(seed):
    tight, loose = kept_clearings(seed) if seed < USUAL_COUNT else clearings(seed)
    best_of_first = optimum(tight[0].market)
    for auctions, gap in ((tight, 0), (loose, LOOSE_GAP)):
        for clearing in auctions:
            check_objectives(
                clearing, optimum(clearing.market, clearing.first) if clearing.first else best_of_first, gap
            )
            check_prices(clearing)
            check_nothing_is_spare(clearing.selection)
    for clearing, renamed in zip(tight, cleared(disguised(awkward_day(seed), seed), tight[0].rule, gap=0), strict=True):
        assert renamed.mw_by_provider() == clearing.mw_by_provider()
        assert renamed.prices == clearing.prices
        # Only ids tell a provider's equal bids apart, and those may be in different groups with the second auction.
        if renamed.mw_by_group() != clearing.mw_by_group():
            break


def traits_reached(clearing):
    selection = clearing.selection
    plain = selection.plain
    reached = {
        "shortfall": clearing.summary["shortfall_mwh"] > 0,
        "no shortfall": clearing.summary["shortfall_mwh"] == 0,
        "raised": clearing.summary["raised_mwh"] > 0,
        "quarter-hours": clearing.summary["mtu_minutes"] == 15,
        "group": any(offer.group for offer in selection.accepted),
        "price of 0": any(offer.price == 0 for offer in selection.accepted),
        "price of 9,999": any(offer.price == 9999 for offer in selection.accepted),
        "second auction": clearing.first is not None and bool(clearing.first.exchanges) and bool(selection.exchanges),
        "link that keeps out": any(not selection.link_allows(offer, 1) for offer in plain.offers),
        "surplus": any(selection.surplus(place) > 0 for place in plain.places),
        "down exchange": any(way.side == "down" for way in selection.exchanges),
        "regional maximum": any(0 < selection.bought_in(region) == region.maximum for region in plain.regions),
        "regional minimum": any(0 < selection.bought_in(region) == region.minimum for region in plain.regions),
        "border maximum": any(
            0 < sum(selection.exchanges[way] for way in ceiling.ways) == ceiling.mw for ceiling in plain.ceilings
        ),
    }
    events = plain_prices(selection, clearing.rule).events
    return reached | {event: event in events for event in PRICE_EVENTS}


def test_the_first_markets_reach_every_trait():
    every = [auctions for seed in range(USUAL_COUNT) for auctions in kept_clearings(seed)]
    found = [traits_reached(clearing) for auctions in every for clearing in auctions]
    missed = [trait for trait in found[0] if not any(reached[trait] for reached in found)]
    assert missed == []
