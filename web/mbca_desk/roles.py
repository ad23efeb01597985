"""The one table of who may use which route. Whatever it does not list is refused."""

from enum import Enum

from flask import g, request

from mbca.operations.access.accounts import UserRole

ANYBODY = None
ADMINS = frozenset({UserRole.ADMIN})
OPERATORS = ADMINS | {UserRole.OPERATOR}
STAFF = OPERATORS | {UserRole.VIEWER}
PROVIDERS = frozenset({UserRole.PROVIDER})
USERS = STAFF | PROVIDERS

ROUTES: dict[str, frozenset[UserRole] | None] = {
    "static": ANYBODY,
    "shared.static": ANYBODY,
    "look.static": ANYBODY,
    "health.livez": ANYBODY,
    "health.healthz": ANYBODY,
    "openapi.document": ANYBODY,
    "sign_in.page": ANYBODY,
    "sign_in.by_link": ANYBODY,
    "sign_in.to_identity_provider": ANYBODY,
    "sign_in.from_identity_provider": ANYBODY,
    "sign_in.sign_out": USERS,
    "tokens.page": USERS,
    "tokens.revoke": USERS,
    # The TSO's side.
    "morning.home": USERS,  # it sends a provider on to its bids
    "morning.auction": STAFF,
    "result.page": STAFF,
    "records.deliveries": STAFF,
    "records.log": STAFF,
    "records.imports": STAFF,
    "records.submissions": STAFF,
    "records.standing": STAFF,
    "solves.job": STAFF,
    "users.page": STAFF,
    "steering.act": OPERATORS,
    "solves.start": OPERATORS,
    "solves.stop": OPERATORS,
    "uploads.upload": OPERATORS,
    "uploads.confirm": OPERATORS,
    "uploads.undo": OPERATORS,
    "uploads.add_row": ADMINS,
    "users.add": ADMINS,
    "users.change": ADMINS,
    "users.disable": ADMINS,
    "users.link": ADMINS,
    "users.revoke": ADMINS,
    # A provider's side.
    "bids.page": USERS,
    "bids.receipt": USERS,
    "results.page": USERS,
    "results.reasons": USERS,
    "results.statement": USERS,
    "documents.page": USERS,
    "documents.download": USERS,
    "bids.upload": PROVIDERS,
    "bids.take_back": PROVIDERS,
    "editor.page": PROVIDERS,
    "api.get_bids": USERS,
    "api.get_demand": USERS,
    "api.get_receipt": USERS,
    "api.get_results": USERS,
    "api.get_changes": USERS,
    "api.get_reasons": USERS,
    "api.get_statement": USERS,
    "api.get_documents": USERS,
    "api.get_document": USERS,
    "api.put_bids": PROVIDERS,
    "api.delete_bids": PROVIDERS,
}

ADMINS_INPUT = ("providers", "border_limits", "demand_profile")
"""The register and the standing data, which only an admin may upload or undo."""


class Cost(Enum):
    """Each has an allowance of its own, so that no amount of reading can keep a user from bidding."""

    NONE = "none"
    READING = "reading"
    SUBMITTING = "submitting"
    EXPLAINING = "explaining"


_FREE = ("static", "shared.static", "look.static", "health.livez")
_SUBMITTING = ("bids.upload", "bids.take_back", "editor.page", "api.put_bids", "api.delete_bids")
_EXPLAINING = ("results.reasons", "results.statement", "api.get_reasons", "api.get_statement")


def cost_of_request() -> Cost:
    if request.endpoint in _FREE:
        return Cost.NONE
    if request.endpoint in _SUBMITTING and request.method not in ("GET", "HEAD"):
        return Cost.SUBMITTING
    return Cost.EXPLAINING if request.endpoint in _EXPLAINING else Cost.READING


def may(endpoint: str) -> bool:
    """Whether this request's user may use a route."""
    roles = ROUTES.get(endpoint, frozenset())
    user = g.get("user")
    return roles is ANYBODY or (user is not None and user.role in roles)


def may_store(kind: str) -> bool:
    return g.user.role in (ADMINS if kind in ADMINS_INPUT else OPERATORS)
