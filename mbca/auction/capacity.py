"""Cross-zonal capacity as linear limits on the reservations of each MTU."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mbca.market.case import Case
from mbca.market.days import QUARTER, Floats, Ints
from mbca.market.errors import records
from mbca.market.tables import UP_AND_DOWN, kept_aac_mw, valid_cnecs, with_kept_aac
from mbca.market.topology import Crossing, arrow

TOLERANCE_MW = 1e-6
UNLIMITED_MW = 10**7
# Over a tiny PTDF, the tolerance alone would let whole MW through a CNEC that has no margin.
_MOST_TOLERATED_RESERVATION_MW = 1e-3


class LimitKind(StrEnum):
    CNEC = "cnec"
    NTC = "ntc"
    BORDER_LIMIT = "border-limit"


@dataclass(frozen=True, eq=False)
class Capacity:
    """One MTU's limits: `loading @ reserved` may reach `limit_mw`, or `scarcity_limit_mw` in scarcity."""

    loading: Floats  # [limit, crossing]
    limit_mw: Floats
    scarcity_limit_mw: Floats
    names: NDArray[Any]
    kinds: NDArray[Any]
    max_exchange_mw: Floats  # [direction, crossing]: the firm limits on up or on down alone, or infinity

    def room(self, reserved: Ints, limit_mw: Floats) -> Floats:
        """As [limit, crossing], the MW that one crossing could add before that limit breaks."""
        slack = (limit_mw - self.loading @ reserved)[:, None]
        tolerance = np.minimum(TOLERANCE_MW, self.loading * _MOST_TOLERATED_RESERVATION_MW)
        room = np.full(self.loading.shape, np.inf)
        np.divide(slack + tolerance, self.loading, out=room, where=self.loading > 0)
        return room

    def most_mw(self, limit_mw: Floats) -> Ints:
        """The most that each crossing could reserve on its own."""
        alone = self.room(np.zeros(self.loading.shape[1], dtype=np.int64), limit_mw)
        return np.asarray(np.floor(alone.min(axis=0, initial=UNLIMITED_MW)), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class _Cnecs:
    """The rows of the domain that count, and that some crossing loads."""

    starts: Ints
    ends: Ints
    names: NDArray[Any]
    margin_mw: Floats
    loading: Floats  # [cnec, crossing]
    taken_loading: Floats  # [cnec, crossing of the first auction]

    def during(self, start: int, end: int) -> Ints:
        return np.flatnonzero((self.starts < end) & (self.ends > start))


@dataclass(frozen=True, eq=False)
class _CrossingLimits:
    """A limit on each crossing alone, as [mtu, crossing]. Infinity where there is none."""

    kind: LimitKind
    limit_mw: Floats
    scarcity_limit_mw: Floats


def capacities(case: Case, crossings: list[Crossing]) -> list[Capacity]:
    """Each MTU's limits. Where capacity is finer than the auction's MTU, all its quarter-hours hold."""
    taken_crossings = sorted(set(zip(case.taken["from_zone"], case.taken["to_zone"], strict=True)))
    taken_mw = _taken_by_quarter(case, taken_crossings)
    cnecs = _cnecs(case, crossings, taken_crossings)
    own_limits = _crossing_limits(case, crossings, cnecs)
    max_exchange_mw = [_max_mw(case, crossings, direction) for direction in UP_AND_DOWN]
    crossing_names = np.array([arrow(crossing) for crossing in crossings], dtype=object)
    found = []
    for mtu, start in enumerate(case.mtu_starts):
        rows = cnecs.during(start, start + case.mtu_seconds)
        loading = [cnecs.loading[rows]]
        load_mw = _first_auctions_load(case, cnecs, rows, start, taken_mw)
        limit_mw = [_left(cnecs.margin_mw[rows] * case.rules.share, load_mw)]
        scarcity_limit_mw = [_left(cnecs.margin_mw[rows] * case.rules.scarcity_share, load_mw)]
        names = [cnecs.names[rows]]
        kinds = [LimitKind.CNEC.value] * len(rows)
        for limits in own_limits:
            limited = np.flatnonzero(np.isfinite(limits.limit_mw[mtu]))
            loading.append(np.identity(len(crossings))[limited])
            limit_mw.append(limits.limit_mw[mtu, limited])
            scarcity_limit_mw.append(np.minimum(limits.scarcity_limit_mw[mtu, limited], UNLIMITED_MW))
            names.append(crossing_names[limited])
            kinds += [limits.kind.value] * len(limited)
        found.append(
            Capacity(
                loading=np.vstack(loading),
                limit_mw=np.concatenate(limit_mw),
                scarcity_limit_mw=np.concatenate(scarcity_limit_mw),
                names=np.concatenate(names),
                kinds=np.array(kinds, dtype=object),
                max_exchange_mw=np.array([limits[mtu] for limits in max_exchange_mw]),
            )
        )
    return found


def _left(share_mw: Floats, taken_mw: Floats) -> Floats:
    """Both reserves have one share. Taking a share of what the first auction leaves would grant a second."""
    return np.maximum(0, share_mw - taken_mw)


def _taken_by_quarter(case: Case, crossings: list[Crossing]) -> Floats:
    return np.nan_to_num(_by_quarter(case, case.taken, crossings, "reserved_mw"))


def _first_auctions_load(case: Case, cnecs: _Cnecs, rows: Ints, start: int, taken_mw: Floats) -> Floats:
    """On some CNECs, in the worst of an MTU's quarter-hours in which each holds."""
    quarters = np.arange(start, start + case.mtu_seconds, QUARTER)
    load_mw = cnecs.taken_loading[rows] @ taken_mw[(quarters - case.start) // QUARTER].T
    holds = (cnecs.starts[rows, None] <= quarters) & (quarters < cnecs.ends[rows, None])
    return np.asarray((load_mw * holds).max(axis=1))


def _loading(case: Case, rows: pd.DataFrame, crossings: list[Crossing]) -> Floats:
    ptdfs = np.zeros((len(rows), len(crossings)), order="F")
    if len(rows):
        for index, crossing in enumerate(crossings):
            for column, sign in case.topology.ptdf_terms(*crossing).items():
                ptdfs[:, index] += sign * rows[column].to_numpy()
    # Only flows that load a CNEC count. Rounding removes the residue of PTDFs that cancel.
    return np.maximum(0, ptdfs.round(9))


def _cnecs(case: Case, crossings: list[Crossing], taken_crossings: list[Crossing]) -> _Cnecs:
    rows = with_kept_aac(valid_cnecs(case.domain), case.rules.kept_aac_share)
    loading = _loading(case, rows, crossings)
    loaded = loading.any(axis=1)
    # A published RAM is already net of the allocated capacity that this auction decides.
    margin_mw = np.maximum(0, (rows["ram"] + rows["aac"] - kept_aac_mw(rows)).to_numpy())
    return _Cnecs(
        starts=rows["start"].to_numpy()[loaded],
        ends=rows["end"].to_numpy()[loaded],
        names=rows["cnecName"].to_numpy(dtype=object)[loaded],
        margin_mw=margin_mw[loaded],
        loading=loading[loaded],
        taken_loading=_loading(case, rows, taken_crossings)[loaded],
    )


def _crossing_limits(case: Case, crossings: list[Crossing], cnecs: _Cnecs) -> list[_CrossingLimits]:
    """The shares of the NTCs; and the border limits, which are firm maxima or shares of what the domain allows."""
    ntc_mw = np.maximum(0, _by_quarter(case, case.ntc, crossings, "capacity_mw"))
    if case.domain.empty:
        ntc_mw = np.nan_to_num(ntc_mw)  # a crossing without any capacity is closed
    shares = _shares(case, crossings)
    carried_mw = np.full(ntc_mw.shape, np.nan)
    for quarter, crossing in np.argwhere(shares.is_own & np.isnan(ntc_mw)):
        carried_mw[quarter, crossing] = _carried_alone(cnecs, case.start + quarter * QUARTER, crossing)
    max_mw = _max_mw(case, crossings, "")
    taken_mw = _taken_by_quarter(case, crossings)

    def left_of(share_mw: Floats) -> Floats:
        return _tightest_quarter(case, _left(share_mw, taken_mw))

    return [
        _CrossingLimits(LimitKind.NTC, left_of(shares.normal * ntc_mw), left_of(shares.scarcity * ntc_mw)),
        _CrossingLimits(
            LimitKind.BORDER_LIMIT,
            np.minimum(max_mw, left_of(_share_of(carried_mw, shares.normal))),
            np.minimum(max_mw, left_of(_share_of(carried_mw, shares.scarcity))),
        ),
    ]


@dataclass(frozen=True, eq=False)
class _Shares:
    """As [quarter-hour, crossing]. `is_own` where a border limit or `ntc_shares` replaces the general shares."""

    normal: Floats
    scarcity: Floats
    is_own: NDArray[np.bool_]


def _shares(case: Case, crossings: list[Crossing]) -> _Shares:
    undated = [case.rules.ntc_shares.get(arrow(crossing), case.rules) for crossing in crossings]
    dated_normal = _by_quarter(case, case.border_limits, crossings, "share")
    dated_scarcity = _by_quarter(case, case.border_limits, crossings, "scarcity_share")
    # Where only one of the two is dated, the other gives way, so that the normal share is never the larger.
    normal = np.fmin([shares.share for shares in undated], dated_scarcity)
    normal = np.where(np.isnan(dated_normal), normal, dated_normal)
    scarcity = np.where(np.isnan(dated_scarcity), [shares.scarcity_share for shares in undated], dated_scarcity)
    in_settings = np.array([arrow(crossing) in case.rules.ntc_shares for crossing in crossings], dtype=bool)
    is_own = in_settings | ~np.isnan(dated_normal) | ~np.isnan(dated_scarcity)
    return _Shares(normal, np.maximum(normal, scarcity), is_own)


def _carried_alone(cnecs: _Cnecs, start: int, crossing: int) -> float:
    """The most that the domain of one quarter-hour lets a crossing carry alone."""
    rows = cnecs.during(start, start + QUARTER)
    loaded = rows[cnecs.loading[rows, crossing] > 0]
    return float((cnecs.margin_mw[loaded] / cnecs.loading[loaded, crossing]).min(initial=np.inf))


def _share_of(mw: Floats, share: Floats) -> Floats:
    """A share of 0 closes even a crossing that could carry any amount."""
    return np.asarray(share * np.where((share == 0) & np.isinf(mw), 0, mw))


def _max_mw(case: Case, crossings: list[Crossing], direction: str) -> Floats:
    rows = case.border_limits[case.border_limits["direction"] == direction]
    return _tightest_quarter(case, _by_quarter(case, rows, crossings, "max_mw"))


def _by_quarter(case: Case, table: pd.DataFrame, crossings: list[Crossing], column: str) -> Floats:
    """A column as [quarter-hour, crossing], with NaN where no row gives it."""
    figures = np.full(((case.end - case.start) // QUARTER, len(crossings)), np.nan)
    position = {crossing: index for index, crossing in enumerate(crossings)}
    for row in records(table[table[column].notna()]):
        if (crossing := position.get((row.from_zone, row.to_zone))) is not None:
            quarters = slice((row.start - case.start) // QUARTER, (row.end - case.start) // QUARTER)
            figures[quarters, crossing] = getattr(row, column)
    return figures


def _tightest_quarter(case: Case, limit_mw: Floats) -> Floats:
    """From [quarter-hour, crossing] to [mtu, crossing], with infinity where no quarter-hour has a limit."""
    by_mtu = limit_mw.reshape(len(case.mtu_starts), case.mtu_seconds // QUARTER, limit_mw.shape[1])
    return np.asarray(np.fmin.reduce(by_mtu, axis=1, initial=np.inf))
