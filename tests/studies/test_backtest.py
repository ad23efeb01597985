"""`small_market` repeated: each hour 10 MW of A>B saves 25, if its forecast value is below that."""

import io
from datetime import date
from pathlib import Path

import pandas as pd
import pytest

from mbca.studies.backtest import clearings
from tests.helpers import DAY, dump, import_prices, local_day, query, write

PERIOD = "backtest", "--from", DAY, "--to", "2026-01-17", "--workers", 1
SPREADS = {DAY: 22, "2026-01-16": 30, "2026-01-17": 0}


@pytest.fixture
def history(market):
    import_prices(market, {day: {"A": 40, "B": 40 + spread} for day, spread in SPREADS.items()})
    return market


def test_with_prices_alone_it_compares_forecasts(history):
    table = history.table(*PERIOD, "--bids", "none").set_index("variant")
    # A>B is forecast at 3, 22 and 30 plus the mark-up; B>A is always 0.1 too high.
    expected = {"amendment-2022": ((14 + 3 + 35) / 3 + 0.1) / 2, "acer-2020": ((18 + 7 + 31) / 3 + 0.1) / 2}
    assert table["mae_eur_per_mwh"].to_dict() == pytest.approx(expected, abs=1e-4)
    assert "benefit_eur" not in table


def test_repeated_bids_give_cost_benefit_and_regret_and_change_nothing(history):
    history("run", "--day", DAY)
    before = dump()
    assert "repeated on every day" in history(*PERIOD, "--bids", DAY, "--report", "report.html").stderr
    table = history.table(*PERIOD, "--bids", DAY).set_index("variant")
    # The mark-up of 5 keeps out of the second day, which loses 5. Both miss the third, which gains 25.
    assert (table["benefit_eur"] / 240).to_dict() == {
        "amendment-2022": 3,
        "acer-2020": 3 - 5,
        "perfect foresight": 28,
        "closed borders": 0,
    }
    assert (table["regret_eur"] / 240).tolist()[:3] == [25, 30, 0]
    assert dump() == before
    assert "Cumulative benefit" in Path("report.html").read_text()


def test_shares_and_kinds_of_capacity(history):
    rows = "".join(f"{start.isoformat()},line,70,1,0\n" for start in local_day(DAY))
    history("import", "capacity", write("domain.csv", "dateTimeUtc,cnecName,ram,ptdf_A,ptdf_B\n" + rows))
    specs = "capacity=ntc", "capacity=flow-based", "name=wide,capacity=ntc,share=0.2"
    table = history.table(*PERIOD, *(word for spec in specs for word in ("--variant", spec)))
    assert (table["benefit_eur"] / 24 / 3).tolist() == [10, 7, 20, 10, 7, 20, 0]


def test_bids_are_repeated_over_both_clock_changes(history):
    for eve, day, hours in (("2026-03-28", "2026-03-29", 23), ("2026-10-24", "2026-10-25", 25)):
        import_prices(history, {each: {"A": 40, "B": 40} for each in (eve, day)})
        table = history.table(
            "backtest", "--from", day, "--to", day, "--bids", DAY, "--policy", "acer-2020", "--workers", 1
        )
        assert table["benefit_eur"][0] == hours * 250


def test_an_interrupted_study_goes_on_where_it_stopped(history, monkeypatch):
    key = clearings.Task.key

    def interrupt(task):
        if task.cases["afrr"].start == local_day(date(2026, 1, 17))[0].timestamp():
            raise KeyboardInterrupt
        return key(task)

    with monkeypatch.context() as patch:
        patch.setattr(clearings.Task, "key", interrupt)
        history(*PERIOD, "--bids", DAY, status=1)
    assert query("select count(*) from clearings", "mbca-backtest.db") == [(4,)]
    whole = history(*PERIOD, "--bids", DAY, "--csv").stdout
    monkeypatch.setattr(clearings, "solve", None)
    assert history(*PERIOD, "--bids", DAY, "--csv").stdout == whole


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("relaxed", [[], ["--relaxed"]], ids=["whole", "relaxed"])
def test_a_cluster_gives_the_same_as_local_processes(history, relaxed):
    distributed = pytest.importorskip("distributed")
    local = history(*PERIOD, *relaxed, "--bids", DAY, "--table", "days", "--csv").stdout
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        remote = history(
            *PERIOD,
            *relaxed,
            "--bids",
            DAY,
            "--table",
            "days",
            "--csv",
            "--study",
            "other.db",
            "--cluster",
            cluster.scheduler_address,
        )
    assert remote.stdout == local


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--variant", "window=3"], "Did you mean window_days?"),
        (["--variant", "window_days=0"], "window_days"),
        (["--variant", "capacity=dc"], "flow-based"),
        (["--bids", "2026-01-16"], "no bids and demand"),
        (["--study", "mbca.db"], "not a back-test's study file"),
    ],
)
def test_a_bad_plan_is_refused(history, options, words):
    assert words in history.refused(*PERIOD, *options)


