"""What an action's author had seen of the auction when deciding on it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SeenLog:
    """The log up to this row, which is 0 for an empty one."""

    row: int


@dataclass(frozen=True)
class SeenProposal:
    number: int


@dataclass(frozen=True)
class SeenRevision:
    number: int


Seen = SeenLog | SeenProposal | SeenRevision
