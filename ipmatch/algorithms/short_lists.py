"""Egalitarian roommates when no list has more than two acceptable partners."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ipmatch.algorithms.lists import Lists, market_for, require_one_seat
from ipmatch.market import limits
from ipmatch.market.checker import checked_matching
from ipmatch.market.errors import NotApplicableError
from ipmatch.market.instance import Instance
from ipmatch.market.matching import Matching

_Chain = tuple[int, "_Chain"] | None  # matched entries, linked so that extending one is O(1)


def short_lists(instance: Instance, unmatched_cost: int | None = None) -> Matching | None:
    """A stable matching of the least egalitarian cost, or None if none is stable. Ties are fine.

    Cseh, Irving and Manlove (2019) showed this case to be easy. The graph falls into paths and
    cycles, and whether a pair blocks depends on its two neighbours alone, so a dynamic program
    along each one takes linear time.
    """
    market = market_for("short-lists", instance)
    limits.require_unmatched_cost(unmatched_cost)
    require_one_seat(market, "short-lists")
    lists = Lists(market)
    for agent in np.flatnonzero(np.diff(lists.start) > 2)[:1].tolist():
        raise NotApplicableError(
            f"short-lists needs at most 2 acceptable partners each, and {market.label(agent)} "
            f"has {len(lists.entries(agent))}; use solve"
        )
    alone = market.length.tolist() if unmatched_cost is None else [unmatched_cost] * lists.n
    matched = []
    for walk, is_cycle in _walks(lists):
        ends = product((False, True), repeat=2) if is_cycle else [(False, False), (False, True)]
        found = [best for end in ends if (best := _cheapest(lists, alone, walk, is_cycle, *end))]
        if not found:
            return None
        _, chain = min(found, key=lambda best: best[0])
        while chain:
            matched.append(chain[0])
            chain = chain[1]
    return checked_matching(instance, lists.keys(matched))


def _walks(lists: Lists) -> Iterator[tuple[list[int], bool]]:
    """The entries along each path, then along each cycle."""
    seen: set[int] = set()
    for degree in (1, 2):
        for agent in range(lists.n):
            if len(lists.entries(agent)) != degree or agent in seen:
                continue
            walk, onward = [], list(lists.entries(agent))
            while onward and agent not in seen:
                seen.add(agent)
                walk.append(onward[0])
                agent = lists.target[walk[-1]]
                onward = [e for e in lists.entries(agent) if e != lists.mirror[walk[-1]]]
            seen.add(agent)
            yield walk, degree == 2


def _cheapest(
    lists: Lists, alone: list[int], walk: list[int], is_cycle: bool, last: bool, first: bool
) -> tuple[int, _Chain] | None:
    """The best stable choice, given whether the pair before the walk and its first are matched."""
    rank, mirror = lists.rank, lists.mirror
    # A state says whether the previous pair and this one are matched.
    best: dict[tuple[bool, bool], tuple[int, _Chain]] = {(last, first): (0, None)}
    for step, entry in enumerate(walk):
        previous, following = walk[step - 1], walk[(step + 1) % len(walk)]
        change = lists.cost(entry) - alone[lists.owner[entry]] - alone[lists.target[entry]]
        reached: dict[tuple[bool, bool], tuple[int, _Chain]] = {}
        for ((before, now), (cost, chain)), after in product(best.items(), (False, True)):
            if now:
                allowed = not (before or after)
                cost, chain = cost + change, (entry, chain)
            else:
                allowed = (before and rank[mirror[previous]] <= rank[entry]) or (
                    after and rank[following] <= rank[mirror[entry]]
                )
            if allowed and ((now, after) not in reached or cost < reached[now, after][0]):
                reached[now, after] = (cost, chain)
        best = reached
    endings = [(last, first)] if is_cycle else [(False, False), (True, False)]
    return min((best[end] for end in endings if end in best), key=lambda b: b[0], default=None)
