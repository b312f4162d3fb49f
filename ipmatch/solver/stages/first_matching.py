"""Stage "first matching": a constructive heuristic, so that there is an answer at any time limit.

The method depends on the market.

- Two sides without rules: deferred acceptance with displacement chains.
- Supervisors, minimums or several places each: applicants apply in a random order, as in
  SPA-student. Places that fall short of their minimum are closed, and it is run again.
- Couples or teams: Roth and Peranson's heuristic.
- Roommates: Irving's algorithm, with the ties broken at random.

Each matching is checked when it is offered, so this is sound for any problem. Under rules, or a
notion other than weak stability, it may find nothing. docs/algorithms.md describes the algorithms.
"""

import random
from typing import NamedTuple

import numpy as np

from ipmatch.algorithms.gale_shapley import defer_acceptance
from ipmatch.algorithms.irving import Partition, stable_partition
from ipmatch.algorithms.lists import Lists
from ipmatch.algorithms.roth_peranson import enter_and_repair
from ipmatch.algorithms.student_optimal import defer_acceptance_with_supervisors
from ipmatch.algorithms.three_halves import defer_acceptance_on_copies
from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.graph import PairGraph
from ipmatch.market.scores import Blocking
from ipmatch.solver.features import MODELLED, Feature
from ipmatch.solver.search.better_responses import satisfy_blocking_pairs
from ipmatch.solver.search.size_portfolio import first_chain_search
from ipmatch.solver.stage import Stage
from ipmatch.solver.subproblem import Subproblem


class FirstMatchingParams(NamedTuple):
    """How often the randomised methods are tried."""

    # Attempts for roommates, and for couples or teams. About half of all ways to break roommates'
    # ties leave a stable matching.
    tie_breaks: int = 8
    # For `min-blocking-pairs` among roommates.
    ring_attempts: int = 30
    # Of the places that fall short of their minimum, each pass closes one, and one more for every
    # so many. The emptiest go first.
    short_places_per_closure: int = 8


class FirstMatching(Stage):
    """Looks for any solution. Of the objectives it heeds only blocking pairs among roommates."""

    name = "first matching"
    sound_for = MODELLED - {Feature.SIDE_CONSTRAINTS}  # so that a near miss is kept for repair

    def __init__(self, subproblem: Subproblem) -> None:
        super().__init__(subproblem)
        self.params = subproblem.params(FirstMatchingParams)

    def run(self) -> None:
        graph = self.graph
        if self.subproblem.context.market.rules.groups:
            self._match_groups()
        elif graph.limits is not None or graph.has_several:
            self._match_under_limits(self.settings.seed)
        elif graph.two_sided:
            self.offer(self.subproblem.get(first_chain_search).chosen)
        else:
            self._match_roommates()

    def run_after_stop(self) -> None:
        """For a run that was stopped without a solution: quick, and with nothing to compile."""
        graph = self.graph
        if graph.limits is not None or graph.has_several:
            self._match_under_limits(seed=0)
            return
        lists = Lists(graph)
        clock = self.state.clock
        if not graph.two_sided:
            self._offer_partition(lists, stable_partition(lists))
        elif clock.deadline <= clock.began:  # a time limit of 0 asks for the quickest answer
            self.offer(graph.mask_of_entries(defer_acceptance(lists, lists.left)))
        else:
            self.offer(graph.mask_of_entries(defer_acceptance_on_copies(lists)))

    def _match_groups(self) -> None:
        market = self.subproblem.context.market
        for attempt in range(self.params.tie_breaks):
            if self.state.incumbent is not None:
                return
            keys = enter_and_repair(market, self.settings.seed + attempt, self.state.stopped)
            if keys:
                self.offer(self.graph.mask_of(keys))

    def _match_under_limits(self, seed: int) -> None:
        """Deferred acceptance, again and again without the places that fall furthest short."""
        graph = self.graph
        usable = ~graph.mask_of(self.state.problem.forbidden)
        order = np.random.default_rng(seed).permutation(graph.n)
        while True:
            chosen = defer_acceptance_with_supervisors(graph, order, usable)
            has_own_rankings = graph.limits is not None and not graph.limits.is_shared(graph)
            if has_own_rankings and not len(_short_places(graph, chosen)):
                chosen = satisfy_blocking_pairs(graph, chosen, usable, seed)
            to_close = _short_places(graph, chosen)
            if not len(to_close):
                break
            if not self.state.stopped():  # else close them all, to end soon
                to_close = to_close[: 1 + len(to_close) // self.params.short_places_per_closure]
            usable &= ~np.isin(graph.ends[1], to_close)
        if not self.offer(chosen):
            self.offer(np.zeros(graph.n_pairs, bool))  # it is at least envy-free

    def _match_roommates(self) -> None:
        lists = Lists(self.graph)
        if isinstance(self.state.objective, Blocking):
            self._break_odd_rings(lists)
        attempts = 1 if self.graph.strict else self.params.tie_breaks
        for attempt in range(attempts):
            if self.state.incumbent is None:
                shuffled = lists.with_ties_shuffled(self.settings.seed + attempt)
                self._offer_partition(shuffled, stable_partition(shuffled))

    def _break_odd_rings(self, lists: Lists) -> None:
        """Ignore a pair of each odd ring until none is left. Only the ignored pairs can block."""
        seed = self.settings.seed
        rng = random.Random(seed)
        has_offered = False
        for attempt in range(self.params.ring_attempts):
            rest = lists if self.graph.strict else lists.with_ties_shuffled(seed + attempt)
            while not self.state.stopped():
                partition = stable_partition(rest)
                if not partition.odd_rings or not has_offered:
                    self._offer_partition(rest, partition)
                    has_offered = True
                if not partition.odd_rings:
                    break
                rest = rest.without([rng.choice(ring) for ring in partition.odd_rings])

    def _offer_partition(self, lists: Lists, partition: Partition) -> None:
        """Offer a stable partition's pairs, with each odd ring paired off but for one member."""
        pairs, odd_rings = partition
        ring_pairs = [entry for ring in odd_rings for entry in ring[1::2]]
        self.offer(self.graph.mask_of_entries(lists.keys(pairs + ring_pairs)))


def _short_places(graph: PairGraph, chosen: Mask) -> Ints:
    """The closable places that are open with fewer than their minimum, the emptiest first."""
    limits = graph.limits
    if limits is None:
        return np.zeros(0, int)
    load = graph.load(chosen)
    short = np.flatnonzero(limits.closable & (load > 0) & (load < limits.minimum))
    return short[np.argsort(load[short] / limits.minimum[short], kind="stable")]
