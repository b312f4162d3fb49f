"""`export`: the integer program as an LP or MPS file."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ipmatch.formats.saving import require_writable, suffix_of, write_file
from ipmatch.formats.source import FilePath
from ipmatch.market import limits
from ipmatch.market.arrays import Floats
from ipmatch.market.clock import Clock, T, supervise
from ipmatch.market.errors import InputError, OutOfTimeError
from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.objectives import (
    Blocking,
    Joint,
    Objective,
    Terms,
    Total,
    default_objective,
    levels_of,
)
from ipmatch.market.problem import Problem
from ipmatch.models.formulation import formulate
from ipmatch.models.linear import NO_COLUMN, Matrix

_DIGITS = 12  # what PuLP writes to an LP file; an MPS file gets one more


def export(
    instance: Instance,
    path: FilePath,
    objective: str | None = None,
    *,
    plain: bool = False,
    stability: str = "weak",
    unmatched_cost: int | None = None,
    weights: Mapping[Any, float] | None = None,
    forced: Iterable[Any] = (),
    forbidden: Iterable[Any] = (),
    time_limit: float | None = None,
) -> None:
    """Write the cumulative model, or the textbook one if `plain`, to a .lp or .mps file.

    Its optimum is the value that `solve` reports. The variable `x3_7_Ann_Lab` pairs the third left
    agent with the seventh right one, and `one` carries the objective's constant. After `time_limit`
    seconds it raises TimeoutError, and no file is written.
    """
    require_model_suffix(path)
    if objective is not None and "," in objective:
        raise InputError("a model file holds one objective, not a list")
    limits.require_unmatched_cost(unmatched_cost)
    limits.require_time_limit(time_limit)
    require_writable(path)
    clock, market = Clock(time_limit), market_of(instance)
    name = objective or default_objective(market)
    aim, *later = levels_of(name, Terms(market, unmatched_cost, weights, stability))
    if later:
        raise InputError(f"a model file holds one objective, and {name} is a list of them")
    problem = Problem.of(market, stability, forced, forbidden)
    problem = replace(problem, may_block=isinstance(aim, Blocking))

    def in_time(job: Callable[[], T]) -> T:
        results: list[T] = []
        if not clock.stopped():
            supervise(lambda: results.append(job()), clock)
        if clock.interrupted:
            raise KeyboardInterrupt
        if not results or clock.stopped():
            raise OutOfTimeError(f"{path} was not written: the time ran out")
        return results[0]

    program = in_time(lambda: _program(market, problem, aim, plain, str(path), clock.stopped))

    def write(file: Path) -> None:
        try:
            _write(program, str(file), suffix_of(path))
        finally:
            if clock.stopped() and file.is_file():  # nobody is waiting to remove it any more
                file.unlink(missing_ok=True)

    write_file(path, lambda file: in_time(lambda: write(file)))


def require_model_suffix(path: FilePath) -> None:
    if suffix_of(path) not in (".lp", ".mps"):
        raise InputError("a model is written as .lp or .mps", str(path))


def _write(program: Any, file: str, suffix: str) -> None:
    import pulp

    if suffix == ".lp":
        program.writeLP(file)
    else:
        # Without OBJSENSE a reader minimises; some refuse it, so it is there only if needed.
        program.writeMPS(file, with_objsense=program.sense == pulp.LpMaximize)


def _program(
    market: Market,
    problem: Problem,
    aim: Objective,
    plain: bool,
    file: str,
    stopped: Callable[[], bool],
) -> Any:
    """PuLP's problem, or None if stopped."""
    import pulp

    from ipmatch.models.backends.through_pulp import expression, translate

    graph = PairGraph.of(market)
    formulation = formulate(graph, problem, textbook=plain)
    model, form = formulation.model, formulation.form(aim)
    one = model.add_columns(1, branch=False)  # these files have no place for a constant
    model.add_rows(1, (0, one, 1), lower=1, upper=1)

    names = [f"y{column}" for column in range(model.n_columns - 1)] + ["one"]
    for pair in np.flatnonzero(formulation.x != NO_COLUMN):
        a, b = market.owner[graph.keys[pair]], market.target[graph.keys[pair]]
        label = "_".join(re.sub(r"[^A-Za-z0-9]", "", str(market.names[n]))[:20] for n in (a, b))
        names[formulation.x[pair]] = f"x{a + 1}_{b - market.right.start + 1}_{label}"
    if (translated := translate(model, names, stopped)) is None:
        return None
    program, variables = translated
    total = aim.total if isinstance(aim, Joint) else aim
    unit, constant = (total.unit, total.constant) if isinstance(total, Total) else (1, 0)
    costs = np.zeros(model.n_columns)
    costs[form.columns], costs[-1] = form.coefficients, constant
    program.sense = pulp.LpMaximize if unit < 0 else pulp.LpMinimize
    _require_short(costs, unit, model.matrix(), file)
    program.setObjective(expression(variables, range(len(costs)), (costs * float(unit)).tolist()))
    return program


def _require_short(costs: Floats, unit: Fraction | int, matrix: Matrix, file: str) -> None:
    """A number that is cut short would give a model with another optimum."""
    sides = np.append(matrix.lower, matrix.upper)
    numbers = [int(cost) * unit for cost in np.unique(costs)]
    numbers += map(int, np.unique(np.append(matrix.coefficients, sides[np.isfinite(sides)])))
    for number in numbers:
        if Fraction(f"{float(number):.{_DIGITS}g}") != number:
            cause = f"{abs(float(number))!r} has more than the {_DIGITS} digits of a model file"
            raise InputError(f"{cause}; round the weights or costs, or use solve", file)
