"""Each variant's forecast over the period, and the names of the clearings that it is held against."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd

from mbca.forecast.forecaster import DayForecast, Forecaster
from mbca.market.errors import refuse
from mbca.market.prices import PriceHistory
from mbca.market.rules import Shares
from mbca.operations.workspace import Workspace
from mbca.store.database import Store
from mbca.studies.forecasting import variant_forecasters
from mbca.studies.variants import Variant, differences

CLOSED = "closed borders"
FORESIGHT = "perfect foresight"


@dataclass(frozen=True, eq=False)
class VariantReplay:
    variant: Variant
    forecaster: Forecaster
    markups: pd.DataFrame
    foresight_name: str  # of the clearing that its regret is measured against
    closed_name: str  # and its benefit

    def forecast(self, day: date) -> DayForecast:
        return self.forecaster.forecast(day, self.markups[self.markups["day"] == str(day)])


def replay_forecasts(
    workspace: Workspace, store: Store, history: PriceHistory, variants: Sequence[Variant], days: list[date]
) -> list[VariantReplay]:
    replays = []
    forecasters = variant_forecasters(store, history, workspace.settings, variants)
    for variant, forecaster in zip(variants, forecasters, strict=True):
        workspace.progress(f"Replaying the forecast of {variant.name}")
        markups = forecaster.markups(days[0], days[-1])
        replays.append(
            VariantReplay(
                variant, forecaster, markups, _foresight_name(variant, variants), _closed_name(variant, variants)
            )
        )
    _check_names_are_free(variants)
    return replays


def _foresight_name(variant: Variant, variants: Sequence[Variant]) -> str:
    """Regret is against perfect foresight in the same market, so each market has its own."""
    if all(variant.market_keys == other.market_keys for other in variants):
        return FORESIGHT
    about = f"{variant.capacity}, {variant.auction.share:g}/{variant.auction.scarcity_share:g}"
    further = differences(_unnamed_keys(variant), _unnamed_keys(variants[0]))
    return f"{FORESIGHT} ({about}, {further})" if further else f"{FORESIGHT} ({about})"


def _unnamed_keys(variant: Variant) -> dict[str, Any]:
    return {key: value for key, value in variant.market_keys.items() if key not in ("capacity", *Shares.model_fields)}


def _closed_name(variant: Variant, variants: Sequence[Variant]) -> str:
    """Variants share their closed borders, unless they change the demand, the bids or the MTU."""

    def book_keys(each: Variant) -> dict[str, Any]:
        return {**each.scales.model_dump(), "mtu_minutes": each.auction.mtu_minutes}

    further = differences(book_keys(variant), book_keys(variants[0]))
    return f"{CLOSED} ({further})" if further else CLOSED


def _check_names_are_free(variants: Sequence[Variant]) -> None:
    for variant in variants:
        if variant.name == CLOSED or variant.name.startswith((FORESIGHT, f"{CLOSED} (")):
            raise refuse(f"the name {variant.name!r} is taken", "Choose another.")
