"""The regulator's report, on the days of `tests.rough_days`."""

from contextlib import chdir

import pandas as pd
import pytest
from lxml import html

from tests.helpers import AB_TOML, BID_HEADER, DAY, Cli, import_prices, small_market, write, write_settings
from tests.operations.world import local
from tests.rough_days import FIRST, LAST, REVISED, SCARCE, SETTINGS, UNPRICED, WITHDRAWN, demand, whole
from tests.web.conftest import client_of

PERIOD = "--from", FIRST, "--to", LAST


def reported(mbca, *period):
    """The workbook's sheets, and the page."""
    mbca("report", *period, "--out", "report.xlsx", "--out", "report.html", "--gap", 0)
    return pd.read_excel("report.xlsx", sheet_name=None), html.parse("report.html")


def findings(mbca, first, last):
    return mbca("report", "--from", first, "--to", last, "--out", "r.xlsx", "--no-clear").stdout


@pytest.fixture(scope="module")
def report(_rough_days_files, tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("report")):
        for name, content in _rough_days_files.items():
            write(name, content)
        return reported(Cli(), *PERIOD)


@pytest.fixture
def sheets(report):
    return report[0]


def test_its_totals_equal_the_settlement_and_the_monitoring(rough_days, sheets):
    accounts = rough_days.table("settlement", *PERIOD)
    by_kind = accounts.groupby("kind")[["pays_eur", "receives_eur"]].sum()
    assert sheets["countries"]["paid_to_providers_eur"].sum() == by_kind.loc["provider", "receives_eur"]
    assert sheets["zones"]["paid_by_tso_eur"].sum() == by_kind.loc["zone", "pays_eur"]
    assert sheets["income"]["congestion_income_eur"].sum() == by_kind.loc["border", "receives_eur"]
    runs = rough_days.table("monitor", *PERIOD, "--table", "runs", "--gap", 0)
    pd.testing.assert_frame_equal(sheets["runs"], runs, check_dtype=False)
    assert sheets["income"]["realised_dayahead_cost_eur"].sum() == runs["realised_dayahead_cost_eur"].sum()
    assert sheets["benefit"]["benefit_eur"].sum() == runs["benefit_eur"].sum()


def test_who_gains_is_as_worked_out_by_hand(sheets):
    # An hour of SCARCE: A sells 30 MW at 5 and B 12 at 30. C's 10 MW and B's 20 come over full borders, but C has no
    # dearer bid accepted, so only A>B earns, 20 × 25. With closed borders B buys 12 at 30, and C 10 at 20.
    # An hour of REVISED: A sells 16 at 5, B 10 at 30 and C 4 at 20. A>B earns 10 × 25, and A>C 6 × 15.
    closed = 12 * 30 + 10 * 20
    income = 20 * 25 + (10 * 25 + 6 * 15)
    tsos = (closed - (30 * 5 + 12 * 30)) + (closed - (16 * 5 + 10 * 30 + 4 * 20)) - income
    lost = 3 * (20 + 10)
    assert sheets["benefit"].to_dict("records") == [
        {
            "month": "2026-01",
            "tsos_eur": 24 * tsos,
            "providers_eur": 0,
            "congestion_income_eur": 24 * income,
            "dayahead_market_eur": -24 * lost,
            "benefit_eur": 24 * (tsos + income - lost),
            "days": 2,
            # Alone, B would have lacked 23 MW in place of 3, and 8 in place of none.
            "shortfall_avoided_mwh": 24 * 28,
            "shortfall_avoided_eur": 24 * 28 * 1000,
            "benefit_with_shortfall_eur": 24 * (tsos + income - lost + 28 * 1000),
        }
    ]


def test_income_is_held_against_cost_only_where_the_prices_are_known(sheets):
    a_to_b = sheets["income"].query("border == 'A-B'").set_index("month")
    assert a_to_b.loc["2026-01", "income_less_cost_eur"] == 24 * (20 + 10) * (25 - 3)
    assert pd.isna(a_to_b.loc["2026-02", "income_less_cost_eur"])
    assert a_to_b.loc["2026-02", "income_of_unpriced_days_eur"] == 24 * 10 * 25


