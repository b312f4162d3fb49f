"""A matching as people see it: every seat counts, chosen or not, and choices are as written."""

from collections.abc import Collection
from functools import cached_property
from operator import attrgetter

import numpy as np

from ipmatch.market.arrays import Ints
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.market import AgentPair, Market
from ipmatch.market.matching import Matching, Pair
from ipmatch.market.measures import NO_CHOICE, Placement, choice_numbers
from ipmatch.market.relisting import by_applicant, option_of, with_pairs


class Seating:
    """The pairs of an instance, on a market that lists them all. They are not checked.

    Attributes:
        instance: The instance.
        pairs: The pairs, the assigned ones included.
        market: The instance's market, in which each pair that was not listed now comes last.
        keys: The pairs in that market, without the assigned ones.
    """

    def __init__(self, instance: Instance, matching: Matching | Collection[Pair]) -> None:
        given = market_of(instance)
        self.instance = instance
        self.pairs = given.agent_pairs(matching)
        unassigned = [pair for pair in self.pairs if pair not in given.assigned_pairs]
        keys = given.keys_of_pairs(unassigned)
        self.market = given
        if given.rules.groups or (keys < 0).any() or (given.mirror[keys] < 0).any():
            self.market = with_pairs(given, unassigned)
            keys = self.market.keys_of_pairs(unassigned)
        self.keys = np.sort(keys)

    @cached_property
    def load(self) -> Ints:
        """By agent, its number of partners."""
        return np.bincount(np.array(self.pairs, int).ravel(), minlength=self.market.n)

    @cached_property
    def choice(self) -> Ints:
        """By entry, which choice its owner wrote it as. It is NO_CHOICE if they did not list it."""
        market = self.market
        given = market_of(self.instance)
        choice = choice_numbers(market)
        if market is not given:
            choice[given.entries_of(market.owner, market.target) < 0] = NO_CHOICE
        applicants, places = market.directories
        for (applicant, place), number in origin_of(self.instance).choice_numbers.items():
            owner = applicants.get(applicant)
            target = places.get(place)
            entry = -1 if owner is None or target is None else market.entry(owner, target)
            if entry >= 0:
                choice[entry] = number
        return choice

    @cached_property
    def placements(self) -> list[Placement]:
        """A row for each partner of each applicant or roommate, or one row if they have none."""
        market = self.market
        keys = self.keys
        held = keys if market.two_sided else np.sort(np.append(keys, market.mirror[keys]))
        columns = (market.owner[held], market.target[held], self.choice[held])
        rows = list(map(Placement, *(column.tolist() for column in columns)))
        for agent, partner, entry in market.assigned_entries:
            if agent in market.left:
                choice = NO_CHOICE if entry < 0 else int(self.choice[entry])
                rows.append(Placement(agent, partner, choice))
        if market.couple_of:
            rows = _with_joint_choices(market_of(self.instance), self.pairs, rows)
        unplaced = np.flatnonzero(self.load[: len(market.left)] == 0).tolist()
        rows += [Placement(agent, None, NO_CHOICE) for agent in unplaced]
        return sorted(rows, key=attrgetter("agent"))

    def outside_pairs(self) -> list[AgentPair]:
        """Return the pairs that the instance's own lists do not allow, apart from assigned ones."""
        given = market_of(self.instance)
        if self.market is given:
            return []
        in_options = {
            member
            for group, seated in zip(given.rules.groups, self.market.rules.groups, strict=True)
            if group != seated
            for member in group.members
        }
        pairs = self.market.ends(self.keys)
        return [
            pair
            for pair, key in zip(pairs, given.keys_of_pairs(pairs).tolist(), strict=True)
            if key < 0 or given.mirror[key] < 0 or pair[0] in in_options
        ]


def _with_joint_choices(
    market: Market, pairs: list[AgentPair], rows: list[Placement]
) -> list[Placement]:
    """Give each member of a couple the choice that its option is in the joint list."""
    places = by_applicant(pairs)
    joint_choice = {}
    for member, couple in market.couple_of.items():
        option = option_of(couple, places)
        choices = (choice for choice, tier in enumerate(couple.tiers, 1) if option in tier)
        joint_choice[member] = next(choices, NO_CHOICE)
    return [row._replace(choice=joint_choice.get(row.agent, row.choice)) for row in rows]
