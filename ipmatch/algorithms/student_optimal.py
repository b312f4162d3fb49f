"""Deferred acceptance with supervisors, after SPA-student of Abraham, Irving and Manlove (2007).

Ties are broken first, and the applicants, who are the students, apply down their lists. If an
application takes a place over its capacity, the place rejects its worst holder. If it still takes
the place's supervisor over their limit, the supervisor rejects their worst holder at any place.

The result is stable if places share their supervisor's ranking. A supervisor then holds just what
they would get by going down that ranking through all the applications so far, and taking each one
that fits. An application that does not fit cannot come to fit when more arrive. So no rejection is
ever regretted, and an applicant has been rejected by every place that it would rather have.
"""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ipmatch.algorithms.requirements import ASSIGNED_AND_EXCLUDED, require_two_sides
from ipmatch.market import input_limits
from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.checker import checked_matching
from ipmatch.market.errors import NotApplicableError
from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.matching import Matching


def student_optimal(instance: Instance, *, seed: int | None = None) -> Matching:
    """Find the stable matching under supervisors that is best for every applicant.

    This is deferred acceptance in which a place or a supervisor with one holder too many rejects
    the worst. The result is best among the matchings that are stable once ties are broken. It has
    no guarantee on size. It takes O(m log m) time for lists of total length m.

    Args:
        instance: A two-sided market with any ties. Places may have any capacities, and there may
            be assigned and excluded pairs. Supervisors must have no minimum, and their places must
            share their ranking (docs/rules.md).
        seed: A whole number, 0 or more, that draws one order of the applicants to break the ties
            of all places and supervisors. Without it, the instance's order does. An applicant's own
            ties are always broken in the order written.

    Returns:
        A stable matching.

    Raises:
        NotApplicableError: If the instance is outside that class, or has any other rule.
        InputError: If an argument is not as described.

    Examples:
        Both places have a seat, but Kim takes only one applicant.

        >>> instance = ipmatch.Instance.two_sided({"a": ["Lab"], "b": ["Farm"]}).with_rules(
        ...     supervisors={"Kim": {"places": ["Lab", "Farm"], "capacity": 1}},
        ...     priority={"a": 60, "b": 75},
        ... )
        >>> ipmatch.algorithms.student_optimal(instance).pairs
        (('b', 'Farm'),)

    References:
        Abraham, Irving and Manlove (2007). Two algorithms for the student-project allocation
        problem. Journal of Discrete Algorithms 5(1), 73–90.
    """
    market = market_of(instance)
    require_two_sides(market, "student-optimal")
    market.require_only((*ASSIGNED_AND_EXCLUDED, "supervisors"), "student-optimal")
    graph = PairGraph.of(market)
    if graph.limits is not None and graph.limits.min_load.any():
        raise NotApplicableError("student-optimal cannot honour supervisors' minimums; use solve")
    if graph.limits is not None and not graph.limits.is_shared(graph):
        raise NotApplicableError(
            "student-optimal needs places that share their supervisor's ranking; use solve"
        )
    if seed is None:
        order = np.arange(graph.n)
    else:
        input_limits.require_integer("the seed", seed)
        order = np.random.default_rng(seed).permutation(graph.n)
    all_pairs = np.ones(graph.n_pairs, bool)
    matched = defer_acceptance_with_supervisors(graph, order, all_pairs)
    return checked_matching(instance, graph.keys[matched])


