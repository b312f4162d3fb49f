"""The rules of an allocation, beyond lists and seats (docs/rules.md). Agents are numbers here."""

from dataclasses import dataclass
from typing import NamedTuple

from ipmatch.market.names import Name

NOWHERE = -1
COUPLES_RULES = ("kpr", "mm", "bis")


class Supervisor(NamedTuple):
    name: Name
    places: tuple[int, ...]
    capacity: int
    minimum: int = 0
    ranking: tuple[tuple[int, ...], ...] | None = None  # tiers of applicants; None: all equal


class Group(NamedTuple):
    """A couple or a team. An option has a place, or NOWHERE, for each member."""

    members: tuple[int, ...]
    tiers: tuple[tuple[tuple[int, ...], ...], ...]
    is_team: bool


@dataclass(frozen=True)
class Rules:
    supervisors: tuple[Supervisor, ...] = ()
    minimums: tuple[tuple[int, int], ...] = ()  # place, least
    hard: bool = False  # else a place with a minimum may stay closed
    assigned: tuple[tuple[int, int], ...] = ()
    excluded: tuple[tuple[int, int], ...] = ()
    groups: tuple[Group, ...] = ()
    couples_rule: str = "kpr"
