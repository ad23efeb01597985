"""The stored register of providers."""

from collections.abc import Collection
from datetime import date

import pandas as pd

from mbca.market.auction_key import AuctionKey, Reserve
from mbca.market.days import day_end, listed
from mbca.market.errors import quoted
from mbca.market.intervals import by_day
from mbca.market.register import providers_beyond
from mbca.market.tables import BIDS, PROVIDERS
from mbca.operations.workspace import Workspace
from mbca.settings import Settings
from mbca.store import inputs
from mbca.store.database import Store


def has_register(store: Store) -> bool:
    """Without one, anybody may bid."""
    return bool(store.value(f"select 1 from {PROVIDERS.name} limit 1"))


def is_provider(store: Store, settings: Settings, party_id: str) -> bool:
    """Whether the party is a provider or an agent: by the settings, the register, or the bids that it has sent."""
    if party_id in settings.cim.names:
        return True
    if has_register(store):
        return bool(store.value(f"select 1 from {PROVIDERS.name} where ? in (provider, agent)", party_id))
    return bool(store.value(f"select 1 from {BIDS.name} where bsp = ? limit 1", party_id))


def registered_names(store: Store, settings: Settings) -> list[str]:
    """Of every provider and agent, at any time."""
    sql = f"select provider from {PROVIDERS.name} union select agent from {PROVIDERS.name} where agent != ''"
    return sorted({settings.cim.names.get(name, name) for (name,) in store.execute(sql)})


def every_mandate(store: Store, settings: Settings) -> list[tuple[str, str]]:
    """Each provider with each agent that it has at any time."""
    names = settings.cim.names
    sql = f"select distinct provider, agent from {PROVIDERS.name} where agent != ''"
    return [(names.get(provider, provider), names.get(agent, agent)) for provider, agent in store.execute(sql)]


def register_of(
    store: Store, settings: Settings, auction: AuctionKey, parties: Collection[str] | None = None
) -> pd.DataFrame:
    """All of it, or the rows that name one of the parties as provider or agent.

    A party that `cim.parties` has a name for goes by that name, as in its bids.
    """
    names = settings.cim.names
    if parties is None:
        register = inputs.of_auction(store, PROVIDERS, auction)
    else:
        party_ids = [party_id for party_id, name in names.items() if name in parties]
        register = inputs.register_rows(store, auction, [*parties, *party_ids])
    if not names:
        return register
    return register.assign(**{column: register[column].replace(names) for column in ("provider", "agent")})


def register_in_force(store: Store, settings: Settings, auction: AuctionKey) -> pd.DataFrame | None:
    """None for a day from before there was a register. On a later one, whoever has no row is struck off."""
    had_begun = store.value(f"select 1 from {PROVIDERS.name} where start < ? limit 1", day_end(auction.day))
    return register_of(store, settings, auction) if had_begun else None


def notes_on_stored_bids(workspace: Workspace, store: Store) -> list[str]:
    """Of the coming days' bids that the register no longer covers."""
    return [note for reserve in Reserve for note in _notes_on_reserve(workspace, store, reserve)]


def _notes_on_reserve(workspace: Workspace, store: Store, reserve: Reserve) -> list[str]:
    coming = inputs.load(store, BIDS, day_end(workspace.today()), inputs.ALL_TIME[1], reserve)
    days_by_provider: dict[str, list[date]] = {}
    for day, bids in by_day(coming).items():
        register = register_in_force(store, workspace.settings, AuctionKey(day, reserve))
        if register is None:
            continue
        for provider in providers_beyond(register, bids):
            days_by_provider.setdefault(provider, []).append(day)
    return [
        f"The stored {reserve.spelled} bids of {quoted(provider)} for {listed(days)} go beyond the register. "
        "What is above it is unavailable, and the provider is told with its results."
        for provider, days in sorted(days_by_provider.items())
    ]
