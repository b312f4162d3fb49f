"""Stage "min-cost flow": one lexicographic flow for this level and the sums after it.

It drops stability and the side constraints, and finds the matching that is best for the earlier
levels, this level and the later ones, in that order. That matching is offered. If no place ranks
one applicant above another, it is stable whenever the objectives prefer better choices, and then
all levels are solved at once.

Its score is a bound if it meets every objective constraint with equality. A solution that scored
less would meet those constraints too, and so would come before it in the lexicographic order.
"""

from itertools import takewhile

from ipmatch.market.arrays import Mask
from ipmatch.market.scores import Count, Objective, Total
from ipmatch.solver.bounds.flow_relaxation import solve_flow_relaxation
from ipmatch.solver.features import Feature
from ipmatch.solver.stage import Stage
from ipmatch.solver.state import RelaxedOptimum

_RULES_THAT_NEED_A_FLOW = {Feature.SUPERVISORS, Feature.SEVERAL_PLACES, Feature.HARD_MINIMUMS}


class EagerMinCostFlow(Stage):
    """Runs wherever stability is unlikely to bind."""

    name = "min-cost flow"
    sound_for = frozenset(
        {
            Feature.SIZE,
            Feature.SUM,
            Feature.CAPACITIES,
            Feature.SEVERAL_PLACES,
            Feature.SUPERVISORS,
            Feature.OWN_RANKINGS,
            Feature.HARD_MINIMUMS,
            Feature.CLOSABLE_PLACES,
            Feature.STRONG_STABILITY,
            Feature.RELAXED_STABILITY,
            Feature.MAY_BLOCK,
            Feature.FIXED_PAIRS,
            Feature.SIDE_CONSTRAINTS,
            Feature.GOAL,
            Feature.SUM_CONSTRAINT,
            Feature.UNPROVEN_CONSTRAINT,
            Feature.LARGE_COSTS,
        }
    )

    def reason_to_skip(self) -> str | None:
        if self.state.problem.stability == "none" or self.graph.places_are_indifferent:
            return None
        return "the places rank their applicants"

    def run(self) -> None:
        if self._reuse_earlier_flow():
            return
        constraints = self.state.problem.objective_constraints
        so_far = [*(constraint.objective for constraint in constraints), self.state.objective]
        later_sums = list(takewhile(_is_sum, self.state.later_objectives))
        # A later sum may prefer an unstable matching where this level alone would not.
        attempts = [so_far + later_sums, so_far] if later_sums else [so_far]
        for objectives in attempts:
            chosen = solve_flow_relaxation(self.subproblem, objectives, self.record)
            if chosen is None:
                return
            self._raise_bound_to(chosen)
            if self.offer(chosen):
                self.state.relaxed_optimum = RelaxedOptimum(self.graph.keys[chosen], objectives)
                self.state.prefer(chosen)
                return

    def _reuse_earlier_flow(self) -> bool:
        """Take the bound from an earlier level's flow, if that covers this level."""
        known = self.state.relaxed_optimum
        if known is None or self.state.objective not in known.objectives:
            return False
        chosen = self.graph.mask_of(known.keys)
        return chosen.sum() == len(known.keys) and self._raise_bound_to(chosen)

    def _raise_bound_to(self, flow: Mask) -> bool:
        """Returns False if the flow's score is no bound, since it differs on an earlier level."""
        for objective, max_score in self.state.problem.objective_constraints:
            if objective.score(self.graph, flow) != max_score:
                return False
        self.raise_bound(self.state.objective.score(self.graph, flow))
        return True


class MinCostFlow(EagerMinCostFlow):
    """Leaves a single sum without rules to the later stages, which need not import OR-Tools."""

    def reason_to_skip(self) -> str | None:
        reason = super().reason_to_skip()
        if reason is not None:
            return reason
        state = self.state
        has_several_levels = isinstance(state.objective, Count) or len(state.later_objectives) > 0
        has_earlier_flow = state.relaxed_optimum is not None
        has_rules = not self.subproblem.features.isdisjoint(_RULES_THAT_NEED_A_FLOW)
        if has_several_levels or has_earlier_flow or has_rules or state.problem.stability == "none":
            return None
        return "later stages are quicker for a single sum"


def _is_sum(objective: Objective) -> bool:
    return isinstance(objective, Total)
