"""The cheapest stable matching for given cut-offs, as one min-cost flow.

It takes a cut-off for some places and supervisors, and proposes a matching to the state. The flow
must obey four rules.

1. A place or supervisor with a cut-off is full, and takes nobody whom it ranks below the cut-off.
2. An applicant who is strictly above the cut-offs of a place and of its supervisor is *sure* of
   that place. They get it, or one that they like as much.
3. A place that ranks differently from its supervisor has a second cut-off, at the best applicant
   whom only the supervisor keeps out. It need not be full, but takes nobody below that one. Whoever
   it ranks above that one is sure of it.
4. An applicant who is strictly above a place's cut-off takes no worse place of the same supervisor.
   Moving up would leave the supervisor's load as it is, so the supervisor could not refuse.

An applicant who wants a place is not sure of it, so the place or its supervisor is full of
applicants who are at least as good. So no pair blocks. A place that is closed stays closed.

Under envy-freeness, a cut-off does not require a full place or supervisor. The exception is a place
whose supervisor ranks applicants. It always has a second cut-off, and its first requires it to be
full. Otherwise an applicant could take a free seat there by displacing a holder of another of the
supervisor's places.

Couples and teams do not fit a flow, so `group_guess.py` fixes their places first. That is only a
guess, but every matching is checked when it is offered. Side constraints do not fit either. If a
flow breaks one, that constraint's pairs are fixed as they are, and the flow is solved again. See
"Searches" in docs/presolve.md.
"""

from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.scores import Total
from ipmatch.models.network import Demands, cheapest_flow
from ipmatch.solver.cutoffs import tier_minima
from ipmatch.solver.features import Feature
from ipmatch.solver.search import group_guess
from ipmatch.solver.statistics import StageRecord
from ipmatch.solver.subproblem import Subproblem

