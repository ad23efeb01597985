import json
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

from mbca.auction import clearing
from mbca.auction.search import search
from mbca.formats.own.settings_file import read_settings
from mbca.market.auction_key import AuctionKey
from mbca.market.errors import MbcaError
from mbca.operations.daily_run.by_hand import run_day
from mbca.operations.intake.files import Channel, take_in
from mbca.operations.workspace import Workspace
from mbca.store import runs
from tests.helpers import AB_TOML, DAY, dump, import_prices, query, wide_prices, write, write_settings


def exported(mbca, *options, folder="out"):
    mbca("export", "run", "--day", DAY, "--out", folder, *options)
    return json.loads(Path(folder, "result/summary.json").read_text())


def test_a_day_is_published_once(market):
    first = market("run", "--day", DAY)
    assert "18,720.00 EUR" in first.stdout
    assert "starting value" in first.stderr
    import_prices(market, {DAY: {"A": 1, "B": 900}})
    before = dump()
    assert "Nothing has changed" in market("run", "--day", DAY).stdout
    assert "Nothing has changed" in market("run", "--day", DAY, "--revise").stdout
    assert dump() == before


def test_a_correction_is_a_new_revision(market):
    market("run", "--day", DAY)
    changed = write("demand.csv", Path("demand.csv").read_text().replace(",30", ",31"))
    assert "already published" in market("import", "demand", changed, "--replace").stderr
    assert "--revise" in market.refused("run", "--day", DAY)
    assert "revision 2" in market("run", "--day", DAY, "--revise").stdout
    assert exported(market)["total_cost_eur"] == 18_720 + 24 * 30
    assert exported(market, "--revision", 1)["total_cost_eur"] == 18_720
    assert "no revision 3" in market.refused("export", "run", "--day", DAY, "--out", "x", "--revision", 3)


def test_a_run_that_hit_its_time_limit_can_be_revised(market):
    assert "time limit" in market("run", "--day", DAY, "--time-limit", 1e-9).stderr
    market("run", "--day", DAY, "--revise")
    assert (exported(market)["revision"], exported(market)["status"]) == (2, "optimal")


def test_an_export_clears_again_to_the_same_files_under_its_own_settings(market):
    write_settings(AB_TOML + "[auction]\nshare = 0.15\n")
    rows = "".join(f"{start.isoformat()},=line,120,0.123456789,0\n" for start in wide_prices({DAY: {}})["start_utc"])
    market("import", "capacity", write("domain.csv", "dateTimeUtc,cnecName,ram,ptdf_A,ptdf_B\n" + rows))
    market("run", "--day", DAY)
    assert exported(market)["czc_cost_eur"] == 24 * 15 * 8
    assert ",'=line," in Path("out/case/domain.csv").read_text()
    Path("mbca.toml").unlink()
    market("verify", "out/case", "out/result")
    market("clear", "out/case", "--out", "again")
    for path in Path("out/result").glob("*.csv"):
        assert Path("again", path.name).read_text() == path.read_text()


def test_everything_missing_is_named_at_once(market):
    message = market.refused("run", "--day", "2026-01-16")
    for words in ("prices of 2026-01-15", "no bids", "no demand", "no capacity", "mbca import capacity"):
        assert words in message


def test_a_published_markup_survives_corrected_prices_and_is_the_next_days_yesterday(market):
    write_settings(AB_TOML + "[forecast]\nwindow_days = 1\n")
    market("run", "--day", DAY)  # an error of 3 takes the mark-up from 5 to 4
    import_prices(market, {"2026-01-14": {"A": 40, "B": 90}, DAY: {"A": 40, "B": 40}}, "--replace")
    table = market.table("markups", "--from", DAY, "--to", "2026-01-16").query("from_zone == 'A'")
    assert table[["markup_eur_per_mwh", "average_error_eur_per_mwh"]].values.tolist() == [[4, 3], [3, 0]]
    assert market.table("forecast", "--day", DAY)["value_eur_per_mwh"].max() == 50 + 4
    assert market.table("forecast", "--day", DAY, "--policy", "acer-2020")["value_eur_per_mwh"].max() == 50 + 1


def test_a_result_that_fails_verification_is_not_stored(market, monkeypatch):
    honest = clearing.result_of
    monkeypatch.setattr(
        clearing, "result_of", lambda *a, **k: replace(result := honest(*a, **k), accepted=result.accepted.iloc[1:])
    )
    before = dump()
    assert "failed verification" in market("run", "--day", DAY, status=1).stderr
    assert dump() == before


