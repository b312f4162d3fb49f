"""The graph of the pairs that are still possible, which presolve shrinks and models read.

It has the flat layout of a `Market`, but only for usable pairs, so every entry has a mirror and
every agent has an entry. Take the market that `market.py` uses as its example:

    left                   right
    0 Ann: Lab ~ Farm      2 Lab:  Bo > Ann
    1 Bo:  Lab > Farm      3 Farm: Ann

The market's entry 3, in which Bo lists Farm, is one-sided and drops out. Then `start` is
[0, 2, 3, 5, 6], and `tier_start` is [0, 2, 3, 4, 5, 6].

    entry         0  1  2  3  4  5            pair      0  1  2
    origin        0  1  2  4  5  6            first     0  1  2
    owner         0  0  1  2  2  3            second    4  5  3
    target        2  3  2  1  0  0            ends[0]   0  0  1
    mirror        4  5  3  2  0  1            ends[1]   2  3  2
    rank          0  0  0  0  1  0            keys      0  1  2
    tier          0  0  1  2  3  4
    their_tier    3  4  2  1  0  0
    pair          0  1  2  2  0  1

A matching is a mask over the pairs, usually called `chosen`: [False, True, True] puts Ann at Farm
and Bo at Lab. `keys[chosen]` is the same matching in the market.

Agents, entries, pairs and tiers are numbered afresh in each subgraph, in the same order. Only
`origin`, `keys` and `rank` mean the same in all graphs of one market. The subgraph of the pairs
1 and 2 calls them 0 and 1, and its `keys` are [1, 2].
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ipmatch.market.arrays import Ints, Mask, changes, offsets, owners
from ipmatch.market.graph_limits import GroupOptions, Limits
from ipmatch.market.market import Market

# For each notion of stability, the conditions under which an unmatched pair does not block. A
# condition has a shift for each of the pair's two agents. It holds if one of them is full with
# partners at least as good as the other agent (shift 0), or strictly better (shift 1). The pair
# blocks unless all of the notion's conditions hold.
TIER_SHIFTS = {"weak": ((0, 0),), "strong": ((1, 0), (0, 1)), "super": ((1, 1),)}


@dataclass(frozen=True, eq=False)
class PairGraph:
    """Some of a market's usable pairs, and their agents. The module's docstring has an example.

    Attributes:
        n_left: The number of left agents, or None for roommates.
        capacity: By agent, the seats that the assigned pairs leave it. It is cut to the length
            of the agent's list, since more seats than possible partners change nothing.
        always_full: By agent, whether it is known to have no free seat in any stable matching.
        start: By agent, its first entry. One more item at the end is the number of entries.
        target: By entry, the agent who is listed.
        mirror: By entry, the other entry of its pair.
        rank: By entry, its rank as written in the market, which counts deleted entries too.
        origin: By entry, its number in the market.
        limits: The supervisors, minimums, couples and teams, or None if the market has none.
        is_presolved: Whether presolve ran to its end on it. A subgraph does not inherit this.
    """

    n_left: int | None
    capacity: Ints
    always_full: Mask
    start: Ints
    target: Ints
    mirror: Ints
    rank: Ints
    origin: Ints
    limits: Limits | None = None
    is_presolved: bool = False

    @classmethod
    def of(cls, market: Market) -> "PairGraph":
        """Return the graph of all the market's usable pairs."""
        unfiltered = cls(
            n_left=market.n_left,
            capacity=market.seats,
            always_full=np.zeros(market.n, bool),
            start=market.start,
            target=market.target,
            mirror=market.mirror,
            rank=market.rank,
            origin=np.arange(len(market.target), dtype=np.int32),
            limits=Limits.of(market),
        )
        if market.usable.all() and market.length.all():
            # No entry or agent drops out, so the graph can share the market's arrays.
            capacity = np.minimum(market.seats, market.length).astype(np.int32)
            return replace(unfiltered, capacity=capacity)
        return unfiltered.with_entries(np.flatnonzero(market.usable))

    def with_pairs(self, pairs: Ints) -> "PairGraph":
        """Return the part of the graph with these pairs. It has only its own agents' minimums."""
        first = self.first[pairs]
        entries = np.sort(np.concatenate([first, self.mirror[first]]))
        return self.with_entries(entries, is_part=True)

    def with_entries(self, entries: Ints, is_part: bool = False) -> "PairGraph":
        """Return the subgraph of these entries, which are sorted and include their mirrors.

        Agents who are left without an entry drop out. If one of them has a minimum to meet, the
        subgraph has no solution, unless `is_part` says that the other pairs are solved elsewhere.
        """
        owner = self.owner[entries]
        list_starts = np.flatnonzero(changes(owner))
        agents = owner[list_starts]
        length = np.diff(list_starts, append=len(entries))

        # The new number of each agent and each entry that stays.
        agent_number = np.empty(self.n, np.int32)
        agent_number[agents] = np.arange(len(agents))
        entry_number = np.empty(len(self.target), np.int32)
        entry_number[entries] = np.arange(len(entries))

        return PairGraph(
            n_left=None if self.n_left is None else int(np.searchsorted(agents, self.n_left)),
            capacity=np.minimum(self.capacity[agents], length).astype(np.int32),
            always_full=self.always_full[agents],
            start=offsets(length),
            target=agent_number[self.target[entries]],
            mirror=entry_number[self.mirror[entries]],
            rank=self.rank[entries],
            origin=self.origin[entries],
            limits=None if self.limits is None else self.limits.within(agents, entries, is_part),
        )

    # Size and kind

    @property
    def n(self) -> int:
        """The number of agents."""
        return len(self.capacity)

    @property
    def n_pairs(self) -> int:
        """The number of pairs, which is half the number of entries."""
        return len(self.target) // 2

    @property
    def n_applicants(self) -> int:
        """The number of left agents, which is also the number of the first place.

        Roommates have no left side, so for them it is 0.
        """
        return self.n_left or 0

    @property
    def n_places(self) -> int:
        """The number of right agents. For roommates it is the number of all agents."""
        return self.n - self.n_applicants

    @property
    def two_sided(self) -> bool:
        """Whether there are applicants and places, rather than roommates."""
        return self.n_left is not None

    @property
    def sides(self) -> tuple[slice, slice]:
        """The applicants and the places, as slices of agents. For roommates, each is everyone."""
        return slice(0, self.n_left), slice(self.n_left, self.n)

    @property
    def one_to_one(self) -> bool:
        """Whether every agent has one seat."""
        return bool((self.capacity == 1).all())

    @property
    def has_several(self) -> bool:
        """Whether a left agent has more than one seat."""
        return bool((self.capacity[: self.n_left] > 1).any())

    @property
    def places_are_indifferent(self) -> bool:
        """Whether the list of every place is a single tier."""
        place_start = self.start[self.n_left :]
        best_tier = self.tier[place_start[:-1]]
        worst_tier = self.tier[place_start[1:] - 1]
        return bool((best_tier == worst_tier).all())

    @property
    def strict(self) -> bool:
        """Whether no list has a tie, so that there are as many tiers as entries."""
        return len(self.tier_start) - 1 == len(self.target)

    # Entries and tiers

    @cached_property
    def owner(self) -> Ints:
        """By entry, the agent in whose list it stands."""
        return owners(self.start)

    @cached_property
    def tier_start(self) -> Ints:
        """By tier, its first entry. One more item at the end is the number of entries."""
        first_entries = np.flatnonzero(changes(self.owner, self.rank))
        return np.append(first_entries, len(self.target)).astype(np.int32)

    @cached_property
    def tier(self) -> Ints:
        """By entry, its tier. Tiers are numbered through all lists; within one, lower is better."""
        return owners(self.tier_start)

    @cached_property
    def their_tier(self) -> Ints:
        """By entry, the tier of its mirror: where the target ranks the owner."""
        return self.tier[self.mirror]

    # Pairs

    @cached_property
    def first(self) -> Ints:
        """By pair, its entry in the list of its lower-numbered agent, in rising order.

        With two sides, the applicants' entries come first, so pair `p` has the first entry `p`.
        """
        return np.flatnonzero(self.owner < self.target)

    @cached_property
    def second(self) -> Ints:
        """By pair, its entry in the list of its higher-numbered agent."""
        return self.mirror[self.first]

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        """By pair, its lower-numbered agent and its higher: the applicant and the place."""
        return self.owner[self.first], self.target[self.first]

    @cached_property
    def pair(self) -> Ints:
        """By entry, its pair."""
        numbers = np.arange(self.n_pairs)
        pair = np.empty(len(self.target), np.int32)
        pair[self.first] = numbers
        pair[self.second] = numbers
        return pair

    @cached_property
    def keys(self) -> Ints:
        """By pair, its key in the market, in rising order."""
        return self.origin[self.first]

    @cached_property
    def group_options(self) -> GroupOptions:
        """The options of the couples and teams, in terms of pairs. The graph must have limits."""
        assert self.limits is not None
        return self.limits.group_options_in(self)

    # Matchings, as masks over the pairs

    def mask_of(self, keys: ArrayLike) -> Mask:
        """Mark the pairs that have these keys in the market. Keys outside the graph are ignored."""
        return np.isin(self.keys, keys)

    def mask_of_entries(self, entries: Iterable[int]) -> Mask:
        """Mark the pairs that these entries of the graph are in."""
        chosen = np.zeros(self.n_pairs, bool)
        chosen[self.pair[np.fromiter(entries, np.int64)]] = True
        return chosen

    def load(self, chosen: Mask) -> Ints:
        """Return, by agent, how many of the chosen pairs it is in."""
        return np.bincount(self.owner[chosen[self.pair]], minlength=self.n)

    def cutoffs(self, chosen: Mask) -> Ints:
        """Return, by agent, the tier of its worst partner if it is full.

        An agent with a free seat gets `len(tier_start)`, which is above every tier. So an agent
        would gain by exactly those entries whose tier is below its cut-off.
        """
        held = np.flatnonzero(chosen[self.pair])
        cutoff = np.zeros(self.n, np.int32)
        np.maximum.at(cutoff, self.owner[held], self.tier[held])
        cutoff[self.load(chosen) < self.capacity] = len(self.tier_start)
        return cutoff

    def blocked(self, chosen: Mask, stability: str = "weak") -> Mask:
        """Mark the pairs that block `chosen`, under a notion in TIER_SHIFTS, without `limits`."""
        cutoff = self.cutoffs(chosen)
        first_agent, second_agent = self.ends
        blocks = np.zeros(self.n_pairs, bool)
        for first_shift, second_shift in TIER_SHIFTS[stability]:
            condition_holds = cutoff[first_agent] <= self.tier[self.first] - first_shift
            condition_holds |= cutoff[second_agent] <= self.tier[self.second] - second_shift
            blocks |= ~condition_holds
        return blocks & ~chosen

    def count_blocking(self, chosen: Mask, stability: str) -> int:
        """Count the pairs of the graph that block `chosen`, under any rules and any notion."""
        if stability == "none":
            return 0
        if self.limits is not None:
            return self.limits.count_blocking(self, chosen, stability)
        if stability in TIER_SHIFTS:
            return int(self.blocked(chosen, stability).sum())
        return self._count_justified_envy(chosen)

    def _count_justified_envy(self, chosen: Mask) -> int:
        """Count the pairs whose applicant wants a place that holds someone strictly worse."""
        applicant, place = self.ends
        worst_held_tier = np.full(self.n, -1)
        np.maximum.at(worst_held_tier, place[chosen], self.tier[self.second[chosen]])
        wants = (self.tier[self.first] < self.cutoffs(chosen)[applicant]) & ~chosen
        outranks_holder = self.tier[self.second] < worst_held_tier[place]
        return int((wants & outranks_holder).sum())


