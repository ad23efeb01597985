"""Checks of a domain against itself, and of net positions against it."""

from collections.abc import Iterable, Iterator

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
    from_parts = parts["fmax"] + (parts.drop(columns="fmax").fillna(0) * pd.Series(RAM_PARTS).drop("fmax")).sum(axis=1)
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
    """Each MTU that has net positions. A hub without one is at zero."""
    found = False
    for polytope in polytopes:
        rows = positions[(positions["start"] <= polytope.start) & (polytope.start < positions["end"])]
        if len(unknown := rows[~rows["zone"].isin(polytope.hubs) & (rows["net_position_mw"] != 0)]):
            row = unknown.iloc[0]
            raise refuse(
                f"the domain of {iso(polytope.start)} has no hub {row['zone']}",
                f"Use {', '.join(polytope.hubs)}.",
                row["file"],
                row["row"],
                "zone",
            )
        if len(rows):
            found = True
            yield (
                polytope,
                rows.set_index("zone")["net_position_mw"].reindex(polytope.hubs, fill_value=0).to_numpy(dtype=float),
            )
    if not found:
        raise refuse("the net positions are for none of the domain's MTUs", "Check the times.")


def position_checks(polytopes: Iterable[Polytope], positions: pd.DataFrame, tolerance_mw: float) -> pd.DataFrame:
    rows = []
    for polytope, point in with_positions(polytopes, positions):
        excess = np.r_[polytope.ptdf @ point - polytope.ram, -np.inf]
        imbalance, tightest = np.abs(polytope.balances @ point).max(), [*polytope.rows["cnecName"], ""][excess.argmax()]
        # Each hub's figure is rounded, so a sum of many may be off by more than one.
        inside = excess.max() <= tolerance_mw and imbalance <= tolerance_mw * len(point)
        rows.append(
            (
                polytope.start,
                bool(inside),
                round(excess.max(), 4),
                tightest,
                int((excess > tolerance_mw).sum()),
                round(imbalance, 4),
            )
        )
    return pd.DataFrame(
        rows, columns=["start", "inside", "largest_excess_mw", "cnecName", "cnecs_over", "imbalance_mw"]
    )
