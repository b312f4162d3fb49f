"""What a matching costs, and how choices are counted (docs/objectives.md).

`keys` are always those of a matching. Costs include the assigned pairs too.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ipmatch.market import input_limits
from ipmatch.market.arrays import Ints, changes
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Pairs, keys_of

NO_CHOICE = 0  # choices count from 1


class Placement(NamedTuple):
    """One partner that an agent got, or the fact that it got none."""

    agent: int
    partner: int | None
    choice: int  # NO_CHOICE without a partner, or with one that the agent did not choose


def egalitarian_cost(instance: Instance, matching: Pairs, unmatched_cost: int | None = None) -> int:
    """Compute the egalitarian cost of a matching, which need not be stable.

    The cost is the sum of both ranks of every pair, plus a cost for each unmatched agent or empty
    seat. A rank counts the entries that the agent strictly prefers, so a first choice costs 0.
    Each member of a couple or team bears the rank of its option in the joint list.

    Args:
        instance: The market.
        matching: A `Matching`, pairs of names with the left agent first, or a dictionary from
            left to right. It must include the instance's assigned pairs.
        unmatched_cost: The cost of each unmatched agent or empty seat. By default it is the length
            of that agent's list.

    Returns:
        The total cost of all agents.

    Raises:
        InputError: If the pairs are not a matching of the instance that keeps its rules, or if
            `unmatched_cost` is not a whole number from 0 to 1,000,000,000.

    Examples:
        >>> instance = ipmatch.Instance.roommates({"a": ["b", "c"], "b": ["a"], "c": ["a"]})
        >>> ipmatch.egalitarian_cost(instance, [("a", "c")])  # 1 for a, 0 for c, 1 for b alone
        2
        >>> ipmatch.egalitarian_cost(instance, [("a", "c")], unmatched_cost=10)
        11
    """
    input_limits.require_unmatched_cost(unmatched_cost)
    market = market_of(instance)
    return cost_of(market, keys_of(market, matching), unmatched_cost)


def cost_of(market: Market, keys: Ints, unmatched_cost: int | None = None) -> int:
    """Return the egalitarian cost of the matching with these keys."""
    held = held_entries(market, keys)
    empty_seats = market.seats - np.bincount(market.owner[held], minlength=market.n)
    seat_cost = market.length if unmatched_cost is None else np.full(market.n, unmatched_cost)
    rank_sums = np.bincount(market.owner[held], weights=market.rank[held], minlength=market.n)
    costs = rank_sums.astype(np.int64) + empty_seats * seat_cost
    if market.rules.groups:
        for member, cost in _member_costs(market, keys, unmatched_cost).items():
            costs[member] = cost
    return int(costs.sum() + assigned_costs(market).sum())


def _member_costs(market: Market, keys: Ints, unmatched_cost: int | None) -> dict[int, int]:
    """Return the cost of each member of a couple or team, which the joint list decides."""
    key_of = dict(zip(market.owner[keys].tolist(), keys.tolist(), strict=True))
    costs: dict[int, int] = {}
    for group, options in zip(market.rules.groups, market.options, strict=True):
        present_keys = tuple(key_of.get(member, -1) for member in group.members)
        ranks_taken = [option.rank for option in options if option.keys == present_keys]
        if ranks_taken:
            cost = ranks_taken[0]
        elif unmatched_cost is None:
            cost = sum(map(len, group.tiers))
        else:
            cost = unmatched_cost
        costs |= dict.fromkeys(group.members, cost)
    return costs


def assigned_costs(market: Market) -> Ints:
    """Return, by agent, the sum of the ranks that it gives its assigned partners.

    A partner who is not on the list ranks after all who are.
    """
    costs = np.zeros(market.n, np.int64)
    for agent, _, entry in market.assigned_entries:
        costs[agent] += market.length[agent] if entry < 0 else market.rank[entry]
    return costs


def held_entries(market: Market, keys: Ints) -> Ints:
    """Return both entries of each of these pairs, ordered by agent and then by preference."""
    return np.sort(np.concatenate([keys, market.mirror[keys]]))


def choice_numbers(market: Market) -> Ints:
    """Return, by entry, which choice it is: 1 in a list's first tier, 2 in the next, and so on."""
    tier = np.cumsum(changes(market.owner, market.rank), dtype=np.int32)
    return tier - tier[market.start[market.owner]] + 1


def choice_counts(placed: list[Placement]) -> dict[int, int]:
    """Return how many placements are each choice, from the first choice up."""
    counts = Counter(row.choice for row in placed if row.choice != NO_CHOICE)
    return dict(sorted(counts.items()))


def ordinal(number: int) -> str:
    """Return `1st`, `2nd`, `3rd`, `4th`, and so on."""
    if number % 100 in (11, 12, 13):
        return f"{number}th"
    suffix = {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{suffix}"
