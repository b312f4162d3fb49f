"""Deferred acceptance."""

from ipmatch.algorithms.lists import Market, require_two_sides
from ipmatch.algorithms.seats import Seats
from ipmatch.market import limits
from ipmatch.market.errors import require_choice
from ipmatch.market.instance import Instance, profile_of
from ipmatch.market.matching import Matching
from ipmatch.result import checked_matching


def gale_shapley(
    instance: Instance, *, proposing: str = "left", seed: int | None = None
) -> Matching:
    """The stable matching that is best for the `proposing` side, once ties are broken.

    Ties are broken in the order written, or at random if there is a `seed`. The result has at
    least half the size of a largest stable matching. Linear time (Gale and Shapley 1962).
    """
    profile = profile_of(instance)
    require_two_sides(profile, "gale-shapley")
    require_choice("proposing side", proposing, ("left", "right"))
    market = Market(profile)
    if seed is not None:
        limits.require_integer("the seed", seed)
        market = market.with_ties_shuffled(seed)
    proposers = market.left if proposing == "left" else market.right
    return checked_matching(instance, market.keys(defer_acceptance(market, proposers)))


def defer_acceptance(market: Market, proposers: range) -> list[int]:
    """The proposers' matched entries."""
    start, target, mirror = market.start, market.target, market.mirror
    seats = Seats(market.capacity)
    wanted = list(market.capacity)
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
                    wanted[market.owner[rejected]] += 1
                    waiting.append(market.owner[rejected])
    return list(seats.entries())
