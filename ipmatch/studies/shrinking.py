"""Small instances as editable lists, and shrinking one while it still shows a fault."""

import copy
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ipmatch.market.clock import Clock
from ipmatch.market.errors import InputWarning
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.names import Name

_SHRINK_SECONDS = 30


@dataclass
class Sketch:
    """Each agent's tiers, by number. The order of `lists` is the order of the instance."""

    names: list[Name]
    n_left: int | None
    capacity: list[int]
    lists: dict[int, list[list[int]]]

    @classmethod
    def of(cls, instance: Instance) -> "Sketch":
        market = market_of(instance)
        lists = {agent: market.tiers(agent) for agent in range(market.n)}
        return cls(list(market.names), market.n_left, market.capacity.tolist(), lists)

    def instance(self) -> Instance:
        sides: list[dict[Name, list[list[Name]]]] = [{}, {}]
        for agent, tiers in self.lists.items():
            side = sides[self.n_left is not None and agent >= self.n_left]
            side[self.names[agent]] = [[self.names[other] for other in tier] for tier in tiers]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            if self.n_left is None:
                return Instance.roommates(sides[0])
            seats = {self.names[a]: self.capacity[a] for a in self.lists if a >= self.n_left}
            return Instance.two_sided(sides[0], sides[1], seats)

    def copy(self) -> "Sketch":
        lists = {agent: [list(tier) for tier in tiers] for agent, tiers in self.lists.items()}
        other = copy.copy(self)
        other.lists, other.capacity = lists, list(self.capacity)
        return other

    def listed(self, agent: int) -> list[int]:
        return [other for tier in self.lists[agent] for other in tier]

    def strike(self, agent: int, others: set[int]) -> None:
        tiers = ([other for other in tier if other not in others] for tier in self.lists[agent])
        self.lists[agent] = [tier for tier in tiers if tier]

    def part(self, a: int, b: int) -> None:
        self.strike(a, {b})
        self.strike(b, {a})


def shrunk(instance: Instance, shows_fault: Callable[[Instance], bool]) -> Instance:
    """Delete agents, pairs and seats for as long as the fault stays."""
    sketch, clock = Sketch.of(instance), Clock(_SHRINK_SECONDS)
    while True:
        for smaller in _smaller(sketch):
            if clock.stopped():
                return sketch.instance()
            if shows_fault(smaller.instance()):
                sketch = smaller
                break
        else:
            return sketch.instance()


def _smaller(sketch: Sketch) -> Iterator[Sketch]:
    agents = list(sketch.lists)
    for length in (len(agents) >> shift for shift in range(1, len(agents).bit_length())):
        for first in range(0, len(agents), length):
            gone, smaller = set(agents[first : first + length]), sketch.copy()
            smaller.lists = {a: tiers for a, tiers in smaller.lists.items() if a not in gone}
            for agent in smaller.lists:
                smaller.strike(agent, gone)
            yield smaller
    for agent in agents:
        for other in sketch.listed(agent):
            smaller = sketch.copy()
            smaller.part(agent, other)
            yield smaller
        if sketch.capacity[agent] > 1:
            smaller = sketch.copy()
            smaller.capacity[agent] //= 2
            yield smaller
