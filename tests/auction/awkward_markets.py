"""Small legal markets that mix the traits most likely to trip an auction. A seed always gives the same market."""

import random
from collections import defaultdict
from copy import copy
from itertools import combinations, pairwise

from tests.helpers import Market, at

QUARTER = 0.25
PROVIDERS = ("P", "Q", "R")
MOST_BIDS = 12
CHANCE_OF_TRAIT = {
    "price ties": 0.4,
    "extreme prices": 0.3,
    "all blocks": 0.12,
    "all indivisible": 0.15,
    "groups": 0.4,
    "twins": 0.35,
    "varying quantities": 0.4,
    "regional limits": 0.45,
    "no margin": 0.3,
    "tiny ptdfs": 0.4,
    "hvdc": 0.2,
    "values of zero": 0.3,
    "one-way borders": 0.3,
    "quarter-hour mtus": 0.25,
    "quarter-hour capacity": 0.35,
    "quarter-hour values": 0.15,
    "scarcity": 0.25,
    "roomy borders": 0.5,
    "border limits": 0.45,
    "own shares": 0.25,
    "other general shares": 0.15,
}


CHANCE_OF_MFRR = 0.5


def awkward_market(seed):
    return Generator(seed).generate()


def awkward_day(seed):
    """By reserve, in the order of clearing: the seed's aFRR market, and often an mFRR market on the same grid."""
    generator = Generator(seed)
    day = {"afrr": generator.generate()}
    if generator.chance(CHANCE_OF_MFRR):
        day["mfrr"] = generator.generate_mfrr()
    return dict(reversed(day.items())) if generator.chance(0.25) else day


