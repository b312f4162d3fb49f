"""Looking for one more pair with the tree over cut-offs, where only a few places are free."""

import numpy as np

from ipmatch.market.arrays import Mask
from ipmatch.market.graph import PairGraph
from ipmatch.solver.bounds.maximum_matching import hopeful_agents
from ipmatch.solver.bounds.propagation import FOUND, SPLIT, Propagator, fits
from ipmatch.solver.cutoffs import around, neighbours

_NODES, _TRIES, _STEPS_PER_CALL = 30, 3, 300_000


class Neighbourhoods:
    """They grow while they are soon exhausted, and shrink while they are not."""

    def __init__(self, graph: PairGraph, seed: int) -> None:
        self.graph, self.rng, self.places = graph, np.random.default_rng(seed), 12.0
        self.propagator: Propagator | None = None

    def run(self, chosen: Mask, steps: int) -> Mask | None:
        """A larger matching without justified envy, if one is found."""
        graph, size = self.graph, int(chosen.sum()) + 1
        if not fits(graph, size) or not len(hopeful := hopeful_agents(graph, chosen)):
            return None
        if self.propagator is None or self.propagator.size != size:
            self.propagator = Propagator(graph, size)
        while steps > 0:
            free = neighbours(graph, self.rng.choice(hopeful), self.places, self.rng)
            stack, nodes = [around(graph, chosen).freed(graph, free)], 0
            while stack and nodes < _NODES:
                outcome = self.propagator.expand(stack.pop(), _TRIES, free)
                nodes, steps = nodes + 1, steps - 2 * self.propagator.steps - _STEPS_PER_CALL
                if outcome == FOUND:
                    return self.propagator.chosen
                if outcome == SPLIT:
                    stack += self.propagator.children()
                    free[self.propagator.split[0]] = True
            self.places = min(max(self.places * (0.9 if stack else 1.02), 2), len(free))
        return None
