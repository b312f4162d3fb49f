"""`solve`: the exact optimum."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ipmatch.market import limits
from ipmatch.market.checker import checked
from ipmatch.market.clock import Clock, supervise
from ipmatch.market.errors import InputError, quoted
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.objectives import Blocking, Objective, Terms, default_objective, objective_named
from ipmatch.market.problem import Problem
from ipmatch.result import Level, Result, Status, infeasible_note
from ipmatch.solver.pipeline import Pipeline
from ipmatch.solver.settings import Settings
from ipmatch.solver.standing import Standing


def solve(
    instance: Instance,
    objective: str | Sequence[str] | None = None,
    *,
    solver: str = "auto",
    plain: bool = False,
    stability: str = "weak",
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    unmatched_cost: int | None = None,
    weights: Mapping[Any, float] | None = None,
    forced: Iterable[Any] = (),
    forbidden: Iterable[Any] = (),
    progress: Callable[[Level], object] | None = None,
) -> Result:
    """The best stable matching, with a proof, or else the best one found in time and a bound.

    objective       by default `max-size` for two sides and `egalitarian` for roommates; several
                    are optimised in order (docs/objectives.md)
    solver          `auto`, `cp-sat`, `highs` or `cbc`
    plain           hand the textbook model to the solver, with no presolve or search
    stability       `weak`, `strong` or `super`
    time_limit      seconds; Ctrl-C too ends the run with the best matching so far
    threads         by default one for each core; with 1 a run repeats exactly
    unmatched_cost  the cost of an unmatched agent or empty seat, in place of its list's length
    weights         `{(left, right): weight}` for `max-weight`; a missing pair weighs 0
    forced, forbidden   pairs that must be matched, or must not; a forbidden pair can still block
    progress        called ten times a second with the objective that is being worked on
    """
    limits.require_time_limit(time_limit)
    limits.require_unmatched_cost(unmatched_cost)
    clock, market = Clock(time_limit), market_of(instance)
    settings = Settings.of(solver, plain, threads, seed)
    problem = Problem.of(market, stability, forced, forbidden)
    names = _objective_names(default_objective(market) if objective is None else objective)
    if weights is not None and "max-weight" not in names:
        raise InputError("weights are used only by the objective max-weight")
    terms = Terms(market, unmatched_cost, weights, stability)
    objectives = [objective_named(name, terms) for name in names]
    problem = replace(problem, may_block=any(isinstance(o, Blocking) for o in objectives))
    pipeline = Pipeline(market, problem, objectives, settings, clock)

    def tick() -> None:
        if progress is not None:
            standing = pipeline.current
            progress(_level(standing.objective, standing.score, standing.bound))

    supervise(pipeline.run, clock, tick)
    pipeline.wind_up()
    return _result(instance, pipeline, unmatched_cost)


def _objective_names(objective: str | Sequence[str]) -> list[str]:
    names = objective.split(",") if isinstance(objective, str) else objective
    if not isinstance(names, Sequence) or not names:
        raise InputError(f"expected an objective or a list of them, not {quoted(objective)}")
    return [str(name).strip() for name in names]


def _level(objective: Objective, score: float, bound: float | None) -> Level:
    status: Status
    if math.isinf(score):
        status = "infeasible" if bound == math.inf else "unknown"
    else:
        status = "optimal" if bound is not None and bound >= score else "feasible"
    return Level(objective.name, status, objective.shown(score), objective.shown(bound))


def _result(instance: Instance, pipeline: Pipeline, unmatched_cost: int | None) -> Result:
    # A worker that is slow to stop may still be writing, so the bounds are read first.
    standings, problem = list(pipeline.standings), pipeline.problem
    bounds = [(standing.problem, standing.bound) for standing in standings]
    chosen, whole, levels = pipeline.best(), pipeline.whole, list[Level]()
    for at, objective in enumerate(pipeline.objectives):
        held, bound = bounds[at] if at < len(bounds) else (problem, None)
        if chosen is not None and at and not held.admits(whole, chosen):
            bound = None  # it was for other values of the earlier levels
        level = _level(
            objective, math.inf if chosen is None else objective.score(whole, chosen), bound
        )
        if levels and levels[-1].status != "optimal":
            level = replace(level, status=levels[-1].status)
        levels.append(level)
    status = levels[-1].status
    keys = None if chosen is None else pipeline.whole.keys[chosen]
    return Result(
        status=status,
        objective=",".join(level.objective for level in levels),
        value=levels[0].value,
        bound=levels[0].bound,
        levels=tuple(levels),
        stability=problem.stability,
        method=", ".join(list(standings[0].methods)) or "none",
        note=_why_infeasible(standings[0]) if status == "infeasible" else None,
        stop_reason=pipeline.clock.reason(finished=status in ("optimal", "infeasible")),
        instance=instance,
        **checked(instance, keys, problem.stability, unmatched_cost, problem.may_block),
        seconds=pipeline.clock.seconds(),
    )


def _why_infeasible(standing: Standing) -> str:
    problem = standing.problem
    if problem.may_block:
        return "no matching has all the forced pairs and none of the forbidden"
    kind = {"weak": "", "strong": "strongly ", "super": "super-"}[problem.stability]
    claim = f"no {kind}stable matching exists"
    if standing.witness:
        claim += f": {standing.witness}"
    elif problem.forced or problem.forbidden:
        claim += " with the forced and forbidden pairs given"
    return infeasible_note(claim)
