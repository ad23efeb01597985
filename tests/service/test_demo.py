import json

from tests.helpers import dump, query


def test_the_demo_clears_its_days_against_limits_that_bind(mbca):
    assert "invented" in mbca("demo", "--no-serve").stdout
    summaries = [json.loads(text) for (text,) in query("select summary from runs", "mbca-demo.db")]
    assert {(summary["status"], summary["shortfall_mwh"]) for summary in summaries} == {("optimal", 0)}
    assert query("select count(distinct run_id) from run_exchanges where limited", "mbca-demo.db") == [
        (len(summaries),)
    ]
    assert query("select count(distinct markup_eur_per_mwh) > 2 from markups", "mbca-demo.db") == [(1,)]
    before = dump("mbca-demo.db")
    mbca("demo", "--no-serve")
    assert dump("mbca-demo.db") == before
