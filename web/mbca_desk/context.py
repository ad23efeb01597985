"""What a request is about, and who makes it."""

from dataclasses import dataclass, field, replace
from datetime import date
from typing import TYPE_CHECKING, Any

from flask import current_app, g, request, url_for
from mbca_web import parameters
from werkzeug.exceptions import Forbidden

from mbca.market.actors import Actor
from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import ONE_DAY
from mbca.operations.access.accounts import User
from mbca.operations.access.reach import Reach
from mbca.operations.workspace import Workspace
from mbca.publication.desk import own
from mbca_desk.background import Solves
from mbca_desk.workers import Pool

if TYPE_CHECKING:
    from mbca_desk.staff.uploads import Upload

ARRIVED = "mbca.arrived"
"""In the WSGI environment: when the request's last byte came."""


@dataclass(frozen=True)
class Desk:
    """What lives as long as the process."""

    workspace: Workspace
    is_invented: bool
    intake: Pool  # takes submissions in
    readers: Pool  # work out explanations and statements
    solves: Solves = field(default_factory=Solves)
    uploads: dict[str, "Upload"] = field(default_factory=dict)  # by user: the one that awaits confirmation


def desk() -> Desk:
    found: Desk = current_app.extensions["mbca-desk"]
    return found


def user() -> User:
    found: User = g.user
    return found


def workspace() -> Workspace:
    """Its actor is the user who signed in."""
    return replace(desk().workspace, actor=Actor(user().name)) if g.get("user") else desk().workspace


def is_api() -> bool:
    return request.path.startswith(("/api/", "/healthz", "/livez"))


def arrival() -> float:
    return float(request.environ.get(ARRIVED) or workspace().clock())


def tomorrow() -> date:
    return workspace().today() + ONE_DAY


def auction(default_day: date | None = None) -> AuctionKey:
    return AuctionKey(parameters.day(default=default_day), parameters.reserve() or Reserve.AFRR)


def reaches(of: AuctionKey) -> list[Reach]:
    """Those of the provider that the request names, or else all of the user's."""
    every_reach = own.reaches(workspace(), user(), of)
    name = parameters.given("provider")
    if name is None:
        return every_reach
    name = workspace().settings.cim.names.get(name, name)
    named = [reach for reach in every_reach if reach.provider == name]
    if not named:
        # The same for a rival's name as for one that does not exist.
        raise Forbidden("provider: that is not one of yours.")
    return named


def link(endpoint: str, of: AuctionKey | None = None, **values: Any) -> str:
    """A page's address. Empty values are left out."""
    named = {"day": of.day, "reserve": of.reserve.value} if of else {}
    query: dict[str, Any] = {name: value for name, value in (named | values).items() if value not in (None, "")}
    return url_for(endpoint, **query)
