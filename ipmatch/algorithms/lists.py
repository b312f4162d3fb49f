"""The view of an instance that the algorithms work on, and the classes that they require."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ipmatch.market.arrays import Ints, changes
from ipmatch.market.errors import NotApplicableError
from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market

DECISIONS = ("assigned pairs", "excluded pairs")  # these only leave a smaller market


def market_for(algorithm: str, instance: Instance, honours: Sequence[str] = ()) -> Market:
    (market := market_of(instance)).require_only(honours, algorithm)
    return market


class Lists:
    """Lists without the entries that can neither be matched nor block.

    Agents and entries are numbers. `entries(a)` is a's list, best first. Entry e says that
    `owner[e]` gives `target[e]` the rank `rank[e]`, and `mirror[e]` is the target's entry for the
    owner. So every lookup takes constant time, and in a strict list the lower entry is better.
    """

    def __init__(self, source: Market | PairGraph, entries: Ints | None = None) -> None:
        """`entries` are those of the source to keep, in their new order."""
        as_written = entries is None
        if entries is None:
            usable = source.usable if isinstance(source, Market) else source.mirror >= 0
            entries = np.flatnonzero(usable)
        owner, target, rank, mirror = source.owner, source.target, source.rank, source.mirror
        if not as_written or len(entries) < len(target):
            number = np.empty(len(target), np.int32)
            number[entries] = np.arange(len(entries), dtype=np.int32)
            owner, target, rank = owner[entries], target[entries], rank[entries]
            mirror = number[mirror[entries]]
        self.source, self.n, self._origin = source, source.n, entries
        self.left = range(source.n if source.n_left is None else source.n_left)
        self.right = range(source.n_left or 0, source.n)
        self.capacity: list[int] = (
            source.seats if isinstance(source, Market) else source.capacity
        ).tolist()
        self.start: list[int] = np.searchsorted(
            owner, np.arange(source.n + 1, dtype=np.int32)
        ).tolist()
        self.owner, self.target, self.rank, self.mirror = map(
            _sequence, (owner, target, rank, mirror)
        )

    def entries(self, agent: int) -> range:
        return range(self.start[agent], self.start[agent + 1])

    def cost(self, entry: int) -> int:
        """Both ranks of the entry's pair."""
        return self.rank[entry] + self.rank[self.mirror[entry]]

    def keys(self, entries: Iterable[int]) -> Ints:
        """The pairs of these entries, each once, by their first entry in the source."""
        origin = self._origin[np.fromiter(entries, np.int64)]
        keys = np.sort(np.minimum(origin, self.source.mirror[origin]))
        return keys[changes(keys)]

    def without(self, entries: list[int]) -> "Lists":
        both_ends = [*entries, *(self.mirror[entry] for entry in entries)]
        return Lists(self.source, np.delete(self._origin, both_ends))

    def with_ties_shuffled(self, seed: int) -> "Lists":
        kept = self._origin
        noise = np.random.default_rng(seed).random(len(kept))
        order = np.lexsort((noise, self.source.rank[kept], self.source.owner[kept]))
        return Lists(self.source, kept[order])


def _sequence(array: Any) -> Sequence[int]:
    """Indexes like a list of integers, in a tenth of the memory."""
    return array.data


def require_two_sides(market: Market, algorithm: str) -> None:
    if not market.two_sided:
        raise NotApplicableError(
            f"{algorithm} needs two sides, and this is a roommates instance; "
            "use irving for strict lists, or solve"
        )


def require_strict(market: Market, algorithm: str, instead: str = "solve") -> None:
    if len(market.tied_agents):
        who = market.label(int(market.tied_agents[0]))
        raise NotApplicableError(
            f"{algorithm} needs strict lists, and {who} has a tie; use {instead}"
        )


def require_one_seat(market: Market, algorithm: str, instead: str = "solve") -> None:
    for agent in np.flatnonzero(market.capacity != 1)[:1].tolist():
        raise NotApplicableError(
            f"{algorithm} needs every capacity to be 1, and {market.label(agent)} has "
            f"{market.capacity[agent]}; use {instead}"
        )


def strict_side(market: Market, algorithm: str) -> str:
    """The side without ties, which will apply: the left one if neither has any."""
    require_two_sides(market, algorithm)
    tied = market.tied_agents
    if not len(tied) or tied[0] >= len(market.left):
        return "left"
    if tied[-1] < len(market.left):
        return "right"
    raise NotApplicableError(
        f"both sides have ties (left {market.label(int(tied[0]))}, right "
        f"{market.label(int(tied[-1]))}), so the guarantee of {algorithm} does not hold; "
        "use three-halves, or solve for the optimum"
    )
