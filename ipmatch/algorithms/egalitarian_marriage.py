"""The egalitarian stable marriage for strict lists, by rotations and a minimum cut."""

from collections.abc import Sequence

from ipmatch.algorithms.gale_shapley import defer_acceptance
from ipmatch.algorithms.irving import strict_market
from ipmatch.algorithms.lists import Market, require_two_sides
from ipmatch.algorithms.rotations import cheapest_closure, cost_changes, rotated, rotations_after
from ipmatch.market.instance import Instance, profile_of
from ipmatch.market.matching import Matching
from ipmatch.result import checked_matching


def egalitarian_marriage(instance: Instance) -> Matching:
    """A stable matching of the least egalitarian cost (Irving, Leather and Gusfield 1987).

    Stable matchings are the closed sets of rotations, and each rotation changes the cost by a
    fixed amount. Linear time, and one minimum cut in a network of linear size.
    """
    profile = profile_of(instance)
    require_two_sides(profile, "rotations")
    market = strict_market(profile, "rotations")
    cost = [market.cost(entry) for entry in range(len(market.target))]
    return checked_matching(instance, market.keys(cheapest_marriage(market, cost)))


def cheapest_marriage(market: Market, cost: Sequence[int]) -> set[int]:
    matched = defer_acceptance(market, market.left)
    rotations = rotations_after(market, market.left, matched)
    needs = [(number, earlier) for number, r in enumerate(rotations) for earlier in r.needs]
    chosen = cheapest_closure(cost_changes(rotations, cost), needs)
    return rotated(market, matched, rotations, chosen)
