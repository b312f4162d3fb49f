"""A first solution for any problem, found without a solver."""

import random

from ipmatch.algorithms.irving import Partition, stable_partition
from ipmatch.algorithms.lists import Lists
from ipmatch.market.objectives import Blocking
from ipmatch.solver.exact import Settings
from ipmatch.solver.search.chains import ChainSearch
from ipmatch.solver.standing import Standing

_TIE_BREAKS = 8  # about half of all ways to break roommates' ties leave a stable matching
_RING_ATTEMPTS = 30


def find_incumbent(standing: Standing, settings: Settings) -> None:
    graph = standing.graph
    if standing.stopped():
        return
    if graph.two_sided:
        standing.offer(ChainSearch(graph, None, settings.seed).chosen, "local search")
        return
    lists = Lists(graph)
    if isinstance(standing.objective, Blocking):
        _break_rings(standing, lists, settings.seed)
    for attempt in range(1 if graph.strict else _TIE_BREAKS):
        if standing.chosen is None:
            offer_partition(standing, lists.with_ties_shuffled(settings.seed + attempt))


def _break_rings(standing: Standing, lists: Lists, seed: int) -> None:
    """Ignore a pair of each odd ring until none is left: only the ignored pairs can block."""
    rng, offered = random.Random(seed), False
    for attempt in range(_RING_ATTEMPTS):
        rest = lists if standing.graph.strict else lists.with_ties_shuffled(seed + attempt)
        while not standing.stopped():
            partition = stable_partition(rest)
            odd_rings = partition.odd_rings
            if not (odd_rings and offered):
                _offer(standing, rest, partition)
                offered = True
            if not odd_rings:
                break
            rest = rest.without([rng.choice(ring) for ring in odd_rings])


def offer_partition(standing: Standing, lists: Lists) -> None:
    _offer(standing, lists, stable_partition(lists))


def _offer(standing: Standing, lists: Lists, partition: Partition) -> None:
    """Offer a stable partition's pairs, with each odd ring paired off but for one member."""
    pairs, odd_rings = partition
    keys = lists.keys(pairs + [entry for ring in odd_rings for entry in ring[1::2]])
    standing.offer_entries(keys, "irving")
