"""Both auctions of each day, with an operator who tries anything at any time. mbca may refuse, but never oversell.

The first script holds one auction against a full record. This one checks what joins the two, after every step.
"""

from collections import Counter, defaultdict
from contextlib import closing, nullcontext, suppress
from csv import DictReader
from functools import partial
from itertools import count
from random import Random

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.errors import MbcaError
from mbca.operations.daily_run import approval, by_hand, scheduled
from mbca.operations.daily_run.by_hand import RunRequest
from mbca.operations.day import actions, availability
from mbca.operations.day.door import Intent
from mbca.operations.day.seen import SeenProposal, SeenRevision
from mbca.operations.day.state import state_of
from mbca.operations.records.unavailability import Selection
from mbca.operations.upkeep import backups
from tests.simulation import faults, files
from tests.simulation.duty_operator import REASON, during_solves
from tests.simulation.files import NTC_MW, ONE_DAY, ZONES, hours_of, instant, utc
from tests.simulation.installation import Installation
from tests.simulation.record import File, Record

SHARED_LIMIT = "shared limit"
GROUPS = "groups"
LINKS = "links"
TURN = "turn"
FINISHED = "finished"
DAY_AHEAD = "day-ahead capacity"
ALL = (SHARED_LIMIT, GROUPS, LINKS, TURN, FINISHED, DAY_AHEAD)

_GROUPS_SHARE_MW_FROM = "2026-10-15"
_LONGEST_RUN_H = 3
_LEAST_REST_H = 2
_BID_HEADER = (
    "bid_id,bsp,zone,direction,start,end,quantity_mw,min_quantity_mw,price_eur_per_mw_h,block,exclusive_group,"
    "reserve,link,max_duration_h,resting_time_h"
)
_HOLDING = """select * from runs where day = ?1 and id in (select max(id) from runs where day = ?1 group by reserve)
    and id not in (select run_id from day_log where action in ('withdraw', 'cancel') and run_id is not null)"""


def simulate(folder, first_day, days, seed, boldness=1, must_stop=lambda record: False):
    site = Installation(folder, instant(first_day - ONE_DAY))
    with closing(site.webhook):
        script = Script(site, Random(seed), boldness)
        script.send("prices", first_day - ONE_DAY, script.prices(first_day - ONE_DAY))
        for number in range(days):
            script.play(first_day + number * ONE_DAY)
            if must_stop(script.record):
                break
    return script.record


