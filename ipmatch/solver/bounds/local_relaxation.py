"""A bound on the size of a stable matching, from small LPs around one matching's free seats.

It takes a stable matching M of two sides, and counts the filled seats of one side, the *counted*
side. It bounds how many more of them any stable matching fills.

It keeps a set of *inner* agents. An *alternating path* leaves a counted agent by a pair outside M,
and any other agent by a pair of M. Call an agent *reached* if an alternating path leads from it to
a free seat of the other side, or to an inner agent of the counted side. Every reached agent of the
counted side who has a free seat is made inner.

- Outside the inner set, nothing can be gained. Let D be the counted agents who are not reached.
  Their neighbours by pairs outside M are full with members of D, or else a path would lead on. So
  no matching fills more seats of D than M does. The counted agents who are reached but not inner
  are full already.
- Inside it, an LP bounds the gain. It is the relaxation of `inner_agents.py`, to which every
  solution restricts.

The LP falls apart into connected *regions*, and each region's gain is rounded down. A region that
still gains grows around the agents whom its solution moves, and takes in the side constraints that
it breaks. See "Local relaxation" in docs/presolve.md.
"""

from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Floats, Ints, Mask
from ipmatch.market.graph import component_labels, joined_ends
from ipmatch.models.linear import Form
from ipmatch.solver.bounds.inner_agents import InnerAgents
from ipmatch.solver.rounding import rounded_matching
from ipmatch.solver.state import SolveState
from ipmatch.solver.statistics import StageRecord

_FIXED_PAIRS_PER_LP = 500  # the time to set up an LP, in pairs
# A pair outside M costs 1, which keeps the LP's solution near M. A region's solution has at most as
# many such pairs as it has agents, and a filled seat is worth this many times that number.
_SEAT_WORTH = 20
_GAIN_TOLERANCE = 1e-3
_VALUE_TOLERANCE = 1e-6


class _Solution(NamedTuple):
    """The LP's solution on the open regions.

    Attributes:
        pairs: The LP's pairs, as numbers in the whole graph.
        values: A value for each of them.
        gain: By region, the most counted seats that a stable matching can add to M there.
    """

    pairs: Ints
    values: Floats
    gain: Floats


