"""Local search and simulated annealing among the weakly stable matchings of a two-sided market.

A graph and a cost for each pair go in, and ever cheaper stable matchings come out. Applicants have
one seat. Nothing is proven about how cheap the matchings are.

A move takes one agent out of the market, lets its partner fill the seat, and puts the agent back.
Each of the two free seats is dealt with by a displacement chain. In a chain, an agent takes a
partner who is no worse off for it, and who is at least as good as anyone with whom the agent would
block. Whoever loses a seat goes on in the same way. So each move ends in a stable matching.
chain_moves.py has the chains. A move that costs too much is taken back.

The search can start from any matching in which no matched applicant has justified envy, and makes
it stable without losing size. First the places fill their free seats with matched applicants who
want them, which only moves applicants up. Then the unmatched enter one by one, as in deferred
acceptance, where no place loses a holder without gaining one. See "Searches" in docs/presolve.md.
"""

from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.graph import PairGraph
from ipmatch.solver.compiled.arguments import Int64s
from ipmatch.solver.compiled.kernel import FlatGraph, Kernel
from ipmatch.solver.compiled.random_numbers import random_below
from ipmatch.solver.search.chain_moves import (
    ABSENT,
    NO_ENTRY,
    NOT_FULL,
    RANDOM_STEPS,
    ChainState,
    ChainTree,
    best_blocking_entry,
    change_pair,
    new_state,
    new_tree,
    run_chain,
    toggle_pair,
)

# The modes of the kernel. It is one kernel, so that the helpers are compiled and loaded once.
_STABILISE = 0  # make a given matching stable
_IMPROVE = 1  # make moves

# The agents that a search for an augmenting chain may visit: mostly few, and now and then many.
_NARROW_VISIT_LIMIT = 30
_WIDE_VISIT_LIMIT = 300
# Each of these chances is one in the number given.
_WIDE_ONE_IN = 8  # a move has the wide limit
_EITHER_SIDE_ONE_IN = 4  # a move starts from any agent in focus, and not only the favoured ones
_ANYWHERE_ONE_IN = 16  # a move ignores the focus
_STOP_ONE_IN = 4  # the random walk from the focus to the agent who moves stops, at each step
_AUGMENT_ONE_IN = 8  # a move at a positive temperature looks for augmenting chains
# A kernel is passed only integers, so temperatures and their random factors are in 256ths.
_FRACTION_BITS = 8
_FIXED_POINT_SCALE = 1 << _FRACTION_BITS
# The work that is counted for any move, and the work that is expected of making a matching stable.
_STEPS_PER_MOVE = 10
_STABILISE_STEPS_PER_ENTRY = 20


class _Task(NamedTuple):
    """What one call of the kernel is to do. `_STABILISE` reads only the first three fields.

    Attributes:
        mode: One of the two modes.
        items: For `_STABILISE`, one entry of each pair of the matching. For `_IMPROVE`, the agents
            in focus, which the kernel overwrites as free seats move.
        n_items: How many those are.
        n_favoured: How many of the first agents in focus get most of the moves.
        steps: The work budget.
        goal: The score at which to stop.
        temperature: The temperature, in units of 1 / `_FIXED_POINT_SCALE`.
    """

    mode: int
    items: Ints
    n_items: int
    n_favoured: int = 0
    steps: int = 0
    goal: int = 0
    temperature: int = 0


class ChainSearch:
    """Holds a weakly stable matching, and lowers its score: the sum of its pairs' costs."""

    def __init__(
        self, graph: PairGraph, costs: Ints | None, seed: int, start: Mask | None = None
    ) -> None:
        """Find a first stable matching.

        Args:
            graph: A two-sided graph in which each applicant has one seat.
            costs: Each pair's cost. With None each pair costs −1, so that the matching grows.
            seed: The seed of the random choices.
            start: A matching in which no matched applicant has justified envy. The stable matching
                is made from it, and is at least as large. By default it is empty.
        """
        self.graph = graph
        n_entries = len(graph.target)
        entry_costs = np.full(n_entries, -1, np.int64) if costs is None else costs[graph.pair]
        self._state = new_state(graph, entry_costs, seed)
        self._tree = new_tree(graph)
        if start is None:
            start = np.zeros(graph.n_pairs, bool)
        entries = graph.first[start].astype(np.int64)
        task = _Task(mode=_STABILISE, items=entries, n_items=len(entries))
        _search(graph, self._state, self._tree, task, steps=_STABILISE_STEPS_PER_ENTRY * n_entries)

    @property
    def chosen(self) -> Mask:
        """The present matching, as a mask over pairs."""
        return self._state.is_held[self.graph.first]

    @property
    def score(self) -> int:
        """The present matching's score. At a positive temperature an earlier one may be lower."""
        return int(self._state.score[0])

    def run(self, steps: int, goal: int, focus: Ints, temperature: float = 0) -> None:
        """Make moves until the steps are spent or the score is down to the goal.

        Args:
            steps: The work budget.
            goal: The score at which to stop.
            focus: The agents near whom most moves are made. If there are none, no move is made.
            temperature: A move that raises the score is kept with a chance that halves for each
                rise of this much. At 0 no such move is kept.
        """
        if len(focus) == 0:
            return
        is_applicant = focus < self.graph.n_applicants
        fewer, more = sorted((focus[is_applicant], focus[~is_applicant]), key=len)
        # An augmenting path has an end on each side, and the side with fewer ends holds it up.
        favours_one_side = temperature == 0 and len(fewer) > 0
        task = _Task(
            mode=_IMPROVE,
            items=np.concatenate([fewer, more]).astype(np.int64),
            n_items=len(focus),
            n_favoured=len(fewer) if favours_one_side else len(focus),
            steps=steps,
            goal=goal,
            temperature=int(_FIXED_POINT_SCALE * temperature),
        )
        _search(self.graph, self._state, self._tree, task, steps=steps)


