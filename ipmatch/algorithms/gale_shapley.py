"""Deferred acceptance."""

from ipmatch.algorithms.lists import DECISIONS, Lists, market_for, require_two_sides
from ipmatch.algorithms.seats import Seats
from ipmatch.market import limits
from ipmatch.market.checker import checked_matching
from ipmatch.market.errors import require_choice
from ipmatch.market.instance import Instance
from ipmatch.market.matching import Matching


def gale_shapley(
    instance: Instance, *, proposing: str = "left", seed: int | None = None
) -> Matching:
    """The stable matching that is best for the `proposing` side, once ties are broken.

    Ties are broken in the order written, or at random if there is a `seed`. The result has at
    least half the size of a largest stable matching. Linear time (Gale and Shapley 1962).
    """
    market = market_for("gale-shapley", instance, (*DECISIONS, "several places each"))
    require_two_sides(market, "gale-shapley")
    require_choice("proposing side", proposing, ("left", "right"))
    lists = Lists(market)
    if seed is not None:
        limits.require_integer("the seed", seed)
        lists = lists.with_ties_shuffled(seed)
    proposers = lists.left if proposing == "left" else lists.right
    return checked_matching(instance, lists.keys(defer_acceptance(lists, proposers)))


def defer_acceptance(lists: Lists, proposers: range) -> list[int]:
    """The proposers' matched entries."""
    start, target, mirror = lists.start, lists.target, lists.mirror
    seats = Seats(lists.capacity)
    wanted = list(lists.capacity)
    next_entry = list(start)
    waiting = list(reversed(proposers))
    while waiting:
        proposer = waiting.pop()
        while wanted[proposer] and next_entry[proposer] < start[proposer + 1]:
            entry = next_entry[proposer]
            next_entry[proposer] += 1
            if seats.accepts(target[entry], mirror[entry]):
                wanted[proposer] -= 1
                rejected = seats.take(target[entry], mirror[entry], entry)
                if rejected is not None:
                    wanted[lists.owner[rejected]] += 1
                    waiting.append(lists.owner[rejected])
    return list(seats.entries())