def component_labels(n: int, a: Ints, b: Ints) -> Ints:
    """Return, for each of `n` vertices, the lowest vertex of its connected component.

    Edge `i` joins `a[i]` and `b[i]`. The method is hooking and pointer jumping, which takes less
    time here than importing scipy's csgraph. The labels form a forest, in which each vertex points
    to a lower one of its component or is a root. Between rounds, all edges join roots.
    """
    label: Ints = np.arange(n, dtype=np.int32)

    # A sample of about two edges for each vertex joins most, which spares passes over the rest.
    stride = len(a) // (2 * n + 1)
    if stride > 1:
        label = component_labels(n, a[::stride], b[::stride])
        a = label[a]
        b = label[b]

    while len(a):
        # Hook each root under the lowest root that an edge joins it to.
        np.minimum.at(label, np.maximum(a, b), np.minimum(a, b))
        # Jump along the pointers until each vertex points to a root.
        jumped = label[label]
        while not np.array_equal(jumped, label):
            label = jumped
            jumped = label[label]
        # Move the edges to the roots, and drop those that lie within one tree.
        a = label[a]
        b = label[b]
        joins_two_trees = a != b
        a = a[joins_two_trees]
        b = b[joins_two_trees]
    return label


def joined_ends(graph: PairGraph, pairs: Ints, linked: Iterable[Ints]) -> tuple[Ints, Ints]:
    """Return the ends of an edge for each of `pairs`, and of a path through each linked set."""
    first, second = graph.ends
    paths = [first[each] for each in linked]
    a = np.concatenate([first[pairs], *(path[:-1] for path in paths)])
    b = np.concatenate([second[pairs], *(path[1:] for path in paths)])
    return a, b


