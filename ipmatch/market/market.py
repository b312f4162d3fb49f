"""The arrays behind an instance: all that was written, by number."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ipmatch.market.arrays import Ints, Mask, changes, owners
from ipmatch.market.errors import InputError, NotApplicableError, quoted
from ipmatch.market.names import Directory, Name
from ipmatch.market.rules import Rules


@dataclass(frozen=True, eq=False)
class Market:
    """Preference lists over agents 0..n-1, the left side first.

    Agent a's list is the entries `start[a]:start[a + 1]`, best first. An acceptable pair is known
    by its *key*: its entry in the list of the agent with the lower number.
    """

    names: tuple[Name, ...]
    n_left: int | None  # None for roommates
    capacity: Ints
    start: Ints
    target: Ints  # whom the entry names
    rank: Ints
    mirror: Ints  # the target's entry for the owner, or -1 if the entry is one-sided
    rules: Rules = field(default_factory=Rules)

    def __post_init__(self) -> None:
        for array in (self.capacity, self.start, self.target, self.rank, self.mirror):
            array.setflags(write=False)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # Going through the constructor drops the caches and makes the copy read-only too.
        fields = (self.capacity, self.start, self.target, self.rank, self.mirror)
        return Market, (self.names, self.n_left, *fields, self.rules)

    @property
    def n(self) -> int:
        return len(self.names)

    @property
    def two_sided(self) -> bool:
        return self.n_left is not None

    @property
    def left(self) -> range:
        """The agents that come first in a pair: all of them for roommates."""
        return range(self.n if self.n_left is None else self.n_left)

    @property
    def right(self) -> range:
        """The agents that come second in a pair: all of them for roommates."""
        return range(self.n_left or 0, self.n)

    @cached_property
    def owner(self) -> Ints:
        return owners(self.start)

    @cached_property
    def length(self) -> Ints:
        return np.diff(self.start)

    @cached_property
    def in_force(self) -> tuple[str, ...]:
        """The names of the rules that this market has."""
        rules = self.rules
        present = {
            "supervisors": rules.supervisors,
            "minimums": rules.minimums,
            "assigned pairs": rules.assigned,
            "excluded pairs": rules.excluded,
            "couples": any(not group.is_team for group in rules.groups),
            "teams": any(group.is_team for group in rules.groups),
            "several places each": (self.capacity[: len(self.left)] != 1).any(),
        }
        return tuple(rule for rule, is_present in present.items() if is_present)

    def require_only(self, honoured: Collection[str], who: str, instead: str = "use solve") -> None:
        """A rule is honoured or refused, never ignored."""
        if lacking := [rule for rule in self.in_force if rule not in honoured]:
            raise NotApplicableError(f"{who} cannot honour {' or '.join(lacking)}; {instead}")

    @cached_property
    def seats(self) -> Ints:
        """The capacities that the assigned pairs leave. Keys and solvers know only the rest."""
        if not self.rules.assigned:
            return self.capacity
        return self.capacity - np.bincount(np.ravel(self.rules.assigned), minlength=self.n)

    @cached_property
    def assigned_entries(self) -> list[tuple[int, int, int]]:
        """For both ends of each assigned pair: the agent, its partner, and its entry or -1."""
        ends = [end for pair in self.rules.assigned for end in (pair, pair[::-1])]
        return [(a, b, self.entry(a, b)) for a, b in ends]

    def entry(self, agent: int, partner: int) -> int:
        found = np.flatnonzero(self.target[self.start[agent] : self.start[agent + 1]] == partner)
        return int(self.start[agent] + found[0]) if len(found) else -1

    @cached_property
    def acceptable(self) -> Mask:
        """Entries that are mutual and not excluded."""
        mutual = self.mirror >= 0
        keys = np.array([self.entry(*pair) for pair in self.rules.excluded], int)
        keys = keys[(keys >= 0) & mutual[keys]] if len(mutual) else keys[:0]
        mutual[keys] = mutual[self.mirror[keys]] = False
        return mutual

    @cached_property
    def usable(self) -> Mask:
        """Entries that can be matched or block: acceptable, and with a seat at both ends."""
        if self.seats.all():
            return self.acceptable
        seated = self.seats > 0
        return self.acceptable & seated[self.owner] & seated[self.target]

    @cached_property
    def supervisor(self) -> Ints:
        """For each agent, the position of its supervisor in the rules, or -1."""
        of_place = np.full(self.n, -1, np.int32)
        for number, supervisor in enumerate(self.rules.supervisors):
            of_place[list(supervisor.places)] = number
        return of_place

    @cached_property
    def supervisor_seats(self) -> Ints:
        """For each supervisor, the part of their limit that the assigned pairs leave."""
        seats = np.array([supervisor.capacity for supervisor in self.rules.supervisors], int)
        for _, place in self.rules.assigned:
            if self.supervisor[place] >= 0:
                seats[self.supervisor[place]] -= 1
        return seats

    @cached_property
    def supervisor_rank(self) -> Ints:
        """For each entry of a place, the tier of its target with the place's supervisor."""
        ranks = np.zeros(len(self.target), np.int32)
        for supervisor in (s for s in self.rules.supervisors if s.ranking):
            tier = {
                agent: at for at, agents in enumerate(supervisor.ranking or ()) for agent in agents
            }
            for place in supervisor.places:
                span = slice(self.start[place], self.start[place + 1])
                ranks[span] = [tier[agent] for agent in self.target[span].tolist()]
        return ranks

    @cached_property
    def options(self) -> list[list[tuple[int, tuple[int, ...]]]]:
        """For each couple or team, each option that it can take: a rank, and keys or -1."""
        found = []
        for members, tiers, _ in self.rules.groups:
            own, rank = [], 0
            for tier in tiers:
                for places in tier:
                    keys = tuple(
                        self.entry(m, p) if p >= 0 else -1
                        for m, p in zip(members, places, strict=True)
                    )
                    if all(
                        p < 0
                        or (key >= 0 and self.usable[key] and places.count(p) <= self.seats[p])
                        for key, p in zip(keys, places, strict=True)
                    ):
                        own.append((rank, keys))
                rank += len(tier)
            found.append(own)
        return found

    @cached_property
    def tied_agents(self) -> Ints:
        """The agents who are indifferent between two partners that they could have."""
        owner = self.owner[self.usable]
        return owner[~changes(owner, self.rank[self.usable])]

    @cached_property
    def directories(self) -> tuple[Directory, Directory]:
        if self.n_left is None:
            everyone = Directory(self.names)
            return everyone, everyone
        return (
            Directory(self.names[: self.n_left], 0, "left agent"),
            Directory(self.names[self.n_left :], self.n_left, "right agent"),
        )

    def find(self, name: Name, side: str | None = None, loose: bool = False) -> int:
        """The agent of that name. `side` is needed only if both sides have one."""
        if side not in (None, "left", "right"):
            raise InputError(f"side must be 'left' or 'right', not {quoted(side)}")
        if side is not None or not self.two_sided:
            return self.directories[side == "right"].find(name, loose)
        for is_loose in (False, loose):
            found = [a for d in self.directories if (a := d.get(name, is_loose)) is not None]
            if len(found) == 2:
                raise InputError(f"both sides have an agent {quoted(name)}: say which side")
            if found:
                return found[0]
        raise InputError(Directory(self.names).unknown(name))

    def entries(self, agent: int) -> range:
        return range(self.start[agent], self.start[agent + 1])

    def entries_of(self, agents: Ints, partners: Ints) -> Ints:
        """The entry of each agent for its partner, or -1."""
        if "several places each" in self.in_force:
            return np.array(list(map(self.entry, agents.tolist(), partners.tolist())), int)
        wanted = np.full(self.n, -1, np.int32)
        wanted[agents] = partners
        hits = np.flatnonzero(self.target == wanted[self.owner])
        entry = np.full(self.n, -1, np.int64)
        entry[self.owner[hits]] = hits
        return entry[agents]

    def keys_named(self, pairs: Iterable[Any]) -> list[int]:
        """The key of each pair of names, or -1 where the two cannot be matched."""
        lefts, rights = self.directories
        lists: dict[int, dict[int, int]] = {}
        keys = []
        for pair in pairs:
            if not isinstance(pair, tuple | list) or len(pair) != 2:
                raise InputError(f"expected a pair of names, not {quoted(pair)}")
            a, b = sorted((lefts.find(pair[0]), rights.find(pair[1])))
            if a not in lists:
                entries = self.entries(a)
                lists[a] = {int(self.target[e]): e for e in entries if self.usable[e]}
            keys.append(lists[a].get(b, -1))
        return keys

    def tiers(self, agent: int) -> list[list[int]]:
        """The agent's list as written, each tie a list."""
        span = slice(self.start[agent], self.start[agent + 1])
        tiers: dict[int, list[int]] = {}
        for rank, target in zip(self.rank[span].tolist(), self.target[span].tolist(), strict=True):
            tiers.setdefault(rank, []).append(target)
        return list(tiers.values())

    def pair_names(self, keys: Ints | Sequence[int]) -> list[tuple[Name, Name]]:
        keys, names = np.sort(np.asarray(keys, int)), self.names
        ends = zip(self.owner[keys].tolist(), self.target[keys].tolist(), strict=True)
        return [(names[a], names[b]) for a, b in ends]

    def label(self, agent: int) -> str:
        return quoted(self.names[agent])
