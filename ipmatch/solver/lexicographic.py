"""Lexicographic optimisation: the objectives are minimised one after another.

It takes a market, a problem and a list of objectives, and leaves a state for each level. Each level
runs the plan of stages with an objective constraint for every level before it. If all levels close,
the last incumbent is the lexicographic optimum.

Under a time limit, a level may have to hand over while it is still open. The later levels then
improve on its incumbent, and any time that they leave goes back to it. If it improves after all,
the later levels' constraints are out of date, and they start again. See docs/method.md.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ipmatch.market.arrays import Mask
from ipmatch.market.clock import Clock, finish_in_grace, supervise
from ipmatch.market.graph import PairGraph
from ipmatch.market.objectives import size_objective
from ipmatch.market.problem import Problem
from ipmatch.market.scores import Blocking, Objective
from ipmatch.solver.memory import Memory
from ipmatch.solver.plan import PLAIN_PLAN, PLAN, QUICK_PLAN
from ipmatch.solver.scheduler import run_plan
from ipmatch.solver.stages.first_matching import FirstMatching
from ipmatch.solver.state import SolveState
from ipmatch.solver.statistics import Statistics
from ipmatch.solver.subproblem import Context, Subproblem

STABILITY_TEST = "stability test"
LAST_SOLVE = "last solve"


class LexicographicParams(NamedTuple):
    """How the levels share the time limit."""

    # Of the time that is left, for a level that others follow.
    level_share: float = 0.7
    # After the limit, for all levels that were not reached.
    overtime_seconds: float = 1.0


class LexicographicSolve:
    """`run` does the work. Another thread may look at `states`, `current` and `best` at any time.

    Attributes:
        graph: All usable pairs of the market, before any presolve.
        states: One for each level that has been reached.
        current: The state that is being worked on.
    """

    def __init__(
        self,
        context: Context,
        problem: Problem,
        objectives: Sequence[Objective],
        clock: Clock,
        goal: int | None = None,
    ) -> None:
        """With a `goal`, it only decides whether the one objective can reach that score."""
        self.context = context
        self.problem = problem
        self.objectives = objectives
        self.clock = clock
        self.graph = PairGraph.of(context.market)
        self.current = SolveState(self.graph, problem, objectives[0], clock, goal)
        self.current.later_objectives = objectives[1:]
        self.states = [self.current]
        self._params = context.settings.tuning.params(LexicographicParams)

    def run(self) -> bool:
        """Returns whether it ended with a solution, and with every level closed."""
        level: int | None = 0
        while level is not None:
            self._optimise(level)
            if self.clock.stopped() or self.states[0].incumbent is None:
                return False
            level = self._next_level(level)
        return True

    def best(self) -> Mask | None:
        """The best solution so far, as a mask over the pairs of `graph`."""
        last = self.states[-1]
        candidates = self.states if last.is_stale else [last]
        keys = [state.incumbent_keys() for state in reversed(candidates)]
        solutions = [self.graph.mask_of(each) for each in keys if each is not None]
        return min(solutions, key=self.scores, default=None)

    def scores(self, chosen: Mask) -> list[int]:
        return [objective.score(self.graph, chosen) for objective in self.objectives]

    def finish(self) -> None:
        """Give a run that was stopped whatever is quick: a first matching, and the later levels."""
        first = self.states[0]
        if first.incumbent is None and not first.is_closed:
            stage = FirstMatching(Subproblem(first, self.context))
            with stage.record.timed(self.clock):
                finish_in_grace(stage.run_after_stop, Clock(0))
        valid_states = [state for state in self.states if not state.is_stale]
        if len(valid_states) < len(self.objectives) and first.incumbent is not None:
            self.states = valid_states
            overtime = Clock(self._params.overtime_seconds)
            supervise(lambda: self._improve_unreached_levels(overtime), overtime)

    def remember(self) -> None:
        """Leave in the memory what the next solve can use."""
        memory = self.context.memory
        states = list(self.states)  # a thread that is slow to stop may still change them
        if states[-1].graph.is_presolved:
            memory.presolved = states[-1].graph
        best = self.best()
        if best is not None and not self.problem.may_block:
            memory.matching = self.graph.keys[best]
        for state in states:
            if math.isfinite(state.bound):  # infeasibility is proven anew, with its witness
                memory.bounds[state.earlier_scores] = state.bound

    def _recall(self, state: SolveState) -> None:
        """Start the level from the matching and the bound of the last solve."""
        memory = self.context.memory
        bound = memory.bounds.get(state.earlier_scores, -math.inf)
        if memory.matching is None and bound <= state.bound:
            return
        record = self.context.statistics.record(state.objective, LAST_SOLVE)
        with record.timed(self.clock):
            if memory.matching is not None:
                state.offer(state.graph.mask_of(memory.matching), record)
            state.raise_bound(bound, record)

    def _optimise(self, level: int) -> None:
        state = self.states[level]
        self.current = state
        if level + 1 < len(self.objectives):
            seconds = self._params.level_share * self.clock.seconds_left()
            state.level_deadline = self.clock.seconds() + seconds
        if self.context.settings.plain:
            run_plan(Subproblem(state, self.context), PLAIN_PLAN)
            return
        self._recall(state)
        if isinstance(state.objective, Blocking) and state.problem.may_block:
            self._test_stability(state)
        run_plan(Subproblem(state, self.context), PLAN)

    def _next_level(self, level: int) -> int | None:
        """The level to work on after this one, with its state ready. None if all are closed."""
        stale_levels = [number for number, state in enumerate(self.states) if state.is_stale]
        level = stale_levels[0] if stale_levels else level + 1
        if level < len(self.objectives):
            if stale_levels or level == len(self.states):
                restarted = self.states[level - 1].next_level(self.objectives[level], self.clock)
                self.states[level:] = [restarted]
            return level
        open_levels = [number for number, state in enumerate(self.states) if not state.is_closed]
        if not open_levels:
            return None
        # With the same seed, the searches would only repeat themselves.
        settings = replace(self.context.settings, seed=self.context.settings.seed + 1)
        self.context = self.context._replace(settings=settings)
        return open_levels[0]

    def _improve_unreached_levels(self, clock: Clock) -> None:
        for objective in self.objectives[len(self.states) :]:
            state = self.states[-1].next_level(objective, clock)
            self.states.append(state)
            if not self.context.settings.plain:
                run_plan(Subproblem(state, self.context), QUICK_PLAN)

    def _test_stability(self, state: SolveState) -> None:
        """Before minimising the blocking pairs, ask whether a matching has none.

        Presolve and most stages are sound for that question, but not where pairs may block.
        """
        if state.problem.objective_constraints:
            return
        record = self.context.statistics.record(state.objective, STABILITY_TEST)
        test = feasibility_test(self.context, replace(state.problem, may_block=False), self.clock)
        with record.timed(self.clock):
            test.run()
        stable_matching = test.best()
        if stable_matching is not None:
            state.offer(stable_matching, record)
        elif test.current.is_closed:
            state.raise_bound(1, record)


def feasibility_test(context: Context, problem: Problem, clock: Clock) -> LexicographicSolve:
    """A solve, not yet run, that ends at the first solution. It asks for a size of at least 0."""
    memory = Memory(presolved=context.memory.presolved)
    auxiliary = Context(context.market, context.settings, Statistics(is_auxiliary=True), memory)
    return LexicographicSolve(auxiliary, problem, [size_objective(context.market)], clock, goal=0)
