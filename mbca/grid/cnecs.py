"""A network's CNECs with their PTDFs and reference flows, and the rows that JAO adds for borders and net positions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from mbca.grid.hubs import Hubs
from mbca.grid.network import Network
from mbca.grid.study import AllocationConstraint, Study
from mbca.market.days import Floats
from mbca.market.errors import quoted, refuse

NO_LIMIT_MW = 99_999.0
_SHIFT_MW = 1_000  # weighs an outage's effect on the PTDFs against its effect on the flow
_NOTICEABLE_MW = 10
Row = dict[str, Any]


class CnecBuilder:
    def __init__(self, network: Network, hubs: Hubs, study: Study) -> None:
        self.network, self.hubs, self.study, self.branches = network, hubs, study, network.branches
        slack = study.slack_zone or max(zone for zone in network.zones if zone in hubs.keys)
        if slack not in hubs.keys:
            raise refuse(
                f"{quoted(slack)} is no zone of the main synchronous area",
                "Choose another.",
                network.name,
                field="slack_zone",
            )
        self.outages, self.cases = self._outages(), dict[str | None, tuple[Floats, Floats]]()
        for case, (spread, flows) in network.sensitivities(hubs.keys, self.outages).items():
            table = pd.DataFrame(spread, columns=list(hubs.keys))
            self.cases[case] = (
                table.sub(table[slack], axis=0).reindex(columns=hubs.names, fill_value=0.0).to_numpy(),
                flows,
            )

    def _outages(self) -> dict[str, list[str]]:
        network, given = self.network, self.study.contingencies
        if given is None:
            singles = list(self.branches.index) if self.study.outages_per_cne else []
            if splitting := [name for name in singles if network.splits([name])]:
                network.notes.append(f"These outages split the grid, and are not studied: {', '.join(splitting)}.")
            return {name: [name] for name in singles if name not in splitting}
        outages = {
            name: network.known(branches, self.branches, f"contingencies.{name}") for name, branches in given.items()
        }
        for name, branches in outages.items():
            if network.splits(branches):
                raise refuse(
                    f"the contingency {quoted(name)} splits the grid",
                    "Remove it from the study.",
                    network.name,
                    field="contingencies",
                )
        return outages

    def _row(self, name: str, factors: Floats, case: str | None, fmax: float, **about: Any) -> Row:
        """`factors` say how much of each branch's flow counts."""
        ptdf, flows = self.cases[case]
        contingency = {"contName": case or "BASECASE", "contStatus": "NK" if case else "N"}
        return self._plain(name, factors @ ptdf, fmax) | {"fref": float(factors @ flows), **contingency, **about}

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

    def _cases_for(self, index: int) -> list[str | None]:
        """The base case, and the study's contingencies or else the outages that change this branch most."""
        others = [name for name, branches in self.outages.items() if self.branches.index[index] not in branches]
        if self.study.contingencies is not None:
            return [None, *others]
        ptdf, flows = self.cases[None]
        effect = {
            name: round(
                max(
                    np.ptp(self.cases[name][0][index] - ptdf[index]) * _SHIFT_MW,
                    abs(self.cases[name][1][index] - flows[index]),
                ),
                3,
            )
            for name in others
        }
        worst = sorted(others, key=lambda name: -effect[name])[: self.study.outages_per_cne]
        return [None, *(name for name in worst if effect[name] >= _NOTICEABLE_MW)]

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
            branch, unit = branches.loc[name].to_dict(), (branches.index == name).astype(float)
            for case in self._cases_for(int(unit.argmax())):
                for sign, word, (a, b) in ((1, "direct", "12"), (-1, "opposite", "21")):
                    about = {"cneName": name, "cneType": "CNE", "sign": sign, "imax": branch["imax"], "u": branch["u"]}
                    zones = {"biddingZoneFrom": branch[f"zone{a}"], "biddingZoneTo": branch[f"zone{b}"]}
                    yield self._row(
                        f"{name} {word}" + f" / {case}" * bool(case),
                        sign * unit,
                        case,
                        float(branch["fmax"]),
                        **about,
                        **zones,
                    )

    def combined_rows(self) -> Iterator[Row]:
        for combined in self.study.combined:
            if combined.contingency not in self.cases:
                raise refuse(
                    f"there is no contingency {quoted(combined.contingency)}",
                    "Name it under [contingencies].",
                    field="combined",
                )
            names = self.network.known(list(combined.branches), self.branches, f"combined.{combined.name}")
            factors = (
                pd.Series(list(combined.branches.values()), names).reindex(self.branches.index, fill_value=0).to_numpy()
            )
            yield self._row(combined.name, factors, combined.contingency, combined.fmax_mw, cneType="PTC")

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
        pairs = {(a, b) for a, b in zip(branches["zone1"], branches["zone2"], strict=True) if a != b}
        for a, b in sorted(pairs | {pair[::-1] for pair in pairs}):
            outward, inward = (
                ((branches["zone1"] == x) & (branches["zone2"] == y)).to_numpy() * 1.0 for x, y in ((a, b), (b, a))
            )
            yield self._row(
                f"Border_CNEC_{a}-{b}",
                np.asarray(outward - inward, dtype=float),
                None,
                NO_LIMIT_MW,
                biddingZoneFrom=a,
                biddingZoneTo=b,
            )
        for hub in hubs:
            yield self._plain(f"NetPosition_{hub}", (np.array(hubs) == hub) + 0.0, NO_LIMIT_MW)
