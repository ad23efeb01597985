"""The operator's actions, through the pages."""

import io
from pathlib import Path

import pytest
from mbca_desk import wording

from tests.desk.market import BIDS, ON_DAY, held, until_solved
from tests.helpers import BID_HEADER, DAY, at, dump, query
from tests.operations.test_providers_apart import row

DETAILS = f"/auction{ON_DAY}"
MORE_DEMAND = f"zone,direction,start,end,demand_mw\nNO1,up,{at(0)},{at(1)},18\n"


def last_rows(count=1):
    return query(f"select actor, action, reason from day_log order by id desc limit {count}")[::-1]


def payments():
    return [each for (each,) in query("select summary ->> 'payment_eur' from runs order by id")]


def upload(browser, kind, text, **more):
    file = io.BytesIO(text.encode()), "typed.csv"
    return browser.open("/input/upload").press("See what it will do", kind=kind, file=file, **more)


def test_the_morning_has_the_time_left_who_has_bid_what_is_lacking_and_notes(market):
    market.load("demand", f"reserve,{MORE_DEMAND.replace('NO1', 'mfrr,NO1')}")
    market.put("P1", BIDS["P1"])
    market.mbca("day", "note", "--day", "2026-01-14", "--text", "P2 rang", "--actor", "night")
    text = market.browser("viewer").text
    for words in (
        "aFRR open",
        "mFRR open",
        "in 1 h 30 min",
        "1 provider with bids",
        "No bids stored for 2026-01-15 (mFRR)",
        "P2 rang",
        "No scheduler is running",
    ):
        assert words in text
    assert "mbca " not in text
    assert "Move the gate" not in text


def test_an_action_says_first_what_it_will_do_and_saying_so_changes_nothing(market):
    market.publish()
    browser = market.browser("operator")
    before = dump(), Path("mbca.db-sent").read_bytes()
    text = browser.open(DETAILS).follow("Withdraw").text
    assert "Revision 1 no longer holds" in text
    assert "Result documents go to P1, P2." in text
    assert "It is public" in text
    assert (dump(), Path("mbca.db-sent").read_bytes()) == before
    assert browser.press(f"Withdraw aFRR for {DAY}").status == 422
    browser.press(f"Withdraw aFRR for {DAY}", reason="Wrong  demand")
    assert last_rows() == [("operator", "withdraw", "Wrong demand")]


def test_acting_on_a_stale_page_is_refused_and_says_what_happened(market):
    market.publish()
    first, second = (market.browser(name).open(DETAILS) for name in ("operator", "admin"))
    stale_link = second.address_of("Withdraw")
    second.follow("Cancel")
    first.follow("Make bids unavailable").press("See what it will do", zone="NO1", mw="2", reason="Bottleneck")
    assert "That takes out 4 MWh, of 2 bids." in first.text
    first.press("Make bids unavailable")
    second.press(f"Cancel aFRR for {DAY}", reason="No")
    assert (second.status, "unavailable by operator" in second.text) == (409, True)
    assert second.open(stale_link).status == 409
    assert last_rows() == [("operator", "unavailable", "Bottleneck")]


def test_bids_that_pour_in_do_not_keep_the_operator_from_moving_the_gate(market):
    browser = market.browser("operator").follow("Move the gate")
    assert "is not a time" in browser.press("See what it will do", closes="8", reason="Gateway down").text
    assert "after the delivery day" in browser.press("See what it will do", closes="2026-02-01 08:00").text
    market.bid()
    assert "The result will be late" in browser.press("See what it will do", closes="09:30").text
    browser.press("Change the terms").press("See what it will do", closes="08:00").press("Move the gate")
    market.clock.set("07:59")
    assert market.put("P1", BID_HEADER + row("late", "")).status_code == 200


def test_only_the_proposal_that_was_seen_can_be_approved(market):
    market.propose()
    browser = market.browser("operator").follow("Review proposal 1")
    assert "The TSOs pay EUR 120.00" in browser.text
    browser.follow("Approve")
    market.load("demand", MORE_DEMAND, "--replace")
    assert "has changed since it was cleared (demand)" in browser.press("Approve").text
    assert "It cannot be approved" in browser.open(f"/result{ON_DAY}").text
    market.poll("07:33")
    assert "moved on since proposal 1" in browser.open(f"/act/approve{ON_DAY}&proposal=1").text
    assert "Changes from proposal 1" in browser.open("/").follow("Review proposal 2").text
    browser.follow("Approve").press("Approve", note="Checked")
    assert payments() == [18 * 8]


