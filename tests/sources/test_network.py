"""Proxies, certificates and the services' passing troubles. Every address is on loopback, or is never asked."""

import json
import ssl

import pytest
import trustme

from mbca.settings.sections import Sources
from mbca.sources.http import Client, SourceError
from mbca.sources.network import proxy_for
from tests.helpers import DAY
from tests.stand_ins import Reply, StandIn

QUICK = Sources(retries=0, requests_per_minute=1e6)


@pytest.fixture(autouse=True)
def _no_proxy_variables(monkeypatch):
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy", "ssl_cert_file", "ssl_cert_dir"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


def status_of(url):
    with Client("the webhook", QUICK) as client:
        return client.request(url, lambda status, _: status, "POST")


@pytest.mark.parametrize(
    ("no_proxy", "url", "is_direct"),
    [
        ("[::1],fd00::/8,localhost", "https://[fd00::7]/", True),
        ("[::1],fd00::/8,localhost", "http://[::1]:8/", True),
        ("[::1],fd00::/8,[,:,", "https://tso.invalid/", False),
        ("10.0.0.0/8", "http://10.1.2.3/", True),
        (" .TSO.invalid ", "https://hooks.tso.invalid/", True),
        ("tso.invalid", "https://other-tso.invalid/", False),
        ("tso.invalid:8443", "https://tso.invalid/", False),
        ("tso.invalid:443", "https://tso.invalid/", True),
        ("a,*", "https://tso.invalid/", True),
    ],
)
def test_no_proxy_is_read_as_other_programs_read_it(monkeypatch, no_proxy, url, is_direct):
    monkeypatch.setenv("ALL_PROXY", "proxy.invalid:3128")
    monkeypatch.setenv("NO_PROXY", no_proxy)
    assert (proxy_for(url) is None) == is_direct


@pytest.mark.parametrize("proxy", ["socks4://127.0.0.1:1", "http://[", "ftp://127.0.0.1:1", "http://127.0.0.1:port"])
def test_a_proxy_variable_that_cannot_be_used_stops_nothing(outside, monkeypatch, caplog, proxy):
    monkeypatch.setenv("NO_PROXY", "[::1],fd00::/8")
    monkeypatch.setenv("ALL_PROXY", proxy)
    outside.script = [Reply()]
    assert status_of(outside.url) == 200
    assert "so it is not used" in caplog.text


def test_a_proxy_is_used_and_its_failure_is_an_ordinary_one(outside, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "[::1]")
    monkeypatch.setenv("HTTP_PROXY", outside.url)
    outside.script = [Reply(status=204)]
    closed = StandIn()
    closed.close()
    assert status_of(f"{closed.url}/hook") == 204
    monkeypatch.setenv("HTTP_PROXY", closed.url.replace("http", "socks5h"))
    with pytest.raises(SourceError, match="the connection failed"):
        status_of(outside.url)


def test_the_systems_certificates_are_trusted_and_no_others(monkeypatch, tmp_path):
    authority = trustme.CA()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    server = StandIn(context)
    try:
        with pytest.raises(SourceError, match="CERTIFICATE_VERIFY_FAILED"):
            status_of(server.url)
        authority.cert_pem.write_to_path(tmp_path / "company.pem")
        # This moves the system's store, as OpenSSL finds it.
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "company.pem"))
        assert status_of(server.url) == 200
    finally:
        server.close()


@pytest.mark.parametrize(
    "trouble",
    [Reply("<html><body><p>Maintenance</p></body></html>"), Reply(status=302, headers={"Location": "/429.html"})],
    ids=["maintenance", "rate limit"],
)
@pytest.mark.parametrize("command", [("prices",), ("capacity",)])
def test_maintenance_and_the_rate_limits_redirect_are_waited_out(mbca, outside, command, trouble):
    outside.script = [trouble]
    mbca("fetch", *command, "--from", DAY, "--to", DAY)
    assert outside.requests[0]["path"] == outside.requests[1]["path"]


def test_validation_reductions_are_paged(mbca, outside, monkeypatch):
    monkeypatch.setattr("mbca.sources.jao.PAGE_ROWS", 2)
    rows = [{"id": n, "dateTimeUtc": f"{DAY}T0{n}:00:00Z", "cnecName": "Line", "iva": n} for n in range(5)]

    def page(_, query):
        skipped = int(query["Skip"])
        return Reply(json.dumps({"data": rows[skipped : skipped + int(query["Take"])], "totalRowsWithFilter": 5}))

    outside.answer = page
    mbca("fetch", "jao", "--set", "validation-reductions", "--from", DAY, "--to", DAY)
    assert mbca.table("imports")["rows"].tolist() == [5]
    assert [request["Skip"] for request in outside.requests] == ["0", "2", "4"]
