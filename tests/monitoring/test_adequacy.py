"""A mark-up from 1 to 3 that starts at 2, and follows the error of the one day before. On A>B:

| Day            | Jan 26 | 27  | 28 | 29 | 30 | 31 | Feb 1 | 2  | 3  | 4  | 5 |
| Actual value   | 0      | 10  | 20 | 24 | 27 | 37 | 37    | 37 | 37 | 38 |   |
| Average error  |        |     | 10 | 10 | 4  | 3  | 10    | 0  | 0  | 0  | 1 |
| Mark-up        |        | 2   | 3  | 3  | 3  | 3  | 3     | 2  | 1  | 1  | 1 |
| More is called |        |     |    | x  | x  |    | x     |    |    |    |   |
| Forecast       |        | 0.1 | 13 | 23 | 27 | 30 | 40    | 39 | 38 | 38 |   |

Every other direction is worth nothing, so its mark-up falls to 1 on January 28.
"""

import io
from pathlib import Path

import pandas as pd
import pytest
from lxml import html

from mbca import Database, InputError
from mbca.formats.own.settings_file import read_settings
from mbca.operations.workspace import Workspace
from mbca.store import markups
from tests import rough_days as rough
from tests.helpers import import_prices, write_settings
from tests.web.conftest import client_of

FIRST = "2026-01-27"
LAST = "2026-02-04"
PERIOD = "--from", FIRST, "--to", LAST
SPREADS = dict(zip(pd.date_range("2026-01-26", LAST).date, [0, 10, 20, 24, 27, 37, 37, 37, 37, 38], strict=True))
RULE = {"start_eur_per_mwh": 2, "max_eur_per_mwh": 3, "window_days": 1, "excluded_share": 0.0}
COLUMNS = [
    "from_zone",
    "to_zone",
    "month",
    "days",
    "mean_markup_eur_per_mwh",
    "days_at_cap",
    "days_rule_called_for_more",
    "days_at_floor",
    "covered_share",
    "initial_covered_share",
]
THERE = [["A", "B", "2026-01", 5, 14 / 5, 4, 2, 0, 1 / 5, 0], ["A", "B", "2026-02", 4, 7 / 4, 1, 1, 2, 1, 3 / 4]]
BACK = [["B", "A", "2026-01", 5, 6 / 5, 0, 0, 4, 1, 1], ["B", "A", "2026-02", 4, 1, 0, 0, 4, 1, 1]]
OF_THERE = (
    "On A → B the mark-up averaged 2.33 EUR/MWh. It stood at the cap on 5 of 9 days, and at the floor on 2 of 9 days. "
    "The rule called for more on 3 days, when the error that it follows averaged 8.00 EUR/MWh. "
    "The forecast covered the actual value 55.6% of the time, and least in 2026-01 (20.0%)."
)
OF_BACK = (
    "On B → A the mark-up averaged 1.11 EUR/MWh. It stood at the cap on no day, and at the floor on 8 of 9 days. "
    "The forecast covered the actual value 100.0% of the time."
)
AT_START = (
    "On 1 of 9 days a mark-up was at its starting value, for lack of a full window of errors, "
    "so its rule could not call for more."
)


def binding_on(where):
    return f"The mark-up's cap of 3 EUR/MWh was binding on {where}: there the rule called for more than the cap allows."


def never_binding_on(where):
    return f"The mark-up's cap of 3 EUR/MWh was never binding on {where}: on no day did the rule call for more."


def set_up(borders=("A-B", "B-C"), **changes):
    zones = sorted({zone for border in borders for zone in border.split("-")})
    rule = "".join(f"{key} = {value}\n" for key, value in (RULE | changes).items())
    write_settings(f"[market]\nzones = {zones}\nborders = {list(borders)}\n[forecast]\n{rule}", "2026-01-26")


@pytest.fixture
def history(mbca):
    set_up()
    import_prices(mbca, {day: {"A": 40, "B": 40 + spread, "C": 40 + spread} for day, spread in SPREADS.items()})
    return mbca


def monitored(first=FIRST, last=LAST, **options):
    return Database(config="mbca.toml").monitor(first, last, **options)


def words(first=FIRST, last=LAST, **options):
    """Those that follow the policy, and the note of the border."""
    return monitored(first, last, **options).findings[2 if "border" in options else 1 :]


def rows(table):
    return table[COLUMNS].to_numpy().tolist()


def test_each_direction_and_month_by_hand(history):
    table = history.table("monitor", *PERIOD, "--table", "adequacy")
    assert list(table.columns) == COLUMNS
    assert rows(table)[:4] == THERE + BACK
    assert len(table) == 4 * 2


