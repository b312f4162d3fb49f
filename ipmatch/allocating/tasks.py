"""From a policy and a market to a task for the solver, and from the task to a result.

A later round and the policy `improved-lottery` both promise some applicants a seat at least as good
as one that they have. The task's market lacks the pairs that would break that promise, and side
constraints keep those applicants placed. Agents have the same numbers as in the given market.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ipmatch.algorithms.lottery import draw_and_defer, market_for_lottery
from ipmatch.allocating.guarantees import (
    FEWEST_MOVES,
    count_missing,
    keeping_placed,
    without_worse_pairs,
)
from ipmatch.allocating.rounds import market_of_round
from ipmatch.market.arrays import Ints
from ipmatch.market.checker import checked
from ipmatch.market.clock import Clock
from ipmatch.market.errors import NotApplicableError
from ipmatch.market.instance import Instance
from ipmatch.market.market import AgentPair, Market
from ipmatch.market.objectives import objective_names
from ipmatch.result import Level, Procedure, Result
from ipmatch.solving import SolveOptions, optimise

# A guarantee changes the places' rankings, so an objective must not depend on those.
_OBJECTIVES_WITH_GUARANTEES = (
    "max-size",
    "min-size",
    "left-cost",
    "left-rank-maximal",
    "left-generous",
    "min-blocking-pairs",
)


class Aims(NamedTuple):
    """The objectives in order, and the pairs that each objective of our own would like to keep."""

    names: tuple[str, ...]
    pairs_to_keep: Mapping[str, Sequence[AgentPair]] = {}

    def then_keeping(self, name: str, pairs: Sequence[AgentPair]) -> "Aims":
        return Aims((*self.names, name), {**self.pairs_to_keep, name: pairs})


@dataclass(frozen=True)
class Task:
    """What is to be solved.

    Attributes:
        market: The market as the solver sees it.
        options: The options of each solve, but for its objectives and its time limit.
        aims: The objectives. There are none if the lottery's allocation stands.
        guaranteed: The pairs whose applicants must do at least as well.
        are_guarantees_stable: Whether stability alone keeps the guarantees, as they rank first.
        start: The keys of an allocation that is known to be a solution, such as the lottery's.
    """

    market: Market
    options: SolveOptions
    aims: Aims
    guaranteed: Sequence[AgentPair] = ()
    are_guarantees_stable: bool = False
    start: Ints | None = None

    def solve(self, clock: Clock, share: float = 1) -> Result:
        """Solve within that share of the time that is left. Ctrl-C stops the clock."""
        if not self.aims.names:
            return self._result_of_start("lottery")
        market = self.market
        own = self.aims.pairs_to_keep
        seconds = max(clock.seconds_left(), 0) * share
        options = replace(
            self.options,
            objective=self.aims.names,
            own_objectives={name: count_missing(name, market, own[name]) for name in own},
            side_constraints=keeping_placed(market, self._needing_constraints()),
            start=self.options.start if self.start is None else self.start,
            time_limit=None if math.isinf(seconds) else seconds,
        )
        result = optimise(Instance(market), options)
        clock.interrupted |= result.stop_reason == "interrupted"
        if result.status == "unknown" and self.start is not None:
            return replace(self._result_of_start(result.method), stop_reason=result.stop_reason)
        return result

    def aside(self, start: Sequence[AgentPair]) -> "Task":
        """Return the task as a side question: quiet, with no draw, starting from these pairs."""
        keys = self.market.keys_of_pairs(start)
        options = replace(
            self.options, lottery=None, progress=None, is_auxiliary=True, start=keys[keys >= 0]
        )
        return replace(self, options=options)

    def _needing_constraints(self) -> Sequence[AgentPair]:
        is_stability_kept = (
            self.options.stability not in ("envy-free", "none")
            and "min-blocking-pairs" not in self.aims.names
            and not self.market.rules.minimums  # a closed place owes nobody a seat
        )
        return () if self.are_guarantees_stable and is_stability_kept else self.guaranteed

    def _result_of_start(self, method: str) -> Result:
        instance = Instance(self.market)
        fields = checked(instance, self.start)
        level = Level("max-size", "feasible", fields["size"], None)
        return Result(
            status=level.status,
            objective=level.objective,
            value=level.value,
            bound=level.bound,
            levels=(level,),
            stop_reason="finished",
            method=method,
            seconds=0,
            details={"lottery": self.options.lottery, "lottery_proven": not self.aims.names},
            instance=instance,
            **fields,
        )


def task_of(market: Market, procedure: Procedure, options: SolveOptions, clock: Clock) -> Task:
    """Return the task of one policy. `options` has the seed, and the notion of stability."""
    policy = procedure.policy
    announcement = procedure.announcement
    seed = str(options.lottery)
    aims = Aims(() if policy.objective is None else tuple(objective_names(policy.objective)))
    ranked = market  # as the lottery sees it, with each supervisor ranking as their places do
    if policy.starts_from_lottery:
        _require_plain_options(procedure, options)
        instead = "use the policy best, first-choices or worst-off"
        ranked = market_for_lottery(market, f"the policy {policy.name}", instead)

    task = Task(market, options, aims)
    if announcement is not None:
        _require_applicants_aims(aims, announcement.moves)
        aims = _with_fewest_moves(aims, announcement.outcomes(market).pairs(), announcement.moves)
        ranked, guaranteed = market_of_round(ranked, announcement, options, clock)
        task = Task(ranked, options, aims, guaranteed, are_guarantees_stable=True)
    if not policy.starts_from_lottery:
        return task

    drawn = draw_and_defer(ranked, seed)  # the markets here have the same lists, and so keys
    if policy.objective is None:
        return replace(task, start=drawn)
    winners = task.market.ends(drawn)
    return Task(without_worse_pairs(task.market, winners), options, aims, winners, start=drawn)


def _with_fewest_moves(aims: Aims, announced: Sequence[AgentPair], moves: str) -> Aims:
    if not aims.names:
        return aims
    extended = aims.then_keeping(FEWEST_MOVES, announced)
    return extended._replace(names=(FEWEST_MOVES, *aims.names)) if moves == "fewest" else extended


def _require_plain_options(procedure: Procedure, options: SolveOptions) -> None:
    """Refuse what deferred acceptance cannot do."""
    who = f"the policy {procedure.policy.name} cannot honour"
    if options.forced or options.forbidden:
        raise NotApplicableError(f"{who} forced or forbidden pairs; use --assign and --exclude")
    if options.stability != "weak":
        raise NotApplicableError(f"{who} --stability {options.stability}; use the policy best")
    if procedure.announcement is not None and procedure.announcement.moves == "fewest":
        raise NotApplicableError(f"{who} --moves fewest; add --policy best, or use --moves up")


def _require_applicants_aims(aims: Aims, moves: str) -> None:
    for name in aims.names:
        if moves != "fewest" and name not in _OBJECTIVES_WITH_GUARANTEES:
            raise NotApplicableError(
                f"the objective {name} cannot honour --moves {moves}; use --moves fewest, "
                f"or one of {', '.join(_OBJECTIVES_WITH_GUARANTEES)}"
            )