class LocalProof:
    """One attempt to prove M largest.

    Attributes:
        matching: M.
        pairs_solved: The work so far, as the pairs of all its LPs.
        is_stuck: Whether further steps cannot help.
        moved_agents: Those whom the last LP moved for a gain, if any. A search does well near them.
    """

    def __init__(self, state: SolveState, matching: Mask, counted_side: slice) -> None:
        graph = state.graph
        self.matching = matching
        self.pairs_solved = 0
        self.is_stuck = False
        self.moved_agents: Ints | None = None
        self._state = state
        self._graph = graph
        self._is_matched_entry = matching[graph.pair]
        self._inner = InnerAgents(graph, state.problem, matching)
        # These are by agent.
        self._is_counted = np.zeros(graph.n, bool)
        self._is_counted[counted_side] = True
        self._has_free_seat = graph.load(matching) < graph.capacity
        self._is_reached = np.zeros(graph.n, bool)
        self._is_inner = self._inner.is_inner
        self._is_open = np.zeros(graph.n, bool)  # inner, and in a region that may still gain
        self._needs_integers = np.zeros(graph.n, bool)  # in a region whose LP proved too weak

        self._reach_from(np.flatnonzero(self._has_free_seat & ~self._is_counted))
        self._make_inner(self._inner.neighbours(np.flatnonzero(self._is_inner)))

    @property
    def next_pairs(self) -> int:
        """Roughly the number of pairs in the next step's LP."""
        return int(np.diff(self._graph.start)[self._is_open].sum())

    def step(self, source: StageRecord) -> None:
        """Solve the open regions, raise the bound, and grow the regions that stay open."""
        graph = self._graph
        left, right = graph.ends
        pairs = self._inner.pairs()
        edges = joined_ends(graph, pairs, self._inner.problem().linked_pairs(graph))
        region = component_labels(graph.n, *edges)  # by agent
        pairs = pairs[np.isin(region[left[pairs]], region[self._is_open])]
        self.pairs_solved += len(pairs) + _FIXED_PAIRS_PER_LP
        solution = self._solve(pairs, region)
        if solution is None:
            self.is_stuck = True
            return
        largest_size = int(self.matching.sum()) + solution.gain.sum()
        self._state.raise_bound(-largest_size, source)
        self._is_open = self._is_inner & (solution.gain[region] > 0)

        has_changed = np.abs(solution.values - self.matching[pairs]) > _VALUE_TOLERANCE
        has_changed &= solution.gain[region[left[pairs]]] > 0
        changed = pairs[has_changed]
        moved = np.unique(np.concatenate([left[changed], right[changed]]))
        self.moved_agents = moved if len(moved) else None
        around_moved = np.concatenate([moved, self._inner.neighbours(moved)])
        values = self.matching.astype(float)
        values[changed] = solution.values[has_changed]
        can_grow = not self._is_inner[around_moved].all()
        constrained = self._inner.of_broken_constraints(values, may_be_large=not can_grow)
        if not len(constrained):
            self._use_enclosed_regions(solution, region, moved, source)
        self._make_inner(np.concatenate([around_moved, constrained]))

    def _solve(self, pairs: Ints, region: Ints) -> _Solution | None:
        from ipmatch.models.backends.highs import relax

        graph = self._graph
        formulation, agents = self._inner.formulate(pairs)
        left = graph.ends[0][pairs]
        right = graph.ends[1][pairs]
        in_matching = self.matching[pairs]
        is_counted_inner = self._is_inner & self._is_counted
        fills_a_seat = is_counted_inner[left] | is_counted_inner[right]
        region_size = np.bincount(region[agents], minlength=graph.n)
        seat_worth = _SEAT_WORTH * region_size
        costs = np.where(in_matching, 0, 1) - np.where(fills_a_seat, seat_worth[region[left]], 0)

        model = formulation.model
        model.objective = Form(formulation.x, costs)
        integer_columns = model.is_integer if self._needs_integers[agents].any() else None
        relaxed = relax(model, self._state.stopped, integer_columns)
        if relaxed is None or not len(relaxed.values):
            return None
        values = formulation.pair_values(relaxed.values)
        saving = np.bincount(region[left], costs * (in_matching - values), graph.n)
        # Add back the most that the charge for new pairs can have hidden.
        seats = (saving + region_size) / np.maximum(seat_worth, 1)
        return _Solution(pairs, values, np.floor(seats + _GAIN_TOLERANCE))

    def _use_enclosed_regions(
        self, solution: _Solution, region: Ints, moved: Ints, source: StageRecord
    ) -> None:
        """Deal with the open regions in which no moved agent touches an outer one.

        Growing such a region would change nothing. Its solution holds in the whole market, so it
        is a larger matching unless it is fractional. Next time it is solved in integers.
        """
        graph = self._graph
        entries = self._inner.entries(moved)
        owner = graph.owner[entries]
        is_at_edge = ~(self._is_inner[owner] & self._is_inner[graph.target[entries]])
        is_enclosed = self._is_open & ~np.isin(region, region[owner[is_at_edge]])
        if not is_enclosed.any():
            return
        is_replaced = is_enclosed[graph.ends[0][solution.pairs]]
        larger = self.matching.copy()
        larger[solution.pairs[is_replaced]] = rounded_matching(solution.values[is_replaced])
        self._state.offer(larger, source)
        self.is_stuck = bool(self._needs_integers[is_enclosed].all())
        self._needs_integers |= is_enclosed

    def _make_inner(self, agents: Ints) -> None:
        agents = self._inner.add(agents)
        self._is_open[agents] = True
        self._reach_from(agents[self._is_counted[agents]])

    def _reach_from(self, agents: Ints) -> None:
        """Follow alternating paths backwards from the agents, and make inner the free seats met."""
        graph = self._graph
        while True:
            agents = np.unique(agents[~self._is_reached[agents]])
            if not len(agents):
                return
            self._is_reached[agents] = True
            could_gain = self._is_counted[agents] & self._has_free_seat[agents]
            new_inner = agents[could_gain & ~self._is_inner[agents]]
            self._is_inner[new_inner] = True
            self._is_open[new_inner] = True
            # Backwards, a path leaves a counted agent by a pair of M, and any other by a new pair.
            entries = self._inner.entries(agents)
            is_on_path = self._is_matched_entry[entries] == self._is_counted[graph.owner[entries]]
            agents = graph.target[entries[is_on_path]]
