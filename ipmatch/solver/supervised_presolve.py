"""Deleting pairs that are in no stable matching, where places share their supervisor's ranking.

docs/presolve.md proves the three rules. Each round applies them to all agents at once.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ipmatch.market.arrays import Ints, Mask, changes
from ipmatch.market.graph import PairGraph


class _Order:
    """The pairs by owner and rank, for counting those that an owner likes at least as much."""

    def __init__(self, owner: Ints, rank: Ints) -> None:
        self.order = np.lexsort((rank, owner))
        owner, rank, at = owner[self.order], rank[self.order], np.arange(len(owner))
        tier = changes(owner, rank)
        self.first, self.tier, self.stop = np.empty((3, len(at)), int)
        self.first[self.order] = np.maximum.accumulate(at * changes(owner))
        self.tier[self.order] = np.maximum.accumulate(at * tier)
        self.stop[self.order] = np.append(at[tier][1:], len(at))[np.cumsum(tier) - 1]
        self.position = np.argsort(self.order)

    def count(self, marked: Mask) -> tuple[Ints, Ints, Ints]:
        """For each pair, the marked ones that are better, at least as good, and before it."""
        sums = np.append(0, np.cumsum(marked[self.order]))
        return tuple(sums[end] - sums[self.first] for end in (self.tier, self.stop, self.position))


def presolve_supervised(graph: PairGraph, stopped: Callable[[], bool] = lambda: False) -> PairGraph:
    limits, (applicant, place) = graph.limits, graph.ends
    assert limits is not None
    # A place without a supervisor acts as its own.
    is_alone, seats = limits.supervisor[place] < 0, graph.capacity[place]
    supervisor = np.where(is_alone, len(limits.most) + place, limits.supervisor[place])
    most = np.append(limits.most, graph.capacity)[supervisor]
    rank = np.where(is_alone, graph.tier[graph.second], limits.rank[graph.second])
    wishes, at_place, with_supervisor = (
        _Order(applicant, graph.tier[graph.first]),
        _Order(place, rank),
        _Order(supervisor, rank),
    )
    person = _Order(supervisor.astype(np.int64) * graph.n + applicant, rank)
    alive = np.ones(graph.n_pairs, bool)
    while not stopped():
        offer = alive & (wishes.count(alive)[1] == 1)
        better, _, before = at_place.count(offer)
        dead = (better >= seats) | (with_supervisor.count(offer & (before < seats))[0] >= most)
        _, rivals, before = at_place.count(alive)
        people = with_supervisor.count(alive & (person.count(alive)[2] == 0))[1] - 1
        taken = with_supervisor.count(alive & (before < seats))[1] - 1
        sure = alive & (rivals <= seats) & (np.minimum(people, taken) < most)
        dead |= wishes.count(sure)[0] > 0
        if not (dead & alive).any():
            break
        alive &= ~dead
    return replace(graph.with_entries(np.flatnonzero(alive[graph.pair])), is_presolved=True)
