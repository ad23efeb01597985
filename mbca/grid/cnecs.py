"""A network's CNECs with their PTDFs and reference flows, and the rows that JAO adds for borders and net positions."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mbca.grid.hubs import Hubs
from mbca.grid.network import Network
from mbca.grid.outages import Loading, Loadings
from mbca.grid.study import AllocationConstraint, StudySettings
from mbca.market.days import Floats
from mbca.market.errors import quoted, refuse

NO_LIMIT_MW = 99_999.0
Row = dict[str, Any]


class CnecBuilder:
    """Makes the rows of a domain under JAO's field names, as yet without margins."""

    def __init__(self, network: Network, hubs: Hubs, study: StudySettings, loadings: Loadings) -> None:
        self._network = network
        self._hubs = hubs
        self._study = study
        self._loadings = loadings

    def rows(self) -> Iterator[Row]:
        for name in self._loadings.monitored:
            yield from self._branch_rows(name)
        yield from self._combined_rows()
        yield from self._allocation_constraint_rows()
        yield from self._island_rows()
        yield from self._border_rows()
        yield from self._net_position_rows()

    def _branch_rows(self, name: str) -> Iterator[Row]:
        """A row for each way along the branch, in each case that it is studied in."""
        branch = self._network.branches.loc[name].to_dict()
        fmax_mw = float(branch["fmax"])
        about = {"cneName": name, "cneType": "CNE", "imax": branch["imax"], "u": branch["u"]}
        direct = about | {"biddingZoneFrom": branch["zone1"], "biddingZoneTo": branch["zone2"]}
        opposite = about | {"biddingZoneFrom": branch["zone2"], "biddingZoneTo": branch["zone1"]}
        for loading in self._loadings.of_branch(name):
            suffix = f" / {loading.outage}" if loading.outage else ""
            yield self._loaded_row(f"{name} direct{suffix}", loading, fmax_mw, sign=1, **direct)
            yield self._loaded_row(f"{name} opposite{suffix}", loading, fmax_mw, sign=-1, **opposite)

    def _combined_rows(self) -> Iterator[Row]:
        for combined in self._study.combined:
            loading = self._loadings.of_sum(self._network.factors_of(combined), combined.contingency)
            yield self._loaded_row(combined.name, loading, combined.fmax_mw, cneType="PTC")

    def _allocation_constraint_rows(self) -> Iterator[Row]:
        """The limits on net positions: the links' ratings, unless the study gives others, and the study's own."""
        hubs = self._hubs
        ratings = [AllocationConstraint(hub=hub, min_mw=-mw, max_mw=mw) for hub, mw in hubs.link_limit_mw.items()]
        by_hub = {constraint.hub: constraint for constraint in (*ratings, *self._study.allocation_constraints)}
        for hub, constraint in by_hub.items():
            if hub not in hubs.names:
                remedy = f"Use one of {', '.join(hubs.names)}."
                raise refuse(f"there is no hub {quoted(hub)}", remedy, field="allocation_constraints")
            if constraint.max_mw is not None:
                yield self._constraint_row(f"AC_Maximum_{hub}", hubs.unit(hub), constraint.max_mw)
            if constraint.min_mw is not None:
                yield self._constraint_row(f"AC_Minimum_{hub}", -hubs.unit(hub) + 0.0, -constraint.min_mw)

    def _island_rows(self) -> Iterator[Row]:
        """Rows that keep each island balanced.

        Without them, whoever takes an island's borders for AC ones could trade over lines that do not exist.
        """
        for island in self._network.islands():
            inside = np.array([hub.partition("_")[0] in island for hub in self._hubs.names], dtype=float)
            yield self._constraint_row(f"Island_Export_{'+'.join(island)}", inside, 0)
            yield self._constraint_row(f"Island_Import_{'+'.join(island)}", -inside, 0)

    def _border_rows(self) -> Iterator[Row]:
        """Rows that report each crossing's AC flow, and limit nothing."""
        for (a, b), factors in self._network.crossing_factors().items():
            loading = self._loadings.of_sum(factors)
            yield self._loaded_row(f"Border_CNEC_{a}-{b}", loading, NO_LIMIT_MW, biddingZoneFrom=a, biddingZoneTo=b)

    def _net_position_rows(self) -> Iterator[Row]:
        """Rows that report each hub's net position, and limit nothing."""
        for hub in self._hubs.names:
            yield self._row(f"NetPosition_{hub}", self._hubs.unit(hub), NO_LIMIT_MW)

    def _constraint_row(self, name: str, ptdf: Floats, limit_mw: float) -> Row:
        return self._row(name, ptdf, limit_mw, cnecType="ALLOCATION_CONSTRAINT")

    def _loaded_row(self, name: str, loading: Loading, fmax_mw: float, sign: int = 1, **fields: Any) -> Row:
        """A row whose reference flow comes from the load flow. A `sign` of −1 turns it round."""
        if loading.outage:
            fields |= {"contName": loading.outage, "contStatus": "NK"}
        return self._row(name, sign * loading.ptdf, fmax_mw, fref=sign * loading.flow_mw, sign=sign, **fields)

    def _row(self, name: str, ptdf: Floats, fmax_mw: float, **fields: Any) -> Row:
        defaults = {
            "cnecName": name,
            "cneName": name,
            "cnecType": "BRANCH",
            "cneType": "",
            "contName": "BASECASE",
            "contStatus": "N",
            "fmax": fmax_mw,
            "fref": float(ptdf @ self._hubs.net_position_mw.to_numpy()),
            "sign": 1,
            "biddingZoneFrom": "",
            "biddingZoneTo": "",
        }
        ptdfs = {f"ptdf_{hub}": factor for hub, factor in zip(self._hubs.names, ptdf, strict=True)}
        return defaults | fields | ptdfs
