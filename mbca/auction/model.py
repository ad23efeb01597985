"""The auction as a mixed-integer program: one function for each family of constraints."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mbca.auction.allocation import Allocation
from mbca.auction.problem import NO_GROUP, NO_LINK, Auction, Link
from mbca.market.days import Flags, Floats, Ints
from mbca.market.links import LinkRule
from mbca.market.tables import UP_AND_DOWN
from mbca.solver import Model, Program, Rows, Term

SEVERAL_MTUS = -1


class ProgramLabel(NamedTuple):
    """What a variable or a row stands for."""

    text: str
    mtu: int  # SEVERAL_MTUS for a block's or a link's


class LinkColumns(NamedTuple):
    """For each of a link's MTUs, the variables that say whether it runs, and whether a run begins."""

    runs: list[int]
    begins: list[int]


class OfferColumns(NamedTuple):
    """For each offer, the variable of its MW. Offers that are alike may share one."""

    column: Ints
    mw_per_unit: Ints
    place: Ints  # among those that share it, from 0


@dataclass(frozen=True, eq=False)
class Formulation:
    """The program, and which of its columns means what. It holds every rule but the limits shared by crossings.

    Those are added when a solution breaks them, since only a few of a day's thousands ever bind.
    """

    auction: Auction
    program: Program
    mtu: Ints  # of each column; SEVERAL_MTUS for a block's or a link's
    offers: OfferColumns
    switches: Ints  # the columns that say how many offers are on
    exchange: Ints  # [mtu, direction, crossing]
    base: Ints  # [mtu, crossing]: the part of a reservation within the normal limits
    raised: Ints  # [mtu, crossing]: the part above them
    shortfall: Ints  # a column for each demand and each regional minimum
    demand_rows: Ints  # [mtu, direction, zone]
    links: list[LinkColumns]
    column_labels: list[ProgramLabel]
    row_labels: list[ProgramLabel]
    # Only where MTUs must give way to each other: each MTU's part of the day's shortfall, and of its raised capacity.
    allowances: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))

    @property
    def mtus(self) -> range:
        return range(len(self.auction.starts))

    @property
    def column_count(self) -> int:
        return len(self.mtu)

    @cached_property
    def is_block(self) -> Flags:
        """For each column, whether it ties MTUs together. The search treats a link's as it does a block's."""
        return np.asarray(self.mtu == SEVERAL_MTUS)

    @cached_property
    def is_link(self) -> Flags:
        """For each column, whether it is a link's, or an allowance. These cost nothing, and only limit an MTU."""
        is_link = np.zeros(self.column_count, dtype=bool)
        is_link[self.allowances] = True
        for link in self.links:
            is_link[link.runs + link.begins] = True
        return is_link

    @cached_property
    def is_capped_block(self) -> Flags:
        """For each column, whether it is a block's under a regional maximum, where it can be in another MTU's way."""
        offers = self.auction.offers
        is_capped = np.zeros(self.column_count, dtype=bool)
        for limit in self.auction.regional_limits:
            if limit.max_mw < np.inf:
                is_there = limit.members[offers.zone] & (offers.mtu == limit.mtu)
                is_capped[self.offers.column[is_there & (offers.direction == limit.direction) & offers.block]] = True
        return is_capped

    @cached_property
    def is_beginning(self) -> Flags:
        """For each column, whether it says that a link's run begins. It follows from the runs."""
        is_beginning = np.zeros(self.column_count, dtype=bool)
        for link in self.links:
            is_beginning[link.begins] = True
        return is_beginning

    def with_beginnings(self, values: Floats) -> Floats:
        """Whole values in which each link's runs begin where they do. No MTU has those variables."""
        values = values.copy()
        for link in self.links:
            values[link.begins] = np.maximum(0, np.diff(values[link.runs], prepend=0))
        return values

    @cached_property
    def is_on_off(self) -> Flags:
        """For each column, whether it can only be 0 or 1, or counts the offers that are on."""
        is_on_off = np.asarray(self.program.upper == 1)
        is_on_off[self.switches] = True
        return is_on_off

    def shortfall_in(self, mtu: int) -> Ints:
        """The columns of one MTU's shortfall."""
        return np.asarray(self.shortfall[self.mtu[self.shortfall] == mtu])

    def normal_limits(self, mtu: int, chosen: Flags) -> Rows:
        """The rows for some of an MTU's limits, on the base parts of the reservations."""
        capacity = self.auction.capacity[mtu]
        return Rows.at_most(capacity.loading[chosen], self.base[mtu], capacity.limit_mw[chosen])

    def scarcity_limits(self, mtu: int, chosen: Flags) -> Rows:
        """The rows for some of an MTU's limits in scarcity, on the base and raised parts together."""
        capacity = self.auction.capacity[mtu]
        columns = np.concatenate([self.base[mtu], self.raised[mtu]])
        return Rows.at_most(np.tile(capacity.loading[chosen], 2), columns, capacity.scarcity_limit_mw[chosen])

    def counting(self, columns: Ints) -> Floats:
        """The objective that adds up some columns."""
        objective = np.zeros(self.column_count)
        objective[columns] = 1
        return objective

    def allocation(self, values: Floats) -> Allocation:
        """Offers that share a variable split its MW evenly among the fewest, so that each gets its minimum."""
        whole = np.rint(values).astype(np.int64)
        total_mw = whole[self.offers.column] * self.offers.mw_per_unit
        fewest = np.maximum(1, np.ceil(total_mw / self.auction.offers.quantity_mw).astype(np.int64))
        each_mw, odd_mw = np.divmod(total_mw, fewest)
        accepted = np.where(self.offers.place < fewest, each_mw + (self.offers.place < odd_mw), 0)
        return Allocation(self.auction, accepted, whole[self.exchange], whole[self.raised])


