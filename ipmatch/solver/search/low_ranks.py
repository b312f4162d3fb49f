"""Looking for a large stable marriage among the large matchings of low rank.

Few pairs block a matching in which nearly everyone has a top choice, and rewards remove those. This
fills seats that chains of displacements reach only by luck.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ipmatch.solver.bounds.hungarian import CheapestMatching
from ipmatch.solver.bounds.reward_nodes import METHOD
from ipmatch.solver.bounds.rewards import Rewards
from ipmatch.solver.standing import Standing

_ROUNDS = 30
_PAIR_WORTH = 5  # in costs of the dearest pair
_AGENTS_PER_BLOCKING_PAIR = 100  # with more blocking pairs the rounds are too slow


def search_by_rewards(standing: Standing) -> Iterator[None]:
    """Pauses after each round."""
    graph = standing.graph
    ranks = graph.rank[graph.first].astype(np.int64) + graph.rank[graph.second]
    worth = _PAIR_WORTH * (int(ranks.max()) + 1)
    costs, cheapest = ranks - worth, CheapestMatching(graph)
    cheapest.solve(costs, standing.stopped)
    if graph.blocked(cheapest.chosen).sum() * _AGENTS_PER_BLOCKING_PAIR > graph.n:
        return
    rewards = Rewards(cheapest, worth // 100 + 1, standing.stopped)
    for mix in islice(rewards.rounds(costs), _ROUNDS):
        if not mix.unmet.any() and mix.values.sum() > 0.999 - standing.score:
            whole = (
                mix if mix.is_whole else rewards.pool.mix(costs, None, standing.stopped, worth / 2)
            )
            if whole is not None:
                standing.offer(whole.values > 0.5, METHOD)
        yield
