"""Small markets as the solver sees them."""

from markets import market, seeds
from oracle import Oracle

from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import profile_of


def cases(kind, count):
    for seed in seeds(count):
        instance = market(kind, seed)
        profile = profile_of(instance)
        if (graph := PairGraph.of(profile)).n_pairs:
            yield Oracle(instance), profile, graph


def named(profile, graph, chosen):
    return frozenset(profile.pair_names(graph.keys[chosen]))
