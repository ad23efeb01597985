"""Move power from one zone to another by their shift keys, within what each unit can do."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mbca.grid.network import Network
from mbca.market.days import Floats
from mbca.market.topology import Crossing


class Shifter:
    """It changes the network's set points. Each shift starts from those that the model came with."""

    def __init__(self, network: Network, keys: Mapping[str, "pd.Series[float]"]) -> None:
        self._model = network.model
        generators = self._model.get_generators()
        loads_mw = self._model.get_loads()["p0"]
        self._generators = generators.index
        self._loads = loads_mw.index
        # Into the grid, with the generators first.
        self._base_mw = np.concatenate([generators["target_p"], -loads_mw])
        self._least_mw = np.minimum(
            self._base_mw, np.concatenate([generators["min_p"], np.full(len(loads_mw), -np.inf)])
        )
        self._most_mw = np.maximum(self._base_mw, np.concatenate([generators["max_p"], np.zeros(len(loads_mw))]))
        names = [name.strip() for name in (*self._generators, *self._loads)]
        self._keys = {zone: key.reindex(names, fill_value=0).to_numpy() for zone, key in keys.items()}

    def room_mw(self, zone: str, sign: int) -> float:
        """How far the zone's net position can rise, or with a sign of −1 fall."""
        return float(self._rooms_mw(sign)[self._keys[zone] > 0].sum())

    def _rooms_mw(self, sign: int) -> Floats:
        return np.asarray(self._most_mw - self._base_mw if sign > 0 else self._base_mw - self._least_mw)

    def shift(self, crossing: Crossing, mw: float) -> None:
        from_zone, to_zone = crossing
        set_points_mw = self._base_mw + self._changes_mw(from_zone, mw) + self._changes_mw(to_zone, -mw)
        count = len(self._generators)
        self._model.update_generators(id=list(self._generators), target_p=set_points_mw[:count])
        self._model.update_loads(id=list(self._loads), p0=-set_points_mw[count:])

    def _changes_mw(self, zone: str, mw: float) -> Floats:
        """A unit that reaches its limit stays there, and the others share the rest."""
        sign = 1 if mw > 0 else -1
        rooms_mw = self._rooms_mw(sign)
        key = self._keys[zone]
        is_full = np.zeros(len(key), dtype=bool)
        while (free_key := np.where(is_full, 0, key)).any():
            rest_mw = abs(mw) - rooms_mw[is_full].sum()
            changes_mw = np.where(is_full, rooms_mw, rest_mw * free_key / free_key.sum())
            if (changes_mw <= rooms_mw).all():
                return np.asarray(sign * changes_mw)
            is_full |= changes_mw > rooms_mw
        return np.asarray(sign * np.where(is_full, rooms_mw, 0))
