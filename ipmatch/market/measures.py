"""What a matching costs, and who got what."""

from collections import Counter
from operator import itemgetter

import numpy as np

from ipmatch.market import limits
from ipmatch.market.arrays import Ints, changes
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Pairs, keys_of
from ipmatch.market.rules import NOWHERE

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
    empty = market.seats - np.bincount(market.owner[held], minlength=market.n)
    alone = market.length if unmatched_cost is None else np.full(market.n, unmatched_cost)
    costs = (
        np.bincount(market.owner[held], market.rank[held], market.n).astype(np.int64)
        + empty * alone
    )
    key_of = (
        dict(zip(market.owner[keys].tolist(), keys.tolist(), strict=True)) if market.options else {}
    )
    for (members, tiers, _), options in zip(market.rules.groups, market.options, strict=True):
        # Each member bears the rank of the option, or the length of the joint list.
        held_by = tuple(key_of.get(member, -1) for member in members)
        taken = [rank for rank, option in options if option == held_by]
        costs[list(members)] = (
            taken[0]
            if taken
            else sum(map(len, tiers))
            if unmatched_cost is None
            else unmatched_cost
        )
    return int(costs.sum() + assigned_costs(market).sum())


def assigned_costs(market: Market) -> Ints:
    """By agent. A partner who is not on the list comes after all who are."""
    costs = np.zeros(market.n, np.int64)
    for agent, _, entry in market.assigned_entries:
        costs[agent] += market.length[agent] if entry < 0 else market.rank[entry]
    return costs


def held_entries(market: Market, keys: Ints) -> Ints:
    """Both entries of every pair, in the order of agents and then of preference."""
    return np.sort(np.concatenate([keys, market.mirror[keys]]))


def choice_numbers(market: Market) -> Ints:
    """For each entry, which choice it is: 1 for the first tier, 2 for the second, and so on."""
    tier = np.cumsum(changes(market.owner, market.rank), dtype=np.int32)
    return tier - tier[market.start[market.owner]] + 1


def placements(market: Market, keys: Ints) -> list[Placement]:
    """What each left agent, or each roommate, got: a row for each partner, or one for none."""
    held, choice = (
        np.sort(keys) if market.two_sided else held_entries(market, keys),
        choice_numbers(market),
    )
    rows: list[Placement] = list(
        zip(*(x[held].tolist() for x in (market.owner, market.target, choice)), strict=True)
    )
    rows += [
        (a, b, 0 if e < 0 else int(choice[e]))
        for a, b, e in market.assigned_entries
        if a in market.left
    ]
    got = {agent: place for agent, place, _ in rows}
    joint = dict[int, int]()  # a couple's choice is that of both places together
    for members, tiers, _ in market.rules.groups:
        option = tuple(got.get(member, NOWHERE) for member in members)
        joint |= dict.fromkeys(
            members, next((at for at, t in enumerate(tiers, 1) if option in t), 0)
        )
    rows = [(a, b, joint.get(a, number)) for a, b, number in rows] if joint else rows
    return sorted(
        rows + [(agent, None, 0) for agent in market.left if agent not in got], key=itemgetter(0)
    )


def choice_counts(placed: list[Placement]) -> dict[int, int]:
    """How many got their first, second, ... choice."""
    return dict(sorted(Counter(choice for _, _, choice in placed if choice).items()))


def ordinal(number: int) -> str:
    suffix = "th" if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(number % 10)
    return f"{number}{suffix or 'th'}"
