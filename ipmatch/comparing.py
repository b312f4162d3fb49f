"""`compare`: run every algorithm that applies, and measure each against the exact optimum."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ipmatch.market import markup
from ipmatch.market.errors import NotApplicableError, require_choice
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.objectives import default_objective
from ipmatch.result import Result
from ipmatch.running import ALGORITHMS, run
from ipmatch.solving import solve


@dataclass(frozen=True)
class Comparison:
    """One algorithm's outcome on one instance, beside the optimum.

    A ratio is optimum / value for a size, and value / optimum for a cost, so it is at least 1.

    Attributes:
        algorithm: The algorithm's name, or `exact` for the solver.
        objective: What is compared: `max-size` or `egalitarian`.
        status: The status of the algorithm's result. It is `optimal` only if the algorithm itself
            proved that, and for this objective.
        value: The size or the egalitarian cost of its matching, or None if it has none.
        optimum: The optimal value, or None if the solver did not prove one.
        ratio: The ratio to the optimum, or None if the value or the optimum is missing.
        ratio_low: The least that the ratio can be, given the solver's best matching. None if the
            value or the solver's bound is missing.
        ratio_high: The most that the ratio can be, given the solver's bound. None likewise.
        guarantee: The algorithm's proven worst ratio, or None if it has none for this objective.
        seconds: The time that the algorithm took.
    """

    algorithm: str
    objective: str
    status: str
    value: float | None
    optimum: float | None
    ratio: float | None
    ratio_low: float | None
    ratio_high: float | None
    guarantee: float | None
    seconds: float


class _Comparisons(list[Comparison]):
    """A list that shows as a table in a notebook."""

    def _repr_html_(self) -> str:
        return markup.records_html(list(map(vars, self)))


def compare(
    instance: Instance,
    objective: str | None = None,
    *,
    algorithms: Iterable[str] | None = None,
    time_limit: float | None = 60,
    threads: int | None = None,
) -> list[Comparison]:
    """Measure the approximation ratio of each algorithm on one instance.

    The instance is solved exactly, and then each algorithm is run with its default options.

    Args:
        instance: The market.
        objective: `max-size` or `egalitarian`. The default is `max-size` for two sides, and
            `egalitarian` for roommates.
        algorithms: The names of the algorithms, as in `run`. The default is all that apply to the
            instance, except that those for the egalitarian cost are left out under `max-size`, and
            those for rules are left out if the market has none.
        time_limit: The number of seconds for the solver, and again for each algorithm. None sets
            no limit.
        threads: The number of threads for the solver. The default is one for each core, up to 8.

    Returns:
        A row for the exact solver, and then one for each algorithm.

    Raises:
        NotApplicableError: If an algorithm that is named in `algorithms` does not apply.
        InputError: If the objective or an algorithm is unknown, or another argument is invalid.
        SolverError: If a back end fails.

    Examples:
        >>> market = ipmatch.read("data/kiraly-tight.txt")
        >>> for row in ipmatch.compare(market, algorithms=["kiraly", "three-halves"]):
        ...     print(row.algorithm, row.value, row.ratio)
        exact 3 1.0
        kiraly 2 1.5
        three-halves 3 1.0
    """
    objective = objective or default_objective(market_of(instance))
    require_choice("objective to compare", objective, ("max-size", "egalitarian"))
    exact = solve(instance, objective, time_limit=time_limit, threads=threads)
    rows = [_comparison("exact", exact, exact, guarantee=1)]
    names = _default_algorithms(instance, objective) if algorithms is None else algorithms
    for name in names:
        require_choice("algorithm", name, ALGORITHMS)
        try:
            result = run(name, instance, time_limit=time_limit)
        except NotApplicableError:
            if algorithms is not None:
                raise
            continue
        rows.append(_comparison(name, result, exact, guarantee_of(name, objective)))
        if result.stop_reason == "interrupted":
            break
    return _Comparisons(rows)


def _default_algorithms(instance: Instance, objective: str) -> list[str]:
    """Return the algorithms that are worth trying. Some may turn out not to apply."""
    has_rules = bool(market_of(instance).in_force)
    names = []
    for name, spec in ALGORITHMS.items():
        if objective == "max-size" and spec.objective == "egalitarian":
            continue  # these need strict lists or take exponential time, for no gain in size
        if spec.is_for_rules and not has_rules:
            continue
        names.append(name)
    return names


def guarantee_of(algorithm: str, objective: str) -> float | None:
    """Return the algorithm's proven worst ratio for this objective, if it has one."""
    spec = ALGORITHMS[algorithm]
    return spec.guarantee if spec.objective == objective else None


def _comparison(name: str, result: Result, exact: Result, guarantee: float | None) -> Comparison:
    """Measure an algorithm's result by the objective of the solver's result, `exact`."""
    value = result.size if exact.objective == "max-size" else result.egalitarian_cost
    ratio_low, ratio_high = ratio_interval(value, exact)
    is_proven = exact.status == "optimal"
    status = result.status
    if status == "optimal" and result.objective != exact.objective:
        status = "feasible"
    return Comparison(
        algorithm=name,
        objective=exact.objective,
        status=status,
        value=value,
        optimum=exact.value if is_proven else None,
        ratio=ratio_low if is_proven else None,
        ratio_low=ratio_low,
        ratio_high=ratio_high,
        guarantee=guarantee,
        seconds=result.seconds,
    )


def ratio_interval(value: float | None, exact: Result) -> tuple[float | None, float | None]:
    """Return the least and the most that the ratio between a value and the optimum can be.

    The optimum lies between the value and the bound of the solver's result, `exact`. So the two
    ratios are equal if that is optimal. Both are None if `value` or the bound is.
    """
    if value is None or exact.bound is None:
        return None, None
    ratio_high = _ratio(value, exact.bound, exact.objective)
    if exact.value is None:
        return 1.0, ratio_high
    return _ratio(value, exact.value, exact.objective), ratio_high


def _ratio(value: float, optimum: float, objective: str) -> float:
    """Return the factor by which the value is worse than that optimum, or 1 if it is not worse."""
    if objective == "max-size":
        numerator = optimum
        denominator = value
    else:
        numerator = value
        denominator = optimum
    if numerator <= denominator:
        return 1.0
    if denominator <= 0:
        return math.inf
    return numerator / denominator
