"""The most power that can be shifted across one border before a limit breaks."""

import math
from dataclasses import dataclass

from mbca.grid.ntc.security import Breaches, Limit, Security, TransferStop
from mbca.grid.ntc.shifting import Shifter
from mbca.grid.study import StudySettings
from mbca.market.topology import Crossing

_PROBE_MW = 100
_NOTICEABLE_KV = 0.1
_FIRST_STRIDE_MW = 400
_STRIDES_DOWN = 10


@dataclass(frozen=True)
class Transfer:
    shift_mw: float | None  # from the model's own exchange; None if no exchange this way is secure
    limit: Limit
    left_out: list[Limit]  # broken in the base case, by something other than this exchange


def greatest_transfer(
    security: Security, shifter: Shifter, study: StudySettings, crossing: Crossing, base: Breaches, base_flow_mw: float
) -> Transfer:
    """At the shift that is found no limit breaks, and one step further `limit` does."""
    try:
        return _Search(security, shifter, study, crossing, base).transfer(base_flow_mw)
    finally:
        shifter.shift(crossing, 0)


class _Search:
    """Shifts are counted in steps."""

    def __init__(
        self, security: Security, shifter: Shifter, study: StudySettings, crossing: Crossing, base: Breaches
    ) -> None:
        self._security = security
        self._shifter = shifter
        self._crossing = crossing
        self._step_mw = study.step_mw
        self._breaches = {0: base}
        from_zone, to_zone = crossing
        rooms_mw = {from_zone: shifter.room_mw(from_zone, 1), to_zone: shifter.room_mw(to_zone, -1)}
        self._exhausted = min(rooms_mw, key=lambda zone: rooms_mw[zone])
        self._most_steps = min(rooms_mw.values()) / study.step_mw
        self._least_steps = -min(shifter.room_mw(from_zone, -1), shifter.room_mw(to_zone, 1)) / study.step_mw
        self._left_out = self._not_worsened(base, study.significance)

    def _all_breaches(self, steps: int) -> Breaches:
        if steps not in self._breaches:
            self._shifter.shift(self._crossing, steps * self._step_mw)
            self._breaches[steps] = self._security.breaches()
        return self._breaches[steps]

    def _not_worsened(self, base: Breaches, significance: float) -> list[Limit]:
        """A smaller exchange would not mend these, so they say nothing of this border."""
        if not base:
            return []
        steps = math.ceil(_PROBE_MW / self._step_mw)
        probed = self._all_breaches(steps)
        left_out = []
        for limit, excess in base.items():
            noticeable = _NOTICEABLE_KV if limit.cause is TransferStop.VOLTAGE else significance * steps * self._step_mw
            if limit.cause is TransferStop.NO_SOLUTION or probed.get(limit, 0) - excess < noticeable:
                left_out.append(limit)
        return left_out

    def _worst(self, steps: int) -> Limit | None:
        if steps > self._most_steps:
            return Limit(TransferStop.GENERATION, self._exhausted)
        counted = {limit: excess for limit, excess in self._all_breaches(steps).items() if limit not in self._left_out}
        return max(counted, key=lambda limit: counted[limit], default=None)

    def transfer(self, base_flow_mw: float) -> Transfer:
        if broken := self._worst(0):
            bracket = self._bracket_below(base_flow_mw)
            if bracket is None:
                return Transfer(None, broken, self._left_out)
        else:
            bracket = self._bracket_above()
        secure, insecure = bracket
        while insecure - secure > 1:
            middle = (secure + insecure) // 2
            if self._worst(middle):
                insecure = middle
            else:
                secure = middle
        limit = self._worst(insecure)
        assert limit is not None
        return Transfer(secure * self._step_mw, limit, self._left_out)

    def _bracket_above(self) -> tuple[int, int]:
        """A secure shift and an insecure one."""
        secure = 0
        tried = math.ceil(_FIRST_STRIDE_MW / self._step_mw)
        while not self._worst(tried):
            secure = tried
            tried *= 2
        return secure, tried

    def _bracket_below(self, base_flow_mw: float) -> tuple[int, int] | None:
        """Likewise, between the model's own exchange and none."""
        lowest = math.ceil(max(-base_flow_mw / self._step_mw, self._least_steps))
        insecure = 0
        for stride in range(1, _STRIDES_DOWN + 1) if lowest < 0 else ():
            tried = lowest * stride // _STRIDES_DOWN
            if not self._worst(tried):
                return tried, insecure
            insecure = tried
        return None
