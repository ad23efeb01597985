"""Input that is unusual, before it is known whether that matters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from mbca.market.findings import FindingKind
from mbca.market.topology import Crossing

NOTABLE = 1.25
"""From this factor outside its usual range, input is a finding if it moves the payment."""
GROSS = 3.0
"""From this factor, it is a finding in any case."""
_MOST_NAMED = 6


@dataclass(frozen=True, eq=False)
class UsualInput:
    """What takes the place of the suspected input in an estimate."""

    bids: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # all of a provider's
    demand: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # all of a zone's
    room_mw: Mapping[Crossing, float] = field(default_factory=dict)

    @property
    def changes_anything(self) -> bool:
        return bool(self.bids or self.demand or self.room_mw)


@dataclass(frozen=True, eq=False)
class Suspicion:
    kind: FindingKind
    subject: str
    observation: str
    is_gross: bool
    stake_mw: float  # roughly how much of the auction it touches, to choose those that get an estimate
    usual: UsualInput


def as_one(suspicions: Sequence[Suspicion], separator: str) -> Suspicion:
    """Several with one cause, such as a whole file in the wrong unit. The largest speaks for all."""
    largest, *others = sorted(suspicions, key=lambda each: -each.stake_mw)
    named = ", ".join(each.subject for each in others[:_MOST_NAMED])
    if len(others) > _MOST_NAMED:
        named += f" and {len(others) - _MOST_NAMED} more"
    usual = [each.usual for each in suspicions]
    return Suspicion(
        kind=largest.kind,
        subject=separator.join(each.subject for each in (largest, *others)),
        observation=f"{largest.observation} It is much the same with {named}.",
        is_gross=any(each.is_gross for each in suspicions),
        stake_mw=sum(each.stake_mw for each in suspicions),
        usual=UsualInput(
            bids={provider: rows for each in usual for provider, rows in each.bids.items()},
            demand={zone: rows for each in usual for zone, rows in each.demand.items()},
            room_mw={crossing: mw for each in usual for crossing, mw in each.room_mw.items()},
        ),
    )
