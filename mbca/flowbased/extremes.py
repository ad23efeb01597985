"""The most and the least that a domain allows, as chapter 6 of JAO's Nordic handbook defines them."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from mbca.flowbased.polytope import Explorer, Polytope
from mbca.market.days import Flags


def _explored(polytopes: Iterable[Polytope], *, bilateral: bool = False) -> Iterator[tuple[Polytope, Explorer]]:
    """The CNECs that mattered in the first MTU will probably matter in the others."""
    likely: set[str] | None = None
    for polytope in polytopes:
        # In a bilateral exchange the importer takes all that the exporter gives, and no external link does.
        names, real = polytope.rows["cnecName"], np.isin(polytope.hubs, polytope.zones) if bilateral else None
        explorer = Explorer(polytope, None if likely is None else names.isin(likely).to_numpy(), real)
        yield polytope, explorer
        likely = set(names[explorer.held]) if likely is None else likely


def _table(rows: list[tuple[Any, ...]], names: list[str], figures: list[str]) -> pd.DataFrame:
    """With a status that tells an unbounded or empty domain from a figure."""
    table = pd.DataFrame(rows, columns=["start", *names, *figures]).astype(
        {"start": "int64", **dict.fromkeys(figures, float)}
    )
    values = table[figures].to_numpy()
    status = np.select([np.isnan(values).any(axis=1), np.isinf(values).any(axis=1)], ["empty", "unbounded"], "bounded")
    return table.assign(**{figure: table[figure].round(3) + 0.0 for figure in figures}, status=status)


def net_position_extremes(polytopes: Iterable[Polytope]) -> pd.DataFrame:
    rows = []
    for polytope, explorer in _explored(polytopes):
        low, high = ([sign * explorer.most(sign * polytope.unit(hub)) for hub in polytope.hubs] for sign in (-1, 1))
        rows += [(polytope.start, *figures) for figures in zip(polytope.hubs, low, high, strict=True)]
    return _table(rows, ["zone"], ["min_mw", "max_mw"])


def flow_extremes(polytopes: Iterable[Polytope]) -> pd.DataFrame:
    """The flows include F0, as JAO's do."""
    rows = []
    for polytope, explorer in _explored(polytopes):
        low, high = (
            [sign * explorer.most(sign * ptdf) for ptdf in polytope.ptdf] + polytope.zero_flows for sign in (-1, 1)
        )
        rows += [(polytope.start, *figures) for figures in zip(polytope.rows["cnecName"], low, high, strict=True)]
    return _table(rows, ["cnecName"], ["min_flow_mw", "max_flow_mw"])


def max_exchanges(polytopes: Iterable[Polytope]) -> pd.DataFrame:
    """Between neighbours, with every other real zone at zero and the virtual ones free."""
    rows = []
    for polytope, explorer in _explored(polytopes, bilateral=True):
        real = np.isin(polytope.hubs, polytope.zones)
        for a, b in polytope.crossings:
            if a < b:
                explorer.hold_at_zero(real & ~np.isin(polytope.hubs, (a, b)))
                rows += [(polytope.start, *pair, explorer.most(polytope.unit(pair[0]))) for pair in ((a, b), (b, a))]
    return _table(sorted(rows), ["from_zone", "to_zone"], ["max_exchange_mw"])


def max_border_flows(polytopes: Iterable[Polytope]) -> pd.DataFrame:
    """For the borders whose flow the domain can tell."""
    rows = []
    for polytope, explorer in _explored(polytopes):
        flows = {pair: polytope.border_flow(*pair) for pair in polytope.crossings}
        rows += [(polytope.start, *pair, explorer.most(flow[0]) + flow[1]) for pair, flow in flows.items() if flow]
    return _table(rows, ["from_zone", "to_zone"], ["max_flow_mw"])


def redundant(polytope: Polytope) -> Flags:
    """Rows that can all be dropped without changing the region. Of two equal rows, one stays."""
    explorer = Explorer(polytope)
    # NaN compares as false, so nothing of an empty region is called redundant.
    dropped = np.array([explorer.most(ptdf) for ptdf in polytope.ptdf]).reshape(-1) < polytope.ram - 1e-4
    dropped |= polytope.is_placeholder
    for row in np.flatnonzero(~dropped)[::-1]:
        others = ~dropped & (np.arange(len(dropped)) != row)
        dropped[row] = (
            Explorer(polytope.only(others), others[others]).most(polytope.ptdf[row]) <= polytope.ram[row] + 1e-6
        )
    return np.asarray(dropped)
