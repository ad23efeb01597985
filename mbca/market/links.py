"""Maximum duration and resting time, which an mFRR bid may state. Bids with one `link` share them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd

from mbca.market.days import HOUR

LINK = "link"
DURATION = "max_duration_h"
REST = "resting_time_h"
LINK_TYPES = {LINK: "str", DURATION: "float64", REST: "float64"}
"""Optional columns of a table of bids. It has all three or none, and a figure that is not stated is NaN."""


def with_link_columns(bids: pd.DataFrame) -> pd.DataFrame:
    """Also for a table that is joined from some with these columns and some without."""
    if LINK in bids:
        return bids.fillna({LINK: ""})
    return bids.assign(link=pd.Series("", bids.index, dtype="str"), max_duration_h=np.nan, resting_time_h=np.nan)


def without_unused_link_columns(bids: pd.DataFrame) -> pd.DataFrame:
    """So that bids without a duration or a rest are the same table, whichever file they came in."""
    if LINK in bids and not is_limited_in_time(bids).any():
        return bids.drop(columns=list(LINK_TYPES))
    return bids.fillna({LINK: ""})


def is_limited_in_time(bids: pd.DataFrame) -> "pd.Series[bool]":
    return with_link_columns(bids)[[DURATION, REST]].notna().any(axis=1)


def link_keys(bids: pd.DataFrame) -> "pd.Series[str]":
    """Equal for the rows of one link. A bid with figures and no link stands alone, and one without has no key."""
    bids = with_link_columns(bids)
    keys = ("link\t" + bids[LINK]).where(bids[LINK] != "", "bid\t" + bids["bid_id"])
    return (bids["bsp"] + "\t" + keys).where(is_limited_in_time(bids), "")


@dataclass(frozen=True)
class LinkRule:
    """In MTUs. A link runs in an MTU in which any of its bids has accepted MW."""

    longest_run: int | None  # None if it may run all day
    least_rest: int

    @staticmethod
    def of(max_duration_h: float, resting_time_h: float, mtu_seconds: int) -> "LinkRule":
        mtus_per_hour = HOUR // mtu_seconds
        longest_run = None if np.isnan(max_duration_h) else int(max_duration_h) * mtus_per_hour
        return LinkRule(longest_run, least_rest=max(1, int(np.nan_to_num(resting_time_h)) * mtus_per_hour))

    def runs_too_long(self, runs_in_mtu: Sequence[bool]) -> bool:
        """`runs_in_mtu` is for one delivery day, as nothing carries over midnight."""
        lengths = [len(list(mtus)) for runs, mtus in groupby(runs_in_mtu) if runs]
        return self.longest_run is not None and max(lengths, default=0) > self.longest_run

    def rests_too_little(self, runs_in_mtu: Sequence[bool]) -> bool:
        pauses = np.diff(np.flatnonzero(runs_in_mtu)) - 1
        return bool(((pauses > 0) & (pauses < self.least_rest)).any())
