"""A 2-approximation for egalitarian roommates with strict lists, proved in docs/proofs.md."""

from collections.abc import Sequence

from ipmatch.algorithms.irving import stable_partition, strict_market
from ipmatch.algorithms.lists import Lists, market_for
from ipmatch.algorithms.rotations import cheapest_closure, cost_changes, rotated, rotations_after
from ipmatch.market.checker import checked_matching
from ipmatch.market.instance import Instance
from ipmatch.market.matching import Matching


def two_approximation(instance: Instance) -> Matching | None:
    """A stable matching of at most twice the least egalitarian cost, or None if none is stable.

    As in Feder (1992), stable matchings are the solutions of a 2-SAT formula over rotations. Its
    relaxation is solved by one minimum cut, and rounded.
    """
    lists = strict_market(market_for("two-approximation", instance), "two-approximation")
    partition = stable_partition(lists)
    if partition.odd_rings:
        return None
    cost = [lists.cost(entry) for entry in range(len(lists.target))]
    matching, _ = round_relaxation(lists, partition.pairs, cost)
    return checked_matching(instance, lists.keys(matching))


def round_relaxation(
    lists: Lists, matched: list[int], cost: Sequence[int]
) -> tuple[set[int], float]:
    """A stable matching, and a cost that none goes below. `matched` is any stable matching."""
    rotations = rotations_after(lists, range(lists.n), matched)
    changes, count = cost_changes(rotations, cost), len(rotations)
    # Item r says "rotation r happens" and item count + r says "it does not".
    implications = []
    for r, rotation in enumerate(rotations):
        for earlier in rotation.needs:
            implications += [(r, earlier), (count + earlier, count + r)]
        implications += [(r, count + other) for other in rotation.excludes]
    said = cheapest_closure(changes + [-change for change in changes], implications)
    halves = [(r in said) + (count + r not in said) for r in range(count)]
    twice_least = sum(cost[entry] for entry in matched)
    twice_least += sum(half * change for half, change in zip(halves, changes, strict=True))
    chosen = [r for r in range(count) if halves[r] == 2]
    return rotated(lists, matched, rotations, chosen), twice_least / 2
