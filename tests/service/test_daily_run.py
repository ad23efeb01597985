import json
from dataclasses import replace
from pathlib import Path

import pytest

from mbca.auction import clearing
from mbca.store import runs
from tests.helpers import AB_TOML, DAY, dump, import_prices, query, wide_prices, write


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
    write("mbca.toml", AB_TOML + "[auction]\nshare = 0.15\n")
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
    write("mbca.toml", AB_TOML + "[forecast]\nwindow_days = 1\n")
    market("run", "--day", DAY)  # an error of 3 takes the mark-up from 5 to 4
    import_prices(market, {"2026-01-14": {"A": 40, "B": 90}, DAY: {"A": 40, "B": 40}}, "--replace")
    table = market.table("markups", "--from", DAY, "--to", "2026-01-16").query("from_zone == 'A'")
    assert table[["markup_eur_per_mwh", "average_error_eur_per_mwh"]].values.tolist() == [[4, 3], [3, 0]]
    assert market.table("forecast", "--day", DAY)["value_eur_per_mwh"].max() == 50 + 4
    assert market.table("forecast", "--day", DAY, "--policy", "acer-2020")["value_eur_per_mwh"].max() == 50 + 1


def test_a_result_that_fails_verification_is_not_stored(market, monkeypatch):
    honest = clearing.result_of
    monkeypatch.setattr(clearing, "result_of", lambda *a: replace(honest(*a), accepted=honest(*a).accepted.iloc[1:]))
    before = dump()
    assert "failed verification" in market("run", "--day", DAY, status=1).stderr
    assert dump() == before


def test_an_interrupted_publication_stores_nothing(market, monkeypatch):
    publish = runs.publish

    def then_fail(*arguments):
        publish(*arguments)
        raise RuntimeError("power cut")

    monkeypatch.setattr(runs, "publish", then_fail)
    with pytest.raises(RuntimeError):
        market("run", "--day", DAY)
    assert query("select (select count(*) from runs) + (select count(*) from markups)") == [(0,)]


def test_a_shortfall_is_a_result_with_a_warning(market):
    market("import", "demand", write("demand.csv", Path("demand.csv").read_text().replace(",30", ",75")), "--replace")
    assert "Shortfall: 120 MWh" in market("run", "--day", DAY).stderr
