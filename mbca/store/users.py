"""The desk's users, the hashes of their secrets, and the log of what was done to either."""

import json
import sqlite3
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import pandas as pd

from mbca.store.database import Store

_TABLES = ("users", "credentials", "access_log")  # each refers only to those before it


class UserRole(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"
    ADMIN = "admin"
    PROVIDER = "provider"


@dataclass(frozen=True)
class User:
    name: str
    role: UserRole
    providers: tuple[str, ...] = ()  # the providers and agents for whom a user with that role acts
    is_disabled: bool = False


class CredentialKind(StrEnum):
    TOKEN = "token"  # a program's
    LINK = "link"  # gives one session
    SESSION = "session"  # a browser's


@dataclass(frozen=True)
class Credential:
    id: int
    user: str
    kind: CredentialKind
    created: int
    expires: int


def save(store: Store, user: User) -> None:
    sql = """insert into users values (?, ?, ?, ?) on conflict (name)
        do update set role = excluded.role, providers = excluded.providers, disabled = excluded.disabled"""
    store.execute(sql, user.name, user.role.value, json.dumps(user.providers), user.is_disabled)


def named(store: Store, name: str) -> User | None:
    return next(map(_user, store.rows("select * from users where name = ?", name)), None)


def every_user(store: Store) -> list[User]:
    return [_user(row) for row in store.rows("select * from users order by name")]


def _user(row: sqlite3.Row) -> User:
    return User(row["name"], UserRole(row["role"]), tuple(json.loads(row["providers"])), bool(row["disabled"]))


def add_credential(store: Store, user: str, kind: CredentialKind, sha256: str, created: int, expires: int) -> int:
    return store.insert_one("credentials", user=user, kind=kind.value, sha256=sha256, created=created, expires=expires)


def holder_of(store: Store, kind: CredentialKind, sha256: str, now: int) -> User | None:
    sql = """select users.* from credentials join users on users.name = credentials.user
        where kind = ? and sha256 = ? and expires > ? and not disabled"""
    return next(map(_user, store.rows(sql, kind.value, sha256, now)), None)


def valid_tokens(store: Store, now: int) -> list[Credential]:
    rows = store.rows("select * from credentials where kind = 'token' and expires > ? order by id", now)
    return [Credential(row["id"], row["user"], CredentialKind.TOKEN, row["created"], row["expires"]) for row in rows]


def remove_credential(store: Store, credential_id: int) -> None:
    store.execute("delete from credentials where id = ?", credential_id)


def remove_secret(store: Store, sha256: str) -> None:
    store.execute("delete from credentials where sha256 = ?", sha256)


def remove_credentials_of(store: Store, user: str) -> None:
    store.execute("delete from credentials where user = ?", user)


def remove_expired(store: Store, now: int) -> None:
    store.execute("delete from credentials where expires <= ?", now)


def end_sessions_and_links(store: Store, user: str | None = None) -> None:
    """Of one user, or of all."""
    store.execute("delete from credentials where kind != 'token' and user = coalesce(?, user)", user)


def log(store: Store, at: int, actor: str, user: str, detail: str) -> None:
    store.insert_one("access_log", at=at, actor=actor, user=user, detail=detail)


def log_table(store: Store, most: int) -> pd.DataFrame:
    """The newest first."""
    sql = "select at, actor, user, detail from access_log order by id desc limit ?"
    return store.frame(sql, most, types={"at": "int64"})


AllRows = dict[str, list[dict[str, Any]]]


def all_rows(store: Store) -> AllRows:
    """For `replace_all_rows`."""
    return {table: [dict(row) for row in store.rows(f"select * from {table}")] for table in _TABLES}


def replace_all_rows(store: Store, rows: AllRows) -> None:
    for table in reversed(_TABLES):
        store.execute(f"delete from {table}")
    for table in _TABLES:
        for row in rows[table]:
            store.insert_one(table, **row)