def test_a_day_that_a_variant_cannot_clear_is_named(history):
    assert "no capacity of the kind 'flow-based'" in history(*PERIOD, "--variant", "capacity=flow-based").stderr


def test_relaxed_days_take_less_than_a_minimum_and_are_labelled_and_compared(history):
    # With a minimum of 25 MW at home, B can use only 5 MW of imports in whole numbers.
    history("import", "bids", write("b.csv", Path("bids.csv").read_text().replace("50,0,30", "50,25,30")), "--replace")
    said = history(*PERIOD, "--bids", DAY, "--relaxed", "--table", "days", "--csv", "--report", "report.html")
    days = pd.read_csv(io.StringIO(said.stdout))
    benefit = days.groupby("variant")["benefit_eur"].sum() / 240
    assert benefit.to_dict() == {"amendment-2022": 3, "acer-2020": 3 - 5, "perfect foresight": 28, "closed borders": 0}
    assert set(days["status"]) == {"relaxed"}
    for text in (said.stderr, Path("report.html").read_text()):
        assert "as linear programs" in text
        assert "benefit is EUR 720 against 360, regret is EUR 6,000 against 3,000" in text


def test_relaxed_days_put_scarcity_before_cost(history):
    history("import", "demand", write("d.csv", Path("demand.csv").read_text().replace(",30\n", ",75\n")), "--replace")
    table = history.table(*PERIOD, "--relaxed", "--policy", "acer-2020").set_index("variant")
    assert (table["shortfall_mwh"] / 24).tolist() == [5, 5, 25]
    assert (table["raised_mwh"] / 24).tolist() == [10, 10, 0]


def test_relaxed_days_span_a_clock_change(history):
    import_prices(history, {f"2026-03-{day}": {"A": 40, "B": 40} for day in (27, 28, 29, 30)})
    period = "--from", "2026-03-28", "--to", "2026-03-30", "--bids", DAY, "--policy", "acer-2020", "--workers", 1
    days = history.table("backtest", *period, "--relaxed", "--table", "days")
    assert days.query("variant == 'acer-2020'")["benefit_eur"].tolist() == [24 * 250, 23 * 250, 24 * 250]


def test_it_says_how_variants_differ_and_which_won(history):
    variants = "--variant", "name=narrow", "--variant", "name=wide,A-B.share=0.2"
    shown = history(*PERIOD, "--bids", DAY, *variants).stdout
    assert "wide differs from narrow by: A>B.share=0.2" in shown
    assert "Cheapest: wide, at EUR 720 less than narrow. That is beyond the solver's uncertainty, but too few" in shown
    assert history.table(*PERIOD, "--bids", DAY, *variants)["reserved_mwh"].tolist()[:2] == [240, 480]


@pytest.mark.parametrize("relaxed", [[], ["--relaxed"]], ids=["whole", "relaxed"])
def test_scaled_demand_has_closed_borders_of_its_own_and_their_shortfall_a_price(history, relaxed):
    """B's doubled demand of 60 MW exceeds its own 50, so the 10 MW that it imports are all that meets it."""
    variants = "--variant", "name=as is", "--variant", "name=double,demand_scale=2"
    table = history.table(*PERIOD, *relaxed, *variants).set_index("variant")
    assert table.loc["closed borders (demand_scale=2)", "shortfall_mwh"] == 240
    assert table.loc["as is", ["benefit_eur", "benefit_with_shortfall_eur"]].tolist() == [720, 720]
    assert table.loc["double", "benefit_eur"] == pytest.approx(-240 * 27, abs=0.01)
    assert table.loc["double", "benefit_with_shortfall_eur"] == pytest.approx(240 * (1000 - 27), abs=0.01)
