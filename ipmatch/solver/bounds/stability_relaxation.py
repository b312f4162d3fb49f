"""The relaxation at a node of branch and cut on a large marriage, without the simplex method.

It has the same methods as the LP of `models/lazy_rows.py`, and gets its bound from the Lagrangian
relaxation of the stability rows (`stability_lagrangian.py`). It needs weak stability, and no forced
or forbidden pair.

A node *bans* some columns, which means that it fixes them at 0. Column p is pair p, and column
`n_pairs + a` is agent a being unmatched. The Hungarian method cannot ban a column, so each gets a
penalty. That leaves the costs of the node's own matchings as they were, so the bound is valid for
any penalty.
"""

from collections.abc import Callable

import numpy as np

from ipmatch.market.arrays import Floats, Ints
from ipmatch.models.lazy_rows import TOLERANCE
from ipmatch.models.restricted_master import Combination
from ipmatch.solver.bounds.hungarian import CheapestMatching
from ipmatch.solver.bounds.stability_lagrangian import StabilityLagrangian
from ipmatch.solver.rounding import integer_bound, rounded_matching
from ipmatch.solver.state import SolveState
from ipmatch.solver.statistics import StageRecord

_PENALTY = 100  # for a banned column, in costs of the dearest pair
_MULTIPLIER_DIVISOR = 50  # the first multipliers are the dearest pair's cost divided by this


class StabilityRelaxation:
    """Also offers the stable matchings that it meets on the way.

    Attributes:
        values: By pair, the fractional solution to branch on.
    """

    def __init__(
        self, state: SolveState, hungarian: CheapestMatching, offset: int, source: StageRecord
    ) -> None:
        """A solution's cost in `hungarian`, less the offset, must never be above its score."""
        self.values: Floats = np.zeros(state.graph.n_pairs)
        self._state = state
        self._graph = state.graph
        self._source = source
        self._root_costs = hungarian.costs
        self._root_offset = offset
        self._costs = self._root_costs
        self._offset = offset
        self._banned: Ints = np.zeros(0, np.int64)
        first_multiplier = np.abs(state.costs).max() // _MULTIPLIER_DIVISOR + 1
        self._lagrangian = StabilityLagrangian(
            hungarian, first_multiplier, state.stopped, state.problem.side_constraints
        )

    def restrict(self, banned: Ints) -> None:
        """Ban these columns, in place of those that were banned before."""
        graph = self._graph
        penalties = np.zeros(graph.n_pairs + graph.n, np.int64)
        penalties[banned] = _PENALTY * np.abs(self._root_costs).max() + 1
        if_matched, if_unmatched = np.split(penalties, [graph.n_pairs])
        # Every agent pays its penalty for being unmatched, and each of its pairs refunds that.
        left, right = graph.ends
        self._costs = self._root_costs + if_matched - if_unmatched[left] - if_unmatched[right]
        self._offset = self._root_offset - int(if_unmatched.sum())
        self._banned = banned

    def solve(self, useless_above: float, report: Callable[[float], object]) -> float | None:
        """The node's bound, or None if the method was stopped or has nothing to branch on.

        `report` gets each bound on the way. `useless_above` is not needed, since the state's own
        threshold is more up to date. If the node stays open, `values` is fractional.
        """
        last = None
        for last in self._lagrangian.iterate(self._costs):
            if last.is_integral and not last.unmet.any():
                self._offer(last)
            report(self._bound)
            if self._is_pruned:
                return self._bound
        report(self._bound)
        is_root = not len(self._banned)
        if is_root and not self._is_pruned and not self._state.stopped():
            self._offer(self._lagrangian.master.solve(self._costs, None, self._state.stopped))
        if self._is_pruned:
            return self._bound
        if last is None or last.is_integral or last.unmet.any() or self._uses_banned(last.values):
            return None
        self.values = last.values
        return self._bound

    def reduced_costs(self) -> Floats:
        return self._lagrangian.reduced_costs

    @property
    def _bound(self) -> float:
        return self._lagrangian.bound - self._offset

    @property
    def _is_pruned(self) -> bool:
        return integer_bound(self._bound) > self._state.useful_score

    def _offer(self, integral: Combination | None) -> None:
        if integral is not None:
            self._state.offer(rounded_matching(integral.values), self._source)

    def _uses_banned(self, values: Floats) -> bool:
        unmatched = 1 - np.bincount(self._graph.owner, values[self._graph.pair])
        return bool(np.append(values, unmatched)[self._banned].sum() > TOLERANCE)
