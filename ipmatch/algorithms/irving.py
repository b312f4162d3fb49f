"""Irving's roommates algorithm, carried on to a stable partition where it would fail."""

from collections.abc import Iterable
from typing import NamedTuple

from ipmatch.algorithms.lists import Lists, market_for, require_one_seat, require_strict
from ipmatch.market.checker import checked_matching
from ipmatch.market.errors import quoted, some
from ipmatch.market.instance import Instance
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching
from ipmatch.market.names import Name


def irving(instance: Instance) -> Matching | None:
    """A stable matching for strict, possibly incomplete lists, or None if there is none.

    Linear time in the total length of the lists (Irving 1985). `odd_ring` explains a None.
    """
    lists = strict_market(market_for("irving", instance), "irving")
    partition = stable_partition(lists)
    if partition.odd_rings:
        return None
    return checked_matching(instance, lists.keys(partition.pairs))


def odd_ring(instance: Instance) -> tuple[Name, ...] | None:
    """The witness that no matching is stable, or None if one is.

    It is an odd ring of a stable partition (Tan 1991): each agent prefers the next one to the one
    before, and no agent that it prefers to the one before would have it.
    """
    lists = strict_market(market_for("irving", instance), "irving")
    for ring in stable_partition(lists).odd_rings:
        return tuple(instance.agents[lists.owner[entry]] for entry in ring)
    return None


def strict_market(market: Market, algorithm: str, instead: str = "solve") -> Lists:
    require_strict(market, algorithm, instead)
    require_one_seat(market, algorithm, instead)
    return Lists(market)


class Partition(NamedTuple):
    pairs: list[int]  # both entries of each
    odd_rings: list[list[int]]  # each member's entry for the next


def stable_partition(lists: Lists) -> Partition:
    """Ties count as broken in the order written."""
    table = _Table(lists)
    _phase_one(table)
    rings = _phase_two(table)
    firsts = (table.first(agent) for agent in range(lists.n) if agent not in table.in_ring)
    return Partition([entry for entry in firsts if entry is not None], rings)


class _Table:
    """The shrinking lists. A pair is deleted once either agent has cut its list above the other."""

    def __init__(self, lists: Lists) -> None:
        self.lists = lists
        self.head = lists.start[:-1]
        self.runner_up = lists.start[:-1]
        self.last = [stop - 1 for stop in lists.start[1:]]
        self.in_ring: set[int] = set()

    def first(self, agent: int) -> int | None:
        self.head[agent] = entry = self._alive_from(agent, self.head[agent])
        return entry if entry <= self.last[agent] else None

    def second(self, agent: int) -> int | None:
        self.first(agent)
        entry = self._alive_from(agent, max(self.runner_up[agent], self.head[agent] + 1))
        self.runner_up[agent] = entry
        return entry if entry <= self.last[agent] else None

    def successor(self, agent: int) -> int | None:
        """Whom the agent's second choice would drop for it."""
        second, target = self.second(agent), self.lists.target
        return None if second is None else target[self.last[target[second]]]

    def cut_below(self, entry: int) -> None:
        """The entry's target drops everyone whom it likes less than the entry's owner."""
        self.last[self.lists.target[entry]] = self.lists.mirror[entry]

    def _alive_from(self, agent: int, entry: int) -> int:
        last, target, mirror = self.last, self.lists.target, self.lists.mirror
        while entry <= last[agent] and mirror[entry] > last[target[entry]]:
            entry += 1
        return entry


def _phase_one(table: _Table) -> None:
    """Everyone proposes. Whoever holds a proposal drops all worse agents."""
    holds: dict[int, int] = {}
    waiting = list(range(table.lists.n))
    while waiting:
        proposer = waiting.pop()
        if (entry := table.first(proposer)) is not None:
            receiver = table.lists.target[entry]
            if receiver in holds:
                waiting.append(holds[receiver])
            holds[receiver] = proposer
            table.cut_below(entry)


def _phase_two(table: _Table) -> list[list[int]]:
    """Eliminate rotations until only pairs and odd rings are left. Returns the rings."""
    rings = []
    path: list[int] = []  # kept between rotations, which makes the time linear
    position: dict[int, int] = {}

    def shorten(length: int) -> None:
        while len(path) > length:
            del position[path.pop()]

    for root in range(table.lists.n):
        while path or (root not in table.in_ring and table.second(root) is not None):
            following = table.successor(path[-1]) if path else root
            if following is None or following in table.in_ring:
                shorten(len(path) - 1)
            elif following not in position:
                position[following] = len(path)
                path.append(following)
            else:
                links = range(position[following], len(path) - 1)
                stale = next((i for i in links if table.successor(path[i]) != path[i + 1]), None)
                if stale is not None:  # an earlier rotation changed this part of the path
                    shorten(stale + 1)
                    continue
                rotation = path[position[following] :]
                shorten(position[following])
                if ring := _eliminate(table, rotation):
                    rings.append(ring)
    return rings


def _eliminate(table: _Table, rotation: list[int]) -> list[int] | None:
    """Move each agent to its second choice, unless the rotation is an odd ring: return that."""
    target = table.lists.target
    seconds = [table.runner_up[agent] for agent in rotation]
    only_two = all(table.runner_up[agent] == table.last[agent] for agent in rotation)
    if only_two and {target[entry] for entry in seconds} == set(rotation):
        table.in_ring.update(rotation)
        ring = [table.head[min(rotation)]]
        while len(ring) < len(rotation):
            ring.append(table.head[target[ring[-1]]])
        return ring
    for entry in seconds:
        table.cut_below(entry)
    return None


def odd_ring_text(names: Iterable[Name]) -> str:
    return f"{some(list(map(quoted, names)), 9)} form an odd ring"
