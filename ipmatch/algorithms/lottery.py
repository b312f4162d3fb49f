"""Deferred acceptance with single tie-breaking, as school districts run it.

One random order of the applicants breaks the ties of every place and supervisor, and then the
applicants propose. The order comes from the seed and the names alone, so no list can change it.
With fixed, strict rankings, deferred acceptance is strategy-proof for the side that proposes. That
holds with supervisors too if their places share one ranking: a supervisor then chooses greedily
within nested limits, so one more application never brings back a rejected one, and never lowers
the number held. An applicant's own ties are broken by a hash of each pair, which no list changes.
"""

from dataclasses import replace

import numpy as np

from ipmatch.algorithms.requirements import ASSIGNED_AND_EXCLUDED, require_two_sides
from ipmatch.algorithms.student_optimal import defer_acceptance_with_supervisors
from ipmatch.market.amending.revision import restricted, same_tiers
from ipmatch.market.arrays import Ints, changes
from ipmatch.market.checker import checked_matching
from ipmatch.market.errors import NotApplicableError, quoted
from ipmatch.market.graph import PairGraph
from ipmatch.market.graph_limits import Limits
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching
from ipmatch.market.rules import Supervisor
from ipmatch.market.tickets import checked_seed, entry_tickets, lottery_numbers, tickets_of

_WHY = "since a false list could then gain"


def lottery(instance: Instance, *, seed: int | str = 0) -> Matching:
    """Find the stable matching that is best for the applicants once one draw has broken all ties.

    No applicant can gain by a false list. The result has no guarantee on size. It takes
    O(m log m) time for lists of total length m.

    Args:
        instance: A two-sided market with any ties. Places may have any capacities, and there may
            be assigned and excluded pairs. The places of a supervisor must share one ranking.
        seed: A whole number or a text. It gives the same matching as the policy `lottery` of
            `allocate` does with that seed, whatever the order of the input.

    Returns:
        A stable matching.

    Raises:
        NotApplicableError: If the instance is outside that class, or has any other rule.
        InputError: If the seed is neither a whole number nor a text.

    Examples:
        >>> instance = ipmatch.Instance.two_sided({"a": ["x", "y"], "b": ["x", "y"]})
        >>> ipmatch.run("lottery", instance, seed=1).size
        2

    References:
        Abdulkadiroğlu, Pathak and Roth (2009). Strategy-proofness versus efficiency in matching
        with indifferences. American Economic Review 99(5), 1954–1978.
    """
    market = market_for_lottery(market_of(instance), "lottery", "use solve")
    return checked_matching(instance, draw_and_defer(market, checked_seed(seed)))


def market_for_lottery(market: Market, who: str, instead: str) -> Market:
    """Return the market with each supervisor ranking as their places do.

    Raises NotApplicableError if honesty would not be safe. `who` refuses, and advises `instead`.
    """
    require_two_sides(market, who)
    honoured = [*ASSIGNED_AND_EXCLUDED, "supervisors"]
    limits = Limits.of(market)
    if limits is not None and not limits.minimum.any():  # such as a minimum of 1, or none
        honoured.append("minimums")
    refused = [rule for rule in market.in_force if rule not in honoured]
    if limits is not None and limits.min_load.any():
        refused.append("supervisors' minimums")
    if refused:
        raise NotApplicableError(f"{who} cannot honour {' or '.join(refused)}, {_WHY}; {instead}")
    if not market.rules.supervisors:
        return market

    supervisors = tuple(_ranking_as_places(market, each) for each in market.rules.supervisors)
    market = replace(market, rules=replace(market.rules, supervisors=supervisors))
    graph = PairGraph.of(market)
    assert graph.limits is not None
    disagreeing = graph.limits.supervisor[graph.limits.has_own_ranking(graph)]
    if len(disagreeing):
        raise NotApplicableError(
            f"{who} cannot honour supervisors whose places rank differently, as those of "
            f"{quoted(supervisors[disagreeing[0]].name)} do, {_WHY}; give one ranking, or {instead}"
        )
    return market


def _ranking_as_places(market: Market, supervisor: Supervisor) -> Supervisor:
    """Give a supervisor the ranking of their places, if those agree and the own one has no effect.

    A finer ranking only makes more pairs block, so the matching is stable without it too.
    """
    has_view = len(supervisor.ranking or ()) > 1
    if has_view and len(supervisor.places) > 1:
        return supervisor
    longest = max(supervisor.places, key=market.length.__getitem__, default=None)
    ranking = [] if longest is None else market.tiers(longest)
    for place in supervisor.places:
        tiers = market.tiers(place)
        if not same_tiers(tiers, restricted(ranking, set().union(*tiers))):
            return supervisor
    return supervisor._replace(ranking=tuple(map(tuple, ranking)))


def draw_and_defer(market: Market, seed: str) -> Ints:
    """Return the keys of the lottery's matching. Minimums, couples and teams are not looked at."""
    tickets = tickets_of(market, seed)
    entries = np.arange(len(market.target))
    own = slice(market.start[len(market.left)])
    shuffled = market
    if not changes(market.owner[own], market.rank[own]).all():
        hashes = entry_tickets(market, tickets)
        entries[own] = np.lexsort((hashes[own], market.rank[own], market.owner[own]))
        new_entry = np.append(np.argsort(entries), -1)  # the last item keeps a mirror of -1
        mirror = new_entry[market.mirror[entries]]
        shuffled = replace(market, target=market.target[entries], mirror=mirror)

    graph = PairGraph.of(shuffled)
    applicants = shuffled.owner[graph.origin[graph.start[: graph.n_applicants]]]
    order = np.argsort(np.argsort(lottery_numbers(market, tickets)[applicants]))
    matched = defer_acceptance_with_supervisors(graph, order, np.ones(graph.n_pairs, bool))
    return np.sort(entries[graph.keys[matched]])
