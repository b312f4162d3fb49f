"""`run`: call any algorithm by name, and report what is proven about its matching.

To add an algorithm, write one file in `ipmatch/algorithms/`, import its function here, and add one
entry to `ALGORITHMS`. `run`, `compare`, `study`, `worst_case` and their commands then know it.
`algorithms/gale_shapley.py` is a short model. The function must do these things:

1. Take an `Instance`, and by keyword any options that its entry names.
2. Raise NotApplicableError outside its class. `market_for` refuses every rule that the algorithm
   does not say it honours, and `algorithms/requirements.py` checks sides, ties and capacities.
3. Return a stable `Matching`, which `checked_matching` makes from keys. Or return None, which
   claims that no matching is stable, unless the entry says that it `may_give_up`.

The function need not watch the clock: at the time limit, `run` stops waiting for it. `run` also
checks its matching and works out the value. It does not check a returned None, or the entry's
`guarantee`.

The tests run every entry under every rule, and ask for its name in the tables of
docs/algorithms.md and docs/rules.md. To make the function public as well, export it from
`algorithms/__init__.py` and list it in tests/test_public_names.py.
"""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from ipmatch.algorithms.egalitarian_marriage import egalitarian_marriage
from ipmatch.algorithms.gale_shapley import gale_shapley
from ipmatch.algorithms.irving import irving, odd_ring, odd_ring_text, stable_partition
from ipmatch.algorithms.kiraly import kiraly
from ipmatch.algorithms.lam_plaxton import lam_plaxton
from ipmatch.algorithms.lists import Lists
from ipmatch.algorithms.lottery import lottery
from ipmatch.algorithms.roth_peranson import roth_peranson
from ipmatch.algorithms.short_lists import short_lists
from ipmatch.algorithms.student_optimal import student_optimal
from ipmatch.algorithms.three_halves import three_halves
from ipmatch.algorithms.two_approximation import two_approximation
from ipmatch.deciding import budget_search
from ipmatch.market import input_limits
from ipmatch.market.checker import checked
from ipmatch.market.clock import Clock, finish_in_grace, supervise
from ipmatch.market.errors import InputError, require_choice
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.matching import Matching, matching_of
from ipmatch.market.measures import cost_of
from ipmatch.market.names import Name
from ipmatch.market.objectives import default_objective
from ipmatch.result import Level, Result, Status, infeasible_note

# A parameterized algorithm is asked about a budget this fraction above the best bound. Its time is
# exponential in the budget, so a step far past the optimum would cost more than many small ones.
_BUDGET_STEP = 1 / 16


@dataclass(frozen=True)
class Algorithm:
    """An entry of `ALGORITHMS`: a function, and what `run` and `compare` must know about it.

    Attributes:
        function: Finds the matching, as this module's docstring describes.
        objective: What it aims at: "max-size" or "egalitarian", or None for any stable matching.
        guarantee: The worst ratio between its value and the optimum, or None if none is proven.
            With a guarantee of 1, `run` calls a finished result optimal.
        options: The keywords that the function takes, from these:
            `proposing`, `seed` and `order` are passed on if the user gives them.
            `trace` is a function that takes each line, if the user asks for a trace.
            `unmatched_cost` is always passed on, and may be None.
            `progress` is the run's `_Progress`, for a search that has something to show if stopped.
        is_linear: Whether it takes about as long as reading the instance did. It may then overrun
            the time limit by a few seconds, as reading may.
        is_for_rules: Whether it is of interest only under rules. By default, `compare` leaves it
            out for a market that has none.
        may_give_up: Whether None means only that it found no stable matching.
    """

    function: Callable[..., Matching | None]
    objective: str | None = None
    guarantee: float | None = None
    options: tuple[str, ...] = ()
    is_linear: bool = False
    is_for_rules: bool = False
    may_give_up: bool = False


@dataclass
class _Progress:
    """What a run has found so far. The algorithm's thread writes it, and `run` reads it.

    Attributes:
        clock: Says when to stop.
        incumbent: The best stable matching so far.
        bound: The best bound on the objective's value.
        is_finished: Whether the algorithm has returned. Its answer is then the `incumbent`.
        details: What goes into `Result.details`.
    """

    clock: Clock
    incumbent: Matching | None = None
    bound: float | None = None
    is_finished: bool = False
    details: dict[str, object] = field(default_factory=dict)


class _StoppedError(Exception):
    """The clock stopped a search, whose incumbent and bound are in its `_Progress`."""


