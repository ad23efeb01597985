"""What one provider sends neither harms another, nor tells it anything."""

import io
import itertools
import os
import random
from pathlib import Path

import pandas as pd
import pytest

from mbca.formats.own.settings_file import read_settings
from mbca.operations.intake.inbox import Inbox
from mbca.operations.workspace import Workspace
from tests.formats.test_cim import NO1, NO2, assert_valid, document, last_answer, send, series, texts
from tests.helpers import BID_HEADER, DAY, SHARED, at, query, wide_prices, write, write_settings
from tests.operations.world import local

TOML = '[market]\nzones = ["NO1", "NO2"]\nborders = []\n[forecast]\nhistory_from = 2026-01-14\n[scheduler]\nsettle_s = 0\n[cim]\n'
WHOLE_DAY = "2026-01-14T23:00Z,2026-01-15T23:00Z"
REGISTER = "provider,zone,direction,start,end,qualified_mw,agent\n"
YEARS = "2020-01-01T00:00+01:00,2030-01-01T00:00+01:00"
LOCATED = '<divisible>A01</divisible><registeredResource.mRID codingScheme="NNO">NOKG1</registeredResource.mRID>'


def row(bid_id, provider, *, zone="NO1", start=0, end=1, mw=10, minimum=0, price=5, block=False, group=""):
    return f"{bid_id},{provider},{zone},up,{at(start)},{at(end)},{mw},{minimum},{price},{block},{group}\n"


def by_agent(text, agent):
    sender = '<sender_MarketParticipant.mRID codingScheme="NNO">P1</sender_MarketParticipant.mRID>'
    role = "<sender_MarketParticipant.marketRole.type>A39</sender_MarketParticipant.marketRole.type>"
    return text.replace(sender, sender.replace("P1", agent) + role)


@pytest.fixture
def day(mbca):
    """A day that needs 15 MW in NO1 in the hour from T0, and lacks only bids."""
    write_settings(TOML)
    mbca("import", "prices", write("p.csv", wide_prices({"2026-01-14": {"NO1": 4, "NO2": 4}}).to_csv(index=False)))
    periods = {f"{at(-8)},{at(0)}": 0, f"{at(0)},{at(1)}": 15, f"{at(1)},{at(16)}": 0}
    rows = "".join(f"NO1,up,{period},{mw}\n" for period, mw in periods.items())
    mbca("import", "demand", write("d.csv", f"zone,direction,start,end,demand_mw\n{rows}"))
    return mbca


def deliver(name, content, when="2026-01-14 07:00"):
    """Through the inbox. Returns its receipt."""
    now = local(when)
    os.utime(write(f"inbox/{name}", content), (now, now))
    settings = read_settings(Path("mbca.toml"))
    workspace = Workspace(Path("mbca.db"), settings, clock=lambda: now, file_clock=lambda status: status.st_mtime)
    (receipt,) = Inbox(workspace).collect().submissions
    return receipt


def accepted_mw(mbca):
    mbca("run", "--day", DAY)
    return dict(query("select bid_id, accepted_mw from run_accepted where accepted_mw > 0"))


@pytest.mark.parametrize("setting", ["", "[auction]\nmtu_minutes = 60\n"])
def test_a_bid_off_the_hour_is_refused_as_it_arrives(day, setting):
    write_settings(TOML + setting)
    assert "MTU is 60 minutes" in deliver("q.csv", BID_HEADER + row("q", "P1", start=0.25)).remarks
    assert deliver("h.csv", BID_HEADER + row("h", "P2", mw=40, minimum=40)).accepted
    assert accepted_mw(day) == {"h": 40}


def test_quarter_hour_bids_are_taken_where_the_demand_is_by_quarter_hour(day):
    quarter = f"zone,direction,start,end,demand_mw\nNO1,up,{at(0)},{at(0.25)},7\n"
    day("import", "demand", write("d.csv", quarter), "--replace")
    assert deliver("q.csv", BID_HEADER + row("q", "P1", start=0.25)).accepted


