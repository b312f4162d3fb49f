"""Roth and Peranson's heuristic for couples: they enter one by one, and each upset is repaired."""

import random
from collections import Counter, deque
from collections.abc import Callable

import numpy as np

from ipmatch.algorithms.lists import DECISIONS, require_two_sides
from ipmatch.market import limits
from ipmatch.market.checker import blocking_keys, checked_matching
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching

_MOST_MOVES = 100  # of one applicant while one other enters; more is taken for a cycle


def roth_peranson(instance: Instance, *, seed: int | None = None) -> Matching | None:
    """A stable matching, or None if the repairs go round in a cycle. None proves nothing.

    Single applicants enter first. Whoever is displaced applies on, a displaced member takes the
    rest of a couple or team along, and a seat that falls vacant calls back those who wanted it
    (Roth and Peranson 1999). Ties are broken as written; a `seed` draws one lottery for all
    places' ties, and shuffles the order of entry.
    """
    market = market_of(instance)
    require_two_sides(market, "roth-peranson")
    market.require_only((*DECISIONS, "couples", "teams"), "roth-peranson")
    if seed is not None:
        limits.require_integer("the seed", seed)
    keys = enter_and_repair(market, seed)
    if keys is None or len(blocking_keys(market, np.array(keys, int))):  # `mm` and `bis` ask more
        return None
    return checked_matching(instance, keys)


def enter_and_repair(
    market: Market, seed: int | None, stopped: Callable[[], bool] = lambda: False
) -> list[int] | None:
    place, mirror, seats = market.target.tolist(), market.mirror.tolist(), market.seats.tolist()
    if seed is not None:
        ticket = np.random.default_rng(seed).permutation(market.n)
        for group in market.rules.groups:  # side by side, members upset each other least
            ticket[list(group.members)] = ticket[group.members[0]]
        order = np.lexsort((ticket[market.target], market.rank, market.owner))
        mirror = np.argsort(order)[market.mirror].tolist()
    grouped, usable = (
        {m for group in market.rules.groups for m in group.members},
        market.usable.tolist(),
    )
    # An applicant here is a single, a couple or a team. A place's lower entry is its better one.
    lists: list[list[tuple[int, ...]]] = [
        [(key,) for key in market.entries(a) if usable[key]]
        for a in market.left
        if a not in grouped
    ]
    entering = list(range(len(lists))), list(range(len(lists), len(lists) + len(market.options)))
    lists += [
        [tuple(key for key in keys if key >= 0) for _, keys in options]
        for options in market.options
    ]
    for batch in entering if seed is not None else ():
        random.Random(seed).shuffle(batch)
    holders: list[dict[int, int]] = [{} for _ in seats]  # by the place's entry
    refused: list[dict[int, None]] = [{} for _ in seats]
    at = [len(options) for options in lists]

    def fits(who: int, keys: tuple[int, ...]) -> bool:
        for key in keys:
            there = holders[place[key]]
            ahead = sum(entry < mirror[key] and other != who for entry, other in there.items())
            if (
                ahead + sum(place[k] == place[key] and mirror[k] <= mirror[key] for k in keys)
                > seats[place[key]]
            ):
                refused[place[key]][who] = None
                return False
        return True

    def leave(who: int, waiting: deque[int]) -> None:
        for key in lists[who][at[who]] if at[who] < len(lists[who]) else ():
            if holders[place[key]].pop(mirror[key], None) is not None:
                waiting.extend(refused[place[key]])
                refused[place[key]].clear()
        at[who] = len(lists[who])

    for newcomer in (*entering[0], *entering[1]):
        waiting, moves = deque([newcomer]), Counter[int]()
        while waiting:
            who = waiting.popleft()
            choice = next((c for c in range(at[who]) if fits(who, lists[who][c])), None)
            if choice is None:
                continue
            moves[who] += 1
            if moves[who] > _MOST_MOVES or stopped():
                return None
            leave(who, waiting)
            at[who] = choice
            for key in lists[who][choice]:
                holders[place[key]][mirror[key]] = who
            for key in lists[who][choice]:
                while len(there := holders[place[key]]) > seats[place[key]]:
                    leave(loser := there.pop(max(there)), waiting)
                    waiting.appendleft(loser)
    return [
        key
        for who, options in enumerate(lists)
        if at[who] < len(options)
        for key in options[at[who]]
    ]
