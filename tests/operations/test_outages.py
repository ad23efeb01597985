"""The scheduler while a service is down or has banned it, and on a system that cannot time the inbox."""

from pathlib import Path

import pytest

from tests import stand_ins
from tests.helpers import DAY, query, write
from tests.operations.world import World, local
from tests.stand_ins import EICS, TOKEN, Reply


class Outage:
    """ENTSO-E gives one reply until it is back. The clock starts on 14 January."""

    def __init__(self, outside, reply, settings="fetch_capacity = false"):
        self.world = World(outside, "2026-01-14 06:00", settings)
        self.duties = self.world.duties()
        self.reply = reply
        self.outside = outside
        outside.answer = self.answer

    def answer(self, path, asked):
        return self.reply if self.reply and path == "/entsoe" else self.world.answer(path, asked)

    def polls_that_ask(self, *times, path="/entsoe"):
        asking = []
        for time in times:
            self.outside.requests.clear()
            self.world.now = local(f"2026-01-14 {time}")
            self.duties.fetch()
            if any(request["path"].startswith(path) for request in self.outside.requests):
                asking.append(time)
        return asking


def has_todays_prices():
    return query(f"select count(distinct zone) from prices where start = {local('2026-01-14 00:00')}") == [(2,)]


@pytest.mark.parametrize("status", [503, 401])
def test_a_failed_fetch_waits_for_its_pause_and_is_alerted_once(outside, status):
    outage = Outage(outside, Reply(status=status))
    assert outage.polls_that_ask("06:00", "06:01", "06:09", "06:10", "06:11") == ["06:00", "06:10"]
    assert query("select kind from events") == [("fetch-failure",)]
    assert TOKEN not in str(query("select message from events"))


def test_prices_are_got_before_the_gate_if_the_service_is_back_by_then(outside):
    outage = Outage(outside, Reply(status=503))
    assert outage.polls_that_ask("07:15", "07:19", "07:26", "07:26:30") == ["07:15", "07:26"]
    outage.reply = None
    assert outage.polls_that_ask("07:27", "07:28") == ["07:27"]
    assert has_todays_prices()


def test_a_ban_outlasts_a_short_pause_a_restart_and_a_new_day(outside):
    outage = Outage(outside, Reply(status=429), "fetch_retry_minutes = 1")
    assert outage.polls_that_ask("12:55", "12:57") == ["12:55"]
    outage.duties = outage.world.duties()
    outage.reply = None
    assert outage.polls_that_ask("12:58") == []
    assert outage.polls_that_ask("13:00", path="/jao") == ["13:00"]
    assert outage.polls_that_ask("13:01", "13:04", "13:05") == ["13:05"]
    assert has_todays_prices()


@pytest.mark.parametrize(
    ("retry_after", "times"),
    [(1800, ["03:00", "03:29", "03:30"]), (86400, ["03:00", "03:59", "04:00"]), (86400, ["07:00", "07:19", "07:20"])],
    ids=["as asked", "an hour at most", "not through the gate"],
)
def test_retry_after_holds_across_polls(outside, retry_after, times):
    outage = Outage(outside, Reply(status=503, headers={"Retry-After": retry_after}))
    assert outage.polls_that_ask(*times) == [times[0], times[2]]


def test_a_bad_reply_for_an_old_day_does_not_cost_the_latest(outside):
    outage = Outage(outside, None)

    def answer(_, asked):
        is_bad = asked["in_Domain"] == EICS["A"] and asked["periodStart"] < "20260112"
        return Reply(status=400) if is_bad else stand_ins.entsoe(asked)

    outside.answer = answer
    outage.polls_that_ask("06:00")
    assert has_todays_prices()
    assert "Nothing is stored for A." in query("select message from events")[0][0]


def test_the_webhooks_retry_after_is_kept_to(outside):
    outage = Outage(outside, Reply(status=401))
    outage.polls_that_ask("06:00")
    outside.script = [Reply(status=429, headers={"Retry-After": 120})]
    for time, posted in [("06:00", 0), ("06:01", 0), ("06:02", 1)]:
        outage.world.now = local(f"2026-01-14 {time}")
        outage.duties.notify()
        assert len(outage.world.alerts) == posted


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr("mbca.operations.workspace.sys", type("sys", (), {"platform": "win32"}))


def test_on_windows_the_scheduler_does_not_start(mbca, windows):
    assert "need Linux or macOS" in mbca("scheduler", "--once", status=1).stderr
    assert not Path("mbca.db").exists()
    assert "need Linux or macOS" in " ".join(mbca("doctor", "--csv", status=1).stdout.split())


def test_on_windows_a_run_by_hand_reads_no_inbox(market, windows):
    waiting = Path(write("inbox/late.csv", "whatever"))
    assert "only Linux and macOS tell when a file came" in market.refused("run", "--day", DAY)
    waiting.unlink()
    market("run", "--day", DAY)
