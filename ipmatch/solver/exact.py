"""Handing a standing to a back end."""

import math
from dataclasses import replace

import numpy as np

from ipmatch.market.arrays import Floats, Mask
from ipmatch.market.errors import InputError, SolverError
from ipmatch.market.graph import PairGraph
from ipmatch.market.objectives import Total
from ipmatch.models.backends.choice import (
    HIGHS_DIRECT,
    beyond_floating_point,
    run_backend,
)
from ipmatch.models.formulation import Formulation, formulate
from ipmatch.models.linear import LinearModel
from ipmatch.solver.settings import Settings
from ipmatch.solver.stage import Job, Option
from ipmatch.solver.standing import Standing


def solve_rest(job: Job) -> None:
    standing, goal = job.standing, None
    # With a gap of one pair, "is there a better one?" is all that is left to ask.
    is_largest = job.options in Option.SIZE | Option.CAPACITIES and not job.settings.plain
    if is_largest and standing.score - standing.bound == 1:
        goal = int(standing.bound)
    least_with = np.broadcast_to(job.least_with, standing.graph.n_pairs)
    usable = least_with <= standing.wanted
    solve_model(standing, job.settings, usable, least_with[~usable].min(initial=math.inf), goal)


def bisect_regret(job: Job) -> None:
    """A ceiling on the regret deletes pairs, which tells a solver far more than a row would."""
    standing, graph = job.standing, job.standing.graph
    regret = np.maximum(graph.rank[graph.first], graph.rank[graph.second])
    while not standing.stopped() and standing.chosen is not None:
        middle = (int(standing.bound) + int(standing.score)) // 2
        solve_model(standing, job.settings, usable=regret <= middle, goal=middle)
        if standing.bound <= middle < standing.score:
            return


def solve_model(
    standing: Standing,
    settings: Settings,
    usable: Mask | None = None,
    outside: float = math.inf,
    goal: int | None = None,
) -> None:
    """Optimise, or with a `goal` look for any solution with at most that score.

    Only `usable` pairs are matched; a solution with any other must score at least `outside`.
    """
    if standing.stopped():
        return
    goal = standing.goal if goal is None else goal
    hint = None if settings.plain or goal is not None else standing.chosen
    if hint is not None and usable is not None:
        usable = usable | hint
    graph = standing.graph
    if goal is not None and standing.objective.name == "max-size" and not settings.plain:
        graph = _filled_for(graph, -goal)
    formulation = formulate(
        graph, standing.problem, textbook=settings.plain, hint=hint, usable=usable
    )
    model, form = formulation.model, formulation.form(standing.objective)
    if goal is not None:
        model.restrict(form, upper=goal)
        outside = min(outside, goal + 1)
    else:
        model.objective = form
    backend, allowed = _backend(standing, settings, model), standing.seconds_left()
    listener = _Listener(standing, formulation, backend, outside, optimising=goal is None)
    listener.work = settings.tuning.solver_work
    run_backend(backend, model, listener, settings.threads, settings.seed, not settings.plain)
    if listener.error is not None:
        raise listener.error
    answered = listener.stopped() or (goal is not None and standing.score <= goal)
    if not answered and math.isinf(listener.work) and standing.seconds_left() >= allowed / 2:
        raise SolverError(f"{listener.name} gave up without a proof; try --solver cp-sat")


def _filled_for(graph: PairGraph, size: int) -> PairGraph:
    """A size that takes every seat of a side says so agent by agent, which solvers use better."""
    full = graph.always_full.copy()
    if not graph.two_sided:
        full |= 2 * size == graph.n
    else:
        for side in graph.sides:
            full[side] |= graph.capacity[side].sum() == size
    return replace(graph, always_full=full)


def _backend(standing: Standing, settings: Settings, model: LinearModel) -> str:
    graph, inexact = standing.graph, beyond_floating_point(model)
    if settings.solver != "auto":
        if inexact and settings.solver != "cp-sat":
            raise InputError(f"{settings.solver} is not exact here: {inexact}; use --solver cp-sat")
        return settings.solver
    if inexact or not isinstance(standing.objective, Total) or model.largest_cost > 10**6:
        return "cp-sat"  # it computes in whole numbers, and does not need a tight relaxation
    if math.isfinite(settings.tuning.solver_work):
        return "cp-sat"  # the only one that counts its work
    if settings.plain:
        return "highs" if graph.two_sided and graph.one_to_one else "cp-sat"
    # The relaxation is tight with one seat each, and with places that rank nobody above another.
    tight = (
        graph.two_sided
        and graph.limits is None
        and (graph.one_to_one or graph.places_are_indifferent)
    )
    suits_highs = tight and standing.goal is None
    return HIGHS_DIRECT if suits_highs or graph.n_pairs < settings.tuning.tiny else "cp-sat"


class _Listener:
    def __init__(
        self, standing: Standing, model: Formulation, backend: str, outside: float, optimising: bool
    ) -> None:
        self.standing, self.formulation = standing, model
        self.name = "highs" if backend == HIGHS_DIRECT else backend
        self.outside, self.optimising = outside, optimising
        self.work = math.inf
        self.error: SolverError | None = None  # kept, since it cannot cross native code

    def solution(self, values: Floats) -> None:
        try:
            if not self.standing.offer(self.formulation.chosen(values), self.name):
                raise SolverError(f"{self.name} returned pairs that do not solve the problem")
        except SolverError as error:
            self.error = error

    def bound(self, least: float) -> None:
        try:
            if self.optimising or least == math.inf:
                self.standing.raise_bound(min(least, self.outside), self.name)
        except SolverError as error:
            self.error = error

    def stopped(self) -> bool:
        return (
            self.error is not None
            or self.standing.stopped()
            or (self.standing.bound >= self.outside)
        )

    def seconds_left(self) -> float:
        return self.standing.seconds_left()
