"""What all stable matchings share: Theorem 13.8 and Definition 13.9 of Chen and Manlove."""

from dataclasses import dataclass

from ipmatch.algorithms.irving import stable_partition, strict_market
from ipmatch.algorithms.lists import Lists, market_for
from ipmatch.algorithms.rotations import Rotation, rotations_after
from ipmatch.market import limits
from ipmatch.market.instance import Instance
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching, matching_of
from ipmatch.market.names import Name


@dataclass(frozen=True)
class FixedPairs:
    pairs: Matching  # in every stable matching
    unmatched: tuple[Name, ...]  # in none
    remaining: tuple[Name, ...]  # always matched, with more than one stable partner
    cost: int  # of the fixed pairs and the unmatched agents

    def reduced_budget(self, budget: int) -> int:
        return budget - self.cost


def fixed_pairs(instance: Instance, unmatched_cost: int | None = None) -> FixedPairs | None:
    """Split the agents of a strict instance three ways, or return None if no matching is stable.

    A pair of one stable matching is fixed unless a rotation that can happen breaks it. Finding
    the rotations takes linear time; testing them takes at most one walk over them per agent.
    """
    market = market_for("fixed-pairs", instance)
    split = split_agents(market, "fixed-pairs", unmatched_cost)
    if split is None:
        return None
    return FixedPairs(
        matching_of(market, split.lists.keys(split.fixed.values())),
        tuple(market.names[agent] for agent in sorted(split.unmatched)),
        tuple(market.names[agent] for agent in split.remaining),
        split.cost,
    )


@dataclass(frozen=True)
class Split:
    """The same by number."""

    lists: Lists
    stable: list[int]  # the entries of one stable matching
    fixed: dict[int, int]  # agent: its entry
    unmatched: set[int]
    remaining: list[int]
    cost: int


def split_agents(market: Market, algorithm: str, unmatched_cost: int | None) -> Split | None:
    limits.require_unmatched_cost(unmatched_cost)
    lists = strict_market(market, algorithm, "separation or solve")
    stable, odd_rings = stable_partition(lists)
    if odd_rings:
        return None
    rotations = rotations_after(lists, range(lists.n), stable)
    unbroken, possible = set(stable), set[int]()
    for number in reversed(range(len(rotations))):
        broken = [entry for entry in rotations[number].leaves if entry in unbroken]
        if broken and number not in possible:
            possible |= _with_all_it_needs(rotations, number)
        if number in possible:
            unbroken.difference_update(broken, (lists.mirror[entry] for entry in broken))
    fixed = {lists.owner[entry]: entry for entry in unbroken}
    matched = {lists.owner[entry] for entry in stable}
    unmatched = set(range(lists.n)) - matched
    alone = (int(market.length[a]) if unmatched_cost is None else unmatched_cost for a in unmatched)
    cost = sum(lists.rank[entry] for entry in unbroken) + sum(alone)
    return Split(lists, stable, fixed, unmatched, sorted(matched - set(fixed)), cost)


def _with_all_it_needs(rotations: list[Rotation], number: int) -> set[int]:
    """The rotation and those before it, or nothing if two of them exclude each other."""
    closure, waiting = {number}, [number]
    while waiting:
        rotation = rotations[waiting.pop()]
        if not rotation.excludes.isdisjoint(closure):
            return set()
        waiting += rotation.needs - closure
        closure |= rotation.needs
    return closure
