"""Boosted trees for the mean of a multiple."""

import hashlib
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mbca.market.days import Floats
from mbca.market.errors import refuse

_WEIGHT_POWER = 0.5  # with it, the Poisson loss of a multiple is near a Tweedie loss of power 1.5
_PARAMETERS = {
    "objective": "poisson",
    "poisson_max_delta_step": 1e-6,
    "num_iterations": 70,
    "learning_rate": 0.11,
    "feature_fraction": 0.3,
    "num_leaves": 31,
    "min_data_in_leaf": 300,
    "max_bin": 63,
    "bin_construct_sample_cnt": 20_000,
    # Sums are then added in one order, so a forecast does not depend on the machine's cores.
    "num_threads": 1,
    "force_col_wise": True,
    "verbose": -1,
}

Table = NDArray[np.float32]
"""[row, feature]"""


class Trees(NamedTuple):
    taught_by: bytes  # a hash of all that they were fitted on
    booster: Any

    def multiples(self, table: Table) -> Floats:
        return np.asarray(self.booster.predict(table, num_threads=1))

    def contributions(self, table: Table) -> Floats:
        """Each feature's part of the multiple's logarithm. A last column has what is common to all rows."""
        return np.asarray(self.booster.predict(table, pred_contrib=True, num_threads=1))


_RECENT: deque[Trees] = deque(maxlen=32)


def fitted(table: Table, scale: Floats, actual: Floats) -> Trees:
    """The same rows give the same trees, so a process that stays up fits each quarter's only once."""
    taught_by = hashlib.sha256(b"".join([table.tobytes(), scale.tobytes(), actual.tobytes()])).digest()
    for trees in list(_RECENT):
        if trees.taught_by == taught_by:
            return trees
    lightgbm = _lightgbm()
    rows = lightgbm.Dataset(table, actual / scale, weight=scale**_WEIGHT_POWER, params=_PARAMETERS)
    trees = Trees(taught_by, lightgbm.train(_PARAMETERS, rows))
    _RECENT.append(trees)
    return trees


def _lightgbm() -> Any:
    try:
        import lightgbm
    except OSError as error:
        remedy = "Install OpenMP: `apt install libgomp1` on Debian, or `brew install libomp` on macOS."
        raise refuse(f"the expected method cannot load LightGBM: {error}", remedy) from None
    return lightgbm
