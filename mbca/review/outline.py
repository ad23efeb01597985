"""An auction as a few hundred figures, which can be set against other days'."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.market.days import HOUR
from mbca.market.findings import ALL_ZONES
from mbca.market.result import Result, hours_of
from mbca.market.topology import arrow
from mbca.review.received import Received, products


class Measure(StrEnum):
    """Each value names it in a sentence. MW and euros are means over the day, so that any two days compare."""

    # Of a provider, in all and for each product.
    BID_PRICE = "median price"
    DEAREST_BID = "highest price"
    CHEAPEST_BID = "lowest price"
    OFFERED = "mean offer"
    LARGEST_BID = "largest bid"
    # Of a product.
    DEMAND = "mean demand"
    PEAK_DEMAND = "highest demand"
    LEAST_DEMAND = "lowest demand"
    PRICE = "mean price"
    BOUGHT = "mean purchase"
    # Of a crossing.
    ROOM = "mean room for reservations"
    LEAST_ROOM = "least room for reservations"
    RESERVED = "mean reservation"
    # Of the whole auction.
    PAYMENT = "payment"
    SHORTFALL = "mean shortfall"

    @property
    def unit(self) -> str:
        if self in (Measure.BID_PRICE, Measure.DEAREST_BID, Measure.CHEAPEST_BID, Measure.PRICE):
            return "EUR/MW/h"
        return "EUR/h" if self is Measure.PAYMENT else "MW"


class Figure(NamedTuple):
    measure: Measure
    subject: str = ALL_ZONES  # a provider, a zone or a crossing
    product: str = ""  # a zone and a direction, unless the figure is for all


@dataclass(frozen=True)
class Outline:
    day: date
    figures: dict[Figure, float]
    capacity_digest: str = ""
    from_profile: frozenset[str] = frozenset()

    def of(self, *measures: Measure) -> dict[Figure, float]:
        return {figure: value for figure, value in self.figures.items() if figure.measure in measures}

    def stored(self) -> str:
        figures = [[figure.measure.name, *figure[1:], value] for figure, value in self.figures.items()]
        return json.dumps([self.day.isoformat(), figures, self.capacity_digest, sorted(self.from_profile)])

    @staticmethod
    def from_stored(stored: str) -> "Outline":
        day, rows, digest, from_profile = json.loads(stored)
        figures = {Figure(Measure[name], subject, product): value for name, subject, product, value in rows}
        return Outline(date.fromisoformat(day), figures, digest, frozenset(from_profile))


_Figures = Iterator[tuple[Figure, float]]


def outline_of(received: Received, result: Result) -> Outline:
    case = received.case
    hours = (case.end - case.start) / HOUR
    figures = [
        *_of_providers(received.offered, hours),
        *_of_demand(case.demand, hours),
        *_of_capacity(received),
        *of_prices(result.prices),
        *_of_reservations(result.reservations),
        (Figure(Measure.SHORTFALL), result.summary.shortfall_mwh / hours),
    ]
    digest = hashlib.sha256(received.room_mw.tobytes()).hexdigest()
    return Outline(received.day, {figure: float(value) for figure, value in figures}, digest, received.from_profile)


def _of_providers(offered: pd.DataFrame, hours: float) -> _Figures:
    bids = offered[offered["quantity_mw"] > 0].sort_values("price_eur_per_mw_h")
    price = bids["price_eur_per_mw_h"].to_numpy()
    mw = bids["quantity_mw"].to_numpy()
    mwh = mw * hours_of(bids).to_numpy()
    for product_of_row in (np.full(len(bids), ""), products(bids).to_numpy()):
        keys = pd.DataFrame({"provider": bids["bsp"].to_numpy(), "product": product_of_row})
        for key, rows in keys.groupby(["provider", "product"]).indices.items():
            provider, product = map(str, key)  # type: ignore[call-overload]
            cheaper_mwh = np.cumsum(mwh[rows])
            figures = {
                Measure.BID_PRICE: price[rows][np.searchsorted(cheaper_mwh, cheaper_mwh[-1] / 2)],
                Measure.DEAREST_BID: price[rows][-1],
                Measure.CHEAPEST_BID: price[rows][0],
                Measure.OFFERED: cheaper_mwh[-1] / hours,
                Measure.LARGEST_BID: mw[rows].max(),
            }
            yield from ((Figure(measure, provider, product), value) for measure, value in figures.items())


def _of_demand(demand: pd.DataFrame, hours: float) -> _Figures:
    for (zone, direction), rows in demand.groupby(["zone", "direction"]):
        mw = rows["demand_mw"].to_numpy()
        figures = {
            Measure.DEMAND: mw @ hours_of(rows).to_numpy() / hours,
            Measure.PEAK_DEMAND: mw.max(),
            Measure.LEAST_DEMAND: mw.min(),
        }
        yield from ((Figure(measure, str(zone), f"{zone} {direction}"), value) for measure, value in figures.items())


def _of_capacity(received: Received) -> _Figures:
    for crossing, room_mw in zip(received.crossings, received.room_mw.T, strict=True):
        yield Figure(Measure.ROOM, arrow(crossing)), room_mw.mean()
        yield Figure(Measure.LEAST_ROOM, arrow(crossing)), room_mw.min()


def of_prices(prices: pd.DataFrame) -> _Figures:
    """Of a result's table of prices. A product's price is that of the MW which are bought there."""
    rows = prices.assign(paid_eur_per_h=prices["price_eur_per_mw_h"] * prices["procured_mw"])
    means = rows.groupby(["zone", "direction"], as_index=False)[["paid_eur_per_h", "procured_mw"]].mean()
    for zone, direction, paid_eur_per_h, bought_mw in means.itertuples(index=False):
        product = f"{zone} {direction}"
        yield Figure(Measure.BOUGHT, zone, product), bought_mw
        if bought_mw > 0:
            yield Figure(Measure.PRICE, zone, product), paid_eur_per_h / bought_mw
    yield Figure(Measure.PAYMENT), means["paid_eur_per_h"].sum()


def _of_reservations(reservations: pd.DataFrame) -> _Figures:
    means = reservations.groupby(["from_zone", "to_zone"], as_index=False)[["reserved_mw"]].mean()
    for from_zone, to_zone, reserved_mw in means.itertuples(index=False):
        yield Figure(Measure.RESERVED, arrow((from_zone, to_zone))), reserved_mw
