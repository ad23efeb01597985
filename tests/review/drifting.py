"""An invented Nordic market with habits: the same providers bid each day, and their prices and plants drift."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from mbca.market.days import HOUR, day_end, day_start
from mbca.market.tables import BIDS, DEMAND, NTC
from mbca.market.topology import Topology

NORDIC = Topology()
# Each zone's demand in MW, usual price, and offers as a multiple of its demand.
ZONES = {
    "DK2": (30, 45, 1.6),
    "FI": (55, 32, 2.0),
    "NO1": (28, 24, 1.5),
    "NO2": (45, 15, 3.5),
    "NO3": (22, 17, 2.5),
    "NO4": (20, 10, 3.5),
    "NO5": (24, 14, 3.5),
    "SE1": (20, 16, 4.0),
    "SE2": (28, 15, 4.0),
    "SE3": (48, 36, 1.6),
    "SE4": (24, 50, 1.5),
}
_COUNTRIES = {"DK": 3, "FI": 4, "NO": 8, "SE": 7}  # how many providers
_PLANTS_PER_PRODUCT = 7


@dataclass(frozen=True)
class Plant:
    provider: str
    zone: str
    direction: str
    mw: float
    price: float
    minimum_share: float
    is_block: bool


class DriftingMarket:
    """Its ordinary days have outages of plants and borders, steps in the demand, and providers who stay away."""

    def __init__(self, seed, first_day, day_count):
        self.seed = seed
        self.first_day = first_day
        rng = np.random.default_rng(seed)
        self.providers = [f"Invented {country} {n + 1}" for country, count in _COUNTRIES.items() for n in range(count)]
        self.plants = [plant for zone in ZONES for way in ("up", "down") for plant in self._plants(zone, way, rng)]

        def wander(count, step, memory):
            path = np.zeros((day_count, count))
            for day in range(1, day_count):
                path[day] = memory * path[day - 1] + rng.normal(0, step, count)
            return np.exp(path)

        self.price_level = wander(len(self.providers), 0.06, 0.97)
        self.volume_level = wander(len(self.providers), 0.03, 0.97)
        self.plant_is_out = wander(len(self.plants), 1, 0.9) > np.exp(3.7)  # about 5% of days, in spells
        self.weekend_share = rng.choice([1, 1, 0.85, 0.7], len(self.providers))
        # The smallest of each country bids when it likes. The others hardly ever miss a day.
        is_casual = np.array([name.endswith(str(_COUNTRIES[name.split()[1]])) for name in self.providers])
        self.casual = np.array(self.providers)[is_casual]
        self.is_away = rng.random((day_count, len(self.providers))) < np.where(is_casual, 0.25, 0.0005)
        self.demand_by_quarter = rng.lognormal(0, 0.08, (day_count // 91 + 1, len(ZONES)))
        self.ntc_mw = rng.choice([300, 500, 700, 1200, 2000], len(NORDIC.open_crossings))
        self.ntc_level = wander(len(self.ntc_mw), 0.06, 0.8) * np.where(wander(len(self.ntc_mw), 1, 0.9) > 150, 0.6, 1)

    def _plants(self, zone, direction, rng):
        demand_mw, price, cover = ZONES[zone]
        count = _COUNTRIES[zone[:2]]
        weights = 1 / np.arange(1, count + 1)
        for share in rng.dirichlet(np.full(_PLANTS_PER_PRODUCT, 4)):
            yield Plant(
                provider=f"Invented {zone[:2]} {rng.choice(count, p=weights / weights.sum()) + 1}",
                zone=zone,
                direction=direction,
                mw=share * cover * demand_mw,
                price=price * rng.lognormal(0, 0.45),
                minimum_share=rng.choice([0, 0.3, 1], p=[0.7, 0.2, 0.1]),
                is_block=rng.random() < 0.08,
            )

    def _rng(self, day: date, purpose):
        return np.random.default_rng([self.seed, day.toordinal(), purpose])

    def bids(self, day, energy_price_by_zone):
        """Each plant bids for the night, the day and the evening. Its price follows the day-ahead price in part."""
        rng = self._rng(day, 1)
        number = (day - self.first_day).days
        edges = [day_start(day), day_start(day) + 7 * HOUR, day_end(day) - 6 * HOUR, day_end(day)]
        rows = []
        for index, plant in enumerate(self.plants):
            provider = self.providers.index(plant.provider)
            if self.is_away[number, provider] or self.plant_is_out[number, index]:
                continue
            level = self.price_level[number, provider] * ((max(0, energy_price_by_zone[plant.zone]) + 20) / 60) ** 0.4
            share = self.volume_level[number, provider] * (self.weekend_share[provider] if day.weekday() > 4 else 1)
            for part in range(3):
                mw = max(1, round(plant.mw * share * rng.lognormal(0, 0.15)))
                price = round(plant.price * level * rng.lognormal(0, 0.12), 2)
                terms = mw, min(50, round(mw * plant.minimum_share)), price, plant.is_block, ""
                rows.append(
                    (f"P{index}-{part}", plant.provider, plant.zone, plant.direction, *edges[part : part + 2], *terms)
                )
        return BIDS.table(rows)

    def demand(self, day):
        steps = self.demand_by_quarter[(day - self.first_day).days // 91] * (0.85 if day.weekday() > 4 else 1)
        rows = []
        for (zone, (mw, _, _)), step in zip(ZONES.items(), steps, strict=True):
            for hour, start in enumerate(range(day_start(day), day_end(day), HOUR)):
                ramp = 1 + 0.2 * np.cos((hour - 7) / 12 * 2 * np.pi)
                rows += [(zone, way, start, start + HOUR, round(mw * step * ramp)) for way in ("up", "down")]
        return DEMAND.table(rows)

    def ntc(self, day):
        mw = self.ntc_mw * self.ntc_level[(day - self.first_day).days]
        period = day_start(day), day_end(day)
        return NTC.table(
            [(*crossing, *period, round(each)) for crossing, each in zip(NORDIC.open_crossings, mw, strict=True)]
        )