def _minimise_cost(
    decider: str, instance: Instance, *, unmatched_cost: int | None, progress: _Progress
) -> Matching | None:
    """Minimise the egalitarian cost with the parameterized algorithm of that name.

    The algorithm is asked about budgets at or just above the best bound. Each no raises the bound,
    and each yes gives a better incumbent, until the two meet.

    Returns:
        A stable matching of the least cost, or None if no matching is stable.

    Raises:
        _StoppedError: If the clock stops the search.
    """
    market = market_of(instance)
    decide_budget = budget_search(instance, decider, unmatched_cost, progress.clock)
    # Irving's algorithm gives the first incumbent. With ties, its failure proves nothing.
    lists = Lists(market)
    partition = stable_partition(lists)
    incumbent_keys = None if partition.odd_rings else lists.keys(partition.pairs)
    if incumbent_keys is None and not len(market.tied_agents):
        return None

    bound = 0
    nodes = 0
    progress.details["nodes"] = nodes
    # With ties only the default unmatched cost is allowed, and then the empty matching costs most.
    max_budget = len(market.target)
    while True:
        progress.bound = bound
        if incumbent_keys is not None:
            progress.incumbent = matching_of(market, incumbent_keys)
            max_budget = cost_of(market, incumbent_keys, unmatched_cost) - 1
        if bound > max_budget:
            return progress.incumbent
        budget = min(bound + int(bound * _BUDGET_STEP), max_budget)
        outcome = decide_budget(budget)
        nodes += outcome.nodes
        progress.details["nodes"] = nodes
        if outcome.answer is None:
            raise _StoppedError
        if outcome.answer:
            incumbent_keys = outcome.keys
        else:
            bound = budget + 1


def _parameterized(decider: str) -> Algorithm:
    """Return the entry for an algorithm that `deciding.budget_search` knows by that name."""
    function = partial(_minimise_cost, decider)
    return Algorithm(function, "egalitarian", guarantee=1, options=("unmatched_cost", "progress"))


ALGORITHMS = {
    "gale-shapley": Algorithm(
        gale_shapley, "max-size", guarantee=2, options=("proposing", "seed"), is_linear=True
    ),
    "kiraly": Algorithm(
        kiraly, "max-size", guarantee=1.5, options=("order", "trace"), is_linear=True
    ),
    "three-halves": Algorithm(three_halves, "max-size", guarantee=1.5, is_linear=True),
    "lam-plaxton": Algorithm(lam_plaxton, "max-size", guarantee=1 + 1 / math.e),
    "lottery": Algorithm(lottery, "max-size", options=("seed",)),
    "student-optimal": Algorithm(student_optimal, "max-size", options=("seed",), is_for_rules=True),
    "roth-peranson": Algorithm(
        roth_peranson, "max-size", options=("seed",), is_for_rules=True, may_give_up=True
    ),
    "irving": Algorithm(irving, is_linear=True),
    "rotations": Algorithm(egalitarian_marriage, "egalitarian", guarantee=1),
    "two-approximation": Algorithm(two_approximation, "egalitarian", guarantee=2),
    "short-lists": Algorithm(
        short_lists, "egalitarian", guarantee=1, options=("unmatched_cost",), is_linear=True
    ),
    "kernel": _parameterized("kernel"),
    "search-tree": _parameterized("search-tree"),
    "separation": _parameterized("separation"),
}


