import pandas as pd
import pytest

from mbca.forecast.suspect_prices import suspicions
from mbca.formats.read_context import ReadContext
from mbca.formats.source import load
from mbca.market.tables import joined
from mbca.operations.intake.batch import read_batch
from mbca.settings import Settings
from mbca.settings.sections import PriceChecks
from tests.helpers import AB_TOML, DAY, SHARED, local_day, wide_prices, write, write_settings

NOON = pd.Timestamp("2026-01-14T12:00+01:00").timestamp()


def table_of(days):
    rows = []
    for day, zones in days.items():
        start = int(local_day(day)[0].timestamp())
        rows += [(zone, start, start + 86_400, price) for zone, price in zones.items()]
    return pd.DataFrame(rows, columns=["zone", "start", "end", "price_eur_per_mwh"])


@pytest.mark.parametrize(
    ("a", "b", "now", "why"),
    [
        (40, 50, NOON, ""),
        (40, 50, NOON - 1, "not held until"),
        (4000, 50, NOON, ""),
        (4001, 50, NOON, "outside the market's limits"),
        (-601, 50, NOON, "outside the market's limits"),
        (0, 50, NOON, ""),
        (0, 0, NOON, "zero all day"),
        (160, 199, NOON, ""),
        (160, 200, NOON, "4.0 times"),
    ],
)
def test_what_makes_a_day_suspect(a, b, now, why):
    prices = table_of({"2026-01-14": {"A": 40, "B": 50}, DAY: {"A": a, "B": b}})
    found = suspicions(prices, ("A", "B"), now, PriceChecks())
    assert [(str(each.day), why in each.why) for each in found] == ([(DAY, True)] if why else [])


@pytest.mark.parametrize(("after", "is_suspect"), [(100, False), (199, False), (200, True)])
def test_a_return_to_the_usual_level_after_a_cheap_day_is_not_suspect(after, is_suspect):
    levels = {"2026-01-11": 100, "2026-01-12": 100, "2026-01-13": 100, "2026-01-14": 5, DAY: after}
    prices = table_of({day: {"A": level, "B": level} for day, level in levels.items()})
    assert bool(suspicions(prices, ("A", "B"), NOON, PriceChecks())) == is_suspect


def test_the_operator_stores_suspect_prices_only_by_saying_so(mbca):
    write_settings(AB_TOML)
    path = write("prices.csv", wide_prices({DAY: {"A": 0, "B": 0}}).to_csv(index=False))
    assert "--despite suspect-prices" in mbca.refused("import", "prices", path)
    assert "--reason" in mbca.refused("import", "prices", path, "--despite", "suspect-prices")
    mbca("import", "prices", path, "--despite", "suspect-prices", "--reason", "They were zero")
    assert DAY in mbca("export", "prices").stdout


@pytest.mark.shared
def test_no_real_day_is_suspect():
    market = Settings().market
    paths = sorted((SHARED / "data/prices").glob("*.csv"))
    prices = joined([read_batch("prices", load(path), ReadContext(market)).table for path in paths])
    assert prices["start"].nunique() > 11 * 8760
    assert suspicions(prices, market.zones, prices["end"].max(), PriceChecks()) == []
