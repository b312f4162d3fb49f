"""Egalitarian roommates with ties in fixed-parameter time, proved in docs/proofs.md.

Chen, Hermelin, Sorge and Yedidsion (2018) showed that 2^O(γ log γ) · poly(n) is possible. This
algorithm meets that bound by a route of its own.
"""

import math

from ipmatch.algorithms.branching import Verdict
from ipmatch.algorithms.lists import Lists, require_one_seat
from ipmatch.market.clock import Clock
from ipmatch.market.market import Market


def separation(market: Market, budget: int, clock: Clock) -> Verdict:
    """Is there a stable matching of egalitarian cost at most `budget`?

    Each pair needs a *guard*: one of its two agents who is matched at least as well. Once the
    guards are known, a cheapest matching answers the question. The choice matters for at most
    `budget` pairs, so pairs are hashed into classes, and all pairs of a class choose alike.
    """
    require_one_seat(market, "separation")
    lists, alone = Lists(market), market.length.tolist()
    pairs = [entry for entry in range(len(lists.target)) if entry < lists.mirror[entry]]
    nodes = 0
    for modulus in _moduli(len(pairs), budget):
        # A node says for some classes whether the second agent guards, rather than the first.
        waiting: list[dict[int, bool]] = [{}]
        while waiting:
            if clock.stopped():
                return Verdict(None, nodes=nodes)
            nodes += 1
            choice = waiting.pop()
            guards = [
                lists.mirror[entry] if second else entry
                for residue, second in choice.items()
                for entry in pairs[residue::modulus]
            ]
            matched = _cheapest_matching(lists, alone, pairs, guards, budget)
            if matched is None:
                if not choice:  # too dear even without stability
                    return Verdict(False, nodes=nodes)
                continue
            blocking = next((i for i, e in enumerate(pairs) if _blocks(lists, matched, e)), None)
            if blocking is None:
                return Verdict(True, lists.keys(matched.values()), nodes)
            if sum(choice.values()) < budget:
                waiting.append(choice | {blocking % modulus: True})
            waiting.append(choice | {blocking % modulus: False})
    return Verdict(False, nodes=nodes)


def _moduli(count: int, budget: int) -> list[int]:
    """Moduli of which one keeps any `budget` numbers below `count` apart."""
    # A prime that fails divides the product of the differences, which has fewer bits than this.
    bits = budget * (budget - 1) // 2 * count.bit_length()
    primes: list[int] = []
    for candidate in range(2, count if bits < count else 0):
        if all(candidate % prime for prime in primes):
            primes.append(candidate)
            if sum(map(math.log2, primes)) > bits:
                return primes
    return [max(count, 1)]


def _cheapest_matching(
    lists: Lists, alone: list[int], pairs: list[int], guards: list[int], budget: int
) -> dict[int, int] | None:
    """Each matched agent's entry, such that every guard's owner does as well as that entry."""
    import networkx

    worst: dict[int, int] = {}
    for entry in guards:
        agent = lists.owner[entry]
        worst[agent] = min(lists.rank[entry], worst.get(agent, lists.rank[entry]))
    # Leaving a guard unmatched is made to break the budget.
    alone = [budget + 1 if agent in worst else cost for agent, cost in enumerate(alone)]
    graph = networkx.Graph()
    for entry in pairs:
        ends = (entry, lists.mirror[entry])
        if all(lists.rank[end] <= worst.get(lists.owner[end], budget) for end in ends):
            a, b = lists.owner[entry], lists.target[entry]
            graph.add_edge(a, b, weight=alone[a] + alone[b] - lists.cost(entry), ends=ends)
    edges = [graph.edges[edge] for edge in networkx.max_weight_matching(graph)]
    if sum(alone) - sum(edge["weight"] for edge in edges) > budget:
        return None
    return {lists.owner[end]: end for edge in edges for end in edge["ends"]}


def _blocks(lists: Lists, matched: dict[int, int], entry: int) -> bool:
    return all(
        lists.owner[end] not in matched or lists.rank[end] < lists.rank[matched[lists.owner[end]]]
        for end in (entry, lists.mirror[entry])
    )
