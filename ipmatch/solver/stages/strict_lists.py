"""Stage "strict lists": the polynomial algorithms for a market in which no list has a tie.

It gives a stable matching, or a proof that there is none. Without ties, weak, strong and super
stability are the same, so that holds for all three.

- Gale and Shapley's algorithm solves two sides, and Irving's algorithm solves roommates.
- All stable matchings then have the same size, so any of them bounds `max-size` and `min-size`.
- For another sum with one seat each, rotations give the cheapest stable marriage. For roommates, an
  LP gives a bound, and its rounding gives a matching.

Forced pairs, forbidden pairs, side constraints and objective constraints are ignored. That keeps
each bound valid, and a matching that breaks one is refused when it is offered. See
docs/algorithms.md and docs/proofs.md.
"""

import math

from ipmatch.algorithms.egalitarian_marriage import cheapest_marriage
from ipmatch.algorithms.gale_shapley import defer_acceptance
from ipmatch.algorithms.irving import odd_ring_text, stable_partition
from ipmatch.algorithms.lists import Lists
from ipmatch.algorithms.two_approximation import round_relaxation
from ipmatch.market.scores import Total
from ipmatch.solver.features import Feature
from ipmatch.solver.stage import NAMED_SOLVER, Stage


class StrictLists(Stage):
    """Settles what can be settled in polynomial time when there are no ties."""

    name = "strict lists"
    sound_for = frozenset(
        {
            Feature.SIZE,
            Feature.SUM,
            Feature.REGRET,
            Feature.BLOCKING_COUNT,
            Feature.OTHER_OBJECTIVE,
            Feature.CAPACITIES,
            Feature.ROOMMATES,
            Feature.STRONG_STABILITY,
            Feature.FIXED_PAIRS,
            Feature.SIDE_CONSTRAINTS,
            Feature.GOAL,
            Feature.SUM_CONSTRAINT,
            Feature.OTHER_CONSTRAINT,
            Feature.UNPROVEN_CONSTRAINT,
            Feature.LARGE_COSTS,
        }
    )

    def reason_to_skip(self) -> str | None:
        if not self.graph.strict:
            return "the lists have ties"
        if self.settings.solver != "auto":
            return NAMED_SOLVER
        return None

    def run(self) -> None:
        lists = Lists(self.graph)
        entries = self._stable_matching(lists)
        if entries is None:
            self.raise_bound(math.inf)
            return
        stable = self.graph.mask_of_entries(entries)
        self.offer(stable)
        objective = self.state.objective
        if objective.name in ("max-size", "min-size"):
            self.raise_bound(objective.score(self.graph, stable))
        elif isinstance(objective, Total) and self.graph.one_to_one and not self.state.stopped():
            self._minimise_sum(lists, entries)

    def _stable_matching(self, lists: Lists) -> list[int] | None:
        """An entry for each pair. Without a stable matching, the state gets an odd ring instead."""
        if self.graph.two_sided:
            return defer_acceptance(lists, lists.left)
        entries, odd_rings = stable_partition(lists)
        if not odd_rings:
            return entries
        market = self.subproblem.context.market
        ring = market.owner[self.graph.origin[odd_rings[0]]]
        self.state.witness = odd_ring_text(market.names[agent] for agent in ring)
        return None

    def _minimise_sum(self, lists: Lists, stable_entries: list[int]) -> None:
        entry_costs = self.state.costs[self.graph.pair].tolist()
        bound: float
        if self.graph.two_sided:
            entries = cheapest_marriage(lists, entry_costs)
            bound = sum(entry_costs[entry] for entry in entries)
        else:
            entries, bound = round_relaxation(lists, stable_entries, entry_costs)
        self.offer(self.graph.mask_of_entries(entries))
        self.raise_bound(bound)
