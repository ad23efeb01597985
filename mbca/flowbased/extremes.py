"""The most and the least that a domain allows, as chapter 6 of JAO's Nordic handbook defines them."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from mbca.flowbased.region import Explorer, Region
from mbca.market.days import Flags


def _explored(regions: Iterable[Region], *, bilateral: bool = False) -> Iterator[tuple[Region, Explorer]]:
    """The CNECs that mattered in the first MTU will probably matter in the others."""
    likely: set[str] | None = None
    for region in regions:
        # In a bilateral exchange the importer takes all that the exporter gives, and no external link does.
        names, real = region.rows["cnecName"], np.isin(region.hubs, region.zones) if bilateral else None
        explorer = Explorer(region, None if likely is None else names.isin(likely).to_numpy(), real)
        yield region, explorer
        likely = set(names[explorer.held]) if likely is None else likely


def _table(rows: list[tuple[Any, ...]], names: list[str], figures: list[str]) -> pd.DataFrame:
    """With a status that tells an unbounded or empty domain from a figure."""
    table = pd.DataFrame(rows, columns=["start", *names, *figures]).astype(
        {"start": "int64", **dict.fromkeys(figures, float)}
    )
    values = table[figures].to_numpy()
    status = np.select([np.isnan(values).any(axis=1), np.isinf(values).any(axis=1)], ["empty", "unbounded"], "bounded")
    return table.assign(**{figure: table[figure].round(3) + 0.0 for figure in figures}, status=status)


def net_position_extremes(regions: Iterable[Region]) -> pd.DataFrame:
    rows = []
    for region, explorer in _explored(regions):
        low, high = ([sign * explorer.most(sign * region.unit(hub)) for hub in region.hubs] for sign in (-1, 1))
        rows += [(region.start, *figures) for figures in zip(region.hubs, low, high, strict=True)]
    return _table(rows, ["zone"], ["min_mw", "max_mw"])


def flow_extremes(regions: Iterable[Region]) -> pd.DataFrame:
    """The flows include F0, as JAO's do."""
    rows = []
    for region, explorer in _explored(regions):
        low, high = (
            [sign * explorer.most(sign * ptdf) for ptdf in region.ptdf] + region.zero_flows for sign in (-1, 1)
        )
        rows += [(region.start, *figures) for figures in zip(region.rows["cnecName"], low, high, strict=True)]
    return _table(rows, ["cnecName"], ["min_flow_mw", "max_flow_mw"])


def max_exchanges(regions: Iterable[Region]) -> pd.DataFrame:
    """Between neighbours, with every other real zone at zero and the virtual ones free."""
    rows = []
    for region, explorer in _explored(regions, bilateral=True):
        real = np.isin(region.hubs, region.zones)
        for a, b in region.directions:
            if a < b:
                explorer.hold_at_zero(real & ~np.isin(region.hubs, (a, b)))
                rows += [(region.start, *pair, explorer.most(region.unit(pair[0]))) for pair in ((a, b), (b, a))]
    return _table(sorted(rows), ["from_zone", "to_zone"], ["max_exchange_mw"])


def max_border_flows(regions: Iterable[Region]) -> pd.DataFrame:
    """For the borders whose flow the domain can tell."""
    rows = []
    for region, explorer in _explored(regions):
        flows = {pair: region.border_flow(*pair) for pair in region.directions}
        rows += [(region.start, *pair, explorer.most(flow[0]) + flow[1]) for pair, flow in flows.items() if flow]
    return _table(rows, ["from_zone", "to_zone"], ["max_flow_mw"])


def redundant(region: Region) -> Flags:
    """Rows that can all be dropped without changing the region. Of two equal rows, one stays."""
    explorer = Explorer(region)
    # NaN compares as false, so nothing of an empty region is called redundant.
    dropped = np.array([explorer.most(ptdf) for ptdf in region.ptdf]).reshape(-1) < region.ram - 1e-4
    dropped |= region.is_placeholder
    for row in np.flatnonzero(~dropped)[::-1]:
        others = ~dropped & (np.arange(len(dropped)) != row)
        dropped[row] = Explorer(region.only(others), others[others]).most(region.ptdf[row]) <= region.ram[row] + 1e-6
    return np.asarray(dropped)
