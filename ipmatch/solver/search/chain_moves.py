"""Displacement chains: how a weakly stable matching is repaired after one agent gains a free seat.

The method is that of vacancy chains in deferred acceptance, with random choices among ties. Suppose
that one agent has just got one more free seat in a stable matching, so that it is in every blocking
pair. That agent takes a partner who

- likes it at least as much as the partner's own worst holder, or has a free seat, and
- is at least as good for it as the best agent with whom it would block.

The seat is then no cause of blocking any more, and the partner is no worse off, so it starts no new
blocking pair. If the partner was full, it lets go of one of its worst holders, who goes on in the
same way. So when a chain ends, the matching is stable again. It does end, because after a limited
number of random steps each agent takes a partner who strictly gains.

The agent may be of either side. Applicants have one seat. These functions are helpers of the
kernels in chains.py and penalised_chains.py. See "Searches" in docs/presolve.md.
"""

from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.graph import PairGraph
from ipmatch.solver.compiled.kernel import Cell, FlatGraph, new_cell
from ipmatch.solver.compiled.random_numbers import random_below, random_state

# The cut-off of an agent with a free seat, which is past every tier: it accepts anyone.
NOT_FULL = 1 << 30
# The cut-off of an agent who has been taken out of the market: it accepts nobody.
ABSENT = -1
NO_ENTRY = -1

# The most steps of a chain at which the partner is drawn at random.
RANDOM_STEPS = 30
# A chain that could end, since its agent blocks with nobody, does so one time in this many.
_END_ONE_IN = 3
# The work that is counted for a look through a list, on top of its length.
_STEPS_PER_LOOK = 4


class ChainState(NamedTuple):
    """A matching, with what is needed to change it and to take the changes back.

    Attributes:
        cost: Per entry, the cost of its pair.
        is_held: Per entry, whether its pair is matched.
        load: Per agent, its number of partners.
        cutoff: Per agent, the tier of its worst partner if it is full, or `NOT_FULL` or `ABSENT`.
        worst_entry: Per full agent, the last entry that it holds.
        score: The sum of the costs of the matched pairs.
        trail: One entry of each pair that the present move has matched or parted, in order.
        trail_length: How many those are.
        steps: The work done.
        random: The state of the random numbers.
    """

    cost: Ints
    is_held: Mask
    load: Ints
    cutoff: Ints
    worst_entry: Ints
    score: Cell
    trail: Ints
    trail_length: Cell
    steps: Cell
    random: Cell


class ChainTree(NamedTuple):
    """A breadth-first search for a chain that ends in a free seat.

    Searches are numbered from 1. A mark counts only while it equals the present number, so nothing
    has to be cleared between them.

    Attributes:
        visit_limit: The number of agents whose lists a search may look through.
        search: The number of the present search.
        seen_in: Per agent, the last search that reached it.
        via: Per agent who would be displaced, the entry by which another would take its seat.
        lost: Per such agent, the entry for it in the list of the partner whom it would lose.
        queue: The root and those agents, in order.
    """

    visit_limit: Cell
    search: Cell
    seen_in: Ints
    via: Ints
    lost: Ints
    queue: Ints


def new_state(graph: PairGraph, entry_costs: Ints, seed: int) -> ChainState:
    """Return the empty matching, given a cost for each entry."""
    n_entries = len(graph.target)
    # A move has two chains, and each step of a chain changes two pairs. A chain has its random
    # steps, and then at most one for each entry. One that a search finds visits no agent twice.
    trail_room = 4 * (RANDOM_STEPS + n_entries + graph.n)
    return ChainState(
        cost=entry_costs,
        is_held=np.zeros(n_entries, bool),
        load=np.zeros(graph.n, np.int32),
        cutoff=np.full(graph.n, NOT_FULL, np.int32),
        worst_entry=np.zeros(graph.n, np.int32),
        score=new_cell(),
        trail=np.zeros(trail_room, np.int32),
        trail_length=new_cell(),
        steps=new_cell(),
        random=random_state(seed),
    )


def hold_matching(graph: PairGraph, state: ChainState, chosen: Mask) -> None:
    """Put a matching into an empty state, just as it is."""
    held = np.flatnonzero(chosen[graph.pair])
    state.is_held[held] = True
    state.load[:] = graph.load(chosen)
    state.cutoff[:] = np.where(state.load < graph.capacity, NOT_FULL, graph.cutoffs(chosen))
    np.maximum.at(state.worst_entry, graph.owner[held], held)
    state.score[0] = state.cost[graph.first[chosen]].sum()


def new_tree(graph: PairGraph) -> ChainTree:
    """Return room for the searches in a graph."""
    return ChainTree(
        visit_limit=new_cell(),
        search=new_cell(),
        seen_in=np.zeros(graph.n, np.int64),
        via=np.zeros(graph.n, np.int32),
        lost=np.zeros(graph.n, np.int32),
        queue=np.zeros(graph.n, np.int32),
    )


