"""The most and the least that a domain allows, as chapter 6 of JAO's Nordic handbook defines them."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from mbca.flowbased.explorer import Explorer
from mbca.flowbased.polytope import Polytope
from mbca.market.days import Flags


def net_position_extremes(polytopes: Iterable[Polytope]) -> pd.DataFrame:
    """Each hub's least and greatest net position."""
    rows = []
    for polytope, explorer in _explored(polytopes):
        least = [explorer.least(polytope.unit(hub)) for hub in polytope.hubs]
        most = [explorer.most(polytope.unit(hub)) for hub in polytope.hubs]
        for hub, min_mw, max_mw in zip(polytope.hubs, least, most, strict=True):
            rows.append((polytope.start, hub, min_mw, max_mw))
    return _table(rows, ["zone"], ["min_mw", "max_mw"])


def flow_extremes(polytopes: Iterable[Polytope]) -> pd.DataFrame:
    """Each CNEC's least and greatest flow. The flows include F0, as JAO's do."""
    rows = []
    for polytope, explorer in _explored(polytopes):
        least = np.array([explorer.least(ptdf) for ptdf in polytope.ptdf]) + polytope.zero_flows_mw
        most = np.array([explorer.most(ptdf) for ptdf in polytope.ptdf]) + polytope.zero_flows_mw
        for name, min_mw, max_mw in zip(polytope.rows["cnecName"], least, most, strict=True):
            rows.append((polytope.start, name, min_mw, max_mw))
    return _table(rows, ["cnecName"], ["min_flow_mw", "max_flow_mw"])


def max_exchanges(polytopes: Iterable[Polytope]) -> pd.DataFrame:
    """The greatest exchange between neighbours, with every other real zone at zero and the virtual ones free."""
    rows = []
    for polytope, explorer in _explored(polytopes, bilateral=True):
        borders = [(a, b) for a, b in polytope.crossings if a < b]
        for a, b in borders:
            explorer.hold_at_zero(polytope.is_zone & ~np.isin(polytope.hubs, (a, b)))
            rows.append((polytope.start, a, b, explorer.most(polytope.unit(a))))
            rows.append((polytope.start, b, a, explorer.most(polytope.unit(b))))
    return _table(sorted(rows), ["from_zone", "to_zone"], ["max_exchange_mw"])


def max_border_flows(polytopes: Iterable[Polytope]) -> pd.DataFrame:
    """The greatest flow over each crossing whose flow the domain can tell."""
    rows = []
    for polytope, explorer in _explored(polytopes):
        for crossing in polytope.crossings:
            if flow := polytope.border_flow(*crossing):
                rows.append((polytope.start, *crossing, explorer.most(flow.ptdf) + flow.zero_flow_mw))
    return _table(rows, ["from_zone", "to_zone"], ["max_flow_mw"])


def redundant(polytope: Polytope) -> Flags:
    """Rows that can all be dropped without changing the region. Of two equal rows, one stays."""
    explorer = Explorer(polytope)
    most_mw = np.array([explorer.most(ptdf) for ptdf in polytope.ptdf])
    # NaN compares as false, so nothing of an empty region is called redundant.
    dropped = (most_mw < polytope.ram_mw - 1e-4) | polytope.is_placeholder
    # A row that touches the region is redundant too, if the others keep its flow within its RAM.
    for row in np.flatnonzero(~dropped)[::-1]:
        others = ~dropped
        others[row] = False
        without_it = Explorer(polytope.only(others), likely=np.ones(others.sum(), dtype=bool))
        dropped[row] = without_it.most(polytope.ptdf[row]) <= polytope.ram_mw[row] + 1e-6
    return np.asarray(dropped)


def _explored(polytopes: Iterable[Polytope], *, bilateral: bool = False) -> Iterator[tuple[Polytope, Explorer]]:
    """Each polytope with an explorer. The CNECs that mattered in the first MTU will probably matter in the others."""
    likely_names: set[str] | None = None
    for polytope in polytopes:
        names = polytope.rows["cnecName"]
        likely = None if likely_names is None else names.isin(likely_names).to_numpy()
        # In a bilateral exchange the importer takes all that the exporter gives, and no external link does.
        explorer = Explorer(polytope, likely, also_balanced=polytope.is_zone if bilateral else None)
        yield polytope, explorer
        if likely_names is None:
            likely_names = set(names[explorer.held])


def _table(rows: list[tuple[Any, ...]], names: list[str], figures: list[str]) -> pd.DataFrame:
    """The rows as a table, with a status that tells an unbounded or empty domain from a figure."""
    table = pd.DataFrame(rows, columns=["start", *names, *figures])
    table = table.astype({"start": "int64", **dict.fromkeys(figures, float)})
    values = table[figures].to_numpy()
    status = np.select([np.isnan(values).any(axis=1), np.isinf(values).any(axis=1)], ["empty", "unbounded"], "bounded")
    return table.assign(**{figure: table[figure].round(3) + 0.0 for figure in figures}, status=status)
