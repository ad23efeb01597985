"""`small_market` from a notebook."""

import inspect
import re
from pathlib import Path

import pandas as pd
import pytest

import mbca as api
from tests.helpers import ABC, DAY, ROOT, THREE_ZONES, import_prices


@pytest.fixture
def database(market):
    market("run", "--day", DAY)
    import_prices(market, {DAY: {"A": 40, "B": 70}})
    return api.Database(config="mbca.toml")


def test_each_method_gives_frames(database):
    assert database.runs()[["day", "forecast_method", "total_cost_eur"]].to_numpy().tolist() == [
        [DAY, "reference-day", 18_720]
    ]
    assert database.runs("2026-02-01").empty
    with pytest.warns(UserWarning, match="starting value"):
        assert database.result(DAY).reservations["start"].iloc[0] == pd.Timestamp("2026-01-14T23:00Z")
    assert database.markups(DAY, DAY)["markup_eur_per_mwh"].tolist() == [5, 5]
    assert database.monitor(DAY, DAY)["runs"]["regret_eur"].tolist() == [240 * 5]
    assert database.settlement(DAY, DAY, provider="Gas AB")["receives_eur"].tolist() == [24 * 20 * 30]
    with pytest.warns(UserWarning, match="starting value"):
        assert set(database.explain(DAY, provider="Gas AB")["accepted_mw"]) == {20}
    with pytest.warns(UserWarning, match="starting value"):
        assert database.whatif(DAY, settings={"share": 0.2})["borders"]["change_in_reserved_mwh"].tolist() == [240]
    study = database.backtest(DAY, DAY, variants=[{}, {"share": 0}])
    assert study["comparison"]["saving_eur"].tolist() == [240 * 5]


def public_calls(database):
    case = api.read_case(THREE_ZONES, config=ABC)
    domain = api.Domain(case["domain"], config=ABC)
    good = case | {
        "result": api.clear(**case, config=ABC),
        "folder": THREE_ZONES,
        "prices": pd.DataFrame(),
        "net_positions": pd.DataFrame(),
        "reservations": pd.DataFrame(),
        "kind": "prices",
        **dict.fromkeys(["day", "first_day", "last_day"], DAY),
    }
    functions = [getattr(api, name) for name in api.__all__ if inspect.isfunction(getattr(api, name))]
    methods = [
        method
        for each in (database, domain)
        for name, method in inspect.getmembers(each, inspect.ismethod)
        if not name.startswith("_")
    ]
    for function in [*functions, *methods, api.Database, api.Domain]:
        parameters = inspect.signature(function).parameters.values()
        needed = [each.name for each in parameters if each.default is each.empty and each.name in good]
        yield function, parameters, {name: good[name] for name in needed}


def test_a_wrong_type_is_an_input_error_that_names_the_argument(database):
    tried = 0
    for function, parameters, good in public_calls(database):
        for parameter in parameters:
            with pytest.raises(api.InputError) as caught:  # noqa: PT012
                if parameter.kind is parameter.VAR_POSITIONAL:
                    function(*good.values(), 7j)
                else:
                    function(**good | {parameter.name: 7j})
            assert caught.value.problems[0].file == parameter.name
            tried += 1
    assert tried > 80
    with pytest.raises(api.InputError, match="a list of text is needed, not str"):
        database.whatif(DAY, without_bids="bid-a")


@pytest.mark.filterwarnings("ignore")
def test_the_example_goes_from_price_files_to_a_chart_of_regret(market):
    """A>B turns out to be worth 22, and then 0: the reference day's 22 + 5 keeps out of that day, and loses 25."""
    import_prices(market, {DAY: {"A": 40, "B": 62}, "2026-01-16": {"A": 40, "B": 40}})
    Path("more.csv").rename("prices-2026.csv")
    Path("prices.csv").rename("prices-2025.csv")
    (example,) = re.findall(r"```python\n(import plotly.*?)```", (ROOT / "docs/python-api.md").read_text(), re.DOTALL)
    names = {"mbca": api}
    exec(example, names)
    assert [list(line.y) for line in names["chart"].data] == [[0, 240 * 25], [0, 0]]
    assert "Cumulative regret" in Path("regret.html").read_text()
