"""`run`: any algorithm by name, with its class, its objective and its guarantee."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from ipmatch import algorithms
from ipmatch.algorithms.irving import odd_ring_text, stable_partition
from ipmatch.algorithms.lists import Lists
from ipmatch.deciding import budget_search
from ipmatch.market import limits
from ipmatch.market.checker import checked
from ipmatch.market.clock import Clock, finish_in_grace, supervise
from ipmatch.market.errors import InputError, require_choice
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.matching import Matching, matching_of
from ipmatch.market.measures import cost_of
from ipmatch.market.names import Name
from ipmatch.market.objectives import default_objective
from ipmatch.result import Level, Result, Status, infeasible_note


@dataclass
class _Run:
    """The arguments of one run, and what it has found so far."""

    instance: Instance
    clock: Clock
    options: dict[str, Any]
    unmatched_cost: int | None
    matching: Matching | None = None
    bound: float | None = None
    finished: bool = False
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Algorithm:
    objective: str | None  # None: it finds any stable matching
    guarantee: float | None  # the worst ratio to the optimum; 1 is exact
    work: Callable[[_Run], Matching | None]
    options: tuple[str, ...] = ()
    made_for: str | None = None  # a rule: `compare` leaves it out of markets that have none


def _plainly(function: Callable[..., Matching | None]) -> Callable[[_Run], Matching | None]:
    return lambda run: function(run.instance, **run.options)


def _minimise(name: str) -> Callable[[_Run], Matching | None]:
    """Raise the budget until it suffices. Every "no" is a bound."""

    def work(run: _Run) -> Matching | None:
        market = market_of(run.instance)
        ask = budget_search(run.instance, name, run.unmatched_cost, run.clock)
        lists = Lists(market)
        pairs, odd_rings = stable_partition(lists)
        best = None if odd_rings else lists.keys(pairs)
        if best is None and not len(market.tied_agents):
            return None
        run.bound = least = run.details["nodes"] = 0
        # No matching costs more than one in which nobody is matched.
        beyond = len(market.target) + 1
        while True:
            if best is not None:
                run.matching = matching_of(market, best)
                beyond = cost_of(market, best, run.unmatched_cost)
            if least >= beyond:
                return run.matching
            # Small steps keep the time exponential in the optimum, not in a guess above it.
            budget = min(least + least // 16, beyond - 1)
            verdict = ask(budget)
            run.details["nodes"] += verdict.nodes
            if verdict.answer is None:
                raise _Stopped
            if verdict.answer:
                best = verdict.keys
            else:
                run.bound = least = budget + 1

    return work


class _Stopped(Exception):
    pass


ALGORITHMS = {
    "gale-shapley": Algorithm(
        "max-size", 2, _plainly(algorithms.gale_shapley), ("proposing", "seed")
    ),
    "kiraly": Algorithm("max-size", 1.5, _plainly(algorithms.kiraly), ("order", "trace")),
    "three-halves": Algorithm("max-size", 1.5, _plainly(algorithms.three_halves)),
    "lam-plaxton": Algorithm("max-size", 1 + 1 / math.e, _plainly(algorithms.lam_plaxton)),
    "student-optimal": Algorithm(
        "max-size", None, _plainly(algorithms.student_optimal), ("seed",), "supervisors"
    ),
    "roth-peranson": Algorithm(
        "max-size", None, _plainly(algorithms.roth_peranson), ("seed",), "couples"
    ),
    "irving": Algorithm(None, None, _plainly(algorithms.irving)),
    "rotations": Algorithm("egalitarian", 1, _plainly(algorithms.egalitarian_marriage)),
    "two-approximation": Algorithm("egalitarian", 2, _plainly(algorithms.two_approximation)),
    "short-lists": Algorithm(
        "egalitarian", 1, lambda run: algorithms.short_lists(run.instance, run.unmatched_cost)
    ),
    "kernel": Algorithm("egalitarian", 1, _minimise("kernel")),
    "search-tree": Algorithm("egalitarian", 1, _minimise("search-tree")),
    "separation": Algorithm("egalitarian", 1, _minimise("separation")),
}
# These take no longer than reading the instance did, so they get the same grace.
_LINEAR = ("gale-shapley", "kiraly", "three-halves", "irving", "short-lists")


def run(
    algorithm: str,
    instance: Instance,
    *,
    proposing: str | None = None,
    seed: int | None = None,
    order: Iterable[Name] | None = None,
    trace: bool = False,
    time_limit: float | None = None,
    unmatched_cost: int | None = None,
) -> Result:
    """Run one algorithm of docs/algorithms.md. Only the exact ones say `optimal`.

    `proposing` and `seed` belong to `gale-shapley`; `order` and `trace` to `kiraly`. The result's
    `details` has the `trace`, the `nodes` of a search, or the `odd_ring` behind `infeasible`.
    Raises NotApplicableError for an instance outside the algorithm's class.
    """
    require_choice("algorithm", algorithm, ALGORITHMS)
    limits.require_time_limit(time_limit)
    limits.require_unmatched_cost(unmatched_cost)
    entry, market = ALGORITHMS[algorithm], market_of(instance)
    state = _Run(instance, Clock(time_limit), {}, unmatched_cost)
    log = state.details.setdefault("trace", []).append if trace else None
    given = {"proposing": proposing, "seed": seed, "order": order, "trace": log}
    for option, value in given.items():
        if value is not None and option in entry.options:
            state.options[option] = value
        elif value is not None and option != "seed":  # without chance, any seed is right
            owner = next(name for name, other in ALGORITHMS.items() if option in other.options)
            raise InputError(f"{option} belongs to {owner}, not to {algorithm}")

    def job() -> None:
        try:
            state.matching = entry.work(state)
            state.finished = True
        except _Stopped:
            pass

    if algorithm in _LINEAR:
        finish_in_grace(job, state.clock)
    else:
        supervise(job, state.clock)
    finished, bound, matching = state.finished, state.bound, state.matching
    fields = checked(instance, matching, unmatched_cost=unmatched_cost)
    objective = entry.objective or default_objective(market)
    value = fields.get("size" if objective == "max-size" else "egalitarian_cost")
    status: Status = "unknown" if matching is None else "feasible"
    note = None
    if finished and matching is None and entry.made_for:
        note = "the heuristic found no stable matching, which proves nothing; use solve"
    elif finished and matching is None:
        status, bound, note = "infeasible", None, _why_infeasible(instance, state.details)
    elif finished and entry.guarantee == 1:
        status, bound = "optimal", value
    return Result(
        status=status,
        objective=objective,
        value=value,
        bound=bound,
        levels=(Level(objective, status, value, bound),),
        stop_reason=state.clock.reason(finished),
        method=algorithm,
        seconds=state.clock.seconds(),
        note=note,
        details=dict(state.details),
        instance=instance,
        **fields,
    )


def _why_infeasible(instance: Instance, details: dict[str, Any]) -> str:
    claim = "no stable matching exists"
    if not len(market_of(instance).tied_agents) and (ring := algorithms.odd_ring(instance)):
        details["odd_ring"] = [str(name) for name in ring]
        claim += f": {odd_ring_text(ring)}"
    return infeasible_note(claim)
