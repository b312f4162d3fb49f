"""Local search among the weakly stable matchings, towards one that meets some linear rows.

A stable matching, a cost for each pair and the rows go in. Ever cheaper stable matchings that meet
the rows come out, if the search is lucky. Nothing is proven.

The moves are the displacement chains of `chains.py`, so stability always holds. The rows may be
broken, at a penalty: each row's weight times the amount by which it is broken. A move is kept
unless it raises the cost plus the penalties. Most moves start near a pair that could mend a broken
row. A row's weight grows while it stays broken, as in the breakout method (Morris, "The breakout
method for escaping from local minima", 1993). The weights shrink again while no row is broken.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Floats, Ints, Mask, offsets
from ipmatch.market.graph import PairGraph
from ipmatch.market.side_constraints import SideConstraint
from ipmatch.solver.compiled.kernel import Cell, FlatGraph, Kernel, new_cell
from ipmatch.solver.compiled.random_numbers import random_below
from ipmatch.solver.search.chain_moves import (
    ChainState,
    ChainTree,
    hold_matching,
    new_state,
    new_tree,
)
from ipmatch.solver.search.chains import follow_free_seat, make_move, take_back, walk_from

_STEPS_PER_MOVE = 20  # counted on top of those of its chains
_ANY_SCORE = 2**62
# While a row is broken, one move in this many still starts from the focus.
_IN_FOCUS_ONE_IN = 3
# A chain that gains a pair would refill a seat that a row needs empty. So of the moves that are to
# mend a row, only one in this many looks for such a chain.
_MENDING_AUGMENT_ONE_IN = 2
_CELL_DRAWS = 20  # in search of a pair that could mend a row
# At a weight of 1, a row's largest coefficient counts as one standard deviation of the costs.
_MIN_WEIGHT = 0.1
_MAX_WEIGHT = 1e6
_WEIGHT_GROWTH = 1.2
_WEIGHT_DECAY = 0.9
_MOVES_PER_WEIGHT_CHANGE = 200


class _Cells(NamedTuple):
    """The cells of the rows, by row and again by pair. With two sides, pair `p` has the entry `p`.

    Attributes:
        row_start: Per row, its first cell. One more item ends the last row.
        pair: Per cell, its pair.
        coefficient: Per cell, its coefficient.
        row: Per cell, its row.
        pair_start: Per pair, where its cells begin in `by_pair`, with one more item at the end.
        by_pair: The cells, in the order of their pairs.
    """

    row_start: Ints
    pair: Ints
    coefficient: Floats
    row: Ints
    pair_start: Ints
    by_pair: Ints


class _Rows(NamedTuple):
    """The rows as the present matching leaves them.

    Attributes:
        n_rows: Their number.
        lower: Per row, its lower bound.
        upper: Per row, its upper bound.
        total: Per row, its sum over the counted pairs.
        unit: Per row, the penalty for being broken by 1, at a weight of 1.
        weight: Per row, its weight.
        is_counted: Per pair, whether it is in the totals.
        n_broken: The number of broken rows.
        moves: The number of moves so far.
    """

    n_rows: int
    lower: Floats
    upper: Floats
    total: Floats
    unit: Floats
    weight: Floats
    is_counted: Mask
    n_broken: Cell
    moves: Cell


class _Task(NamedTuple):
    """What one call of the kernel is to do.

    Attributes:
        focus: The agents in focus, which the kernel overwrites as free seats move.
        n_focus: How many those are.
        steps: The work budget.
        goal: The score at which to stop, if the rows hold.
    """

    focus: Ints
    n_focus: int
    steps: int
    goal: int


class PenalisedChains:
    """Holds a weakly stable matching of two sides, in which each applicant has one seat."""

    def __init__(
        self,
        graph: PairGraph,
        costs: Ints,
        constraints: Sequence[SideConstraint],
        start: Mask,
        seed: int,
    ) -> None:
        """`start` is a weakly stable matching. There is a row for each of the constraints."""
        self._graph = graph
        self._state = new_state(graph, costs[graph.pair], seed)
        hold_matching(graph, self._state, start)
        self._tree = new_tree(graph)
        self._cells = _cells_of(graph, constraints)
        lower = np.array([constraint.lower for constraint in constraints], float)
        upper = np.array([constraint.upper for constraint in constraints], float)
        largest = np.array([max(constraint.largest, 1) for constraint in constraints])
        total = np.zeros(len(constraints))
        np.add.at(total, self._cells.row, self._cells.coefficient * start[self._cells.pair])
        self._rows = _Rows(
            n_rows=len(constraints),
            lower=lower,
            upper=upper,
            total=total,
            unit=max(float(costs.std()), 1) / largest,
            weight=np.full(len(constraints), _MIN_WEIGHT),
            is_counted=start.copy(),
            n_broken=new_cell(((total < lower) | (total > upper)).sum()),
            moves=new_cell(),
        )

    @property
    def chosen(self) -> Mask:
        """The present matching, as a mask over pairs."""
        return self._state.is_held[self._graph.first]

    @property
    def score(self) -> int:
        """The sum of its pairs' costs, without penalties."""
        return int(self._state.score[0])

    @property
    def last_steps(self) -> int:
        """The work of the last run."""
        return int(self._state.steps[0])

    def run(self, steps: int, goal: float, focus: Ints) -> bool:
        """Make moves until the rows hold at a score of at most the goal. Returns whether they do.

        `steps` is the work budget. The moves that mend no row start near the agents of `focus`,
        which must not be empty.
        """
        task = _Task(focus.astype(np.int64), len(focus), steps, int(min(goal, _ANY_SCORE)))
        arguments = (self._state, self._tree, self._cells, self._rows, task)
        return bool(_search(self._graph, *arguments, steps=steps))