def test_a_bid_off_the_hour_is_refused_by_import_too(day):
    write("q.csv", BID_HEADER + row("q", "P1", start=0.25))
    assert "q.csv, row 2, field start" in day.refused("import", "bids", "q.csv")
    write_settings(TOML + "[auction]\nmtu_minutes = 15\n")
    day("import", "bids", "q.csv")


@pytest.mark.parametrize("in_one_file", [False, True])
def test_ids_and_groups_belong_to_their_provider(day, in_one_file):
    rows = row(1, "P1", group="G1"), row(1, "P2", group="G1", price=7)
    for number, content in enumerate(["".join(rows)] if in_one_file else rows):
        assert deliver(f"{number}.csv", BID_HEADER + content).accepted
    assert accepted_mw(day) == {"1": 10, "1@P2": 5}
    assert "Bid '1' of P2" in day("explain", "--day", DAY, "--bid", 1, "--provider", "P2").stdout
    day("export", "cim", "--day", DAY, "--out", "out")
    original = "TimeSeries/bid_Original_MarketDocument.bid_BidTimeSeries.mRID"
    assert texts(f"out/P2/bid-results-{DAY}-r1-P2-NO.xml", original) == ["1"]


def test_a_case_folder_may_hold_two_providers_bids_of_one_id(day):
    write("case/bids.csv", BID_HEADER + row(1, "P2", price=7) + row(1, "P1"))
    write("case/demand.csv", Path("d.csv").read_text())
    write("case/values.csv", "from_zone,to_zone,start,end,value_eur_per_mwh\n")
    day("clear", "case", "--out", "result")
    day("verify", "case", "result")
    assert pd.read_csv("result/accepted.csv").groupby("bid_id")["accepted_mw"].sum().to_dict() == {"1": 10, "1@P2": 5}


@pytest.mark.parametrize(
    "next_day",
    [row("b", "P1", zone="NO2", start=20, end=21, group="G"), row("a", "P1", start=20, end=21, price=9, group="G")],
)
def test_what_runs_over_midnight_is_checked_against_the_next_day_at_once(day, next_day):
    receipt = deliver("night.csv", BID_HEADER + row("a", "P1", start=15, end=17, group="G") + next_day)
    assert "differs from row 2" in receipt.remarks


def test_a_correction_without_a_provider_withdraws_nobodys_bid(day):
    deliver("a.csv", BID_HEADER + row("a", "P1", mw=20))
    deliver("corrections/a.csv", BID_HEADER + row("a", "", mw=0))
    assert accepted_mw(day) == {"a": 15}


def test_the_gate_opens_a_week_before(day):
    assert (
        "does not open until 2026-01-08 00:00:00 CET"
        in deliver("a.csv", BID_HEADER + row("a", "P1"), "2026-01-07 23:59:59").remarks
    )
    assert not deliver("a.xml", document(series("a")).replace("01-14T05", "01-07T05"), "2026-01-07 23:59:59").accepted
    assert last_answer() == ["A02", "A57"]
    assert deliver("a.csv", BID_HEADER + row("a", "P1"), "2026-01-08 00:00").accepted


def register(mbca, *rows, options=()):
    return mbca("import", "providers", write("register.csv", REGISTER + "".join(f"{row}\n" for row in rows)), *options)


def test_only_a_registered_provider_may_bid_and_only_where_and_when_it_is_registered(day):
    assert "anybody may bid" in day("doctor").stdout
    register(day, f"P1,NO1,up,2020-01-01T00:00Z,{at(1)},30,")
    assert "anybody may bid" not in day("doctor").stdout
    for wrong in (
        row("a", "P2"),
        row("a", "P1", zone="NO2"),
        row("a", "P1", end=2),
        row("a", "P1").replace("up", "down"),
    ):
        assert "is not registered for" in deliver("a.csv", BID_HEADER + wrong).remarks
    send(day, document(series("a", NO2), series("b")), 2)
    assert last_answer("Rejected_TimeSeries/mRID") == ["a"]
    assert last_answer("Rejected_TimeSeries/Reason/code") == ["A05"]
    assert deliver("a.csv", BID_HEADER + row("a", "P1")).accepted


