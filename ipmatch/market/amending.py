"""Adding rules, given by name, to a market. Every reader and `Instance.with_rules` ends here."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from numbers import Real
from typing import Any

import numpy as np

from ipmatch.market.arrays import offsets
from ipmatch.market.draft import assemble, checked_capacity
from ipmatch.market.errors import InputError, InputWarning, counted, quoted, require_choice, some
from ipmatch.market.market import Market
from ipmatch.market.names import Name
from ipmatch.market.rules import COUPLES_RULES, NOWHERE, Group, Supervisor

Tiers = list[list[int]]
Where = tuple[str | None, int | None, str]  # file, line and cell
_SUPERVISOR_KEYS = ("places", "capacity", "minimum", "ranking")
_BOTH_NOWHERE = (NOWHERE, NOWHERE)
# Pairs of rules that have no definition together.
_CLASHES = {
    "couples": ("supervisors", "minimums", "several places each"),
    "teams": ("supervisors", "minimums", "several places each"),
    "several places each": ("supervisors", "assigned pairs"),
}


@dataclass
class Amendment:
    """The arguments of `Instance.with_rules`, and where each item was written."""

    supervisors: dict[Name, Any] = field(default_factory=dict)
    minimums: dict[Name, Any] = field(default_factory=dict)
    minimums_are: str | None = None
    priority: dict[Name, Any] = field(default_factory=dict)
    assigned: list[Any] = field(default_factory=list)
    excluded: list[Any] = field(default_factory=list)
    couples: dict[Any, Any] = field(default_factory=dict)
    couples_rule: str | None = None
    teams: list[Any] = field(default_factory=list)
    wanted: dict[Name, Any] = field(default_factory=dict)
    where: dict[tuple[str, Any], Where] = field(default_factory=dict)  # by rule and item
    loose: bool = False  # retyped names are forgiven

    def apply(self, market: Market) -> Market:
        if self == Amendment(where=self.where, loose=self.loose):
            return market
        if not market.two_sided:
            for rule in ("supervisors", "minimums", "priority", "couples", "teams", "wanted"):
                if getattr(self, rule):
                    raise InputError(f"{rule} need two sides, and these are roommates")
        return _Work(self, market).amended()


class _Work:
    def __init__(self, given: Amendment, market: Market) -> None:
        self.given, self.market, self.rules = given, market, market.rules
        self.lists: dict[int, Tiers] = {}  # those that change
        self.capacity = market.capacity.copy()
        self.at: tuple[str, Any] = ("", None)

    def amended(self) -> Market:
        given = self.given
        try:
            for name, count in self.each("wanted", given.wanted.items()):
                self.capacity[self.agent(name, 0)] = checked_capacity(count, name)
            self.add_supervisors()
            self.add_minimums()
            self.add_decisions()
            self.add_groups()
            if given.priority:
                self.break_ties()
            market = self.rebuilt()
            self.check(market)
        except InputError as error:
            file, line, cell = given.where.get(self.at, (None, None, ""))
            raise InputError(error.cause + f" (cell {cell})" * bool(cell), file, line) from None
        return market

    def each(self, rule: str, items: Iterable[Any]) -> Iterable[Any]:
        """Keeps track of the item at hand, for the place of an error."""
        for item in items:
            is_pair = isinstance(item, tuple | list) and len(item) == 2
            if rule in ("assigned", "excluded") and not is_pair:
                raise InputError(f"expected a pair of names, not {quoted(item)}")
            self.at = (rule, tuple(item) if rule in ("assigned", "excluded", "teams") else item[0])
            yield item
        self.at = ("", None)

    def agent(self, name: Name, side: int) -> int:
        return self.market.directories[side].find(name, self.given.loose)

    def tiers(self, agent: int) -> Tiers:
        return self.lists[agent] if agent in self.lists else self.market.tiers(agent)

    def add_supervisors(self) -> None:
        supervisors, label = list(self.rules.supervisors), self.market.label
        taken = {place: other.name for other in supervisors for place in other.places}
        for name, terms in self.each("supervisors", self.given.supervisors.items()):
            if not isinstance(terms, Mapping) or not isinstance(
                terms.get("places"), list | tuple | set
            ):
                raise InputError(f"supervisor {quoted(name)} needs a list of places and a capacity")
            for key in terms:
                require_choice("key of a supervisor", key, _SUPERVISOR_KEYS)
            if any(other.name == name for other in self.rules.supervisors):
                raise InputError(f"supervisor {quoted(name)} is defined twice")
            places = tuple(sorted({self.agent(place, 1) for place in terms["places"]}))
            for place in places:
                if taken.setdefault(place, name) != name:
                    raise InputError(
                        f"{label(place)} has two supervisors, {quoted(taken[place])} and "
                        f"{quoted(name)}"
                    )
            seats = int(self.capacity[list(places)].sum())
            most = checked_capacity(terms.get("capacity"), name)
            least = checked_capacity(terms.get("minimum", 0), name, what="minimum")
            if least > min(most, seats):
                raise InputError(
                    f"the minimum of {quoted(name)}, {least}, is above their "
                    f"{counted(min(most, seats), 'seat')}"
                )
            ranking = (
                None
                if terms.get("ranking") is None
                else self.ranking(name, terms["ranking"], places)
            )
            supervisors.append(Supervisor(name, places, most, least, ranking))
        self.rules = replace(self.rules, supervisors=tuple(supervisors))

    def ranking(
        self, name: Name, written: Any, places: tuple[int, ...]
    ) -> tuple[tuple[int, ...], ...]:
        """The places share it, but for one that has a ranking of its own."""
        if not isinstance(written, list | tuple):
            raise InputError(f"the ranking of {quoted(name)} must be a list")
        tiers = [[self.agent(n, 0) for n in (t if isinstance(t, list) else [t])] for t in written]
        times = Counter(agent for tier in tiers for agent in tier)
        for agent in (agent for agent in times if times[agent] > 1):
            raise InputError(f"{quoted(name)} lists {self.market.label(agent)} twice")
        for place in places:
            own = _among(self.tiers(place), times)
            self.lists[place] = own if len(own) > 1 else _among(tiers, set(*own))
        return tuple(tuple(tier) for tier in tiers if tier)

    def add_minimums(self) -> None:
        minimums, kind = dict(self.rules.minimums), self.given.minimums_are
        for name, count in self.each("minimums", self.given.minimums.items()):
            place = self.agent(name, 1)
            minimums[place] = least = checked_capacity(count, name, what="minimum")
            if least > self.capacity[place]:
                raise InputError(
                    f"the minimum of {quoted(name)}, {least}, is above its capacity of "
                    f"{self.capacity[place]}"
                )
        if kind is not None:
            require_choice("kind of minimums", kind, ("closable", "hard"))
        kept = tuple(sorted((place, least) for place, least in minimums.items() if least))
        hard = bool(kept) and (self.rules.hard if kind is None else kind == "hard")
        self.rules = replace(self.rules, minimums=kept, hard=hard)

    def add_decisions(self) -> None:
        label, assigned, excluded = (
            self.market.label,
            set(self.rules.assigned),
            set(self.rules.excluded),
        )
        for pair in self.each("excluded", self.given.excluded):
            excluded.add(self.pair(pair))
        for pair in self.each("assigned", self.given.assigned):
            if self.pair(pair) in excluded:
                raise InputError(f"{quoted(tuple(pair))} is both assigned and excluded")
            assigned.add(self.pair(pair))
        load = Counter(agent for pair in assigned for agent in pair)
        written = {self.pair(pair): tuple(pair) for pair in self.given.assigned}
        supervisor = {place: s for s in self.rules.supervisors for place in s.places}
        for pair in [*reversed(written), *self.rules.assigned]:
            self.at = ("assigned", written.get(pair))
            for agent in (agent for agent in pair if load[agent] > self.capacity[agent]):
                raise InputError(
                    f"{label(agent)} is in {counted(load[agent], 'assigned pair')}, but "
                    f"has {counted(int(self.capacity[agent]), 'seat')}"
                )
            if (s := supervisor.get(pair[1])) and sum(load[p] for p in s.places) > s.capacity:
                raise InputError(
                    f"more are assigned to {quoted(s.name)} than their limit of {s.capacity}"
                )
        self.at = ("", None)
        for a, b in assigned & excluded:
            raise InputError(f"{label(a)} and {label(b)} are both assigned and excluded")
        self.rules = replace(
            self.rules, assigned=tuple(sorted(assigned)), excluded=tuple(sorted(excluded))
        )

    def pair(self, names: Sequence[Name]) -> tuple[int, int]:
        a, b = sorted((self.agent(names[0], 0), self.agent(names[1], 1)))
        if a == b:
            raise InputError(f"{self.market.label(a)} cannot be paired with itself")
        return a, b

    def add_groups(self) -> None:
        groups, label = list(self.rules.groups), self.market.label
        taken = {member for group in groups for member in group.members}

        def members_of(names: Any) -> tuple[int, ...]:
            members = tuple(self.agent(name, 0) for name in names)
            for member in members:
                if member in taken:
                    raise InputError(f"{label(member)} is in two couples or teams, or twice in one")
                taken.add(member)
            return members

        for names, written in self.each("couples", self.given.couples.items()):
            if (
                not isinstance(names, tuple)
                or len(names) != 2
                or not isinstance(written, list | tuple)
            ):
                raise InputError(
                    f"expected two names and a list of pairs of places, not {quoted(names)}"
                )
            members = members_of(names)
            tiers = tuple(
                tuple(map(self.option, t if isinstance(t, list) else [t])) for t in written if t
            )
            # Being nowhere is always possible, so what comes after it is never taken.
            last = next((at for at, tier in enumerate(tiers) if _BOTH_NOWHERE in tier), len(tiers))
            tiers = tuple(
                filter(None, (tuple(o for o in t if o != _BOTH_NOWHERE) for t in tiers[: last + 1]))
            )
            options = [option for tier in tiers for option in tier]
            if len(set(options)) < len(options):
                raise InputError(f"{quoted(names)} list a pair of places twice")
            groups.append(Group(members, tiers, False))
            for at, member in enumerate(
                members
            ):  # a member's own list is the places that it could get
                first = {
                    o[at]: t
                    for t, tier in reversed(list(enumerate(tiers)))
                    for o in tier
                    if o[at] != NOWHERE
                }
                self.lists[member] = _in_tiers(sorted(first), first.__getitem__)
        for names in self.each("teams", self.given.teams):
            members = members_of(names)
            lists = [self.tiers(member) for member in members]
            if any(list(map(set, own)) != list(map(set, lists[0])) for own in lists):
                shown = (" > ".join(" ~ ".join(map(label, tier)) for tier in own) for own in lists)
                differing = "; ".join(
                    f"{label(m)}: {own}" for m, own in zip(members, shown, strict=True)
                )
                raise InputError(
                    f"a team's lists differ ({differing}); make them alike, or give "
                    "--team-lists first, common or sum"
                )
            if len(members) > self.capacity[self.market.right.start :].max(initial=0):
                raise InputError(
                    f"the team of {some(list(map(label, members)))} is larger than every place"
                )
            if len(members) > 1:
                groups.append(
                    Group(
                        members,
                        tuple(tuple((p,) * len(members) for p in t) for t in lists[0]),
                        True,
                    )
                )
        if (rule := self.given.couples_rule) is not None:
            require_choice("rule for couples", rule, COUPLES_RULES)
        rule = (rule or self.rules.couples_rule) if any(not g.is_team for g in groups) else "kpr"
        self.rules = replace(
            self.rules,
            groups=tuple(sorted(groups, key=lambda g: (g.is_team, g.members))),
            couples_rule=rule,
        )

    def option(self, places: Any) -> tuple[int, ...]:
        if not isinstance(places, tuple) or len(places) != 2:
            raise InputError(f"expected a pair of places, not {quoted(places)}")
        return tuple(NOWHERE if place is None else self.agent(place, 1) for place in places)

    def break_ties(self) -> None:
        market, marks = self.market, {}
        for name, mark in self.each("priority", self.given.priority.items()):
            if isinstance(mark, bool) or not isinstance(mark, Real) or not math.isfinite(mark):
                raise InputError(f"the priority of {quoted(name)} is {quoted(mark)}, not a number")
            marks[self.agent(name, 0)] = -float(mark)
        self.at = ("priority", None)
        if lacking := [market.label(a) for a in market.left if a not in marks and self.tiers(a)]:
            raise InputError(f"there is no priority for {some(lacking, 20)}")

        def refined(tiers: Iterable[Sequence[int]]) -> Tiers:
            return [
                part for tier in tiers for part in _in_tiers(tier, lambda a: marks.get(a, math.inf))
            ]

        supervisors = []
        for s in self.rules.supervisors:
            everyone = [
                sorted({a for place in s.places for tier in self.tiers(place) for a in tier})
            ]
            ranking = refined(everyone if s.ranking is None else s.ranking)
            supervisors.append(s._replace(ranking=tuple(map(tuple, ranking))))
        self.lists |= {place: refined(self.tiers(place)) for place in market.right}
        self.rules = replace(self.rules, supervisors=tuple(supervisors))

    def rebuilt(self) -> Market:
        market = self.market
        if self.lists:
            lists = [self.tiers(agent) for agent in range(market.n)]
            target = np.array(
                [other for tiers in lists for tier in tiers for other in tier], np.int32
            )
            tied = np.array(
                [at > 0 for tiers in lists for tier in tiers for at in range(len(tier))], bool
            )
            start = offsets([sum(map(len, tiers)) for tiers in lists])
            market = assemble(market.names, market.n_left, market.capacity, start, target, tied)
        return replace(market, capacity=self.capacity, rules=self.rules)

    def check(self, market: Market) -> None:
        self.at = ("", None)
        for rule, others in _CLASHES.items():
            for other in others if rule in market.in_force else ():
                if other in market.in_force:
                    raise InputError(
                        f"{rule} cannot be combined with {other}: there is no definition "
                        "of stability for the two together"
                    )
        grouped = {member for group in self.rules.groups for member in group.members}
        for agent in (agent for agent, _ in self.rules.assigned if agent in grouped):
            raise InputError(
                f"{market.label(agent)} is in a couple or team, and so cannot be "
                "assigned; assign people who are in none"
            )
        for what, is_given in (
            ("minimums", self.given.minimums_are),
            ("couples", self.given.couples_rule),
        ):
            if is_given and what not in market.in_force:
                warnings.warn(
                    f"there are no {what}, so the rule for them has no effect",
                    InputWarning,
                    stacklevel=5,
                )


def _among(tiers: Iterable[Sequence[int]], kept: Any) -> Tiers:
    return [part for tier in tiers if (part := [agent for agent in tier if agent in kept])]


def _in_tiers(agents: Iterable[int], key: Callable[[int], float]) -> Tiers:
    return [list(tier) for _, tier in groupby(sorted(agents, key=key), key)]


def as_written(market: Market, names: Sequence[Name]) -> dict[str, Any]:
    """The market's rules, as the arguments of `with_rules`. Priority is in the lists already."""
    rules = market.rules

    def supervisor(s: Supervisor) -> dict[str, Any]:
        terms: dict[str, Any] = {"places": [names[p] for p in s.places], "capacity": s.capacity}
        terms |= {"minimum": s.minimum} if s.minimum else {}
        return terms | (
            {}
            if s.ranking is None
            else {"ranking": [[names[a] for a in tier] for tier in s.ranking]}
        )

    def named(agents: Iterable[int]) -> tuple[Name, ...]:
        return tuple(None if agent == NOWHERE else names[agent] for agent in agents)

    found = {
        "supervisors": {s.name: supervisor(s) for s in rules.supervisors},
        "minimums": {names[place]: least for place, least in rules.minimums},
        "minimums_are": "hard" * rules.hard,
        "assigned": list(map(named, rules.assigned)),
        "excluded": list(map(named, rules.excluded)),
        "couples": {
            named(g.members): [list(map(named, tier)) for tier in g.tiers]
            for g in rules.groups
            if not g.is_team
        },
        "couples_rule": rules.couples_rule * (rules.couples_rule != "kpr"),
        "teams": [named(g.members) for g in rules.groups if g.is_team],
        "wanted": {
            names[a]: int(market.capacity[a])
            for a in np.flatnonzero(market.capacity[: len(market.left)] != 1).tolist()
        },
    }
    return {rule: value for rule, value in found.items() if value}
