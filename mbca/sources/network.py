"""The way out of this machine: its proxy variables and its certificates.

httpx could read the variables itself, but raises on some that other programs accept, such as `[::1]` in NO_PROXY.
"""

import ipaddress
import logging
import os
import re
import ssl
from functools import cache
from urllib.parse import urlsplit
from urllib.request import getproxies

import certifi
import httpx

log = logging.getLogger("mbca.sources")


def proxy_for(url: str) -> httpx.Proxy | None:
    """A variable that cannot be used is passed over with a warning, so that an alert still has a chance."""
    target = httpx.URL(url)
    proxies = getproxies()
    address = proxies.get(target.scheme) or proxies.get("all")
    if not address or any(_covers(entry.strip().lower(), target) for entry in proxies.get("no", "").split(",")):
        return None
    proxy = _parsed(address)
    if proxy is None:
        # The address is not shown, as it may hold a password.
        log.warning("The proxy variable is no address of an HTTP or SOCKS5 proxy, so it is not used.")
    return proxy


def _parsed(address: str) -> httpx.Proxy | None:
    with_scheme = address if "://" in address else f"http://{address}"
    try:
        proxy = httpx.Proxy(with_scheme.replace("socks5h://", "socks5://"))
        is_usable = re.fullmatch(r"[\w.:-]+", proxy.url.host) and (proxy.url.port or 0) < 2**16
    except (ValueError, httpx.InvalidURL):
        return None
    return proxy if is_usable else None


def _covers(entry: str, target: httpx.URL) -> bool:
    """Whether an entry of NO_PROXY takes in the target. It is *, an address, a network, or a domain and any port."""
    if entry == "*":
        return True
    try:
        return ipaddress.ip_address(target.host) in ipaddress.ip_network(entry.strip("[]"), strict=False)
    except ValueError:
        pass
    try:
        named = urlsplit(entry if "://" in entry else f"//{entry}")
        port = named.port
    except ValueError:
        return False
    domain = (named.hostname or "").lstrip("*.")
    is_within = bool(domain) and (target.host == domain or target.host.endswith(f".{domain}"))
    return is_within and port in (None, target.port or {"http": 80, "https": 443}.get(target.scheme))


def trusted_certificates() -> ssl.SSLContext:
    """The system's, where a company puts its proxy's; and certifi's, for a Python that finds no system store."""
    return _context(os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))


@cache
def _context(*variables: str | None) -> ssl.SSLContext:
    context = ssl.create_default_context()
    if not any(variables):
        context.load_verify_locations(certifi.where())
    return context
