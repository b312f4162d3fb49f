"""The arrays behind an instance: all that was written, with numbers in place of names.

Agents are numbered from 0, the left side first. Their preference lists lie end to end, each from
best to worst, and an *entry* is a position in that one long list. Take this market:

    left                   right
    0 Ann: Lab ~ Farm      2 Lab:  Bo > Ann
    1 Bo:  Lab > Farm      3 Farm: Ann

Agent `a` has the entries `start[a]:start[a + 1]`, and here `start` is [0, 2, 4, 6, 7].

    entry     0    1    2    3    4    5    6
    owner     0    0    1    1    2    2    3
    target    2    3    2    3    1    0    0
    rank      0    0    0    1    0    1    0
    mirror    5    6    4   -1    2    0    1

- A *tier* is a run of entries with one owner and one rank. Entries 0 and 1 form one tier, since
  Ann ties Lab and Farm. Every other entry is a tier of its own.
- A *pair* is two agents who list each other, and its two entries are each other's *mirror*. Ann
  lists Lab at entry 0, and Lab lists Ann at entry 5. So `rank[0]` is the rank that Ann gives Lab,
  and `rank[mirror[0]]` is the rank that Lab gives Ann.
- Entry 3 is *one-sided*: Farm does not list Bo. It has no mirror, and is in no pair.
- A pair's *key* is the lower of its two entries, which with two sides is the applicant's. The keys
  here are 0, 1 and 2. A matching is an array of keys: [1, 2] puts Ann at Farm and Bo at Lab.

Assigned pairs are never among a matching's keys. They are in the rules, and use up seats.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Ints, Mask, changes, owners
from ipmatch.market.errors import InputError, NotApplicableError, quoted
from ipmatch.market.names import NAMES_PER_PAIR, Directory, Name
from ipmatch.market.rules import NOWHERE, Group, OptionPlaces, Rules, Supervisor

AgentPair = tuple[int, int]  # the lower number first, which with two sides is the applicant


class AssignedEntry(NamedTuple):
    """An assigned pair, as one of its two agents sees it."""

    agent: int
    partner: int
    entry: int  # the agent's entry for the partner, or -1 if it does not list the partner


class GroupOption(NamedTuple):
    """An option that a couple or a team can take."""

    rank: int  # the number of options in the joint list that the group strictly prefers
    keys: tuple[int, ...]  # for each member, the key of their pair, or -1 if they get no place


@dataclass(frozen=True, eq=False)
class Market:
    """Preference lists, capacities and rules. The module's docstring has a worked example.

    The arrays that it is made from become read-only, so whatever is derived from them is cached.

    Attributes:
        names: By agent, its name. The two sides may use the same name for different agents.
        n_left: The number of left agents, or None for roommates.
        capacity: By agent, how many partners it may have, assigned ones included.
        start: By agent, its first entry. One more item at the end is the number of entries.
        target: By entry, the agent who is listed.
        rank: By entry, the number of entries of the same list that are strictly better.
        mirror: By entry, the target's entry for the owner, or -1 if the entry is one-sided.
        rules: The supervisors, minimums, assigned and excluded pairs, couples and teams.
    """

    names: tuple[Name, ...]
    n_left: int | None
    capacity: Ints
    start: Ints
    target: Ints
    rank: Ints
    mirror: Ints
    rules: Rules = field(default_factory=Rules)

    def __post_init__(self) -> None:
        for array in (self.capacity, self.start, self.target, self.rank, self.mirror):
            array.setflags(write=False)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # Going through the constructor drops the caches and makes the copy read-only too.
        arrays = (self.capacity, self.start, self.target, self.rank, self.mirror)
        return Market, (self.names, self.n_left, *arrays, self.rules)

    # Agents and their lists

    @property
    def n(self) -> int:
        """The number of agents."""
        return len(self.names)

    @property
    def two_sided(self) -> bool:
        """Whether there are applicants and places, rather than roommates."""
        return self.n_left is not None

    @property
    def left(self) -> range:
        """The agents that can come first in a pair: the applicants, or all roommates."""
        return range(self.n if self.n_left is None else self.n_left)

    @property
    def right(self) -> range:
        """The agents that can come second in a pair: the places, or all roommates."""
        return range(self.n_left or 0, self.n)

    @cached_property
    def owner(self) -> Ints:
        """By entry, the agent in whose list it stands."""
        return owners(self.start)

    @cached_property
    def length(self) -> Ints:
        """By agent, the number of entries in its list, one-sided ones included."""
        return np.diff(self.start)

    def entries(self, agent: int) -> range:
        """Return the entries of the agent's list, best first."""
        return range(self.start[agent], self.start[agent + 1])

    def tiers(self, agent: int) -> list[list[int]]:
        """Return the agent's list as written: tiers of agents, best first."""
        span = slice(self.start[agent], self.start[agent + 1])
        tier_of_rank: dict[int, list[int]] = {}
        for rank, target in zip(self.rank[span].tolist(), self.target[span].tolist(), strict=True):
            tier_of_rank.setdefault(rank, []).append(target)
        return list(tier_of_rank.values())

    def entry(self, agent: int, partner: int) -> int:
        """Return the agent's entry for the partner, or -1 if it does not list the partner."""
        listed = self.target[self.start[agent] : self.start[agent + 1]]
        positions = np.flatnonzero(listed == partner)
        return int(self.start[agent] + positions[0]) if len(positions) else -1

    def entries_of(self, agents: Ints, partners: Ints) -> Ints:
        """Return `entry(agents[i], partners[i])` for each `i`."""
        partner_of = np.full(self.n, -1, np.int32)
        partner_of[agents] = partners
        if (partner_of[agents] != partners).any():
            return self._search_entries(agents, partners)
        # Each of the agents has one partner, so one pass over all entries finds them all.
        matched = np.flatnonzero(self.target == partner_of[self.owner])
        entry_of = np.full(self.n, -1, np.int64)
        entry_of[self.owner[matched]] = matched
        return entry_of[agents]

    def _search_entries(self, agents: Ints, partners: Ints) -> Ints:
        # The last code is above every pair's, so that each search ends at some code.
        codes = np.append(self.owner.astype(np.int64) * self.n + self.target, self.n**2)
        order = np.argsort(codes)
        wanted = agents.astype(np.int64) * self.n + partners
        nearest = order[np.searchsorted(codes, wanted, sorter=order)]
        return np.where(codes[nearest] == wanted, nearest, -1)

    def keys_of_pairs(self, pairs: Collection[AgentPair]) -> Ints:
        """Return the first agent's entry for each pair, or -1 if it does not list the second."""
        firsts, seconds = np.array(list(pairs), int).reshape(-1, NAMES_PER_PAIR).T
        return self.entries_of(firsts, seconds)

    # What the rules leave possible

    @cached_property
    def in_force(self) -> tuple[str, ...]:
        """The names of the rules that this market has, as messages give them."""
        rules = self.rules
        is_in_force = {
            "supervisors": bool(rules.supervisors),
            "minimums": bool(rules.minimums),
            "assigned pairs": bool(rules.assigned),
            "excluded pairs": bool(rules.excluded),
            "couples": any(not group.is_team for group in rules.groups),
            "teams": any(group.is_team for group in rules.groups),
            "several places each": (self.capacity[: len(self.left)] != 1).any(),
        }
        return tuple(rule for rule in is_in_force if is_in_force[rule])

    def require_only(self, honoured: Collection[str], who: str, instead: str = "use solve") -> None:
        """Raise NotApplicableError if a rule is in force that is not among the `honoured`.

        So a rule is honoured or refused, and never ignored. In the message, `who` is the
        algorithm or format that refuses, and `instead` is the advice.
        """
        refused = [rule for rule in self.in_force if rule not in honoured]
        if refused:
            raise NotApplicableError(f"{who} cannot honour {' or '.join(refused)}; {instead}")

    @cached_property
    def seats(self) -> Ints:
        """By agent, the capacity that the assigned pairs leave. Solvers fill only these seats."""
        if not self.rules.assigned:
            return self.capacity
        return self.capacity - np.bincount(np.ravel(self.rules.assigned), minlength=self.n)

    @cached_property
    def assigned_pairs(self) -> frozenset[AgentPair]:
        return frozenset(self.rules.assigned)

    @cached_property
    def couple_of(self) -> dict[int, Group]:
        """By member, their couple."""
        couples = (group for group in self.rules.groups if not group.is_team)
        return {member: couple for couple in couples for member in couple.members}

    @property
    def places_rank(self) -> bool:
        """Whether any place ranks one applicant above another."""
        return bool(self.rank[self.start[len(self.left)] :].any())

    @cached_property
    def assigned_entries(self) -> list[AssignedEntry]:
        """Each assigned pair twice: as its first agent sees it, and then as its second does."""
        entries = []
        for first, second in self.rules.assigned:
            entries.append(AssignedEntry(first, second, self.entry(first, second)))
            entries.append(AssignedEntry(second, first, self.entry(second, first)))
        return entries

    @cached_property
    def acceptable(self) -> Mask:
        """By entry, whether it is in a pair that is not excluded."""
        is_acceptable = self.mirror >= 0
        excluded = np.array([self.entry(*pair) for pair in self.rules.excluded], int)
        # The agents of an excluded pair need not list each other.
        excluded = excluded[excluded >= 0]
        excluded = excluded[is_acceptable[excluded]]
        is_acceptable[excluded] = False
        is_acceptable[self.mirror[excluded]] = False
        return is_acceptable

    @cached_property
    def usable(self) -> Mask:
        """By entry, whether it can be matched or block: it is acceptable, and both have seats."""
        if self.seats.all():
            return self.acceptable
        has_seats = self.seats > 0
        return self.acceptable & has_seats[self.owner] & has_seats[self.target]

    @cached_property
    def tied_agents(self) -> Ints:
        """The agents who tie two usable entries, in rising order. An agent may occur repeatedly.

        It is empty exactly if the market is strict in all that matters for stability.
        """
        owner = self.owner[self.usable]
        return owner[~changes(owner, self.rank[self.usable])]

    @cached_property
    def supervisor(self) -> Ints:
        """By agent, the position of its supervisor in `rules.supervisors`, or -1 for none."""
        supervisor_of = np.full(self.n, -1, np.int32)
        for number, supervisor in enumerate(self.rules.supervisors):
            supervisor_of[list(supervisor.places)] = number
        return supervisor_of

    def supervisor_of(self, place: int) -> Supervisor | None:
        position = self.supervisor[place]
        return self.rules.supervisors[position] if position >= 0 else None

    @cached_property
    def supervisor_seats(self) -> Ints:
        """By supervisor, the part of their limit that the assigned pairs leave."""
        seats = np.array([supervisor.capacity for supervisor in self.rules.supervisors], int)
        for _, place in self.rules.assigned:
            if self.supervisor[place] >= 0:
                seats[self.supervisor[place]] -= 1
        return seats

    @cached_property
    def supervisor_rank(self) -> Ints:
        """By entry of a place, the tier of its target in the ranking of the place's supervisor.

        Tiers count from 0. It is 0 for every entry whose owner has no supervisor with a ranking.
        """
        ranks = np.zeros(len(self.target), np.int32)
        for supervisor in self.rules.supervisors:
            if not supervisor.ranking:
                continue
            tier_of = {}
            for number, tier in enumerate(supervisor.ranking):
                for applicant in tier:
                    tier_of[applicant] = number
            for place in supervisor.places:
                span = slice(self.start[place], self.start[place + 1])
                ranks[span] = [tier_of[applicant] for applicant in self.target[span].tolist()]
        return ranks

    @cached_property
    def options(self) -> list[list[GroupOption]]:
        """By group, as in `rules.groups`, the options that it can take, best first."""
        return [self._possible_options(group) for group in self.rules.groups]

    def _possible_options(self, group: Group) -> list[GroupOption]:
        options = []
        rank = 0
        for tier in group.tiers:
            for places in tier:
                keys = self.option_keys(group.members, places)
                if keys is not None:
                    options.append(GroupOption(rank, keys))
            rank += len(tier)
        return options

    def option_keys(self, members: tuple[int, ...], places: OptionPlaces) -> tuple[int, ...] | None:
        """Return an option's keys, or None if a pair is not usable or a place is too small."""
        keys = []
        for member, place in zip(members, places, strict=True):
            if place == NOWHERE:
                keys.append(-1)
                continue
            key = self.entry(member, place)
            if key < 0 or not self.usable[key] or places.count(place) > self.seats[place]:
                return None
            keys.append(key)
        return tuple(keys)

    # Between names and numbers

    @cached_property
    def directories(self) -> tuple[Directory, Directory]:
        """The directories of the left and the right side. For roommates, each has everyone.

        They accept digits, since a result's JSON has an integer name as text.
        """
        if self.n_left is None:
            everyone = Directory(self.names, accepts_digits=True)
            return everyone, everyone
        return (
            Directory(self.names[: self.n_left], 0, "left agent", accepts_digits=True),
            Directory(self.names[self.n_left :], self.n_left, "right agent", accepts_digits=True),
        )

    def find(self, name: Name, side: str | None = None, loose: bool = False) -> int:
        """Return the agent of that name, or raise InputError.

        `side` is "left" or "right", and is needed only if both sides have the name. If `loose`,
        a name that nobody has exactly may differ in form, such as letter case.
        """
        if side not in (None, "left", "right"):
            raise InputError(f"side must be 'left' or 'right', not {quoted(side)}")
        lefts, rights = self.directories
        if side == "right":
            return rights.find(name, loose)
        if side == "left" or not self.two_sided:
            return lefts.find(name, loose)

        # An exact name on one side wins over a loose match on the other.
        for is_loose in (False, loose):
            applicant = lefts.get(name, is_loose)
            place = rights.get(name, is_loose)
            if applicant is not None and place is not None:
                if (name in lefts.exact) != (name in rights.exact):
                    return applicant if name in lefts.exact else place
                raise InputError(f"both sides have an agent {quoted(name)}: say which side")
            if applicant is not None:
                return applicant
            if place is not None:
                return place
        raise InputError(Directory(self.names).unknown(name))

    def agents_named(self, pair: object) -> AgentPair:
        """Return the two agents of a pair of names, the lower number first.

        The left agent's name comes first. Raises InputError for what is not a pair of known names.
        """
        if not isinstance(pair, tuple | list) or len(pair) != NAMES_PER_PAIR:
            raise InputError(f"expected a pair of names, not {quoted(pair)}")
        lefts, rights = self.directories
        first, second = sorted((lefts.find(pair[0]), rights.find(pair[1])))
        return first, second

    def keys_named(self, pairs: Iterable[object]) -> list[int]:
        """Return the key of each pair of names, or -1 where the two cannot be matched."""
        usable_entries: dict[int, dict[int, int]] = {}  # by agent and then by partner, on demand
        keys = []
        for pair in pairs:
            first, second = self.agents_named(pair)
            if first not in usable_entries:
                usable_entries[first] = {
                    int(self.target[entry]): entry
                    for entry in self.entries(first)
                    if self.usable[entry]
                }
            keys.append(usable_entries[first].get(second, -1))
        return keys

    def agent_pairs(self, pairs: Iterable[tuple[Name, Name]]) -> list[AgentPair]:
        """Return the agents of each pair of names, all of which must be known."""
        columns = list(zip(*pairs, strict=True)) or [(), ()]
        lefts, rights = self.directories
        numbers = (lefts.numbers(columns[0]), rights.numbers(columns[1]))
        return list(zip(map(min, *numbers), map(max, *numbers), strict=True))

    def ends(self, keys: Ints | Sequence[int]) -> list[AgentPair]:
        """Return the two agents of each of these pairs."""
        keys = np.asarray(keys, int)
        return list(zip(self.owner[keys].tolist(), self.target[keys].tolist(), strict=True))

    def pair_names(self, keys: Ints | Sequence[int]) -> list[tuple[Name, Name]]:
        """Return the two names of each of these pairs, in the rising order of the keys."""
        return self.named(self.ends(np.sort(np.asarray(keys, int))))

    def named(self, pairs: Iterable[AgentPair]) -> list[tuple[Name, Name]]:
        names = self.names
        return [(names[first], names[second]) for first, second in pairs]

    def label(self, agent: int) -> str:
        """Return the agent's name, quoted for a message."""
        return quoted(self.names[agent])
