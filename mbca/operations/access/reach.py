"""Which of a provider's bids somebody may see."""

from dataclasses import dataclass

import pandas as pd

from mbca.market.auction_key import AuctionKey
from mbca.market.errors import as_list
from mbca.operations.records.register import every_mandate, register_of, registered_names
from mbca.settings import Settings
from mbca.store import stored_bids
from mbca.store.database import Store
from mbca.store.users import User, UserRole


@dataclass(frozen=True)
class Reach:
    """All of a provider's bids, or those for which the register makes `sender` its agent."""

    provider: str
    sender: str

    @staticmethod
    def whole(provider: str) -> "Reach":
        return Reach(provider, provider)

    def within(self, settings: Settings, store: Store, auction: AuctionKey, bids: pd.DataFrame) -> pd.DataFrame:
        """The rows that it covers, of a table with `bsp`, `zone` and `direction`."""
        own = bids[bids["bsp"] == self.provider]
        if self.sender == self.provider:
            return own
        register = register_of(store, settings, auction, [self.sender])
        mandates = register[(register["agent"] == self.sender) & (register["provider"] == self.provider)]
        mandated = set(_products(mandates))
        return own.loc[[product in mandated for product in _products(own)]]


def _products(table: pd.DataFrame) -> list[tuple[str, str]]:
    return list(zip(as_list(table["zone"]), as_list(table["direction"]), strict=True))


def reaches_of(settings: Settings, store: Store, user: User, auction: AuctionKey) -> list[Reach]:
    """One for each provider. An agent that does not bid itself comes after its principals."""
    if user.role is not UserRole.PROVIDER:
        names = {*registered_names(store, settings), *stored_bids.providers(store, auction)}
        return [Reach.whole(name) for name in sorted(names)]
    register = register_of(store, settings, auction, user.providers)
    # One of another day or reserve is a principal too, of whom nothing is within reach in this auction.
    mandates = [*every_mandate(store, settings), *zip(register["provider"], register["agent"], strict=True)]
    mandates = [(provider, agent) for provider, agent in mandates if agent in user.providers]
    principals = {provider: agent for provider, agent in mandates if provider not in user.providers}
    only_agents = {agent for _, agent in mandates} - set(register["provider"])
    return [
        *(Reach.whole(name) for name in user.providers if name not in only_agents),
        *(Reach(principal, agent) for principal, agent in sorted(principals.items())),
        *(Reach.whole(name) for name in user.providers if name in only_agents),
    ]