@pytest.mark.parametrize(
    ("day", "at_cap", "called"),
    [
        ("2026-01-27", 0, 0),
        ("2026-01-28", 1, 0),  # the step from 2 ends on the cap
        ("2026-01-29", 1, 1),
        ("2026-01-30", 1, 1),  # exactly at the threshold
        ("2026-01-31", 1, 0),
    ],
)
def test_a_periods_first_day_is_held_against_the_day_before_everywhere(history, day, at_cap, called):
    options = "--from", day, "--to", day, "--border", "A>B", "--table", "adequacy"
    page = client_of(history).get(f"/efficiency?from={day}&to={day}&border=A-B&table=adequacy&format=csv")
    for table in (
        history.table("monitor", *options),
        history.table("backtest", *options, "--variant", "name=as set", "--bids", "none").tail(1),
        pd.read_csv(io.StringIO(page.text)),
    ):
        assert table[["days", "days_at_cap", "days_rule_called_for_more"]].to_numpy().tolist() == [[1, at_cap, called]]


def test_a_step_that_the_cap_cuts_short_called_for_more(history):
    set_up(step_eur_per_mwh=2)
    assert monitored("2026-01-28", "2026-01-28", border="A>B")["adequacy"]["days_rule_called_for_more"].item() == 1


def test_the_words_for_a_market_a_border_and_a_direction(history):
    assert words() == [binding_on("1 of the 4 directions"), OF_THERE, AT_START]
    assert words(border="A-B") == [binding_on("A → B"), OF_THERE, OF_BACK, AT_START]
    assert words(border="B>A") == [never_binding_on("B → A"), OF_BACK, AT_START]


def test_standing_at_the_cap_is_not_yet_binding(history):
    day = "2026-01-31"
    assert words(day, day) == [never_binding_on("any of the 4 directions")]
    verdict, there, _ = words(day, day, border="A-B")
    assert verdict == never_binding_on("either direction of A-B")
    assert there == (
        "On A → B the mark-up averaged 3.00 EUR/MWh. It stood at the cap on the period's one day, and at the floor on "
        "no day. The forecast covered the actual value 0.0% of the time."
    )


def test_every_binding_direction_is_named_and_the_worst_come_first(mbca):
    set_up(borders=("A-B", "A-C", "A-D", "A-E", "A-F"))
    # A spread that grows by 10 on each of n days lifts the mark-up to the cap on one, and calls for more on n − 1.
    growing_days = {"B": 2, "C": 3, "D": 4, "E": 5, "F": 6}
    prices = {
        day: {"A": 40} | {zone: 40 + 10 * min(number, count) for zone, count in growing_days.items()}
        for number, day in enumerate(SPREADS)
    }
    import_prices(mbca, prices)
    verdict, *told, others = words("2026-01-28")
    assert verdict == binding_on("5 of the 10 directions")
    assert [text[: len("On A → F")] for text in told] == ["On A → F", "On A → E", "On A → D"]
    assert others == "The rule also called for more on A → C (2 days), A → B (1 day)."


def test_a_cap_can_bind_in_both_directions(mbca):
    set_up()
    halves = {day: [40 + 10 * number] * 12 + [40 - 10 * number] * 12 for number, day in enumerate(SPREADS)}
    import_prices(mbca, {day: {"A": 40, "B": prices, "C": 40} for day, prices in halves.items()})
    assert words()[0] == binding_on("all 4 directions")
    assert words(border="B-C")[0] == binding_on("both directions of B-C")


@pytest.mark.parametrize(
    ("changes", "markup", "verdict"),
    [
        ({"start_eur_per_mwh": 0, "min_eur_per_mwh": 0, "max_eur_per_mwh": 0}, 0, "has no mark-up, and so no cap"),
        ({"start_eur_per_mwh": 3, "min_eur_per_mwh": 3}, 3, "fixes the mark-up at 3 EUR/MWh, and so has no cap"),
        ({"start_eur_per_mwh": 3, "step_eur_per_mwh": 0}, 3, "fixes the mark-up at 3 EUR/MWh, and so has no cap"),
    ],
)
def test_a_markup_that_cannot_move_has_no_binding_cap(history, changes, markup, verdict):
    set_up(**changes)
    assert words() == [f"This policy {verdict} that could bind."]
    assert "cap" not in words(border="A>B")[1]
    table = monitored()["adequacy"]
    assert set(table["mean_markup_eur_per_mwh"]) == {markup}
    assert not table[["days_at_cap", "days_rule_called_for_more", "days_at_floor"]].any(axis=None)