def test_all_of_a_providers_files_count_towards_its_qualified_mw_and_a_group_counts_once(day):
    register(day, f"P1,NO1,up,{YEARS},30,")
    assert deliver("1.csv", BID_HEADER + row("a", "P1", mw=20, group="G") + row("b", "P1", mw=15, group="G")).accepted
    assert (
        "offers 31 MW up in NO1 at 2026-01-15 08:00 CET" in deliver("2.csv", BID_HEADER + row("c", "P1", mw=11)).remarks
    )
    assert query("select count(*) from bids") == [(2,)]
    assert deliver("3.csv", BID_HEADER + row("c", "P1", mw=10)).accepted
    send(day, document(series("d", points=[(30, 0, 5)])))  # it replaces the others


def test_a_change_to_the_register_needs_replace_and_can_be_undone(day):
    register(day, f"P1,NO1,up,{YEARS},30,")
    assert day.table("import", "providers", "register.csv")["unchanged_rows"].item() == 1
    write("register.csv", f"{REGISTER}P1,NO1,up,{WHOLE_DAY},0,\n")
    assert "row 2, field qualified_mw" in day.refused("import", "providers", "register.csv")
    day("import", "providers", "register.csv", "--replace")
    assert query("select qualified_mw from providers order by start") == [(30,), (0,), (30,)]
    assert not deliver("a.csv", BID_HEADER + row("a", "P1")).accepted
    day("imports", "undo", day.table("imports")["id"].max(), "--reason", "A slip")
    assert deliver("a.csv", BID_HEADER + row("a", "P1")).accepted


def test_the_operator_is_told_of_stored_bids_that_a_new_register_does_not_cover(day):
    day("import", "bids", write("b.csv", BID_HEADER + row("a", "P2").replace("2026", "2099")))
    assert "bids of 'P2' for 2099-01-15 go beyond the register" in register(day, f"P1,NO1,up,{YEARS},30,").stderr


def test_an_agent_must_be_the_registered_one_and_gets_the_results_in_its_principals_place(day):
    register(day, f"P1,NO1,up,{YEARS},30,AG1", f"P2,NO1,up,{YEARS},30,")
    send(day, by_agent(document(series("a")), "AG2"), 2)
    assert texts(next(Path("outbox/AG2").iterdir()), "Reason/code") == ["A02", "A05"]
    send(day, by_agent(document(series("a", more=LOCATED)), "AG1"))
    send(day, document(series("a"), party="P2"))
    accepted_mw(day)
    day("export", "cim", "--day", DAY, "--out", "out")
    receivers = {
        path.relative_to("out").as_posix().replace(f"-{DAY}-r1", ""): (
            *texts(path, "receiver_MarketParticipant.mRID"),
            *texts(path, "receiver_MarketParticipant.marketRole.type"),
            *texts(path, "TimeSeries/registeredResource.mRID"),
        )
        for path in Path("out").rglob("*.xml")
    }
    assert receivers == {
        "P2/market-result-P2.xml": ("P2", "A46"),
        "P2/bid-results-P2-NO.xml": ("P2", "A46"),
        "AG1/market-result-for-AG1.xml": ("AG1", "A39"),
        "AG1/bid-results-for-AG1.xml": ("AG1", "A39", "NOKG1"),
    }
    assert len({texts(path, "mRID")[0] for path in Path("out").rglob("*.xml")}) == len(receivers)
    if SHARED.is_dir():
        day("export", "bids", "--day", DAY, "--out", "out")
        assert len(assert_valid([*Path("out").rglob("*.xml"), *Path("outbox").rglob("*.xml")])) == 4


def test_a_documents_id_is_used_once_by_each_provider(day):
    send(day, document(series("a"), mrid="1"))
    send(day, document(series("a"), mrid="1", party="P2"))
    send(day, document(series("b"), mrid="1", created="05:10"), 2)
    assert last_answer() == ["A02", "A51"]


