import re
from dataclasses import replace

import pandas as pd
import pytest

import mbca
from tests.helpers import ABC, ROOT, THREE_ZONES


def test_the_examples_in_the_docs_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    page, names = (ROOT / "docs/python-api.md").read_text(), {}
    for example in re.findall(r"```python\n(?!import plotly)(.*?)```", page, re.DOTALL):  # that one needs a database
        exec(example, names)
    assert names["result"].summary["total_cost_eur"] == 1139
    assert [name for name in mbca.__all__ if f"`{name}" not in page] == []


def test_frames_come_back_with_utc_timestamps_and_go_in_unharmed():
    case = mbca.read_case(THREE_ZONES, config=ABC)
    before = {name: frame.copy() for name, frame in case.items()}
    result = mbca.clear(**case, config=ABC)
    assert result.accepted["start"].iloc[0] == pd.Timestamp("2026-01-15T07:00Z")
    assert all(frame.equals(before[name]) for name, frame in case.items())
    spoiled = replace(result, accepted=result.accepted.assign(accepted_mw=200))
    assert "offer" in mbca.verify(spoiled, **case, config=ABC)["rule"].tolist()


def test_frames_straight_from_pandas_work():
    frames = {path.stem: pd.read_csv(path) for path in THREE_ZONES.glob("*.csv")}
    assert mbca.clear(**frames, config=ABC).summary["total_cost_eur"] == 1139


def test_a_bad_frame_is_refused_by_row_and_field():
    case = mbca.read_case(THREE_ZONES, config=ABC)
    case["bids"].loc[1, "price_eur_per_mw_h"] = float("nan")
    with pytest.raises(mbca.InputError) as caught:
        mbca.clear(**case, config=ABC)
    (problem,) = caught.value.problems
    assert (problem.file, problem.row, problem.field) == ("bids", 2, "price_eur_per_mw_h")
