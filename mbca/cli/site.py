"""The commands that serve the public site and the desk."""

from dataclasses import replace

import click

from mbca.cli import options
from mbca.cli.display import say, warn
from mbca.cli.root import Invocation
from mbca.operations.access.credentials import DEFAULT_DESK_PORT
from mbca.operations.logs import log_as_json
from mbca.operations.workspace import silent
from mbca.settings.sections import LOOPBACK_NAMES

DEFAULT_SITE_PORT = 8000
PORT = click.IntRange(0, 65535)


def address(port: int) -> options.Decorator:
    return options.combined(
        click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on."),
        click.option(
            "--port", type=PORT, default=port, show_default=True, help="The port to listen on. 0 takes a free one."
        ),
    )


def end_quietly() -> None:
    """The pages carry their own labels, and whoever stopped the server may no longer read its output."""
    click.get_current_context().exit()


@click.command()
@address(DEFAULT_SITE_PORT)
@click.pass_obj
def serve(invocation: Invocation, host: str, port: int) -> None:
    """Serve the public, read-only site and API.

    It logs its requests as JSON lines to standard error.

    \b
    Example:
      mbca serve --port 8080
    """
    from mbca_web.server import open_site

    site = open_site(invocation.workspace(), host, port)
    say(f"Serving {site.address} (Ctrl+C stops it)", err=True)
    log_as_json()
    site.run()
    end_quietly()


@click.command()
@address(DEFAULT_DESK_PORT)
@click.pass_obj
def desk(invocation: Invocation, host: str, port: int) -> None:
    """Serve the signed-in site, where operators steer the day and providers bid.

    It logs its requests as JSON lines to standard error. See docs/desk.md.

    \b
    Examples:
      mbca users add kari@tso.example --role admin
      mbca desk
      mbca users link kari@tso.example
    """
    from mbca_desk.server import open_desk

    from mbca.studies.demo import demo_workspace

    workspace = replace(invocation.workspace(), progress=silent)
    with workspace.open() as store:
        is_invented = store.is_invented
    listener = open_desk(demo_workspace(workspace) if is_invented else workspace, host, port)
    say(f"Serving {listener.address} (Ctrl+C stops it)", err=True)
    if host not in LOOPBACK_NAMES and not workspace.settings.desk.proxies:
        warn(["Bids and tokens cross the network unencrypted. Put a proxy with HTTPS before the desk."])
    log_as_json()
    listener.run()
    end_quietly()


COMMANDS = (serve, desk)
