import io

import pandas as pd
import pytest
from jsonschema import validate
from mbca_web.turns import MOST_WAITING
from openapi_spec_validator import validate as validate_openapi

from mbca.monitoring import accuracy
from tests.helpers import DAY, import_prices
from tests.rough_days import FIRST, LAST, REVISED, SCARCE, UNPRICED, WITHDRAWN
from tests.web.conftest import client_of


@pytest.mark.parametrize("days", [f"day={DAY}", f"from=2026-01-14&to={DAY}"])
def test_the_api_keeps_to_its_openapi_document_which_describes_everything(market, published, days):
    import_prices(market, {DAY: {"A": 40, "B": 42}})
    client = published.test_client()
    document = client.get("/api/v1/openapi.json").json
    validate_openapi(document)
    for path, item in document["paths"].items():
        answer = client.get(f"{path}?{days}")
        schema = item["get"]["responses"]["200"]["content"]["application/json"]["schema"]
        assert "NaN" not in answer.text
        validate(answer.json, schema)
        row_schema = schema["properties"]["data"]["items"]
        columns = client.get(f"{path}?{days}&format=csv").text.split("\n")[0].split(",")
        assert list(answer.json["data"][0]) == columns
        assert columns[: len(row_schema["required"])] == row_schema["required"]
        assert all(row_schema["properties"][column]["description"] for column in columns)
        assert all(schema["properties"][key]["description"] for key in answer.json)


def test_the_apis_own_address_lists_its_routes(rough_days):
    client = client_of(rough_days)
    index = client.get("/api/v1").json
    assert [each["route"] for each in index["routes"]] == list(client.get(index["openapi"]).json["paths"])
    assert client.get("/api/v1/").json == client.get("/api").json == index


def test_a_range_is_its_days_one_after_another_and_names_those_that_are_missing(rough_days):
    client = client_of(rough_days)
    answer = client.get(f"/api/v1/allocations?from={FIRST}&to={LAST}").json
    assert answer["missing_days"] == [WITHDRAWN]
    assert any(warning.startswith(f"{SCARCE}: Shortfall") for warning in answer["warnings"])
    one_by_one = []
    for day, revision in ((SCARCE, 1), (REVISED, 2), (UNPRICED, 1)):
        rows = client.get(f"/api/v1/allocations?day={day}").json["data"]
        one_by_one += [row | {"revision": revision} for row in rows]
    assert answer["data"] == one_by_one


@pytest.mark.parametrize(
    ("query", "words"),
    [
        (f"prices?day={DAY}&to=2026-01-16", "day: it cannot be combined"),
        (f"prices?from={DAY}&to={DAY}&revision=1", "revision: it cannot be combined"),
        (f"prices?from={DAY}", "to: it is missing"),
        (f"prices?day={DAY}&zone=A", "'zone': this route has no such parameter"),
        (f"prices?day={DAY}&revison=1", "Did you mean revision?"),
        (f"monitoring?day={DAY}&revision=1", "no such parameter"),
        ("prices?from=2026-01-01&to=2026-02-01", "the most is 31"),
    ],
)
def test_a_parameter_that_would_be_ignored_is_refused(rough_days, query, words):
    answer = client_of(rough_days).get(f"/api/v1/{query}")
    assert (answer.status_code, words in answer.json["error"]) == (400, True), answer.json


def test_replayed_markups_are_marked_in_csv(published):
    text = published.test_client().get(f"/api/v1/markups?from=2026-01-14&to={DAY}&format=csv").text
    table = pd.read_csv(io.StringIO(text))
    assert table.groupby("day")["published"].all().to_dict() == {"2026-01-14": False, DAY: True}


def test_a_validator_holds_until_the_answer_changes(market, published):
    client = published.test_client()
    address = f"/api/v1/monitoring?from=2026-01-14&to={DAY}"
    known = {"If-None-Match": client.get(address).headers["ETag"]}
    assert client.get(address, headers=known).status_code == 304
    import_prices(market, {DAY: {"A": 40, "B": 42}})
    assert client.get(address, headers=known).status_code == 200


def test_a_day_is_summed_once_and_again_when_its_prices_change(market, published, monkeypatch):
    import_prices(market, {DAY: {"A": 40, "B": 42}})
    summed = []
    day_errors = accuracy._day_errors
    monkeypatch.setattr(accuracy, "_day_errors", lambda day, rule: summed.append(str(day.day)) or day_errors(day, rule))
    client = published.test_client()

    def realised_eur():
        return client.get(f"/api/v1/monitoring?from=2026-01-14&to={DAY}").json["data"][0]["realised_dayahead_cost_eur"]

    assert realised_eur() == realised_eur() == 24 * 8 * 2
    assert sorted(summed) == ["2026-01-14", DAY]
    import_prices(market, {DAY: {"A": 40, "B": 47}}, "--replace")
    assert realised_eur() == 24 * 8 * 7
    assert sorted(summed) == ["2026-01-14", DAY, DAY]


def test_when_too_many_long_requests_wait_the_short_ones_are_still_answered(published):
    turns = published.extensions["mbca-turns"]
    client = published.test_client()
    with turns.take():
        for _ in range(MOST_WAITING - 1):
            turns._places.acquire()
        refused = client.get(f"/api/v1/monitoring?from=2026-01-14&to={DAY}")
        assert (refused.status_code, refused.headers["Retry-After"]) == (503, "5")
        assert client.get("/healthz").status_code == client.get(f"/overview?day={DAY}").status_code == 200