def _cells_of(graph: PairGraph, constraints: Sequence[SideConstraint]) -> _Cells:
    rows = [constraint.row(graph) for constraint in constraints]
    lengths = [len(row.pairs) for row in rows]
    pair = np.concatenate([row.pairs for row in rows])
    return _Cells(
        row_start=offsets(lengths),
        pair=pair,
        coefficient=np.concatenate([row.coefficients for row in rows]).astype(float),
        row=np.repeat(np.arange(len(rows)), lengths),
        pair_start=offsets(np.bincount(pair, minlength=graph.n_pairs)),
        by_pair=np.argsort(pair, kind="stable"),
    )


@Kernel
def _search(
    graph: FlatGraph, state: ChainState, tree: ChainTree, cells: _Cells, rows: _Rows, task: _Task
) -> int:
    """Return 1 once the rows hold and the goal is met, or 0 when the steps are spent."""
    state.steps[0] = 0
    while rows.n_broken[0] > 0 or state.score[0] > task.goal:
        if state.steps[0] >= task.steps:
            return 0
        state.steps[0] += _STEPS_PER_MOVE
        slot = random_below(state.random, task.n_focus)
        agent = task.focus[slot]
        may_augment = True
        if rows.n_broken[0] > 0 and random_below(state.random, _IN_FOCUS_ONE_IN) > 0:
            agent = _agent_to_mend(graph, state, cells, rows)
            may_augment = random_below(state.random, _MENDING_AUGMENT_ONE_IN) == 0
        score_before = state.score[0]
        make_move(graph, state, tree, walk_from(graph, state, tree, agent), may_augment)
        rise = _recount(graph, state, cells, rows) + state.score[0] - score_before
        if rise > 0:
            take_back(graph, state)
            _recount(graph, state, cells, rows)
        else:
            task.focus[slot] = follow_free_seat(graph, state, task.focus[slot])
        rows.moves[0] += 1
        if rows.moves[0] % _MOVES_PER_WEIGHT_CHANGE == 0:
            _change_weights(state, rows)
    return 1


def _excess(rows: _Rows, row: int) -> float:
    """By how much the row is broken."""
    return max(rows.lower[row] - rows.total[row], rows.total[row] - rows.upper[row], 0.0)


def _recount(graph: FlatGraph, state: ChainState, cells: _Cells, rows: _Rows) -> float:
    """Bring the totals up to date for the pairs on the trail. Returns the rise of the penalties."""
    rise = 0.0
    for change in range(state.trail_length[0]):
        entry = state.trail[change]
        pair = min(entry, graph.mirror[entry])
        if rows.is_counted[pair] == state.is_held[pair]:
            continue
        rows.is_counted[pair] = state.is_held[pair]
        sign = 1.0 if state.is_held[pair] else -1.0
        for position in range(cells.pair_start[pair], cells.pair_start[pair + 1]):
            cell = cells.by_pair[position]
            row = cells.row[cell]
            before = _excess(rows, row)
            rows.total[row] += sign * cells.coefficient[cell]
            after = _excess(rows, row)
            rise += rows.weight[row] * rows.unit[row] * (after - before)
            rows.n_broken[0] += int(after > 0) - int(before > 0)
    return rise


def _agent_to_mend(graph: FlatGraph, state: ChainState, cells: _Cells, rows: _Rows) -> int:
    """Return an agent of a pair that a broken row would gain by matching, or by parting."""
    row = random_below(state.random, rows.n_rows)
    while _excess(rows, row) == 0:
        state.steps[0] += 1
        row = random_below(state.random, rows.n_rows)
    is_too_low = rows.total[row] < rows.lower[row]
    n_cells = cells.row_start[row + 1] - cells.row_start[row]
    pair = 0
    for _ in range(_CELL_DRAWS if n_cells > 0 else 0):
        cell = cells.row_start[row] + random_below(state.random, n_cells)
        pair = cells.pair[cell]
        should_be_held = (cells.coefficient[cell] > 0) == is_too_low
        if state.is_held[pair] != should_be_held:
            break
    if random_below(state.random, 2) == 0:
        return graph.target[pair]
    return graph.target[graph.mirror[pair]]


def _change_weights(state: ChainState, rows: _Rows) -> None:
    """Raise the weight of each broken row, or lower all if none is broken."""
    state.steps[0] += rows.n_rows
    for row in range(rows.n_rows):
        if _excess(rows, row) > 0:
            rows.weight[row] = min(rows.weight[row] * _WEIGHT_GROWTH, _MAX_WEIGHT)
        elif rows.n_broken[0] == 0:
            rows.weight[row] = max(rows.weight[row] * _WEIGHT_DECAY, _MIN_WEIGHT)
