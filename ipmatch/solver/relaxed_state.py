"""The state of a problem without its side constraints, for the stages that cannot see them.

Dropping the side constraints only adds solutions. So a bound on this relaxation is a bound on the
problem itself, and is passed on. Each matching is passed on too, and is checked there. One that
breaks a side constraint stays here, as a start for the stage "constraint search".
"""

from dataclasses import replace

from ipmatch.market.arrays import Mask
from ipmatch.solver.state import SolveState
from ipmatch.solver.statistics import StageRecord


class RelaxedState(SolveState):
    """It shares its graph with the constrained state, which must be presolved and split already."""

    def __init__(self, constrained: SolveState) -> None:
        problem = replace(constrained.problem, side_constraints=())
        objective = constrained.objective
        super().__init__(constrained.graph, problem, objective, constrained.clock, constrained.goal)
        self._constrained = constrained
        self._own_record = StageRecord("relaxation", objective)
        if constrained.incumbent is not None:
            self._keep_if_better(constrained.incumbent, self._own_record)

    def offer(self, chosen: Mask, source: StageRecord) -> bool:
        self._constrained.offer(chosen, source)
        return super().offer(chosen, self._own_record)

    def raise_bound(self, bound: float, source: StageRecord) -> None:
        super().raise_bound(bound, self._own_record)
        self._constrained.raise_bound(self.bound, source)

    @property
    def is_closed(self) -> bool:
        """It is also done once its bound can no longer pass that of the constrained state."""
        return super().is_closed or self.score <= self._constrained.bound

    @property
    def constraints_are_optima(self) -> bool:
        """An earlier level's optimum under the side constraints need not be one without them."""
        return not self.problem.objective_constraints

    def seconds_left(self) -> float:
        return self._constrained.seconds_left()

    def stopped(self) -> bool:
        return self.is_closed or self._constrained.stopped()
