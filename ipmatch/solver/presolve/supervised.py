"""Presolve for markets with supervisors, whose places share their supervisor's ranking.

It extends the first phase of deferred acceptance to ties and to supervisors' limits. A graph goes
in, and a graph with fewer pairs and the same stable matchings comes out.

Say that an applicant *offers* itself to a place that is alone in its first tier. If it is anywhere
else it wants that place, so in a stable matching the place or the supervisor is then full of
applicants who are at least as good. There are three rules.

1. A place with as many offers as seats drops everyone below them. If it held such an applicant, an
   offer that it does not hold would block.
2. So does a supervisor with as many offers as its limit, counting at most each place's seats. If it
   held such an applicant, one of its places would have an offer that it neither holds nor can
   refuse.
3. An applicant drops everything below a place if neither the place nor its supervisor can be filled
   with others who are at least as good. With anything worse, it would block there.

No matching becomes stable either. The same arguments hold after the deletion. So the place or its
supervisor is full of applicants strictly better than one whom rule 1 or 2 dropped, and under rule 3
the applicant has a strictly better place. No deleted pair blocks.

A round applies all three to all agents at once, and rounds go on until one deletes nothing. See
"With supervisors" in docs/presolve.md.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Ints, Mask, changes
from ipmatch.market.graph import PairGraph
from ipmatch.market.graph_limits import Limits


class _Counts(NamedTuple):
    """For each pair, how many of the marked pairs in its list stand where.

    Attributes:
        better: Those in a strictly better tier.
        as_good: Those in its tier or a better one, itself included if it is marked.
        earlier: Those that come before it, with ties in a fixed order.
    """

    better: Ints
    as_good: Ints
    earlier: Ints


class _Ranking:
    """All the pairs, sorted into one ranked list for each owner, with the lists end to end.

    Attributes:
        order: The pairs in that order.
        position: Per pair, where it is in `order`.
        list_start: Per pair, where its list starts in `order`.
        tier_start: Per pair, where its tier starts.
        tier_stop: Per pair, where its tier ends.
    """

    def __init__(self, owner: Ints, rank: Ints) -> None:
        """Both arrays are indexed by pair. A lower rank is better, and equal ranks are tied."""
        self.order = np.lexsort((rank, owner))
        self.position = np.argsort(self.order)
        sorted_owner = owner[self.order]
        self.list_start, _ = self._runs(changes(sorted_owner))
        self.tier_start, self.tier_stop = self._runs(changes(sorted_owner, rank[self.order]))

    def _runs(self, begins_run: Mask) -> tuple[Ints, Ints]:
        """Return where each pair's run starts and stops, given where runs begin in `order`."""
        edges = np.append(np.flatnonzero(begins_run), len(begins_run))
        run = (np.cumsum(begins_run) - 1)[self.position]
        return edges[run], edges[run + 1]

    def count(self, is_marked: Mask) -> _Counts:
        """Count, for each pair, the marked pairs ahead of it in its list."""
        running_total = np.append(0, np.cumsum(is_marked[self.order]))
        in_earlier_lists = running_total[self.list_start]
        return _Counts(
            better=running_total[self.tier_start] - in_earlier_lists,
            as_good=running_total[self.tier_stop] - in_earlier_lists,
            earlier=running_total[self.position] - in_earlier_lists,
        )


class _Rules:
    """The three rules on one graph. A place without a supervisor acts as its own.

    Attributes:
        seats: Per pair, the capacity of its place.
        limit: Per pair, the limit of its supervisor.
        by_applicant: Each applicant's pairs, as it ranks them.
        by_place: Each place's pairs, as it ranks them.
        by_supervisor: Each supervisor's pairs, as it ranks them.
        by_supervisor_and_applicant: The pairs that one applicant has with one supervisor.
    """

    def __init__(self, graph: PairGraph, limits: Limits) -> None:
        applicant, place = graph.ends
        is_unsupervised = limits.supervisor[place] < 0
        supervisor = np.where(
            is_unsupervised, len(limits.max_load) + place, limits.supervisor[place]
        )
        rank = np.where(
            is_unsupervised, graph.tier[graph.second], limits.supervisor_rank[graph.second]
        )
        self.seats = graph.capacity[place]
        self.limit = np.append(limits.max_load, graph.capacity)[supervisor]
        self.by_applicant = _Ranking(applicant, graph.tier[graph.first])
        self.by_place = _Ranking(place, rank)
        self.by_supervisor = _Ranking(supervisor, rank)
        supervisor_and_applicant = supervisor.astype(np.int64) * graph.n + applicant
        self.by_supervisor_and_applicant = _Ranking(supervisor_and_applicant, rank)

    def below_offers(self, is_alive: Mask) -> Mask:
        """Mark the pairs that rule 1 or rule 2 deletes."""
        is_offer = is_alive & (self.by_applicant.count(is_alive).as_good == 1)
        offers_at_place = self.by_place.count(is_offer)
        is_within_seats = is_offer & (offers_at_place.earlier < self.seats)
        better_with_supervisor = self.by_supervisor.count(is_within_seats).better
        return (offers_at_place.better >= self.seats) | (better_with_supervisor >= self.limit)

    def below_sure_places(self, is_alive: Mask) -> Mask:
        """Mark the pairs that rule 3 deletes."""
        at_place = self.by_place.count(is_alive)
        place_has_room = at_place.as_good <= self.seats
        # The others who are at least as good can load the supervisor with no more than their own
        # number, and no more than the seats that they can take. Neither count includes the pair.
        is_applicants_first = self.by_supervisor_and_applicant.count(is_alive).earlier == 0
        other_applicants = self.by_supervisor.count(is_alive & is_applicants_first).as_good - 1
        is_within_seats = at_place.earlier < self.seats
        other_seats = self.by_supervisor.count(is_alive & is_within_seats).as_good - 1
        supervisor_has_room = np.minimum(other_applicants, other_seats) < self.limit
        is_sure = is_alive & place_has_room & supervisor_has_room
        return self.by_applicant.count(is_sure).better > 0


def presolve_supervised(graph: PairGraph, limits: Limits, stopped: Callable[[], bool]) -> PairGraph:
    """Return the graph that is left when the rules delete no more, or when `stopped` says so.

    `limits` are the graph's own.
    """
    rules = _Rules(graph, limits)
    is_alive = np.ones(graph.n_pairs, bool)
    while not stopped():
        is_deleted = rules.below_offers(is_alive) | rules.below_sure_places(is_alive)
        if not (is_deleted & is_alive).any():
            break
        is_alive &= ~is_deleted
    reduced = graph.with_entries(np.flatnonzero(is_alive[graph.pair]))
    return replace(reduced, is_presolved=not stopped())