@Kernel
def _search(graph: FlatGraph, state: ChainState, tree: ChainTree, task: _Task) -> int:
    """Carry out the task."""
    if task.mode == _STABILISE:
        _stabilise(graph, state, tree, task.items, task.n_items)
        return 0
    focus = task.items
    state.steps[0] = 0
    while state.steps[0] < task.steps and state.score[0] > task.goal:
        state.steps[0] += _STEPS_PER_MOVE
        is_from_either_side = random_below(state.random, _EITHER_SIDE_ONE_IN) == 0
        slot = random_below(state.random, task.n_items if is_from_either_side else task.n_favoured)
        agent = walk_from(graph, state, tree, focus[slot])
        max_rise = 0
        may_augment = True
        if task.temperature > 0:
            # A uniform fraction, and one more for each head in a row: close to an exponential.
            factor = random_below(state.random, _FIXED_POINT_SCALE)
            while random_below(state.random, 2) == 0:
                factor += _FIXED_POINT_SCALE
            max_rise = (factor * task.temperature) >> (2 * _FRACTION_BITS)
            may_augment = random_below(state.random, _AUGMENT_ONE_IN) == 0
        max_score = state.score[0] + max_rise
        make_move(graph, state, tree, agent, may_augment)
        if state.score[0] > max_score:
            take_back(graph, state)
        if task.temperature == 0:
            focus[slot] = follow_free_seat(graph, state, focus[slot])
    return 0


def _stabilise(
    graph: FlatGraph, state: ChainState, tree: ChainTree, entries: Int64s, n_entries: int
) -> None:
    """Match the pairs of these entries, and make the matching stable without losing size."""
    tree.visit_limit[0] = _WIDE_VISIT_LIMIT
    for position in range(n_entries):
        toggle_pair(graph, state, entries[position])
    for applicant in range(graph.n_left):
        if state.load[applicant] == 0:
            state.cutoff[applicant] = ABSENT
    for place in range(graph.n_left, graph.n):
        while state.load[place] < graph.capacity[place]:
            if best_blocking_entry(graph, state, place) == NO_ENTRY:
                break
            state.trail_length[0] = 0
            run_chain(graph, state, tree, place, False, 0)
    for applicant in range(graph.n_left):
        if state.cutoff[applicant] == ABSENT:
            state.trail_length[0] = 0
            state.cutoff[applicant] = NOT_FULL
            run_chain(graph, state, tree, applicant, True, RANDOM_STEPS)


def walk_from(graph: FlatGraph, state: ChainState, tree: ChainTree, agent: int) -> int:
    """Draw the next move's visit limit, and return its agent: mostly one near this agent."""
    is_wide = random_below(state.random, _WIDE_ONE_IN) == 0
    tree.visit_limit[0] = _WIDE_VISIT_LIMIT if is_wide else _NARROW_VISIT_LIMIT
    if random_below(state.random, _ANYWHERE_ONE_IN) == 0:
        return random_below(state.random, graph.n)
    while random_below(state.random, _STOP_ONE_IN) > 0:
        length = graph.start[agent + 1] - graph.start[agent]
        agent = graph.target[graph.start[agent] + random_below(state.random, length)]
    return agent


def make_move(
    graph: FlatGraph, state: ChainState, tree: ChainTree, agent: int, may_augment: bool
) -> None:
    """Run a chain from the agent, and leave its changes on the trail.

    A full agent with one seat is first parted from its partner, who runs a chain without it. A full
    agent with more seats makes no move. `may_augment` is as in `run_chain`.
    """
    state.trail_length[0] = 0
    if state.load[agent] == graph.capacity[agent]:
        if graph.capacity[agent] > 1:
            return
        entry = state.worst_entry[agent]
        change_pair(graph, state, entry)
        state.cutoff[agent] = ABSENT
        run_chain(graph, state, tree, graph.target[entry], may_augment, RANDOM_STEPS)
        state.cutoff[agent] = NOT_FULL
    run_chain(graph, state, tree, agent, may_augment, RANDOM_STEPS)


def take_back(graph: FlatGraph, state: ChainState) -> None:
    """Undo the last move. Its trail stays."""
    for change in range(state.trail_length[0] - 1, -1, -1):
        toggle_pair(graph, state, state.trail[change])


def follow_free_seat(graph: FlatGraph, state: ChainState, agent: int) -> int:
    """If the agent is full, return one of its side whom the last move left with a free seat."""
    if state.cutoff[agent] == NOT_FULL:
        return agent
    is_applicant = agent < graph.n_left
    for change in range(state.trail_length[0]):
        entry = state.trail[change]
        other = graph.target[entry]
        if (other < graph.n_left) != is_applicant:
            other = graph.target[graph.mirror[entry]]
        if state.cutoff[other] == NOT_FULL:
            agent = other
    return agent
