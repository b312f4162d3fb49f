"""Lowering a sum of pair costs by flows: with the cut-offs fixed, one flow gives the cheapest.

A place with a cut-off must be full, takes nobody below it, and everybody above it must get that
place or one as good. Every such matching is weakly stable (docs/presolve.md).
"""

import numpy as np

from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.objectives import Total
from ipmatch.models.network import cheapest_flow, folded
from ipmatch.solver.standing import Standing

METHOD = "cut-off flows"


def flows_apply(standing: Standing) -> bool:
    problem = standing.problem
    is_weak = problem.stability == "weak" and not problem.may_block
    return is_weak and standing.graph.two_sided and isinstance(standing.objective, Total)


class CutoffFlows:
    """Earlier objectives come first in the costs, so no step gives any of them up."""

    def __init__(self, standing: Standing, seed: int) -> None:
        self.standing, self.graph = standing, (graph := standing.graph)
        problem, self.rng = standing.problem, np.random.default_rng(seed)
        objectives = [*(earlier for earlier, _ in problem.ceilings), standing.objective]
        self.costs = folded([o.costs(graph) for o in objectives if isinstance(o, Total)], graph.n)
        self.forced, self.usable = graph.mask_of(problem.forced), ~graph.mask_of(problem.forbidden)
        self.none = len(graph.tier_start)  # the cut-off of a place that need not be full
        self.chosen: Mask | None = None

    def descend(self) -> None:
        """Put each cut-off at the best applicant who wants the place, and repeat while it pays."""
        while not self.standing.stopped() and self._solve(self._range()[1]):
            pass

    def wander(self, steps: int) -> None:
        """Draw cut-offs that the matching allows, and push one of them past that."""
        graph, rng = self.graph, self.rng
        for _ in range(steps):
            if self.standing.stopped():
                return
            low, high = self._range()
            cutoff = np.where(rng.random(graph.n) < 0.5, high, low)
            place = rng.integers(graph.n_left or 0, graph.n)
            first, last = graph.tier[[graph.start[place], graph.start[place + 1] - 1]]
            shift = rng.geometric(0.25)
            if rng.random() < 0.5:
                cutoff[place] = max(min(low[place], last + 1) - shift, first)
            else:
                cutoff[place] = high[place] + shift if high[place] + shift <= last else self.none
            self._solve(cutoff)

    def _range(self) -> tuple[Ints, Ints]:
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

    def _solve(self, cutoff: Ints) -> bool:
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
