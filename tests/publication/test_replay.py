from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mbca.formats.own.settings_file import read_settings
from mbca.operations.records.forecasting import stored_forecaster
from mbca.operations.workspace import Workspace
from mbca.publication.public import PublicData
from mbca.store import inputs
from mbca.store.markups import publish as publish_markups
from tests.helpers import AB_TOML, import_prices, write_settings

FIRST = date(2026, 3, 15)  # so that the spring clock change lies among the days


def nth(number):
    return FIRST + timedelta(int(number))


def add_prices(mbca, rng, numbers):
    days = {nth(number): {"A": 40, "B": 40 + rng.integers(-9, 10)} for number in numbers}
    import_prices(mbca, days, "--replace")


@pytest.fixture
def site(mbca):
    write_settings(AB_TOML + "[forecast]\nwindow_days = 3\n")
    add_prices(mbca, np.random.default_rng(0), range(5, 15))
    data = PublicData(Workspace(Path("mbca.db"), read_settings(Path("mbca.toml"))))
    data.warm_up()
    return data


def publish(workspace, day):
    """At another figure than the rule's, so that the later path must change."""
    with workspace.open() as store, store.writing():
        markups = stored_forecaster(store, workspace.settings, day).markups(day, day)
        publish_markups(store, markups.assign(markup_eur_per_mwh=[5.0, 2.0]), "amendment-2022", 0)


def shown(data):
    with data.view() as view:
        accuracy = view.monitoring(view.days).accuracy.by_day()
        values, _ = view.forecast.values_from(view.forecast.of_day(view.days.last))
        return view.forecast.markups(*view.days).reset_index(drop=True), values, accuracy


@pytest.mark.parametrize("seed", range(4))
def test_a_running_site_shows_what_a_new_one_would(mbca, site, seed):
    rng = np.random.default_rng(seed)
    for step in range(16):
        for _ in range(rng.integers(1, 3)):
            day = rng.integers(0, 16 + step)
            if rng.random() < 0.3:
                publish(site.workspace, nth(max(6, day)))
            else:
                add_prices(mbca, rng, range(day, day + rng.integers(1, 3)))
        for running, new in zip(shown(site), shown(PublicData(site.workspace)), strict=True):
            pd.testing.assert_frame_equal(running, new)


def test_a_new_day_reads_only_its_own_prices(mbca, site, monkeypatch):
    add_prices(mbca, np.random.default_rng(1), [15])
    publish(site.workspace, nth(16))
    load, sizes = inputs.load_prices, []

    def counted(*arguments, **named):
        sizes.append(len(table := load(*arguments, **named)))
        return table

    monkeypatch.setattr(inputs, "load_prices", counted)
    assert shown(site)[0].iloc[-1][["day", "published"]].tolist() == [str(nth(16)), True]
    assert sizes == [2 * 24]
