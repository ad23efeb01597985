"""Cross-zonal capacity as linear limits on the reservations of each MTU."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.market.case import Case
from mbca.market.days import Flags, Floats, Ints
from mbca.market.tables import valid_cnecs
from mbca.market.topology import Direction, arrow

TOLERANCE_MW = 1e-6
UNLIMITED_MW = 10**7


@dataclass(frozen=True, eq=False)
class Capacity:
    """One MTU's CNECs and NTCs: `loading @ reserved` may reach `limit_mw`, or `scarcity_limit_mw` in scarcity."""

    loading: Floats
    limit_mw: Floats
    scarcity_limit_mw: Floats
    names: NDArray[Any]
    is_ntc: Flags

    def room(self, reserved: Ints, limit_mw: Floats) -> Floats:
        """As [limit, direction], the MW that one direction could add before that limit breaks."""
        slack = (limit_mw - self.loading @ reserved + TOLERANCE_MW)[:, None]
        room = np.full(self.loading.shape, np.inf)
        np.divide(slack, self.loading, out=room, where=self.loading > 0)
        return room

    def most_mw(self, limit_mw: Floats) -> Ints:
        """The most that each direction could reserve on its own."""
        alone = self.room(np.zeros(self.loading.shape[1], dtype=np.int64), limit_mw)
        return np.asarray(np.floor(alone.min(axis=0, initial=UNLIMITED_MW)), dtype=np.int64)


def capacities(case: Case, directions: list[Direction]) -> list[Capacity]:
    parts = (_cnecs(case, directions), _ntcs(case, directions))
    table = pd.concat([part for part, _ in parts], ignore_index=True)
    loading = np.vstack([part for _, part in parts])
    loads_any = loading.any(axis=1)
    starts, ends, limit, scarcity_limit, names, is_ntc = (table[column].to_numpy() for column in table)
    found = []
    for start in case.mtu_starts:
        # Where capacity is finer than the auction's MTU, all its quarter-hours hold.
        rows = np.flatnonzero((starts < start + case.mtu_seconds) & (ends > start) & loads_any)
        found.append(Capacity(loading[rows], limit[rows], scarcity_limit[rows], names[rows], is_ntc[rows]))
    return found


def _limits(rows: pd.DataFrame, margin_mw: Any, share: Any, scarcity_share: Any, names: Any, ntc: bool) -> pd.DataFrame:
    margin = np.maximum(0, np.asarray(margin_mw, dtype=float))
    return rows[["start", "end"]].assign(
        limit=margin * share, scarcity_limit=margin * scarcity_share, name=np.asarray(names, dtype=object), is_ntc=ntc
    )


def _cnecs(case: Case, directions: list[Direction]) -> tuple[pd.DataFrame, Floats]:
    rows = valid_cnecs(case.domain)
    loading = np.zeros((len(rows), len(directions)), order="F")
    for index, direction in enumerate(directions if len(rows) else ()):
        for column, sign in case.topology.ptdf_terms(*direction).items():
            loading[:, index] += sign * rows[column].to_numpy()
    # A published RAM is already net of the allocated capacity that this auction decides.
    margin = rows["ram"] + rows["aac"]
    table = _limits(rows, margin, case.rules.share, case.rules.scarcity_share, rows["cnecName"], ntc=False)
    # Only flows that load a CNEC count. Rounding removes the residue of PTDFs that cancel.
    return table, np.maximum(0, loading.round(9))


def _ntcs(case: Case, directions: list[Direction]) -> tuple[pd.DataFrame, Floats]:
    rows = [
        (row_start, row_end, capacity, directions.index(pair))
        for row_start, row_end, capacity, pair in zip(
            *(case.ntc[column].tolist() for column in ("start", "end", "capacity_mw")),
            zip(case.ntc["from_zone"].tolist(), case.ntc["to_zone"].tolist(), strict=True),
            strict=True,
        )
        if pair in directions
    ]
    if case.domain.empty:
        closed = sorted(set(range(len(directions))) - {row[-1] for row in rows})
        rows += [(case.start, case.end, 0.0, index) for index in closed]
    table = pd.DataFrame(rows, columns=["start", "end", "capacity_mw", "direction"])
    table = table.astype({"start": "int64", "end": "int64", "direction": "int64"})
    index = table["direction"].to_numpy()
    shares = [case.rules.shares_of_ntc(direction) for direction in directions]
    share, scarcity_share = np.array([s.share for s in shares]), np.array([s.scarcity_share for s in shares])
    names = np.array([arrow(direction) for direction in directions], dtype=object)
    limits = _limits(table, table["capacity_mw"], share[index], scarcity_share[index], names[index], ntc=True)
    return limits, np.eye(len(directions))[index]
