"""What both sites need to stand behind a proxy: its headers, a log of requests, and a server."""

import logging
import signal
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from flask import Flask, Response, g, request
from waitress.server import create_server
from werkzeug.middleware.proxy_fix import ProxyFix

from mbca.market.errors import MbcaError

log = logging.getLogger("mbca.requests")
# Each query hands the interpreter to a busy thread, which by default keeps it for 5 ms.
_SWITCH_INTERVAL_S = 0.0002


def trust_proxies(app: Flask, count: int) -> None:
    """Without any, a client's own X-Forwarded headers mean nothing."""
    if count:
        trusting = ProxyFix(app.wsgi_app, x_for=count, x_proto=1, x_host=1, x_prefix=1)
        app.wsgi_app = trusting  # type: ignore[method-assign]


def log_requests(app: Flask) -> None:
    """Without the query, which can hold the key of a sign-in link."""

    @app.before_request
    def note_start() -> None:
        g.started_s = time.monotonic()

    @app.after_request
    def log_answer(response: Response) -> Response:
        about = {
            "event": "request",
            "method": request.method,
            "path": request.script_root + request.path,
            "status": response.status_code,
            "ms": round(1000 * (time.monotonic() - g.started_s)),
            "client": request.remote_addr,
        }
        if user := g.get("user"):
            about["user"] = user.name
        log.info("%s %s %s", about["method"], about["path"], about["status"], extra=about)
        return response


@dataclass(frozen=True)
class Listener:
    """A server that has its port, and does not answer yet."""

    server: Any
    address: str

    def run(self) -> None:
        """Until interrupted."""
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        with suppress(KeyboardInterrupt):
            self.server.run()


def listen(app: Flask, host: str, port: int, **adjustments: Any) -> Listener:
    try:
        # `trust_proxies` decides which headers count, so waitress is to leave them alone.
        server = create_server(
            app, host=host, port=port, ident="mbca", clear_untrusted_proxy_headers=False, **adjustments
        )
    except (OSError, ValueError) as error:
        raise MbcaError(f"cannot listen on {host}:{port} ({error}). Choose another host or port.") from None
    host_in_url = f"[{host}]" if ":" in host else host  # an IPv6 address needs brackets
    # A server on several sockets has no one port.
    return Listener(server, f"http://{host_in_url}:{getattr(server, 'effective_port', port)}/")