def run_chain(
    graph: FlatGraph,
    state: ChainState,
    tree: ChainTree,
    agent: int,
    may_augment: bool,
    random_steps: int,
) -> None:
    """Run a chain from an agent with a free seat.

    If `may_augment`, a chain that gains a pair is looked for first. Otherwise, or failing that, any
    possible partner may be drawn in the first `random_steps` steps. After those, each agent takes
    the best partner with whom it blocks.
    """
    if may_augment and _augment(graph, state, tree, agent):
        return
    while True:
        blocking_entry = best_blocking_entry(graph, state, agent)
        may_end = blocking_entry == NO_ENTRY
        if may_end and (random_steps == 0 or random_below(state.random, _END_ONE_IN) == 0):
            return
        entry = blocking_entry
        if random_steps > 0:
            random_steps -= 1
            n_options = 0
            for option in range(graph.start[agent], _options_stop(graph, agent, blocking_entry)):
                cutoff = state.cutoff[graph.target[option]]
                if not state.is_held[option] and graph.their_tier[option] <= cutoff:
                    n_options += 1
                    if random_below(state.random, n_options) == 0:  # reservoir sampling
                        entry = option
            if entry == NO_ENTRY:
                return
        partner = graph.target[entry]
        if state.cutoff[partner] == NOT_FULL:
            change_pair(graph, state, entry)
            return
        lost = _draw_worst_holder(graph, state, partner)
        change_pair(graph, state, lost)
        change_pair(graph, state, entry)
        agent = graph.target[lost]


def _draw_worst_holder(graph: FlatGraph, state: ChainState, agent: int) -> int:
    """Return a random one of the entries that a full agent holds in the tier of its cut-off."""
    drawn = state.worst_entry[agent]
    if graph.capacity[agent] > 1:
        n_holders = 0
        for entry in range(graph.tier_start[state.cutoff[agent]], state.worst_entry[agent] + 1):
            if state.is_held[entry]:
                n_holders += 1
                if random_below(state.random, n_holders) == 0:  # reservoir sampling
                    drawn = entry
    return drawn


def _augment(graph: FlatGraph, state: ChainState, tree: ChainTree, root: int) -> bool:
    """Look for a chain from the root's free seat to another free seat, and carry it out.

    Returns whether there was one within the visit limit. The matching then has one more pair. The
    chain visits no agent twice, and no partner's cut-off gets worse along it. So a step that was
    allowed during the search is still allowed when it is made.
    """
    tree.search[0] += 1
    search = tree.search[0]
    tree.queue[0] = root
    tree.seen_in[root] = search
    head = 0
    tail = 1
    while head < tail and head < tree.visit_limit[0]:
        agent = tree.queue[head]
        head += 1
        blocking_entry = best_blocking_entry(graph, state, agent)
        for entry in range(graph.start[agent], _options_stop(graph, agent, blocking_entry)):
            partner = graph.target[entry]
            cutoff = state.cutoff[partner]
            if graph.their_tier[entry] > cutoff or state.is_held[entry]:
                continue
            if tree.seen_in[partner] == search:
                continue
            if cutoff == NOT_FULL:
                # Back along the chain, each agent leaves its partner for the next one.
                while agent != root:
                    change_pair(graph, state, tree.lost[agent])
                    change_pair(graph, state, entry)
                    entry = tree.via[agent]
                    agent = graph.target[graph.mirror[entry]]
                change_pair(graph, state, entry)
                return True
            # Any of the partner's worst holders could be displaced.
            tree.seen_in[partner] = search
            last = state.worst_entry[partner]
            first = last if graph.capacity[partner] == 1 else graph.tier_start[cutoff]
            for lost in range(first, last + 1):
                displaced = graph.target[lost]
                if state.is_held[lost] and tree.seen_in[displaced] != search:
                    tree.seen_in[displaced] = search
                    tree.via[displaced] = entry
                    tree.lost[displaced] = lost
                    tree.queue[tail] = displaced
                    tail += 1
    return False


def best_blocking_entry(graph: FlatGraph, state: ChainState, agent: int) -> int:
    """Return the first entry on which the agent would block, given a free seat, or `NO_ENTRY`."""
    state.steps[0] += graph.start[agent + 1] - graph.start[agent] + _STEPS_PER_LOOK
    for entry in range(graph.start[agent], graph.start[agent + 1]):
        if graph.their_tier[entry] < state.cutoff[graph.target[entry]] and not state.is_held[entry]:
            return entry
    return NO_ENTRY


def _options_stop(graph: FlatGraph, agent: int, blocking_entry: int) -> int:
    """Return the end of the agent's entries that are at least as good as its best blocking one."""
    if blocking_entry == NO_ENTRY:
        return graph.start[agent + 1]
    return graph.tier_start[graph.tier[blocking_entry] + 1]


def change_pair(graph: FlatGraph, state: ChainState, entry: int) -> None:
    """Toggle the entry's pair, and put that on the trail."""
    state.trail[state.trail_length[0]] = entry
    state.trail_length[0] += 1
    toggle_pair(graph, state, entry)


def toggle_pair(graph: FlatGraph, state: ChainState, entry: int) -> None:
    """Match the entry's pair if it is not matched, and part it if it is."""
    is_held = not state.is_held[entry]
    change = 1 if is_held else -1
    state.score[0] += change * state.cost[entry]
    for _ in range(2):  # once for each of the two agents
        agent = graph.target[entry]
        entry = graph.mirror[entry]
        state.is_held[entry] = is_held
        state.load[agent] += change
        if state.load[agent] < graph.capacity[agent]:
            state.cutoff[agent] = NOT_FULL
        else:
            worst = entry if graph.capacity[agent] == 1 else graph.start[agent + 1] - 1
            while not state.is_held[worst]:
                worst -= 1
            state.worst_entry[agent] = worst
            state.cutoff[agent] = graph.tier[worst]
