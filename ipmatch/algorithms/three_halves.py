"""A 3/2-approximation for ties on both sides, proved in docs/proofs.md."""

from collections.abc import Iterator
from itertools import groupby

from ipmatch.algorithms.lists import DECISIONS, Lists, market_for, require_two_sides
from ipmatch.algorithms.seats import Seats
from ipmatch.market.checker import checked_matching
from ipmatch.market.instance import Instance
from ipmatch.market.matching import Matching

_EAGER, _PLAIN, _LATE = range(3)


def three_halves(instance: Instance) -> Matching:
    """A stable matching of at least 2/3 of the largest size, with any ties and capacities.

    This is deferred acceptance on three copies of each pair, in linear time. A left agent makes
    an eager and then a plain application to each tier, and at last a late one to everybody. A
    right agent ranks late and plain applications by tier, late first, and eager ones below all.
    """
    market = market_for("three-halves", instance, DECISIONS)
    require_two_sides(market, "three-halves")
    lists = Lists(market)
    return checked_matching(instance, lists.keys(apply_thrice(lists)))


def apply_thrice(lists: Lists) -> list[int]:
    """The left side's matched entries."""
    seats, rank_of = Seats(lists.capacity), lists.rank
    lengths = [rank_of[e[-1]] + 1 if (e := lists.entries(a)) else 0 for a in range(lists.n)]
    applications = [_applications(lists, agent) for agent in lists.left]
    waiting = list(reversed(lists.left))
    while waiting:
        for entry, copy in applications[waiting.pop()]:
            place, rank = lists.target[entry], rank_of[lists.mirror[entry]]
            priority = 2 * lengths[place] + rank if copy == _EAGER else 2 * rank + (copy == _PLAIN)
            if seats.accepts(place, priority):
                rejected = seats.take(place, priority, entry)
                if rejected is not None:
                    waiting.append(lists.owner[rejected])
                break
    return list(seats.entries())


def _applications(lists: Lists, agent: int) -> Iterator[tuple[int, int]]:
    for _, group in groupby(lists.entries(agent), lists.rank.__getitem__):
        tier = list(group)
        yield from ((entry, copy) for copy in (_EAGER, _PLAIN) for entry in tier)
    yield from ((entry, _LATE) for entry in lists.entries(agent))
