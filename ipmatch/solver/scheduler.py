"""The one loop that runs the stages, and shares out the time between them.

It takes a subproblem and a plan, and leaves its results in the subproblem's state.

1. Each stage of the plan's opening runs once.
2. The repeating stages run in rounds. Each gets a time slice of its own `effort` times the
   length of the round, and each round is twice as long as the one before. Nobody knows in advance
   which stage will close the gap. With doubling, none has to be chosen, and the work before the
   last round is no more than the last round itself.
3. Each stage of the closing runs once.

Every run that it starts passes `_applies`. That checks the problem's features first, so a stage
never works on a problem that it is not sound for. A stage that cannot see side constraints gets the
problem without them. The order and the time slices affect only speed. docs/method.md has the plan
as a table.
"""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from ipmatch.market.clock import Worker
from ipmatch.solver.features import Feature
from ipmatch.solver.stage import SMALL_MARKET, Stage
from ipmatch.solver.subproblem import Subproblem

Stages = Sequence[type[Stage]]


class Plan(NamedTuple):
    """Which stages run, and in what order.

    Attributes:
        opening: These run once, first.
        repeating: These get a time slice in each round.
        closing: These run once, after the rounds.
        concurrent: The first of these that applies runs beside each stage that wants a concurrent
            heuristic. Its `run` does a short slice, and is called again and again.
    """

    opening: Stages = ()
    repeating: Stages = ()
    closing: Stages = ()
    concurrent: Stages = ()

    @property
    def stages(self) -> Stages:
        """Every stage of the plan, once."""
        return list(
            dict.fromkeys([*self.opening, *self.repeating, *self.closing, *self.concurrent])
        )


class SchedulerParams(NamedTuple):
    """A round's length is in steps for each pair of the subproblem."""

    first_round: int = 20
    # A back end is slower the larger the market, so the rounds go on for longer first. They end
    # once a round's length reaches this factor times the number of pairs, or `longest_round`.
    round_limit_per_pair: float = 1 / 4
    longest_round: int = 5000
    # The factor for a decision problem, which a back end often settles at once.
    goal_round_limit_per_pair: float = 1 / 200
    # The factor where places are large, with no `longest_round`. The back ends are of little use
    # there.
    large_places_round_limit_per_pair: float = 2000
    # The factor there while a better matching is known that breaks a side constraint. The trees
    # cannot close that gap, though the search may.
    binding_constraints_round_limit_per_pair: float = 4
    # A concurrent heuristic may have to be compiled, which a quick stage should not wait for.
    concurrent_delay_seconds: float = 0.3


def run_plan(whole: Subproblem, plan: Plan) -> None:
    """Run the plan until it ends, or the subproblem is closed or out of time.

    A stage goes through all parts before the next begins, so that no part waits for long work on
    another.
    """
    for stage in plan.stages:  # so that the table has the plan's order
        whole.context.statistics.record(whole.state.objective, stage.name)
    params = whole.params(SchedulerParams)
    round_length = params.first_round / 2  # the opening is the round before the first
    for stage in plan.opening:
        _run_stage(stage, whole, whole.parts, round_length, plan.concurrent)

    parts = whole.parts
    while parts:
        round_length *= 2
        parts = [part for part in parts if _joins_round(part, round_length, plan.repeating)]
        for stage in plan.repeating:
            _run_stage(stage, whole, parts, round_length, plan.concurrent)

    for stage in plan.closing:
        _run_stage(stage, whole, whole.parts, round_length, plan.concurrent)
    for stage in plan.concurrent:
        whole.get(stage).record.note_skip("no stage needed it as its concurrent heuristic")


def _joins_round(part: Subproblem, round_length: float, repeating: Stages) -> bool:
    """Whether the part gets a round of this length. If not, its stages are told why."""
    if part.is_small:
        reason = SMALL_MARKET
    elif part.state.stopped() or round_length >= _round_limit(part):
        reason = "the rounds were over"
    else:
        return bool(repeating)
    for kind in repeating:
        stage = _stage_on(part, kind)
        stage.record.note_skip(_common_reason_to_skip(stage) or reason)
    return False


