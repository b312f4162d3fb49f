"""What a matching costs, and who got what."""

from collections import Counter

import numpy as np

from ipmatch.market import limits
from ipmatch.market.arrays import Ints, changes
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Pairs, keys_of

Placement = tuple[int, int | None, int]  # agent, partner, and which choice it was, or 0


def egalitarian_cost(instance: Instance, matching: Pairs, unmatched_cost: int | None = None) -> int:
    """Both ranks of every pair, plus a cost for each unmatched agent or empty seat.

    That cost is the length of the agent's list, unless `unmatched_cost` gives a constant.
    """
    limits.require_unmatched_cost(unmatched_cost)
    market = market_of(instance)
    return cost_of(market, keys_of(market, matching), unmatched_cost)


def cost_of(market: Market, keys: Ints, unmatched_cost: int | None = None) -> int:
    held = held_entries(market, keys)
    empty = market.capacity - np.bincount(market.owner[held], minlength=market.n)
    if unmatched_cost is not None:
        return int(market.rank[held].sum()) + int(empty.sum()) * unmatched_cost
    return int(market.rank[held].sum()) + int(empty @ market.length)


def held_entries(market: Market, keys: Ints) -> Ints:
    """Both entries of every pair, in the order of agents and then of preference."""
    return np.sort(np.concatenate([keys, market.mirror[keys]]))


def choice_numbers(market: Market) -> Ints:
    """For each entry, which choice it is: 1 for the first tier, 2 for the second, and so on."""
    tier = np.cumsum(changes(market.owner, market.rank), dtype=np.int32)
    return tier - tier[market.start[market.owner]] + 1


def placements(market: Market, keys: Ints) -> list[Placement]:
    """What each left agent, or each roommate, got."""
    held = keys if market.two_sided else held_entries(market, keys)
    partner, choice = np.full(len(market.left), None), np.zeros(len(market.left), int)
    partner[market.owner[held]] = market.target[held].tolist()
    choice[market.owner[held]] = choice_numbers(market)[held]
    return list(zip(market.left, partner.tolist(), choice.tolist(), strict=True))


def choice_counts(placed: list[Placement]) -> dict[int, int]:
    """How many got their first, second, ... choice."""
    return dict(sorted(Counter(choice for _, _, choice in placed if choice).items()))


def ordinal(number: int) -> str:
    suffix = "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10)
    return f"{number}{suffix or 'th'}"
