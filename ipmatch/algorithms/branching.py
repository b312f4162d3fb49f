"""The depth-first search that the kernel and the search tree share."""

from collections.abc import Callable
from dataclasses import dataclass

from ipmatch.algorithms.lists import Lists
from ipmatch.market.arrays import Ints
from ipmatch.market.clock import Clock


@dataclass(frozen=True)
class Verdict:
    answer: bool | None  # None if the clock stopped the search
    keys: Ints | None = None
    nodes: int = 0


class Partial:
    """A matching under construction, and the budget that it leaves."""

    def __init__(self, lists: Lists, agents: list[int], budget: int) -> None:
        self.lists, self.budget = lists, budget
        self.open = set(agents)  # agents who still need a partner
        self.entry_of: dict[int, int] = {}

    def affordable(self, agent: int) -> list[int]:
        """The agent's entries for open partners within the budget: V* in the chapter."""
        lists = self.lists
        return [
            entry
            for entry in lists.entries(agent)[: max(self.budget + 1, 0)]
            if lists.target[entry] in self.open and lists.cost(entry) <= self.budget
        ]

    def add(self, entry: int) -> None:
        self.budget -= self.lists.cost(entry)
        for end in (entry, self.lists.mirror[entry]):
            self.open.remove(self.lists.owner[end])
            self.entry_of[self.lists.owner[end]] = end

    def remove(self, entry: int) -> None:
        self.budget += self.lists.cost(entry)
        for end in (entry, self.lists.mirror[entry]):
            self.open.add(self.lists.owner[end])
            del self.entry_of[self.lists.owner[end]]

    def blocked(self, entry: int) -> bool:
        """Whether an agent of this pair would block with one whose fate is already known."""
        lists = self.lists
        for end in (entry, lists.mirror[entry]):
            for better in range(lists.start[lists.owner[end]], end):
                other = lists.target[better]
                held = self.entry_of.get(other, lists.start[other + 1])
                if other not in self.open and lists.mirror[better] < held:
                    return True
        return False


def search(partial: Partial, branches: Callable[[Partial], list[int]], clock: Clock) -> Verdict:
    """Match all open agents. Stability is tested pair by pair, not only at the leaves."""
    nodes = 1
    path: list[int] = []
    untried = [iter(branches(partial))] if partial.open else []
    while partial.open:
        if clock.stopped():
            return Verdict(None, nodes=nodes)
        entry = next(untried[-1], None)
        if entry is None:
            if not path:
                return Verdict(False, nodes=nodes)
            untried.pop()
            partial.remove(path.pop())
            continue
        nodes += 1
        partial.add(entry)
        if partial.blocked(entry):
            partial.remove(entry)
        elif partial.open:
            path.append(entry)
            untried.append(iter(branches(partial)))
    return Verdict(True, partial.lists.keys(partial.entry_of.values()), nodes)
