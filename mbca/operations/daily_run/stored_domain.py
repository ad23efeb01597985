"""The stored domain, as far as an auction may rest on it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mbca.market.intervals import clip
from mbca.market.tables import DOMAIN, PERIOD, valid_cnecs
from mbca.market.topology import Topology, arrow
from mbca.store import inputs, packing
from mbca.store.database import Store

UNLIMITED = "unlimited"
"""A column that is added to the rows: the open crossings that no CNEC of the row's MTU limits, with spaces between."""
_MOST_KEPT = 5000


@dataclass(frozen=True)
class _Mtu:
    counts: bool  # it has a CNEC that is in service and significant
    is_only_binding: bool  # as JAO's shadow prices are
    unlimited: str


_by_content: dict[tuple[str, str], _Mtu] = {}


@dataclass(frozen=True)
class StoredDomain:
    store: Store
    topology: Topology
    takes_only_binding: bool = False

    def load(self, start: int, end: int) -> pd.DataFrame:
        mtus = self._usable(start, end)
        rows = inputs.domain_of(self.store, mtus)
        return clip(
            rows.assign(**{UNLIMITED: rows["start"].map(mtus.set_index("start")[UNLIMITED]).astype("str")}), start, end
        )

    def outline(self, start: int, end: int) -> pd.DataFrame:
        """One nameless CNEC for each MTU. It shows where the domain has holes, and takes no time to load."""
        mtus = self._usable(start, end)[[*PERIOD, UNLIMITED]]
        return clip(mtus.assign(cnecName=pd.Series("", mtus.index, dtype="str")), start, end)

    def has_only_binding(self, start: int, end: int) -> bool:
        return any(mtu.is_only_binding for mtu in self._stored(start, end)[1])

    def has_any(self, start: int, end: int) -> bool:
        """Even one that cannot be used."""
        return bool(self._stored(start, end)[1])

    def _stored(self, start: int, end: int) -> tuple[pd.DataFrame, list[_Mtu]]:
        rows = inputs.stored_rows(self.store, DOMAIN, start, end)
        market = self.topology.model_dump_json()
        if len(_by_content) > _MOST_KEPT:
            _by_content.clear()
        mtus = []
        for sha256 in rows["sha256"]:
            mtu = _by_content.get((sha256, market)) or _judged(packing.get(self.store, sha256), self.topology)
            _by_content[sha256, market] = mtu
            mtus.append(mtu)
        return rows, mtus

    def _usable(self, start: int, end: int) -> pd.DataFrame:
        rows, mtus = self._stored(start, end)
        rows = rows.assign(**{UNLIMITED: pd.array([mtu.unlimited for mtu in mtus], dtype="str")})
        return rows.loc[[mtu.counts and (self.takes_only_binding or not mtu.is_only_binding) for mtu in mtus]]


def _judged(rows: pd.DataFrame, topology: Topology) -> _Mtu:
    valid = valid_cnecs(rows)
    is_only_binding = len(valid) > 0 and "shadowPrice" in valid and bool((valid["shadowPrice"] > 0).all())
    ptdfs = {str(column): valid[column].to_numpy() for column in valid if str(column).startswith("ptdf_")}
    unlimited = []
    for crossing in topology.open_crossings:
        terms = topology.ptdf_terms(*crossing)
        # A PTDF that is missing is for the case's checks to refuse.
        if not set(terms) <= set(ptdfs):
            continue
        loads = np.sum([sign * ptdfs[column] for column, sign in terms.items()], axis=0)
        if (loads.round(9) <= 0).all():
            unlimited.append(arrow(crossing))
    return _Mtu(len(valid) > 0, is_only_binding, " ".join(unlimited))
