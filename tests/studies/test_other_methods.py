"""Another method beside the daily run, and in it. `small_market`'s A>B is worth 25 to the auction."""

from pathlib import Path

from tests.helpers import AB_TOML, DAY, import_prices, query, write_settings

MONITOR = "monitor", "--from", DAY, "--to", DAY


def test_the_challenger_shows_what_it_would_have_saved(market):
    """The legal 22 + 5 keeps out. Without the mark-up, 10 MW would have been bought at 5 + 4 in place of 30."""
    import_prices(market, {"2026-01-14": {"A": 40, "B": 62}}, "--replace")
    market("run", "--day", DAY)
    assert "Set monitoring.challenger" in market.refused(*MONITOR, "--table", "challenger")
    write_settings(AB_TOML + '[monitoring]\nchallenger = "expected"\n')
    import_prices(market, {DAY: {"A": 40, "B": 44}})
    assert "The challenger is not cleared yet" in market(*MONITOR, "--no-clear").stderr

    shown = market(*MONITOR, "--report", "report.html")
    finding = "would have saved EUR 5,040 on 1 day. That is beyond the solver"
    assert finding in shown.stdout
    assert finding in Path("report.html").read_text()
    assert "a plain mean of recent actual values stands in" in shown.stderr

    import_prices(market, {DAY: {"A": 40, "B": 70}}, "--replace")
    assert market.table(*MONITOR, "--table", "challenger")["saving_eur"].tolist() == [-240 * 5]
    assert query("select count(*) from runs") == [(1,)]


def test_the_daily_run_says_its_method_and_a_published_day_keeps_it(market):
    write_settings(AB_TOML + '[forecast]\nmethod = "expected"\n')
    shown = market("run", "--day", DAY)
    assert "valued by the expected method" in shown.stderr
    assert "18,540.00" in shown.stdout  # the plain mean is 2.25 in place of 3, for 240 MWh

    write_settings(AB_TOML)
    import_prices(market, {DAY: {"A": 40, "B": 44}})
    assert "Nothing has changed" in market("run", "--day", DAY).stdout
    assert market.table(*MONITOR)["initial_mae_eur_per_mwh"][0] == 4 - 2.25
    assert market.table(*MONITOR, "--table", "runs")["method"].tolist() == ["expected"]
    assert set(market.table("forecast", "--day", "2026-01-16")["initial_value_eur_per_mwh"]) == {4, 0}


def test_a_policy_of_ones_own_may_still_be_called_no_markup(market):
    write_settings(AB_TOML + "[policies.no-markup]\nstart_eur_per_mwh = 2\n")
    assert set(market.table("markups", "--from", DAY, "--to", DAY, "--policy", "no-markup")["markup_eur_per_mwh"]) == {
        2
    }
