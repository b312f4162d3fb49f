"""The PuLP back ends, HiGHS and CBC, for PuLP 3.3 and 4."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pulp

from ipmatch.market.errors import InputError, SolverError
from ipmatch.models.backends import highs
from ipmatch.models.linear import LinearModel, Listener

_PULP_4 = hasattr(pulp, "LpSolveStatus")


def translate(
    model: LinearModel,
    names: Sequence[str] | None = None,
    stopped: Callable[[], bool] = lambda: False,
) -> tuple[Any, list[Any]] | None:
    """The PuLP problem and its variables, or None if stopped."""
    problem = pulp.LpProblem("ipmatch", pulp.LpMinimize)
    # PuLP 3 orders columns by name, so the numbers are padded.
    names = names or [f"v{column:09}" for column in range(model.n_columns)]
    bounds = zip(names, model.lower.tolist(), model.upper.tolist(), model.branch, strict=True)
    variables = [
        problem.add_variable(name, lower, upper, "Integer" if branch else "Continuous")
        for name, lower, upper, branch in bounds
    ]
    # Naming every variable here keeps PuLP from dropping one, or adding a dummy.
    problem.setObjective(
        expression(variables, range(model.n_columns), model.cost_vector().tolist())
    )
    for number, (columns, coefficients, lower, upper) in enumerate(model.rows()):
        if number % 1024 == 0 and stopped():
            return None
        if lower == upper:
            problem += expression(variables, columns, coefficients) == lower
            continue
        if math.isfinite(lower):
            problem += expression(variables, columns, coefficients) >= lower
        if math.isfinite(upper):
            problem += expression(variables, columns, coefficients) <= upper
    return problem, variables


def expression(variables: list[Any], columns: Sequence[int], coefficients: Sequence[float]) -> Any:
    terms = list(zip(map(variables.__getitem__, columns), coefficients, strict=True))
    terms = terms or [(variables[0], 0)]
    return (pulp.LpAffineExpression.from_list if _PULP_4 else pulp.LpAffineExpression)(terms)


class _Reported(Exception):
    """Leaves PuLP's `solve` once the listener has heard HiGHS's own verdict."""


def run_highs(model: LinearModel, listener: Listener, threads: int, seed: int, tuned: bool) -> None:
    # PuLP 3 says "Optimal" after a time limit and ignores warm starts, so HiGHS is read directly.
    class Driven(pulp.HiGHS):
        def callSolver(self, lp: Any, **_: Any) -> None:
            highs.drive(lp.solverModel, model, listener, threads, seed)
            raise _Reported

    if translated := translate(model, stopped=listener.stopped):
        try:
            translated[0].solve(Driven(msg=False))
        except _Reported:
            return


def cbc_command(**options: Any) -> Any:
    """PuLP 3's own CBC, or one that is installed."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        for name in ("PULP_CBC_CMD", "COIN_CMD"):
            if hasattr(pulp, name) and (command := getattr(pulp, name)(**options)).available():
                return command
    raise InputError("CBC is not installed: pip install 'pulp[cbc]', or use --solver highs")


def run_cbc(model: LinearModel, listener: Listener, threads: int, seed: int, tuned: bool) -> None:
    translated = translate(model, stopped=listener.stopped)
    if translated is None:
        return
    problem, variables = translated
    if model.has_hint:
        for variable, value in zip(variables, model.hint.tolist(), strict=True):
            variable.setInitialValue(value)
    # CBC reports only when it ends, so it must end a little before the limit.
    seconds = 0.9 * listener.seconds_left()
    command = cbc_command(
        msg=False,
        gapRel=0,
        warmStart=model.has_hint,
        timeLimit=max(seconds, 0.01) if math.isfinite(seconds) else None,
        threads=threads if threads > 1 else None,
        options=[f"randomCbcSeed {seed % (2**31 - 1) + 1}"],
    )
    try:
        outcome = problem.solve(command)
    except pulp.PulpSolverError as error:
        if listener.stopped():
            return
        raise SolverError(f"CBC failed: {error}") from None
    if _PULP_4:
        solved, status = outcome.has_solution, int(outcome.status)
    else:
        solved = problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
        status = 0 if problem.sol_status == pulp.LpSolutionIntegerFeasible else outcome
    values = np.array([variable.varValue or 0.0 for variable in variables])
    if solved and _satisfies(model, np.round(values)):
        listener.solution(values)
        if status == 1:
            listener.bound(round(min(model.cost_vector() @ v for v in (values, values.round()))))
    # CBC also says "infeasible" when its time runs out in preprocessing.
    elif status == -1 and (math.isinf(seconds) or listener.seconds_left() > seconds / 4):
        listener.bound(math.inf)


def _satisfies(model: LinearModel, values: Any) -> bool:
    """A stopped CBC may hand back the values of its last relaxation."""
    matrix = model.matrix()
    rows = np.repeat(np.arange(model.n_rows), np.diff(matrix.start))
    sums = np.bincount(rows, matrix.coefficients * values[matrix.columns], model.n_rows)
    return bool(((matrix.lower <= sums) & (sums <= matrix.upper)).all())