def test_an_interrupted_publication_stores_nothing(market, monkeypatch):
    publish = runs.publish

    def then_fail(*arguments, **named):
        publish(*arguments, **named)
        raise RuntimeError("power cut")

    monkeypatch.setattr(runs, "publish", then_fail)
    with pytest.raises(RuntimeError):
        market("run", "--day", DAY)
    assert query("select (select count(*) from runs) + (select count(*) from markups)") == [(0,)]


def test_a_shortfall_is_a_result_with_a_warning(market):
    market("import", "demand", write("demand.csv", Path("demand.csv").read_text().replace(",30", ",75")), "--replace")
    assert "Shortfall: 120 MWh" in market("run", "--day", DAY).stderr


def test_a_worse_result_on_the_same_input_is_not_published(market, monkeypatch):
    market("run", "--day", DAY, "--time-limit", 1e-9)
    assert "nothing better" in market("run", "--day", DAY, "--revise", "--time-limit", 1e-9).stderr
    # The next revision has the least cost, but its bound is not proven, so it is open to another search.
    with monkeypatch.context() as patch:
        patch.setattr(clearing, "search", lambda *given: replace(search(*given), lower_bound_eur=18_000, gap_limit=0.1))
        market("run", "--day", DAY, "--revise")
    assert "nothing better" in market("run", "--day", DAY, "--revise", "--time-limit", 1e-9).stderr
    assert (exported(market)["revision"], exported(market)["total_cost_eur"]) == (2, 18_720)


def test_a_day_published_with_a_fallback_is_reported_without_the_flag(market):
    query("delete from ntc")
    market("run", "--day", DAY, "--fallback")
    assert "Nothing has changed" in market("run", "--day", DAY).stdout


def test_a_zone_with_bids_and_no_demand_is_named(market):
    query("delete from demand where zone = 'A'")
    assert "no demand rows for A up" in market("run", "--day", DAY).stderr


def test_a_correction_cannot_take_another_providers_bid(market):
    write("other.csv", Path("bids.csv").read_text().replace("Gas AB", "Coal AB"))
    market("import", "bids", "other.csv", "--replace")
    stored = query("select bid_id, bsp from bids where zone = 'B' order by 1")
    assert stored == [("bid-b", "Gas AB"), ("bid-b@Coal AB", "Coal AB")]


@pytest.mark.parametrize("kind", ["prices", "bids", "demand", "capacity", "limits"])
def test_a_file_of_another_kind_is_named_as_such(market, kind):
    files = {"prices": "prices.csv", "bids": "bids.csv", "demand": "demand.csv", "capacity": "ntc.csv"}
    for other in set(files) - {kind}:
        assert f"a table of {other}, not of {kind}" in market.refused("import", kind, files[other], "--replace")


def test_a_case_folder_names_the_borders_that_it_opens(market):
    market("run", "--day", DAY)
    exported(market)
    settings = write("closed.toml", AB_TOML + "open_borders = []")
    warnings = market("--config", settings, "clear", "out/case", "--out", "again").stderr
    assert "open A>B, B>A, which the daily run keeps closed" in warnings
    assert "is a file" in market.refused("export", "run", "--day", DAY, "--out", "bids.csv")


@pytest.mark.parametrize("demand_mw", [30, 31], ids=["the same input", "other input"])
def test_a_day_that_another_process_publishes_during_the_search(market, demand_mw):
    write("demand.csv", Path("demand.csv").read_text().replace(",30\n", f",{demand_mw}\n"))
    other = Workspace(Path("mbca.db"), read_settings(Path("mbca.toml")))
    steps = []

    def overtake(step):
        steps.append(step)
        if len(steps) == 2:  # the day is posed by now
            take_in(other, "demand", [Path("demand.csv")], channel=Channel(replacing=True))
            run_day(other, AuctionKey(date.fromisoformat(DAY)))

    slow = replace(other, progress=overtake)
    if demand_mw == 30:
        assert not run_day(slow, AuctionKey(date.fromisoformat(DAY))).is_new
    else:
        with pytest.raises(MbcaError, match=r"has moved on .*: import by .*; publish by"):
            run_day(slow, AuctionKey(date.fromisoformat(DAY)))
    assert query("select summary ->> 'total_cost_eur' from runs") == [(18_720 + (demand_mw - 30) * 30 * 24,)]
