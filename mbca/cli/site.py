"""The command that serves the site."""

import click

from mbca.cli import options
from mbca.cli.display import say
from mbca.cli.root import Invocation
from mbca.operations.workspace import Workspace

address = options.combined(
    click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on."),
    click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 takes a free one."),
)


def serve_site(workspace: Workspace, host: str, port: int) -> None:
    """Serve until interrupted, and then end the command."""
    from mbca_web.server import serve

    serve(workspace, host, port, lambda url: say(f"Serving {url} (Ctrl+C stops it)", err=True))
    # The pages carry their own labels, and whoever stopped the server may no longer read its output.
    click.get_current_context().exit()


@click.command()
@address
@click.pass_obj
def serve(invocation: Invocation, host: str, port: int) -> None:
    """Serve the public, read-only site and API.

    \b
    Example:
      mbca serve --port 8080
    """
    serve_site(invocation.workspace(), host, port)


COMMANDS = (serve,)
