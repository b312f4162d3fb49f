"""`solve`: the exact optimum."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from numbers import Integral
from typing import Any

from ipmatch.formats.saving import require_writable
from ipmatch.formats.source import FilePath
from ipmatch.market import limits
from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.checker import checked
from ipmatch.market.clock import Clock, supervise
from ipmatch.market.errors import InputError, quoted
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.objectives import (
    Blocking,
    Count,
    Objective,
    Terms,
    default_objective,
    levels_of,
    objective_names,
)
from ipmatch.market.problem import Problem
from ipmatch.result import Level, Record, Result, Status, infeasible_note
from ipmatch.solver.clashes import Inquiry
from ipmatch.solver.lottery import NAME as LOTTERY
from ipmatch.solver.lottery import Lottery
from ipmatch.solver.pipeline import Pipeline
from ipmatch.solver.settings import Settings

_SHARE_BEFORE_PROOF = 0.7  # of the time limit, if a certificate is to be written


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
    lottery: int | str | None = None,
    certificate: FilePath | None = None,
) -> Result:
    """The best stable matching, with a proof, or else the best one found in time and a bound.

    objective       by default `max-size` for two sides and `egalitarian` for roommates; several
                    are optimised in order (docs/objectives.md)
    solver          `auto`, `cp-sat`, `highs` or `cbc`
    plain           hand the textbook model to the solver, with no presolve or search
    stability       `weak`, `strong`, `super`, `envy-free` or `none`
    time_limit      seconds; Ctrl-C too ends the run with the best matching so far
    threads         by default one for each core; with 1 a run repeats exactly
    unmatched_cost  the cost of an unmatched agent or empty seat, in place of its list's length
    weights         `{(left, right): weight}` for `max-weight`; a missing pair weighs 0
    forced, forbidden   pairs that must be matched, or must not; a forbidden pair can still block
    progress        called ten times a second with the objective that is being worked on
    lottery         a seed, to choose fairly among the optimal matchings
    certificate     a file for a proof that `verify` checks; `details` says what came of it
    """
    return optimise(**locals())


def optimise(
    instance: Instance, objective: str | Sequence[str] | None, *, solver: str, stability: str,
    time_limit: float | None, threads: int | None, forced: Iterable[Any], forbidden: Iterable[Any],
    plain: bool = False, seed: int = 0, unmatched_cost: int | None = None,
    weights: Mapping[Any, float] | None = None, progress: Callable[[Level], object] | None = None,
    lottery: int | str | None = None, certificate: FilePath | None = None,
    start: Ints | None = None, explains: bool = True,
) -> Result:  # fmt: skip
    """`solve`, perhaps with the keys of a matching to `start` near, or without explaining."""
    limits.require_time_limit(time_limit)
    limits.require_unmatched_cost(unmatched_cost)
    if certificate is not None:
        require_writable(certificate)
    clock, market = Clock(time_limit), market_of(instance)
    if lottery is not None and (
        isinstance(lottery, bool) or not isinstance(lottery, Integral | str) or lottery == ""
    ):
        raise InputError(
            f"the lottery's seed must be a whole number or text, not {quoted(lottery)}"
        )
    draw = None if lottery is None else Lottery(market, str(lottery))
    market = draw.market if draw else market
    settings = Settings.of(solver, plain, threads, seed)
    problem = Problem.of(market, stability, forced, forbidden)
    names = objective_names(default_objective(market) if objective is None else objective)
    if weights is not None and "max-weight" not in names:
        raise InputError("weights are used only by the objective max-weight")
    terms = Terms(market, unmatched_cost, weights, stability)
    groups = [levels_of(name, terms) for name in names]
    objectives = [level for group in groups for level in group]
    problem = replace(problem, may_block=any(isinstance(o, Blocking) for o in objectives))
    certifier = None
    solve_clock = clock
    if certificate is not None:
        from ipmatch.solver.proving.certifying import Certifier

        certifier = Certifier(market_of(instance), names, stability, unmatched_cost, weights)
        if certifier.refusal is None:
            solve_clock = clock.share(_SHARE_BEFORE_PROOF)
    pipeline = Pipeline(market, problem, objectives, settings, solve_clock, lottery=draw)
    pipeline.current.notes["start"] = start

    def tick() -> None:
        if progress is not None and pipeline.is_drawing:
            progress(Level(LOTTERY, "feasible", None, None))
        elif progress is not None:
            standing = pipeline.current
            progress(_level(standing.objective, standing.score, standing.bound))

    supervise(pipeline.run, solve_clock, tick)
    pipeline.wind_up()
    clock.interrupted |= solve_clock.interrupted
    result = _result(instance, pipeline, groups, unmatched_cost, draw)
    if certifier is not None and certificate is not None:
        outcome = certifier.certify(result, certificate, clock)
        result = replace(result, details={**result.details, "certificate": outcome})
    if result.status == "infeasible" and explains:
        result = replace(result, note=_why_infeasible(pipeline))
    return replace(result, seconds=clock.seconds())


def _level(objective: Objective, score: float, bound: float | None) -> Level:
    status: Status
    if math.isinf(score):
        status = "infeasible" if bound == math.inf else "unknown"
    else:
        status = "optimal" if bound is not None and bound >= score else "feasible"
    return Level(objective.name, status, objective.shown(score), objective.shown(bound))


def _levels(pipeline: Pipeline) -> tuple[Mask | None, list[Level]]:
    # A worker that is slow to stop may still be writing, so the bounds are read first.
    bounds = [(standing.bound, standing.held) for standing in pipeline.standings]
    chosen, levels, is_held = pipeline.best(), list[Level](), True
    scores = [
        math.inf if chosen is None else o.score(pipeline.whole, chosen) for o in pipeline.objectives
    ]
    for at, objective in enumerate(pipeline.objectives):
        # A bound holds only while the earlier levels are as good as they were then.
        is_held = is_held and at < len(bounds) and (not at or scores[at - 1] <= bounds[at][1])
        level = _level(objective, scores[at], bounds[at][0] if is_held else None)
        levels.append(
            replace(level, status=levels[-1].status)
            if at and levels[-1].status != "optimal"
            else level
        )
    return chosen, levels


def _joined(group: list[Objective], levels: list[Level]) -> Level:
    """A profile's levels as one: how many get their first, second, ... choice."""
    if not isinstance(group[0], Count):
        return levels[0]
    counts = {
        o.choice: level.value
        for o, level in zip(group, levels, strict=True)
        if isinstance(o, Count) and level.value
    }
    value = (
        None
        if levels[0].value is None
        else tuple(counts.get(k + 1, 0) for k in range(max(counts, default=0)))
    )
    return Level(
        group[0].name, levels[-1].status, value, value if levels[-1].status == "optimal" else None
    )


