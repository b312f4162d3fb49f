"""The egalitarian stable marriage for strict lists, by rotations and a minimum cut."""

from collections.abc import Sequence

from ipmatch.algorithms.gale_shapley import defer_acceptance
from ipmatch.algorithms.irving import strict_market
from ipmatch.algorithms.lists import Lists, market_for, require_two_sides
from ipmatch.algorithms.rotations import cheapest_closure, cost_changes, rotated, rotations_after
from ipmatch.market.checker import checked_matching
from ipmatch.market.instance import Instance
from ipmatch.market.matching import Matching


def egalitarian_marriage(instance: Instance) -> Matching:
    """A stable matching of the least egalitarian cost (Irving, Leather and Gusfield 1987).

    Stable matchings are the closed sets of rotations, and each rotation changes the cost by a
    fixed amount. Linear time, and one minimum cut in a network of linear size.
    """
    market = market_for("rotations", instance)
    require_two_sides(market, "rotations")
    lists = strict_market(market, "rotations")
    cost = [lists.cost(entry) for entry in range(len(lists.target))]
    return checked_matching(instance, lists.keys(cheapest_marriage(lists, cost)))


def cheapest_marriage(lists: Lists, cost: Sequence[int]) -> set[int]:
    matched = defer_acceptance(lists, lists.left)
    rotations = rotations_after(lists, lists.left, matched)
    needs = [(number, earlier) for number, r in enumerate(rotations) for earlier in r.needs]
    chosen = cheapest_closure(cost_changes(rotations, cost), needs)
    return rotated(lists, matched, rotations, chosen)
