"""After each step, see what has happened to the inbox, the results and the outbox, and check whatever is new."""

import hashlib
import os
import re
from datetime import date

from tests.simulation import checks
from tests.simulation.files import HOUR, ONE_DAY
from tests.simulation.last_words import LastWords
from tests.simulation.record import Deed, Result

_RESULT_FILE = re.compile(r"(?:market-result|bid-results)-(\d{4}-\d\d-\d\d)-(cancelled|r\d+(?:-withdrawn)?)")
_KEPT_S = 12 * 24 * HOUR


class Watcher:
    def __init__(self, site, record):
        self.site = site
        self.record = record
        self.sent = {}  # the hash of each file that has been in the outbox, by name
        self.written = {}  # when each file in the outbox was last written
        self.first_seen = {}  # of the files that are still in the outbox or in the inbox's folders
        self.last_words = LastWords(site, record)
        self.last_log_id = 0
        self.last_run_id = 0

    def look(self, actor, reason="", approved=None):
        """`approved` is the view on which an approval was just attempted."""
        self._look_at_inbox()
        for row in self.site.query("select * from day_log where id > ? order by id", self.last_log_id):
            self.last_log_id = row["id"]
            if row["action"] == "propose":
                self._note_proposal(self.record.of(date.fromisoformat(row["day"])), row["detail"], actor, reason)
        for row in self.site.query("select id, day, revision from runs where id > ? order by id", self.last_run_id):
            self.last_run_id = row["id"]
            self._note_result(row, actor, reason, approved)
        self._look_at_outbox()
        self.last_words.check(self.site.workspace.today() - 20 * ONE_DAY)

    def start_over(self):
        """With a database that has been put back."""
        self.last_log_id = self.site.query("select coalesce(max(id), 0) from day_log")[0][0]
        self.last_run_id = self.site.query("select coalesce(max(id), 0) from runs")[0][0]

    def _look_at_inbox(self):
        record = self.record
        now = self.site.now
        for file in [file for file in record.unread if not self.site.path_of(file).exists()]:
            record.unread.remove(file)
            is_accepted = any(name.endswith(file.name) for name in os.listdir(self.site.inbox / "accepted"))  # noqa: PTH208
            must_accept = file.is_valid and record.of(file.day).must_accept(file)
            record.require(checks.BIDS, is_accepted == must_accept, file.day, f"{file.name} accepted: {is_accepted}")
            if not must_accept:
                record.owe(now, "suspect-prices" if file.kind == "prices" else "rejected-file", words=file.name)
                continue
            day = record.of(file.day)
            if file.kind == "demand" and file.demand_mw != day.demand_mw():
                record.owe_unrevised(now, day)
            if file.kind == "prices" and file.day + ONE_DAY in record.days:
                record.owe_unrevised(now, record.of(file.day + ONE_DAY))
            day.deeds.append(Deed("accept", now, "scheduler", file=file))

    def _note_proposal(self, day, detail, actor, reason):
        if actor == "scheduler":
            checks.scheduler_may_clear(self.record, day, self.site.now)
        day.deeds.append(Deed("propose", self.site.now, actor, reason))
        self.record.owe(self.site.now, "approval", day.day, detail)

    def _note_result(self, run, actor, reason, approved):
        site = self.site
        record = self.record
        day = record.of(date.fromisoformat(run["day"]))
        if actor == "scheduler":
            checks.scheduler_may_clear(record, day, site.now)
        if approved:
            reason = day.done("propose")[-1].reason
        else:
            record.require(checks.ONE_RESULT, not site.needs_approval, day.day, "published without approval")
        is_reused = f"r{run['revision']}" in record.told[day.day]
        record.require(checks.ONE_RESULT, not is_reused, day.day, f"a second revision {run['revision']}")
        accepted = site.query("select * from run_accepted where run_id = ? and accepted_mw > 0", run["id"])
        zone_rows = site.query("select * from run_prices where run_id = ? and direction = 'up'", run["id"])
        result = Result(
            revision=run["revision"],
            accepted_mw={(row["bid_id"], row["start"]): row["accepted_mw"] for row in accepted},
            procured_mw={(row["zone"], row["start"]): row["procured_mw"] for row in zone_rows},
            prices={(row["zone"], row["start"]): row["price_eur_per_mw_h"] for row in zone_rows},
            offers=day.offers(),
            demand_mw=day.demand_mw(),
        )
        checks.result_is_right(site, record, day, result)
        if approved:
            checks.approval_is_of_what_was_seen(record, day, result, approved)
        checks.result_adds_up(record, day, result, zone_rows)
        self._owe_blemishes(day, result, is_short=any(row["shortfall_mw"] for row in zone_rows))
        if day.holding:
            record.count("results", "of all, revisions of a result that held")
        day.deeds.append(Deed("publish", site.now, actor, reason, result=result))
        record.results[day.day, result.revision] = result
        record.count("results", "published by the scheduler" if actor == "scheduler" else "published by an operator")

    def _owe_blemishes(self, day, result, is_short):
        day_before = self.record.of(day.day - ONE_DAY)
        blemishes = {
            "late": self.site.now > day.results_due and not day.done("publish"),
            "shortfall": is_short,
            "fallback": not (day.has_whole_demand and day.files("capacity") and day_before.files("prices")),
        }
        words = f"revision {result.revision}" if result.revision > 1 else ""
        for kind, applies in blemishes.items():
            if applies:
                self.record.owe(self.site.now, kind, day.day, words)

    def _look_at_outbox(self):
        for path in self.site.outbox.glob("*/[!.]*.*"):
            written = path.stat().st_mtime_ns
            if self.written.get(path) == written:
                continue
            self.written[path] = written
            content = path.read_bytes()
            digest = hashlib.sha256(content).digest()
            is_new = path.name not in self.sent
            is_same = is_new or self.sent[path.name] == digest
            self.record.require(checks.DOCUMENTS, is_same, path.name, "it was overwritten")
            self.sent[path.name] = digest
            match = _RESULT_FILE.match(path.name)
            if is_new and match:
                day = date.fromisoformat(match[1])
                self.record.told[day].add(match[2])
                self.record.count("totals", "result documents")
                checks.document_agrees(self.record, day, match[2], path.name, content)
                if path.name.startswith("bid-results"):
                    self.record.ever_told[day].add(path.parent.name)
                    self.last_words.note_sent(day, content)

    def clear_out(self):
        """As a gateway would, and an operator whose oldest backup is younger than that."""
        for folder in (self.site.outbox, self.site.inbox / "accepted", self.site.inbox / "rejected"):
            for path in [path for path in folder.rglob("*") if path.is_file()]:
                if self.site.now - self.first_seen.setdefault(path, self.site.now) > _KEPT_S:
                    path.unlink()
                    del self.first_seen[path]
                    self.written.pop(path, None)
