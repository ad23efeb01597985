"""A bid's id belongs to its provider. In a day's table, an id that another provider has too gets `@PROVIDER` added."""

import pandas as pd

from mbca.market.errors import as_list

ProvidersBid = tuple[str, str]
"""A provider, and its own id for a bid."""


def own_id(bid_id: str, provider: str) -> str:
    """The id as the provider sent it."""
    suffix = f"@{provider}"
    while bid_id.endswith(suffix) and bid_id != suffix:
        bid_id = bid_id.removesuffix(suffix)
    return bid_id


def providers_bids(bids: pd.DataFrame) -> list[ProvidersBid]:
    """For each row."""
    rows = zip(as_list(bids["bsp"]), as_list(bids["bid_id"]), strict=True)
    return [(provider, own_id(bid_id, provider)) for provider, bid_id in rows]


def with_own_ids(bids: pd.DataFrame) -> pd.DataFrame:
    return bids.assign(bid_id=pd.array([bid_id for _, bid_id in providers_bids(bids)], dtype="str"))


def with_unique_ids(bids: pd.DataFrame, beside: pd.DataFrame) -> pd.DataFrame:
    """With ids that no other provider's bid has, here or in `beside`. A bid that is in `beside` gets its id there."""
    ids = dict(zip(providers_bids(beside), as_list(beside["bid_id"]), strict=True))
    taken = set(ids.values())
    keys = providers_bids(bids)
    # Those that came with their suffix keep it, so that an exported table reads back as it was.
    for (provider, own), given in sorted(set(zip(keys, as_list(bids["bid_id"]), strict=True))):
        if (provider, own) in ids:
            continue
        unique = given
        while unique in taken:
            unique += f"@{provider}"
        ids[provider, own] = unique
        taken.add(unique)
    return bids.assign(bid_id=pd.array([ids[key] for key in keys], dtype="str"))