def _round_limit(part: Subproblem) -> float:
    params = part.params(SchedulerParams)
    state = part.state
    pairs = state.graph.n_pairs
    trees = part.unconstrained  # they do not see side constraints
    if not trees.needs_rounds:
        return 0
    suits_trees = part.settings.solver == "auto" and part.has_large_places
    if suits_trees and not trees.state.is_closed:
        if trees.state.score >= state.score:
            return params.large_places_round_limit_per_pair * pairs
        if state.incumbent is not None:
            return params.binding_constraints_round_limit_per_pair * pairs
    if state.goal is not None:
        return int(params.goal_round_limit_per_pair * pairs)
    return min(int(params.round_limit_per_pair * pairs), params.longest_round)


def _stage_on(part: Subproblem, kind: type[Stage]) -> Stage:
    """The part's stage of this kind, at work on as much of the problem as it can see."""
    return part.seen_by(kind.sound_for).get(kind)


def _run_stage(
    kind: type[Stage],
    whole: Subproblem,
    parts: list[Subproblem],
    round_length: float,
    heuristics: Stages,
) -> None:
    """Give the stage one time slice on each of the parts, and log where that leaves the whole."""
    state = whole.state
    began = state.clock.seconds()
    record = None
    for part in parts:
        stage = _stage_on(part, kind)
        stage.subproblem.round_length = round_length
        if not _grant_slice(stage):
            continue
        record = stage.record
        with record.timed(state.clock), _concurrent_heuristic(stage, heuristics):
            stage.run()
    if record is not None:
        seconds = state.clock.seconds() - began
        value = state.objective.shown(state.score)
        bound = state.objective.shown(state.bound)
        message = f"{seconds:.2f} s, value {value}, bound {bound}"
        whole.context.statistics.log_progress(record, message)


def _grant_slice(stage: Stage) -> bool:
    """Add this round's steps to the stage's budget. Returns whether the stage is to run now."""
    if not _applies(stage):
        return False
    stage.budget.grant(stage.effort() * stage.threads * stage.subproblem.round_steps)
    if stage.budget.balance <= 0:
        stage.record.note_skip("it waits for longer rounds")
        return False
    return True


def _applies(stage: Stage) -> bool:
    """Whether the stage is sound here and worth running. If not, its record says why."""
    reason = _common_reason_to_skip(stage) or stage.reason_to_skip()
    if reason is not None:
        stage.record.note_skip(reason)
    return reason is None


def _common_reason_to_skip(stage: Stage) -> str | None:
    """The reasons to skip a stage that are not the stage's own to judge."""
    if stage.name in stage.settings.tuning.disabled:
        return "it is switched off"
    if stage.state.is_closed:
        return "the answer was already proven"
    if stage.state.stopped():
        return "the run, or this objective's share of the time, was over"
    unsound = stage.subproblem.features - set(stage.sound_for)
    if unsound:
        words = [feature.value for feature in Feature if feature in unsound]
        return f"it does not handle {', or '.join(words)}"
    return None


@contextmanager
def _concurrent_heuristic(stage: Stage, heuristics: Stages) -> Iterator[None]:
    """Run the first heuristic that applies for as long as the stage runs, if the stage wants one.

    With one thread, the stage itself has to hand over, through `Subproblem.interleave`.
    """
    part = stage.subproblem
    part.interleave = None
    heuristic = None
    if stage.wants_concurrent_heuristic:
        heuristic = next(filter(_applies, map(part.get, heuristics)), None)
    if heuristic is None:
        yield
    elif part.settings.threads == 1:
        heuristic.record.note_skip("there is only one thread")
        part.interleave = partial(_run_heuristic_slice, heuristic)
        yield
    else:
        heuristic.record.note_skip("the stage beside it ended first")
        with _on_second_thread(heuristic):
            yield


@contextmanager
def _on_second_thread(heuristic: Stage) -> Iterator[None]:
    part = heuristic.subproblem
    is_over = threading.Event()

    def repeat() -> None:
        if not is_over.wait(part.params(SchedulerParams).concurrent_delay_seconds):
            part.context.statistics.log_progress(heuristic.record, "starts on a second thread")
        while not (is_over.is_set() or part.state.stopped()):
            _run_heuristic_slice(heuristic)

    worker = Worker(repeat)
    worker.start()
    try:
        yield
    finally:
        is_over.set()
    worker.wait(part.state.stopped)  # later stages use the heuristic's data


def _run_heuristic_slice(heuristic: Stage) -> None:
    with heuristic.record.timed(heuristic.state.clock):
        heuristic.run()
