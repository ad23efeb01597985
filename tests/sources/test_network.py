"""Proxies, certificates and the bounds on a reply. Every address is on loopback."""

import logging
import ssl
from contextlib import closing

import pytest
import trustme

from mbca.settings.sections import Sources
from mbca.sources.http import Client, SourceError
from tests.stand_ins import TOKEN, Reply, StandIn

QUICK = Sources(retries=0, requests_per_minute=1e6)


@pytest.fixture(autouse=True)
def _no_variables(outside, monkeypatch):
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy", "ssl_cert_file", "ssl_cert_dir"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    outside.answer = lambda *_: Reply()


@pytest.fixture
def closed_url():
    closed = StandIn()
    closed.close()
    return closed.url


def status_of(url, limits=QUICK):
    """The client is told of no secret, so whatever it hides, it hides of any address."""
    with Client("the webhook", limits) as client:
        return client.request(f"{url}/{TOKEN}", lambda status, _: status, "POST")


def failure_of(url, limits=QUICK):
    with pytest.raises(SourceError) as caught:
        status_of(url, limits)
    assert TOKEN not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize("no_proxy", ["[::1],fd00::/8,127.0.0.1", "[,:, 127.0.0.0/8", "*"])
@pytest.mark.parametrize("scheme", ["http", "socks5"])
def test_no_proxy_is_obeyed_whatever_else_it_holds(outside, monkeypatch, closed_url, no_proxy, scheme):
    monkeypatch.setenv("ALL_PROXY", closed_url.replace("http", scheme))
    monkeypatch.setenv("NO_PROXY", no_proxy)
    assert status_of(outside.url) == 200


def test_a_proxy_is_used_and_its_failure_is_named(outside, monkeypatch, closed_url):
    monkeypatch.setenv("NO_PROXY", "[::1],fd00::/8")
    monkeypatch.setenv("HTTP_PROXY", outside.url)
    assert status_of(closed_url) == 200
    monkeypatch.setenv("HTTP_PROXY", closed_url)
    assert "through the proxy failed" in failure_of(outside.url)


@pytest.mark.parametrize("proxy", ["http://u:{}@[", "ftp://u:{}@127.0.0.1:1", "http://u:{}@127.0.0.1:port"])
def test_a_proxy_variable_that_cannot_be_used_is_named_without_its_password(outside, monkeypatch, proxy):
    monkeypatch.setenv("ALL_PROXY", proxy.format(TOKEN))
    assert "ALL_PROXY" in failure_of(outside.url)
    assert outside.requests == []


@pytest.mark.parametrize("by_proxy", [False, True], ids=["direct", "by proxy"])
def test_the_systems_certificates_are_trusted_and_another_is_not_retried(monkeypatch, tmp_path, by_proxy):
    authority = trustme.CA()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    with closing(StandIn(context)) as server, closing(StandIn(tunnel=context)) as proxy:
        if by_proxy:
            monkeypatch.setenv("HTTPS_PROXY", proxy.url)
        message = failure_of(server.url, Sources(retry_wait_s=0, requests_per_minute=1e6))
        assert ("certificate is not trusted" in message, "later" in message) == (True, False)
        assert context.session_stats()["accept"] == 1
        authority.cert_pem.write_to_path(tmp_path / "company.pem")
        # This moves the system's store, as OpenSSL finds it.
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "company.pem"))
        assert status_of(server.url) == 200
        assert len(proxy.requests) == by_proxy


@pytest.mark.parametrize("begun", [b"HTTP/1.1 200 OK\r\nSlow: ", b"HTTP/1.1 200 OK\r\n\r\n"], ids=["headers", "body"])
def test_a_reply_that_never_ends_is_given_up(outside, begun):
    outside.script = [Reply(trickle=begun)]
    failure_of(outside.url, Sources(retries=0, timeout_s=0.1))


@pytest.mark.parametrize("reply", [Reply("x" * 101), Reply("x" * 101, 301, {"Location": "/"})], ids=["200", "301"])
def test_a_reply_is_bounded_in_size(outside, monkeypatch, reply):
    monkeypatch.setattr("mbca.sources.transport.MAX_BYTES", 100)
    outside.script = [reply]
    assert "the reply is over" in failure_of(outside.url)


def test_nothing_logs_the_address_or_a_retry(outside, caplog):
    outside.script = [Reply(status=503), Reply(headers={"a bad name": "1"})]
    with caplog.at_level(logging.DEBUG):
        status_of(outside.url, Sources(retry_wait_s=0, requests_per_minute=1e6))
    assert (TOKEN in caplog.text, "retry_scheduled" in caplog.text) == (False, False)
