"""`export`: the integer program as an LP or MPS file."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ipmatch.formats.saving import replacing, suffix_of
from ipmatch.formats.source import FilePath
from ipmatch.market import limits
from ipmatch.market.arrays import Floats
from ipmatch.market.errors import InputError
from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.objectives import Blocking, Joint, Terms, Total, default_objective, levels_of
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
) -> None:
    """Write the cumulative model, or the textbook one if `plain`, to a .lp or .mps file.

    Its optimum is the value that `solve` reports. The variable `x3_7_Ann_Lab` pairs the third left
    agent with the seventh right one, and `one` carries the objective's constant.
    """
    import pulp

    from ipmatch.models.backends.through_pulp import expression, translate

    if suffix_of(path) not in (".lp", ".mps"):
        raise InputError("a model is written as .lp or .mps", str(path))
    if objective is not None and "," in objective:
        raise InputError("a model file holds one objective, not a list")
    limits.require_unmatched_cost(unmatched_cost)
    market = market_of(instance)
    name = objective or default_objective(market)
    aim, *later = levels_of(name, Terms(market, unmatched_cost, weights, stability))
    if later:
        raise InputError(f"a model file holds one objective, and {name} is a list of them")
    problem = Problem.of(market, stability, forced, forbidden)
    graph = PairGraph.of(market)
    formulation = formulate(
        graph, replace(problem, may_block=isinstance(aim, Blocking)), textbook=plain
    )
    model, form = formulation.model, formulation.form(aim)
    one = model.add_columns(1, branch=False)  # these files have no place for a constant
    model.add_rows(1, (0, one, 1), lower=1, upper=1)

    names = [f"y{column}" for column in range(model.n_columns - 1)] + ["one"]
    for pair in np.flatnonzero(formulation.x != NO_COLUMN):
        a, b = market.owner[graph.keys[pair]], market.target[graph.keys[pair]]
        label = "_".join(re.sub(r"[^A-Za-z0-9]", "", str(market.names[n]))[:20] for n in (a, b))
        names[formulation.x[pair]] = f"x{a + 1}_{b - market.right.start + 1}_{label}"
    translated = translate(model, names)
    assert translated is not None
    program, variables = translated
    total = aim.total if isinstance(aim, Joint) else aim
    unit, constant = (total.unit, total.constant) if isinstance(total, Total) else (1, 0)
    costs = np.zeros(model.n_columns)
    costs[form.columns], costs[-1] = form.coefficients, constant
    program.sense = pulp.LpMaximize if unit < 0 else pulp.LpMinimize
    _require_short(costs, unit, model.matrix(), str(path))
    program.setObjective(expression(variables, range(len(costs)), (costs * float(unit)).tolist()))
    with replacing(path) as temporary:
        if suffix_of(path) == ".lp":
            program.writeLP(str(temporary))
        else:
            # Without OBJSENSE a reader minimises; some refuse it, so it is there only if needed.
            program.writeMPS(str(temporary), with_objsense=unit < 0)


def _require_short(costs: Floats, unit: Fraction | int, matrix: Matrix, file: str) -> None:
    """A number that is cut short would give a model with another optimum."""
    sides = np.append(matrix.lower, matrix.upper)
    numbers = [int(cost) * unit for cost in np.unique(costs)]
    numbers += map(int, np.unique(np.append(matrix.coefficients, sides[np.isfinite(sides)])))
    for number in numbers:
        if Fraction(f"{float(number):.{_DIGITS}g}") != number:
            cause = f"{abs(float(number))!r} has more than the {_DIGITS} digits of a model file"
            raise InputError(f"{cause}; round the weights or costs, or use solve", file)
