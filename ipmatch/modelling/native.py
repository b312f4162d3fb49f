"""Handing the program to PuLP, CP-SAT or an LP solver, pair by pair, and reading values back."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Literal

from ipmatch.market import markup
from ipmatch.market.clock import Clock, supervise
from ipmatch.market.errors import InputError, OutOfTimeError, SolverError, quoted
from ipmatch.market.matching import Matching, Pair
from ipmatch.market.problem import Problem
from ipmatch.market.scores import Objective
from ipmatch.modelling.pairs import ASSIGNED, ByPair, ModelPairs, Value
from ipmatch.models.backends.choice import beyond_floating_point
from ipmatch.models.whole_program import WholeProgram

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar
    from pulp import LpProblem, LpVariable

    from ipmatch.models.backends.highs import LpOptimum

_INTEGRALITY_TOLERANCE = 1e-4  # more than any of the solvers allows itself
_LP_DECIMALS = 9  # the rest is the simplex method's rounding
_PAIRS_SHOWN_IN_NOTEBOOK = 20


@dataclass(frozen=True)
class LpSolution:
    """The optimum of a model's linear relaxation, as HiGHS computed it in floating point.

    Attributes:
        status: `optimal`, or `infeasible` if not even a fractional solution exists.
        objective: The objective's name.
        value: The optimal value, or None. No solution of the integer program is better.
        x: Each pair's value, from 0 to 1, as `x[left, right]`. It is empty without a solution.
    """

    status: Literal["optimal", "infeasible"]
    objective: str
    value: float | None
    x: Mapping[Pair, float] = field(repr=False)

    def _repr_html_(self) -> str:
        outcome = self.status if self.value is None else f"{self.value:.9g}"
        rows = ((*pair, f"{value:.6g}") for pair, value in self.x.items() if value)
        caption = f"LP relaxation of {self.objective}: {outcome}"
        return markup.table(["left", "right", "x"], rows, caption, most=_PAIRS_SHOWN_IN_NOTEBOOK)


class NativeProgram:
    """The whole program, with a column for every pair of the model. Some of those are fixed."""

    def __init__(
        self, pairs: ModelPairs, problem: Problem, objective: Objective, plain: bool
    ) -> None:
        self._two_sided = pairs.market.two_sided
        self._objective = objective
        self._program = WholeProgram(pairs.market, problem, objective, plain)
        fixed = {pair: int(key == ASSIGNED) for pair, key in pairs.key_of.items() if key < 0}
        fixed_columns = iter(self._program.add_fixed_columns(list(fixed.values())))
        self._column_of = {
            pair: int(next(fixed_columns) if pair in fixed else self._program.column_of[key])
            for pair, key in pairs.key_of.items()
        }

    def to_pulp(self) -> "tuple[LpProblem, Mapping[Pair, LpVariable]]":
        translated = self._program.to_pulp()
        assert translated is not None
        problem, variables = translated
        return problem, self._by_pair(variables.__getitem__, owner=problem)

    def to_cpsat(self) -> "tuple[CpModel, Mapping[Pair, IntVar]]":
        model = self._program.to_cpsat()
        return model, self._by_pair(model.get_bool_var_from_proto_index)

    def relax(self, clock: Clock) -> LpSolution:
        name = self._objective.name
        optimum = self._lp_optimum(clock)
        if math.isinf(optimum.value):
            return LpSolution("infeasible", name, None, {})
        # Adding 0 turns −0.0 into 0.0.
        values = (optimum.values.round(_LP_DECIMALS).clip(0, None) + 0).tolist()
        value = round(self._program.value(optimum.value), _LP_DECIMALS) + 0
        return LpSolution("optimal", name, value, self._by_pair(values.__getitem__))

    def _lp_optimum(self, clock: Clock) -> "LpOptimum":
        from ipmatch.models.backends.highs import relax

        model = self._program.model
        if why_inexact := beyond_floating_point(model):
            raise InputError(f"the relaxation would not be reliable: {why_inexact}")
        found: list[LpOptimum | None] = []
        if not clock.stopped():
            supervise(lambda: found.append(relax(model, clock.stopped)), clock)
        if clock.interrupted:
            raise KeyboardInterrupt
        if found and found[0] is not None:
            return found[0]
        if clock.stopped():
            raise OutOfTimeError("the time ran out before the relaxation was solved")
        raise SolverError("HiGHS could not solve the relaxation")

    def _by_pair(self, of_column: Callable[[int], Value], owner: object = None) -> ByPair[Value]:
        values = {pair: of_column(column) for pair, column in self._column_of.items()}
        return ByPair(values, self._two_sided, owner)


def matched_pairs(
    pairs: ModelPairs, x: Mapping[Pair, object], solver: "CpSolver | None"
) -> Matching:
    """The pairs whose variable is 1. Raises InputError unless each is 0 or 1."""
    if not hasattr(x, "items"):
        raise InputError(f"expected a dictionary from pairs to variables, not {quoted(x)}")
    solution = None if solver is None else _solution_of(solver)
    matched = []
    for written, variable in x.items():
        value = _value_of(variable, written, solution)
        if abs(value - 1) <= _INTEGRALITY_TOLERANCE:
            matched.append(pairs.find(written))
        elif not abs(value) <= _INTEGRALITY_TOLERANCE:  # NaN fails this too
            raise InputError(f"the variable of {quoted(written)} is {value:.6g}, not 0 or 1")
    return Matching(dict.fromkeys(matched).keys())


def _solution_of(solver: "CpSolver") -> list[int]:
    """CP-SAT's value of each variable. Its own `value` does not check that there is a solution."""
    try:
        solution = list(solver.response_proto.solution)
    except AttributeError:
        raise InputError(f"expected the CpSolver of CP-SAT, not {quoted(solver)}") from None
    except RuntimeError:  # it has not run
        solution = []
    if not solution:
        raise InputError("the solver has found no solution")
    return solution


def _value_of(variable: object, pair: object, solution: list[int] | None) -> float:
    if isinstance(variable, Real):
        return float(variable)
    if hasattr(variable, "varValue"):
        if variable.varValue is None:
            raise InputError(
                f"the variable of {quoted(pair)} has no value; solve the problem first"
            )
        return variable.varValue
    index = getattr(variable, "index", None)
    if not isinstance(index, int):
        raise InputError(f"{quoted(pair)} has {quoted(variable)}: neither a variable nor a number")
    if solution is None or index >= len(solution):
        raise InputError("CP-SAT's variables have no values; give the CpSolver that solved them")
    return solution[index]
