"""One published auction's part of the evaluation, as sums that days can be added by."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.market.prices import PriceHistory
from mbca.market.result import Result, at_limit, euros, hours_of, prices_or_nan
from mbca.market.summary import Summary
from mbca.market.tables import BIDS
from mbca.monitoring.actual import row_crossings
from mbca.monitoring.economics import dayahead_costs
from mbca.settlement.accounts import border_name, providers_accounts_by_zone, settle
from mbca.store import runs
from mbca.store.database import Store
from mbca.store.earlier_releases import normal_limits_mw
from mbca.store.runs import Run
from mbca.studies.monitoring import closed_borders_summary


class Gains(NamedTuple):
    """Who gains from the exchange, against the same auction with closed borders. NaN while that is not cleared."""

    tsos_eur: float
    providers_eur: float
    congestion_income_eur: float


@dataclass(frozen=True, eq=False)
class DaySums:
    products: pd.DataFrame  # by zone and direction
    zone_payments: pd.DataFrame
    crossings: pd.DataFrame
    borders: pd.DataFrame
    gains: Gains


def day_sums(store: Store, history: PriceHistory, run: Run) -> DaySums:
    result = runs.result(store, run)
    bids = runs.input_table(store, run, BIDS.name)
    accounts = settle(bids, result)
    zones = accounts[accounts["kind"] == "zone"]
    return DaySums(
        products=_products(bids, result).assign(reserve=run.reserve.value),
        zone_payments=pd.DataFrame({"zone": zones["name"], "paid_by_tso_eur": zones["pays_eur"]}),
        crossings=_crossings(result.reservations).assign(reserve=run.reserve.value),
        borders=_borders(accounts, dayahead_costs(result.reservations, history, run.day)).assign(day=str(run.day)),
        gains=_gains(run.summary, closed_borders_summary(store, run)),
    )


def _products(bids: pd.DataFrame, result: Result) -> pd.DataFrame:
    rows = result.prices
    hours = hours_of(rows)
    price = prices_or_nan(rows)
    sums = rows[["zone", "direction"]].assign(
        demand_mwh=rows["demand_mw"] * hours,
        procured_mwh=rows["procured_mw"] * hours,
        shortfall_mwh=rows["shortfall_mw"] * hours,
        priced_hours=hours.where(price.notna(), 0),
        price_times_hours=price * hours,
    )
    paid = providers_accounts_by_zone(bids, result).rename(columns={"receives_eur": "paid_to_providers_eur"})
    by_product = sums.groupby(["zone", "direction"], as_index=False).sum()
    return by_product.merge(paid.drop(columns="volume_mwh"), how="left").fillna({"paid_to_providers_eur": 0})


def _crossings(reservations: pd.DataFrame) -> pd.DataFrame:
    hours = hours_of(reservations)
    limit_mw = normal_limits_mw(reservations)
    sums = reservations[["from_zone", "to_zone"]].assign(
        open_hours=hours,
        reserved_mwh=reservations["reserved_mw"] * hours,
        raised_mwh=reservations["raised_mw"] * hours,
        hours_at_limit=hours.where(at_limit(reservations), 0),
        limit_mwh=limit_mw * hours,
        reserved_where_limited_mwh=(reservations["reserved_mw"] * hours).where(limit_mw.notna(), 0),
    )
    return sums.groupby(["from_zone", "to_zone"], as_index=False).sum()


def _borders(accounts: pd.DataFrame, costs: pd.DataFrame) -> pd.DataFrame:
    """The realised cost is NaN while the day's prices are unknown."""
    income_eur = accounts[accounts["kind"] == "border"].set_index("name")["receives_eur"]
    named = costs.assign(border=list(map(border_name, row_crossings(costs))))
    borders = named.groupby("border")[["reserved_mwh", "realised_dayahead_cost_eur"]].sum(skipna=False)
    return borders.assign(congestion_income_eur=income_eur.reindex(borders.index, fill_value=0)).reset_index()


def _gains(real: Summary, closed: Summary | None) -> Gains:
    """They add up to the bid cost that the exchange saves."""
    if closed is None:
        return Gains(np.nan, np.nan, np.nan)
    return Gains(
        tsos_eur=euros(closed.payment_eur - real.payment_eur - real.congestion_income_eur),
        providers_eur=euros((real.payment_eur - real.bid_cost_eur) - (closed.payment_eur - closed.bid_cost_eur)),
        congestion_income_eur=real.congestion_income_eur,
    )