# The problems that these flows can solve.
FEATURES = frozenset(
    {
        Feature.SIZE,
        Feature.SUM,
        Feature.CAPACITIES,
        Feature.SUPERVISORS,
        Feature.OWN_RANKINGS,
        Feature.HARD_MINIMUMS,
        Feature.CLOSABLE_PLACES,
        Feature.GROUPS,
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
NO_CUTOFF = 2**30  # past every tier


class Cutoffs(NamedTuple):
    """The cut-offs that one flow obeys.

    Attributes:
        places: By agent, a tier of its list.
        supervisors: By supervisor, a tier of their ranking. A last item, always `NO_CUTOFF`, serves
            the places whose supervisor is -1.
        second: By agent, the second cut-off of rule 3.
    """

    places: Ints
    supervisors: Ints
    second: Ints


class CutoffFlows:
    """Holds a current solution, and moves it by flows.

    The flow's costs are the levels that are sums, in their order. On those, the current solution is
    lexicographically no worse than the incumbent. Any other objective constraint is left to the
    check.
    """

    def __init__(self, subproblem: Subproblem) -> None:
        state = subproblem.state
        graph = state.graph
        problem = state.problem
        self.rng = np.random.default_rng(subproblem.settings.seed)
        self._state = state
        self._graph = graph
        self._current = np.zeros(0, bool)
        objectives = [constraint.objective for constraint in problem.objective_constraints]
        objectives.append(state.objective)
        self._level_costs = [each.costs(graph) for each in objectives if isinstance(each, Total)]
        self._is_weak = problem.stability == "weak"

        # These are by pair.
        self._applicant, self._place = graph.ends
        self._applicant_tier = graph.tier[graph.first]  # in the applicant's list
        self._place_tier = graph.tier[graph.second]  # in the place's list
        self._forced = graph.mask_of(problem.forced)
        self._usable = ~graph.mask_of(problem.forbidden)
        self._in_group = np.zeros(graph.n_pairs, bool)
        if subproblem.context.market.rules.groups:
            self._in_group = graph.group_options.is_member
        self._n_supervisors = 0
        self._supervisor: Ints = np.full(graph.n_pairs, -1)
        self._supervisor_tier: Ints = np.zeros(graph.n_pairs, int)
        if graph.limits is not None:
            self._n_supervisors = len(graph.limits.max_load)
            self._supervisor = graph.limits.supervisor[self._place]
            self._supervisor_tier = graph.limits.supervisor_rank[graph.second]
        self._has_second_cutoff = self._pairs_with_second_cutoff()

        # By agent: whether a cut-off makes it full. Against envy, a place has to be full only to
        # shield it from its supervisor's ranking.
        self._must_fill = self._is_weak | (np.arange(graph.n) < graph.n_applicants)
        self._must_fill[self._place[self._has_second_cutoff]] = True

    def catch_up(self) -> None:
        """Go on from the incumbent, if that is better than the current solution."""
        incumbent = self._state.incumbent
        assert incumbent is not None
        if not len(self._current) or self._scores(incumbent) < self._scores(self._current):
            self._current = incumbent

    def worst_holders(self) -> Ints:
        """By agent, the tightest cut-off that the current solution obeys."""
        cutoffs = self._graph.cutoffs(self._current)
        return np.where(cutoffs < len(self._graph.tier_start), cutoffs, NO_CUTOFF)

    def widest_cutoffs(self) -> Cutoffs:
        """The loosest that the current solution obeys: each is at the best applicant kept out."""
        graph = self._graph
        place = self._place
        cutoffs = graph.cutoffs(self._current)
        is_no_better_than_holders = cutoffs[place] <= self._place_tier
        is_wanted = (self._applicant_tier < cutoffs[self._applicant]) & ~self._closed()[place]
        if self._in_group.any():
            by_group = group_guess.wanted_pairs(graph, self._current) & is_no_better_than_holders
            is_wanted = np.where(self._in_group, by_group, is_wanted)
        # The current solution is stable, so the place or else its supervisor refuses each of them.
        by_place = is_wanted & (is_no_better_than_holders | ~self._must_fill[place])
        by_supervisor = is_wanted & ~by_place
        by_second = by_supervisor & self._has_second_cutoff
        return Cutoffs(
            places=_best(graph.n, place, self._place_tier, by_place),
            supervisors=_best(
                self._n_supervisors + 1, self._supervisor, self._supervisor_tier, by_supervisor
            ),
            second=_best(graph.n, place, self._place_tier, by_second),
        )

    def solve(self, cutoffs: Cutoffs, source: StageRecord) -> bool:
        """Move to the cheapest solution with these cut-offs, unless it is worse.

        Returns whether it is strictly better.
        """
        try:
            chosen = self._cheapest_flow(self._demands(cutoffs))
        except (TimeoutError, OverflowError):
            return False
        scores_before = self._scores(self._current)
        if chosen is None or self._scores(chosen) > scores_before:
            return False
        if not self._state.offer(chosen, source):
            return False
        self._current = chosen
        return self._scores(chosen) < scores_before

    def _cheapest_flow(self, demands: Demands) -> Mask | None:
        """The cheapest flow, once the pairs of the side constraints that it breaks are fixed."""
        graph = self._graph
        constraints = self._state.problem.side_constraints
        while True:
            chosen = cheapest_flow(graph, self._level_costs, demands, self._state.stopped)
            if chosen is None:
                return None
            broken = [each for each in constraints if not each.holds(graph, chosen)]
            if not broken:
                return chosen
            is_fixed = np.zeros(graph.n_pairs, bool)
            for constraint in broken:
                is_fixed[constraint.row(graph).pairs] = True
            demands = demands._replace(
                forced=demands.forced | (is_fixed & self._current),
                allowed=demands.allowed & (~is_fixed | self._current),
            )

    def _demands(self, cutoffs: Cutoffs) -> Demands:
        """The four rules, as bounds on the arcs of the network. Closed places stay closed."""
        graph = self._graph
        place = self._place
        closed = self._closed()
        supervisor_cutoff = cutoffs.supervisors[self._supervisor]
        is_above_place = (self._place_tier < cutoffs.places[place]) & ~closed[place]
        is_above_second = self._has_second_cutoff & (self._place_tier < cutoffs.second[place])
        is_above_supervisor = self._supervisor_tier < supervisor_cutoff
        is_sure = is_above_place & (is_above_supervisor | is_above_second) & ~self._in_group

        # An applicant's own cut-off is the tier of the best place that they are sure of.
        worst_tier = _best(graph.n, self._applicant, self._applicant_tier, is_sure)
        worst_tier[graph.sides[1]] = cutoffs.places[graph.sides[1]]
        allowed = self._usable & ~closed[place]
        allowed &= self._applicant_tier <= worst_tier[self._applicant]
        allowed &= self._place_tier <= np.minimum(worst_tier, cutoffs.second)[place]
        allowed &= self._supervisor_tier <= supervisor_cutoff
        if self._n_supervisors and self._is_weak:
            allowed &= self._is_best_under_supervisor(is_above_place)

        forced = self._forced
        if self._in_group.any():
            forced = forced | group_guess.pairs_taken(graph, self._current, cutoffs.places)
            allowed &= forced | ~self._in_group

        min_load = np.where((worst_tier < NO_CUTOFF) & self._must_fill, graph.capacity, 0)
        if graph.limits is not None:
            min_load = np.maximum(min_load, np.where(closed, 0, graph.limits.minimum))
        full_supervisors = (cutoffs.supervisors[:-1] < NO_CUTOFF) & self._is_weak
        return Demands(forced, allowed, min_load, full_supervisors)

    def _is_best_under_supervisor(self, is_above_place: Mask) -> Mask:
        """Marks the pairs whose applicant would not rather move to another place of the supervisor.

        Such a move leaves the supervisor's load as it is, so only the place's cut-off can stop it.
        """
        codes = self._applicant.astype(np.int64) * (self._n_supervisors + 1) + self._supervisor
        combination = np.unique(codes, return_inverse=True)[1]
        best_tier = _best(len(codes), combination, self._applicant_tier, is_above_place)
        return self._applicant_tier <= best_tier[combination]

    def _pairs_with_second_cutoff(self) -> Mask:
        graph = self._graph
        if graph.limits is not None and self._is_weak:
            return graph.limits.has_own_ranking(graph)[self._place]
        if self._supervisor_tier.any():
            return self._supervisor >= 0
        return np.zeros(graph.n_pairs, bool)

    def _closed(self) -> Mask:
        """By agent: the closable places that the current solution leaves empty."""
        graph = self._graph
        if graph.limits is None:
            return np.zeros(graph.n, bool)
        return graph.limits.closable & (graph.load(self._current) == 0)

    def _scores(self, chosen: Mask) -> list[int]:
        return [int(costs[chosen].sum()) for costs in self._level_costs]


def _best(n_owners: int, owner: Ints, tier: Ints, pairs: Mask) -> Ints:
    return tier_minima(n_owners, owner[pairs], tier[pairs], NO_CUTOFF)