@pytest.mark.filterwarnings("ignore:Left out")
def test_a_day_without_prices_has_a_markup_and_no_cover(history):
    february = monitored("2026-02-01", "2026-02-09", border="A>B")["adequacy"]
    assert rows(february) == [["A", "B", "2026-02", 5, 8 / 5, 1, 1, 3, 1, 3 / 4]]


def test_cover_is_a_share_of_time_and_not_of_days(mbca):
    set_up()
    prices = {"2026-03-27": 40, "2026-03-28": 50, "2026-03-29": 50}  # the last has 23 hours
    import_prices(mbca, {day: {"A": 40, "B": price, "C": 40} for day, price in prices.items()})
    table = monitored("2026-03-28", "2026-03-29", border="A>B")["adequacy"]
    assert table["covered_share"].item() == round(23 / 47, 4)


def test_a_period_without_prices_says_nothing_of_cover(rough_days):
    said = rough_days("monitor", "--from", rough.UNPRICED, "--to", rough.UNPRICED, "--border", "A>B").stdout
    assert "It stood at the cap on the period's one day, and at the floor on no day.\n" in said
    assert "never binding" in said


@pytest.mark.parametrize(("cap", "misfit_days"), [(3, 0), (2, 3), (9, 1)])
def test_markups_published_under_another_cap_are_told_of(history, cap, misfit_days):
    table = Database(config="mbca.toml").markups("2026-01-28", "2026-01-30")
    with Workspace(Path("mbca.db"), read_settings(Path("mbca.toml"))).open() as store, store.writing():
        markups.publish(store, table, "amendment-2022", now=0)
    set_up(max_eur_per_mwh=cap)
    # All three are above a cap of 2. Under one of 9, only the 29th's error is clearly past the threshold.
    told = [text.split(" a published")[0] for text in words("2026-01-28", "2026-01-30") if "does not fit" in text]
    assert told == {0: [], 1: ["On 1 day"], 3: ["On 3 days"]}[misfit_days]


@pytest.mark.parametrize(
    ("border", "expected"),
    [("A-B", THERE + BACK), ("B-A", THERE + BACK), ("A>B", THERE), ("B>A", BACK), ("a → b", THERE)],
)
def test_a_border_is_both_directions_and_an_arrow_one(history, border, expected):
    assert rows(history.table("monitor", *PERIOD, "--table", "adequacy", "--border", border)) == expected


def test_a_border_narrows_the_accuracy_too(history):
    found = monitored(border="A>B")
    assert found["days"]["covered_share"].tolist() == [0, 0, 0, 1, 0, 1, 1, 1, 1]
    assert found["markups"]["markup_eur_per_mwh"].tolist() == [2, 3, 3, 3, 3, 3, 2, 1, 1]
    assert len(found["directions"]) == 1
    assert found.findings[1].startswith("Accuracy and mark-ups are shown for A → B only.")


@pytest.mark.parametrize("command", [["monitor"], ["backtest"], ["report", "--out", "report.html"]])
@pytest.mark.parametrize("border", ["A-C", "A", ""])
def test_an_unknown_border_is_refused_with_the_remedy(history, command, border):
    said = history.refused(*command, *PERIOD, "--border", border)
    assert f"'{border}' is no border of this market. Use one of A-B, B-C for both directions." in said
    assert '"A>B", with the quotes' in said


def test_python_refuses_an_unknown_border(history):
    database = Database(config="mbca.toml")
    for study in (database.monitor, database.backtest):
        with pytest.raises(InputError, match="Use one of A-B, B-C"):
            study(FIRST, LAST, border="A>C")


def test_monitor_says_it_and_its_reports_have_it(history):
    whole = history("monitor", *PERIOD).stdout
    assert OF_THERE in whole
    assert "--table adequacy" in whole
    narrowed = history("monitor", *PERIOD, "--border", "B>A", "--report", "r.html", "--report", "r.xlsx").stdout
    assert "Days at floor" in narrowed
    sheets = pd.read_excel("r.xlsx", sheet_name=None)
    assert rows(sheets["adequacy"]) == BACK
    page = html.parse("r.html").xpath("//main")[0].text_content()
    for text in (narrowed, page, "\n".join(sheets["about"].iloc[:, 0])):
        assert OF_BACK in text
        assert "A → B" not in text
        assert "All directions" not in text


