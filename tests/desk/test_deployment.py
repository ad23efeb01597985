"""Both sites behind a real proxy, with the settings that the docs give; and the API against its own document."""

import json
import re
import shutil
import socket
import ssl
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import pytest
import trustme
from lxml import html
from openapi_spec_validator import validate

from mbca.operations.access import credentials
from tests.cli.test_tutorials import blocks
from tests.desk.market import BIDS, ON_DAY, served
from tests.helpers import DAY, PATIENCE_S, ROOT, write
from tests.web.test_browser import served as served_site

TRAEFIK = shutil.which("traefik")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def proxy(site, desk):
    authority = trustme.CA()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path("proxy.pem")
    routes = (ROOT / "docs/deployment/traefik.yml").read_text()
    routes = routes.replace("http://127.0.0.1:8000", site).replace("http://127.0.0.1:8001", desk)
    write(
        "routes.yml",
        routes + "tls:\n  stores:\n    default:\n      defaultCertificate: {certFile: proxy.pem, keyFile: proxy.pem}\n",
    )
    port = free_port()
    options = (
        f"--entrypoints.websecure.address=127.0.0.1:{port}",
        "--providers.file.filename=routes.yml",
        "--global.checknewversion=false",
    )
    trust = ssl.create_default_context()
    authority.configure_trust(trust)
    client = httpx.Client(
        base_url=f"https://127.0.0.1:{port}", verify=trust, trust_env=False, follow_redirects=True, timeout=PATIENCE_S
    )
    with subprocess.Popen([TRAEFIK, *options], stdout=subprocess.DEVNULL) as process, client:
        try:
            for _ in range(10 * PATIENCE_S):
                with suppress(httpx.TransportError):
                    if client.get("/market/livez").is_success:
                        break
                time.sleep(0.1)
            yield client
        finally:
            process.terminate()


def assert_links_keep_to(prefix, client, first_page):
    targets = {
        link.partition("#")[0] for link in html.fromstring(first_page.text).xpath("//@href | //@src | //form/@action")
    }
    assert len(targets) > 8
    assert [target for target in targets if target and not target.startswith(prefix)] == []
    assert {client.get(target).status_code for target in targets if target and "sign-out" not in target} <= {200, 404}


@pytest.mark.skipif(TRAEFIK is None, reason="needs traefik on the path")
def test_both_sites_work_behind_traefik_under_a_prefix(market):
    market.configure(*blocks("deployment.md", "toml"))
    market.publish()
    token = credentials.new_token(market.workspace, "P1")
    with served() as desk, served_site("mbca.db") as site, proxy(site, desk.address) as client:
        overview = client.get("/market/")
        assert (overview.url.scheme, overview.url.path) == ("https", "/market/overview")
        assert_links_keep_to("/market/", client, overview)
        link = credentials.new_link(market.workspace, "operator", address=f"{client.base_url}/desk")
        form = {
            "csrf_token": html.fromstring(client.get(link).text).xpath("string(//input[@name='csrf_token']/@value)")
        }
        morning = client.post(link, data=form, headers={"Referer": link})
        assert (morning.status_code, morning.url.path) == (200, "/desk/")
        assert {"Secure", "HttpOnly", "Path=/desk", "SameSite=Lax"} <= set(
            morning.history[0].headers["Set-Cookie"].split("; ")
        )
        assert "Strict-Transport-Security" in morning.headers
        assert_links_keep_to("/desk/", client, morning)
        for prefix in ("/market", "/desk"):
            assert client.get(f"{prefix}/api/v1/openapi.json").json()["servers"] == [{"url": prefix}]
        headers = {"Authorization": f"Bearer {token}", "X-Forwarded-For": "192.0.2.1"}
        assert client.put(f"/desk/api/v1/bids{ON_DAY}", content=BIDS["P1"], headers=headers).status_code == 200
    log = Path("desk.log").read_text()
    last = json.loads(log.splitlines()[-1])
    assert [last[name] for name in ("method", "path", "status", "user", "client")] == [
        "PUT",
        "/desk/api/v1/bids",
        200,
        "p1",
        "127.0.0.1",
    ]
    assert "mbca_" not in log


def test_with_no_proxy_a_clients_own_headers_mean_nothing(market):
    answer = market.app.test_client().get("/", headers={"X-Forwarded-Prefix": "/else", "X-Forwarded-Proto": "https"})
    assert (answer.location, "Strict-Transport-Security" in answer.headers) == ("/sign-in", False)


def test_livez_stays_up_when_a_duty_is_missed(market):
    from mbca_web.app import create_app

    market.poll("06:00")
    market.poll("09:30")
    for app in (market.app, create_app(market.workspace)):
        assert [app.test_client().get(path).status_code for path in ("/healthz", "/livez")] == [503, 200]


def test_schemathesis_finds_no_server_error_and_no_answer_that_the_document_lacks(market):
    market.configure("[desk]\nrequests_per_minute = 99999\nsubmissions_per_minute = 99999\n")
    market.publish()
    validate(market.app.test_client().get("/api/v1/openapi.json").json)
    # Most of its requests are to reach the day that has bids and a result.
    days = "\n".join(f'{name} = {{ dictionary = "days", probability = 0.8 }}' for name in ("day", "from", "to"))
    write("schemathesis.toml", f'[dictionaries.days]\nvalues = ["{DAY}", "2026-01-16"]\n[parameters]\n{days}\n')
    checks = (
        "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance,ignored_auth"
    )
    header = f"Authorization: Bearer {credentials.new_token(market.workspace, 'P1')}"
    with served() as desk:
        command = [
            sys.executable,
            "-m",
            "schemathesis.cli",
            "run",
            f"{desk.address}/api/v1/openapi.json",
            "--checks",
            checks,
        ]
        run = subprocess.run(
            [*command, "--header", header, "--seed", "1", "--max-examples", "40"], capture_output=True, text=True
        )
    assert run.returncode == 0, run.stdout[-4000:] + run.stderr
    assert len(re.findall(r'"status": 200', Path("desk.log").read_text())) > 30