class Script:
    def __init__(self, site, random, boldness):
        self.site = site
        self.random = random
        self.boldness = boldness
        self.record = Record()
        self.numbers = count(1)
        self.day = None
        self.plant_mw = {}  # what the plant offers of each reserve, in one exclusive group
        self.held_before = set()
        self.backup = site.folder / "backup.db"

    def chance(self, probability):
        return self.random.random() < probability * self.boldness

    def send(self, kind, day, text, is_correction=False):
        name = f"{kind}-{next(self.numbers):06}.csv"
        self.site.drop(File(name, kind, day, text, self.site.now, is_correction=is_correction))

    def prices(self, day):
        return files.price_table(day, {zone: self.random.randint(4000, 4400) / 100 for zone in ZONES})

    def bids(self):
        """NO2 is cheap, so both reserves want the one border. In NO1, both want the plant."""
        draw = self.random.randint
        hours = hours_of(self.day)
        day = f"up,{utc(hours.start)},{utc(hours.stop)}"
        rows = [_BID_HEADER]
        for reserve in Reserve:
            self.plant_mw[reserve] = draw(5, 20)
            rows += [
                f"{reserve}-hydro,FJELL,NO2,{day},80,0,{draw(1, 5)},false,,{reserve},,,",
                f"{reserve}-gas,ELV,NO1,{day},{draw(10, 60)},0,{draw(30, 50)},false,,{reserve},,,",
                f"{reserve}-plant,VIND,NO1,{day},{self.plant_mw[reserve]},{draw(0, 5)},{draw(1, 20)},false,G,{reserve},,,",
            ]
        rows.append(f"battery,VIND,NO1,{day},5,0,1,false,,mfrr,,{_LONGEST_RUN_H},{_LEAST_REST_H}")
        return "\n".join([*rows, ""])

    def demand(self, reserve, is_correction=False):
        hours = hours_of(self.day)
        day = f"up,{utc(hours.start)},{utc(hours.stop)}"
        rows = [f"{zone},{day},{self.random.randint(1, 40)},{reserve}" for zone in ZONES]
        text = "\n".join(["zone,direction,start,end,demand_mw,reserve", *rows, ""])
        self.send("demand", self.day, text, is_correction)

    def play(self, day):
        self.day = day
        self.held_before = set()
        self.site.now = instant(day - ONE_DAY, "05:00")
        self.send("bids", day, self.bids())
        self.send("capacity", day, files.ntc_table(day))
        for reserve in Reserve:
            self.demand(reserve)
        self.site.now = instant(day - ONE_DAY, "07:00")
        self.poll()
        if is_restored := self.chance(0.1):
            self.backup.unlink(missing_ok=True)
            backups.back_up(self.site.workspace, self.backup)
        self.site.now = instant(day - ONE_DAY, "07:20")
        for _ in range(round(12 * self.boldness)):
            self.site.now += self.random.randint(60, 480)
            self.step()
        if is_restored:
            backups.restore(self.site.workspace, self.backup)
            self.record.count("faults", "restore")
            self.held_before = set()
        self.evening()
        self.record.count("totals", "days")

    def step(self):
        if self.random.random() < 0.3:
            disturbance = self.random.choice([nullcontext] * 3 + [self.killing, partial(self.intrusion, scheduled)])
            self.poll(disturbance)
        elif self.random.random() < 0.2:
            self.demand(self.random.choice(list(Reserve)), is_correction=True)
            self.record.count("faults", "corrected demand")
        else:
            self.act(self.random.choice([nullcontext] * 3 + [self.killing, partial(self.intrusion, by_hand)]))

    def killing(self):
        return faults.at_write(self.random.randint(1, 15), faults.kill)

    def intrusion(self, module):
        """A colleague acts on either auction while one is being solved."""

        def intrude():
            self.record.count("actions", "of all, during another's solve")
            self.act()

        return during_solves(module, intrude)

    def poll(self, disturbance=nullcontext):
        try:
            with disturbance():
                self.site.duties.everything()
        except faults.Killed:
            self.record.count("faults", "kill")
            self.site.restart()
        self.check()

    def state(self, reserve):
        with self.site.workspace.open() as store:
            return state_of(self.site.workspace, store, AuctionKey(self.day, reserve))

    def act(self, disturbance=nullcontext):
        weights = {
            run: 10,
            withdraw: 6,
            put_first: 5,
            approve: 6,
            hold: 2,
            release: 3,
            make_unavailable: 2,
            cancel: 0.4,
        }
        (action,) = self.random.choices(list(weights), list(weights.values()))
        self.do(action, self.random.choice(list(Reserve)), disturbance)

    def do(self, action, reserve, disturbance=nullcontext):
        self.site.now += 1
        state = self.state(reserve)
        try:
            with disturbance():
                if action(self.site.workspace, state):
                    self.record.count("actions", f"{action.__name__.replace('_', ' ')}: {reserve}")
        except faults.Killed:
            self.record.count("faults", "kill during a command")
        except MbcaError as error:
            self.record.count("results", f"refusals: {type(getattr(error, 'refusal', error)).__name__}")
        self.check()

    def evening(self):
        """Whatever happened, both auctions can be finished, and the capacity calculator hears of both."""
        self.site.now = max(self.site.now, instant(self.day - ONE_DAY, "17:00"))
        self.send("prices", self.day, self.prices(self.day))
        for _ in range(3):
            self.site.now += 60
            self.poll()
            for reserve in Reserve:
                state = self.state(reserve)
                if not state.holding and not state.cancellation:
                    # A cancellation that a restore has lost must be made again.
                    was_cancelled = any(self.site.outbox.rglob(f"*-{state.auction.label}-cancelled-*.xml"))
                    for action in (cancel,) if was_cancelled else (release, run, approve):
                        self.do(action, reserve)
        self.site.now += 60
        self.poll()
        for reserve in Reserve:
            state = self.state(reserve)
            self.record.require(FINISHED, state.holding or state.cancellation, self.day, f"{reserve} is {state}")
        self.check_day_ahead_capacity()
        for path in [path for path in self.site.outbox.rglob("*") if path.is_file()]:
            with suppress(FileNotFoundError):
                path.unlink()
        if self.random.random() < 0.25:
            self.site.configure(approval=not self.site.needs_approval)

    def rows_that_hold(self, table):
        for run in self.site.query(_HOLDING, str(self.day)):
            for row in self.site.query(f"select * from {table} where run_id = ?", run["id"]):
                yield run["reserve"], row

    def reserved_mw(self, column="reserved_mw"):
        total = Counter()
        for _, row in self.rows_that_hold("run_reservations"):
            total[row["from_zone"], row["start"]] += row[column]
        return total

    def check(self):
        """By plain arithmetic on the stored results that hold."""
        holding = self.site.query(_HOLDING, str(self.day))
        new = [run for run in holding if run["id"] not in self.held_before]
        self.held_before = {run["id"] for run in holding}
        self.record.count("totals", "moments checked")
        if not new:
            return
        for run in new:
            self.record.count("results", f"{run['reserve']}: {'revised' if run['revision'] > 1 else 'published'}")
        self.check_turn(holding)
        self.check_shared_limit(len(holding))
        self.check_bids()

    def check_turn(self, holding):
        """A result that holds alone is the first auction's, unless that has had one or is cancelled."""
        log = self.site.query("select * from day_log where day = ? order by id", str(self.day))
        orders = [row["detail"] for row in log if row["action"] == "order"]
        first = "mfrr" if orders and orders[-1].startswith("mFRR") else "afrr"
        has_had_turn = any(row["reserve"] == first and row["action"] in ("publish", "cancel") for row in log)
        self.record.require(TURN, has_had_turn, self.day, f"{holding[0]['reserve']} came before {first}")

    def check_shared_limit(self, result_count):
        raised_mw = self.reserved_mw("raised_mw")
        reserved_mw = self.reserved_mw()
        for key, mw in reserved_mw.items():
            is_within = mw <= 0.2 * NTC_MW and mw - raised_mw[key] <= 0.1 * NTC_MW
            self.record.require(SHARED_LIMIT, is_within, self.day, f"{mw} MW are reserved from {key[0]}")
        if result_count == 2 and max(reserved_mw.values(), default=0) >= 0.1 * NTC_MW:
            self.record.count("totals", "new pairs of results with a full border")

    def check_bids(self):
        sold_mw = defaultdict(dict)
        battery_hours = set()
        for reserve, row in self.rows_that_hold("run_accepted"):
            if row["accepted_mw"] and row["bid_id"].endswith("plant"):
                sold_mw[row["start"]][reserve] = row["accepted_mw"]
            if row["accepted_mw"] and row["bid_id"] == "battery":
                battery_hours.add(row["start"])
        for sold in sold_mw.values():
            if len(sold) == 2:
                may_share = str(self.day) >= _GROUPS_SHARE_MW_FROM
                fits = may_share and sum(sold.values()) <= max(self.plant_mw.values())
                self.record.require(GROUPS, fits, self.day, f"the plant of {self.plant_mw} has sold {sold}")
        if any(len(sold) == 2 for sold in sold_mw.values()):
            self.record.count("totals", "new pairs of results that share the plant")
        pattern = "".join("x" if hour in battery_hours else " " for hour in hours_of(self.day))
        is_kept = "x" * (_LONGEST_RUN_H + 1) not in pattern and "x x" not in pattern
        self.record.require(LINKS, is_kept, self.day, f"the battery runs {pattern!r}")

    def check_day_ahead_capacity(self):
        """The calculator's latest file leaves the NTC less what both reserves hold."""
        paths = self.site.outbox.rglob(f"day-ahead-ntc-{self.day}-*.csv")
        latest = max(paths, key=lambda path: path.stat().st_mtime_ns, default=None)
        if latest is None:
            self.record.require(DAY_AHEAD, False, self.day, "the calculator has no file")
            return
        reserved_mw = self.reserved_mw()
        for row in DictReader(latest.read_text().splitlines()):
            for hour in hours_of(self.day):
                if row["start"] <= utc(hour, "%Y-%m-%dT%H:%M:%SZ") < row["end"]:
                    is_right = float(row["capacity_mw"]) == NTC_MW - reserved_mw[row["from_zone"], hour]
                    self.record.require(DAY_AHEAD, is_right, self.day, f"{latest.name} has {row}")


def _intent(state):
    return Intent(state.auction, state.seen, REASON)


def run(workspace, state):
    outcome = by_hand.run_day(workspace, state.auction, RunRequest(revise=True, fallback=True, reason=REASON))
    return isinstance(outcome, by_hand.Proposing) or outcome.is_new


def approve(workspace, state):
    return state.proposal and approval.approve(workspace, Intent(state.auction, SeenProposal(state.proposal.number)))


def withdraw(workspace, state):
    seen = state.holding and SeenRevision(state.holding.revision)
    return seen and actions.withdraw(workspace, Intent(state.auction, seen, REASON))


def put_first(workspace, state):
    return actions.put_first(workspace, _intent(state))


def hold(workspace, state):
    actions.hold(workspace, _intent(state))
    return True


def release(workspace, state):
    return (state.hold or state.is_left_to_operator) and actions.release(workspace, _intent(state))


def cancel(workspace, state):
    return actions.cancel(workspace, _intent(state))


def make_unavailable(workspace, state):
    hours = hours_of(state.day)
    availability.make_unavailable(workspace, _intent(state), Selection(None, "ELV", None, hours[6], hours[12]), 8)
    return True
