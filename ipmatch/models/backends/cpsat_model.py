"""A linear model in CP-SAT's format. The columns keep their numbers."""

import math
from collections.abc import Callable
from typing import Any

from ortools.sat.python import cp_model_helper as sat

from ipmatch.models.linear import LinearModel

_UNBOUNDED = 2**62


def translate(model: LinearModel, stopped: Callable[[], bool]) -> Any:
    """None if it was stopped."""
    proto = sat.CpModelProto()
    for domain in zip(model.lower.tolist(), model.upper.tolist(), strict=True):
        proto.variables.add().domain.extend(domain)
    is_binary = ((model.lower == 0) & (model.upper == 1)).tolist()
    for number, (columns, coefficients, lower, upper) in enumerate(model.rows()):
        if number % 4096 == 0 and stopped():
            return None
        is_cover = lower > 1 and upper == math.inf and min(coefficients, default=0) > 0
        if is_cover and all(is_binary[column] for column in columns):
            _add_cover(proto, dict(zip(columns, coefficients, strict=True)), lower)
        else:
            _add_row(proto, columns, coefficients, lower, upper)
    if len(model.objective.columns):
        proto.objective.vars.extend(model.objective.columns.tolist())
        proto.objective.coeffs.extend(model.objective.coefficients.tolist())
    if model.has_hint:
        proto.solution_hint.vars.extend(range(model.n_columns))
        proto.solution_hint.values.extend(model.hint.tolist())
    return proto


def _add_row(
    proto: Any, columns: list[int], coefficients: list[int], lower: float, upper: float
) -> Any:
    row = proto.constraints.add()
    linear = row.linear
    linear.vars.extend(columns)
    linear.coeffs.extend(coefficients)
    linear.domain.extend([int(max(lower, -_UNBOUNDED)), int(min(upper, _UNBOUNDED))])
    return row


def _add_cover(proto: Any, terms: dict[int, int], least: float) -> None:
    """A row of binary columns with positive coefficients, whose sum must reach `least`.

    CP-SAT's presolve would make an enforcement literal of each column that is enough by itself.
    Several on one row are unsafe, and cost the run its presolve (`cpsat.py`), so they become one.
    """
    enough = [column for column, coefficient in terms.items() if coefficient >= least]
    enforcement = []
    if len(enough) > 1:
        enforcement = [~_add_any_of(proto, enough)]
        terms = {column: factor for column, factor in terms.items() if factor < least}
    row = _add_row(proto, list(terms), list(terms.values()), least, math.inf)
    row.enforcement_literal.extend(enforcement)


def _add_any_of(proto: Any, columns: list[int]) -> int:
    """A new variable that is true exactly if one of the columns is. `~` negates a literal."""
    any_of = len(proto.variables)
    proto.variables.add().domain.extend([0, 1])
    proto.constraints.add().bool_or.literals.extend([~any_of, *columns])
    none_of = proto.constraints.add()
    none_of.enforcement_literal.append(~any_of)
    none_of.bool_and.literals.extend([~column for column in columns])
    return any_of
