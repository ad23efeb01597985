"""Serve the public site with waitress."""

from mbca.operations.workspace import Workspace
from mbca_web.app import create_app
from mbca_web.serving import Listener, listen
from mbca_web.turns import MOST_WAITING

_THREADS = MOST_WAITING + 8


def open_site(workspace: Workspace, host: str, port: int) -> Listener:
    with workspace.open():  # upgrades an older database, which the read-only pages cannot do
        app = create_app(workspace)
    listener = listen(app, host, port, max_request_body_size=4096, threads=_THREADS)
    app.extensions["mbca"].warm_up()
    return listener
