"""Choosing the relaxation for branch and cut."""

from dataclasses import replace

import numpy as np

from ipmatch.market.arrays import Ints
from ipmatch.models.fullness_cuts import CutoffRelaxation, cut_terms
from ipmatch.models.lazy_rows import Relaxation
from ipmatch.solver.bounds.hungarian import CheapestMatching
from ipmatch.solver.bounds.reward_nodes import RewardRelaxation
from ipmatch.solver.exact import LARGE_PAIRS
from ipmatch.solver.standing import Standing

AnyRelaxation = Relaxation | RewardRelaxation
_AGENTS_PER_BLOCKING_PAIR = 25  # with more blocking pairs the simplex method beats rewards
_MOST_REWARDED_COST = 100_000  # scaled and fined, it must stay within 63 bits
_MOST_CUT_TERMS = 10_000_000


def relaxation_for(
    standing: Standing, costs: Ints, penalised: tuple[CheapestMatching, int] | None = None
) -> AnyRelaxation | None:
    """`penalised` is a cheapest matching under the ceilings' penalties, with their allowance."""
    graph, problem, start = standing.graph, standing.problem, None
    if not graph.one_to_one and (problem.stability != "weak" or cut_terms(graph) > _MOST_CUT_TERMS):
        return None
    if penalised is not None:
        cheapest, allowance = penalised
        if _suits_rewards(standing, cheapest):
            return RewardRelaxation(standing, cheapest, allowance, np.abs(costs).max() // 50 + 1)
        if problem.ceilings:
            cheapest.solve(costs, standing.stopped)
        start = cheapest.chosen, cheapest.prices
    kind = Relaxation if graph.one_to_one else CutoffRelaxation
    return kind(graph, problem, costs, start, standing.stopped)


def _suits_rewards(standing: Standing, cheapest: CheapestMatching) -> bool:
    graph = standing.graph
    return (
        graph.one_to_one
        and graph.n_pairs >= LARGE_PAIRS
        and replace(standing.problem, ceilings=()).is_classic
        and np.abs(cheapest.costs).max() <= _MOST_REWARDED_COST
        and graph.blocked(cheapest.chosen).sum() * _AGENTS_PER_BLOCKING_PAIR <= graph.n
    )
