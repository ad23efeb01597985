import json

from tests.helpers import dump, query


def test_the_demo_clears_its_days_against_limits_that_bind(mbca, demo_database):
    summaries = [json.loads(text) for (text,) in query("select summary from runs", demo_database)]
    assert {(summary["status"], summary["shortfall_mwh"]) for summary in summaries} == {("optimal", 0)}
    assert query("select count(distinct run_id) from run_exchanges where limited", demo_database) == [(len(summaries),)]
    assert query("select count(distinct markup_eur_per_mwh) > 2 from markups", demo_database) == [(1,)]
    before = dump(demo_database)
    assert "invented" in mbca("--db", demo_database, "demo", "--no-serve").stdout
    assert dump(demo_database) == before
