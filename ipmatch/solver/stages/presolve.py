"""Stage "presolve": delete the pairs that are in no stable matching.

It replaces the state's graph by a subgraph that has exactly the same stable matchings, under weak,
strong and super stability alike. So it is sound for any objective, and for anything that only
selects among the stable matchings: forced and forbidden pairs, side constraints, objective
constraints and hard minimums. It is not sound where pairs may block, or where a rule changes what
blocks.

`solver/presolve/` has the rules, and docs/presolve.md their proofs.
"""

import math

import numpy as np

from ipmatch.market.graph import PairGraph
from ipmatch.solver.features import Feature
from ipmatch.solver.presolve import presolve
from ipmatch.solver.stage import Stage


class Presolve(Stage):
    """Shrinks the graph once, and settles the problem if nothing is left to choose."""

    name = "presolve"
    sound_for = frozenset(
        {
            Feature.SIZE,
            Feature.SUM,
            Feature.REGRET,
            Feature.BLOCKING_COUNT,
            Feature.OTHER_OBJECTIVE,
            Feature.CAPACITIES,
            Feature.ROOMMATES,
            Feature.SUPERVISORS,
            Feature.HARD_MINIMUMS,
            Feature.STRONG_STABILITY,
            Feature.FIXED_PAIRS,
            Feature.SIDE_CONSTRAINTS,
            Feature.GOAL,
            Feature.SUM_CONSTRAINT,
            Feature.OTHER_CONSTRAINT,
            Feature.UNPROVEN_CONSTRAINT,
            Feature.LARGE_COSTS,
        }
    )

    def run(self) -> None:
        state = self.state
        if not self.graph.is_presolved:
            state.shrink_graph(self._presolved(), self.record)
        if state.problem.is_hopeless(self.graph):
            self.raise_bound(math.inf)
        elif not self.graph.n_pairs:
            self.offer(np.zeros(0, bool))
            self.raise_bound(state.score)  # infinite if even the empty matching is no solution

    def _presolved(self) -> PairGraph:
        context = self.subproblem.context
        if context.memory.presolved is not None:
            return context.memory.presolved
        return presolve(self.graph, self.state.clock.stopped, context.presolve_findings)