def with_field(field):
    return document(series("a")).replace("<type>", f"{field}<type>")


FAULTY = {
    "future.xml": (document(series("a")).replace("2026-01-14T05", "2099-01-14T05"), "is in the future"),
    "revision.xml": (with_field("<revisionNumber>7</revisionNumber>"), "revisionNumber"),
    "receiver.xml": (with_field("<receiver_MarketParticipant.mRID>X</receiver_MarketParticipant.mRID>"), "receiver_"),
    "acquirer.xml": (
        document(series("a", more=f"{LOCATED}<acquiring_Domain.mRID>{NO1}</acquiring_Domain.mRID>")),
        "acquiring_",
    ),
    "minimum.xml": (document(series("a", points=[(10, 2, 5), (10, 3, 5)])), "changes to 3 MW"),
    "minimum.csv": (
        BID_HEADER + row("a", "P1", minimum=2) + row("a", "P1", start=1, end=2, minimum=3),
        "changes to 3 MW",
    ),
    "quarter.csv": (BID_HEADER + row("a", "P1", end=0.25), "MTU is 60 minutes"),
    "price.csv": (BID_HEADER + row("a", "P1", price=1.234), "two decimals"),
    "empty.csv": ("\ufeff", "empty"),
}


@pytest.mark.parametrize("name", FAULTY)
def test_validate_refuses_as_the_inbox_does_without_a_database(mbca, name):
    write_settings(TOML)
    content, words = FAULTY[name]
    said = mbca.refused("validate", write(name, content))
    assert not Path("mbca.db").exists()
    assert words in said
    reason = deliver(name, content).remarks
    assert reason.partition("it is now")[0] in said


def test_validate_passes_what_the_inbox_takes(mbca):
    write_settings(TOML)
    indivisible = document(series("a", points=[(10, None, 5), (7, None, 5)], more="<divisible>A02</divisible>"))
    said = mbca("validate", write("a.xml", indivisible), write("b.csv", BID_HEADER + row("b", "P2")))
    assert said.stdout.count(f"is valid. Bids: 1, for {DAY}.") == 2
    assert "gate is not open now" in said.stderr
    assert deliver("a.xml", indivisible).accepted
    assert "and not bids" in mbca.refused("validate", write("r.csv", f"{REGISTER}P1,NO1,up,{YEARS},30,\n"))


@pytest.mark.shared
@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("one-quarter-hour", ["A59"]),
        ("future-created", ["A51", "A01", "A01"]),
        ("same-mrid-again", ["A01", "A51"]),
        ("minimum-varies", ["A59"]),
        ("revision-7", ["A59"]),
    ],
)
def test_the_shared_bid_documents(mbca, name, codes):
    for path, code in zip(sorted((SHARED / "failing/documents").glob(f"{name}*")), codes, strict=True):
        mbca("import", "bids", path, status=0 if code == "A01" else 2)
        assert code in last_answer() + last_answer("Rejected_TimeSeries/Reason/code")
    assert_valid(Path("outbox").rglob("*.xml"))


OTHERS_SECRETS = "RIVAL", "secret"
RIVALS_FILES = {
    "1.csv": BID_HEADER + row(1, "RIVAL1", group="G1") + row("secret-1", "RIVAL1", group="G1", price=6),
    "2.csv": BID_HEADER + row(2, "RIVAL2", mw=8, price=9) + row(1, "RIVAL2", start=16, end=18, zone="NO2", group="G1"),
    "3.xml": document(series("1"), series("secret-3"), party="RIVAL3", mrid="1"),
}


