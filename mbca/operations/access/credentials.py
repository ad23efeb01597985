"""The secrets by which a user is known: tokens, sign-in links and sessions. Only their hashes are stored."""

import hashlib
import secrets
from datetime import timedelta

import pandas as pd

from mbca.market.days import local_time
from mbca.market.errors import quoted, refuse
from mbca.market.tables import typed_table
from mbca.operations.access.accounts import existing, user_name
from mbca.operations.workspace import Workspace
from mbca.store import users
from mbca.store.database import Store
from mbca.store.users import CredentialKind, User

DEFAULT_DESK_PORT = 8001
LINK_LIFE = timedelta(minutes=15)
SESSION_LIFE = timedelta(hours=12)
TOKEN_DAYS = 365
MOST_TOKEN_DAYS = 3660
MOST_TOKENS = 20  # of one user
SIGN_IN_PATH = "/sign-in/link"
_COOKIE_KEY = "desk_cookie_key"
_ADDRESS = "desk_address"


def _hash(secret: str) -> str:
    """A secret has 256 random bits, so it needs no salt and no slow hash."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _issue(workspace: Workspace, store: Store, name: str, kind: CredentialKind, life: timedelta) -> str:
    user = existing(store, name)
    if user.is_disabled:
        raise refuse(f"the user {quoted(user.name)} is disabled", "Change the user first, which enables it.")
    now = workspace.now()
    expires = now + int(life.total_seconds())
    secret = f"mbca_{secrets.token_urlsafe(32)}"
    users.remove_expired(store, now)
    number = users.add_credential(store, user.name, kind, _hash(secret), now, expires)
    if kind is CredentialKind.SESSION:
        users.log(store, now, user.name, user.name, "signed in")
    else:
        users.log(store, now, workspace.actor.name, user.name, f"given {kind} {number}, until {local_time(expires)}")
    return secret


def new_token(workspace: Workspace, name: str, days: int = TOKEN_DAYS) -> str:
    with workspace.open() as store, store.writing():
        if sum(each.user == user_name(name) for each in users.valid_tokens(store, workspace.now())) >= MOST_TOKENS:
            raise refuse(f"{quoted(name)} has {MOST_TOKENS} tokens", "Revoke one first.")
        return _issue(workspace, store, name, CredentialKind.TOKEN, timedelta(days=days))


def token_table(workspace: Workspace, name: str | None = None) -> pd.DataFrame:
    """Those that are valid, of one user or of all."""
    with workspace.open() as store:
        owner = None if name is None else existing(store, name).name
        tokens = [each for each in users.valid_tokens(store, workspace.now()) if owner in (None, each.user)]
    rows = [(each.id, each.user, local_time(each.created), local_time(each.expires)) for each in tokens]
    types = {"token": "int64", "user": "str", "made": "str", "expires": "str"}
    return typed_table(rows, list(types), types)


def revoke_token(workspace: Workspace, name: str, number: int) -> None:
    with workspace.open() as store, store.writing():
        owner = existing(store, name).name
        if not any((each.id, each.user) == (number, owner) for each in users.valid_tokens(store, workspace.now())):
            raise refuse(f"{quoted(owner)} has no valid token {number}", "It may have been revoked already.")
        users.remove_credential(store, number)
        users.log(store, workspace.now(), workspace.actor.name, owner, f"token {number} revoked")


def new_link(workspace: Workspace, name: str, life: timedelta = LINK_LIFE, address: str | None = None) -> str:
    """Without `address`, it leads to `desk.url`, or else to where the desk last listened."""
    with workspace.open() as store, store.writing():
        secret = _issue(workspace, store, name, CredentialKind.LINK, life)
        address = address or workspace.settings.desk.url or store.meta(_ADDRESS)
    address = address or f"http://127.0.0.1:{DEFAULT_DESK_PORT}"
    return f"{address.rstrip('/')}{SIGN_IN_PATH}?key={secret}"


def note_address(workspace: Workspace, address: str) -> None:
    with workspace.open() as store, store.writing():
        store.set_meta(_ADDRESS, address)


def cookie_key(workspace: Workspace) -> str:
    """What the desk signs its cookies with. It alone lets nobody in, as a cookie must also hold a session's secret."""
    with workspace.open() as store, store.writing():
        key = store.meta(_COOKIE_KEY) or secrets.token_hex(32)
        store.set_meta(_COOKIE_KEY, key)
    return key


def _holder(workspace: Workspace, kind: CredentialKind, secret: str) -> User | None:
    with workspace.open(read_only=True) as store:
        return users.holder_of(store, kind, _hash(secret), workspace.now())


def user_of_token(workspace: Workspace, secret: str) -> User | None:
    return _holder(workspace, CredentialKind.TOKEN, secret)


def user_of_link(workspace: Workspace, secret: str) -> User | None:
    return _holder(workspace, CredentialKind.LINK, secret)


def user_of_session(workspace: Workspace, secret: str) -> User | None:
    return _holder(workspace, CredentialKind.SESSION, secret)


def session_for_link(workspace: Workspace, link_secret: str) -> str | None:
    """The session's secret. The link is used up."""
    with workspace.open() as store, store.writing():
        user = users.holder_of(store, CredentialKind.LINK, _hash(link_secret), workspace.now())
        if user is None:
            return None
        users.remove_secret(store, _hash(link_secret))
        return _issue(workspace, store, user.name, CredentialKind.SESSION, SESSION_LIFE)


def session_for_identity(workspace: Workspace, name: str) -> str | None:
    """For somebody whom the identity provider has vouched for. That grants nothing to one who is no user."""
    with workspace.open() as store, store.writing():
        user = users.named(store, user_name(name))
        if user is None or user.is_disabled:
            return None
        return _issue(workspace, store, user.name, CredentialKind.SESSION, SESSION_LIFE)


def end_session(workspace: Workspace, secret: str) -> None:
    with workspace.open() as store, store.writing():
        users.remove_secret(store, _hash(secret))
