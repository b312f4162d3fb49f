"""Small markets as the solver sees them."""

from markets import market, seeds
from oracle import Oracle

from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import market_of


def cases(kind, count):
    for seed in seeds(count):
        instance = market(kind, seed)
        numbered = market_of(instance)
        if (graph := PairGraph.of(numbered)).n_pairs:
            yield Oracle(instance), numbered, graph


def named(numbered, graph, chosen):
    return frozenset(numbered.pair_names(graph.keys[chosen]))
