"""The tree of branch and cut, for a sum of pair costs: best-first search with plunging.

It takes a relaxation that adds its own cuts. It raises the state's bound, and offers the integral
solutions that it meets. A node is a list of *fixings*: the item c fixes column c at 0, and the item
~c fixes it at 1. Column p is pair p, and column `n_pairs + a` is agent a being unmatched. The
relaxation for capacities has further columns of its own.

The two branches of a node cover all of its matchings, and every relaxation has only valid rows. So
the least bound of the open nodes is a bound on the whole problem.

It also does reduced-cost fixing. The root's bound plus a pair's reduced cost is a bound on the
solutions that use the pair. A pair whose bound is no better than the incumbent is fixed at 0
everywhere. See "Branch and cut" in docs/method.md.
"""

import heapq
import math
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Floats, Ints, changes
from ipmatch.market.graph import PairGraph
from ipmatch.models.fullness_cuts import CutoffRelaxation
from ipmatch.models.lazy_rows import TOLERANCE, Relaxation, mass_before
from ipmatch.solver.bounds.stability_relaxation import StabilityRelaxation
from ipmatch.solver.rounding import integer_bound, rounded_matching
from ipmatch.solver.state import SolveState
from ipmatch.solver.statistics import StageRecord

NodeRelaxation = Relaxation | StabilityRelaxation


class _Node(NamedTuple):
    """Nodes are ordered by their bound, and then the newest first."""

    bound: float
    order: int
    fixings: Ints


class BranchAndCutTree:
    """One search, from the root.

    Attributes:
        pair_bounds: By pair, a bound on the score of the solutions that use it.
    """

    def __init__(
        self,
        state: SolveState,
        relaxation: NodeRelaxation,
        source: StageRecord,
        between_cut_rounds: Callable[[], object] | None,
    ) -> None:
        self.pair_bounds: Floats = np.full(state.graph.n_pairs, -math.inf)
        self._state = state
        self._relaxation = relaxation
        self._source = source
        self._between_cut_rounds = between_cut_rounds
        self._serial = count()
        self._open = [_Node(-math.inf, 0, np.zeros(0, np.int64))]
        self._nodes_solved = 0

    def run(self, max_nodes: int) -> None:
        """Plunge from the best open node, again and again. A plunge is never cut short."""
        while self._open and self._nodes_solved < max_nodes:
            if not self._plunge(heapq.heappop(self._open)):
                return
            self._report_bound(math.inf)

    def _plunge(self, node: _Node) -> bool:
        """Follow the likelier branch until a node is pruned.

        Returns False if a node was left neither pruned nor branched on. The open nodes then no
        longer cover the problem, so the search must end.
        """
        bound = node.bound
        fixings = node.fixings
        while self._is_promising(bound):
            value = self._solve(fixings)
            if value is None or self._state.stopped():
                return False
            bound = max(bound, integer_bound(value))
            self._report_bound(bound)
            if not self._is_promising(bound):
                break
            branches = self._branches()
            if branches is None:
                self._state.offer(rounded_matching(self._relaxation.values), self._source)
                return not self._is_promising(bound)  # else it only looked integral
            likelier, other = branches
            heapq.heappush(self._open, _Node(bound, -next(self._serial), np.append(fixings, other)))
            fixings = np.append(fixings, likelier)
        return True

    def _solve(self, fixings: Ints) -> float | None:
        self._nodes_solved += 1
        is_root = not len(fixings)
        useful_score = self._state.useful_score
        useless_pairs = np.flatnonzero(self.pair_bounds > useful_score)
        self._relaxation.restrict(np.append(fixings, useless_pairs))

        def after_cut_round(bound: float) -> None:
            if is_root:
                self._report_bound(bound)
            if self._between_cut_rounds is not None:
                self._between_cut_rounds()

        value = self._relaxation.solve(useful_score, after_cut_round)
        # A relaxation that passes the useful score stops early, without valid reduced costs.
        if is_root and value is not None and self._is_promising(value + 0.5):
            # A pair at its upper bound has a negative reduced cost, but is paid for already.
            reduced_costs = np.maximum(self._relaxation.reduced_costs(), 0)
            self.pair_bounds = integer_bound(value + reduced_costs)
        return value

    def _branches(self) -> tuple[Ints, Ints] | None:
        """The fixings of each branch, the likelier first. None for an integral solution."""
        branches = _split_a_weighted_pair(self._state, self._relaxation.values)
        if branches is not None:
            return branches
        if isinstance(self._relaxation, CutoffRelaxation):
            branches = self._relaxation.split()
            if branches is not None:
                return branches
        return _split_a_list(self._state.graph, self._relaxation.values)

    def _is_promising(self, bound: float) -> bool:
        return bound < self._state.useful_score + 1  # both may be infinite

    def _report_bound(self, current_node_bound: float) -> None:
        """What was pruned or fixed is known only to be no better than the incumbent or goal."""
        best_open = self._open[0].bound if self._open else math.inf
        bound = min(current_node_bound, best_open, self._state.useful_score + 1)
        self._state.raise_bound(bound, self._source)


def _split_a_weighted_pair(state: SolveState, values: Floats) -> tuple[Ints, Ints] | None:
    """Branch on a fractional pair of a tight side constraint whose coefficients differ.

    Like a knapsack's, such a row is met with a fraction of a pair whatever is decided elsewhere.
    """
    if not state.problem.side_constraints:
        return None
    graph = state.graph
    weight = np.zeros(graph.n_pairs)
    for constraint in state.problem.side_constraints:
        pairs, coefficients = constraint.row(graph)
        total = coefficients @ values[pairs]
        is_tight = min(total - constraint.lower, constraint.upper - total) < TOLERANCE
        if is_tight and constraint.largest > 1:
            weight[pairs] += np.abs(coefficients) / constraint.largest
    fractionality = np.minimum(values, 1 - values)
    weight[fractionality < TOLERANCE] = 0
    if not weight.any():
        return None
    pair = int((weight * fractionality).argmax())
    agent = graph.ends[0][pair]  # who has one seat
    own = graph.pair[graph.start[agent] : graph.start[agent + 1]]
    matched = np.append(own[own != pair], graph.n_pairs + agent)
    unmatched = np.array([pair])
    return (matched, unmatched) if values[pair] >= 1 - values[pair] else (unmatched, matched)


def _split_a_list(graph: PairGraph, values: Floats) -> tuple[Ints, Ints] | None:
    """Branch on whether an agent with one seat gets one of its first few entries."""
    # By entry: how much its owner is matched to this entry or an earlier one.
    mass = mass_before(graph, values)(graph.owner, np.arange(1, len(graph.target) + 1))
    has_one_seat = (graph.capacity == 1)[graph.owner]
    fractionality = np.where(has_one_seat, np.minimum(mass, 1 - mass), 0)
    if fractionality.max() < TOLERANCE:
        return None
    # A split between two tiers changes which pairs block, so it tells the relaxation more.
    ends_tier = np.append(changes(graph.tier)[1:], True)
    if fractionality[ends_tier].max() > TOLERANCE:
        fractionality[~ends_tier] = 0
    owner_spread = np.bincount(graph.owner, fractionality)[graph.owner]
    entry = int((fractionality * owner_spread).argmax())
    agent = graph.owner[entry]
    better = graph.pair[graph.start[agent] : entry + 1]
    unmatched = graph.n_pairs + agent
    worse = np.append(graph.pair[entry + 1 : graph.start[agent + 1]], unmatched)
    if mass[entry] >= 1 - mass[entry]:
        return worse, better
    return better, worse
