"""Stage "regret bisection": binary search on the worst rank, for `min-regret`.

A matching has a regret of at most r exactly if it uses only pairs in which both ranks are at most
r. So each step forbids the other pairs, which can still block, and asks a back end for any
solution. That tells the back end far more than a row on the regret would. A solution lowers the
incumbent to r or less, and a proof that there is none raises the bound to r + 1.
"""

import numpy as np

from ipmatch.solver.features import Feature
from ipmatch.solver.integer_solve import Restriction, solve_integer_program
from ipmatch.solver.stage import Stage


class RegretBisection(Stage):
    """Halves the gap until it is closed."""

    name = "regret bisection"
    sound_for = frozenset(
        {
            Feature.REGRET,
            Feature.SEVERAL_PLACES,
            Feature.CAPACITIES,
            Feature.ROOMMATES,
            Feature.SUPERVISORS,
            Feature.OWN_RANKINGS,
            Feature.HARD_MINIMUMS,
            Feature.CLOSABLE_PLACES,
            Feature.GROUPS,
            Feature.STRONG_STABILITY,
            Feature.RELAXED_STABILITY,
            Feature.FIXED_PAIRS,
            Feature.SIDE_CONSTRAINTS,
            Feature.GOAL,
            Feature.SUM_CONSTRAINT,
            Feature.OTHER_CONSTRAINT,
            Feature.UNPROVEN_CONSTRAINT,
            Feature.LARGE_COSTS,
        }
    )

    def reason_to_skip(self) -> str | None:
        if self.state.incumbent is None:
            return "there is no incumbent to start from"
        return None

    def run(self) -> None:
        state = self.state
        graph = self.graph
        pair_regret = np.maximum(graph.rank[graph.first], graph.rank[graph.second])
        while not state.stopped():
            middle = (int(state.bound) + int(state.score)) // 2
            restriction = Restriction(usable=pair_regret <= middle, goal=middle)
            solve_integer_program(self.subproblem, restriction, self.record)
            if state.bound <= middle < state.score:  # the back end ran out of work
                return
