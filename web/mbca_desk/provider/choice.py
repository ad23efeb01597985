"""Whose bids, and which auction's, a provider's page shows."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from flask import g
from werkzeug.exceptions import NotFound

from mbca.market.auction_key import AuctionKey
from mbca.operations.access.reach import Reach
from mbca.publication.desk import own
from mbca_desk import context
from mbca_desk.page import day_steps, named, reserve_tabs


@dataclass(frozen=True)
class Choice:
    auction: AuctionKey
    reach: Reach
    providers: list[str]  # that the user could choose

    def title(self, subject: str) -> str:
        return f"{subject} of {self.reach.provider or 'the unnamed provider'}: {named(self.auction)}"

    def link(self, endpoint: str, **values: Any) -> str:
        return context.link(endpoint, self.auction, provider=self.reach.provider, **values)

    def around(self) -> dict[str, Any]:
        """What a page's template needs to offer other choices."""
        return {"choice": self, "steps": day_steps(self.auction.day), "reserves": reserve_tabs(self.auction)}


def chosen(default_day: date | None = None) -> Choice:
    auction = context.auction(default_day)
    named_reaches = context.reaches(auction)
    if not named_reaches:
        raise NotFound(f"No provider is in the register, or has bid for {auction}.")
    g.provider = named_reaches[0].provider
    every_reach = own.reaches(context.workspace(), context.user(), auction)
    return Choice(auction, named_reaches[0], [reach.provider for reach in every_reach])