def arbitrary_file(rng, number):
    """One of P1's, which is often faulty, and uses the rivals' ids."""
    ids = ["1", "2", "1@RIVAL1", "1@RIVAL2", "1@P1", "x"]
    if rng.random() < 0.3:
        points = [(rng.choice([0, 5, 999]), rng.choice([0, 0, 0, 3]), 0.01) for _ in range(rng.randint(1, 2))]
        offers = [series(bid_id, rng.choice([NO1, NO2]), points) for bid_id in rng.sample(ids, 2)]
        name = f"{number}.xml"
        content = document(*offers, created=f"05:{rng.randint(10, 59)}", mrid=str(rng.randint(1, 3)))
    else:
        rows = []
        for bid_id in rng.sample(ids, rng.randint(1, 2)):
            start = rng.choice([0, 0, 0, 0, 0, 15, 15, 0.25, -9, 24 * 400])
            is_block = rng.random() < 0.2
            terms = {
                "zone": rng.choice(["NO1", "NO1", "NO2"]),
                "mw": rng.choice([0, 3, 50, 50, 999]),
                "minimum": rng.choice([0, 0, 0, 50]),
                "price": rng.choice([0, 5, 9999]),
                "group": "" if is_block else rng.choice(["", "G1"]),
            }
            end = start + rng.choice([1, 1, 3, 30])
            rows.append(row(bid_id, rng.choice(["P1", "P1", ""]), start=start, end=end, block=is_block, **terms))
        name = rng.choice(["", "corrections/"]) + f"{number}.csv"
        content = BID_HEADER + "".join(rows)
    if rng.random() < 0.1:
        content = content[: rng.randrange(len(content))]
    return name, content


def rivals_bids():
    return query("select * from bids where bsp glob 'RIVAL*'")


@pytest.mark.parametrize("seed", range(int(os.environ.get("MBCA_TEST_SEEDS", "6"))))
def test_a_providers_arbitrary_files_never_harm_the_others(day, seed):
    rng = random.Random(seed)
    files = [*RIVALS_FILES.items(), *(arbitrary_file(rng, number) for number in range(10, 18))]
    rng.shuffle(files)
    for name, content in files:
        before = rivals_bids()
        receipt = deliver(name, content)
        if name in RIVALS_FILES:
            assert receipt.accepted, receipt.remarks
            assert set(before) < set(rivals_bids())
        else:
            assert rivals_bids() == before
            assert "failed to read" not in receipt.remarks
            assert not any(secret in receipt.remarks for secret in OTHERS_SECRETS if secret not in content)
    assert sum(accepted_mw(day).values()) >= 15
    assert query('select distinct "end" - start from run_prices') == [(3600,)]
    day("export", "cim", "--day", DAY, "--out", "out")


def test_nothing_for_one_provider_holds_anothers_name_or_bid(day):
    for name, content in RIVALS_FILES.items():
        assert deliver(name, content).accepted
    grouped = "<divisible>A01</divisible><exclusiveBidsIdentification>G1</exclusiveBidsIdentification>"
    own = document(
        series("1", points=[(10, 0, 4.8)], more=grouped), series("2", points=[(3, 0, 4.9)], more=grouped), mrid="1"
    )
    said = [deliver("own.xml", own).remarks, deliver("again.csv", BID_HEADER + row(1, "P1", price=1)).remarks]
    accepted_mw(day)
    one_day = "--from", DAY, "--to", DAY, "--provider", "P1"
    explain = "explain", "--day", DAY, "--provider", "P1"
    for command, csv in itertools.product([explain, (*explain, "--bid", 2), ("settlement", *one_day)], [(), ["--csv"]]):
        said.append(day(*command, *csv).output)
    said.append(day.refused(*explain, "--bid", "secret-2").replace("secret-2", ""))
    assert day.refused(*explain, "--bid", "secret-1").replace("secret-1", "") == said[-1]
    day("statement", *one_day, "--out", "s.html", "--out", "s.xlsx")
    day("export", "cim", "--day", DAY, "--out", "outbox")
    said += [path.read_text() for path in (Path("s.html"), *Path("outbox/P1").iterdir())]
    said += [
        sheet.to_csv() for sheet in pd.read_excel(io.BytesIO(Path("s.xlsx").read_bytes()), sheet_name=None).values()
    ]
    everything = "\n".join(said)
    assert "Excluded by its group: '1' was accepted" in everything
    assert [word for word in (*OTHERS_SECRETS, "@P1") if word in everything] == []
