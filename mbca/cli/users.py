"""The commands that say who may use the desk."""

import click

from mbca.cli import options
from mbca.cli.display import say, show, warn
from mbca.cli.root import Invocation
from mbca.operations.access import accounts, credentials
from mbca.operations.access.accounts import UserRole

_role = options.combined(
    click.option(
        "--role", type=click.Choice([role.value for role in UserRole]), required=True, help="What the user may do."
    ),
    click.option(
        "--provider", "providers", multiple=True, help="With the role provider: a provider or agent. May be repeated."
    ),
)
_of_user = options.combined(click.argument("name"), options.actor, click.pass_obj)


@click.group()
def users() -> None:
    """Say who may use the desk, and give them sign-in links and tokens.

    See docs/desk.md.

    \b
    Examples:
      mbca users add kari@tso.example --role operator
      mbca users link kari@tso.example
    """


@users.command()
@_role
@_of_user
def add(invocation: Invocation, name: str, role: str, providers: tuple[str, ...]) -> None:
    """Add a user. With an identity provider, NAME is the user's e-mail address there.

    A viewer reads everything on the TSO's side. An operator also steers auctions and uploads input. An admin also
    manages users, the register and standing data. A provider bids and sees results, for its own providers only.

    \b
    Example:
      mbca users add ola@fjell.example --role provider --provider "Fjell Kraft"
    """
    warn(accounts.add_user(invocation.workspace(), name, UserRole(role), providers))
    _say_how_it_stands(invocation, name)


@users.command()
@_role
@_of_user
def change(invocation: Invocation, name: str, role: str, providers: tuple[str, ...]) -> None:
    """Give a user another role or other providers, or let a disabled one in again.

    The roles are those of `mbca users add`.

    \b
    Example:
      mbca users change kari@tso.example --role admin
    """
    warn(accounts.change_user(invocation.workspace(), name, UserRole(role), providers))
    _say_how_it_stands(invocation, name)


def _say_how_it_stands(invocation: Invocation, name: str) -> None:
    user = accounts.user_named(invocation.workspace(), name)
    say(f"{user.name} has the role {accounts.described(user)}.")


@users.command("list")
@options.as_csv
@click.pass_obj
def list_(invocation: Invocation, as_csv: bool) -> None:
    """List the users.

    \b
    Example:
      mbca users list
    """
    table = accounts.user_table(invocation.workspace())
    if table.empty and not as_csv:
        say("There is no user. `mbca users add NAME --role admin` adds the first.")
    else:
        show(table, as_csv)


@users.command()
@_of_user
def disable(invocation: Invocation, name: str) -> None:
    """Shut a user out. Their sessions, links and tokens end at once.

    \b
    Example:
      mbca users disable kari@tso.example
    """
    accounts.disable_user(invocation.workspace(), name)
    say(f"{accounts.user_name(name)} is disabled, and has no session, link or token left.")


@users.command()
@_of_user
def link(invocation: Invocation, name: str) -> None:
    """Print a sign-in link that works once, within 15 minutes.

    \b
    Example:
      mbca users link kari@tso.example
    """
    say(credentials.new_link(invocation.workspace(), name))


@users.command()
@click.option(
    "--days",
    type=click.IntRange(1, credentials.MOST_TOKEN_DAYS),
    default=credentials.TOKEN_DAYS,
    show_default=True,
    help="For how long it is valid.",
)
@_of_user
def token(invocation: Invocation, name: str, days: int) -> None:
    """Print a new token for the desk's API. It cannot be shown again.

    \b
    Example:
      mbca users token ola@fjell.example --days 90
    """
    say(credentials.new_token(invocation.workspace(), name, days))


@users.command()
@options.as_csv
@click.pass_obj
def tokens(invocation: Invocation, as_csv: bool) -> None:
    """List the valid tokens, by their numbers.

    \b
    Example:
      mbca users tokens
    """
    show(credentials.token_table(invocation.workspace()), as_csv)


@users.command()
@click.option(
    "--token", "number", type=click.IntRange(1, 2**62), required=True, help="Its number, from `mbca users tokens`."
)
@_of_user
def revoke(invocation: Invocation, name: str, number: int) -> None:
    """End one of a user's tokens.

    \b
    Example:
      mbca users revoke ola@fjell.example --token 3
    """
    credentials.revoke_token(invocation.workspace(), name, number)
    say(f"Token {number} is revoked.")


COMMANDS = (users,)