def test_each_rise_has_its_size_and_cause(sheets):
    rises = sheets["rises"].drop(columns=["start", "end"])
    assert len(rises) == 24
    cause = "Scarcity: B could buy only 12 MW of its 35 MW up itself, and stayed 3 MW short."
    assert rises.drop_duplicates().to_numpy().tolist() == [[SCARCE, "A", "B", 20, 10, "NTC A>B", 1, 0.2, cause]]
    assert sheets["reserved"].iloc[0]["limit_used_share"] == pytest.approx((20 + 10 + 10) / 30, abs=1e-4)


def test_it_leads_with_like_for_like_and_lists_every_incident(report):
    sheets, page = report
    assert sheets["incidents"][["day", "incident"]].to_numpy().tolist() == [
        [SCARCE, "late result"],
        [SCARCE, "shortfall"],
        [REVISED, "late result"],
        [REVISED, "revision"],
        [WITHDRAWN, "late result"],
        [WITHDRAWN, "withdrawal"],
        [UNPRICED, "late result"],
    ]
    lead, *others = page.xpath("//section[@id='findings']/p/text()")
    assert lead.startswith("Against each zone buying alone, society gained EUR 673,440 by the exchange in 2 of 3")
    for words in (
        "As buyers the TSOs gained EUR 655,440 with unmet demand",
        "cost the day-ahead market EUR 2,160, against a forecast of EUR 5,798",  # 24 × (30 × 8 + 16 × 0.1)
        "not known for 1 auction, whose reservations were forecast to cost EUR 1,944",
        "lacking for 3 auctions with reservations",
        "On 3 days with a result that holds",
        "72 MWh of demand or regional minimum could not be bought",
        f"The result of 1 auction (aFRR for {WITHDRAWN}) was withdrawn",
        "The first result was late in all 4 cleared auctions",
        "as when past days are replayed",
        "raised in 24 market time units on 1 day, by 240 MWh in all, and by at most 10 MW",
    ):
        assert words in " ".join(others)


def test_its_contents_lead_to_every_section_after_them(report):
    _, page = report
    sections = page.xpath("//nav/following-sibling::section")
    links = [(link.get("href"), link.text) for link in page.xpath("//nav//a")]
    assert links == [(f"#{section.get('id')}", section.findtext("header/h2")) for section in sections]
    assert ("#incidents", "Incidents") in links


def test_a_day_that_met_more_demand_at_a_cost_is_no_loss(rough_days):
    # An hour costs 510 in bids and 60 day-ahead, against 560 with closed borders, which leave 20 MW more unmet.
    said = findings(rough_days, SCARCE, SCARCE)
    assert said.startswith(f"Against each zone buying alone, society gained EUR {24 * (20_000 - 10):,} by")
    assert "met 480 MWh that closed borders would have left unmet, and cost EUR 240 more" in said
    assert "society lost" not in said


def test_no_reason_reaches_it_and_no_day_without_a_result_passes_for_met(rough_days):
    why = "--reason", "Hydro rang about its bid A-2026-02-02"
    assert "All demand was met." in findings(rough_days, UNPRICED, UNPRICED)
    rough_days("import", "demand", demand("2026-02-04", 15))
    rough_days("day", "withdraw", "--day", SCARCE, *why)
    rough_days("day", "cancel", "--day", "2026-02-03", *why)
    sheets, page = reported(rough_days, "--from", FIRST, "--to", "2026-02-05")
    for text in (page.xpath("//main")[0].text_content(), "".join(sheet.to_csv() for sheet in sheets.values())):
        for absent in ("Hydro", "A-2026", "Gas AB", "was wrong", "were wrong", "All demand was met"):
            assert absent not in text
        assert "The TSOs cancelled 1 auction (aFRR for 2026-02-03)" in text
        assert "No result was published for 1 auction (aFRR for 2026-02-04)" in text
        assert "Neither demand nor a result is on record for 1 auction (aFRR for 2026-02-05)" in text


