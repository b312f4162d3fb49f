"""Stage "local repair": mend the side constraints by a small integer program, or refute them.

It starts from a stable matching that breaks some side constraints, and makes their agents inner.
It then solves the relaxation of `bounds/inner_agents.py` in integers, for the fewest changes.

- If the relaxation has no solution, neither has the problem.
- Otherwise its solution is put into the matching, and the result is offered.
- If that is refused, the agents who moved become inner, with their neighbours, and it starts again.

A few constraints mostly change a large market only near their own agents, so the program stays
small. See "Local relaxation" in docs/presolve.md.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Ints, Mask
from ipmatch.models.linear import Form
from ipmatch.solver.bounds.inner_agents import InnerAgents
from ipmatch.solver.features import Feature
from ipmatch.solver.stage import NO_SIDE_CONSTRAINTS, Stage
from ipmatch.solver.subproblem import Subproblem


class LocalRepairParams(NamedTuple):
    """The work of a program is counted by its pairs."""

    repair_effort: float = 8
    steps_per_repair_pair: int = 5000
    # The stage may solve this much before any search.
    free_repair_pairs: int = 2000
    # The stage gives up on a program that needs more nodes, or that has more pairs.
    max_repair_nodes: int = 200
    max_repair_pairs: int = 5000


class LocalRepair(Stage):
    """Finds a first solution under side constraints, or proves that there is none."""

    name = "local repair"
    sound_for = frozenset(
        {
            Feature.SIZE,
            Feature.SUM,
            Feature.REGRET,
            Feature.OTHER_OBJECTIVE,
            Feature.CAPACITIES,
            Feature.ROOMMATES,
            Feature.SIDE_CONSTRAINTS,
            Feature.GOAL,
        }
    )

    def __init__(self, subproblem: Subproblem) -> None:
        super().__init__(subproblem)
        self.params = subproblem.params(LocalRepairParams)
        self.budget.grant(self.params.free_repair_pairs * self.params.steps_per_repair_pair)
        self._has_given_up = False

    def reason_to_skip(self) -> str | None:
        if not self.state.problem.side_constraints:
            return NO_SIDE_CONSTRAINTS
        if self.state.incumbent is not None:
            return "there is a solution already"
        if self.subproblem.unconstrained.state.incumbent is None:
            return "there is no matching to repair"
        if self.subproblem.has_large_places:
            return "with large places, its program would take in the whole market"
        if self._has_given_up:
            return "its program has grown too hard"
        return None

    def effort(self) -> float:
        return self.params.repair_effort

    def run(self) -> None:
        while self.state.incumbent is None and not (self._has_given_up or self.state.stopped()):
            pairs = self._inner.pairs()
            steps = len(pairs) * self.params.steps_per_repair_pair
            if len(pairs) > self.params.max_repair_pairs:
                self._has_given_up = True
            elif steps > self.budget.balance:  # a program cannot be paused
                return
            else:
                self.budget.spend(steps)
                self._solve_and_grow(pairs)

    @cached_property
    def _start(self) -> Mask:
        start = self.subproblem.unconstrained.state.incumbent
        assert start is not None
        return start

    @cached_property
    def _inner(self) -> InnerAgents:
        inner = InnerAgents(self.graph, self.state.problem, self._start)
        inner.add(inner.of_broken_constraints(self._start, may_be_large=True))
        return inner

    def _solve_and_grow(self, pairs: Ints) -> None:
        from ipmatch.models.backends.highs import relax

        inner = self._inner
        formulation, _ = inner.formulate(pairs)
        model = formulation.model
        model.objective = Form(formulation.x, np.where(self._start[pairs], -1, 1))
        max_nodes = self.params.max_repair_nodes
        optimum = relax(model, self.state.stopped, model.is_integer, mip_max_nodes=max_nodes)
        if optimum is None:
            self._has_given_up = True
            return
        if math.isinf(optimum.value):
            self.raise_bound(math.inf)
            return
        repaired = self._start.copy()
        repaired[pairs] = formulation.chosen(optimum.values)
        if self.offer(repaired):
            return
        moved = np.unique(self.graph.owner[(repaired != self._start)[self.graph.pair]])
        constrained = inner.of_broken_constraints(repaired, may_be_large=True)
        added = inner.add(np.concatenate([moved, inner.neighbours(moved), constrained]))
        self._has_given_up = not len(added)