class Generator:
    """Draws a market's traits and shape, and then its rows. Times are hours from the start."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.traits = {trait for trait, chance in CHANCE_OF_TRAIT.items() if self.chance(chance)}
        self.zones = list("ABCD"[: self.rng.choice([2, 3, 3, 4])])
        self.borders = list(pairwise(self.zones))
        self.borders += [pair for pair in combinations(self.zones, 2) if pair not in self.borders and self.chance(0.4)]
        self.directions = [direction for a, b in self.borders for direction in ((a, b), (b, a))]
        self.sides = self.rng.choice([["up"], ["down"], ["up", "down"]])
        self.mtu_count = self.rng.randint(1, 4)
        self.mtu = QUARTER if "quarter-hour mtus" in self.traits else 1
        self.capacity_step = QUARTER if "quarter-hour capacity" in self.traits else self.mtu
        topology = {"zones": self.zones, "borders": [f"{a}-{b}" for a, b in self.borders]}
        self.market = Market(self.mtu_count * self.mtu, {"market": topology, "auction": {}})
        self.bid_count = 0

    def generate(self):
        self.add_bids()
        self.add_demand()
        self.add_values()
        self.add_capacity()
        self.set_shares()
        if "regional limits" in self.traits:
            self.add_regional_limits()
        if "border limits" in self.traits:
            self.add_border_limits()
        return self.market

    def generate_mfrr(self):
        afrr = self.market
        self.market = copy(afrr)
        self.market.rows = afrr.rows | {name: [] for name in ("bids", "demand", "values", "limits")}
        self.market.rows["border_limits"] = [row for row in afrr.rows["border_limits"] if row["max_mw"] is None]
        self.bid_count = 0
        if afrr.hours <= 2 and self.chance(0.5):
            self.mtu = QUARTER
        if self.chance(0.15):
            afrr.config["auction"]["groups_share_mw_from"] = "2026-10-15"
        self.add_bids()
        self.share_groups(afrr)
        self.add_links()
        self.add_demand()
        self.add_values()
        if "regional limits" in self.traits:
            self.add_regional_limits()
        if "border limits" in self.traits:
            self.market.border_limit(*self.rng.choice(self.directions), max_mw=self.rng.randint(0, 4))
        return self.market

    def share_groups(self, afrr):
        """Some aFRR bids get a partner here. No other group has a name of aFRR's."""
        for row in self.market.rows["bids"]:
            row["exclusive_group"] = row["exclusive_group"].upper()
        singles = {row["bid_id"]: row for row in afrr.rows["bids"] if not row["block"]}
        for bid_id, first in singles.items():
            if self.chance(0.4):
                group = first["exclusive_group"] or f"x{bid_id}"
                for row in afrr.rows["bids"]:
                    row["exclusive_group"] = group if row["bid_id"] == bid_id else row["exclusive_group"]
                terms = {"group": group, "bsp": first["bsp"], "direction": first["direction"], "price": self.price()}
                self.market.bid(f"t{bid_id}", first["zone"], **terms, **self.quantity(self.span(self.mtu), least=1))

    def add_links(self):
        """A provider's bids in one zone share a link, or one has figures of its own."""
        rows_by_owner = defaultdict(list)
        for row in self.market.rows["bids"]:
            if not row["block"]:
                rows_by_owner[row["bsp"], row["zone"]].append(row)
        for (_, zone), rows in rows_by_owner.items():
            if self.chance(0.25):
                continue
            duration, rest = self.rng.choice([(1, None), (1, 1), (1, 2), (2, 2), (2, None), (None, 2), (3, 3)])
            is_link = len({row["bid_id"] for row in rows}) > 1 and self.chance(0.6)
            for row in rows:
                row |= {"link": zone if is_link else "", "max_duration_h": duration, "resting_time_h": rest}

    def chance(self, probability):
        return self.rng.random() < probability

    def some(self, items, most):
        return self.rng.sample(items, self.rng.randint(1, min(most, len(items))))

    def steps(self, step, span=None):
        """A span, by default the whole auction, in pieces of one step."""
        start, end = span or (0, self.market.hours)
        return [(index * step, (index + 1) * step) for index in range(round(start / step), round(end / step))]

    def span(self, step):
        """The whole auction, or some consecutive steps of it."""
        if self.chance(0.5):
            return (0, self.market.hours)
        start, end = sorted(self.rng.sample(range(len(self.steps(step)) + 1), 2))
        return (start * step, end * step)

    def pieces(self, step):
        """The whole auction, cut in up to three."""
        ends = [end for _, end in self.steps(step)]
        cuts = {0, self.rng.choice(ends), self.rng.choice(ends), self.market.hours}
        return list(pairwise(sorted(cuts)))

    def add_bids(self):
        wanted = self.rng.randint(4, MOST_BIDS)
        while self.bid_count < wanted:
            place = {"zone": self.rng.choice(self.zones), "direction": self.rng.choice(self.sides)}
            if "all blocks" in self.traits:
                self.add_bid(place, block=True)
            elif "groups" in self.traits and self.chance(0.4):
                self.add_group(place)
            else:
                self.add_bid(place, block=self.chance(0.25))

    def add_group(self, place):
        """Each provider numbers its own groups, so two providers share names, in one zone or in two."""
        provider = self.rng.choice(PROVIDERS)
        taken = {row["exclusive_group"] for row in self.market.rows["bids"] if row["bsp"] == provider}
        name = f"g{len(taken - {''})}"
        for _ in range(self.rng.choice([1, 2, 2, 3])):
            self.add_bid(place, group=name, provider=provider)

    def add_bid(self, place, *, block=False, group="", provider=None):
        terms = {"price": self.price(), "block": block, "group": group, **place}
        span = self.span(self.mtu)
        if "varying quantities" in self.traits and not block and self.chance(0.6):
            rows = [self.quantity(piece, least=0) for piece in self.steps(self.mtu, span)]
        else:
            rows = [self.quantity(span, least=1)]
        has_twin = "twins" in self.traits and self.chance(0.5)
        for _ in range(2 if has_twin else 1):
            if self.bid_count == MOST_BIDS:
                return
            self.bid_count += 1
            owner = provider or self.rng.choice(PROVIDERS)
            for row in rows:
                self.market.bid(f"b{self.bid_count}", bsp=owner, **terms, **row)

    def quantity(self, span, least):
        mw = self.rng.randint(least, 12)
        if "all indivisible" in self.traits:
            return {"span": span, "mw": mw, "minimum": mw}
        return {"span": span, "mw": mw, "minimum": self.rng.choice([0, 0, self.rng.randint(0, mw), mw])}

    def price(self):
        if "extreme prices" in self.traits and self.chance(0.5):
            return self.rng.choice([0, 0, 0.01, 9998.99, 9999])
        if "price ties" in self.traits:
            return self.rng.choice([5, 5, 7, 10])
        return self.rng.randint(0, 2000) / 100

    def add_demand(self):
        """A zone may have no demand rows at all."""
        for side in self.sides:
            for zone in self.zones:
                if self.market.rows["demand"] and self.chance(0.15):
                    continue
                amounts = [self.demand(zone, side, start) for start, _ in self.steps(self.mtu)]
                self.market.demand(zone, *amounts, direction=side)

    def demand(self, zone, side, time):
        """Mostly a part of what the zone offers itself, so that prices and not shortage steer the exchanges."""
        if "scarcity" in self.traits:
            return self.rng.randint(0, 12)
        rows = [row for row in self.market.rows["bids"] if row["start"] <= at(time) < row["end"]]
        offered = sum(row["quantity_mw"] for row in rows if (row["zone"], row["direction"]) == (zone, side))
        return round(self.rng.uniform(0, 0.8) * offered) + self.rng.choice([0, 0, 0, 1])

    def add_values(self):
        closed = []
        if "one-way borders" in self.traits:
            closed = [self.rng.choice([(a, b), (b, a)]) for a, b in self.some(self.borders, 3)]
        step = QUARTER if "quarter-hour values" in self.traits else self.mtu
        choices = [0, 0, 0, 2] if "values of zero" in self.traits else [0.1, 0.1, 2, 3, 5, 7.37, 12]
        for direction in self.directions:
            if direction in closed:
                continue
            for span in self.pieces(step):
                self.market.value(*direction, self.rng.choice(choices), span)

    def add_capacity(self):
        kind = self.rng.choice(["ntc", "domain", "both"])
        if kind != "domain":
            self.add_ntcs(with_gaps=kind == "both")
        if kind != "ntc":
            self.add_domain()

    def capacity(self):
        if "roomy borders" in self.traits:
            return self.rng.choice([60, 100, 300, 1000])
        return self.rng.choice([-10, 0, 9.9, 10, 15, 29, 30, 30, 50, 70, 100])

    def add_ntcs(self, with_gaps):
        """Only beside a domain may a direction have an NTC for part of the time."""
        for direction in self.directions:
            if self.market.rows["ntc"] and self.chance(0.1):
                continue
            for span in self.pieces(self.capacity_step):
                if with_gaps and self.chance(0.3):
                    continue
                self.market.ntc(*direction, self.capacity(), span)

    def add_domain(self):
        hubs = list(self.zones)
        if "hvdc" in self.traits:
            a, b = self.rng.choice(self.borders)
            self.market.config["market"]["links"] = {f"{a}-{b}": "L"}
            hubs += [f"{a}_L", f"{b}_L"]
        whole_hours = self.market.hours % 1 == 0
        step = 1 if whole_hours and "quarter-hour capacity" not in self.traits else QUARTER
        for number in range(self.rng.randint(1, 3)):
            self.add_cnec(f"c{number}", hubs, step, may_be_out=number > 0)

    def add_cnec(self, name, hubs, step, may_be_out):
        no_margin = "no margin" in self.traits and self.chance(0.5)
        ptdfs = self.ptdfs(hubs, no_margin)
        status = "OUT" if may_be_out and self.chance(0.15) else "OK"
        for span in self.pieces(step):
            aac = self.rng.choice([0, 0, 5, 20])
            margin = self.rng.choice([0, -15]) if no_margin else self.capacity() / 2
            times = [start for start, _ in self.steps(step, span)]
            self.market.cnec(name, round(margin - aac, 2), ptdfs, times, aac=aac, cneStatus=status)

    def ptdfs(self, hubs, no_margin):
        """Limits hold to 1e-6 MW, so a PTDF of 1e-7 has a clear meaning only where there is no margin at all."""
        coarse = self.rng.choice([[0, 0, 0, 0.5], [-0.5, -0.3, -0.1, 0, 0.1, 0.2, 0.5]])
        fine = [0]
        if "tiny ptdfs" in self.traits:
            coarse = self.rng.choice([coarse, [0], [0.3]])
            fine = [0, 0, 1e-5, -1e-5, 1e-4]
            if no_margin:
                fine += [1e-7, 1e-7, -1e-7]
        return {hub: round(self.rng.choice(coarse) + self.rng.choice(fine), 7) for hub in hubs}

    def set_shares(self):
        auction = self.market.config["auction"]
        if "other general shares" in self.traits:
            auction["share"], auction["scarcity_share"] = self.rng.choice([(0, 0.2), (0.1, 0.1), (0.15, 0.5)])
        if "own shares" in self.traits:
            choices = [
                {"share": 0},
                {"share": 0.05},
                {"scarcity_share": 0.4},
                {"share": 0, "scarcity_share": 0},
                {"share": 0.3, "scarcity_share": 0.5},
            ]
            auction["ntc_shares"] = {f"{a}>{b}": self.rng.choice(choices) for a, b in self.some(self.directions, 3)}

    def add_regional_limits(self):
        regions = ["+".join(zones) for size in (1, 2, 3) for zones in combinations(self.zones, size)]
        for region in self.some(regions, 3):
            low, high = sorted([self.rng.randint(0, 8), self.rng.randint(0, 12)])
            bounds = self.rng.choice([(low, None), (None, high), (None, high), (low, high), (low, low)])
            self.market.limit(region, *bounds, self.rng.choice(self.sides), self.span(self.mtu))

    def add_border_limits(self):
        choices = [
            {"share": 0},
            {"share": 0.05},
            {"share": 0.3},
            {"scarcity_share": 0},
            {"scarcity_share": 0.05},
            {"scarcity_share": 0.6},
            {"share": 0.07, "scarcity_share": 0.35},
            {"share": 0.5, "scarcity_share": 1},
        ]
        for direction in self.some(self.directions, 4):
            for span in self.pieces(self.capacity_step):
                if self.chance(0.5):
                    self.market.border_limit(*direction, span=span, **self.rng.choice(choices))
            for side in ("", *self.sides):
                if self.chance(0.35):
                    span = self.span(self.capacity_step)
                    self.market.border_limit(*direction, max_mw=self.rng.randint(0, 4), direction=side, span=span)
