"""One request and its whole reply, within a time and a size. requests reads the proxy variables."""

import ssl
import threading
import time
from concurrent.futures import Future
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from functools import partial
from typing import Any

import requests
import truststore
from requests.adapters import HTTPAdapter

from mbca.market.input_limits import MAX_BYTES

_CHUNK_BYTES = 1 << 16


class TryAgain(Exception):  # noqa: N818
    """A failure that may pass."""

    def __init__(self, reason: str, after_s: float = 0) -> None:
        self.reason = reason
        self.after_s = float(after_s)


class LastingError(Exception):
    """A failure that waiting will not mend."""


@dataclass(frozen=True)
class Reply:
    status: int
    body: bytes
    retry_after_s: float  # 0 if it asks for no wait
    redirects_to_page: str  # the last part of the path, or empty


class _SystemTrust(HTTPAdapter):
    """The system's certificates, where a company puts its proxy's. requests adds its own to them."""

    def __init__(self) -> None:
        super().__init__()
        self._context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)

    def build_connection_pool_key_attributes(self, *arguments: Any, **options: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*arguments, **options)
        return host, {**pool, "ssl_context": self._context}


class _NoRedirects(requests.Session):
    """A redirect would hand the token on. With `allow_redirects=False`, requests still reads its body without limit."""

    def get_redirect_target(self, resp: requests.Response) -> None:
        return None


class Transport:
    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._session = _NoRedirects()
        self._session.headers["User-Agent"] = "mbca"
        self._session.mount("https://", _SystemTrust())

    def close(self) -> None:
        self._session.close()

    def send(self, method: str, url: str, token: str = "", **options: Any) -> Reply:
        """requests times only each read, so the request has a thread, which is left behind if the reply trickles."""
        if token:
            options["auth"] = partial(_bearer, token)  # a plain header would give way to ~/.netrc
        outcome: Future[Reply] = Future()

        def exchange() -> None:
            try:
                outcome.set_result(self._exchange(method, url, options))
            except Exception as error:
                outcome.set_exception(error)

        threading.Thread(target=exchange, daemon=True).start()
        whole_s = 3 * self._timeout_s
        try:
            return outcome.result(whole_s)
        except TimeoutError:
            raise TryAgain(f"its reply took over {whole_s:g} s") from None

    def _exchange(self, method: str, url: str, options: dict[str, Any]) -> Reply:
        try:
            with self._session.request(method, url, timeout=self._timeout_s, stream=True, **options) as response:
                page = response.headers.get("Location", "").partition("?")[0].rpartition("/")[2]
                return Reply(
                    response.status_code,
                    _body(response),
                    _retry_after_s(response),
                    page if response.is_redirect else "",
                )
        except (OSError, ValueError) as error:
            raise self._explained(error) from None

    def _explained(self, error: Exception) -> Exception:
        """In the words of the first cause, as those of requests hold the address, or the proxy's password."""
        cause = _first_cause(error)
        if isinstance(cause, ssl.SSLCertVerificationError):
            return LastingError(
                f"its certificate is not trusted ({cause.verify_message.rstrip('.')}). Check the address. If your "
                "company signs it, add that authority to the system's certificates, or name it in SSL_CERT_FILE."
            )
        if isinstance(error, ValueError):
            return LastingError(
                f"no request can be made ({type(error).__name__}). "
                "Check its address and token, and the variables HTTP_PROXY, HTTPS_PROXY and ALL_PROXY."
            )
        if not isinstance(error, requests.RequestException):
            return LastingError(f"{error}. Check the variables REQUESTS_CA_BUNDLE and CURL_CA_BUNDLE.")
        if isinstance(cause, TimeoutError):
            return TryAgain(f"it did not answer within {self._timeout_s:g} s")
        way = "through the proxy " if isinstance(error, requests.exceptions.ProxyError) else ""
        is_systems = isinstance(cause, OSError) and not isinstance(cause, requests.RequestException)
        return TryAgain(f"the connection {way}failed ({cause if is_systems else type(cause).__name__})")


def _first_cause(error: BaseException) -> BaseException:
    """Behind a proxy, urllib3 has a cause only as an argument."""
    for earlier in (error.__cause__, error.__context__, *error.args):
        if isinstance(earlier, BaseException):
            return _first_cause(earlier)
    return error


def _bearer(token: str, request: requests.PreparedRequest) -> requests.PreparedRequest:
    request.prepare_headers({**request.headers, "Authorization": f"Bearer {token}"})
    return request


def _body(response: requests.Response) -> bytes:
    body = bytearray()
    for chunk in response.iter_content(_CHUNK_BYTES):
        body += chunk
        if len(body) > MAX_BYTES:
            raise LastingError(f"the reply is over {MAX_BYTES >> 20} MiB. Check its address.")
    return bytes(body)


def _retry_after_s(response: requests.Response) -> float:
    """The wait that a response asks for, as seconds or as a date."""
    text = response.headers.get("Retry-After", "0").strip()
    try:
        return float(int(text)) if text.isdigit() else max(0, parsedate_to_datetime(text).timestamp() - time.time())
    except (ValueError, OverflowError):
        return 0
