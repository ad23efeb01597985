"""Each zone's demand against its usual, against what it was at the gate, and by where it came from."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from mbca.market.days import QUARTER, local_clock
from mbca.market.findings import FindingKind
from mbca.market.intervals import split
from mbca.review.history import LEAST_DAYS, Deviation, History
from mbca.review.outline import Measure, Outline
from mbca.review.received import Received, from_files, products
from mbca.review.suspicion import GROSS, NOTABLE, Suspicion, UsualInput

_KEYS = ["zone", "direction", "start"]


def suspicions_of_demand(received: Received, today: Outline, history: History) -> list[Suspicion]:
    """At most one for each zone."""
    by_zone = {each.subject: each for each in _unusual_demand(received, today, history)}
    for how_it_came in [*_changes_after_gate(received), *_from_profile(received, history)]:
        unusual = by_zone.setdefault(how_it_came.subject, how_it_came)
        if unusual is not how_it_came:
            observation = f"{unusual.observation} {how_it_came.observation}"
            by_zone[unusual.subject] = replace(unusual, observation=observation, is_gross=True)
    return list(by_zone.values())


def _of_zone(demand: pd.DataFrame, zone: str) -> pd.DataFrame:
    return demand[demand["zone"] == zone]


def _unusual_demand(received: Received, today: Outline, history: History) -> Iterator[Suspicion]:
    by_zone = defaultdict(list)
    for deviation in history.deviations(today.of(Measure.DEMAND, Measure.PEAK_DEMAND, Measure.LEAST_DEMAND)):
        if deviation.distance >= NOTABLE:
            by_zone[deviation.figure.subject].append(deviation)
    for zone, deviations in by_zone.items():
        most_telling_last = sorted(deviations, key=_how_telling)
        demand = _of_zone(received.case.demand, zone)
        for deviation in {each.figure.product: each for each in most_telling_last}.values():
            demand = _as_usual(demand, deviation)
        worst = most_telling_last[-1]
        files = from_files(received.demand.loc[products(received.demand) == worst.figure.product, "file"])
        yield Suspicion(
            kind=FindingKind.DEMAND,
            subject=zone,
            observation=f"For {worst.figure.product}, the {worst}{files}.",
            is_gross=any(each.distance >= GROSS for each in deviations),
            stake_mw=abs(worst.value - worst.usual.median),
            usual=UsualInput(demand={zone: demand}),
        )


def _how_telling(deviation: Deviation) -> float:
    """An error in all hours shows in the extremes too, so the mean goes first."""
    return deviation.distance**2 if deviation.figure.measure is Measure.DEMAND else deviation.distance


def _as_usual(demand: pd.DataFrame, deviation: Deviation) -> pd.DataFrame:
    mw = demand["demand_mw"].astype(float)
    usual_mw = deviation.usual.median
    if deviation.figure.measure is Measure.DEMAND:
        restored = mw * usual_mw / deviation.value if deviation.value else mw + usual_mw
    elif deviation.is_high:
        restored = mw.clip(upper=usual_mw)
    else:
        restored = mw.clip(lower=usual_mw)
    is_of_product = products(demand) == deviation.figure.product
    return demand.assign(demand_mw=mw.mask(is_of_product, restored).round().astype(np.int64))


def _changes_after_gate(received: Received) -> Iterator[Suspicion]:
    if received.demand_at_gate.empty:
        return
    case = received.case
    at_gate = received.demand_at_gate[[*_KEYS, "demand_mw"]]
    both = split(received.demand, QUARTER).merge(at_gate, on=_KEYS, suffixes=("", "_at_gate"))
    both = both.assign(change_mw=(both["demand_mw"] - both["demand_mw_at_gate"]).abs())
    for zone, changed in both[both["change_mw"] > 0].groupby("zone"):
        most = changed.sort_values("change_mw", ascending=False, kind="stable").iloc[0]
        now = split(_of_zone(case.demand, str(zone)), case.mtu_seconds).reset_index(drop=True)
        earlier_mw = now[_KEYS].merge(at_gate, how="left")["demand_mw"].fillna(now["demand_mw"]).astype(np.int64)
        yield Suspicion(
            kind=FindingKind.DEMAND_AFTER_GATE,
            subject=str(zone),
            observation=f"The demand for {zone} {most['direction']} was changed after the gate, most at "
            f"{local_clock(most['start'])}: from {most['demand_mw_at_gate']} to {most['demand_mw']} MW"
            f"{from_files(changed['file'])}.",
            is_gross=True,
            stake_mw=most["change_mw"],
            usual=UsualInput(demand={str(zone): now.assign(demand_mw=earlier_mw)}),
        )


def _from_profile(received: Received, history: History) -> Iterator[Suspicion]:
    """Only where the day's own demand has lately always been sent."""
    lately = {product for outline in history.comparable[-LEAST_DAYS:] for product in outline.from_profile}
    by_zone = defaultdict(list)
    for product in sorted(received.from_profile - lately):
        zone, _ = product.split()
        by_zone[zone].append(product)
    for zone, filled in by_zone.items():
        yield Suspicion(
            kind=FindingKind.DEMAND_FROM_PROFILE,
            subject=zone,
            observation=f"The demand for {' and '.join(filled)} is filled in from the standing profile, though it "
            "is usually sent for the day.",
            is_gross=True,
            stake_mw=0,
            usual=UsualInput(),
        )
