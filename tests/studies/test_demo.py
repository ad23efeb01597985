import json

from tests.helpers import dump, query, write


def test_the_demo_clears_its_days_against_limits_that_bind(mbca, demo_database):
    summaries = [json.loads(text) for (text,) in query("select summary from runs", demo_database)]
    assert {(summary["status"], summary["shortfall_mwh"]) for summary in summaries} == {("optimal", 0)}
    assert query("select count(distinct run_id) from run_exchanges where limited", demo_database) == [(len(summaries),)]
    assert query("select count(distinct markup_eur_per_mwh) > 2 from markups", demo_database) == [(1,)]
    before = dump(demo_database)
    assert "invented" in mbca("--db", demo_database, "demo", "--no-serve").stdout
    assert dump(demo_database) == before


def test_every_command_that_reads_the_demo_says_that_it_is_invented(market, demo_database):
    (day,) = query("select max(day) from runs", demo_database)[0]
    last_run = "select max(id) from runs where reserve = 'afrr'"
    (bid,) = query(f"select min(bid_id) from run_accepted where run_id = ({last_run})", demo_database)[0]
    period = "--from", day, "--to", day
    for command in (
        ("markups", *period),
        ("forecast", "--day", day, "--csv"),
        ("settlement", *period),
        ("explain", "--day", day, "--bid", bid, "--no-clear"),
        ("export", "prices", *period),
        ("domain", "extremes", "--day", day, "--mtu", "07:00"),
    ):
        said = market("--db", demo_database, "--config", write("default.toml", ""), *command)
        assert said.stderr.count("All data here is invented") == 1, command
    assert "invented" not in market("export", "prices").stderr
