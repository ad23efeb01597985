"""The auction as a mixed-integer program: one function for each family of constraints."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from mbca.auction.allocation import Allocation
from mbca.auction.problem import Auction
from mbca.market.days import Floats, Ints
from mbca.solver import Model, Program, Term

SEVERAL_MTUS = -1


@dataclass(frozen=True, eq=False)
class Formulation:
    """The program, and which of its columns means what. It holds every rule but the limits shared by directions.

    Those are added when a solution breaks them, since only a few of a day's thousands ever bind.
    """

    auction: Auction
    program: Program
    mtu: Ints  # of each column; SEVERAL_MTUS for a block's
    offer: Ints  # the column of each offer
    offer_scale: Ints  # MW for one unit of that column
    exchange: Ints  # [mtu, side, direction]
    base: Ints  # [mtu, direction]
    raised: Ints  # [mtu, direction]
    shortfall: Ints

    def counting(self, columns: Ints) -> Floats:
        """The objective that adds up some columns."""
        objective = np.zeros(len(self.mtu))
        objective[columns] = 1
        return objective

    def allocation(self, values: Floats) -> Allocation:
        whole = np.rint(values).astype(np.int64)
        return Allocation(self.auction, whole[self.offer] * self.offer_scale, whole[self.exchange], whole[self.raised])


@dataclass
class _Draft:
    auction: Auction
    model: Model = field(default_factory=lambda: Model("auction"))
    mtu: list[int] = field(default_factory=list)
    bought: dict[tuple[int, int, int], list[Term]] = field(default_factory=lambda: defaultdict(list))
    imported: dict[tuple[int, int, int], list[Term]] = field(default_factory=lambda: defaultdict(list))
    switches: dict[tuple[int, int], list[Term]] = field(default_factory=lambda: defaultdict(list))
    shortfall: list[int] = field(default_factory=list)

    def whole(self, mtu: int, upper: float) -> int:
        self.mtu.append(mtu)
        return self.model.variable(0, upper)

    def missing(self, mtu: int, upper: float) -> Term:
        self.shortfall.append(self.whole(mtu, upper))
        return self.shortfall[-1], 1


def formulate(auction: Auction) -> Formulation:
    draft = _Draft(auction)
    offer, offer_scale = _bids(draft)
    _exclusive_groups(draft)
    exchange, base, raised = _reservations(draft)
    _demand(draft)
    _regional_limits(draft)
    program = draft.model.program()
    np.add.at(program.cost, offer, auction.offers.price * offer_scale * auction.hours)
    program.lower[offer[auction.forced]] = 1
    program.cost[exchange] = auction.value[:, None, :] * auction.hours
    shortfall = np.array(draft.shortfall, dtype=np.int64)
    return Formulation(auction, program, np.array(draft.mtu), offer, offer_scale, exchange, base, raised, shortfall)


def _bids(draft: _Draft) -> tuple[Ints, Ints]:
    """Each offer gets 0, or whole MW from its minimum to its quantity. A block's offers share one variable."""
    offers, columns, scales = draft.auction.offers, [], []
    fields = offers.bid, offers.mtu, offers.side, offers.zone, offers.quantity_mw, offers.min_quantity_mw
    previous_bid, column, scale = -1, -1, 1
    for bid, mtu, side, zone, quantity, minimum, block, group in zip(
        *(values.tolist() for values in (*fields, offers.block, offers.group)), strict=True
    ):
        if not (block and bid == previous_bid):
            column, scale, switch = _acceptance(draft, SEVERAL_MTUS if block else mtu, quantity, minimum, group >= 0)
            if group >= 0:
                draft.switches[group, mtu].append((switch, 1))
        draft.bought[mtu, side, zone].append((column, scale))
        columns.append(column)
        scales.append(scale)
        previous_bid = bid
    return np.array(columns, dtype=np.int64), np.array(scales, dtype=np.int64)


def _acceptance(draft: _Draft, mtu: int, quantity: int, minimum: int, exclusive: bool) -> tuple[int, int, int]:
    """The variable for the MW, the MW in one unit of it, and the variable that says whether the bid is on."""
    if max(minimum, 1) == quantity:
        switch = draft.whole(mtu, 1)
        return switch, quantity, switch
    mw = draft.whole(mtu, quantity)
    if minimum <= 1 and not exclusive:
        return mw, 1, mw
    switch = draft.whole(mtu, 1)
    draft.model.at_most([(mw, 1), (switch, -quantity)], 0)
    if minimum > 1:
        draft.model.at_least([(mw, 1), (switch, -minimum)], 0)
    return mw, 1, switch


def _exclusive_groups(draft: _Draft) -> None:
    for switches in draft.switches.values():
        if len(switches) > 1:
            draft.model.at_most(switches, 1)


def _reservations(draft: _Draft) -> tuple[Ints, Ints, Ints]:
    """Up and down exchanges add up to a direction's reservation, which has a base part and a raised part."""
    auction = draft.auction
    exchange = np.zeros((len(auction.starts), 2, len(auction.directions)), dtype=np.int64)
    base, raised = np.zeros_like(exchange[:, 0]), np.zeros_like(exchange[:, 0])
    exporter, importer = auction.exporter.tolist(), auction.importer.tolist()
    for mtu, capacity in enumerate(auction.capacity):
        # Without cycles, no exchange need exceed the whole demand.
        needed = auction.demand[mtu].sum(axis=1).tolist()
        most_base = np.minimum(capacity.most_mw(capacity.limit_mw), sum(needed)).tolist()
        most = np.minimum(capacity.most_mw(capacity.scarcity_limit_mw), sum(needed)).tolist()
        for index in range(len(auction.directions)):
            up, down = (draft.whole(mtu, min(most[index], needed[side])) for side in (0, 1))
            within, above = draft.whole(mtu, most_base[index]), draft.whole(mtu, most[index])
            draft.model.equal([(up, 1), (down, 1), (within, -1), (above, -1)], 0)
            for side, column in enumerate((up, down)):
                draft.imported[mtu, side, importer[side][index]].append((column, 1))
                draft.imported[mtu, side, exporter[side][index]].append((column, -1))
            exchange[mtu, :, index], base[mtu, index], raised[mtu, index] = (up, down), within, above
    return exchange, base, raised


def _demand(draft: _Draft) -> None:
    for (mtu, side, zone), demand in np.ndenumerate(draft.auction.demand):
        held = [*draft.bought[mtu, side, zone], *draft.imported[mtu, side, zone]]
        draft.model.at_least([*held, draft.missing(mtu, int(demand))], int(demand))


def _regional_limits(draft: _Draft) -> None:
    for region in draft.auction.regions:
        zones = np.flatnonzero(region.members).tolist()
        bought = [term for zone in zones for term in draft.bought[region.mtu, region.side, zone]]
        if bought and region.max_mw >= 0:
            draft.model.at_most(bought, region.max_mw)
        if region.min_mw > 0:
            draft.model.at_least([*bought, draft.missing(region.mtu, region.min_mw)], region.min_mw)