def _result(
    instance: Instance,
    pipeline: Pipeline,
    groups: list[list[Objective]],
    unmatched_cost: int | None,
    draw: Lottery | None,
) -> Result:
    # Read first: a draw that is slow to stop may still end meanwhile.
    owes_draw = pipeline.owes_draw
    is_unique = pipeline.drawn is not None and pipeline.drawn.is_proven
    problem, (chosen, single) = pipeline.problem, _levels(pipeline)
    rest = iter(single)
    levels = tuple(_joined(group, list(islice(rest, len(group)))) for group in groups)
    status, keys = levels[-1].status, None if chosen is None else pipeline.whole.keys[chosen]
    record, details = Record(problem.forced, problem.forbidden), {}
    if draw is not None:
        keys = None if keys is None else draw.restored(keys)
        forced, forbidden = (
            tuple(draw.restored(k).tolist()) for k in (problem.forced, problem.forbidden)
        )
        record = Record(forced, forbidden, draw.seed)
        details = {"lottery": draw.seed, "lottery_proven": is_unique}
    is_finished = status == "infeasible" or (status == "optimal" and not owes_draw)
    return Result(
        status=status,
        objective=",".join(level.objective for level in levels),
        value=levels[0].value,
        bound=levels[0].bound,
        levels=levels,
        stability=problem.stability,
        method=", ".join(list(pipeline.standings[0].methods)) or "none",
        stop_reason=pipeline.clock.reason(finished=is_finished),
        details=details,
        instance=instance,
        _record=record,
        **checked(instance, keys, problem.stability, unmatched_cost, problem.may_block),
        seconds=pipeline.clock.seconds(),
    )


def _why_infeasible(pipeline: Pipeline) -> str:
    problem, witness = pipeline.problem, pipeline.standings[0].witness
    inquiry = Inquiry(pipeline.market, problem, pipeline.settings, pipeline.clock)
    kinds = {"weak": "stable ", "strong": "strongly stable ", "super": "super-stable ", "none": ""}
    claim = f"no {kinds.get(inquiry.problem.stability, 'envy-free ')}matching exists"
    weaker = inquiry.weaker_notion()
    if witness:
        claim += f": {witness}"
    elif clash := inquiry.clash():
        claim += f" under these rules, which are enough to rule one out: {clash}"
    return (
        claim
        if weaker is None
        else f"{infeasible_note(claim)}, and --stability {weaker} has a solution"
    )
