"""The restricted master problem of a Lagrangian bound on weakly stable marriages.

The Lagrangian method (`solver/bounds/stability_lagrangian.py`) finds one cheap matching after
another. This LP combines them as cheaply as it can while meeting the stability rows, and its duals
are the next Lagrangian multipliers. It has a column for each pair in which the matchings differ,
not one for each matching. So it has all their convex combinations, and also the matchings that are
put together from pieces of them.

A pair that is in all the matchings is fixed at x = 1, and a pair that is in none at x = 0. Let
R(a, b) sum x over the other partners whom a likes at least as much as b. The program is

    minimise   Σ cost(a, b)·x(a, b) + Σ penalty(a, b)·slack(a, b)
    x(a, b) + R(a, b) + R(b, a) + slack(a, b) ≥ 1      for each enforced pair
    Σ x(a, ·) ≤ 1                                      for each agent; = 1 if all matchings match a

with x ≥ 0 and slack ≥ 0. A pair is *enforced* if each of its agents is, in some matching, alone or
with a worse partner. Any other pair has an agent who always has someone as good, so it cannot
block. A whole solution without slack is therefore a stable matching. Each bound of a side
constraint is one more row with a slack, written as Σ coefficient·x + slack ≥ lower.

The optimum is not a bound, since most pairs are left out. The LP only proposes multipliers and
matchings. See the Lagrangian bound on stability rows, under "Bounds" in docs/presolve.md.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Floats, Ints, Mask
from ipmatch.market.graph import TIER_SHIFTS, PairGraph
from ipmatch.market.side_constraints import SideConstraint
from ipmatch.models.backends.highs import relax
from ipmatch.models.lazy_rows import TOLERANCE, is_integral, stability_row_cells
from ipmatch.models.linear import Form, LinearModel
from ipmatch.models.terms import NO_COLUMN, Nonzeros, Term

# No optimum needs a column above 1. A bound of 1 could bind, and take a share of the rows' duals.
_IDLE_UPPER_BOUND = 2
_MAX_NODES = 100  # in the search for a whole solution


class Combination(NamedTuple):
    """A solution of the restricted master problem.

    Attributes:
        value: Its cost, with the penalties that it pays.
        values: For each pair of the graph, its x.
        duals: For each row with a slack, its dual value.
        unmet: For each such row, whether it uses its slack.
    """

    value: float
    values: Floats
    duals: Floats
    unmet: Mask

    @property
    def is_integral(self) -> bool:
        return is_integral(self.values)


class RestrictedMaster:
    """The matchings so far, and the rows with a slack that they call for.

    The side constraints come first. Stability rows are only ever appended, so a row keeps its
    number.

    Attributes:
        graph: The pairs of the marriage.
        lower: For each row, the least that its sum may be.
        rows: For each cell, its row.
        columns: For each cell, the pair whose x it has.
        coefficients: For each cell, its coefficient.
    """

    def __init__(self, graph: PairGraph, side_constraints: Sequence[SideConstraint]) -> None:
        self.graph = graph
        self.lower = np.zeros(0, np.int64)
        self.rows = np.zeros(0, np.int64)
        self.columns = np.zeros(0, np.int64)
        self.coefficients = np.zeros(0, np.int64)
        self._enforced = np.zeros(0, np.int64)
        for constraint in side_constraints:
            pairs, coefficients = constraint.row(graph)
            for sign, bound in ((1, constraint.lower), (-1, constraint.upper)):
                if math.isfinite(bound):
                    cells = Nonzeros(np.zeros_like(pairs), pairs, sign * coefficients)
                    self._append_rows(cells, np.array([sign * int(bound)]))
        # For each pair, whether any of the matchings has it, and whether all do.
        self._in_any = np.zeros(graph.n_pairs, bool)
        self._in_all = np.ones(graph.n_pairs, bool)
        # For each agent, the tier of its worst partner, or a number past all tiers if ever alone.
        self._worst_cutoff = np.zeros(graph.n, np.int32)

    def add(self, chosen: Mask) -> bool:
        """Add a matching. Return whether it has a new pair, or a new worst cut-off for anyone."""
        cutoff = self.graph.cutoffs(chosen)
        is_new = (chosen & ~self._in_any).any() or (cutoff > self._worst_cutoff).any()
        self._in_any |= chosen
        self._in_all &= chosen
        self._worst_cutoff = np.maximum(self._worst_cutoff, cutoff)
        self._enforce_pairs_that_could_block()
        return bool(is_new)

    def solve(
        self, costs: Ints, penalties: Ints | None, stopped: Callable[[], bool], gap: float = 0
    ) -> Combination | None:
        """Return the cheapest solution, or None if none is found.

        Args:
            costs: For each pair, its cost.
            penalties: For each row, the cost of its slack. With None there is no slack
                and x must be whole, so the solution is a stable matching that meets the rows.
            stopped: Says whether to give up.
            gap: How far above the cheapest a whole solution may be.
        """
        model = LinearModel()
        n_rows = len(self.lower)
        free = np.flatnonzero(self._in_any & ~self._in_all)
        x = np.full(self.graph.n_pairs, NO_COLUMN)
        x[free] = model.add_columns(len(free), upper=_IDLE_UPPER_BOUND)
        lowest_sum = self._sum_by_row(np.minimum(self.coefficients, 0))
        idle_max_slack = np.maximum(self.lower - lowest_sum, 0) + 1
        slack = model.add_columns(n_rows, upper=0 if penalties is None else idle_max_slack)
        model.add_columns(1)  # unused, so that the model is never empty

        of_free_pairs = Term(x[self.columns], self.coefficients, rows=self.rows)
        of_fixed_pairs = self._sum_by_row(self.coefficients * self._in_all[self.columns])
        model.add_rows(n_rows, of_free_pairs, Term(slack), lower=self.lower - of_fixed_pairs)
        self._add_agent_rows(model, x, free)

        if penalties is None:
            model.objective = Form(x[free], costs[free])
            optimum = relax(
                model, stopped, model.is_integer, mip_abs_gap=gap, mip_max_nodes=_MAX_NODES
            )
        else:
            model.objective = Form(np.append(x[free], slack), np.append(costs[free], penalties))
            optimum = relax(model, stopped)
        if optimum is None or not len(optimum.values):
            return None

        values = self._in_all.astype(float)
        values[free] = optimum.values[x[free]]
        return Combination(
            value=optimum.value + int(costs[self._in_all].sum()),
            values=values,
            duals=optimum.row_duals[:n_rows],
            unmet=optimum.values[slack] > TOLERANCE,
        )

    def _enforce_pairs_that_could_block(self) -> None:
        """Append a row for each new pair that both its agents prefer to their worst cut-offs."""
        graph = self.graph
        wanted = np.flatnonzero(graph.tier < self._worst_cutoff[graph.owner])
        is_mutual = graph.their_tier[wanted] < self._worst_cutoff[graph.target[wanted]]
        pairs = np.setdiff1d(graph.pair[wanted[is_mutual]], self._enforced)
        rows, columns = stability_row_cells(graph, pairs, TIER_SHIFTS["weak"][0])
        self._append_rows(Nonzeros(rows, columns, np.ones_like(rows)), np.ones_like(pairs))
        self._enforced = np.append(self._enforced, pairs)

    def _append_rows(self, cells: Nonzeros, lower: Ints) -> None:
        """The cells count the new rows from 0."""
        self.rows = np.append(self.rows, cells.rows + len(self.lower))
        self.columns = np.append(self.columns, cells.columns)
        self.coefficients = np.append(self.coefficients, cells.coefficients)
        self.lower = np.append(self.lower, lower)

    def _sum_by_row(self, of_cell: Ints) -> Ints:
        return np.bincount(self.rows, of_cell, len(self.lower)).astype(np.int64)

    def _add_agent_rows(self, model: LinearModel, x: Ints, free: Ints) -> None:
        """Add the row Σ x(a, ·) ≤ 1, or = 1, for each agent in one of the free pairs."""
        graph = self.graph
        agents, rows = np.unique([end[free] for end in graph.ends], return_inverse=True)
        is_ever_alone = self._worst_cutoff[agents] == len(graph.tier_start)
        # As equations, long alternating paths shrink to single columns in the solver's presolve.
        lower = np.where(is_ever_alone, -np.inf, 1)
        at_both_ends = Term(np.tile(x[free], 2), rows=rows.ravel())
        model.add_rows(len(agents), at_both_ends, lower=lower, upper=1)
