"""The incumbent and the best bound of one objective, which all stages and threads share.

Stages hand in matchings and bounds. A matching is checked against the problem before it can become
the incumbent, so a heuristic cannot cause a wrong answer. A bound cannot be checked, which is why
each stage declares what it is sound for. A bound above the incumbent's score raises `SolverError`.

States are linked in two ways here, and in a third by `relaxed_state.py`.

- In a lexicographic solve, each level's state points to that of the level before. The later level
  has an objective constraint at the earlier level's score.
- A state can be split into a state for each independent part of the market. The parts' scores and
  bounds add up to those of the whole.
"""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.clock import Clock
from ipmatch.market.errors import SolverError
from ipmatch.market.graph import PairGraph
from ipmatch.market.problem import ObjectiveConstraint, Problem
from ipmatch.market.scores import Blocking, Objective, Total
from ipmatch.solver.rounding import integer_bound
from ipmatch.solver.statistics import StageRecord


class RelaxedOptimum(NamedTuple):
    """A matching that is best for these objectives, in this order, even among the unstable ones."""

    keys: Ints
    objectives: list[Objective]


class SolveState:
    """What is known about minimising one objective's score over a problem's solutions.

    Attributes:
        graph: The pairs that solutions may use. Presolve replaces it by a subgraph.
        goal: For a decision problem, the score that is asked for.
        incumbent: The best solution so far, as a mask over the pairs of `graph`.
        score: The incumbent's score, or infinity without one.
        bound: No solution scores less. It is infinite once there is proven to be none.
        witness: Why there is no solution, in words, if a stage can say.
        level_deadline: The time on the clock at which later levels get their turn, provided that
            there is an incumbent by then.
        later_objectives: Those of the levels after this one.
        previous_score: The score of the level before when this level began.
        relaxed_optimum: What an earlier level's min-cost flow found for this level too.
    """

    def __init__(
        self,
        graph: PairGraph,
        problem: Problem,
        objective: Objective,
        clock: Clock,
        goal: int | None = None,
    ) -> None:
        self.graph = graph
        self.problem = problem
        self.objective = objective
        self.clock = clock
        self.goal = goal
        self.incumbent: Mask | None = None
        self.score: float = math.inf
        self.bound: float = objective.floor(graph)
        self.witness: str | None = None
        self.level_deadline = math.inf
        self.later_objectives: Sequence[Objective] = ()
        self.previous_score = math.inf
        self.relaxed_optimum: RelaxedOptimum | None = None
        self._lock = threading.RLock()
        self._previous: SolveState | None = None
        self._began_at_optima = False  # whether all earlier levels were proven when this one began
        self._whole: SolveState | None = None
        self._parts: list[tuple[Ints, SolveState]] = []  # each with its pairs in `graph`

    # What is known

    @property
    def is_closed(self) -> bool:
        """Whether the optimum, infeasibility, or the answer to the decision problem is proven."""
        if self.goal is not None and (self.score <= self.goal or self.bound > self.goal):
            return True
        return self.bound >= self.score

    @property
    def costs(self) -> Ints:
        """Each pair's cost. Only for an objective that is a sum."""
        assert isinstance(self.objective, Total)
        return self.objective.costs(self.graph)

    @property
    def target_score(self) -> int:
        """The score that would close the problem, at which a search can stop."""
        if self.goal is None:
            return int(self.bound)
        return int(max(self.bound, self.goal))

    @property
    def useful_score(self) -> float:
        """The highest score that a new solution may have and still be of use."""
        if self.goal is None:
            return self.score - 1
        return min(self.score - 1, self.goal)

    def incumbent_keys(self) -> Ints | None:
        """The incumbent in a form that does not depend on the graph, which may be replaced."""
        with self._lock:
            return None if self.incumbent is None else self.graph.keys[self.incumbent]

    def seconds_left(self) -> float:
        if self._whole is not None:
            return self._whole.seconds_left()
        if self.incumbent is None:
            return self.clock.seconds_left()
        return min(self.level_deadline - self.clock.seconds(), self.clock.seconds_left())

    def stopped(self) -> bool:
        """Whether all work on this state should end. Every long loop asks."""
        enclosing = self.clock if self._whole is None else self._whole
        return self.is_closed or enclosing.stopped() or self.is_stale or self.seconds_left() <= 0

    # What stages hand in. `source` gets the credit.

    def offer(self, chosen: Mask, source: StageRecord) -> bool:
        """Make the matching the incumbent if it is a better solution.

        Returns whether it is a solution, better or not.
        """
        if not self.problem.admits(self.graph, chosen):
            return False
        for earlier, _ in self._unproven_links():  # it solves their problems too
            if not earlier.is_closed:
                earlier._keep_if_better(earlier.graph.mask_of(self.graph.keys[chosen]), source)
        self._keep_if_better(chosen, source)
        return True

    def prefer(self, solution: Mask) -> None:
        """Make this solution the incumbent if the two are equally good."""
        with self._lock:
            if self.objective.score(self.graph, solution) == self.score:
                self.incumbent = solution

    def raise_bound(self, bound: float, source: StageRecord) -> None:
        """Record that no solution scores less than this."""
        if isinstance(bound, float) and math.isfinite(bound):
            bound = int(integer_bound(bound))
        with self._lock:
            if bound > self.bound:
                source.note_bound(bound - self.bound)
                self.bound = bound
                self._after_change(source)

    def shrink_graph(self, subgraph: PairGraph, source: StageRecord) -> None:
        """Go on in a subgraph that has all the solutions."""
        with self._lock:
            if subgraph is self.graph:
                return
            keys = self.incumbent_keys()
            self.incumbent = None if keys is None else subgraph.mask_of(keys)
            self.graph = subgraph
            self.problem = self.problem.within(subgraph)
            source.has_contributed = True
            self.raise_bound(self.objective.floor(subgraph), source)

    def _keep_if_better(self, solution: Mask, source: StageRecord) -> None:
        score = self.objective.score(self.graph, solution)
        with self._lock:
            if score < self.score:
                source.note_incumbent(self.objective, self.score - score)
                self.incumbent = solution
                self.score = score
                self._after_change(source)

    def _after_change(self, source: StageRecord) -> None:
        if self.bound > self.score:
            raise SolverError(
                "a bound contradicts a matching in hand "
                f"(last step: {source.back_end or source.stage}); "
                "try another --solver, and please report the instance"
            )
        if self._whole is not None:
            self._whole._add_up_parts(source)

    # Levels of a lexicographic solve

    def next_level(self, objective: Objective, clock: Clock) -> "SolveState":
        """The state of the next objective, over the solutions that keep this one's score."""
        with self._lock:
            incumbent = self.incumbent
            score = int(self.score)
        assert incumbent is not None
        if isinstance(self.objective, Blocking) and score == 0:
            problem = replace(self.problem, may_block=False)  # far more stages are sound for this
        else:
            problem = self.problem.with_constraint(ObjectiveConstraint(self.objective, score))
        later = SolveState(self.graph, problem, objective, clock)
        later.incumbent = incumbent
        later.score = objective.score(self.graph, incumbent)
        later.later_objectives = self.later_objectives[1:]
        later.relaxed_optimum = self.relaxed_optimum
        later.previous_score = score
        later._previous = self
        later._began_at_optima = later.constraints_are_optima
        return later

    @property
    def earlier_scores(self) -> tuple[float, ...]:
        """The score at which each level before this one is held."""
        scores = []
        state = self
        while state._previous is not None:
            scores.append(state.previous_score)
            state = state._previous
        return tuple(reversed(scores))

    @property
    def is_stale(self) -> bool:
        """Whether an earlier level has improved since this one began, so that it must restart."""
        links = self._unproven_links()
        return any(earlier.score < later.previous_score for earlier, later in links)

    @property
    def constraints_are_optima(self) -> bool:
        """Whether each objective constraint is at a proven optimum, and so holds with equality."""
        if self.goal is not None and self.problem.objective_constraints:
            return False  # they are part of the user's question
        links = self._unproven_links()
        return all(
            earlier.is_closed and earlier.score == later.previous_score for earlier, later in links
        )

    def _unproven_links(self) -> Iterator[tuple["SolveState", "SolveState"]]:
        """Each earlier level with the one after it, back to a level that began at proven optima."""
        later = self
        while later._previous is not None and not later._began_at_optima:
            yield later._previous, later
            later = later._previous

    # Independent parts

    def split(self, pairs_by_part: list[Ints], source: StageRecord) -> list["SolveState"]:
        """A state for each part. A part is the pairs of one or more whole components.

        The objective must be a sum, and each objective constraint a sum at its proven optimum.
        A state that is split already keeps its parts, with what they know.
        """
        if not self._parts:
            self._parts = [(pairs, self._part(pairs)) for pairs in pairs_by_part]
        bound_before = self.bound
        self._add_up_parts(source)
        if self.bound > bound_before:
            source.note_bound(self.bound - bound_before)
        return [part for _, part in self._parts]

    def _part(self, pairs: Ints) -> "SolveState":
        graph = self.graph.with_pairs(pairs)
        part = SolveState(graph, self.problem.share_of(graph), self.objective, self.clock)
        part._whole = self
        part._lock = self._lock
        if self.incumbent is not None:
            part.incumbent = self.incumbent[pairs]
            part.score = self.objective.score(part.graph, part.incumbent)
            # A sum at its optimum is at its optimum in each part, so no part can make up for
            # another. Each must keep the share that it has in the incumbent.
            shares = tuple(
                ObjectiveConstraint(objective, objective.score(part.graph, part.incumbent))
                for objective, _ in self.problem.objective_constraints
            )
            part.problem = replace(part.problem, objective_constraints=shares)
        return part

    def _add_up_parts(self, source: StageRecord) -> None:
        score = sum(part.score for _, part in self._parts)
        if score < self.score:
            incumbent = np.zeros(self.graph.n_pairs, bool)
            for pairs, part in self._parts:
                incumbent[pairs] = part.incumbent
            self.incumbent = incumbent
            self.score = score
        self.bound = max(self.bound, sum(part.bound for _, part in self._parts))
        self._after_change(source)
