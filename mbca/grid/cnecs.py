"""A network's CNECs with their PTDFs and reference flows, and the rows that JAO adds for borders and net positions."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mbca.grid.hubs import Hubs
from mbca.grid.network import Network
from mbca.grid.outages import Loading, Loadings
from mbca.grid.study import AllocationConstraint, Study
from mbca.market.days import Floats
from mbca.market.errors import quoted, refuse

NO_LIMIT_MW = 99_999.0
Row = dict[str, Any]


class CnecBuilder:
    def __init__(self, network: Network, hubs: Hubs, study: Study, loadings: Loadings) -> None:
        self.network, self.hubs, self.study, self.loadings = network, hubs, study, loadings
        self.branches = network.branches

    def _row(self, name: str, loading: Loading, fmax: float, sign: int = 1, **about: Any) -> Row:
        contingency = {"contName": loading.case or "BASECASE", "contStatus": "NK" if loading.case else "N"}
        return self._plain(
            name, sign * loading.ptdf, fmax, fref=sign * loading.flow_mw, sign=sign, **contingency, **about
        )

    def _plain(self, name: str, ptdf: Floats, fmax: float, **about: Any) -> Row:
        texts = {
            "cnecName": name,
            "cneName": name,
            "cnecType": "BRANCH",
            "cneType": "",
            "contName": "BASECASE",
            "contStatus": "N",
        }
        figures = {
            "fmax": fmax,
            "fref": float(ptdf @ self.hubs.net_position_mw),
            "sign": 1,
            "biddingZoneFrom": "",
            "biddingZoneTo": "",
        }
        return (
            texts | figures | about | {f"ptdf_{hub}": factor for hub, factor in zip(self.hubs.names, ptdf, strict=True)}
        )

    def branch_rows(self) -> Iterator[Row]:
        branches, rated = self.branches, self.branches.index[np.isfinite(self.branches["fmax"])]
        if self.study.cnes is None and len(rated) < len(branches):
            self.network.notes.append(f"{len(branches) - len(rated)} branches have no rating, and are not monitored.")
        for name in rated if self.study.cnes is None else self.network.known(self.study.cnes, branches, "cnes"):
            if name not in rated:
                raise refuse(
                    f"the branch {quoted(name)} has no rating",
                    "Give it a limit under [[combined]].",
                    self.network.name,
                    field="cnes",
                )
            branch = branches.loc[name].to_dict()
            about = {"cneName": name, "cneType": "CNE", "imax": branch["imax"], "u": branch["u"]}
            for loading in self.loadings.of_branch(name):
                for sign, word, (a, b) in ((1, "direct", "12"), (-1, "opposite", "21")):
                    label = f"{name} {word}" + f" / {loading.case}" * bool(loading.case)
                    zones = {"biddingZoneFrom": branch[f"zone{a}"], "biddingZoneTo": branch[f"zone{b}"]}
                    yield self._row(label, loading, float(branch["fmax"]), sign, **about, **zones)

    def combined_rows(self) -> Iterator[Row]:
        for combined in self.study.combined:
            names = self.network.known(list(combined.branches), self.branches, f"combined.{combined.name}")
            factors = np.zeros(len(self.branches))
            factors[[self.network.position[name] for name in names]] = list(combined.branches.values())
            loading = self.loadings.of_sum(factors, combined.contingency)
            yield self._row(combined.name, loading, combined.fmax_mw, cneType="PTC")

    def system_rows(self) -> Iterator[Row]:
        """Allocation constraints; and the rows for borders and net positions, which limit nothing."""
        hubs, branches = self.hubs.names, self.branches
        links = [AllocationConstraint(hub=hub, min_mw=-mw, max_mw=mw) for hub, mw in self.hubs.link_limit_mw.items()]
        given = {constraint.hub: constraint for constraint in (*links, *self.study.allocation_constraints)}
        for hub, constraint in given.items():
            if hub not in hubs:
                raise refuse(
                    f"there is no hub {quoted(hub)}", f"Use one of {', '.join(hubs)}.", field="allocation_constraints"
                )
            for word, sign, mw in (("Maximum", 1, constraint.max_mw), ("Minimum", -1, constraint.min_mw)):
                if mw is not None:
                    yield self._plain(
                        f"AC_{word}_{hub}",
                        sign * (np.array(hubs) == hub) + 0.0,
                        sign * mw,
                        cnecType="ALLOCATION_CONSTRAINT",
                    )
        # Without these, whoever takes an island's borders for AC ones could trade over lines that do not exist.
        for island in self.network.islands():
            inside = np.array([hub.partition("_")[0] in island for hub in hubs], dtype=float)
            for word, sign in (("Export", 1), ("Import", -1)):
                yield self._plain(
                    f"Island_{word}_{'+'.join(island)}", sign * inside, 0, cnecType="ALLOCATION_CONSTRAINT"
                )
        pairs = {(a, b) for a, b in zip(branches["zone1"], branches["zone2"], strict=True) if a != b}
        for a, b in sorted(pairs | {pair[::-1] for pair in pairs}):
            outward, inward = (
                ((branches["zone1"] == x) & (branches["zone2"] == y)).to_numpy() * 1.0 for x, y in ((a, b), (b, a))
            )
            yield self._row(
                f"Border_CNEC_{a}-{b}",
                self.loadings.of_sum(np.subtract(outward, inward)),
                NO_LIMIT_MW,
                biddingZoneFrom=a,
                biddingZoneTo=b,
            )
        for hub in hubs:
            yield self._plain(f"NetPosition_{hub}", (np.array(hubs) == hub) + 0.0, NO_LIMIT_MW)