def test_a_backtest_judges_each_variant_by_its_own_rule(history):
    variants = ["name=low", "name=high,max_eur_per_mwh=9", "name=none,policy=no-markup"]
    found = Database(config="mbca.toml").backtest(FIRST, LAST, variants=variants, bids="none", border="A>B")
    table = found["adequacy"].set_index("variant")
    assert rows(table.loc["low"]) == THERE
    # Left to rise, the mark-up is 2, 3, 4, 4, 3 in January, and then 4, 3, 2, 1.
    assert table.loc["high", "mean_markup_eur_per_mwh"].tolist() == [16 / 5, 10 / 4]
    assert found["summary"]["mean_markup_eur_per_mwh"].tolist() == [round(21 / 9, 4), round(26 / 9, 4), 0]
    assert found["summary"]["covered_share"][0] == round(5 / 9, 4)
    assert f"low: {OF_THERE}" in found.findings
    assert f"high: {never_binding_on('A → B').replace('of 3', 'of 9')}" in found.findings
    assert "none: This policy has no mark-up, and so no cap that could bind." in found.findings


def test_a_backtest_says_it_and_its_reports_have_it(history):
    reports = "--report", "r.html", "--report", "r.xlsx"
    said = history(
        "backtest", *PERIOD, "--variant", "name=<b>low", "--variant", "name=same", "--bids", "none", *reports
    ).stdout
    page = html.parse("r.html")
    assert f"<b>low: {OF_THERE}" in said
    assert f"<b>low: {OF_THERE}" in page.xpath("//main")[0].text_content()
    assert len(page.xpath("//section[@id='adequacy-1']//tbody/tr")) == 4 * 2
    assert rows(pd.read_excel("r.xlsx", sheet_name="adequacy"))[:2] == THERE


def test_the_regulators_report_narrows_only_the_forecasts_part(rough_days):
    period = "--from", rough.FIRST, "--to", rough.LAST
    whole = rough_days("report", *period, "--out", "whole.html").stdout
    assert "cap of 5 EUR/MWh was never binding on any of the 6 directions" in whole
    assert "On all 4 days a mark-up was at its starting value" in whole
    assert len(html.parse("whole.html").xpath("//section[@id='adequacy']//tbody/tr")) == 6 * 2

    narrowed = rough_days("report", *period, "--border", "A>C", "--out", "one.xlsx", "--out", "one.html").stdout
    assert "never binding on A → C" in narrowed
    assert narrowed.split("Accuracy and mark-ups are shown for A → C only")[0] == whole.split("Policy amendment")[0]
    assert rows(pd.read_excel("one.xlsx", sheet_name="adequacy")) == [
        ["A", "C", "2026-01", 2, 5, 2, 0, 0, 1, 1],
        ["A", "C", "2026-02", 2, 5, 2, 0, 0, 1, 1],
    ]


def test_the_page_has_a_list_of_borders_and_directions(history):
    site = client_of(history)
    address = f"/efficiency?from={FIRST}&to={LAST}"
    whole = html.fromstring(site.get(address).text)
    assert binding_on("1 of the 4 directions") in whole.text_content()
    assert whole.xpath("//section[@id='adequacy-directions']//tbody//a")[0].text == "A → B"
    options = {option.text: option.get("value") for option in whole.xpath("//select[@name='border']/option")}
    assert list(options) == ["All directions", "A → B", "A ↔ B", "B → A", "B → C", "B ↔ C", "C → B"]
    for choice, expected in (("A → B", THERE), ("A ↔ B", THERE + BACK)):
        chosen = f"{address}&border={options[choice]}"
        assert rows(pd.read_csv(io.StringIO(site.get(f"{chosen}&table=adequacy&format=csv").text))) == expected
        page = html.fromstring(site.get(chosen).text)
        assert OF_THERE in page.text_content()
        (markups_tab,) = page.xpath("//nav/a[.='Mark-ups']/@href")
        assert site.get(markups_tab).status_code == 200
    refused = site.get(f"{address}&border=A-C")
    assert (refused.status_code, "A-B-both" in refused.text) == (400, True)


def test_a_whole_borders_page_sums_its_two_directions(rough_days):
    page = client_of(rough_days).get(f"/efficiency?from={rough.FIRST}&to={rough.LAST}&border=A-B-both")
    (reserved,) = html.fromstring(page.text).xpath("//dt[.='Reserved']/../dd/strong")
    assert reserved.text == f"{24 * (20 + 10)}"


def test_a_market_without_borders_has_nothing_to_judge(mbca):
    write_settings('[market]\nzones = ["A"]\n', "2026-01-26")
    import_prices(mbca, {day: {"A": 40} for day in SPREADS})
    assert "this market has none. Leave the border out." in mbca.refused("monitor", *PERIOD, "--border", "A-B")
    assert "mbca import prices" in mbca.refused("monitor", *PERIOD)
    assert mbca.table("backtest", *PERIOD, "--table", "adequacy").empty
