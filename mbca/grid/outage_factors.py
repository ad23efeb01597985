"""Line outage distribution factors: the share of a lost branch's flow that each other branch takes over.

They need only one factorisation of the DC model, where pypowsybl would work out every branch under every outage.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from mbca.grid.network import Network, Sensitivities
from mbca.market.days import Floats

_OUTAGES_AT_ONCE = 256
_LEAST_REACTANCE_PU = 1e-7
_BASE_MVA = 100
_SAME_PTDF = 1e-5


class OutageFactors:
    def __init__(self, network: Network) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        branches = network.branches
        self.buses = pd.Index(pd.unique(pd.concat([branches["bus1"], branches["bus2"]])))
        count = len(branches)
        ends = np.concatenate([self.buses.get_indexer(branches["bus1"]), self.buses.get_indexer(branches["bus2"])])
        signs = np.repeat([1.0, -1.0], count)
        # The first bus is the reference, so it has no column.
        self._incidence = sparse.csr_array((signs, (np.tile(np.arange(count), 2), ends)))[:, 1:]
        self._flow_per_angle = sparse.diags_array(_susceptances(network)) @ self._incidence
        self._factorised = splu((self._incidence.T @ self._flow_per_angle).tocsc())

    def flows(self, injections: Floats) -> Floats:
        """As [branch, case], for balanced injections as [bus, case]."""
        return np.asarray(self._flow_per_angle @ self._factorised.solve(injections[1:]))

    def of(self, lost_branches: Sequence[int]) -> Iterator[Floats]:
        """For each lost branch in turn, every branch's share. None of them may split the grid."""
        for first in range(0, len(lost_branches), _OUTAGES_AT_ONCE):
            batch = list(lost_branches[first : first + _OUTAGES_AT_ONCE])
            transfers = self._incidence[batch].T.toarray()
            flows = np.ascontiguousarray((self._flow_per_angle @ self._factorised.solve(transfers)).T)
            for lost, of_transfer in zip(batch, flows, strict=True):
                yield of_transfer / (1 - of_transfer[lost])


def outage_factors(
    network: Network, keys: Mapping[str, "pd.Series[float]"], base: Sensitivities
) -> OutageFactors | None:
    """None unless this DC model gives the PTDFs that pypowsybl's does. That has more, such as droop on HVDC lines."""
    try:
        factors = OutageFactors(network)
    except RuntimeError:  # a singular matrix
        return None
    injections = np.zeros((len(factors.buses), len(keys)))
    for column, key in enumerate(keys.values()):
        buses = factors.buses.get_indexer(network.injections.loc[key.index, "bus"])
        np.add.at(injections[:, column], buses, key.to_numpy())
    own = factors.flows(injections - injections[:, :1])
    return factors if np.allclose(own, base.ptdf - base.ptdf[:, :1], rtol=0, atol=_SAME_PTDF) else None


def _susceptances(network: Network) -> Floats:
    """In MW for each radian, by the branches' present taps."""
    model = network.model
    ids = network.branches["id"]
    every_branch = model.get_branches().loc[ids]
    nominal_kv = model.get_voltage_levels()["nominal_v"]
    first_kv, second_kv = (every_branch[f"voltage_level{end}_id"].map(nominal_kv) for end in (1, 2))

    transformers = model.get_2_windings_transformers(all_attributes=True)
    ties = model.get_tie_lines()
    # pypowsybl has renamed its dangling lines to boundary lines.
    halves = (model.get_boundary_lines if hasattr(model, "get_boundary_lines") else model.get_dangling_lines)()["x"]
    half_ids = ties.filter(regex="^(boundary|dangling)_line[12]_id$").sort_index(axis="columns").iloc[:, :2]
    tie_ohm = half_ids.iloc[:, 0].map(halves) + half_ids.iloc[:, 1].map(halves)
    reactance_ohm = pd.concat([model.get_lines()["x"], tie_ohm, transformers["x_at_current_tap"]]).reindex(ids)
    ratio = transformers["rho"].reindex(ids).fillna(1)

    reactance_pu = (reactance_ohm * _BASE_MVA / (first_kv * second_kv * ratio)).to_numpy(dtype=float)
    return np.asarray(_BASE_MVA / np.where(abs(reactance_pu) < _LEAST_REACTANCE_PU, _LEAST_REACTANCE_PU, reactance_pu))
