"""A 3/2-approximation for ties on both sides, proved in docs/proofs.md."""

from collections.abc import Iterator
from itertools import groupby

from ipmatch.algorithms.lists import Market, require_two_sides
from ipmatch.algorithms.seats import Seats
from ipmatch.market.instance import Instance, profile_of
from ipmatch.market.matching import Matching
from ipmatch.result import checked_matching

_EAGER, _PLAIN, _LATE = range(3)


def three_halves(instance: Instance) -> Matching:
    """A stable matching of at least 2/3 of the largest size, with any ties and capacities.

    This is deferred acceptance on three copies of each pair, in linear time. A left agent makes
    an eager and then a plain application to each tier, and at last a late one to everybody. A
    right agent ranks late and plain applications by tier, late first, and eager ones below all.
    """
    profile = profile_of(instance)
    require_two_sides(profile, "three-halves")
    market = Market(profile)
    return checked_matching(instance, market.keys(apply_thrice(market)))


def apply_thrice(market: Market) -> list[int]:
    """The left side's matched entries."""
    seats, rank_of = Seats(market.capacity), market.rank
    lengths = [rank_of[e[-1]] + 1 if (e := market.entries(a)) else 0 for a in range(market.n)]
    applications = [_applications(market, agent) for agent in market.left]
    waiting = list(reversed(market.left))
    while waiting:
        for entry, copy in applications[waiting.pop()]:
            place, rank = market.target[entry], rank_of[market.mirror[entry]]
            priority = 2 * lengths[place] + rank if copy == _EAGER else 2 * rank + (copy == _PLAIN)
            if seats.accepts(place, priority):
                rejected = seats.take(place, priority, entry)
                if rejected is not None:
                    waiting.append(market.owner[rejected])
                break
    return list(seats.entries())


def _applications(market: Market, agent: int) -> Iterator[tuple[int, int]]:
    for _, group in groupby(market.entries(agent), market.rank.__getitem__):
        tier = list(group)
        yield from ((entry, copy) for copy in (_EAGER, _PLAIN) for entry in tier)
    yield from ((entry, _LATE) for entry in market.entries(agent))
