"""Take out of a result's tables what would tell where a bid lies that is not public."""

from collections.abc import Collection

import pandas as pd

from mbca.market.result import Cause, SetBy
from mbca.settings import Settings
from mbca.settings.sections import Disclosure

WITHHELD = "withheld"
"""The cause of a price difference, where that is one bid in a zone whose bids are not public."""


def secret_zones(settings: Settings, zones: Collection[str]) -> list[str]:
    return [zone for zone in zones if settings.publication.disclosure(zone) is Disclosure.CURVE]


def public_prices(prices: pd.DataFrame, secret_zones: Collection[str]) -> pd.DataFrame:
    is_secret = prices["set_in_zone"].isin(secret_zones)
    if len(secret_zones) == 1:
        is_secret = prices["set_in_zone"] != ""  # or an empty cell would name that zone
    return prices.assign(
        set_in_zone=prices["set_in_zone"].mask(is_secret, ""), set_by=prices["set_by"].mask(is_secret, SetBy.BID.value)
    )


def public_differences(differences: pd.DataFrame, secret_zones: Collection[str]) -> pd.DataFrame:
    is_secret = (differences["cause"] == Cause.BLOCK) & differences["dearer_zone"].isin(secret_zones)
    return differences.assign(cause=differences["cause"].mask(is_secret, WITHHELD))
