"""Stage "components": split the market into independent parts, for the later stages to solve apart.

Whether a pair blocks depends only on its connected component, where a supervisor's places count as
connected. So do the pairs of one side constraint. A sum of pair costs adds up over components. So
the parts' optima add up to the optimum.

An objective constraint would tie the parts together, unless it is on a sum at its proven optimum.
Such a sum is at its optimum in each part, and each part keeps its own share. A goal is on the
total, so a decision problem is not split.
"""

import math
from typing import NamedTuple

from ipmatch.market.graph import components
from ipmatch.solver.features import Feature
from ipmatch.solver.stage import Stage
from ipmatch.solver.subproblem import Subproblem


class ComponentsParams(NamedTuple):
    """Each part has a fixed cost, so small components are put together."""

    min_part_pairs: int = 300
    max_parts: int = 100  # about; a large market has larger parts


class Components(Stage):
    """Sets the subproblem's `parts`."""

    name = "components"
    sound_for = frozenset(
        {
            Feature.SIZE,
            Feature.SUM,
            Feature.CAPACITIES,
            Feature.ROOMMATES,
            Feature.SEVERAL_PLACES,
            Feature.SUPERVISORS,
            Feature.OWN_RANKINGS,
            Feature.HARD_MINIMUMS,
            Feature.CLOSABLE_PLACES,
            Feature.STRONG_STABILITY,
            Feature.RELAXED_STABILITY,
            Feature.FIXED_PAIRS,
            Feature.SIDE_CONSTRAINTS,
            Feature.SUM_CONSTRAINT,
            Feature.LARGE_COSTS,
        }
    )

    def run(self) -> None:
        problem = self.state.problem
        if problem.is_hopeless(self.graph):  # no part could tell that pairs are missing
            self.raise_bound(math.inf)
            return
        params = self.subproblem.params(ComponentsParams)
        part_pairs = max(params.min_part_pairs, self.graph.n_pairs // params.max_parts)
        pairs_by_part = components(self.graph, part_pairs, problem.linked_pairs(self.graph))
        if len(pairs_by_part) > 1:
            states = self.state.split(pairs_by_part, self.record)
            context = self.subproblem.context
            self.subproblem.parts = [Subproblem(state, context) for state in states]
