"""The linear relaxation of stable matching with one seat each, solved by row generation.

This is the relaxation of the textbook model. It has a column x(a, b) from 0 to 1 for each pair, and
a column empty(a) ≥ 0 for the empty seats of each agent. Let R(a, b) sum a's columns for the other
partners whom it likes at least as much as b. The program is

    minimise   Σ cost(a, b)·x(a, b)
    (1)  Σ x(a, ·) + empty(a) = the seats of a          for each agent
    (2)  Σ earlier cost(a, b)·x(a, b) ≤ its score       for each objective constraint,
         lower ≤ Σ coefficient(a, b)·x(a, b) ≤ upper    and for each side constraint
    (3)  x(a, b) + R(a, b) + R(b, a) ≥ 1                for each pair
    (4)  Σ x ≤ ⌊|S| / 2⌋, over the pairs within S       for each odd set S of roommates

Row (3) says that the two are matched, or that one of them has someone as good. For strong and super
stability, `TIER_SHIFTS` lists the rows of a pair, and a *shift* of 1 makes that end's sum count
only the partners who are strictly better.

A cheapest matching has few blocking pairs, so few rows (3) are ever needed. The LP starts with rows
(1) and (2). HiGHS's simplex method solves it, the rows that its solution breaks are added, and this
is repeated. Every stable matching meets all four kinds of row, so the optimum is a bound at every
round, whichever rows are in.

Branch and cut uses one `Relaxation` for its whole tree: it fixes the columns of a node, and gets
back a bound, a fractional solution and reduced costs. `fullness_cuts.py` extends it to places with
several seats. See "Branch and cut" in docs/method.md and docs/presolve.md.
"""

import math
from collections.abc import Callable

import highspy
import numpy as np

from ipmatch.market.arrays import Floats, Ints, Mask, offsets
from ipmatch.market.graph import TIER_SHIFTS, PairGraph
from ipmatch.market.problem import Problem
from ipmatch.market.scores import Total
from ipmatch.models.backends.highs import INFEASIBLE_STATUSES, configure
from ipmatch.models.odd_sets import NO_SET, broken_odd_sets
from ipmatch.models.textbook import rivals

TOLERANCE = 1e-6  # an LP's values are taken as equal if they differ by less

# Rounds of odd-set rows can go on for long with little gain, so each solve has a budget of them.
_ODD_SET_ROUNDS_AT_ROOT = 20
_ODD_SET_ROUNDS_AT_NODE = 2
_SCORE_MARGIN = 0.5  # scores are whole, so a bound this far above one is safely above it
_ITERATIONS_PER_RUN = 20  # what starting HiGHS costs, counted as simplex iterations
_MAX_ITERATIONS = 2**31 - 1  # HiGHS's integer options have 32 bits
_DEVEX = 1  # HiGHS's code for Devex edge weights

_Status = highspy.HighsModelStatus


def is_integral(values: Floats) -> bool:
    """Whether all the values, which lie from 0 to 1, are within the tolerance of 0 or 1."""
    return bool((np.abs(values - 0.5) > 0.5 - TOLERANCE).all())


def mass_before(graph: PairGraph, values: Floats) -> Callable[[Ints, Ints], Floats]:
    """Return a function that sums the pairs' values over the beginnings of lists.

    The function takes agents, and for each an entry `stop`. For each agent it returns the sum over
    its entries before that one.
    """
    before_entry = np.append(0, np.cumsum(values[graph.pair]))
    return lambda agents, stop: before_entry[stop] - before_entry[graph.start[agents]]


def stability_row_cells(
    graph: PairGraph, pairs: Ints, shifts: tuple[int, int]
) -> tuple[Ints, Ints]:
    """The cells of row (3) for each of the pairs. All their coefficients are 1.

    Returns two arrays with an item for each cell: its row, which is a position in `pairs`, and the
    pair whose column it has.
    """
    first_shift, second_shift = shifts
    first_rows, first_rivals = rivals(graph, graph.first[pairs], first_shift)
    second_rows, second_rivals = rivals(graph, graph.second[pairs], second_shift)
    rows = np.concatenate([first_rows, second_rows, np.arange(len(pairs))])
    columns = np.concatenate([first_rivals, second_rivals, pairs])
    return rows, columns


