"""The ways in which a problem can differ from optimising over the weakly stable marriages.

Each stage lists the features that it is sound for, and the scheduler never runs it on a problem
that has any other. So a new rule or option needs a feature here, and a test for it in
`features_of`. No stage then meets it until the stage's file lists it. Adding it to `MODELLED`
admits only the first matching and the integer program.

Side constraints are the one exception. A stage that does not list them still runs, but on the
problem without them (`relaxed_state.py`).
"""

from enum import Enum

from ipmatch.market.graph import PairGraph
from ipmatch.market.market import Market
from ipmatch.market.scores import Blocking, Objective, Regret, Total
from ipmatch.models.backends.choice import MAX_COEFFICIENT
from ipmatch.solver.state import SolveState


class Feature(Enum):
    """Each value is how the log names the feature, after "it does not handle"."""

    # The objective is exactly one of these five.
    SIZE = "the objective max-size"
    SUM = "a sum of pair costs other than max-size"
    REGRET = "the objective min-regret"
    BLOCKING_COUNT = "the objective min-blocking-pairs"
    OTHER_OBJECTIVE = "an objective that is not a sum of pair costs"

    CAPACITIES = "capacities"
    ROOMMATES = "roommates"
    SEVERAL_PLACES = "several places for one applicant"
    SUPERVISORS = "supervisors"
    OWN_RANKINGS = "places that rank differently from their supervisor"
    HARD_MINIMUMS = "minimums that must be met"
    CLOSABLE_PLACES = "places that may stay closed"
    GROUPS = "couples or teams"

    STRONG_STABILITY = "strong or super stability"
    RELAXED_STABILITY = "envy-freeness or no stability"
    MAY_BLOCK = "solutions that have blocking pairs"
    FIXED_PAIRS = "forced or forbidden pairs"
    SIDE_CONSTRAINTS = "side constraints"
    GOAL = "a decision problem"
    SUM_CONSTRAINT = "an objective constraint on a sum"
    OTHER_CONSTRAINT = "an objective constraint that is not on a sum"
    UNPROVEN_CONSTRAINT = "an objective constraint that is not at a proven optimum"
    LARGE_COSTS = "numbers too large for floating point"


# What the integer program of `models/` can express. It is written out, so that a new feature does
# not join it unnoticed.
MODELLED = frozenset(
    {
        Feature.SIZE,
        Feature.SUM,
        Feature.REGRET,
        Feature.BLOCKING_COUNT,
        Feature.OTHER_OBJECTIVE,
        Feature.CAPACITIES,
        Feature.ROOMMATES,
        Feature.SEVERAL_PLACES,
        Feature.SUPERVISORS,
        Feature.OWN_RANKINGS,
        Feature.HARD_MINIMUMS,
        Feature.CLOSABLE_PLACES,
        Feature.GROUPS,
        Feature.STRONG_STABILITY,
        Feature.RELAXED_STABILITY,
        Feature.MAY_BLOCK,
        Feature.FIXED_PAIRS,
        Feature.SIDE_CONSTRAINTS,
        Feature.GOAL,
        Feature.SUM_CONSTRAINT,
        Feature.OTHER_CONSTRAINT,
        Feature.UNPROVEN_CONSTRAINT,
        Feature.LARGE_COSTS,
    }
)


def features_of(market: Market, state: SolveState) -> set[Feature]:
    """The features of the problem as it stands. Presolve and splitting can remove some."""
    return {
        _objective_feature(state.objective),
        *_market_features(market, state.graph),
        *_problem_features(state),
    }


def _objective_feature(objective: Objective) -> Feature:
    if objective.is_max_size:
        return Feature.SIZE
    if isinstance(objective, Total):
        return Feature.SUM
    if isinstance(objective, Regret):
        return Feature.REGRET
    if isinstance(objective, Blocking):
        return Feature.BLOCKING_COUNT
    return Feature.OTHER_OBJECTIVE


def _market_features(market: Market, graph: PairGraph) -> list[Feature]:
    is_present = {
        Feature.CAPACITIES: not graph.one_to_one,
        Feature.ROOMMATES: not graph.two_sided,
        Feature.SEVERAL_PLACES: graph.has_several,
        Feature.GROUPS: bool(market.rules.groups),
    }
    limits = graph.limits
    if limits is not None:
        has_hard_minimum = limits.min_load.any() or limits.minimum[~limits.closable].any()
        is_present[Feature.SUPERVISORS] = len(limits.max_load) > 0
        is_present[Feature.OWN_RANKINGS] = not limits.is_shared(graph)
        is_present[Feature.HARD_MINIMUMS] = limits.is_hopeless or bool(has_hard_minimum)
        is_present[Feature.CLOSABLE_PLACES] = bool(limits.closable.any())
    return [feature for feature in is_present if is_present[feature]]


def _problem_features(state: SolveState) -> list[Feature]:
    problem = state.problem
    constrained = [constraint.objective for constraint in problem.objective_constraints]
    is_sum = [isinstance(objective, Total) for objective in constrained]
    sums = [each for each in (state.objective, *constrained) if isinstance(each, Total)]
    largest_numbers = [total.largest for total in sums]
    largest_numbers += [constraint.largest for constraint in problem.side_constraints]
    is_present = {
        Feature.STRONG_STABILITY: problem.stability in ("strong", "super"),
        Feature.RELAXED_STABILITY: problem.stability in ("envy-free", "none"),
        Feature.MAY_BLOCK: problem.may_block,
        Feature.FIXED_PAIRS: bool(problem.forced or problem.forbidden),
        Feature.SIDE_CONSTRAINTS: bool(problem.side_constraints),
        Feature.GOAL: state.goal is not None,
        Feature.SUM_CONSTRAINT: any(is_sum),
        Feature.OTHER_CONSTRAINT: not all(is_sum),
        Feature.UNPROVEN_CONSTRAINT: not state.constraints_are_optima,
        Feature.LARGE_COSTS: max(largest_numbers, default=0) > MAX_COEFFICIENT,
    }
    return [feature for feature in is_present if is_present[feature]]
