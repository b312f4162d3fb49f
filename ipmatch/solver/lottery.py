"""The lottery among optima: a random order of the agents, and a random weight for each pair.

It takes a market and a seed, which gives each agent a ticket (`market/tickets.py`).

The solver gets the market with its agents in the order of their tickets. So however the work ends,
people who are alike have had equal chances. The weights are hashed from the two tickets of each
pair, and `draw.py` uses them to pick one optimum. See "The lottery" in docs/method.md.

Users publish their seeds, so no constant here may change.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ipmatch.market.arrays import Ints, offsets
from ipmatch.market.market import Market
from ipmatch.market.renumbering import renumbered_rules
from ipmatch.market.scores import Total
from ipmatch.market.side_constraints import SideConstraint
from ipmatch.market.tickets import entry_tickets, tickets_of

NAME = "lottery"
WEIGHTS = 10**5  # how many different weights there are


class Lottery:
    """One seed's tickets for one market.

    Attributes:
        market: The market with each side, and each tie, in the order of the tickets.
    """

    def __init__(self, market: Market, seed: str) -> None:
        self.seed = seed
        is_right = np.arange(market.n) >= len(market.left)
        tickets = tickets_of(market, seed)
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
            rules=renumbered_rules(market.rules, new_agent),
        )
        self._original = market
        self._old_entry = old_entry
        self._new_entry = new_entry
        self._tickets = tickets[old_agent]
        self._weights: dict[int, Total] = {}

    def weights(self, attempt: int) -> Total:
        """A negative cost for each pair. A later attempt settles the ties of the one before.

        Since every weight is negative, the draw favours the larger of two optima of different
        sizes.
        """
        if attempt not in self._weights:
            hashed = entry_tickets(self.market, self._tickets, attempt)
            high_bits = (hashed >> np.uint64(20)).astype(np.int64)
            self._weights[attempt] = Total(NAME, -high_bits % WEIGHTS - WEIGHTS)
        return self._weights[attempt]

    def original_keys(self, keys: Ints | Sequence[int]) -> Ints:
        """The same pairs in the market as it was given."""
        entries = self._old_entry[np.asarray(keys, int)]
        return np.minimum(entries, self._original.mirror[entries])

    def renumbered_keys(self, keys: Ints) -> Ints:
        """The same pairs in the lottery's market."""
        entries = self._new_entry[keys]
        return np.minimum(entries, self.market.mirror[entries])

    def renumbered_constraint(self, constraint: SideConstraint) -> SideConstraint:
        """A side constraint of the market as it was given, for the lottery's market."""
        keys = self.renumbered_keys(constraint.keys)
        order = np.argsort(keys)
        return replace(constraint, keys=keys[order], coefficients=constraint.coefficients[order])

    def renumbered_total(self, total: Total) -> Total:
        """A sum over the market as it was given, for the lottery's market."""
        return replace(total, cost=total.cost[self.original_keys(np.arange(len(total.cost)))])
