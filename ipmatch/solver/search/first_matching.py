"""A first solution for any problem, found without a solver."""

import random

import numpy as np

from ipmatch.algorithms.gale_shapley import defer_acceptance
from ipmatch.algorithms.irving import Partition, stable_partition
from ipmatch.algorithms.lists import Lists
from ipmatch.algorithms.roth_peranson import enter_and_repair
from ipmatch.algorithms.student_optimal import apply_in_turn
from ipmatch.algorithms.three_halves import apply_thrice
from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.graph import PairGraph
from ipmatch.market.objectives import Blocking
from ipmatch.solver.search.better_responses import satisfy_blocking_pairs
from ipmatch.solver.search.chains import ChainSearch
from ipmatch.solver.stage import Job
from ipmatch.solver.standing import Standing

_TIE_BREAKS = 8  # about half of all ways to break roommates' ties leave a stable matching
_RING_ATTEMPTS = 30


def first_chains(job: Job) -> ChainSearch:
    """From the optimum of a market that differs by a seat or a forced pair, if there is one."""
    graph, keys = job.standing.graph, job.standing.notes.get("start")
    return ChainSearch(
        graph, None, job.settings.seed, None if keys is None else graph.mask_of(keys)
    )


def find(job: Job) -> None:
    standing, graph, settings = job.standing, job.standing.graph, job.settings
    if job.market.rules.groups:
        for seed in range(settings.seed, settings.seed + _TIE_BREAKS):
            if standing.chosen is None and (
                keys := enter_and_repair(job.market, seed, standing.stopped)
            ):
                standing.offer(graph.mask_of(keys), "roth-peranson")
        return
    if graph.limits or graph.has_several:
        return _apply_and_close(standing, settings.seed)
    if graph.two_sided:
        standing.offer(job.shared(first_chains).chosen, "local search")
        return
    lists = Lists(graph)
    if isinstance(standing.objective, Blocking):
        _break_rings(standing, lists, settings.seed)
    for attempt in range(1 if graph.strict else _TIE_BREAKS):
        if standing.chosen is None:
            shuffled = lists.with_ties_shuffled(settings.seed + attempt)
            _offer(standing, shuffled, stable_partition(shuffled))


def _apply_and_close(standing: Standing, seed: int) -> None:
    """Deferred acceptance, again and again without the places that fall furthest short."""
    graph, limits = standing.graph, standing.graph.limits
    usable, order = (
        ~graph.mask_of(standing.problem.forbidden),
        np.random.default_rng(seed).permutation(graph.n),
    )
    while True:
        chosen = apply_in_turn(graph, order, usable)
        if limits is None:
            break
        if not limits.is_shared(graph) and not len(_short_places(graph, chosen)):
            chosen = satisfy_blocking_pairs(graph, chosen, usable, seed)
        if not len(short := _short_places(graph, chosen)):
            break
        filled = graph.load(chosen)[short] / limits.minimum[short]
        emptiest = short[np.argsort(filled, kind="stable")]
        usable &= ~np.isin(
            graph.ends[1], emptiest[: None if standing.stopped() else 1 + len(short) // 8]
        )
    if not standing.offer(chosen, "student-optimal"):
        standing.offer(np.zeros(graph.n_pairs, bool), "student-optimal")


def _short_places(graph: PairGraph, chosen: Mask) -> Ints:
    """Those that may stay closed, and are open with fewer than their minimum."""
    assert graph.limits is not None
    load = graph.load(chosen)
    return np.flatnonzero(graph.limits.closable & (load > 0) & (load < graph.limits.minimum))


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


def fall_back(standing: Standing) -> None:
    """For a run that was stopped empty-handed: linear time, and nothing to compile."""
    if standing.graph.limits or standing.graph.has_several:
        return _apply_and_close(standing, 0)
    lists, clock = Lists(standing.graph), standing.clock
    if standing.graph.two_sided and clock.deadline <= clock.began:  # the quickest was asked for
        standing.offer_entries(defer_acceptance(lists, lists.left), "gale-shapley")
    elif standing.graph.two_sided:
        standing.offer_entries(apply_thrice(lists), "three-halves")
    else:
        _offer(standing, lists, stable_partition(lists))


def _offer(standing: Standing, lists: Lists, partition: Partition) -> None:
    """Offer a stable partition's pairs, with each odd ring paired off but for one member."""
    pairs, odd_rings = partition
    keys = lists.keys(pairs + [entry for ring in odd_rings for entry in ring[1::2]])
    standing.offer_entries(keys, "irving")
