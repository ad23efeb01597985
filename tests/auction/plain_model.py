"""The optimum of a small market by the textbook model, solved by CBC, which is another engine than mbca's.

Every variable is whole and every row is scaled to whole numbers, so each solution is checked without a tolerance.
"""

import warnings
from collections import defaultdict
from fractions import Fraction
from itertools import combinations
from math import floor, gcd, lcm
from typing import NamedTuple

import pulp

from tests.auction.plain_market import PlainMarket, ends_of, exact, place_of

UNITS_IN_A_EURO = 400  # a value can be the mean of four quarter-hours' cents
CBC_OPTIONS = ["preprocess off", "integerTolerance 1e-9", "increment 0.5"]


class Optimum(NamedTuple):
    shortfall_mwh: Fraction
    raised_mwh: Fraction
    cost_eur: Fraction


def optimum(market, first=None):
    plain = PlainMarket(market, first)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # PuLP announces its version 4
        model = Model(plain)
        shortfall = model.minimise(model.shortfall)
        raised = model.minimise(model.raised)
        cost = model.minimise(model.cost)
    hours = exact(plain.hours)
    return Optimum(shortfall * hours, raised * hours, Fraction(cost, UNITS_IN_A_EURO) * hours)


def in_units(euros):
    units = euros * UNITS_IN_A_EURO
    assert units.denominator == 1
    return int(units)


class Model:
    """`shortfall`, `raised` and `cost` list the terms of the three objectives."""

    def __init__(self, plain):
        self.plain = plain
        self.problem = pulp.LpProblem("auction")
        self.variables = []
        self.shortfall = []
        self.raised = []
        self.cost = []
        self.bought = defaultdict(list)
        self.exchange = {}
        self.add_bids()
        self.add_exchanges()
        self.add_demand()
        self.add_regions()
        for mtu in plain.mtus:
            self.add_capacity(mtu)

    def whole(self, most):
        variable = pulp.LpVariable(f"x{len(self.variables)}", 0, most, pulp.LpInteger)
        self.variables.append(variable)
        return variable

    def add_bids(self):
        blocks = {}
        groups = defaultdict(list)
        links = defaultdict(lambda: defaultdict(list))
        for offer in self.plain.offers:
            mw = self.whole(offer.quantity)
            chosen = self.whole(1)
            self.problem += mw <= offer.quantity * chosen
            self.problem += mw >= offer.minimum * chosen
            if offer.block and offer.bid in blocks:
                self.problem += mw == blocks[offer.bid]
            if offer.block:
                blocks[offer.bid] = mw
            if offer.group:
                groups[offer.group, offer.mtu].append(chosen)
            if offer.link:
                links[offer.link][offer.mtu].append(mw)
            self.bought[place_of(offer)].append(mw)
            self.cost.append(in_units(offer.price) * mw)
        for members in groups.values():
            self.problem += pulp.lpSum(members) <= 1
        for link, mw_by_mtu in links.items():
            self.add_link(link, mw_by_mtu)

    def add_link(self, link, mw_by_mtu):
        """It follows exactly one of all the patterns that it may."""
        subsets = [set(mtus) for size in range(len(mw_by_mtu) + 1) for mtus in combinations(mw_by_mtu, size)]
        patterns = [(mtus, self.whole(1)) for mtus in subsets if link.allows(mtus, self.plain.hours)]
        self.problem += pulp.lpSum(chosen for _, chosen in patterns) == 1
        for mtu, mws in mw_by_mtu.items():
            runs = pulp.lpSum(chosen for mtus, chosen in patterns if mtu in mtus)
            self.problem += pulp.lpSum(mws) >= runs
            for mw in mws:
                self.problem += mw <= mw.upBound * runs

    def offered(self, mtu):
        """No exchange needs to be larger."""
        return sum(offer.quantity for offer in self.plain.offers if offer.mtu == mtu)

    def add_exchanges(self):
        for way in self.plain.ways:
            self.exchange[way] = self.whole(self.offered(way.mtu))
            self.cost.append(in_units(self.plain.value[way]) * self.exchange[way])
        for ceiling in self.plain.ceilings:
            self.problem += pulp.lpSum(self.exchange[way] for way in ceiling.ways) <= ceiling.mw

    def add_demand(self):
        net_import = defaultdict(list)
        for way, mw in self.exchange.items():
            source, sink = ends_of(way)
            net_import[source].append(-mw)
            net_import[sink].append(mw)
        for place, demand in self.plain.demand.items():
            short = self.whole(demand)
            self.shortfall.append(short)
            self.problem += pulp.lpSum(self.bought[place] + net_import[place]) + short >= demand

    def add_regions(self):
        for region in self.plain.regions:
            bought = [mw for place in region.places for mw in self.bought[place]]
            if region.maximum is not None and bought:
                self.problem += pulp.lpSum(bought) <= region.maximum
            if region.minimum is not None:
                missing = self.whole(region.minimum)
                self.shortfall.append(missing)
                self.problem += pulp.lpSum(bought) + missing >= region.minimum

    def add_capacity(self, mtu):
        base = {}
        total = {}
        for direction in self.plain.directions:
            base[direction] = self.whole(self.offered(mtu))
            raised = self.whole(self.offered(mtu))
            self.raised.append(raised)
            total[direction] = pulp.lpSum(self.exchange[way] for way in self.plain.ways_on(direction, mtu))
            self.problem += total[direction] == base[direction] + raised
        for capacity in self.plain.capacities[mtu]:
            self.add_limit(capacity.loads, base, capacity.normal)
            self.add_limit(capacity.loads, total, capacity.scarcity)

    def add_limit(self, loads, mw, limit):
        """A direction that cannot take one MW is closed outright, which keeps the tiniest loads from the solver."""
        for direction, load in loads.items():
            if load > limit:
                self.problem += mw[direction] <= 0
        loads = {direction: load for direction, load in loads.items() if load <= limit}
        if not loads:
            return
        denominator = lcm(*(load.denominator for load in loads.values()))
        scale = Fraction(denominator, gcd(*(int(load * denominator) for load in loads.values())))
        used = pulp.lpSum(int(load * scale) * mw[direction] for direction, load in loads.items())
        self.problem += used <= floor(limit * scale)

    def minimise(self, terms):
        """The least sum of the terms, which then binds the later objectives."""
        objective = pulp.lpSum(terms)
        if not any(objective.values()):
            return 0
        self.problem.setObjective(objective)
        self.problem.solve(pulp.PULP_CBC_CMD(msg=False, gapRel=0, options=CBC_OPTIONS))
        assert self.problem.sol_status == pulp.LpSolutionOptimal, "CBC found no optimum"
        for variable in self.variables:
            variable.varValue = round(variable.varValue or 0)
        assert self.problem.valid(), "CBC's solution breaks a row"
        least = round(objective.value())
        self.problem += objective <= least
        return least
