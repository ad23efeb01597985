import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import httpx
from lxml import html

from tests.helpers import PATIENCE_S, dump, query, write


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


def test_the_demo_serves_a_desk_where_an_auction_with_a_finding_can_be_approved(mbca, demo_database):
    shutil.copy(demo_database, "mbca-demo.db")
    command = [sys.executable, "-m", "mbca", "demo", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as demo:
        try:
            said = ""
            while "Serving" not in said and demo.poll() is None:
                said += demo.stdout.readline()
            site, operators_link, providers_link = re.findall(r"^  (http\S+)", said, re.MULTILINE)
            with httpx.Client(trust_env=False, follow_redirects=True, timeout=PATIENCE_S) as browser:

                def confirm(address):
                    token = html.fromstring(browser.get(address).text).xpath("string(//*[@name='csrf_token']/@value)")
                    return browser.post(address, data={"csrf_token": token, "confirm": ""})

                assert "Bids of Invented SE2 A: aFRR for Wednesday 2025-10-29" in confirm(providers_link).text
                morning = confirm(operators_link)
                assert "From &#39;Invented SE2 A&#39;" in morning.text
                assert (
                    "published as revision 1"
                    in confirm(morning.url.join("/act/approve?day=2025-10-28&proposal=1")).text
                )
                assert browser.get(site).url.params["day"] == "2025-10-28"
        finally:
            demo.terminate()
    assert not Path("inbox").exists()
