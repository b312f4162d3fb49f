"""Stage "constraint search": local search for a stable matching that meets the side constraints.

The stages that cannot see those constraints find good matchings that break a few of them. This one
starts from the best of these, and mends it by displacement chains, with a penalty for each broken
constraint (`search/penalised_chains.py`). It then goes on to improve what it has found. It only
proposes matchings, and each is checked.

It runs in the rounds, and as the concurrent heuristic beside an LP or a back end.
"""

import math
from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.scores import Total
from ipmatch.market.side_constraints import SideConstraint
from ipmatch.solver.bounds.maximum_matching import augmenting_path_ends
from ipmatch.solver.features import Feature
from ipmatch.solver.search.penalised_chains import PenalisedChains
from ipmatch.solver.search.size_portfolio import SizePortfolio
from ipmatch.solver.stage import NO_SIDE_CONSTRAINTS, SMALL_MARKET, Stage
from ipmatch.solver.subproblem import Subproblem


class ConstraintSearchParams(NamedTuple):
    """The time slice is a stall limit, so steps that lead to a gain are free."""

    constraint_search_effort: float = 4
    # After this many batches without a gain it restarts, from each of the two incumbents in turn.
    stalled_batches: int = 30
    # It waits for as many batches more after every so many restarts.
    restarts_per_longer_wait: int = 4


class ConstraintSearch(Stage):
    """Finds and improves the incumbent of a sum, under side constraints.

    Attributes:
        steps: All the steps taken so far.
    """

    name = "constraint search"
    sound_for = frozenset(
        {
            Feature.SIZE,
            Feature.SUM,
            Feature.CAPACITIES,
            Feature.SIDE_CONSTRAINTS,
            Feature.GOAL,
            Feature.SUM_CONSTRAINT,
            Feature.UNPROVEN_CONSTRAINT,
        }
    )

    def __init__(self, subproblem: Subproblem) -> None:
        super().__init__(subproblem)
        self.params = subproblem.params(ConstraintSearchParams)
        self.steps = 0
        self._chains: PenalisedChains | None = None
        self._batch = 0
        self._restarts = 0
        self._last_progress = 0  # the batch of the last gain or restart
        # The incumbents' scores, with and without the side constraints, that the search knows of.
        self._known_score = math.inf
        self._known_relaxed_score = math.inf

    def reason_to_skip(self) -> str | None:
        if not self.state.problem.side_constraints:
            return NO_SIDE_CONSTRAINTS
        if self.subproblem.is_small:
            return SMALL_MARKET
        if self._relaxed_incumbent is None and self.state.incumbent is None:
            return "there is no matching to start from"
        return None

    def effort(self) -> float:
        """In the rounds, it looks for a first solution, or mends a larger matching.

        Branch and cut improves a cost sooner, and the size search finds the larger matchings.
        """
        state = self.state
        has_better_start = self.subproblem.unconstrained.state.score < state.score
        if state.incumbent is None or (has_better_start and state.objective.is_max_size):
            return self.params.constraint_search_effort
        return 0

    def run(self) -> None:
        state = self.state
        while not state.stopped():
            self._batch += 1
            chains = self._chains_to_go_on_with()
            batch_steps = self.subproblem.sizes.batch_steps
            has_found = chains.run(batch_steps, state.useful_score, self._focus(chains))
            self.steps += chains.last_steps
            if has_found and self.offer(chains.chosen):
                self._known_score = chains.score
                self._last_progress = self._batch
                continue
            self.budget.spend(batch_steps)
            if self.budget.balance <= 0:
                return

    @property
    def _relaxed_incumbent(self) -> Mask | None:
        return self.subproblem.unconstrained.state.incumbent

    def _chains_to_go_on_with(self) -> PenalisedChains:
        start = self._new_start()
        if start is not None:
            self._restarts += 1
            self._last_progress = self._batch
            seed = self.settings.seed + self._restarts
            self._chains = PenalisedChains(self.graph, self.state.costs, self._rows(), start, seed)
        assert self._chains is not None
        return self._chains

    def _new_start(self) -> Mask | None:
        """A matching to restart from: what another stage has found, or any after a long stall."""
        state = self.state
        relaxed = self.subproblem.unconstrained.state
        if relaxed.score < min(self._known_relaxed_score, state.score):
            self._known_relaxed_score = relaxed.score
            self._known_score = state.score
            return relaxed.incumbent
        if state.score < self._known_score:
            self._known_score = state.score
            return state.incumbent
        waits = 1 + self._restarts // self.params.restarts_per_longer_wait
        if self._batch - self._last_progress <= waits * self.params.stalled_batches:
            return None
        incumbents = [each for each in (relaxed.incumbent, state.incumbent) if each is not None]
        return incumbents[self._restarts % len(incumbents)]

    def _rows(self) -> list[SideConstraint]:
        """The side constraints, and the objective constraints in the same form."""
        problem = self.state.problem
        rows = list(problem.side_constraints)
        for objective, max_score in problem.objective_constraints:
            assert isinstance(objective, Total)
            costs = objective.costs(self.graph)
            pairs = np.flatnonzero(costs)
            keys = self.graph.keys[pairs]
            rows.append(SideConstraint(objective.name, keys, costs[pairs], -math.inf, max_score))
        return rows

    def _focus(self, chains: PenalisedChains) -> Ints:
        """For `max-size`, where the matching could grow. For another sum, everywhere."""
        everyone = np.arange(self.graph.n)
        if not self.state.objective.is_max_size:
            return everyone
        moved_by_lp = self.subproblem.unconstrained.get(SizePortfolio).focus
        if moved_by_lp is not None and self._batch % 2:
            return moved_by_lp
        path_ends = augmenting_path_ends(self.graph, chains.chosen)
        return path_ends if len(path_ends) else everyone