def defer_acceptance_with_supervisors(
    graph: PairGraph, order: Sequence[int] | Ints, usable: Mask
) -> Mask:
    """Run deferred acceptance with supervisors, and return the mask of the matched pairs.

    The matching keeps all capacities and supervisors' limits, and ignores minimums. It need not be
    stable if a place ranks differently from its supervisor.

    Args:
        graph: A two-sided graph. Applicants may have several seats.
        order: By agent, a different number below `graph.n`. Of two tied applicants, places and
            supervisors prefer the one with the lower number.
        usable: By pair, whether the applicant may apply there.
    """
    receivers = _receivers(graph, order)
    place_of = receivers.place
    supervisor_of = receivers.supervisor
    free_seats = list(receivers.capacity)
    # By receiver, a heap of (-position, pair), with the worst holder on top. A pair that one of its
    # two receivers rejects stays in the other's heap, where `is_held` shows that it has left.
    holders: list[list[tuple[int, int]]] = [[] for _ in free_seats]
    is_held = [False] * graph.n_pairs
    is_usable = usable.tolist()
    applicant_of = graph.ends[0].tolist()
    # An applicant's entries come before all places' entries, so they have their pairs' numbers.
    next_pair = graph.start.tolist()
    end_of_list = graph.start[1:].tolist()
    # An applicant waits once for each seat that it has to fill.
    applicants = np.arange(graph.n_applicants)
    waiting = applicants.repeat(graph.capacity[applicants])[::-1].tolist()

    while waiting:
        applicant = waiting.pop()
        pair = next_pair[applicant]
        if pair == end_of_list[applicant]:
            continue
        next_pair[applicant] += 1
        place = place_of[pair]
        entry = (-receivers.place_position[pair], pair)
        # Most applications that fail are worse than all that a full place holds.
        is_hopeless = not free_seats[place] and entry < holders[place][0]
        if is_hopeless or not is_usable[pair]:
            waiting.append(applicant)
            continue
        supervisor = supervisor_of[pair]
        is_held[pair] = True
        free_seats[place] -= 1
        free_seats[supervisor] -= 1
        heapq.heappush(holders[place], entry)
        heapq.heappush(holders[supervisor], (-receivers.supervisor_position[pair], pair))
        # The place goes first, since its rejection also brings the supervisor within their limit.
        for receiver in (place, supervisor):
            while free_seats[receiver] < 0:
                _, worst_pair = heapq.heappop(holders[receiver])
                if is_held[worst_pair]:
                    is_held[worst_pair] = False
                    free_seats[place_of[worst_pair]] += 1
                    free_seats[supervisor_of[worst_pair]] += 1
                    waiting.append(applicant_of[worst_pair])
    return np.array(is_held, bool)


class _Receivers(NamedTuple):
    """The two receivers of each application: a place, and that place's supervisor.

    Receivers are numbered together: the graph's agents, then the supervisors, and last a stand-in
    who is never full and supervises the places that have no supervisor.

    Attributes:
        place: By pair, the number of its place.
        place_position: By pair, the applicant's position in the place's order once ties are
            broken. Lower is better.
        supervisor: By pair, the number of its supervisor.
        supervisor_position: The same as `place_position`, in the supervisor's order.
        capacity: By receiver, how many applicants it can hold.
    """

    place: list[int]
    place_position: list[int]
    supervisor: list[int]
    supervisor_position: list[int]
    capacity: list[int]


def _receivers(graph: PairGraph, order: Sequence[int] | Ints) -> _Receivers:
    """Number the graph's places and supervisors, and break their ties by `order`."""
    applicant, place = graph.ends
    tie_break = np.asarray(order)[applicant]

    def positions(rank: Ints) -> list[int]:
        """Turn ranks by place's entry into strict positions by pair."""
        return (rank[graph.second].astype(np.int64) * graph.n + tie_break).tolist()

    place_position = positions(graph.rank)
    capacity = graph.capacity.tolist()
    if graph.limits is None:
        supervisor = np.full(graph.n_pairs, -1)
        supervisor_position = place_position
    else:
        supervisor = graph.limits.supervisor[place]
        supervisor_position = positions(graph.limits.supervisor_rank)
        capacity += graph.limits.max_load.tolist()
    capacity.append(graph.n_pairs)
    stand_in = -1  # as an index, the last receiver
    return _Receivers(
        place=place.tolist(),
        place_position=place_position,
        supervisor=np.where(supervisor < 0, stand_in, graph.n + supervisor).tolist(),
        supervisor_position=supervisor_position,
        capacity=capacity,
    )
