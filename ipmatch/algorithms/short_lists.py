"""Egalitarian roommates when no list has more than two acceptable partners."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ipmatch.algorithms.lists import Market, require_one_seat
from ipmatch.market import limits
from ipmatch.market.errors import NotApplicableError
from ipmatch.market.instance import Instance, profile_of
from ipmatch.market.matching import Matching
from ipmatch.result import checked_matching

_Chain = tuple[int, "_Chain"] | None  # matched entries, linked so that extending one is O(1)


def short_lists(instance: Instance, unmatched_cost: int | None = None) -> Matching | None:
    """A stable matching of the least egalitarian cost, or None if none is stable. Ties are fine.

    Cseh, Irving and Manlove (2019) showed this case to be easy. The graph falls into paths and
    cycles, and whether a pair blocks depends on its two neighbours alone, so a dynamic program
    along each one takes linear time.
    """
    profile = profile_of(instance)
    limits.require_unmatched_cost(unmatched_cost)
    require_one_seat(profile, "short-lists")
    market = Market(profile)
    for agent in np.flatnonzero(np.diff(market.start) > 2)[:1].tolist():
        raise NotApplicableError(
            f"short-lists needs at most 2 acceptable partners each, and {profile.label(agent)} "
            f"has {len(market.entries(agent))}; use solve"
        )
    alone = profile.length.tolist() if unmatched_cost is None else [unmatched_cost] * market.n
    matched = []
    for walk, is_cycle in _walks(market):
        ends = product((False, True), repeat=2) if is_cycle else [(False, False), (False, True)]
        found = [best for end in ends if (best := _cheapest(market, alone, walk, is_cycle, *end))]
        if not found:
            return None
        _, chain = min(found, key=lambda best: best[0])
        while chain:
            matched.append(chain[0])
            chain = chain[1]
    return checked_matching(instance, market.keys(matched))


def _walks(market: Market) -> Iterator[tuple[list[int], bool]]:
    """The entries along each path, then along each cycle."""
    seen: set[int] = set()
    for degree in (1, 2):
        for agent in range(market.n):
            if len(market.entries(agent)) != degree or agent in seen:
                continue
            walk, onward = [], list(market.entries(agent))
            while onward and agent not in seen:
                seen.add(agent)
                walk.append(onward[0])
                agent = market.target[walk[-1]]
                onward = [e for e in market.entries(agent) if e != market.mirror[walk[-1]]]
            seen.add(agent)
            yield walk, degree == 2


def _cheapest(
    market: Market, alone: list[int], walk: list[int], is_cycle: bool, last: bool, first: bool
) -> tuple[int, _Chain] | None:
    """The best stable choice, given whether the pair before the walk and its first are matched."""
    rank, mirror = market.rank, market.mirror
    # A state says whether the previous pair and this one are matched.
    best: dict[tuple[bool, bool], tuple[int, _Chain]] = {(last, first): (0, None)}
    for step, entry in enumerate(walk):
        previous, following = walk[step - 1], walk[(step + 1) % len(walk)]
        change = market.cost(entry) - alone[market.owner[entry]] - alone[market.target[entry]]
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
