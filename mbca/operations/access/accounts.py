"""Add, change and disable the desk's users."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from mbca.market import words
from mbca.market.actors import SCHEDULER
from mbca.market.errors import quoted, refuse, suggestion
from mbca.market.tables import typed_table
from mbca.operations.records.register import has_register, registered_names
from mbca.operations.workspace import Workspace
from mbca.store import users
from mbca.store.database import Store
from mbca.store.users import User, UserRole

__all__ = ["User", "UserRole"]

_LONGEST_NAME = 200


def user_name(name: str) -> str:
    """Names are often e-mail addresses, which people and identity providers write in any case."""
    return unicodedata.normalize("NFC", name.strip()).lower()


def add_user(workspace: Workspace, name: str, role: UserRole, providers: Sequence[str] = ()) -> list[str]:
    """Returns any warnings."""
    user = _checked(workspace, name, role, providers)
    with workspace.open(create=True) as store, store.writing():
        if users.named(store, user.name):
            raise refuse(f"there is a user {quoted(user.name)} already", "Change that user, or choose another name.")
        _save(workspace, store, user, f"added as {described(user)}")
        return _unregistered(workspace, store, user)


def change_user(workspace: Workspace, name: str, role: UserRole, providers: Sequence[str] = ()) -> list[str]:
    """The user must sign in anew, which a disabled one then can. Tokens stay, with the new rights."""
    user = _checked(workspace, name, role, providers)
    with workspace.open() as store, store.writing():
        enabled = "enabled, and " if existing(store, name).is_disabled else ""
        users.end_sessions_and_links(
            store, user.name
        )  # or a link that was made for a provider could let an operator in
        _save(workspace, store, user, f"{enabled}changed to {described(user)}")
        return _unregistered(workspace, store, user)


def disable_user(workspace: Workspace, name: str) -> None:
    """Every session, link and token of the user ends for good."""
    with workspace.open() as store, store.writing():
        user = existing(store, name)
        users.remove_credentials_of(store, user.name)
        _save(workspace, store, replace(user, is_disabled=True), "disabled")


def existing(store: Store, name: str) -> User:
    user = users.named(store, user_name(name))
    if user is None:
        known = [each.name for each in users.every_user(store)]
        raise refuse(f"there is no user {quoted(name)}", f"{suggestion(user_name(name), known)}Add the user first.")
    return user


def user_named(workspace: Workspace, name: str) -> User:
    with workspace.open() as store:
        return existing(store, name)


def described(user: User) -> str:
    return f"{user.role} for {', '.join(user.providers)}" if user.providers else user.role.value


def user_table(workspace: Workspace) -> pd.DataFrame:
    with workspace.open() as store:
        holders = [token.user for token in users.valid_tokens(store, workspace.now())]
        rows = [
            (user.name, user.role.value, "; ".join(user.providers), user.is_disabled, holders.count(user.name))
            for user in users.every_user(store)
        ]
    types = {"name": "str", "role": "str", "providers": "str", "disabled": "bool", "tokens": "int64"}
    return typed_table(rows, list(types), types)


def access_log(workspace: Workspace, most: int) -> pd.DataFrame:
    with workspace.open() as store:
        return users.log_table(store, most)


def _checked(workspace: Workspace, name: str, role: UserRole, providers: Sequence[str]) -> User:
    name = user_name(name)
    # A party id stands for its provider, as it does in bids.
    spelled = map(words.plain_name, providers)
    providers = tuple(dict.fromkeys(workspace.settings.cim.names.get(each, each) for each in spelled))
    for text in (name, *providers):
        if not text or len(text) > _LONGEST_NAME or not text.isprintable():
            raise refuse(f"{quoted(text)} is no name", f"Write plain text of 1 to {_LONGEST_NAME} characters.")
    if name == SCHEDULER.name:
        raise refuse(f"{quoted(name)} is the scheduler's name in the log", "Choose another.")
    if role is UserRole.PROVIDER and not providers:
        raise refuse("a provider's user must act for somebody", "Name its provider or agent.")
    if role is not UserRole.PROVIDER and providers:
        raise refuse(f"the role {role} is the TSO's, and sees every provider", "Name no provider, or another role.")
    return User(name, role, providers)


def _save(workspace: Workspace, store: Store, user: User, detail: str) -> None:
    users.save(store, user)
    users.log(store, workspace.now(), workspace.actor.name, user.name, detail)


def _unregistered(workspace: Workspace, store: Store, user: User) -> list[str]:
    if not has_register(store):
        return []
    known = registered_names(store, workspace.settings)
    return [
        f"{quoted(provider)} is not in the register, so its bids will be refused. {suggestion(provider, known)}".strip()
        for provider in user.providers
        if provider not in known
    ]
