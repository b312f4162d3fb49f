"""Promising applicants a seat at least as good as a given one, and counting the moves."""

import math
from collections.abc import Sequence

import numpy as np

from ipmatch.market.market import AgentPair, Market
from ipmatch.market.relisting import by_applicant, without_pairs
from ipmatch.market.scores import Total
from ipmatch.market.side_constraints import SideConstraint

FEWEST_MOVES = "min-moves"
_CONSTRAINT_NAME = "nobody loses their guarantee"


def count_missing(name: str, market: Market, pairs: Sequence[AgentPair]) -> Total:
    """Return the objective that counts how many of these pairs a matching lacks."""
    open_pairs = [pair for pair in pairs if pair not in market.assigned_pairs]
    keys = market.keys_of_pairs(open_pairs)
    cost = np.zeros(len(market.target), np.int64)
    cost[keys[keys >= 0]] = -1
    return Total(name, cost, len(open_pairs))


def without_worse_pairs(market: Market, pairs: Sequence[AgentPair]) -> Market:
    """Return the market without the pairs that a full applicant likes less than all of these."""
    keys = market.keys_of_pairs(pairs)
    owners = market.owner[keys]
    worst = np.zeros(market.n, int)
    np.maximum.at(worst, owners, market.rank[keys])
    is_full = np.bincount(owners, minlength=market.n) >= np.maximum(market.capacity, 1)
    is_worse = is_full[market.owner] & (market.rank > worst[market.owner])
    return without_pairs(market, market.ends(np.flatnonzero(is_worse & (market.mirror >= 0))))


def keeping_placed(market: Market, pairs: Sequence[AgentPair]) -> tuple[SideConstraint, ...]:
    """Return constraints by which these pairs' applicants get as much, in a market without less.

    Those with one place each share a constraint for each place, which links no further components.
    """
    if not pairs:
        return ()
    rows: list[tuple[list[int], int]] = []  # of each constraint, the keys and the least sum
    holders: dict[int, list[int]] = {}
    for applicant, places in by_applicant(pairs).items():
        if couple := market.couple_of.get(applicant):
            rows.append(([key for one in couple.members for key in market.entries(one)], 1))
        elif market.capacity[applicant] == 1:
            holders.setdefault(places[0], []).append(applicant)
        else:
            rows += _rows_for_several(market, applicant, places)
    for applicants in holders.values():
        rows.append(([key for one in applicants for key in market.entries(one)], len(applicants)))
    return tuple(
        SideConstraint(_CONSTRAINT_NAME, np.sort(keys), np.ones(len(keys), int), least, math.inf)
        for keys, least in rows
    )


def _rows_for_several(
    market: Market, applicant: int, places: list[int]
) -> list[tuple[list[int], int]]:
    """For the applicant's k-th best place, they get k places that they like at least as much."""
    ranks = sorted(market.rank[market.entry(applicant, place)] for place in places)
    return [
        ([key for key in market.entries(applicant) if market.rank[key] <= rank], count)
        for count, rank in enumerate(ranks, 1)
    ]
