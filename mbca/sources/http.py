"""HTTP with a bound on everything: time, size, rate and retries. No message or log holds an address's path or query."""

import logging
import time
from collections.abc import Callable, Sequence
from typing import Any, Self, TypeVar
from urllib.parse import quote_plus

import stamina

from mbca.market.errors import MbcaError
from mbca.settings.sections import Sources
from mbca.sources.transport import LastingError, Reply, Transport, TryAgain

T = TypeVar("T")
LONGEST_WAIT_S = 300
_PASSING_REDIRECTS = (302, 303, 307)


class SourceError(MbcaError):
    """An outside service failed, or answered something that cannot be trusted."""


class UnavailableError(SourceError):
    """The service is down, or will not serve. It should be left alone for `wait_s`."""

    def __init__(self, message: str, wait_s: float = 0) -> None:
        super().__init__(message)
        self.wait_s = wait_s


class Client:
    """Requests to one service. Its errors name the service, and never hold one of the `secrets`.

    `ban_s` is how long the service shuts out whoever exceeds its rate limit.
    """

    def __init__(self, service: str, limits: Sources, secrets: Sequence[str] = (), ban_s: float = 0) -> None:
        # urllib3 logs addresses, and ENTSO-E's token is in the address.
        for name in ("urllib3.connection", "urllib3.connectionpool"):
            logging.getLogger(name).setLevel(logging.ERROR)
        stamina.instrumentation.set_on_retry_hooks([])  # or it writes a bare line among the JSON logs
        self.service = service
        self._limits = limits
        self._ban_s = ban_s
        self._secrets = [form for secret in secrets if secret for form in (secret, quote_plus(secret))]
        self._transport = Transport(limits.timeout_s)
        self._next_request = 0.0
        self._is_down = False
        self._refusal: UnavailableError | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._transport.close()

    def without_secrets(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text

    def error(self, message: str) -> SourceError:
        return SourceError(self.without_secrets(f"{self.service}: {message}"))

    def refusal(self, message: str, wait_s: float = 0) -> UnavailableError:
        """An error that any other request would meet too. This client sends no more, and raises it again."""
        self._refusal = UnavailableError(str(self.error(message)), wait_s)
        return self._refusal

    def request(self, url: str, read: Callable[[int, bytes], T], method: str = "GET", **options: Any) -> T:
        """Ask until there is an answer, and return what `read` makes of its status and body.

        `read` may raise `TryAgain`. Once a request has used up its retries, the next ones get none until one succeeds.
        """
        if self._refusal:
            raise self._refusal
        retrying = stamina.retry(
            on=_next_wait,
            attempts=1 if self._is_down else 1 + self._limits.retries,
            timeout=None,
            wait_initial=self._limits.retry_wait_s,
            wait_max=LONGEST_WAIT_S,
            wait_jitter=0,
        )
        try:
            answer = retrying(self._attempt)(url, read, method, options)
        except LastingError as failure:
            raise self.refusal(str(failure)) from None
        except TryAgain as failure:
            if failure.after_s > 0:
                message = f"{failure.reason}. It must not be asked again for {failure.after_s:.0f} s."
                raise self.refusal(message, failure.after_s) from None
            self._is_down = True
            raise UnavailableError(str(self.error(f"{failure.reason}. Try again later."))) from None
        self._is_down = False
        return answer

    def _attempt(self, url: str, read: Callable[[int, bytes], T], method: str, options: dict[str, Any]) -> T:
        self._keep_to_the_rate()
        reply = self._transport.send(method, url, **options)
        self._raise_if_passing(reply)
        body = reply.body
        # A service that refuses a request may quote it back.
        if reply.status != 200 or b"Acknowledgement" in body[:500]:
            for secret in self._secrets:
                body = body.replace(secret.encode(), b"***")
        return read(reply.status, body)

    def _keep_to_the_rate(self) -> None:
        time.sleep(max(0.0, self._next_request - time.monotonic()))
        self._next_request = time.monotonic() + 60 / self._limits.requests_per_minute

    def _raise_if_passing(self, reply: Reply) -> None:
        if reply.status == 429 or "429" in reply.redirects_to_page:
            raise TryAgain(f"its rate limit is exceeded (HTTP {reply.status})", reply.retry_after_s or self._ban_s)
        if reply.status in _PASSING_REDIRECTS:
            reason = f"it redirected (HTTP {reply.status}), as it does over the rate limit"
            raise TryAgain(reason, reply.retry_after_s or self._ban_s)
        if reply.status == 408 or reply.status >= 500:
            raise TryAgain(f"it answered HTTP {reply.status}", reply.retry_after_s)


def _next_wait(error: BaseException) -> bool | float:
    """As stamina wants it: whether to try again, or after how long."""
    if not isinstance(error, TryAgain) or error.after_s > LONGEST_WAIT_S:
        return False
    return error.after_s or True
