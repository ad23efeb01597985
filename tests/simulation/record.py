"""What the simulation has done and seen, and what the manual says must follow from it. It imports nothing of mbca."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from tests.simulation.files import ONE_DAY, ZONES, hours_of, instant

STATEMENTS = ("publish", "withdraw", "cancel")


@dataclass(eq=False)
class File:
    name: str
    kind: str  # bids, demand, capacity or prices
    day: date
    text: str
    arrived: int
    is_valid: bool = True
    is_correction: bool = False
    bids: tuple = ()
    demand_mw: dict = field(default_factory=dict)  # by zone and hour

    @property
    def provider(self):
        return self.bids[0].provider


@dataclass(frozen=True)
class Outage:
    """Bids that the operator has made unavailable. None stands for any, and for all MW."""

    hours: range
    zone: str | None = None
    provider: str | None = None
    bid_id: str | None = None
    mw: int | None = None

    def taken_mw(self, bid, hour):
        if hour not in self.hours or self.zone not in (None, bid.zone):
            return 0
        if self.provider not in (None, bid.provider) or self.bid_id not in (None, bid.id):
            return 0
        return self.mw or bid.mw


class Offer(NamedTuple):
    provider: str
    zone: str
    mw: int
    minimum_mw: int
    price: float


@dataclass(frozen=True)
class Result:
    revision: int
    accepted_mw: dict  # by bid and hour, without zeros
    procured_mw: dict  # by zone and hour
    prices: dict  # by zone and hour
    offers: dict  # by bid and hour, as the record had them then
    demand_mw: dict  # by zone and hour, likewise


@dataclass(frozen=True, eq=False)
class Deed:
    """Its action is named as in mbca's log, but `accept` is a file that the inbox took."""

    action: str
    at: int
    actor: str
    reason: str = ""
    file: File | None = None
    closes: int | None = None
    outage: Outage | None = None
    result: Result | None = None


@dataclass(frozen=True)
class OwedAlert:
    kind: str
    day: date | None
    words: str
    since: int


class Day:
    def __init__(self, day):
        self.day = day
        self.deeds = []
        self.lost = []  # to a restore, and not yet made good

    def done(self, *actions):
        return [deed for deed in self.deeds if deed.action in actions]

    def last_of(self, *actions):
        deeds = self.done(*actions)
        return deeds[-1].action if deeds else None

    @property
    def closes(self):
        moves = self.done("gate")
        return moves[-1].closes if moves else instant(self.day - ONE_DAY, "07:30")

    @property
    def results_due(self):
        return instant(self.day - ONE_DAY, "09:20")

    @property
    def is_cancelled(self):
        return bool(self.done("cancel"))

    @property
    def is_held(self):
        return self.last_of("hold", "release") == "hold"

    @property
    def is_left_to_operator(self):
        return self.last_of("withdraw", "gate", "release", "publish") == "withdraw"

    @property
    def has_proposal(self):
        return self.last_of("propose", "gate", *STATEMENTS) == "propose"

    def has_begun(self, now):
        return now >= instant(self.day)

    @property
    def holding(self):
        if self.last_of(*STATEMENTS) != "publish":
            return None
        return self.done("publish")[-1].result

    @property
    def label(self):
        """Of what providers must last have been told."""
        if self.is_cancelled:
            return "cancelled"
        if not self.done("publish"):
            return None
        revision = self.done("publish")[-1].result.revision
        return f"r{revision}" if self.holding else f"r{revision}-withdrawn"

    def phase(self, now):
        if self.is_cancelled:
            return "cancelled"
        if self.holding:
            return "published"
        if now < self.closes:
            return "open"
        last = self.last_of("withdraw", "propose", "gate")
        return {"withdraw": "withdrawn", "propose": "awaiting approval"}.get(last, "closed")

    def files(self, kind):
        """Those that count, oldest first."""
        undone = [deed.file for deed in self.done("undo-import")]
        stored = [deed.file for deed in self.done("accept", "import")]
        return [file for file in stored if file.kind == kind and file not in undone]

    def must_accept(self, file):
        if not file.is_valid:
            return False
        if file.kind != "bids":
            return True
        if file.arrived > self.closes or self.is_cancelled:
            return False
        replaces = file.is_correction or file.name.endswith(".xml")
        return replaces or all(stored.provider != file.provider for stored in self.files("bids"))

    def bids(self):
        """A provider's later file replaces all its bids."""
        latest = {file.provider: file for file in self.files("bids")}
        return [bid for file in latest.values() for bid in file.bids]

    def offers(self):
        """What is available, by bid and hour."""
        outages = [deed.outage for deed in self.done("unavailable")]
        offers = {}
        for bid in self.bids():
            for hour in bid.hours:
                mw = bid.mw - max((outage.taken_mw(bid, hour) for outage in outages), default=0)
                if mw > 0 and mw >= bid.minimum_mw:
                    offers[bid.id, hour] = Offer(bid.provider, bid.zone, mw, bid.minimum_mw, bid.price)
        return offers

    def demand_mw(self):
        files = self.files("demand")
        return files[-1].demand_mw if files else {}

    @property
    def is_unrevised(self):
        result = self.holding
        return result is not None and (result.offers, result.demand_mw) != (self.offers(), self.demand_mw())

    @property
    def has_whole_demand(self):
        return len(self.demand_mw()) == len(ZONES) * len(hours_of(self.day))


class Record:
    def __init__(self):
        self.days = {}
        self.unread = []  # files in the inbox
        self.owed = []
        self.results = {}  # by day and revision, those lost to a restore too
        self.told = defaultdict(set)  # for each day, the labels of the documents seen in the outbox
        self.ever_told = defaultdict(set)  # for each day, the providers who have had the results of their bids
        self.counts = defaultdict(Counter)
        self.violations = []
        self.restores = 0

    def of(self, day):
        if day not in self.days:
            self.days[day] = Day(day)
        return self.days[day]

    def recent(self):
        """The days that anything can still happen to."""
        return [self.days[day] for day in sorted(self.days)[-9:]]

    def count(self, group, kind):
        self.counts[group][kind] += 1

    def owe(self, now, kind, day=None, words=""):
        self.owed.append(OwedAlert(kind, day, words, now))

    def owe_unrevised(self, now, day):
        if day.holding:
            self.owe(now, "unrevised", day.day, f"Revision {day.holding.revision} stands")

    def require(self, check, holds, day, message):
        if not holds:
            self.count("violations", check)
            self.violations.append(f"{check}: {day}: {message}")

    def is_told_more_than_is_stored(self, day):
        """Whether providers have a statement that a restore has lost."""
        if not day.lost or not self.told[day.day]:
            return False
        return max(map(rank, self.told[day.day])) > rank(day.label)

    def go_back_to(self, backup_at):
        """The inbox's files are taken in again. All else since the backup is lost, and returned by day."""
        lost_by_day = {}
        for day in self.recent():
            lost = [deed for deed in day.deeds if deed.at > backup_at and deed.action != "accept"]
            day.deeds = [deed for deed in day.deeds if deed not in lost]
            day.lost += [deed for deed in lost if deed.action in STATEMENTS]
            lost_by_day[day] = lost
        return lost_by_day


def rank(label):
    """A day's later statement ranks higher."""
    if label is None:
        return 0
    if label == "cancelled":
        return float("inf")
    revision, _, withdrawn = label.removeprefix("r").partition("-")
    return 2 * int(revision) + bool(withdrawn)
