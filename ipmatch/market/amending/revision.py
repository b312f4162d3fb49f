"""The working copy of a market to which rules are added, one kind after another."""

from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby
from typing import TypeVar

import numpy as np

from ipmatch.market.arrays import offsets
from ipmatch.market.draft import assemble
from ipmatch.market.market import Market
from ipmatch.market.names import Name
from ipmatch.market.rules import Supervisor

# A preference list as tiers of agents, best first.
Tiers = list[list[int]]
# One item of an amendment: the name of its rule, and the name or names that it is about.
Item = tuple[str, Hashable]
NO_ITEM: Item = ("", None)

_Subject = TypeVar("_Subject", bound=Hashable)


class Revision:
    """A market's rules, capacities and lists while they are being changed.

    Attributes:
        market: The market as it was. Its names and numbers stay valid.
        loose: Whether a name may differ in form from the one that it means.
        rules: The rules so far.
        capacity: By agent, the capacity so far.
        changed_lists: The new list of each agent whose list has been replaced.
        current_item: The item that is being added. An error points to where it was written.
    """

    def __init__(self, market: Market, loose: bool) -> None:
        self.market = market
        self.loose = loose
        self.rules = market.rules
        self.capacity = market.capacity.copy()
        self.changed_lists: dict[int, Tiers] = {}
        self.current_item = NO_ITEM

    def tracking(self, rule: str, subjects: Iterable[_Subject]) -> Iterator[_Subject]:
        """Yield the subject of each item of a rule, and make that the current item meanwhile."""
        for subject in subjects:
            self.current_item = (rule, subject)
            yield subject
        self.current_item = NO_ITEM

    def find_applicant(self, name: Name) -> int:
        """Return the applicant, or the roommate, of that name, or raise InputError."""
        return self.market.directories[0].find(name, self.loose)

    def find_place(self, name: Name) -> int:
        """Return the place, or the roommate, of that name, or raise InputError."""
        return self.market.directories[1].find(name, self.loose)

    def tiers(self, agent: int) -> Tiers:
        """Return the agent's list with the changes so far."""
        if agent in self.changed_lists:
            return self.changed_lists[agent]
        return self.market.tiers(agent)

    def ranking_of(self, supervisor: Supervisor) -> Sequence[Sequence[int]]:
        """Return the supervisor's ranking. Without one, it ties all whom their places list."""
        if supervisor.ranking is not None:
            return supervisor.ranking
        listed: set[int] = set()
        for place in supervisor.places:
            for tier in self.tiers(place):
                listed.update(tier)
        return [sorted(listed)]

    def to_market(self) -> Market:
        """Return the market with all the changes."""
        market = self._with_changed_lists() if self.changed_lists else self.market
        return replace(market, capacity=self.capacity, rules=self.rules)

    def _with_changed_lists(self) -> Market:
        """Lay out all lists afresh, since one changed list shifts the entries of the others."""
        market = self.market
        lists = [self.tiers(agent) for agent in range(market.n)]
        targets = (other for tier in chain.from_iterable(lists) for other in tier)
        tied = (index > 0 for tier in chain.from_iterable(lists) for index in range(len(tier)))
        return assemble(
            names=market.names,
            n_left=market.n_left,
            capacity=market.capacity,
            start=offsets([sum(map(len, tiers)) for tiers in lists]),
            target=np.fromiter(targets, np.int32),
            tied=np.fromiter(tied, bool),
        )


def written_tier(item: object) -> list[object]:
    """Return what one item of a ranking or a joint list holds. Only a nested list is a tie."""
    return item if isinstance(item, list) else [item]


def restricted(tiers: Iterable[Sequence[int]], kept: Container[int]) -> Tiers:
    """Return the list with only the `kept` agents, and without the tiers that this empties."""
    remaining = ([agent for agent in tier if agent in kept] for tier in tiers)
    return list(filter(None, remaining))


def same_tiers(first: Iterable[Iterable[object]], second: Iterable[Iterable[object]]) -> bool:
    """Return whether two lists are equal up to the order within ties."""
    return list(map(set, first)) == list(map(set, second))


def tiers_by(agents: Iterable[int], key: Callable[[int], float]) -> Tiers:
    """Rank the agents by a key, lowest first. Those with equal keys tie, and keep their order."""
    return [list(tier) for _, tier in groupby(sorted(agents, key=key), key)]