def test_a_revision_is_solved_in_the_background_and_needs_approval(market):
    market.publish()
    browser = market.browser("operator")
    assert "Result documents" not in upload(browser, "demand", MORE_DEMAND, replace="y").text
    assert "already published" in browser.text
    browser.press("Store").open(DETAILS).follow("Revise").press("Revise", reason="More demand").press("Sign out")
    other = until_solved(market.browser("admin").follow(f"Revise: aFRR for Thursday {DAY}"))
    assert payments() == [120]
    other.follow("Review the proposal").follow("Approve").press("Approve")
    assert payments() == [120, 144]
    assert last_rows(3) == [
        ("operator", "propose", "More demand"),
        ("admin", "approve", ""),
        ("admin", "publish", "More demand"),
    ]


def test_a_solve_that_lacks_input_says_what_and_one_can_be_stopped(market):
    browser = market.browser("operator")
    assert "no bids stored" in until_solved(browser.follow("Preview").press("Preview")).text.lower()
    assert "`" not in browser.text
    market.bid()
    browser.open("/").follow("Preview").press("Preview").press("Stop it")
    assert "operator stopped it" in until_solved(browser).text


def test_an_upload_is_refused_if_it_would_by_then_do_something_else(market):
    browser = upload(market.browser("operator"), "bids", BIDS["P1"])
    assert held() == []
    market.clock.set("07:31")
    assert (browser.press("Store").status, held()) == (409, [])
    assert "whose gate has closed" in browser.text
    browser.press("Store")
    assert query("select actor, file from imports order by id desc limit 1") == [("operator", "typed.csv")]
    browser.follow(str(query("select max(id) from imports")[0][0])).press("Take back", reason="Wrong file")
    assert held() == []


def test_a_faulty_upload_names_its_rows_and_the_forms_own_fields(market):
    text = upload(market.browser("operator"), "demand", MORE_DEMAND).text
    assert "2demand_mw" in text.replace(" ", "")
    assert "“Replace”" in text
    assert "--" not in text


def test_only_an_admin_changes_the_register(market):
    row_of_register = {
        "provider": "P1",
        "zone": "NO1",
        "direction": "up",
        "start": "2026-01-01 00:00",
        "qualified_mw": "5",
    }
    admin = market.browser("admin").open("/standing").follow("Add or change a row")
    assert "The new demand goes to P1." in admin.press("See what it will do", **row_of_register).text
    admin.press("Store")
    assert "qualified for 5 MW" in market.put("P1", BIDS["P1"]).json["detail"]
    operator = market.browser("operator")
    register = operator.open("/standing?table=providers&format=csv").response.text
    assert upload(operator, "providers", register.replace(",5,", ",50,"), replace="y").status == 422
    assert operator.open(f"/input/{query('select max(id) from imports')[0][0]}/undo").status == 403
    assert query("select qualified_mw from providers") == [(5,)]


def test_holding_releasing_sending_again_and_cancelling(market):
    market.bid()
    browser = market.browser("operator").follow("Hold").press("Hold", reason="Checking")
    market.poll("07:31")
    assert payments() == []
    browser.open("/").follow("Release").press("Release", reason="Fine")
    market.poll("07:32")
    browser.open("/deliveries").follow("Send again").press("See what it will do", provider="P2", reason="Lost")
    assert "Result documents go to P2." in browser.text
    browser.press("Send again")
    assert query("select distinct receiver from deliveries where state = 'owed'") == [("P2",)]
    assert "cannot be undone" in browser.open(DETAILS).follow("Cancel").text
    assert "aFRR cancelled" in browser.press(f"Cancel aFRR for {DAY}", reason="No need").text
    assert "Nothing is bought: No need" in market.browser("P1").open(f"/bids{ON_DAY}").text


