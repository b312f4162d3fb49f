"""The way from an instance to a proven optimum, one objective after another (docs/method.md)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ipmatch.algorithms.lists import Lists
from ipmatch.algorithms.three_halves import apply_thrice
from ipmatch.market.arrays import Mask
from ipmatch.market.clock import Clock, finish_in_grace, supervise
from ipmatch.market.graph import PairGraph, components
from ipmatch.market.market import Market
from ipmatch.market.objectives import Blocking, Objective, Regret, Total, size_objective
from ipmatch.market.problem import Problem
from ipmatch.solver.exact import Settings, solve_model
from ipmatch.solver.presolve import presolve
from ipmatch.solver.search.cost_annealing import lower_cost
from ipmatch.solver.search.cutoff_flows import CutoffFlows, flows_apply
from ipmatch.solver.search.first_matching import find_incumbent, offer_partition
from ipmatch.solver.search.growing import raise_size
from ipmatch.solver.standing import Standing
from ipmatch.solver.strict import use_strictness

BATCH_PAIRS = 300  # smaller components are solved together, since each solve has a fixed cost
_SHARE = 0.7  # of the time left, for a level that others follow
_POLISH_SECONDS = 1.0


class Pipeline:
    """`run` does the work. Another thread may look at `standings` and `best` at any time."""

    def __init__(
        self,
        market: Market,
        problem: Problem,
        objectives: Sequence[Objective],
        settings: Settings,
        clock: Clock,
        goal: int | None = None,
    ) -> None:
        self.market, self.problem, self.objectives = market, problem, objectives
        self.settings, self.clock = settings, clock
        self.whole = PairGraph.of(market)
        self.current = Standing(self.whole, problem, objectives[0], clock, goal)
        self.standings = [self.current]
        self._presolved: PairGraph | None = None

    def run(self) -> None:
        """The levels take turns. Time that later ones leave goes back to the first open one."""
        level, standings, clock = 0, self.standings, self.clock
        while True:
            self.current = standing = standings[level]
            if level + 1 < len(self.objectives):
                standing.turn_ends = clock.seconds() + _SHARE * clock.seconds_left()
            self._optimise(standing)
            if clock.stopped() or standings[0].chosen is None:
                return
            level = next((at for at, s in enumerate(standings) if s.overtaken), level + 1)
            if level == len(self.objectives):
                if standing.closed and standing.holds_optima:
                    return
                level = next(at for at, s in enumerate(standings) if not s.closed)
                self.settings = replace(self.settings, seed=self.settings.seed + 1)
            elif level == len(standings) or standings[level].overtaken:
                standings[level:] = [standings[level - 1].next_level(self.objectives[level], clock)]

    def best(self) -> Mask | None:
        """The best solution so far, over the whole graph."""
        found = [keys for standing in self.standings if (keys := standing.keys()) is not None]
        return min(
            map(self.whole.mask_of, reversed(found)),
            key=lambda chosen: [o.score(self.whole, chosen) for o in self.objectives],
            default=None,
        )

    def wind_up(self) -> None:
        """Give a run that was stopped whatever is quick: a first matching, and later levels."""
        first = self.standings[0]
        if first.chosen is None and not first.closed:
            finish_in_grace(lambda: _offer_any_matching(first), Clock(0))
        levels = [standing for standing in self.standings if not standing.overtaken]
        if len(levels) < len(self.objectives) and first.chosen is not None:
            self.standings, clock = levels, Clock(_POLISH_SECONDS)
            supervise(lambda: self._polish(clock), clock)

    def _polish(self, clock: Clock) -> None:
        for objective in self.objectives[len(self.standings) :]:
            standing = self.standings[-1].next_level(objective, clock)
            self.standings.append(standing)
            if flows_apply(standing) and not self.settings.plain:
                CutoffFlows(standing, self.settings.seed).descend()

    def _optimise(self, standing: Standing) -> None:
        settings = self.settings
        if settings.plain:
            solve_model(standing, settings)
            return
        if standing.problem.may_block:
            if isinstance(standing.objective, Blocking):
                self._look_for_stable_matching(standing)
            find_incumbent(standing, settings)
            solve_model(standing, settings)
            return
        if settings.solver == "auto":
            use_strictness(standing, self.market)
        if standing.stopped():
            return
        if self._presolved is None:
            self._presolved = presolve(self.whole, self.clock.stopped)
        standing.move_to(self._presolved)
        if standing.graph.mask_of(standing.problem.forced).sum() < len(standing.problem.forced):
            standing.raise_bound(math.inf, "presolve")
        elif not standing.graph.n_pairs:
            if not standing.offer(np.zeros(0, bool), "presolve"):
                standing.raise_bound(math.inf, "presolve")
            standing.raise_bound(standing.score, "presolve")
        # Each part gets its first matching before any part gets the long work.
        work = [_stages(part, settings) for part in _parts(standing)]
        while work and not standing.stopped():
            work = [job for job in work if not standing.stopped() and next(job, False) is None]

    def _look_for_stable_matching(self, standing: Standing) -> None:
        """No blocking pair at all is the one case in which presolve is sound."""
        problem, size = replace(standing.problem, may_block=False), size_objective(self.market)
        if problem.ceilings:
            return
        stable = Pipeline(self.market, problem, [size], self.settings, self.clock, goal=0)
        stable.run()
        if (chosen := stable.best()) is not None:
            standing.offer(chosen, ", ".join(stable.standings[0].methods))
        elif stable.standings[0].closed:
            standing.raise_bound(1, ", ".join(stable.standings[0].methods))


def _offer_any_matching(standing: Standing) -> None:
    lists = Lists(standing.graph)
    if standing.graph.two_sided:
        standing.offer_entries(apply_thrice(lists), "three-halves")
    else:
        offer_partition(standing, lists)


def _parts(standing: Standing) -> list[Standing]:
    sums = [standing.objective, *(objective for objective, _ in standing.problem.ceilings)]
    if standing.closed or standing.goal is not None or not all(isinstance(o, Total) for o in sums):
        return [standing]
    if not standing.holds_optima:  # a part could then trade its share with another
        return [standing]
    graph = standing.graph
    return standing.split(components(graph, batch=max(BATCH_PAIRS, graph.n_pairs // 100)))


def _stages(standing: Standing, settings: Settings) -> Iterator[None]:
    """The work on one part. It pauses after each stage, to give the other parts their turn."""
    objective, problem = standing.objective, standing.problem
    if not isinstance(objective, Total):
        find_incumbent(standing, settings)
        if isinstance(objective, Regret) and standing.goal is None:
            _bisect_regret(standing, settings)
        solve_model(standing, settings)
    elif objective.name == "max-size" and standing.graph.two_sided and problem.is_classic:
        yield from raise_size(standing, settings)
    else:
        yield from lower_cost(standing, objective, settings)


def _bisect_regret(standing: Standing, settings: Settings) -> None:
    """A ceiling on the regret deletes pairs, which tells a solver far more than a row would."""
    graph = standing.graph
    regret = np.maximum(graph.rank[graph.first], graph.rank[graph.second])
    while not standing.stopped() and standing.chosen is not None:
        middle = (int(standing.bound) + int(standing.score)) // 2
        solve_model(standing, settings, usable=regret <= middle, goal=middle)
        if standing.bound <= middle < standing.score:
            return
