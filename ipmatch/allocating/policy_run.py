"""One policy on one market: its task, a fallback if that has no solution, and what follows."""

from dataclasses import replace

from ipmatch.allocating.leftovers import with_everyone_placed
from ipmatch.allocating.tasks import Task, task_of
from ipmatch.allocating.ties import find_verdicts
from ipmatch.allocating.what_ifs import ExtraSeats
from ipmatch.market.clock import Clock
from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching
from ipmatch.market.measures import cost_of
from ipmatch.market.problem import Problem
from ipmatch.market.seating import Seating
from ipmatch.reports.changes import list_changes
from ipmatch.reports.matching_view import MatchingView
from ipmatch.result import Procedure, Record, Result, pairs_as_text, seating_of
from ipmatch.solving import SolveOptions

_SOLVE_SHARE = 0.8  # of the time that is left; the rest is for the fallback or the what-ifs
_FEWEST_BLOCKING = "min-blocking-pairs"


class PolicyRun:
    """The allocation of one policy, which is made when this is created.

    Attributes:
        result: The allocation, with the seats for those left over and the changes.
    """

    def __init__(
        self, instance: Instance, procedure: Procedure, options: SolveOptions, clock: Clock
    ) -> None:
        """`options` has the seed, and the notion of stability to try first."""
        market = market_of(instance)
        problem = Problem.of(market, options.stability, options.forced, options.forbidden)
        self._instance = instance
        self._procedure = procedure
        self._record = Record(
            problem.forced, problem.forbidden, str(options.lottery), procedure=procedure
        )
        self._clock = clock
        self._task = task_of(market, procedure, options, clock)
        self._solved = self._solve_with_fallback()
        self.result = self._restated(self._solved)
        if self.result.matching is None:
            return
        if procedure.place_everyone:
            everyone = with_everyone_placed(instance, self._task, self._solved, clock)
            self.result = self._restated(everyone)
        if procedure.announcement is not None:
            changes = list_changes(self.result, procedure.announcement)
            self.result = replace(self.result, details={**self.result.details, "changes": changes})

    def with_what_ifs(self, clock: Clock, with_ties: bool) -> Result:
        """Return the result with what one more seat would do, and perhaps what decided each tie."""
        result = self.result
        if result.matching is None or result.stop_reason == "interrupted":
            return result
        self._clock = clock
        is_settled = result.status == "optimal" or not self._task.aims.names
        seats = ExtraSeats(market_of(self._instance), self._solved, self._task_for, clock)
        details = {**result.details, **seats.details(self._view_as_solved, is_settled)}
        record = result._record
        if with_ties and result.status == "optimal" and not clock.stopped():
            ties = find_verdicts(self._task, self._solved, self._view_as_solved(), clock)
            record = replace(record, ties=ties)
        return replace(result, details=details, _record=record)

    def _view_as_solved(self) -> MatchingView:
        solved = self._restated(self._solved)
        return MatchingView(seating_of(solved), solved.stability, solved._record)

    def _task_for(self, market: Market) -> Task:
        """Return the task of a variant of the market, under the same fallback as ours."""
        task = task_of(market, self._procedure, self._task.options, self._clock)
        return replace(task, aims=self._task.aims)

    def _solve_with_fallback(self) -> Result:
        """Solve the task. If it has no matching, a weaker task that has one takes its place."""
        failed = self._task.solve(self._clock, _SOLVE_SHARE)
        if failed.matching is not None or self._procedure.stability is not None:
            return failed
        for task in _fallbacks(self._task, self._procedure):
            if self._clock.interrupted:
                break
            result = task.solve(self._clock, _SOLVE_SHARE)
            if result.matching is not None:
                self._task = task
                return replace(
                    result, note=_fallback_note(self._instance, self._procedure, task, failed)
                )
        return failed

    def _restated(self, solved: Result) -> Result:
        """Return a result of the task's market as one of the instance that was given."""
        result = replace(solved, instance=self._instance, _record=self._record)
        market = market_of(self._instance)
        is_as_given = solved.instance._market is market and not self._procedure.place_everyone
        if solved.matching is None or is_as_given:
            return result
        seating = Seating(self._instance, solved.matching)
        outside = set(seating.outside_pairs())
        listed = market.keys_of_pairs(set(seating.pairs) - outside - market.assigned_pairs)
        not_chosen = Matching(market.named(sorted(outside)))
        details = dict(solved.details)
        if not_chosen or self._procedure.place_everyone:
            details["not_chosen"] = pairs_as_text(not_chosen)
        return replace(
            result,
            matching=Matching(market.named(sorted(seating.pairs))),
            size=len(solved.matching),
            egalitarian_cost=cost_of(market, listed),
            details=details,
            _record=replace(self._record, not_chosen=not_chosen.pairs),
        )


def _has_guarantees(procedure: Procedure) -> bool:
    return procedure.announcement is not None and procedure.announcement.moves != "fewest"


def _fallbacks(task: Task, procedure: Procedure) -> list[Task]:
    """Return the tasks to try in turn when no stable allocation was found."""
    envy_free = replace(task, options=replace(task.options, stability="envy-free"))
    nearest = replace(task, aims=task.aims._replace(names=(_FEWEST_BLOCKING, *task.aims.names)))
    if task.market.rules.groups:  # envy has no definition for couples and teams
        return [nearest]
    # Guarantees can rule out an envy-free allocation, and must be kept all the same.
    return [envy_free, nearest] if _has_guarantees(procedure) else [envy_free]


def _fallback_note(instance: Instance, procedure: Procedure, task: Task, failed: Result) -> str:
    """Say why the `failed` solve gave no stable allocation, and what `task` gives instead."""
    cause = failed.note or "no stable allocation was found in time"
    # The note of an infeasible result ends with advice on what to try, which is no longer needed.
    cause = cause.partition("; the objective")[0].partition("; a matching that ignores")[0]
    if _has_guarantees(procedure) and failed.status == "infeasible":
        cause = "no stable allocation keeps the announced places under today's rules"
    if task.options.stability != "envy-free":
        return f"{cause}. This allocation has the fewest blocking pairs"
    note = (
        f"{cause}. This allocation is envy-free instead: nobody lost a seat to someone ranked "
        "lower, but a wanted seat may be empty"
    )
    if _has_conflicting_rankings(market_of(instance)):
        note += (
            ". Some places and their supervisors rank applicants differently, which can leave "
            "many seats empty; one ranking for each supervisor and their places avoids that"
        )
    return note


def _has_conflicting_rankings(market: Market) -> bool:
    """Return whether supervisors rank the applicants, and some place ranks them differently."""
    graph = PairGraph.of(market)
    if graph.limits is None or not graph.limits.supervisor_rank.any():
        return False
    return not graph.limits.is_shared(graph)
