"""Checks of a domain against itself, and of net positions against it."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mbca.flowbased.polytope import Polytope
from mbca.market.days import Floats, iso
from mbca.market.errors import refuse
from mbca.market.tables import RAM_PARTS

SIGNIFICANCE = 0.05


def ptdf_range(domain: pd.DataFrame) -> "pd.Series[float]":
    """The largest zone-to-zone PTDF, which decides whether a CNEC is significant."""
    ptdfs = domain.filter(regex="^ptdf_")
    return (ptdfs.max(axis=1) - ptdfs.min(axis=1)).round(9)


def row_checks(domain: pd.DataFrame, threshold: float, tolerance_mw: float) -> pd.DataFrame:
    """RAM against its parts, and significance. A part that the domain lacks counts as 0, except Fmax."""
    parts = domain.reindex(columns=list(RAM_PARTS))
    signed_parts = parts.drop(columns="fmax").fillna(0) * pd.Series(RAM_PARTS).drop("fmax")
    from_parts = parts["fmax"] + signed_parts.sum(axis=1)
    agrees = (domain["ram"] - from_parts).abs() <= tolerance_mw
    ranges = ptdf_range(domain)
    return domain[["start", "cnecName"]].assign(
        ram_mw=domain["ram"],
        ram_from_parts_mw=from_parts.round(3),
        ram_check=np.select([from_parts.isna(), agrees], ["no parts", "agrees"], "differs"),
        ptdf_range=ranges,
        above_threshold=ranges >= threshold,
        marked_significant=domain["significant"],
    )


def with_positions(polytopes: Iterable[Polytope], positions: pd.DataFrame) -> Iterator[tuple[Polytope, Floats]]:
    """Each MTU that has net positions, with those in the order of its hubs. A hub without one is at zero."""
    found = False
    for polytope in polytopes:
        rows = positions[(positions["start"] <= polytope.start) & (polytope.start < positions["end"])]
        _check_hubs_known(rows, polytope)
        if len(rows):
            found = True
            by_hub = rows.set_index("zone")["net_position_mw"].reindex(polytope.hubs, fill_value=0)
            yield polytope, by_hub.to_numpy(dtype=float)
    if not found:
        raise refuse("the net positions are for none of the domain's MTUs", "Check the times.")


def _check_hubs_known(positions: pd.DataFrame, polytope: Polytope) -> None:
    unknown = positions[~positions["zone"].isin(polytope.hubs) & (positions["net_position_mw"] != 0)]
    if len(unknown):
        row = unknown.iloc[0]
        problem = f"the domain of {iso(polytope.start)} has no hub {row['zone']}"
        raise refuse(problem, f"Use {', '.join(polytope.hubs)}.", row["file"], row["row"], "zone")


class _PositionCheck(NamedTuple):
    start: int
    inside: bool
    largest_excess_mw: float
    tightest_cnec: str
    cnecs_over: int
    imbalance_mw: float


def position_checks(polytopes: Iterable[Polytope], positions: pd.DataFrame, tolerance_mw: float) -> pd.DataFrame:
    """For each MTU, whether its net positions lie in the domain, and by how much they miss it."""
    rows = [
        _position_check(polytope, positions_mw, tolerance_mw)
        for polytope, positions_mw in with_positions(polytopes, positions)
    ]
    return pd.DataFrame(rows).rename(columns={"tightest_cnec": "cnecName"})


def _position_check(polytope: Polytope, positions_mw: Floats, tolerance_mw: float) -> _PositionCheck:
    excess_mw = polytope.ptdf @ positions_mw - polytope.ram_mw
    largest_excess_mw = excess_mw.max(initial=-np.inf)
    imbalance_mw = np.abs(polytope.balances @ positions_mw).max()
    # Each hub's figure is rounded, so a sum of many may be off by more than one.
    balanced = imbalance_mw <= tolerance_mw * len(positions_mw)
    return _PositionCheck(
        start=polytope.start,
        inside=bool(largest_excess_mw <= tolerance_mw and balanced),
        largest_excess_mw=round(largest_excess_mw, 4),
        tightest_cnec=polytope.rows["cnecName"].iloc[int(excess_mw.argmax())] if len(excess_mw) else "",
        cnecs_over=int((excess_mw > tolerance_mw).sum()),
        imbalance_mw=round(imbalance_mw, 4),
    )
