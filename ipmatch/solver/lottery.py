"""A fair draw among the optimal matchings (docs/allocation.md).

Agents are put in an order that depends only on the seed and their names, so that however the work
ends, people who are alike have had equal chances. Hashed weights for the pairs then pick one
optimum, in `draw.py`.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ipmatch.market.arrays import Ints, offsets
from ipmatch.market.market import Market
from ipmatch.market.objectives import Total
from ipmatch.market.rules import NOWHERE, Group, Rules

NAME = "lottery"
# How many different weights there are. A change would give released seeds other allocations.
WEIGHTS = 10**5
_GOLDEN_GAMMA = 0x9E3779B97F4A7C15  # this and the finaliser are SplitMix64's
_FINALISER = (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)


class Lottery:
    def __init__(self, market: Market, seed: str) -> None:
        self.seed = seed
        sides = (np.arange(market.n) >= len(market.left)).tolist()
        tickets = np.array(list(map(self._ticket, sides, market.names)), np.uint64)
        agents = np.lexsort((tickets, sides))
        number = np.argsort(agents).astype(np.int32)
        self.entries = entries = np.lexsort(
            (number[market.target], market.rank, number[market.owner])
        )
        mirror = np.append(np.argsort(entries), -1).astype(np.int32)[market.mirror[entries]]
        self.source, self.market = market, Market(
            tuple(market.names[agent] for agent in agents.tolist()), market.n_left,
            market.capacity[agents], offsets(market.length[agents]), number[market.target[entries]],
            market.rank[entries], mirror, self._renumbered(market, [*number.tolist(), NOWHERE]),
        )  # fmt: skip
        tickets = tickets[agents]
        self._pair_tickets = tickets[self.market.owner] * np.uint64(3) ^ tickets[self.market.target]
        self._weights: dict[int, Total] = {}

    def weights(self, attempt: int) -> Total:
        """A negative cost for each pair. A later attempt settles the ties of the one before."""
        if attempt not in self._weights:
            mixed = self._pair_tickets + np.uint64(attempt * _GOLDEN_GAMMA % 2**64)
            for factor in _FINALISER:
                mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(factor)
            costs = -(mixed >> np.uint64(20)).astype(np.int64) % WEIGHTS - WEIGHTS
            self._weights[attempt] = Total(NAME, costs)
        return self._weights[attempt]

    def _ticket(self, side: object, name: object) -> int:
        text = f"{self.seed}\0{side}\0{name}".encode(errors="backslashreplace")
        return int.from_bytes(hashlib.sha256(text).digest()[:8])

    def _renumbered(self, market: Market, number: list[int]) -> Rules:
        def ordered(agents: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(sorted(number[agent] for agent in agents))

        def group(old: Group) -> Group:
            order = sorted(range(len(old.members)), key=lambda at: number[old.members[at]])
            tiers = (
                sorted(tuple(number[option[at]] for at in order) for option in tier)
                for tier in old.tiers
            )
            return Group(ordered(old.members), tuple(map(tuple, tiers)), old.is_team)

        rules = market.rules
        supervisors = (
            s._replace(
                places=ordered(s.places), ranking=s.ranking and tuple(map(ordered, s.ranking))
            )
            for s in rules.supervisors
        )
        return replace(
            rules,
            supervisors=tuple(sorted(supervisors, key=lambda s: s.places)),
            minimums=tuple(sorted((number[place], least) for place, least in rules.minimums)),
            assigned=tuple(sorted(map(ordered, rules.assigned))),  # type: ignore[arg-type]
            excluded=tuple(sorted(map(ordered, rules.excluded))),  # type: ignore[arg-type]
            groups=tuple(sorted(map(group, rules.groups))),
        )

    def restored(self, keys: Ints | Sequence[int]) -> Ints:
        """The same pairs in the market as it was given."""
        entries = self.entries[np.asarray(keys, int)]
        return np.minimum(entries, self.source.mirror[entries])
