"""Stage "flow bound": the best matching within the rules' limits, stable or not.

Dropping stability, side constraints and objective constraints only adds matchings, so the cheapest
flow's score is a bound. The flow is offered too, since it may happen to be stable. This stage
serves the markets with rules, whose limits the Hungarian method and the maximum matching cannot
see.
"""

from ipmatch.solver.bounds.flow_relaxation import solve_flow_relaxation
from ipmatch.solver.features import Feature
from ipmatch.solver.stage import SMALL_MARKET, Stage

_RULES = frozenset(
    {
        Feature.SEVERAL_PLACES,
        Feature.SUPERVISORS,
        Feature.OWN_RANKINGS,
        Feature.HARD_MINIMUMS,
        Feature.CLOSABLE_PLACES,
        Feature.RELAXED_STABILITY,
    }
)


class FlowBound(Stage):
    """Solves one min-cost flow for the present objective."""

    name = "flow bound"
    sound_for = _RULES | {
        Feature.SIZE,
        Feature.SUM,
        Feature.CAPACITIES,
        Feature.STRONG_STABILITY,
        Feature.MAY_BLOCK,
        Feature.FIXED_PAIRS,
        Feature.SIDE_CONSTRAINTS,
        Feature.GOAL,
        Feature.SUM_CONSTRAINT,
        Feature.OTHER_CONSTRAINT,
        Feature.UNPROVEN_CONSTRAINT,
        Feature.LARGE_COSTS,
    }

    def reason_to_skip(self) -> str | None:
        if self.subproblem.features.isdisjoint(_RULES):
            return "without rules, later bounds are as good"
        if self.subproblem.is_small:
            return SMALL_MARKET
        return None

    def run(self) -> None:
        objective = self.state.objective
        chosen = solve_flow_relaxation(self.subproblem, [objective], self.record)
        if chosen is not None:
            self.raise_bound(objective.score(self.graph, chosen))
            self.offer(chosen)
