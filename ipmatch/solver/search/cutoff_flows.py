"""Lowering a sum of pair costs by flows: with the cut-offs fixed, one flow gives the cheapest.

A place with a cut-off must be full, takes nobody below it, and everybody above it must get that
place or one as good. Every such matching is weakly stable (docs/presolve.md).
"""

import time

import numpy as np

from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.objectives import Total
from ipmatch.models.network import cheapest_flow, folded
from ipmatch.solver.stage import Job

METHOD = "cut-off flows"


def pays(job: Job) -> bool:
    return not (job.standing.graph.one_to_one and job.standing.holds_optima)


def descend(job: Job) -> None:
    """Put each cut-off at the best applicant who wants the place, and repeat while it pays."""
    flows, standing = job.shared(_Flows), job.standing
    while standing.chosen is not None and not standing.stopped() and flows.solve(flows.range()[1]):
        pass


def wander(job: Job) -> None:
    """Draw cut-offs that the matching allows, and push one of them past that."""
    flows, graph = job.shared(_Flows), job.standing.graph
    if job.standing.chosen is None or flows.costs is None:
        return time.sleep(0.01)
    (low, high), rng = flows.range(), flows.rng
    cutoff = np.where(rng.random(graph.n) < 0.5, high, low)
    place, shift = rng.integers(graph.n_left or 0, graph.n), rng.geometric(0.25)
    first, last = graph.tier[[graph.start[place], graph.start[place + 1] - 1]]
    if rng.random() < 0.5:
        cutoff[place] = max(min(low[place], last + 1) - shift, first)
    else:
        cutoff[place] = high[place] + shift if high[place] + shift <= last else flows.none
    flows.solve(cutoff)


class _Flows:
    """Earlier objectives come first in the costs, so no step gives any of them up."""

    def __init__(self, job: Job) -> None:
        self.standing, self.graph = (standing := job.standing), (graph := job.standing.graph)
        problem, self.rng = standing.problem, np.random.default_rng(job.settings.seed)
        objectives = [*(earlier for earlier, _ in problem.ceilings), standing.objective]
        self.costs = folded([o.costs(graph) for o in objectives if isinstance(o, Total)], graph.n)
        self.forced, self.usable = graph.mask_of(problem.forced), ~graph.mask_of(problem.forbidden)
        self.none = len(graph.tier_start)  # the cut-off of a place that need not be full
        self.chosen: Mask | None = None

    def range(self) -> tuple[Ints, Ints]:
        """For each place, its worst holder's tier and that of the best applicant who wants it."""
        graph, best = self.graph, self.standing.chosen
        assert best is not None
        if self.chosen is None or self._cost(best) < self._cost(self.chosen):
            self.chosen = best
        bar, (applicant, place) = graph.bar(self.chosen), graph.ends
        wants, high = graph.tier[graph.first] < bar[applicant], np.full(graph.n, self.none)
        np.minimum.at(high, place[wants], graph.tier[graph.second[wants]])
        return bar, high

    def _cost(self, chosen: Mask) -> int:
        return 0 if self.costs is None else int(self.costs[chosen].sum())

    def solve(self, cutoff: Ints) -> bool:
        """Returns whether the cheapest matching under these cut-offs is a gain."""
        graph, (applicant, place) = self.graph, self.graph.ends
        if self.costs is None or self.chosen is None:
            return False
        own, theirs = graph.tier[graph.first], graph.tier[graph.second]
        worst, sure = cutoff.copy(), theirs < cutoff[place]
        worst[graph.sides[0]] = self.none
        np.minimum.at(worst, applicant[sure], own[sure])
        allowed = self.usable & (theirs <= worst[place]) & (own <= worst[applicant])
        chosen = cheapest_flow(graph, self.costs, self.forced, allowed, worst < self.none)
        if chosen is None or (change := self._cost(chosen) - self._cost(self.chosen)) > 0:
            return False
        if not self.standing.offer(chosen, METHOD):
            return False
        self.chosen = chosen
        return change < 0