def test_a_passed_guard_is_told_without_its_reason(mbca):
    files = small_market()
    write(files["demand"], "zone,direction,start,end,demand_mw\nA,up,2026-01-14T23:00:00Z,2026-01-15T11:00:00Z,10\n")
    for kind, path in files.items():
        mbca("import", kind, path)
    mbca("run", "--day", DAY, "--despite", "part-of-day", "--reason", "Gas AB asked for it")
    sheets, _ = reported(mbca, "--from", DAY, "--to", DAY)
    text = "".join(sheet.to_csv() for sheet in sheets.values())
    assert text.count("The operator went ahead.") == 2  # among the incidents, and the fallbacks
    assert "The demand was incomplete in 1 auction" in text
    assert "Gas AB" not in text


@pytest.mark.parametrize(
    ("is_live", "time", "due_today", "said"),
    [
        (False, "09:20", "09:20", "had its first one by the time that it was due"),
        (False, "09:25", "09:20", "was late in the period's one cleared auction, by up to 5 minutes"),
        (True, "09:00", "08:00", "had its first one by the time that it was due"),
        (True, "09:25", "10:00", "was late in the period's one cleared auction, by up to 5 minutes"),
    ],
)
def test_a_result_is_late_by_its_own_deadline_whoever_published_it(desk, is_live, time, due_today, said):
    if is_live:
        desk.poll("06:01")
    desk.set_clock(time)
    desk.run()
    write_settings(f'{AB_TOML}[scheduler]\nresults_due = "{due_today}"\n')
    desk.now = local("2026-01-15 06:00")
    text = findings(desk.mbca, DAY, "2026-01-16")
    assert said in text
    assert "No result is due yet for 1 auction (aFRR for 2026-01-16)" in text


def test_it_tells_the_periods_policy_and_not_todays(rough_days):
    before = findings(rough_days, FIRST, LAST)
    today = 'policy = "no-markup"\nzero_spread_eur_per_mwh = 2\n[market]'
    write("mbca.toml", SETTINGS.replace("[market]", today))
    assert "Policy amendment-2022: a mark-up of 1 to 5" in before
    assert findings(rough_days, FIRST, LAST) == before
    page = client_of(rough_days).get(f"/efficiency?from={FIRST}&to={LAST}").text
    assert ("Policy amendment-2022" in page, "no-markup" in page) == (True, False)


def test_a_policy_that_changed_within_the_period_is_told_and_judged_day_by_day(rough_days):
    write("mbca.toml", SETTINGS.replace("[market]", "max_eur_per_mwh = 9\n[market]"))
    import_prices(rough_days, {UNPRICED: {"A": 40, "B": 43, "C": 40, "D": 40}})
    day = whole("2026-02-03")
    rough_days("import", "bids", write("bids.csv", f"{BID_HEADER}a,Hydro AS,A,up,{day},100,0,5,false,\n"))
    ntcs = "".join(f"{a},{b},{day},1000\n" for a, b in ("AB", "BA", "AC", "CA"))
    rough_days("import", "capacity", write("ntc.csv", f"from_zone,to_zone,start,end,capacity_mw\n{ntcs}"))
    rough_days("import", "demand", demand("2026-02-03", 15))
    rough_days("run", "--day", "2026-02-03", "--gap", 0)
    write("mbca.toml", SETTINGS)
    said = findings(rough_days, FIRST, "2026-02-03")
    assert f"On 4 days from {FIRST} to {LAST}: Policy amendment-2022: a mark-up of 1 to 5" in said
    assert "On 2026-02-03: Policy amendment-2022, with changes: a mark-up of 1 to 9" in said
    assert "On 2026-02-03: The mark-up's cap of 9 EUR/MWh was never binding" in said
    february = pd.read_excel("r.xlsx", sheet_name="adequacy").query("month == '2026-02'")
    assert set(zip(february["days"], february["days_at_cap"], strict=True)) == {(3, 2)}


def test_a_period_without_a_result_is_refused(rough_days):
    assert "no result holds" in rough_days.refused("report", "--from", WITHDRAWN, "--to", WITHDRAWN, "--out", "r.html")