def _pairs_with_broken_row(graph: PairGraph, values: Floats, shifts: tuple[int, int]) -> Ints:
    """The pairs whose row (3) is broken by the pairs' values."""
    mass = mass_before(graph, values)
    # The mass at an unshifted end includes the pair itself, which the row should count once.
    own_coefficient = 1 - shifts.count(0)
    shortfall = 1 - values * own_coefficient
    pairs = np.arange(graph.n_pairs)
    for entry_of_pair, shift in zip((graph.first, graph.second), shifts, strict=True):
        entries = entry_of_pair[pairs]
        stop = graph.tier_start[graph.tier[entries] + 1 - shift]
        shortfall -= mass(graph.owner[entries], stop)
        # A row that the first end has met need not be looked at from the second.
        still_short = np.flatnonzero(shortfall > TOLERANCE)
        pairs = pairs[still_short]
        shortfall = shortfall[still_short]
    return pairs


class Relaxation:
    """The LP, which keeps its rows and its basis from one solve to the next.

    Column p is x of pair p, and column n_pairs + a is `empty` of agent a.

    Attributes:
        highs: The solver, which holds the LP.
        steps_left: What is left of the work budget. A simplex iteration counts one step for each
            cell of the matrix.
        column_values: For each column, its value in the last optimal solution.
    """

    def __init__(
        self,
        graph: PairGraph,
        problem: Problem,
        costs: Ints,
        start: tuple[Mask, Ints] | None,
        stopped: Callable[[], bool],
        steps: float = math.inf,
    ) -> None:
        """Set up the LP with rows (1) and (2).

        Args:
            graph: The pairs.
            problem: The notion of stability, the forced and forbidden pairs, and the constraints.
                The objective constraints must be sums of pair costs.
            costs: For each pair, its cost.
            start: A cheapest matching, as a mask over the pairs, and the potential of each agent
                that proves it. They save most of the first solve.
            stopped: Says whether to give up.
            steps: The work budget of all solves together.
        """
        self.graph = graph
        self.problem = problem
        self.steps_left = steps
        self.column_values: Floats = np.zeros(graph.n_pairs)
        self._odd_set_rounds_left: int | None = None  # None until the first solve

        self.highs = highspy.Highs()
        configure(self.highs, stopped, threads=1)
        self.highs.setOptionValue("presolve", "off")
        # The default weights take O(n²) to start.
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)

        # The columns' bounds at the root, and those that HiGHS has at the present node.
        max_empty = np.where(graph.always_full, 0.0, graph.capacity)
        self._root_lower = np.append(graph.mask_of(problem.forced), np.zeros(graph.n))
        self._root_upper = np.append(~graph.mask_of(problem.forbidden), max_empty)
        self._lower = self._root_lower
        self._upper = self._root_upper

        # HiGHS is given reduced costs. By row (1), adding an agent's potential to the cost of each
        # of its columns raises the objective of every solution by the same offset.
        potentials = np.zeros(graph.n) if start is None else start[1]
        self._offset = float(potentials @ graph.capacity)
        self._add_matching_program(costs, potentials)
        if start is not None:
            self._set_basis(start[0])
        self._add_objective_constraints()
        self._add_side_constraints()

    @property
    def values(self) -> Floats:
        """For each pair, its value in the last optimal solution."""
        return self.column_values[: self.graph.n_pairs]

    def restrict(self, banned: Ints) -> None:
        """Move to a node: fix column c at 0 for each item c, and at 1 for each item ~c.

        The columns that an earlier call fixed are freed.
        """
        lower = self._root_lower.copy()
        upper = self._root_upper.copy()
        lower[~banned[banned < 0]] = 1
        upper[banned[banned >= 0]] = 0
        changed = np.flatnonzero((lower != self._lower) | (upper != self._upper))
        self.highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed])
        self._lower = lower
        self._upper = upper

    def solve(
        self, useless_above: float, report: Callable[[float], object] = lambda bound: None
    ) -> float | None:
        """Solve the LP and add broken rows, in rounds, until a round adds none.

        Args:
            useless_above: The highest score that is still of interest. The rounds end early once
                the bound is safely above it.
            report: Hears the bound of each round but the last.

        Returns:
            A bound on the solutions of the node, which is infinite if there are none. If it is at
            most `useless_above`, then `values` attains it. None if the solve was stopped, or ran
            out of steps, or HiGHS failed.
        """
        highs = self.highs
        highs.setOptionValue("objective_bound", useless_above + self._offset + _SCORE_MARGIN)
        is_root = self._odd_set_rounds_left is None
        self._odd_set_rounds_left = _ODD_SET_ROUNDS_AT_ROOT if is_root else _ODD_SET_ROUNDS_AT_NODE
        while self.steps_left > 0:
            self._run_simplex()
            status = highs.getModelStatus()
            if status in INFEASIBLE_STATUSES:
                return math.inf
            if status == _Status.kObjectiveBound:
                return useless_above + _SCORE_MARGIN
            if status != _Status.kOptimal:
                return None
            bound = highs.getObjectiveValue() - self._offset
            self.column_values = np.array(highs.getSolution().col_value)
            if bound > useless_above + _SCORE_MARGIN:
                return bound
            if not self._add_broken_rows():
                return bound
            report(bound)
        return None

    def reduced_costs(self) -> Floats:
        """For each pair, the least by which the bound rises if the pair is used.

        It is 0 for a pair that is fixed at 1, whose cost is in the bound already.
        """
        duals = np.array(self.highs.getSolution().col_dual)
        return np.where(self._lower == 1, 0, duals)[: self.graph.n_pairs]

    def _add_matching_program(self, costs: Ints, potentials: Ints | Floats) -> None:
        """Add rows (1), with the columns x and `empty` at their reduced costs."""
        graph = self.graph
        first, second = graph.ends
        seats = graph.capacity.astype(float)
        self.highs.addRows(graph.n, seats, seats, 0, np.zeros(graph.n, np.int32), [], [])

        # A pair's column has two cells, in its agents' rows. An `empty` column has one.
        n_pair_cells = 2 * graph.n_pairs
        n_cells = n_pair_cells + graph.n
        column_starts = np.append(np.arange(0, n_pair_cells, 2), np.arange(n_pair_cells, n_cells))
        cell_rows = np.append(np.stack([first, second], axis=1), np.arange(graph.n))
        column_costs = np.append(costs + potentials[first] + potentials[second], potentials)
        self.highs.addCols(
            graph.n_pairs + graph.n,
            column_costs,
            self._lower,
            self._upper,
            n_cells,
            column_starts,
            cell_rows,
            np.ones(n_cells),
        )

    def _set_basis(self, chosen: Mask) -> None:
        """Start the simplex method from a matching of two sides.

        A basis needs one variable for each agent. A matched applicant gives its pair, an agent with
        a free seat its `empty` column, and a full place its row.
        """
        graph = self.graph
        has_free_seat = graph.load(chosen) < graph.capacity
        is_place = np.arange(graph.n) >= graph.n_applicants
        basis = highspy.HighsBasis()
        basis.col_status = _basis_statuses(np.append(chosen, has_free_seat))
        basis.row_status = _basis_statuses(is_place & ~has_free_seat)
        basis.alien = False  # it is a true basis, which HiGHS need not repair
        self.highs.setBasis(basis)

    def _add_objective_constraints(self) -> None:
        """Add their rows (2), negated so that they have lower bounds."""
        n_pairs = self.graph.n_pairs
        for objective, max_score in self.problem.objective_constraints:
            assert isinstance(objective, Total)
            self._add_rows(
                rows=np.zeros(n_pairs, int),
                columns=np.arange(n_pairs),
                lower=np.array([-max_score]),
                coefficients=-objective.costs(self.graph),
            )

    def _add_side_constraints(self) -> None:
        """Add their rows (2)."""
        for constraint in self.problem.side_constraints:
            pairs, coefficients = constraint.row(self.graph)
            self.highs.addRow(
                constraint.lower, constraint.upper, len(pairs), pairs, coefficients.astype(float)
            )

    def _run_simplex(self) -> None:
        """Run HiGHS within the work budget, and charge the run to it."""
        highs = self.highs
        iterations_left = self.steps_left / max(highs.getNumNz(), 1) + 1
        highs.setOptionValue("simplex_iteration_limit", int(min(iterations_left, _MAX_ITERATIONS)))
        highs.run()
        iterations = highs.getInfo().simplex_iteration_count + _ITERATIONS_PER_RUN
        self.steps_left -= iterations * highs.getNumNz()

    def _add_broken_rows(self) -> bool:
        """Add rows that the last solution breaks, and return whether there were any."""
        graph = self.graph
        has_added = False
        for shifts in TIER_SHIFTS[self.problem.stability]:
            pairs = _pairs_with_broken_row(graph, self.values, shifts)
            if len(pairs):
                rows, columns = stability_row_cells(graph, pairs, shifts)
                self._add_rows(rows, columns, lower=np.ones(len(pairs)))
                has_added = True
        if has_added or graph.two_sided or not self._odd_set_rounds_left:
            return has_added
        self._odd_set_rounds_left -= 1
        return self._add_odd_sets()

    def _add_odd_sets(self) -> bool:
        """Add broken rows (4), negated, and return whether any were found."""
        graph = self.graph
        odd_sets = broken_odd_sets(graph.n, graph.ends, self.values, TOLERANCE)
        if odd_sets.n_sets == 0:
            return False
        first_set = odd_sets.set_of[graph.ends[0]]
        second_set = odd_sets.set_of[graph.ends[1]]
        pairs = np.flatnonzero((first_set == second_set) & (first_set != NO_SET))
        self._add_rows(
            rows=first_set[pairs],
            columns=pairs,
            lower=-odd_sets.max_pairs,
            coefficients=-np.ones(len(pairs)),
        )
        return True

    def _add_columns(self, lower: Mask, upper: Mask) -> None:
        """Add columns of no cost, whose bounds are 0 or 1. It must come before any `restrict`."""
        self.highs.addVars(len(upper), lower.astype(float), upper.astype(float))
        self._root_lower = np.append(self._root_lower, lower)
        self._root_upper = np.append(self._root_upper, upper)
        self._lower = self._root_lower
        self._upper = self._root_upper

    def _add_rows(
        self,
        rows: Ints,
        columns: Ints,
        lower: Ints | Floats,
        coefficients: Ints | Floats | None = None,
    ) -> None:
        """Add rows that have only a lower bound.

        Args:
            rows: For each cell, its row, counted from 0 among the new rows.
            columns: For each cell, its column.
            lower: For each new row, the least that its sum may be.
            coefficients: For each cell, its coefficient. By default, all are 1.
        """
        n_rows = len(lower)
        if n_rows == 0:  # HiGHS would forget its solution all the same
            return
        if coefficients is None:
            coefficients = np.ones(len(rows))
        order = np.argsort(rows, kind="stable")
        row_starts = offsets(np.bincount(rows, minlength=n_rows))[:-1]
        self.highs.addRows(
            n_rows,
            lower.astype(float),
            np.full(n_rows, np.inf),
            len(rows),
            row_starts,
            columns[order],
            coefficients[order].astype(float, copy=False),
        )


def _basis_statuses(is_basic: Mask) -> list[highspy.HighsBasisStatus]:
    basic = highspy.HighsBasisStatus.kBasic
    at_lower_bound = highspy.HighsBasisStatus.kLower
    return [basic if is_in_basis else at_lower_bound for is_in_basis in is_basic.tolist()]
