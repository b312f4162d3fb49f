"""Stage "branch and cut": an LP-based tree for a sum of pair costs, with rows added as they break.

It starts from the cheapest matching, if that stage has run, and picks one of three relaxations.

- One seat each: the simplex method, with odd-set rows for roommates (`models/lazy_rows.py`).
- Capacities: the simplex method, with fullness cuts (`models/fullness_cuts.py`).
- A large marriage in which few pairs block the cheapest matching: Lagrangian relaxation of the
  stability rows (`bounds/stability_relaxation.py`).

Each has only rows that all solutions meet, and `bounds/branch_and_cut.py` has the tree. After a
limited number of nodes it gives up. It then leaves a bound for each pair, by which the integer
program can do without most of them. See "Branch and cut" in docs/method.md.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ipmatch.market.arrays import Floats
from ipmatch.solver.bounds.hungarian import CheapestMatching
from ipmatch.solver.features import Feature
from ipmatch.solver.stage import NAMED_SOLVER, SIZE_HAS_ITS_OWN, Stage
from ipmatch.solver.stages.cheapest_matching import CheapestMatchingBound
from ipmatch.solver.subproblem import Subproblem

if TYPE_CHECKING:  # the relaxations import HiGHS, so they are imported only when they run
    from ipmatch.solver.bounds.branch_and_cut import NodeRelaxation

_LAGRANGIAN_FEATURES = frozenset(
    {
        Feature.SIZE,
        Feature.SUM,
        Feature.SIDE_CONSTRAINTS,
        Feature.GOAL,
        Feature.SUM_CONSTRAINT,
        Feature.UNPROVEN_CONSTRAINT,
    }
)
_MAX_LAGRANGIAN_COST = 100_000  # scaled and with its penalties, it must stay within 63 bits
_MAX_LAGRANGIAN_COEFFICIENT = 100  # of a side constraint; a larger one needs finer multipliers


class BranchAndCutParams(NamedTuple):
    """When the tree gives up, and which relaxation it uses."""

    # After that, a back end's own cuts and learning do better than more branching.
    max_nodes: int = 150
    # The back ends lack the fullness cuts, so the tree goes on for longer. But it has no cuts for
    # side constraints, so with those the first limit holds.
    max_nodes_with_capacities: int = 3000
    # Simplex iterations times nonzeros. The lottery's draw sets a limit.
    max_simplex_steps: float = math.inf
    # The work of one search for fullness cuts.
    max_cut_terms: int = 10_000_000
    # If more pairs block the cheapest matching than one for so many agents, the simplex method
    # wins.
    agents_per_blocking_pair: int = 25


class PairBounds:
    """What reduced costs have shown so far, for the integer program to read.

    Attributes:
        values: By pair, a bound on the score of the solutions that use it.
    """

    def __init__(self, subproblem: Subproblem) -> None:
        self.values: Floats = np.full(subproblem.state.graph.n_pairs, -math.inf)


class BranchAndCut(Stage):
    """Closes the gap of a sum, or narrows it for the integer program."""

    name = "branch and cut"
    sound_for = frozenset(
        {
            Feature.SIZE,
            Feature.SUM,
            Feature.CAPACITIES,
            Feature.ROOMMATES,
            Feature.STRONG_STABILITY,
            Feature.FIXED_PAIRS,
            Feature.SIDE_CONSTRAINTS,
            Feature.GOAL,
            Feature.SUM_CONSTRAINT,
            Feature.UNPROVEN_CONSTRAINT,
        }
    )
    wants_concurrent_heuristic = True

    def __init__(self, subproblem: Subproblem) -> None:
        super().__init__(subproblem)
        self.params = subproblem.params(BranchAndCutParams)

    def reason_to_skip(self) -> str | None:
        if self.settings.solver != "auto":
            return NAMED_SOLVER
        if self.subproblem.is_classic_max_size:
            return SIZE_HAS_ITS_OWN
        if self.graph.one_to_one:
            return None
        if Feature.STRONG_STABILITY in self.subproblem.features:
            return "its LP for capacities has no rows for strong or super stability"
        from ipmatch.models.fullness_cuts import cut_terms

        if cut_terms(self.graph) > self.params.max_cut_terms:
            return "the places' lists are too long to search for cuts"
        return None

    def run(self) -> None:
        self.search(math.inf)

    def search(self, max_simplex_steps: float) -> None:
        """Grow one tree from the root."""
        from ipmatch.solver.bounds.branch_and_cut import BranchAndCutTree

        relaxation = self._relaxation(min(max_simplex_steps, self.params.max_simplex_steps))
        tree = BranchAndCutTree(self.state, relaxation, self.record, self._interleaved_heuristic())
        if self.graph.one_to_one or self.state.problem.side_constraints:
            tree.run(self.params.max_nodes)
        else:
            tree.run(self.params.max_nodes_with_capacities)
        pair_bounds = self.subproblem.get(PairBounds)
        pair_bounds.values = np.maximum(pair_bounds.values, tree.pair_bounds)

    def _relaxation(self, max_simplex_steps: float) -> "NodeRelaxation":
        from ipmatch.models.fullness_cuts import CutoffRelaxation
        from ipmatch.models.lazy_rows import Relaxation
        from ipmatch.solver.bounds.stability_relaxation import StabilityRelaxation

        state = self.state
        cheapest = self.subproblem.unconstrained.get(CheapestMatchingBound)
        hungarian = cheapest.hungarian
        if hungarian is not None and self._suits_lagrangian(hungarian):
            return StabilityRelaxation(state, hungarian, cheapest.offset, self.record)
        costs = state.costs
        warm_start = None
        if hungarian is not None:
            if state.problem.objective_constraints:  # they are rows here, and no longer costs
                hungarian.solve(costs, state.stopped)
            warm_start = (hungarian.chosen, hungarian.potentials)
        kind = Relaxation if self.graph.one_to_one else CutoffRelaxation
        return kind(self.graph, state.problem, costs, warm_start, state.stopped, max_simplex_steps)

    def _suits_lagrangian(self, hungarian: CheapestMatching) -> bool:
        if not (self.subproblem.is_large and self.subproblem.features <= _LAGRANGIAN_FEATURES):
            return False
        if np.abs(hungarian.costs).max() > _MAX_LAGRANGIAN_COST:
            return False
        side_constraints = self.state.problem.side_constraints
        if side_constraints and self.state.incumbent is None:
            return False  # the relaxation cannot tell that there is no solution
        if any(each.largest > _MAX_LAGRANGIAN_COEFFICIENT for each in side_constraints):
            return False
        n_blocking = self.graph.blocked(hungarian.chosen).sum()
        return bool(n_blocking * self.params.agents_per_blocking_pair <= self.graph.n)

    def _interleaved_heuristic(self) -> Callable[[], None] | None:
        """With capacities a plunge may find nothing for long, so even a single thread is shared."""
        graph = self.graph
        if graph.one_to_one or graph.places_are_indifferent:
            return None
        if self.subproblem.is_small or self.state.objective.is_max_size:
            return None
        return self.subproblem.interleave