@dataclass
class _Draft:
    """The model while it is written, with the terms that one family of constraints leaves for another."""

    auction: Auction
    model: Model = field(default_factory=Model)
    column_labels: list[ProgramLabel] = field(default_factory=list)
    row_labels: list[ProgramLabel] = field(default_factory=list)
    # Both by MTU, direction and zone.
    bought: dict[tuple[int, int, int], list[Term]] = field(default_factory=lambda: defaultdict(list))
    imported: dict[tuple[int, int, int], list[Term]] = field(default_factory=lambda: defaultdict(list))
    # By exclusive group and MTU.
    switches: dict[tuple[int, int], list[Term]] = field(default_factory=lambda: defaultdict(list))
    # By link and MTU.
    linked: dict[tuple[int, int], list["_Acceptance"]] = field(default_factory=lambda: defaultdict(list))
    shortfall: list[int] = field(default_factory=list)
    every_switch: list[int] = field(default_factory=list)

    def new_variable(self, text: str, mtu: int, upper: float) -> int:
        """The column of a new whole variable, from 0 to `upper`."""
        self.column_labels.append(ProgramLabel(text, mtu))
        return self.model.variable(0, upper)

    def new_switch(self, text: str, mtu: int, offer_count: int) -> int:
        self.every_switch.append(self.new_variable(text, mtu, offer_count))
        return self.every_switch[-1]

    def new_row(self, text: str, mtu: int) -> Model:
        """The model, to which exactly one row must then be added."""
        self.row_labels.append(ProgramLabel(text, mtu))
        return self.model

    def new_shortfall(self, text: str, mtu: int, upper_mw: float) -> Term:
        """A term that makes up for what a constraint lacks."""
        column = self.new_variable(f"shortfall {text}", mtu, upper_mw)
        self.shortfall.append(column)
        return column, 1


def formulate(auction: Auction, *, merging: bool = False) -> Formulation:
    """With `merging`, offers that are alike are one variable. A solver would otherwise try them in every order."""
    draft = _Draft(auction)
    offers = _bids(draft, _alike(auction) if merging else [[choice] for choice in auction.offers.choices])
    _exclusive_groups(draft)
    links = [_link(draft, number, link) for number, link in enumerate(auction.links)]
    exchange, base, raised = _reservations(draft)
    demand_rows = _demand(draft)
    _regional_limits(draft)
    program = draft.model.program()
    eur_per_unit = auction.offers.price * offers.mw_per_unit * auction.hours
    np.add.at(program.cost, offers.column, eur_per_unit * (offers.place == 0))
    program.lower[offers.column[auction.forced]] = 1
    program.cost[exchange] = auction.value[:, None, :] * auction.hours
    shortfall = np.array(draft.shortfall, dtype=np.int64)
    return Formulation(
        auction=auction,
        program=program,
        mtu=np.array([label.mtu for label in draft.column_labels]),
        offers=offers,
        switches=np.array(draft.every_switch, dtype=np.int64),
        exchange=exchange,
        base=base,
        raised=raised,
        shortfall=shortfall,
        demand_rows=demand_rows,
        links=links,
        column_labels=draft.column_labels,
        row_labels=draft.row_labels,
    )


