"""Who acts. The role decides what an actor may do; the name is only for the record."""

from dataclasses import dataclass
from enum import StrEnum


class Role(StrEnum):
    OPERATOR = "operator"
    SCHEDULER = "scheduler"
    PROVIDER = "provider"


@dataclass(frozen=True)
class Actor:
    name: str
    role: Role = Role.OPERATOR

    def __str__(self) -> str:
        return self.name


SCHEDULER = Actor("scheduler", Role.SCHEDULER)
