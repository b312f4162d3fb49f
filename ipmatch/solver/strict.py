"""What polynomial algorithms settle when no list has a tie. All three stability notions agree."""

import math

from ipmatch.algorithms.egalitarian_marriage import cheapest_marriage
from ipmatch.algorithms.gale_shapley import defer_acceptance
from ipmatch.algorithms.irving import odd_ring_text, stable_partition
from ipmatch.algorithms.lists import Lists
from ipmatch.algorithms.two_approximation import round_relaxation
from ipmatch.market.objectives import Total
from ipmatch.solver.stage import Job


def use_strictness(job: Job) -> None:
    standing, market = job.standing, job.market
    graph, objective = standing.graph, standing.objective
    lists = Lists(graph)
    if graph.two_sided:
        method, matched = "gale-shapley", defer_acceptance(lists, lists.left)
    else:
        method, (matched, odd_rings) = "irving", stable_partition(lists)
        if odd_rings:
            ring = market.owner[graph.origin[odd_rings[0]]]
            standing.witness = odd_ring_text(market.names[agent] for agent in ring)
            standing.raise_bound(math.inf, method)
            return
    standing.offer_entries(matched, method)
    if not isinstance(objective, Total):
        return
    if objective.name in ("max-size", "min-size"):  # all stable matchings have one size
        standing.raise_bound(objective.score(graph, graph.mask_of_entries(matched)), method)
    elif graph.one_to_one and not standing.stopped():
        cost = objective.costs(graph)[graph.pair].tolist()
        if graph.two_sided:
            best = cheapest_marriage(lists, cost)
            least: float = sum(cost[entry] for entry in best)
        else:
            best, least = round_relaxation(lists, matched, cost)
        standing.offer_entries(best, "rotations")
        standing.raise_bound(least, "rotations")
