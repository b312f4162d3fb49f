"""Which matchings of a market count as solutions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.checker import require_notion
from ipmatch.market.errors import InputError, quoted
from ipmatch.market.graph import PairGraph
from ipmatch.market.market import Market
from ipmatch.market.names import Name
from ipmatch.market.scores import Objective
from ipmatch.market.side_constraints import SideConstraint

NamedPairs = Iterable[Sequence[Name]]


class ObjectiveConstraint(NamedTuple):
    """The highest score that a solution may have on an objective."""

    objective: Objective
    max_score: int


@dataclass(frozen=True)
class Problem:
    """The conditions on a matching, beyond the market's own lists, capacities and rules.

    Attributes:
        stability: The notion under which no pair may block.
        forced: The keys of the pairs that must be matched.
        forbidden: The keys of the pairs that must not be. They can still block.
        objective_constraints: Those of earlier levels, or the second question of a decision.
        may_block: Whether blocking pairs are allowed, since an objective counts them.
        side_constraints: The user's own linear constraints.
    """

    stability: str = "weak"
    forced: tuple[int, ...] = ()
    forbidden: tuple[int, ...] = ()
    objective_constraints: tuple[ObjectiveConstraint, ...] = ()
    may_block: bool = False
    side_constraints: tuple[SideConstraint, ...] = ()

    @classmethod
    def of(
        cls, market: Market, stability: str, forced: NamedPairs, forbidden: NamedPairs
    ) -> "Problem":
        """Check a user's arguments, and turn the names into keys."""
        require_notion(market, stability)
        assigned = set(market.rules.assigned)
        forced = list(forced)
        forbidden = list(forbidden)
        forced_keys = market.keys_named(forced)
        forbidden_keys = {key for key in market.keys_named(forbidden) if key >= 0}
        for pair in forbidden:
            if market.agents_named(pair) in assigned:
                raise InputError(f"{quoted(pair)} is both assigned and forbidden")
        keys_to_force = set()
        for pair, key in zip(forced, forced_keys, strict=True):
            if market.agents_named(pair) in assigned:
                continue
            if key < 0:
                raise InputError(
                    f"cannot force {quoted(pair)}: the two do not list each other, "
                    "or there is no seat (--assign places someone anyway)"
                )
            keys_to_force.add(key)
        return cls(stability, tuple(sorted(keys_to_force)), tuple(sorted(forbidden_keys)))

    @property
    def is_classic(self) -> bool:
        """Whether the solutions are exactly the weakly stable matchings."""
        return self == Problem()

    def with_constraint(self, constraint: ObjectiveConstraint) -> "Problem":
        return replace(self, objective_constraints=(*self.objective_constraints, constraint))

    def within(self, graph: PairGraph) -> "Problem":
        """The same problem, without the side constraints that no matching of the graph breaks."""
        kept = tuple(each for each in self.side_constraints if not each.always_holds(graph))
        return replace(self, side_constraints=kept)

    def is_hopeless(self, graph: PairGraph) -> bool:
        """Whether the graph plainly lacks pairs that a solution needs."""
        if graph.limits is not None and graph.limits.is_hopeless:
            return True
        if graph.mask_of(self.forced).sum() < len(self.forced):
            return True
        return any(constraint.never_holds(graph) for constraint in self.side_constraints)

    def linked_pairs(self, graph: PairGraph) -> list[Ints]:
        """The pairs of each side constraint, which cannot be solved apart."""
        return [constraint.row(graph).pairs for constraint in self.side_constraints]

    def share_of(self, part: PairGraph) -> "Problem":
        """The problem of a part that has all or none of the pairs of each side constraint.

        The whole must not be hopeless, since what has no pair in any part goes to none of them.
        """
        forced = tuple(part.keys[part.mask_of(self.forced)].tolist())
        own = tuple(each for each in self.side_constraints if len(each.row(part).pairs))
        return replace(self, forced=forced, side_constraints=own)

    def admits(self, graph: PairGraph, chosen: Mask) -> bool:
        """Whether `chosen` solves the part of the problem that lies in the graph."""
        if self.forced and np.any(graph.mask_of(self.forced) & ~chosen):
            return False
        if self.forbidden and np.any(graph.mask_of(self.forbidden) & chosen):
            return False
        if not all(constraint.holds(graph, chosen) for constraint in self.side_constraints):
            return False
        if (graph.load(chosen) > graph.capacity).any():
            return False
        if graph.limits is not None and not graph.limits.are_kept(graph, chosen):
            return False
        if not self.may_block and graph.count_blocking(chosen, self.stability):
            return False
        return all(
            objective.score(graph, chosen) <= max_score
            for objective, max_score in self.objective_constraints
        )