def run(  # noqa: PLR0913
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
    """Run one algorithm by name, and check its matching.

    docs/algorithms.md gives each algorithm's class of instances, guarantee and running time. The
    parameterized ones, `kernel`, `search-tree` and `separation`, minimise the egalitarian cost by
    raising a budget. At a time limit they return their best matching so far, and a bound.

    Args:
        algorithm: For a large matching, `gale-shapley`, `kiraly`, `three-halves` or `lam-plaxton`.
            For one in which honest lists are safe, `lottery`. Under rules, `student-optimal` or
            `roth-peranson`. For any stable matching, `irving`. For a low egalitarian cost,
            `rotations`, `two-approximation`, `short-lists`, `kernel`, `search-tree` or
            `separation`.
        instance: The market.
        proposing: For `gale-shapley`, the side that applies: "left", the default, or "right".
        seed: Breaks ties at random in `gale-shapley`, `student-optimal` and `roth-peranson`. It is
            the draw of `lottery`, which takes 0 without it. The others use no chance, and ignore
            it.
        order: For `kiraly`, the agents who apply first.
        trace: For `kiraly`, whether to record a line for each step.
        time_limit: The number of seconds after which to stop, or None for no limit. An algorithm
            that takes linear time may overrun it by a few seconds.
        unmatched_cost: What an unmatched agent or an empty seat adds to the egalitarian cost. By
            default it is the length of the agent's list. `separation` takes only the default.

    Returns:
        The result, whose status is `optimal` only if an exact algorithm finished. It is `feasible`
        for any other matching, `infeasible` if no matching is stable, and `unknown` if the run was
        stopped or gave up without one. Its `details` may have the `trace`, the number of `nodes`
        of a search, or the `odd_ring` that proves `infeasible`.

    Raises:
        NotApplicableError: If the instance is outside the algorithm's class.
        InputError: If the algorithm is unknown, an argument is invalid, or `proposing`, `order` or
            `trace` is given to an algorithm that does not take it.
        SolverError: If HiGHS fails on the linear program of `lam-plaxton`.

    Examples:
        >>> result = ipmatch.run("kiraly", ipmatch.read("data/kiraly-tight.txt"), trace=True)
        >>> result.status, result.size
        ('feasible', 2)
        >>> result.details["trace"][0]
        'w1 applies to f2, {w1, f2} added to the matching'
        >>> result = ipmatch.run("search-tree", ipmatch.read("data/flatmates.txt"))
        >>> result.status, result.objective, result.value
        ('optimal', 'egalitarian', 5)
    """
    require_choice("algorithm", algorithm, ALGORITHMS)
    input_limits.require_time_limit(time_limit)
    input_limits.require_unmatched_cost(unmatched_cost)
    market_of(instance)  # refuses anything but an Instance
    spec = ALGORITHMS[algorithm]
    progress = _Progress(Clock(time_limit))

    given: dict[str, object] = {"proposing": proposing, "seed": seed, "order": order}
    if trace:
        trace_lines: list[str] = []
        progress.details["trace"] = trace_lines
        given["trace"] = trace_lines.append
    options = {name: value for name, value in given.items() if value is not None}
    _require_options(algorithm, options)
    options["unmatched_cost"] = unmatched_cost
    options["progress"] = progress
    keywords = {name: options[name] for name in spec.options if name in options}

    def job() -> None:
        with suppress(_StoppedError):
            progress.incumbent = spec.function(instance, **keywords)
            progress.is_finished = True

    if spec.is_linear:
        finish_in_grace(job, progress.clock)
    else:
        supervise(job, progress.clock)
    return _result(algorithm, instance, progress, unmatched_cost)


def _require_options(algorithm: str, options: Iterable[str]) -> None:
    """Refuse an option that the algorithm does not take, and name an algorithm that does."""
    for option in options:
        # An algorithm that uses no chance gives the right answer for every seed.
        if option == "seed" or option in ALGORITHMS[algorithm].options:
            continue
        owner = next(name for name, spec in ALGORITHMS.items() if option in spec.options)
        raise InputError(f"{option} belongs to {owner}, not to {algorithm}")


def _result(
    algorithm: str, instance: Instance, progress: _Progress, unmatched_cost: int | None
) -> Result:
    """Check the run's matching, and say what is proven about it."""
    spec = ALGORITHMS[algorithm]
    # A stopped algorithm may still be at work. So each field is read once, and the matching last:
    # if the run counts as finished, the matching is then its final one.
    is_finished = progress.is_finished
    bound = progress.bound
    matching = progress.incumbent

    matching_fields = checked(instance, matching, unmatched_cost=unmatched_cost)
    objective = spec.objective or default_objective(market_of(instance))
    value = matching_fields.get("size" if objective == "max-size" else "egalitarian_cost")
    status: Status
    note = None
    if matching is not None and is_finished and spec.guarantee == 1:
        status = "optimal"
        bound = value
    elif matching is not None:
        status = "feasible"
    elif not is_finished:
        status = "unknown"
    elif spec.may_give_up:
        status = "unknown"
        note = "the heuristic found no stable matching, which proves nothing; use solve"
    else:
        status = "infeasible"
        bound = None
        note = _explain_infeasible(instance, progress.details)
    return Result(
        status=status,
        objective=objective,
        value=value,
        bound=bound,
        levels=(Level(objective, status, value, bound),),
        stop_reason=progress.clock.reason(is_finished),
        method=algorithm,
        seconds=progress.clock.seconds(),
        note=note,
        details=dict(progress.details),
        instance=instance,
        **matching_fields,
    )


def _explain_infeasible(instance: Instance, details: dict[str, object]) -> str:
    """Return the note that no matching is stable. For strict lists, add the ring to `details`."""
    claim = "no stable matching exists"
    has_ties = len(market_of(instance).tied_agents) > 0
    ring = None if has_ties else odd_ring(instance)
    if ring is not None:
        details["odd_ring"] = [str(name) for name in ring]
        claim += f": {odd_ring_text(ring)}"
    return infeasible_note(claim)
