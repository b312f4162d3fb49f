"""The lottery's draw: one optimal matching, picked by the seed and the market's content alone.

It takes the last state of a lexicographic solve in which every level is proven. It adds one more
level, which minimises the lottery's random weights. This is random perturbation: with random
weights, the minimum is very likely unique.

The draw takes from the solve only the optimal scores, which the content decides. It runs on one
thread with fixed settings, and each stage has a work budget. So the machine, the number of threads
and the choice of solver change nothing.

The draw is *proven* if no other optimal matching has as little weight. To test that, a further
level minimises the overlap with the winner. If that finds a rival, fresh weights decide between
those that are tied, and the test is repeated. See "The lottery" in docs/method.md.
"""

import math
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Ints
from ipmatch.market.input_limits import MAX_CAPACITY
from ipmatch.market.scores import Total
from ipmatch.solver.integer_solve import BackEndParams
from ipmatch.solver.lottery import NAME, Lottery
from ipmatch.solver.memory import Memory
from ipmatch.solver.plan import DRAW_PLAN, PLAN, SPLIT_PLAN
from ipmatch.solver.scheduler import run_plan
from ipmatch.solver.settings import Settings, Tuning
from ipmatch.solver.stages.branch_and_cut import BranchAndCutParams
from ipmatch.solver.state import SolveState
from ipmatch.solver.statistics import Statistics
from ipmatch.solver.subproblem import Context, SizeParams, Subproblem


class DrawParams(NamedTuple):
    """The work budgets of each solve within the draw."""

    simplex_steps: float = 2e10  # iterations times nonzeros, in branch and cut
    deterministic_time: float = 2.0  # of CP-SAT


class Drawn(NamedTuple):
    """The outcome of a draw.

    Attributes:
        keys: The matching that won.
        is_proven: Whether it is proven to be the only winner.
        was_cut_short: Whether the time limit or Ctrl-C ended the draw before its work budget did.
    """

    keys: Ints
    is_proven: bool
    was_cut_short: bool = False


def draw(lottery: Lottery, optimum: SolveState, tuning: Tuning) -> Drawn:
    """Draw in each independent part of the market, and put the winners together."""
    settings = Settings(tuning=_with_work_budgets(tuning))
    context = Context(lottery.market, settings, Statistics(is_auxiliary=True), Memory())
    state = optimum.next_level(lottery.weights(0), optimum.clock)
    state.bound = -math.inf  # so that it counts as open, and is split, whatever its incumbent
    whole = Subproblem(state, context)
    run_plan(whole, SPLIT_PLAN)
    winners = [_draw_in_part(lottery, part.state, context) for part in whole.parts]
    keys = np.concatenate([winner.keys for winner in winners])
    is_proven = all(winner.is_proven for winner in winners)
    return Drawn(keys, is_proven, was_cut_short=optimum.clock.stopped() and not is_proven)


def _with_work_budgets(tuning: Tuning) -> Tuning:
    params = tuning.params(DrawParams)
    return tuning.with_params(
        tuning.params(BranchAndCutParams)._replace(max_simplex_steps=params.simplex_steps),
        tuning.params(BackEndParams)._replace(max_deterministic_time=params.deterministic_time),
        # With large places, the rounds would go on almost without end.
        tuning.params(SizeParams)._replace(large_place_seats=MAX_CAPACITY),
    )


def _draw_in_part(lottery: Lottery, part: SolveState, context: Context) -> Drawn:
    def solved(state: SolveState) -> SolveState:
        run_plan(Subproblem(state, context), DRAW_PLAN)
        return state

    # A fresh state has no incumbent, which would depend on how the solve went.
    winner = solved(SolveState(part.graph, part.problem, part.objective, part.clock))
    if winner.incumbent is None:
        return Drawn(_any_optimum(part, context), is_proven=False)
    attempts = count(1)
    while winner.is_closed:
        keys = _incumbent_keys(winner)
        rival = solved(winner.next_level(_overlap(lottery, keys), part.clock))
        if rival.score == len(keys):  # weights are negative, so no rival has these pairs and more
            return Drawn(keys, is_proven=rival.is_closed)
        winner = solved(winner.next_level(lottery.weights(next(attempts)), part.clock))
    return Drawn(_incumbent_keys(winner), is_proven=False)


def _any_optimum(part: SolveState, context: Context) -> Ints:
    """The first optimal matching that a search from scratch meets, which also repeats exactly.

    The solve's own matching stays if that runs out of work as well. It also stays if there is no
    objective constraint to search for, as after `min-blocking-pairs` with an optimum of 0.
    """
    search = None
    for objective, optimum in part.problem.objective_constraints:
        if search is None:
            unconstrained = replace(part.problem, objective_constraints=())
            search = SolveState(part.graph, unconstrained, objective, part.clock)
        else:
            search = search.next_level(objective, part.clock)
        search.raise_bound(optimum, context.statistics.record(objective, NAME))
        run_plan(Subproblem(search, context), PLAN)
        if not search.is_closed:
            return _incumbent_keys(part)
    return _incumbent_keys(search or part)


def _incumbent_keys(state: SolveState) -> Ints:
    keys = state.incumbent_keys()
    assert keys is not None
    return keys


def _overlap(lottery: Lottery, keys: Ints) -> Total:
    """The objective that counts how many of these pairs a matching has."""
    cost = np.zeros(len(lottery.market.target), np.int8)
    cost[keys] = 1
    return Total(NAME, cost)
