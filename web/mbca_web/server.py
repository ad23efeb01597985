"""Serve the site with waitress."""

import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

from waitress.server import create_server

from mbca.market.errors import MbcaError
from mbca.operations.workspace import Workspace
from mbca_web.app import create_app
from mbca_web.turns import MOST_WAITING

_THREADS = MOST_WAITING + 8
# Each query hands the interpreter to a busy thread, which by default keeps it for 5 ms.
_SWITCH_INTERVAL_S = 0.0002


def serve(workspace: Workspace, host: str, port: int, ready: Callable[[str], None]) -> None:
    """Serve until interrupted. `ready` is told the address."""
    with workspace.open():  # upgrades an older database, which the read-only pages cannot do
        app = create_app(workspace)
    try:
        server = create_server(app, host=host, port=port, ident="mbca", max_request_body_size=4096, threads=_THREADS)
    except (OSError, ValueError) as error:
        raise MbcaError(f"cannot listen on {host}:{port} ({error}). Choose another with --host or --port.") from None
    app.extensions["mbca"].warm_up()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    host_in_url = f"[{host}]" if ":" in host else host  # an IPv6 address needs brackets
    # A server on several sockets has no one port.
    bound_port = getattr(server, "effective_port", port)
    ready(f"http://{host_in_url}:{bound_port}/")
    with suppress(KeyboardInterrupt):
        server.run()
