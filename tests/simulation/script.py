"""What happens when. Each calendar day is a list of steps drawn from the seed, and ends with the checks."""

from contextlib import ExitStack, closing
from functools import partial
from random import Random

from mbca.operations.daily_run import scheduled
from tests.simulation import checks, faults
from tests.simulation.backups import Backups
from tests.simulation.duty_operator import Operator, during_solves
from tests.simulation.files import HOUR, ONE_DAY, instant
from tests.simulation.installation import Installation
from tests.simulation.record import Record
from tests.simulation.senders import Senders
from tests.simulation.watching import Watcher

OUTAGE = "outage"
LOCK = "locked database"
FULL_DISK = "full disk"
NO_OUTBOX = "unusable outbox"


def simulate(folder, first_day, days, seed, boldness=1, must_stop=lambda record: False):
    """Returns the record. `boldness` multiplies the chance of every fault and action. `must_stop` is asked daily."""
    site = Installation(folder, instant(first_day - ONE_DAY))
    with closing(site.webhook):
        script = Script(site, Random(seed), boldness)
        script.begin(first_day - ONE_DAY)
        for number in range(days):
            is_last = number == days - 1 or must_stop(script.record)
            script.play(first_day + number * ONE_DAY, is_last)
            if is_last:
                break
    return script.record