CHANGES = {
    "an import": ("import", "demand", "more.csv", "--replace"),
    "standing data": ("import", "providers", "register.csv"),
    "unavailable bids": ("day", "unavailable", "--day", DAY, "--bid", "a", "--mw", 1, "--reason", "x"),
    "a moved gate": ("day", "gate", "--day", DAY, "--close-at", "07:40", "--reason", "x"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_with_four_eyes_a_change_after_the_gate_needs_a_colleague(market, change):
    Path("more.csv").write_text(MORE_DEMAND)
    Path("register.csv").write_text(
        "provider,zone,direction,start,end,qualified_mw\n"
        + "".join(f"{name},NO1,up,2026-01-01T00:00Z,,50\n" for name in BIDS)
    )
    market.propose("[desk]\nfour_eyes = true\n")
    market.mbca(*CHANGES[change], "--actor", "operator")
    market.poll("07:45")
    browser = market.browser("operator").open(f"/result{ON_DAY}")
    assert "A colleague must approve it" in browser.text
    browser.open(f"/act/approve{ON_DAY}&proposal={query('select max(number) from proposals')[0][0]}")
    assert (browser.status, "A colleague must approve it" in browser.text) == (409, True)
    market.configure("[desk]\nfour_eyes = true\n")
    assert "after the gate" in market.mbca.refused("run", "--day", DAY, "--actor", "Operator")
    market.browser("admin").open(f"/result{ON_DAY}").follow("Approve").press("Approve")
    assert len(payments()) == 1


def test_with_four_eyes_an_admin_cannot_sign_in_as_a_colleague(market):
    market.configure("[desk]\nfour_eyes = true\n")
    admin = market.browser("admin").open("/users").follow("viewer")
    link = admin.press("Make a sign-in link").page.xpath("string(//*[@id='secret'])")
    assert "Make a sign-in link" not in admin.press("Save", role="operator").text
    assert market.browser().open(link).status == 401


def test_with_four_eyes_a_change_before_the_gate_needs_nobody(market):
    market.load("demand", MORE_DEMAND, "--replace", "--actor", "operator")
    market.propose("[desk]\nfour_eyes = true\n")
    market.browser("operator").open(f"/result{ON_DAY}").follow("Approve").press("Approve")
    assert payments() == [144]


def test_two_people_who_edit_one_providers_bids_do_not_overwrite_each_other(market):
    market.bid()
    first, second = (market.browser("P1").follow("Edit in a table") for _ in range(2))
    assert "accepted" in first.press("Send these bids", quantity_mw=["7", "", "", ""]).text
    assert second.press("Send these bids", price_eur_per_mw_h=["6,5", "", "", ""]).status == 409
    assert "changed since you saw them" in second.text
    assert query("select quantity_mw, price_eur_per_mw_h from bids where bsp = 'P1'") == [(7, 5)]


def test_a_full_table_has_no_more_spare_rows(market, monkeypatch):
    monkeypatch.setattr("mbca_desk.provider.editor.MAX_TYPED_ROWS", 2)
    market.bid()
    browser = market.browser("P1").follow("Edit in a table")
    assert "accepted" in browser.press("Send these bids", quantity_mw=["7", ""]).text


def test_the_table_knows_both_two_oclocks_of_the_long_day(market):
    market.configure(scheduler="gate_opens_days_before = 300")
    browser = market.browser("P1").open("/bids/edit?day=2026-10-25")
    cells = {
        "bid_id": "x",
        "zone": "NO1",
        "direction": "up",
        "quantity_mw": "5",
        "price_eur_per_mw_h": "1,5",
        "end": "02:00 CET",
    }
    typed = {name: [text, "", ""] for name, text in cells.items()}
    assert "is not a time of this day" in browser.press("Send these bids", **typed, start=["02:00"] * 3).text
    browser.press("Send these bids", start=["02:00 CEST", "", "", ""])
    assert query("select datetime(start, 'unixepoch'), \"end\" - start, price_eur_per_mw_h from bids") == [
        ("2026-10-25 00:00:00", 3600, 1.5)
    ]


def test_commands_become_buttons_and_those_without_one_stay():
    said = "It awaits `mbca day approve --day 2026-01-15 --proposal 2`. Pass --decimal point, or `mbca restore --x`."
    assert wording.for_staff(said) == "It awaits “Approve”. Set “Decimal mark” point, or `mbca restore --x`."
