"""Each border's room for reservations against its usual."""

from collections import defaultdict

import numpy as np

from mbca.auction.capacity import LimitKind
from mbca.market.errors import quoted
from mbca.market.findings import FindingKind
from mbca.market.topology import Crossing, arrow
from mbca.review.history import Deviation, History
from mbca.review.outline import Figure, Measure, Outline
from mbca.review.received import Received, from_files
from mbca.review.suspicion import GROSS, NOTABLE, Suspicion, UsualInput
from mbca.settlement.accounts import border_name

_LEAST_USE_MW = 1


def suspicions_of_capacity(received: Received, today: Outline, history: History) -> list[Suspicion]:
    """One CNEC can close many crossings. They are then one suspicion, of the border that loads it most."""
    unusual: dict[Crossing, Deviation] = {}
    for crossing in received.crossings:
        if deviation := _deviation(crossing, today, history):
            unusual[crossing] = deviation
    by_border = defaultdict(list)
    for crossing in unusual:
        by_border[border_name(_culprit(received, crossing, unusual))].append(crossing)
    return [
        _suspicion(received, today, history, border, {crossing: unusual[crossing] for crossing in crossings})
        for border, crossings in by_border.items()
    ]


def _deviation(crossing: Crossing, today: Outline, history: History) -> Deviation | None:
    for measure in (Measure.ROOM, Measure.LEAST_ROOM):
        figure = Figure(measure, arrow(crossing))
        deviation = history.deviation(figure, today.figures[figure])
        # A border that comes back from an outage is no news.
        if deviation and deviation.distance >= NOTABLE and deviation.usual.median > 0:
            return deviation
    return None


def _tightest_limit(received: Received, crossing: Crossing) -> tuple[int, int] | None:
    """Its MTU and row."""
    column = received.crossings.index(crossing)
    mtu = int(received.room_mw[:, column].argmin())
    capacity = received.capacity[mtu]
    room_mw = capacity.room(np.zeros(len(received.crossings), dtype=np.int64), capacity.limit_mw)[:, column]
    return (mtu, int(room_mw.argmin())) if np.isfinite(room_mw).any() else None


def _culprit(received: Received, crossing: Crossing, unusual: dict[Crossing, Deviation]) -> Crossing:
    limit = _tightest_limit(received, crossing)
    if limit is None or unusual[crossing].is_high:
        return crossing
    mtu, row = limit
    loading = received.capacity[mtu].loading[row]
    return max(unusual, key=lambda each: loading[received.crossings.index(each)])


def _suspicion(
    received: Received, today: Outline, history: History, border: str, unusual: dict[Crossing, Deviation]
) -> Suspicion:
    def reserved_mw(crossing: Crossing) -> float:
        figure = Figure(Measure.RESERVED, arrow(crossing))
        return max(history.median(figure), today.figures.get(figure, 0))

    def is_gross(crossing: Crossing) -> bool:
        """A gain too, as it hardly moves the payment, but may reserve capacity that is not there."""
        deviation = unusual[crossing]
        is_far_off = deviation.figure.measure is Measure.ROOM and deviation.distance >= GROSS
        return is_far_off and (deviation.value < 1 or reserved_mw(crossing) >= _LEAST_USE_MW)

    own = [crossing for crossing in unusual if border_name(crossing) == border] or list(unusual)
    worst = max(own, key=lambda crossing: unusual[crossing].distance)
    observation = f"On {arrow(worst)}, the {unusual[worst]}{from_files(received.capacity_files)}."
    if not unusual[worst].is_high:
        observation += _limit_in_words(received, worst)
    if others := [arrow(crossing) for crossing in unusual if crossing != worst]:
        observation += f" It is much the same on {', '.join(others)}."
    usual_mw = {crossing: history.median(Figure(Measure.ROOM, arrow(crossing))) for crossing in unusual}
    return Suspicion(
        kind=FindingKind.CAPACITY,
        subject=arrow(worst) if len(own) == 1 else border_name(worst),
        observation=observation,
        is_gross=any(map(is_gross, unusual)),
        stake_mw=sum(map(reserved_mw, unusual)),
        usual=UsualInput(room_mw=usual_mw),
    )


def _limit_in_words(received: Received, crossing: Crossing) -> str:
    limit = _tightest_limit(received, crossing)
    if limit is None:
        return ""
    mtu, row = limit
    capacity = received.capacity[mtu]
    if capacity.kinds[row] == LimitKind.CNEC:
        return f" The CNEC {quoted(capacity.names[row], 100)} limits it."
    return " A border limit holds it there." if capacity.kinds[row] == LimitKind.BORDER_LIMIT else ""
