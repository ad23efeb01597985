"""Whatever happens while a day is being solved, nothing is published that its author has not seen."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from click.testing import CliRunner

from mbca.auction.clearing import clear
from mbca.cli import main
from mbca.market.actors import SCHEDULER
from mbca.market.auction_key import AuctionKey
from mbca.operations.daily_run import by_hand, scheduled
from mbca.operations.day import actions, door, refusals
from mbca.operations.day.door import Intent
from mbca.operations.day.rules import Action
from mbca.operations.day.state import state_of
from mbca.store.runs import fingerprint
from tests.helpers import DAY, query, wide_prices, write
from tests.operations.desk import CHEAP_BID, COST_WITH_MORE_DEMAND, FULL_COST, MORE_DEMAND, costs

AUCTION = AuctionKey(date.fromisoformat(DAY))
_RESULTS = {}


def action(name, *options):
    return "day", name, "--day", DAY, "--reason", "Meanwhile", *options


# What a colleague may do meanwhile. Only the last three leave the solver's view of the day true.
INTRUSIONS = {
    "bids": ("import", "bids", "cheap.csv"),
    "prices": ("import", "prices", "dearer.csv", "--replace"),
    "undo": ("imports", "undo", "4", "--reason", "Meanwhile"),
    "reopen": action("gate", "--close-at", "12:00"),
    "close earlier": action("gate", "--close-at", "07:20"),
    "hold": action("hold"),
    "release": action("release"),
    "unavailable": action("unavailable", "--zone", "A", "--mw", "45"),
    "available": action("unavailable", "--zone", "B", "--undo"),
    "correct mark-ups": action("correct-markups"),
    "run": ("run", "--day", DAY, "--revise"),
    "approve": action("approve"),
    "withdraw": action("withdraw"),
    "cancel": action("cancel"),
    "restore": ("restore", "early.db"),
    "preview": ("run", "--day", DAY, "--preview"),
    "note": ("day", "note", "--day", DAY, "--text", "Meanwhile"),
    "resend": action("resend"),
}
HARMLESS = ("preview", "note", "resend")


def published_once(desk):
    desk.poll("07:31")


def needs_revision(desk):
    published_once(desk)
    desk.load("demand", MORE_DEMAND, "--replace")


def withdrawn(desk):
    published_once(desk)
    desk.act("withdraw")


def handed_back(desk):
    withdrawn(desk)
    desk.act("release")


def run_by_hand(_):
    CliRunner().invoke(main, ["--actor", "solver", "run", "--day", DAY, "--revise"], catch_exceptions=False)


def attend(desk):
    workspace = replace(desk.workspace, actor=SCHEDULER)
    scheduled.ScheduledRun(workspace, scheduled.Arrivals(workspace), desk.alerts.append, False).attend(AUCTION)


# Each has its settings, what has happened before, who solves, and the row that it ends in if nothing intrudes.
SOLVES = {
    "first run": ("", None, run_by_hand, "publish"),
    "revision": ("", needs_revision, run_by_hand, "publish"),
    "run after a withdrawal": ("", withdrawn, run_by_hand, "publish"),
    "scheduler": ("", None, attend, "publish"),
    "scheduler after a withdrawal": ("", handed_back, attend, "publish"),
    "proposal": ("approval = true", None, attend, "propose"),
    "second proposal": ("approval = true", needs_revision, attend, "propose"),
    "final deadline": ("final_deadline = '09:30'", None, attend, "cancel"),
}
# Each is the function after which the colleague acts.
STEPS = {"state read": "state_of", "posed": "pose", "solved": "clear_day"}


def cases():
    for solve in SOLVES:
        for step in ["state read"] if solve == "final deadline" else STEPS:
            is_quick = step == "solved" and solve in ("revision", "scheduler", "proposal")
            marks = () if is_quick or solve == "final deadline" else pytest.mark.slow
            yield pytest.param(solve, step, marks=marks, id=f"{solve}, {step}")


def log_rows():
    return query("select id, actor, action from day_log where action != 'preview' order by id")


def stored_prices():
    return query("select sum(price_eur_per_mwh) from prices")


@pytest.fixture
def clear_each_case_once(monkeypatch):
    """Hundreds of runs pose the same few auctions, and it is the door that is tested here."""

    def remembered(case, effort):
        key = fingerprint(case), case.notices
        if key not in _RESULTS:
            _RESULTS[key] = clear(case, effort)
        return _RESULTS[key]

    monkeypatch.setattr("mbca.operations.daily_run.clearing.clear", remembered)


@pytest.mark.usefixtures("clear_each_case_once")
@pytest.mark.parametrize(("solve", "step"), list(cases()))
def test_every_action_at_every_step_of_every_solve(open_desk, monkeypatch, solve, step):
    settings, prepare, solver, ending = SOLVES[solve]
    desk = open_desk(settings)
    write("cheap.csv", CHEAP_BID)
    write("dearer.csv", wide_prices({"2026-01-14": {"A": 40, "B": 50}}).to_csv(index=False))
    desk.mbca("backup", "early.db")
    desk.act("unavailable", "--zone", "B", "--mw", 1)
    if prepare:
        prepare(desk)
    desk.set_clock("09:31" if ending == "cancel" else "08:00")
    start = {path: path.read_bytes() for path in Path().glob("mbca.db*")}
    module = by_hand if solver is run_by_hand else scheduled
    honest = getattr(module, STEPS[step])
    stopped = []

    for name, command in INTRUSIONS.items():
        if name == "restore" and solver is attend:
            continue  # it waits until the scheduler's duty is over
        for path in Path().glob("mbca.db*"):
            path.unlink()
        for path, content in start.items():
            path.write_bytes(content)
        before = log_rows(), stored_prices()
        after_intrusion = []

        def then_intrude(*arguments, command=command, after_intrusion=after_intrusion, **named):
            found = honest(*arguments, **named)
            monkeypatch.setattr(module, STEPS[step], honest)
            CliRunner().invoke(main, ["--actor", "colleague", *command], catch_exceptions=False)
            after_intrusion += [log_rows(), stored_prices()]
            return found

        monkeypatch.setattr(module, STEPS[step], then_intrude)
        try:
            solver(desk)
        except scheduled.InputError:
            assert name == "undo"  # the scheduler finds that the capacity is gone
        added = [action for _, _, action in log_rows()[len(after_intrusion[0]) :]]
        changed_nothing = tuple(after_intrusion) == before or name in HARMLESS
        # The scheduler reads the prices after the state, and a cancellation does not depend on them.
        is_seen_in_time = name == "prices" and solver is attend and step == "state read"
        assert added == ([ending] if changed_nothing or is_seen_in_time else []), name
        if not added:
            stopped.append(name)
    assert {"bids", "cancel", "unavailable"} <= set(stopped)


def test_a_proposal_that_nobody_saw_is_not_approved(open_desk):
    desk = open_desk("approval = true")
    desk.poll("07:31")
    assert desk.facts()["proposal"] == "1"
    desk.drop("corrections/demand.csv", MORE_DEMAND)
    desk.poll("07:32")
    assert "name it with --proposal 2" in desk.act("approve", status=2)
    refusal = desk.act("approve", "--proposal", 1, status=2)
    assert "has moved on since proposal 1: import by scheduler" in refusal
    assert "propose by scheduler at 2026-01-14 07:32:00 CET (proposal 2: EUR 19,440.00)" in refusal
    assert "has no proposal 3" in desk.act("approve", "--proposal", 3, status=2)
    assert costs() == []
    desk.act("approve", "--proposal", 2)
    assert costs() == [COST_WITH_MORE_DEMAND]
    assert query("select number, content ->> '$.summary.total_cost_eur' from proposals") == [(1, 18_720), (2, 19_440)]


def test_a_moved_gate_ends_the_proposal(open_desk):
    desk = open_desk("approval = true")
    desk.poll("07:31")
    desk.act("gate", "--close-at", "07:40")
    desk.set_clock("07:41")
    assert desk.facts()["state"] == "closed"
    assert "nothing awaits approval" in desk.act("approve", status=2)
    assert "gate by" in desk.act("approve", "--proposal", 1, status=2)
    desk.poll("07:42")
    desk.act("approve")  # the only one since the gate last closed
    assert costs() == [FULL_COST]


def test_a_number_that_a_restore_has_lost_is_not_given_out_again(open_desk):
    desk = open_desk("approval = true")
    desk.mbca("backup", "backup.db")
    desk.poll("07:31")
    Path("backup.db").replace("mbca.db")
    desk.load("demand", MORE_DEMAND, "--replace")
    desk.poll("07:32")
    assert "has no proposal 1" in desk.act("approve", "--proposal", 1, status=2)
    assert "--proposal 2" in desk.act("approve", status=2)


def test_a_withdrawal_or_any_action_can_name_what_its_author_saw(desk):
    row = desk.facts()["last log row"]
    desk.mbca("day", "note", "--day", DAY, "--text", "All is well")
    desk.act("hold", "--seen", row, "--actor", "Kari")
    assert "hold by Kari" in desk.act("cancel", "--seen", row, status=2)
    assert "has no row 99 in its log" in desk.act("cancel", "--seen", 99, status=2)
    desk.act("release")
    assert "has moved on" in desk.run("--seen", row, status=2).stderr
    desk.run()
    desk.load("demand", MORE_DEMAND, "--replace")
    desk.run("--revise", "--actor", "Ola")
    assert "publish by Ola" in desk.act("withdraw", "--revision", 1, status=2)
    assert "Revision 2" in desk.act("withdraw", "--revision", 2)


def test_the_table_binds_the_scheduler_and_an_author_with_a_fresh_view(desk):
    def refusal(workspace, action):
        with workspace.open() as store, pytest.raises(refusals.RefusedError) as raised:
            door.record(workspace, store, action, Intent(AUCTION, state_of(workspace, store, AUCTION).seen))
        assert "mbca" not in str(raised.value)  # a page can show it
        return type(raised.value.refusal)

    scheduler = replace(desk.workspace, actor=SCHEDULER)
    desk.poll("07:31")
    assert refusal(scheduler, Action.CANCEL) is refusals.WrongPhase
    assert refusal(scheduler, Action.WITHDRAW) is refusals.NotForRole
    desk.act("withdraw")
    assert refusal(scheduler, Action.PUBLISH) is refusals.LeftToOperator
    desk.act("cancel")
    assert refusal(desk.workspace, Action.PUBLISH) is refusals.WrongPhase
    with pytest.raises(ValueError, match="must name what its author saw"):
        actions.hold(desk.workspace, Intent(AUCTION, None))


def test_nobody_else_can_write_while_an_action_is_in_the_door(desk):
    with (
        actions.acting(desk.workspace, Action.NOTE, Intent(AUCTION, None)),
        closing(sqlite3.connect("mbca.db", timeout=0)) as other,
        pytest.raises(sqlite3.OperationalError, match="locked"),
    ):
        other.execute("begin immediate")


def test_an_operator_called_scheduler_is_an_operator(desk):
    desk.act("hold", "--actor", "scheduler")
    assert query("select role from day_log where action = 'hold'") == [("operator",)]


@pytest.mark.parametrize(("edited_at", "state"), [("07:29", "open"), ("07:35", "closed")])
def test_a_changed_setting_moves_only_a_gate_that_is_still_open(open_desk, edited_at, state):
    desk = open_desk(without=["demand"])
    desk.set_clock(edited_at)
    write("mbca.toml", Path("mbca.toml").read_text().replace("[scheduler]", "[scheduler]\ngate = '08:00'"))
    desk.mbca("day", "note", "--day", DAY, "--text", "The first command with the new setting")
    desk.set_clock("07:40")
    assert desk.facts()["state"] == state
    assert desk.facts("2026-01-16")["gate closes"] == "2026-01-15 08:00:00 CET"


def test_notes_are_never_public_and_a_command_says_when_its_reason_is(open_desk):
    desk = open_desk("approval = true")
    desk.load("demand", MORE_DEMAND, "--replace", "--note", "Secret one")
    desk.poll("07:31")
    desk.mbca("day", "note", "--day", DAY, "--text", "Secret two")
    desk.act("approve", reason="Secret three")
    client = desk.site()
    texts = [client.get(f"{path}?day={DAY}").text for path in ("/overview", "/api/v1/prices", "/api/v1/state")]
    desk.act("withdraw", "--note", "Secret four", reason="Told to all")
    desk.poll("07:32")
    desk.mbca("export", "run", "--day", DAY, "--revision", 1, "--out", "outbox/export")
    texts += [path.read_text() for path in Path("outbox").rglob("*.*")]
    assert "Told to all" in "".join(texts)
    assert "Secret" not in "".join(texts)
    assert [note for note in desk.log()["note"] if note] == ["Secret one", "Secret two", "Secret three", "Secret four"]
    assert "It is public" in desk.mbca.refused("day", "cancel", "--day", DAY)


def test_an_alert_is_raised_once_while_it_lasts_and_again_when_it_recurs(open_desk):
    desk = open_desk("approval = true", without=["demand"])
    desk.poll("07:31")
    desk.poll("07:32")
    assert len(desk.told("failure")) == 1
    desk.mbca("import", "demand", desk.files["demand"])
    desk.poll("07:33")
    desk.mbca("imports", "undo", desk.mbca.table("imports")["id"].max(), "--reason", "A slip")
    desk.poll("07:34")
    first, second = desk.told("failure")
    assert first == second
    for time in ("07:35", "07:36"):
        desk.drop("empty.csv", "")
        desk.poll(time)
    assert len(desk.told("rejected-file")) == 2
