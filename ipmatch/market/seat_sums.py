"""Objectives that add up a number for every seat of every agent, filled or empty.

Such an objective is one function, from what a seat holds to a number. This module applies the
function to everything that a seat can hold, and derives the solver's score from that:

- The constant is the total of the assigned pairs, with every other seat empty.
- A pair's cost is what changes when it fills a seat at each end.
- A couple's or team's option costs what it changes for the members, beyond the costs of its pairs.

So the function need not know of any rule, and its objective is right under all of them.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ipmatch.market import input_limits
from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.errors import InputError
from ipmatch.market.market import Market
from ipmatch.market.measures import choice_numbers
from ipmatch.market.scores import Joint, Total


class Seats(NamedTuple):
    """Some seats, as parallel arrays. An agent has one for each unit of its capacity.

    Attributes:
        is_left: Whether the seat's owner is a left agent. All roommates are.
        is_filled: Whether it holds a partner.
        rank: The rank that the owner gives the partner, from 0. For an empty seat it is the
            unmatched cost, which by default is the length of the owner's list. An assigned partner
            who is not on the list comes after all who are.
        choice: Which choice the partner is, from 1. It is 0 for an empty seat or an unlisted
            partner.

    For the members of a couple or team, the rank and the choice are those of their joint option. A
    member whom that option leaves unplaced has its rank, and the choice 0.
    """

    is_left: Mask
    is_filled: Mask
    rank: Ints
    choice: Ints


# It returns an integer or a truth value for each seat, which may depend on that seat alone.
SeatFunction = Callable[[Seats], Ints | Mask]


def seat_sum(
    name: str, function: SeatFunction, market: Market, empty_ranks: Ints, maximise: bool
) -> Total | Joint:
    """The objective that is the function's total over all seats. `empty_ranks` is by agent."""
    costs = _SeatCosts(function, market, empty_ranks, sign=-1 if maximise else 1)
    total = Total(name, costs.of_pairs(), costs.constant(), Fraction(costs.sign))
    option_costs = costs.of_options()
    if any(each.any() for each in option_costs):
        return Joint(name, total, tuple(option_costs))
    return total


class _SeatCosts:
    """The function's numbers on one market, negated if they are to be maximised."""

    def __init__(
        self, function: SeatFunction, market: Market, empty_ranks: Ints, sign: int
    ) -> None:
        self.sign = sign
        self._function = function
        self._market = market
        self._choice = choice_numbers(market)
        # Without couples, the members of a team have the team's list as their own.
        self._groups = market.rules.groups if "couples" in market.in_force else ()
        self._is_member = np.zeros(market.n, bool)
        self._empty_rank = empty_ranks
        for group in self._groups:
            self._is_member[list(group.members)] = True
        self._if_empty = self._cost(np.arange(market.n), False, self._empty_rank, 0)
        largest_terms = np.maximum(self._empty_rank, np.abs(self._if_empty)).astype(float)
        if market.capacity @ largest_terms > input_limits.MAX_OBJECTIVE:
            raise InputError("the cost of the empty seats is too large to compute exactly")

    def constant(self) -> int:
        market = self._market
        assigned = np.array(market.assigned_entries, np.int64).reshape(-1, 3)
        agent = assigned[:, 0]
        entry = assigned[:, 2]
        is_listed = entry >= 0
        rank = market.length[agent]
        rank[is_listed] = market.rank[entry[is_listed]]
        choice = np.zeros(len(entry), np.int64)
        choice[is_listed] = self._choice[entry[is_listed]]
        return int(self._if_empty @ market.seats + self._cost(agent, True, rank, choice).sum())

    def of_pairs(self) -> Ints:
        """By entry, and the same for both entries of a pair."""
        market = self._market
        change = self._cost(market.owner, True, market.rank, self._choice)
        if self._groups:
            entries = np.flatnonzero(self._is_member[market.owner])
            change[entries] = self._member_base_cost(market.owner[entries], True)
        change -= self._if_empty[market.owner]
        return np.where(market.usable, change + change[market.mirror], 0)

    def of_options(self) -> list[Ints]:
        """For each group, the cost of each of its options."""
        costs = []
        for group, options in zip(self._groups, self._market.options, strict=False):
            members = np.array(group.members)
            rank_of_tier = np.cumsum([0, *map(len, group.tiers)])
            own_costs = []
            for rank, keys in options:
                is_filled = np.array(keys) >= 0
                choice = np.where(is_filled, np.searchsorted(rank_of_tier, rank, side="right"), 0)
                true_cost = self._cost(members, is_filled, rank, choice)
                own_costs.append((true_cost - self._member_base_cost(members, is_filled)).sum())
            costs.append(np.array(own_costs, np.int64))
        return costs

    def _member_base_cost(self, members: Ints, is_filled: Mask | bool) -> Ints:
        """What a member's seat costs apart from the option: as if it had an empty seat's rank."""
        return self._cost(members, is_filled, self._empty_rank[members], 0)

    def _cost(
        self, owner: Ints, is_filled: Mask | bool, rank: Ints | int, choice: Ints | int
    ) -> Ints:
        seats = Seats(
            is_left=owner < len(self._market.left),
            is_filled=np.broadcast_to(is_filled, owner.shape),
            rank=np.broadcast_to(np.asarray(rank, np.int64), owner.shape),
            choice=np.broadcast_to(np.asarray(choice, np.int64), owner.shape),
        )
        numbers = self._function(seats).astype(np.int64, casting="safe", copy=False)
        return self.sign * numbers