def _bids(draft: _Draft, sets_of_choices: list[list[slice]]) -> OfferColumns:
    """Each offer gets 0, or whole MW from its minimum to its quantity. A block's offers share one variable."""
    offers = draft.auction.offers
    mtus = offers.mtu.tolist()
    quantities = offers.quantity_mw.tolist()
    minimums = offers.min_quantity_mw.tolist()
    groups = offers.group.tolist()
    links = offers.link.tolist()
    places = list(zip(*(index.tolist() for index in offers.places), strict=True))
    found = OfferColumns(*np.zeros((3, len(mtus)), dtype=np.int64))
    for alike in sets_of_choices:
        first = alike[0].start
        is_exclusive = groups[first] != NO_GROUP
        mtu = SEVERAL_MTUS if offers.block[first] else mtus[first]
        size = _Size(quantities[first], minimums[first], len(alike))
        acceptance = _acceptance(draft, offers.bid_id[first], mtu, size, is_exclusive)
        if is_exclusive:
            draft.switches[groups[first], mtu].append((acceptance.switch, 1))
        if links[first] != NO_LINK:
            draft.linked[links[first], mtu].append(acceptance)
        for place in places[alike[0]]:
            draft.bought[place].append((acceptance.column, acceptance.mw_per_unit))
        for number, choice in enumerate(alike):
            found.column[choice] = acceptance.column
            found.mw_per_unit[choice] = acceptance.mw_per_unit
            found.place[choice] = number
    return found


def _alike(auction: Auction) -> list[list[slice]]:
    """The decisions, with those together that have the very same terms, and that no group or link tells apart."""
    offers = auction.offers
    own_number = np.arange(1, len(offers.mtu) + 1)
    is_apart = (offers.group != NO_GROUP) | (offers.link != NO_LINK)
    is_apart |= np.isin(offers.choice, offers.choice[auction.forced])
    figures = *offers.places, offers.block, offers.price, offers.quantity_mw, offers.min_quantity_mw
    terms = list(zip(*(each.tolist() for each in (*figures, own_number * is_apart)), strict=True))
    by_terms = defaultdict(list)
    for choice in offers.choices:
        by_terms[terms[choice.start], choice.stop - choice.start].append(choice)
    return list(by_terms.values())


class _Size(NamedTuple):
    quantity_mw: int
    minimum_mw: int
    number: int  # of offers that are alike


class _Acceptance(NamedTuple):
    column: int  # the variable for the MW
    mw_per_unit: int
    switch: int  # the variable that says how many of the offers are on; that of the MW, if they need no other
    most_of_switch: int = 1


def _acceptance(draft: _Draft, bid_id: str, mtu: int, size: _Size, is_exclusive: bool) -> _Acceptance:
    """The variables of one decision: a switch for all or nothing, the MW if any will do, and otherwise both."""
    quantity, minimum, count = size
    if max(minimum, 1) == quantity:
        switch = draft.new_switch(f"on {bid_id}", mtu, count)
        return _Acceptance(switch, quantity, switch)
    mw = draft.new_variable(f"mw {bid_id}", mtu, count * quantity)
    if minimum <= 1 and not is_exclusive:
        return _Acceptance(mw, 1, mw, most_of_switch=quantity)
    switch = draft.new_switch(f"on {bid_id}", mtu, count)
    draft.new_row(f"quantity {bid_id}", mtu).at_most([(mw, 1), (switch, -quantity)], 0)
    if minimum > 1:
        draft.new_row(f"minimum {bid_id}", mtu).at_least([(mw, 1), (switch, -minimum)], 0)
    return _Acceptance(mw, 1, switch)


def _exclusive_groups(draft: _Draft) -> None:
    """At most one bid of a group is on in an MTU."""
    for (group, mtu), switches in draft.switches.items():
        if len(switches) > 1:
            draft.new_row(f"exclusive group {group}", mtu).at_most(switches, 1)


def _link(draft: _Draft, number: int, link: Link) -> LinkColumns:
    """A link runs in just those MTUs in which it has MW, for no longer than its duration, and then rests."""
    columns = LinkColumns(runs=[], begins=[])
    for mtu in link.mtus:
        name = f"link {number} in MTU {mtu}"
        members = draft.linked[number, mtu]
        runs = draft.new_variable(f"runs {name}", SEVERAL_MTUS, 1 if members else 0)
        columns.runs.append(runs)
        columns.begins.append(draft.new_variable(f"begins {name}", SEVERAL_MTUS, 1))
        for each in members:
            only_if_running = [(each.switch, 1), (runs, -each.most_of_switch)]
            draft.new_row(f"offer of link {number}", mtu).at_most(only_if_running, 0)
        if members:
            # Or a run without MW could bridge a pause that is too short for a rest.
            accepted = [(each.column, 1) for each in members]
            draft.new_row(f"MW of link {number}", mtu).at_least([*accepted, (runs, -1)], 0)
        _runs_so_far(draft, name, link.rule, columns)
    return columns


