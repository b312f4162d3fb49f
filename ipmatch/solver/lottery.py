"""The lottery's tickets: a random order of the agents, and a random weight for each pair.

It takes a market and a seed. Each agent's ticket is a SHA-256 hash of the seed, its side and its
name, so it depends on neither the order of the input nor the other agents.

The solver gets the market with its agents in the order of their tickets. So however the work ends,
people who are alike have had equal chances. The weights are hashed from the two tickets of each
pair, and `draw.py` uses them to pick one optimum. See "The lottery" in docs/method.md.

Users publish their seeds, so no constant here may change.
"""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ipmatch.market.arrays import Ints, offsets
from ipmatch.market.market import Market
from ipmatch.market.names import Name
from ipmatch.market.rules import NOWHERE, Group, Rules, Supervisor
from ipmatch.market.scores import Total
from ipmatch.market.side_constraints import SideConstraint

NAME = "lottery"
WEIGHTS = 10**5  # how many different weights there are
_TICKET_BYTES = 8
# The increment and the multipliers of the SplitMix64 generator.
_GOLDEN_GAMMA = 0x9E3779B97F4A7C15
_MULTIPLIERS = (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)


class Lottery:
    """One seed's tickets for one market.

    Attributes:
        market: The market with each side, and each tie, in the order of the tickets.
    """

    def __init__(self, market: Market, seed: str) -> None:
        self.seed = seed
        is_right = (np.arange(market.n) >= len(market.left)).tolist()
        tickets = np.array(list(map(self._ticket, is_right, market.names)), np.uint64)
        old_agent = np.lexsort((tickets, is_right))
        new_agent = np.argsort(old_agent).astype(np.int32)
        old_entry = np.lexsort((new_agent[market.target], market.rank, new_agent[market.owner]))
        # The last item keeps the mirror -1 of a one-sided entry.
        new_entry = np.append(np.argsort(old_entry), -1).astype(np.int32)
        self.market = Market(
            names=tuple(market.names[agent] for agent in old_agent.tolist()),
            n_left=market.n_left,
            capacity=market.capacity[old_agent],
            start=offsets(market.length[old_agent]),
            target=new_agent[market.target[old_entry]],
            rank=market.rank[old_entry],
            mirror=new_entry[market.mirror[old_entry]],
            rules=_Renumbering(new_agent).rules(market.rules),
        )
        self._original = market
        self._old_entry = old_entry
        self._new_entry = new_entry
        tickets = tickets[old_agent]
        self._pair_tickets = tickets[self.market.owner] * np.uint64(3) ^ tickets[self.market.target]
        self._weights: dict[int, Total] = {}

    def weights(self, attempt: int) -> Total:
        """A negative cost for each pair. A later attempt settles the ties of the one before.

        Since every weight is negative, the draw favours the larger of two optima of different
        sizes.
        """
        if attempt not in self._weights:
            hashed = self._pair_tickets + np.uint64(attempt * _GOLDEN_GAMMA % 2**64)
            for multiplier in _MULTIPLIERS:
                hashed = (hashed ^ hashed >> np.uint64(30)) * np.uint64(multiplier)
            high_bits = (hashed >> np.uint64(20)).astype(np.int64)
            self._weights[attempt] = Total(NAME, -high_bits % WEIGHTS - WEIGHTS)
        return self._weights[attempt]

    def original_keys(self, keys: Ints | Sequence[int]) -> Ints:
        """The same pairs in the market as it was given."""
        entries = self._old_entry[np.asarray(keys, int)]
        return np.minimum(entries, self._original.mirror[entries])

    def renumbered_constraint(self, constraint: SideConstraint) -> SideConstraint:
        """A side constraint of the market as it was given, for the lottery's market."""
        entries = self._new_entry[constraint.keys]
        keys = np.minimum(entries, self.market.mirror[entries])
        order = np.argsort(keys)
        return replace(constraint, keys=keys[order], coefficients=constraint.coefficients[order])

    def renumbered_total(self, total: Total) -> Total:
        """A sum over the market as it was given, for the lottery's market."""
        return replace(total, cost=total.cost[self.original_keys(np.arange(len(total.cost)))])

    def _ticket(self, is_right: bool, name: Name) -> int:
        text = f"{self.seed}\0{is_right}\0{name}".encode(errors="backslashreplace")
        return int.from_bytes(hashlib.sha256(text).digest()[:_TICKET_BYTES])


class _Renumbering:
    """Renumbers the agents in the rules, and sorts whatever has no order of its own."""

    def __init__(self, new_agent: Ints) -> None:
        self._new: list[int] = [*new_agent.tolist(), NOWHERE]  # NOWHERE is -1, and stays so

    def rules(self, rules: Rules) -> Rules:
        supervisors = map(self._supervisor, rules.supervisors)
        minimums = ((self._new[place], minimum) for place, minimum in rules.minimums)
        return replace(
            rules,
            supervisors=tuple(sorted(supervisors, key=lambda supervisor: supervisor.places)),
            minimums=tuple(sorted(minimums)),
            assigned=tuple(sorted(map(self._pair, rules.assigned))),
            excluded=tuple(sorted(map(self._pair, rules.excluded))),
            groups=tuple(sorted(map(self._group, rules.groups))),
        )

    def _agents(self, agents: Iterable[int]) -> tuple[int, ...]:
        return tuple(sorted(self._new[agent] for agent in agents))

    def _pair(self, pair: tuple[int, int]) -> tuple[int, int]:
        first, second = self._agents(pair)
        return first, second

    def _supervisor(self, supervisor: Supervisor) -> Supervisor:
        ranking = supervisor.ranking
        if ranking is not None:
            ranking = tuple(map(self._agents, ranking))
        return supervisor._replace(places=self._agents(supervisor.places), ranking=ranking)

    def _group(self, group: Group) -> Group:
        """Each option has its places in the order of the members, so both are reordered alike."""
        new_members = [self._new[member] for member in group.members]
        order = np.argsort(new_members).tolist()
        tiers = []
        for tier in group.tiers:
            options = [tuple(self._new[option[position]] for position in order) for option in tier]
            tiers.append(tuple(sorted(options)))
        return Group(self._agents(group.members), tuple(tiers), group.is_team)