def components(graph: PairGraph, batch: int = 0, linked: Iterable[Ints] = ()) -> list[Ints]:
    """Split the pairs into parts that can be solved apart, the smallest components first.

    Each part is a connected component, where agents whom a rule joins count as connected. So do the
    pairs of each item of `linked`. With a `batch`, smaller components are joined into parts of
    about that many pairs. The graph then stays whole if fewer than `batch` pairs lie outside its
    largest component.
    """
    a, b = joined_ends(graph, np.arange(graph.n_pairs), linked)
    if graph.limits is not None:
        linked_a, linked_b = graph.limits.links(graph)
        a = np.append(a, linked_a)
        b = np.append(b, linked_b)
    label = component_labels(graph.n, a, b)[graph.ends[0]]  # by pair
    size = np.bincount(label)  # by label, in pairs
    if batch and graph.n_pairs - size.max(initial=0) < batch:
        return [np.arange(graph.n_pairs)]

    order = np.lexsort((label, size[label]))
    part_starts = np.flatnonzero(changes(label[order]))
    if batch:
        # Small components that start within the same stretch of `batch` pairs share a part.
        is_large = np.diff(part_starts, append=len(order)) >= batch
        part_starts = part_starts[changes(part_starts // batch) | is_large]
    return [np.sort(pairs) for pairs in np.split(order, part_starts[1:]) if len(pairs)]
