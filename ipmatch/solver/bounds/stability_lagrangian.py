"""Lagrangian relaxation of a marriage's stability rows, with multipliers by column generation.

It takes a cost for each pair. It gives a lower bound on the cost of a weakly stable matching, and
fractional matchings that come ever nearer to that bound.

A stability row says that some sum S of pair variables is at least 1. For any multipliers m >= 0,
adding the terms m * (1 - S) never raises the cost of a stable matching. So the cheapest of all
matchings under the changed costs is a bound, whichever rows and multipliers are chosen. The
Hungarian method finds it, in integers, so the bound is exact. A side constraint S >= b is relaxed
in the same way, by the term m * (b - S).

The multipliers are the duals of a small LP over the matchings found so far
(`models/restricted_master.py`). That LP only proposes, so its rounding errors do no harm. With many
ties a cheapest matching breaks few rows, and this is far quicker than the simplex method on the
whole market.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ipmatch.market.arrays import Floats, Ints
from ipmatch.market.side_constraints import SideConstraint
from ipmatch.models.restricted_master import Combination, RestrictedMaster
from ipmatch.solver.bounds.hungarian import CheapestMatching
from ipmatch.solver.rounding import integer_bound

# Multipliers are integers in units of 1 / _SCALE. The number has many divisors, so that the usual
# fractions are exact.
_SCALE = 720


class StabilityLagrangian:
    """Keeps its rows and matchings, so that a later call with other costs starts warm.

    Attributes:
        bound: The best bound for the costs of the last call of `iterate`.
        reduced_costs: By pair, the least that using it adds to `bound`.
    """

    def __init__(
        self,
        hungarian: CheapestMatching,
        first_multiplier: int,
        stopped: Callable[[], bool],
        side_constraints: Sequence[SideConstraint] = (),
    ) -> None:
        """`hungarian` is solved already, and is taken over. `first_multiplier` is a small cost.

        Some stable matching must meet the side constraints, or the multipliers grow without end.
        """
        self.master = RestrictedMaster(hungarian.graph, side_constraints)
        self.master.add(hungarian.chosen)
        self.bound = -math.inf
        self.reduced_costs: Floats = np.zeros(hungarian.graph.n_pairs)
        self._hungarian = hungarian
        self._first_multiplier = first_multiplier
        self._stopped = stopped
        # By row: the master's penalty for leaving it unmet, which caps its dual.
        self._penalties = np.zeros(0, np.int64)
        # By row: the multipliers that gave `bound`.
        self._best_multipliers = np.zeros(0, np.int64)
        hungarian.potentials[:] *= _SCALE

    def iterate(self, costs: Ints) -> Iterator[Combination]:
        """Raise `bound`, and yield each solution of the master, until the two meet or stall."""
        self.bound = -math.inf
        is_stabilised = True
        while not self._stopped():
            self._extend_to_new_rows()
            combination = self.master.solve(costs, self._penalties, self._stopped)
            if combination is None:
                return
            yield combination
            if self._is_optimal(combination):
                return
            duals = np.rint(_SCALE * np.maximum(combination.duals, 0)).astype(np.int64)
            multipliers = duals
            if is_stabilised:
                multipliers = np.where(combination.unmet, duals, self._near_best(duals))
            self._penalties[combination.unmet] *= 2
            self._solve_relaxation(costs, multipliers)
            if self._is_optimal(combination):
                return
            has_new_column = self.master.add(self._hungarian.chosen)
            is_stalled = not has_new_column and not combination.unmet.any()
            if is_stalled and (multipliers == duals).all():
                return
            is_stabilised = has_new_column  # else only the true duals can bring anything new

    def _extend_to_new_rows(self) -> None:
        n_new = len(self.master.lower) - len(self._penalties)
        self._penalties = np.append(self._penalties, np.full(n_new, self._first_multiplier))
        self._best_multipliers = np.append(self._best_multipliers, np.zeros(n_new, np.int64))

    def _near_best(self, duals: Ints) -> Ints:
        """The box step method. Duals swing widely, and each swing brings useless matchings."""
        step = _SCALE * np.maximum(self._penalties // 2, self._first_multiplier)
        return duals.clip(self._best_multipliers - step, self._best_multipliers + step)

    def _is_optimal(self, combination: Combination) -> bool:
        if combination.unmet.any():
            return False
        return integer_bound(self.bound) >= integer_bound(combination.value)

    def _solve_relaxation(self, costs: Ints, multipliers: Ints) -> None:
        hungarian = self._hungarian
        master = self.master
        changed_costs = _SCALE * costs
        np.subtract.at(
            changed_costs, master.columns, multipliers[master.rows] * master.coefficients
        )
        hungarian.solve(changed_costs, self._stopped)
        bound = (hungarian.bound + int(multipliers @ master.lower)) / _SCALE
        if bound > self.bound:
            self.bound = bound
            self._best_multipliers = multipliers
            left, right = hungarian.graph.ends
            potentials = hungarian.potentials
            self.reduced_costs = (changed_costs + potentials[left] + potentials[right]) / _SCALE
