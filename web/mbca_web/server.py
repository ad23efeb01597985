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


def serve(workspace: Workspace, host: str, port: int, ready: Callable[[str], None]) -> None:
    """Until interrupted. `ready` is told the address."""
    with workspace.open():  # upgrades an older database, which the read-only pages cannot do
        app = create_app(workspace)
    try:
        server = create_server(app, host=host, port=port, ident="mbca", max_request_body_size=4096)
    except (OSError, ValueError) as error:
        raise MbcaError(f"cannot listen on {host}:{port} ({error}). Choose another with --host or --port.") from None
    app.extensions["mbca"].warm_up()
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    ready(f"http://{f'[{host}]' if ':' in host else host}:{getattr(server, 'effective_port', port)}/")
    with suppress(KeyboardInterrupt):
        server.run()
