"""A relaxation of the problem to the surroundings of some agents, who are called *inner*.

It has the pairs with an inner end, all their capacities, and those stability rows and side
constraints whose terms all lie among these pairs. So every solution of the problem restricts to a
solution of the relaxation. `local_relaxation.py` bounds the size with it, and the stage "local
repair" looks for a first solution. See "Local relaxation" in docs/presolve.md.
"""

from dataclasses import replace

import numpy as np

from ipmatch.market.arrays import Floats, Ints, Mask, spans
from ipmatch.market.graph import PairGraph
from ipmatch.market.problem import Problem
from ipmatch.models.formulation import Formulation, formulate

_TOLERANCE = 1e-3  # by which fractional values may miss a side constraint
_MAX_SMALL_CONSTRAINT_PAIRS = 500


class InnerAgents:
    """A growing set of agents, beside one matching.

    Attributes:
        is_inner: By agent, whether it is in the set.
    """

    def __init__(self, graph: PairGraph, problem: Problem, matching: Mask) -> None:
        self.is_inner = np.zeros(graph.n, bool)
        self._graph = graph
        self._problem = problem
        self._is_matched_entry = matching[graph.pair]

    def add(self, agents: Ints) -> Ints:
        """Add the agents, and the partners of those who have one seat. Returns the new ones."""
        graph = self._graph
        entries = self.entries(agents[graph.capacity[agents] == 1])
        partners = graph.target[entries[self._is_matched_entry[entries]]]
        agents = np.union1d(agents, partners)
        agents = agents[~self.is_inner[agents]]
        self.is_inner[agents] = True
        return agents

    def pairs(self) -> Ints:
        """The pairs with an inner end."""
        return np.flatnonzero(self._has_inner_end())

    def problem(self) -> Problem:
        """The problem with only the side constraints that lie among those pairs."""
        has_inner_end = self._has_inner_end()
        inside = tuple(
            constraint
            for constraint in self._problem.side_constraints
            if has_inner_end[constraint.row(self._graph).pairs].all()
        )
        return replace(self._problem, side_constraints=inside)

    def formulate(self, pairs: Ints) -> tuple[Formulation, Ints]:
        """The relaxation on these of its pairs, and its agents' numbers in the whole graph.

        `pairs` must have all or none of the pairs of each inner agent, and of each side constraint
        of `problem`.
        """
        graph = self._graph
        part = graph.with_pairs(pairs)
        entries = np.sort(np.concatenate([graph.first[pairs], graph.second[pairs]]))
        agents = graph.owner[entries[part.start[:-1]]]
        has_all_terms = self._has_all_better_entries(part, entries)
        enforced = has_all_terms[part.first] & has_all_terms[part.second]
        # An outer agent may be full with pairs that the part lacks.
        part = replace(part, always_full=part.always_full & self.is_inner[agents])
        return formulate(part, self.problem().share_of(part), enforced=enforced), agents

    def of_broken_constraints(self, values: Floats | Mask, may_be_large: bool) -> Ints:
        """The outer agents of the side constraints that these values of all the pairs break.

        A large constraint would bring in much of the market, so it is left out unless asked for.
        """
        left, right = self._graph.ends
        is_wanted = np.zeros(self._graph.n, bool)
        for constraint in self._problem.side_constraints:
            pairs, coefficients = constraint.row(self._graph)
            total = coefficients @ values[pairs]
            is_broken = max(constraint.lower - total, total - constraint.upper) > _TOLERANCE
            if is_broken and (may_be_large or len(pairs) <= _MAX_SMALL_CONSTRAINT_PAIRS):
                is_wanted[left[pairs]] = True
                is_wanted[right[pairs]] = True
        return np.flatnonzero(is_wanted & ~self.is_inner)

    def entries(self, agents: Ints) -> Ints:
        return spans(self._graph.start[agents], self._graph.start[agents + 1])[1]

    def neighbours(self, agents: Ints) -> Ints:
        return self._graph.target[self.entries(agents)]

    def _has_inner_end(self) -> Mask:
        left, right = self._graph.ends
        return self.is_inner[left] | self.is_inner[right]

    def _has_all_better_entries(self, part: PairGraph, entries: Ints) -> Mask:
        """For each entry of the part, whether all that its owner likes as much is in the part."""
        graph = self._graph
        in_graph = graph.tier_start[graph.tier[entries] + 1] - graph.start[graph.owner[entries]]
        in_part = part.tier_start[part.tier + 1] - part.start[part.owner]
        return in_graph == in_part
