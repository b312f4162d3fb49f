"""`compare`: every algorithm that applies, beside the exact optimum."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from ipmatch.market.errors import NotApplicableError, require_choice
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.objectives import default_objective
from ipmatch.result import Result
from ipmatch.running import ALGORITHMS, run
from ipmatch.solving import solve


@dataclass(frozen=True)
class Comparison:
    """One algorithm's outcome. Ratios are at least 1, whether the objective is a size or a cost.

    If the optimum is not proven, `ratio` is None and lies from `ratio_low` to `ratio_high`.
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


def compare(
    instance: Instance,
    objective: str | None = None,
    *,
    algorithms: Iterable[str] | None = None,
    time_limit: float | None = 60,
    threads: int | None = None,
) -> list[Comparison]:
    """A row for the exact solver, then one for each algorithm that applies.

    `objective` is `max-size` or `egalitarian`, by default as in `solve`. The time limit holds for
    each row. A `guarantee` is given only where it is about this objective.
    """
    objective = objective or default_objective(market_of(instance))
    require_choice("objective to compare", objective, ("max-size", "egalitarian"))
    exact = solve(instance, objective, time_limit=time_limit, threads=threads)
    rows = [comparison("exact", exact, exact, 1)]
    for name in ALGORITHMS if algorithms is None else algorithms:
        require_choice("algorithm", name, ALGORITHMS)
        entry = ALGORITHMS[name]
        if algorithms is None and objective == "max-size" and entry.objective == "egalitarian":
            continue  # these need strict lists or take exponential time, for no gain in size
        if algorithms is None and entry.made_for and not market_of(instance).in_force:
            continue
        try:
            result = run(name, instance, time_limit=time_limit)
        except NotApplicableError:
            if algorithms is not None:
                raise
            continue
        rows.append(comparison(name, result, exact, guarantee_of(name, objective)))
        if result.stop_reason == "interrupted":
            break
    return rows


def guarantee_of(algorithm: str, objective: str) -> float | None:
    entry = ALGORITHMS[algorithm]
    return entry.guarantee if entry.objective == objective else None


def comparison(name: str, result: Result, exact: Result, guarantee: float | None) -> Comparison:
    value = result.size if exact.objective == "max-size" else result.egalitarian_cost
    low, high = ratio_interval(value, exact)
    proven = exact.status == "optimal"
    status = result.status
    if status == "optimal" and result.objective != exact.objective:
        status = "feasible"
    return Comparison(
        name, exact.objective, status, value, exact.value if proven else None,
        low if proven else None, low, high, guarantee, result.seconds,
    )  # fmt: skip


def ratio_interval(value: float | None, exact: Result) -> tuple[float | None, float | None]:
    if value is None or exact.bound is None:
        return None, None

    def ratio(optimum: float) -> float:
        worse, better = (optimum, value) if exact.objective == "max-size" else (value, optimum)
        return 1.0 if worse <= better else worse / better if better > 0 else math.inf

    return 1.0 if exact.value is None else ratio(exact.value), ratio(exact.bound)