def _runs_so_far(draft: _Draft, name: str, rule: LinkRule, columns: LinkColumns) -> None:
    """The rows for the latest MTU. Written by beginnings, they let no fraction of a forbidden pattern through."""
    runs, begins = columns

    def beginnings(last_mtus: int, sign: int) -> list[Term]:
        return [(column, sign) for column in begins[-last_mtus:]]

    before = [(column, 1) for column in runs[-2:-1]]
    draft.new_row(f"begun {name}", SEVERAL_MTUS).at_least([(begins[-1], 1), (runs[-1], -1), *before], 0)
    draft.new_row(f"beginning {name}", SEVERAL_MTUS).at_most([(begins[-1], 1), (runs[-1], -1)], 0)
    if rule.longest_run is not None and len(runs) > rule.longest_run:
        draft.new_row(f"duration {name}", SEVERAL_MTUS).at_most([(runs[-1], 1), *beginnings(rule.longest_run, -1)], 0)
    if len(runs) > 1:
        back = min(rule.least_rest, len(runs) - 1)
        draft.new_row(f"rest {name}", SEVERAL_MTUS).at_most([(runs[-1 - back], 1), *beginnings(back, 1)], 1)


def _reservations(draft: _Draft) -> tuple[Ints, Ints, Ints]:
    """Up and down exchanges add up to a crossing's reservation, which has a base part and a raised part."""
    auction = draft.auction
    exchange = np.zeros((len(auction.starts), *auction.exporter.shape), dtype=np.int64)
    base = np.zeros(auction.value.shape, dtype=np.int64)
    raised = np.zeros_like(base)
    exporter = auction.exporter.tolist()
    importer = auction.importer.tolist()
    for mtu, capacity in enumerate(auction.capacity):
        # Without cycles, no exchange need exceed the whole demand.
        needed = auction.demand[mtu].sum(axis=1, keepdims=True)
        most_base = np.minimum(capacity.most_mw(capacity.limit_mw), needed.sum()).tolist()
        most = np.minimum(capacity.most_mw(capacity.scarcity_limit_mw), needed.sum()).tolist()
        most_up, most_down = np.minimum(np.minimum(most, needed), capacity.max_exchange_mw).tolist()
        for crossing, name in enumerate(map(" to ".join, auction.crossings)):
            up = draft.new_variable(f"up on {name}", mtu, most_up[crossing])
            down = draft.new_variable(f"down on {name}", mtu, most_down[crossing])
            within = draft.new_variable(f"base {name}", mtu, most_base[crossing])
            above = draft.new_variable(f"raised {name}", mtu, most[crossing])
            draft.new_row(f"reservation {name}", mtu).equal([(up, 1), (down, 1), (within, -1), (above, -1)], 0)
            for direction, column in enumerate((up, down)):
                draft.imported[mtu, direction, importer[direction][crossing]].append((column, 1))
                draft.imported[mtu, direction, exporter[direction][crossing]].append((column, -1))
            exchange[mtu, :, crossing] = up, down
            base[mtu, crossing] = within
            raised[mtu, crossing] = above
    return exchange, base, raised


def _demand(draft: _Draft) -> Ints:
    """What a zone buys, imports net and falls short by covers its demand. Returns these rows."""
    rows = np.zeros(draft.auction.demand.shape, dtype=np.int64)
    for (mtu, direction, zone), demand in np.ndenumerate(draft.auction.demand):
        held = [*draft.bought[mtu, direction, zone], *draft.imported[mtu, direction, zone]]
        name = f"{draft.auction.zones[zone]} {UP_AND_DOWN[direction]}"
        shortfall = draft.new_shortfall(name, mtu, int(demand))
        rows[mtu, direction, zone] = draft.new_row(f"demand {name}", mtu).at_least([*held, shortfall], int(demand))
    return rows


def _regional_limits(draft: _Draft) -> None:
    """A region's maximum is firm. Missing its minimum counts as shortfall."""
    for limit in draft.auction.regional_limits:
        zones = np.flatnonzero(limit.members).tolist()
        bought = [term for zone in zones for term in draft.bought[limit.mtu, limit.direction, zone]]
        name = f"region {limit.name} {UP_AND_DOWN[limit.direction]}"
        if bought and limit.max_mw < np.inf:
            draft.new_row(f"maximum {name}", limit.mtu).at_most(bought, limit.max_mw)
        if limit.min_mw > 0:
            shortfall = draft.new_shortfall(name, limit.mtu, limit.min_mw)
            draft.new_row(f"minimum {name}", limit.mtu).at_least([*bought, shortfall], limit.min_mw)