class Script:
    def __init__(self, site, random, boldness):
        self.site = site
        self.random = random
        self.boldness = boldness
        self.record = Record()
        self.senders = Senders(site, self.record, random)
        self.watcher = Watcher(site, self.record)
        kari, ola = (Operator(name, site, self.record, random, self.senders, self.watcher) for name in ("Kari", "Ola"))
        kari.colleague = ola
        ola.colleague = kari
        self.operators = kari, ola
        self.backups = Backups(site, self.record, random, self.watcher)
        self.troubles = {}  # when each ends
        self.unchecked = []
        self.was_killed = False

    def chance(self, probability):
        return self.random.random() < probability * self.boldness

    def begin(self, today):
        self.senders.prices(today)
        self.record.of(today)
        self.site.now += 60
        self.poll(calm=True)

    def play(self, delivery_day, is_last):
        """The day before a delivery day."""
        today = delivery_day - ONE_DAY
        day = self.record.of(delivery_day)
        steps = [*self._files(delivery_day), *self._polls(), *self._actions(day)]
        if not self.unchecked:  # so that troubles do not add up to more than the scheduler's week of catching up
            steps += self._troubles(today)
        self.unchecked.append(day)
        for clock, step in sorted(steps, key=lambda step: step[0]):
            self.site.now = max(self.site.now + 1, instant(today, clock))
            step()
        self.site.now = instant(today, "17:00")
        if is_last:
            self.troubles.clear()
        if not any(map(self.has, self.troubles)):
            self._evening()
        self.record.count("totals", "days")

    def _files(self, day):
        senders = self.senders
        steps = [
            ("05:00", partial(senders.bids, day, "FJELL")),
            (self.random.choice(["06:00"] * 6 + ["07:29:58", "07:30:01"]), partial(senders.bids, day, "ELV")),
            (self.random.choice(["06:10"] * 6 + ["07:30:00", "07:45"]), partial(senders.bids, day, "VIND")),
            ("05:10", partial(senders.incomplete_demand if self.chance(0.06) else senders.demand, day)),
        ]
        for clock, send, fault in (("05:20", senders.capacity, "no capacity"), ("13:00", senders.prices, "no prices")):
            if self.chance(0.03):
                self.record.count("faults", fault)
            else:
                steps.append((clock, partial(send, day)))
        extras = [
            (0.15, ["04:50", "06:05", "07:29"], partial(senders.bad_file, day)),
            (0.25, ["06:30", "07:20", "07:50", "08:40"], partial(senders.more_bids, day)),
            (0.08, ["07:20", "07:50", "08:40"], partial(senders.corrected_demand, day)),
            (0.05, ["06:40", "07:50"], partial(senders.corrected_prices, day - ONE_DAY)),
            (0.05, ["12:50", "13:10"], partial(senders.suspect_prices, day)),
        ]
        return steps + [(self.random.choice(clocks), send) for odds, clocks, send in extras if self.chance(odds)]

    def _polls(self):
        """Few, to keep a day cheap. One falls in the seconds in which the last files settle."""
        odds = {"07:00": 0.5, "07:30:05": 0.15, "07:31": 1, "08:10": 0.3, "09:25": 0.3, "13:30": 0.1}
        return [(clock, self.poll) for clock in odds if self.random.random() < odds[clock]]

    def _actions(self, day):
        clocks = ["07:05", "07:10", "07:35", "07:40", "08:15", "08:20", "09:30"]
        steps = [(clock, partial(self._act, day)) for clock in clocks if self.chance(0.13)]
        for operator in self.operators:
            if self.chance(0.5 if self.site.needs_approval else 0.15):
                decided, done = sorted(self.random.sample(["07:08", "07:32", "07:38", "08:12", "08:45", "09:40"], 2))
                steps.append((decided, partial(self._if_database_works, partial(operator.decide, day))))
                steps.append((done, partial(self._if_database_works, operator.act_as_decided)))
        return steps

    def _act(self, day):
        operator = self.random.choice(self.operators)
        self._if_database_works(partial(operator.act_at_random, day, may_die=self.chance(0.15)))

    def _if_database_works(self, step):
        if not self.has(LOCK) and not self.has(FULL_DISK):
            step()

    def _troubles(self, today):
        kinds = [
            (0.04, "outage over the gate", OUTAGE, [1, 3, 6]),
            (0.015, "outage of days", OUTAGE, [30, 55, 80]),
            (0.04, LOCK, LOCK, [1, 3]),
            (0.04, FULL_DISK, FULL_DISK, [1, 3]),
            (0.04, NO_OUTBOX, NO_OUTBOX, [1, 3, 30]),
        ]
        steps = []
        for odds, name, trouble, hours in kinds:
            if self.chance(odds):
                start = partial(self._start, name, trouble, self.random.choice(hours))
                steps.append((self.random.choice(["06:50", "07:25", "07:33"]), start))
        if self.chance(0.06):
            steps.append((self.random.choice(["04:00", "07:02", "07:37"]), self._back_up))
        if self.backups.taken_at is not None or self.chance(0.2):
            steps.append((self.random.choice(["07:15", "08:00", "10:00", "14:00"]), partial(self._lose, today)))
        return steps

    def _start(self, name, trouble, hours):
        self.troubles[trouble] = max(self.troubles.get(trouble, 0), self.site.now + hours * HOUR)
        self.record.count("faults", name)
        if trouble == OUTAGE:
            self.site.restart()

    def has(self, trouble):
        return self.site.now < self.troubles.get(trouble, 0)

    def _back_up(self):
        if not any(day.lost for day in self.record.recent()):
            self.backups.take()

    def _lose(self, today):
        if not self.backups.is_fresh or any(map(self.has, self.troubles)) or self.random.random() < 0.3:
            return
        if self.random.random() < 0.7:
            self.backups.restore(today, may_die=self.random.random() < 0.6)
        else:
            self.backups.copy_back()
            for operator in self.operators:
                operator.plan = None  # the rows of a copied log are numbered anew
        self.site.now += 60
        self.poll(calm=True)
        for day in self.record.recent():
            if self.record.is_told_more_than_is_stored(day):
                self.record.owe(self.site.now, "unknown-results", day.day)

    def poll(self, calm=False):
        if self.has(OUTAGE):
            return
        self.record.count("totals", "polls")
        is_undisturbed = not self.has(LOCK) and not self.has(FULL_DISK)
        is_shared = is_undisturbed and not calm and not self.has(NO_OUTBOX) and self.chance(0.1)
        try:
            with ExitStack() as stack:
                if is_shared:
                    stack.enter_context(during_solves(scheduled, self._intrude))
                self._disturb(stack, may_kill=is_undisturbed and not calm and not is_shared)
                self.site.duties.everything()
            was_killed = False
        except faults.Killed:
            was_killed = True
            self.record.count("faults", "kill")
            self.site.restart()
        if is_undisturbed:
            self.was_killed = was_killed
        self.watcher.look("scheduler")
        if self.has(LOCK):
            self.record.owe(self.site.now, "database-failure", self.site.workspace.today())
        if is_undisturbed and not was_killed and not is_shared:
            self._owe_reminders()

    def _intrude(self):
        self.watcher.look("scheduler")
        self.random.choice(self.operators).intrude(self.unchecked[-1])

    def _disturb(self, stack, may_kill):
        if self.has(NO_OUTBOX):
            stack.enter_context(faults.unusable(self.site.outbox))
        if self.has(LOCK):
            stack.enter_context(faults.locked(self.site.database))
        step = self.random.randint(1, 12 + 12 * len(self.record.unread))
        if self.has(FULL_DISK):
            fill = stack.enter_context(faults.disk_that_fills())
            stack.enter_context(faults.at_write(step, fill))
        # mbca rightly rejects a file that it has died on three times, so a whole poll lies between two kills.
        if may_kill and not self.was_killed and self.chance(0.1):
            stack.enter_context(faults.at_write(step, faults.kill))

    def _owe_reminders(self):
        """What a whole poll must have said about the days that it could not finish."""
        now = self.site.now
        record = self.record
        if any(day.lost for day in record.recent()):
            return
        for day in self.unchecked:
            if self.has(NO_OUTBOX) and day.label and day.label not in record.told[day.day]:
                record.owe(now, "outbox-failure", day.day)
            if day.holding or day.is_cancelled or now < day.closes + 60:
                continue
            if day.has_begun(now):
                record.owe(now, "missed", day.day)
            elif day.is_held or day.is_left_to_operator:
                if now > day.results_due:
                    record.owe(now, "held", day.day)
            elif not day.has_whole_demand and now < day.results_due:
                record.owe(now, "failure", day.day, "demand")

    def _evening(self):
        """Nothing is in the way, so every day must come to its end. Then all that may have changed is checked."""
        record = self.record
        days = record.recent()[1:]
        self.poll(calm=True)
        operator = self.random.choice(self.operators)
        old_day = record.days.get(days[-1].day - 12 * ONE_DAY)
        if old_day and self.backups.taken_at is None and self.chance(0.03):
            operator.revise_long_after(old_day)
            self.poll(calm=True)
            checks.providers_are_told(record, old_day, self.watcher.sent)
        for _ in range(6):
            acted = [operator.finish(day) for day in days]
            if not any(acted):
                break
            self.site.now += 60
            self.poll(calm=True)
        tomorrow = self.unchecked[-1]
        if not tomorrow.files("prices"):
            record.owe(self.site.now, "prices-missing", tomorrow.day)
        for day in days:
            checks.is_finished(record, day)
            checks.one_result_holds(self.site, record, day)
            checks.providers_are_told(record, day, self.watcher.sent)
            checks.log_explains_state(self.site, record, day)
        checks.blemishes_are_alerted(self.site, record)
        self.unchecked.clear()
        for each in self.operators:
            each.plan = None
        self.watcher.clear_out()
        if self.random.random() < (0.3 if self.site.needs_approval else 0.06 * self.boldness):
            self.site.configure(approval=not self.site.needs_approval)
