"""The guards that a study may pass, and the one way past them."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from mbca.market.errors import quoted, refuse


class Guard(StrEnum):
    PARTIAL_DOMAIN = "partial-domain"
    SUSPECT_PRICES = "suspect-prices"
    SHORT_HISTORY = "short-history"
    UNREAD_FILES = "unread-files"
    PART_OF_DAY = "part-of-day"
    FINDINGS = "findings"

    @property
    def flag(self) -> str:
        return f"--despite {self} --reason R"


@dataclass(frozen=True)
class Despite:
    """The guards that somebody has chosen to pass, and why. The reason is shown with every result that it touches."""

    guards: frozenset[Guard] = frozenset()
    reason: str = ""

    def __contains__(self, guard: Guard | None) -> bool:
        return guard in self.guards

    @staticmethod
    def of(kinds: Iterable[str], reason: str | None) -> "Despite":
        kinds = list(kinds)
        for kind in kinds:
            if kind not in tuple(Guard):
                raise refuse(f"{quoted(kind)} is no guard", f"Use one of {', '.join(Guard)}.", "despite")
        if kinds and not reason:
            raise refuse("passing a guard needs a reason", "Give one, as with --reason. It is public.", "despite")
        return Despite(frozenset(map(Guard, kinds)), reason or "") if kinds else NOTHING

    @property
    def words(self) -> str:
        """For a log."""
        return f", despite {', '.join(sorted(self.guards))}" if self.guards else ""


NOTHING = Despite()
