"""HTTP with a bound on everything: time, size, rate and retries. No message or log holds an address's query."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from email.utils import parsedate_to_datetime
from typing import Any, Self, TypeVar
from urllib.parse import quote_plus

import httpx
from socksio import SOCKSError

from mbca.market.errors import MbcaError
from mbca.market.input_limits import MAX_BYTES
from mbca.settings.sections import Sources
from mbca.sources.network import proxy_for, trusted_certificates

T = TypeVar("T")
LONGEST_WAIT_S = 300
_PASSING_REDIRECTS = (302, 303, 307)


class SourceError(MbcaError):
    """An outside service failed, or answered something that cannot be trusted."""


class TryAgain(Exception):  # noqa: N818
    """A failure that may pass."""

    def __init__(self, reason: str, after_s: float = 0) -> None:
        self.reason = reason
        self.after_s = after_s


class Client:
    """Requests to one service. Its errors name the service, and never hold one of the `secrets`."""

    def __init__(
        self, service: str, limits: Sources, secrets: Sequence[str] = (), sleep: Callable[[float], object] = time.sleep
    ) -> None:
        # httpx logs each address at the INFO level, and ENTSO-E's token is in the address.
        for name in ("httpx", "httpcore"):
            logging.getLogger(name).setLevel(logging.WARNING)
        self.service = service
        self._limits = limits
        self._sleep = sleep
        self._secrets = [form for secret in secrets if secret for form in (secret, quote_plus(secret))]
        self._connections: dict[str, httpx.Client] = {}  # by address
        self._next_request = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for connection in self._connections.values():
            connection.close()

    def without_secrets(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text

    def error(self, message: str) -> SourceError:
        return SourceError(self.without_secrets(f"{self.service}: {message}"))

    def request(self, url: str, read: Callable[[int, bytes], T], method: str = "GET", **options: Any) -> T:
        """Ask until there is an answer, and return what `read` makes of its status and body.

        `read` may raise `TryAgain`.
        """
        attempts = self._limits.retries + 1
        for attempt in range(attempts):
            self._keep_to_the_rate()
            try:
                status, body = self._once(method, url, options)
                return read(status, body)
            except TryAgain as failure:
                reason = failure.reason
                asked_s = failure.after_s
            if asked_s > LONGEST_WAIT_S:
                raise self.error(f"{reason}, and asks to wait {asked_s:.0f} s. Try again later.")
            if attempt < self._limits.retries:
                back_off_s = self._limits.retry_wait_s * 2**attempt
                self._sleep(min(max(asked_s, back_off_s), LONGEST_WAIT_S))
        raise self.error(f"{reason}, in each of {attempts} attempts. Try again later.")

    def _keep_to_the_rate(self) -> None:
        self._sleep(max(0.0, self._next_request - time.monotonic()))
        self._next_request = time.monotonic() + 60 / self._limits.requests_per_minute

    def _connection(self, url: str) -> httpx.Client:
        if url not in self._connections:
            self._connections[url] = httpx.Client(
                timeout=self._limits.timeout_s,
                headers={"User-Agent": "mbca"},
                proxy=proxy_for(url),
                verify=trusted_certificates(),
                trust_env=False,
            )
        return self._connections[url]

    def _once(self, method: str, url: str, options: Mapping[str, Any]) -> tuple[int, bytes]:
        # httpx times each read, so a reply that trickles in needs a limit of its own.
        deadline = time.monotonic() + 3 * self._limits.timeout_s
        try:
            with self._connection(url).stream(method, url, **options) as response:
                if response.status_code in (408, 429) or response.status_code >= 500:
                    raise TryAgain(f"it answered HTTP {response.status_code}", _retry_after_s(response))
                # A redirect is never followed, as it would hand the token on.
                if response.status_code in _PASSING_REDIRECTS or _leads_to_rate_limit(response):
                    reason = f"it redirected (HTTP {response.status_code}), as it does over the rate limit"
                    raise TryAgain(reason, _retry_after_s(response))
                body = self._body(response, deadline)
        except httpx.TimeoutException:
            raise TryAgain(f"it did not answer within {self._limits.timeout_s:g} s") from None
        except (httpx.HTTPError, httpx.InvalidURL, SOCKSError) as error:
            raise TryAgain(f"the connection failed ({type(error).__name__}: {error})") from None
        # A service that refuses a request may quote it back.
        if response.status_code != 200 or b"Acknowledgement" in body[:500]:
            for secret in self._secrets:
                body = body.replace(secret.encode(), b"***")
        return response.status_code, body

    def _body(self, response: httpx.Response, deadline: float) -> bytes:
        body = bytearray()
        for chunk in response.iter_bytes():
            body += chunk
            if time.monotonic() > deadline:
                raise TryAgain("the reply took too long")
            if len(body) > MAX_BYTES:
                raise self.error(f"the reply is over {MAX_BYTES >> 20} MiB")
        return bytes(body)


def _leads_to_rate_limit(response: httpx.Response) -> bool:
    return response.is_redirect and "429" in response.headers.get("Location", "").partition("?")[0].rpartition("/")[2]


def _retry_after_s(response: httpx.Response) -> float:
    """The wait that a response asks for, as seconds or as a date."""
    text = response.headers.get("Retry-After", "0").strip()
    try:
        return float(int(text)) if text.isdigit() else parsedate_to_datetime(text).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0
