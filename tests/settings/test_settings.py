import pytest

from mbca.formats.own.settings_file import read_settings
from mbca.settings import Settings, parse_settings
from tests.helpers import ROOT, write


def test_the_default_market_is_nordic():
    market = Settings().market
    assert (len(market.zones), len(market.crossings), len(market.open_crossings)) == (12, 38, 32)
    assert market.ptdf_terms("SE3", "FI") == {"ptdf_SE3": 1, "ptdf_FI": -1, "ptdf_SE3_FS": -1, "ptdf_FI_FS": 1}


def test_the_example_file_states_the_defaults():
    assert read_settings(ROOT / "data/mbca.example.toml").model_dump() == Settings().model_dump()


def test_a_runs_settings_read_back_the_same():
    given = {
        "forecast": {"policy": "acer-2020"},
        "auction": {"share": 0.15, "ntc_shares": {"NO1>SE3": {"scarcity_share": 0.3}}},
    }
    settings = parse_settings(given, None)
    assert settings.auction.ntc_shares["NO1>SE3"].share == 0.15
    assert parse_settings(settings.of_run(), None).model_dump() == settings.model_dump()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[forecast]\nwindow_day = 3", "field forecast.window_day: unknown setting. Did you mean window_days?"),
        ("[forcast]\n", "Did you mean forecast?"),
        ("[policies.x]\nmax = 3", "field policies.x.max: unknown setting"),
        ("[forecast]\nmax_eur_per_mwh = 3", "start_eur_per_mwh (5) must lie between"),
        ("[forecast]\nstep_eur_per_mwh = 0.001", "two decimals"),
        ("[forecast]\npolicy = 'x'", "use amendment-2022 or acer-2020"),
        ("[auction]\nshare = 10", "field auction.share"),
        ("[auction]\nshare = 0.3", "scarcity_share (0.2) must be at least"),
        ("[auction.ntc_shares.'NO1>FI']\nshare = 0.1", "'NO1>FI'"),
        ("[solver]\ngap = nan", "field solver.gap"),
        ("[market]\nborders = ['NO1-XX']", "must join two of the zones"),
        ("[market]\nzones = 3", "field market.zones"),
        ("[market", "not valid TOML"),
    ],
)
def test_bad_settings_are_refused_by_name(mbca, text, words):
    write("mbca.toml", text)
    message = mbca.refused("export", "prices")
    assert "mbca.toml" in message
    assert words in message
