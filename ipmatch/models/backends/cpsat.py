"""The CP-SAT back end. It skips `cp_model`, whose import of pandas outlasts most solves."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from ortools.sat.python import cp_model_helper as sat

from ipmatch.market.arrays import Floats
from ipmatch.market.clock import watching
from ipmatch.market.errors import SolverError
from ipmatch.models.linear import LinearModel, Listener

_UNBOUNDED = 2**62


def run(model: LinearModel, listener: Listener, threads: int, seed: int, tuned: bool) -> None:
    """`tuned` asks for the LP, which CP-SAT leaves out when it has few workers."""
    translated = _translate(model, listener.stopped)
    if translated is None:
        return
    solver, parameters = sat.SolveWrapper(), sat.SatParameters()
    parameters.num_workers = threads
    parameters.random_seed = seed % 2**31
    parameters.absolute_gap_limit = 0
    parameters.max_deterministic_time = listener.work
    if tuned:
        parameters.linearization_level = 2
        if 1 < threads < 8:
            parameters.extra_subsolvers.append("max_lp")
    solver.add_best_bound_callback(listener.bound)

    def report(values: Callable[[], Floats]) -> bool:
        listener.solution(values())
        return True

    response = _solve(solver, parameters, translated, report, listener.stopped)
    if response.status == sat.CpSolverStatus.INFEASIBLE:
        listener.bound(math.inf)
    elif response.status in (sat.CpSolverStatus.OPTIMAL, sat.CpSolverStatus.FEASIBLE):
        listener.solution(np.array(list(response.solution), float))
        listener.bound(response.best_objective_bound)
    elif response.status == sat.CpSolverStatus.MODEL_INVALID:
        raise SolverError(f"CP-SAT refused the model: {response.solution_info[:200]}")


def enumerate_solutions(
    model: LinearModel, visit: Callable[[Callable[[], Floats]], bool], stopped: Callable[[], bool]
) -> None:
    """Call `visit` for each solution, with a way to get its values, until it returns False."""
    parameters = sat.SatParameters()
    parameters.num_workers = 1
    parameters.enumerate_all_solutions = True
    if (translated := _translate(model, stopped)) is not None:
        _solve(sat.SolveWrapper(), parameters, translated, visit, stopped)


def _solve(
    solver: Any,
    parameters: Any,
    proto: Any,
    visit: Callable[[Callable[[], Floats]], bool],
    stopped: Callable[[], bool],
) -> Any:
    class Visitor(sat.SolutionCallback):
        wanted = True

        def OnSolutionCallback(self) -> None:
            if self.wanted and not visit(lambda: np.array(list(self.Response().solution), float)):
                self.wanted = False
                self.StopSearch()

    parameters.catch_sigint_signal = False  # it would never hand the signal back
    solver.set_parameters(parameters)
    solver.add_solution_callback(visitor := Visitor())
    with watching(stopped, solver.stop_search):
        response = solver.solve(proto)
    solver.clear_solution_callback(visitor)
    return response


def _translate(model: LinearModel, stopped: Callable[[], bool]) -> Any:
    proto = sat.CpModelProto()
    for domain in zip(model.lower.tolist(), model.upper.tolist(), strict=True):
        proto.variables.add().domain.extend(domain)
    for number, (columns, coefficients, lower, upper) in enumerate(model.rows()):
        if number % 4096 == 0 and stopped():
            return None
        linear = proto.constraints.add().linear
        linear.vars.extend(columns)
        linear.coeffs.extend(coefficients)
        linear.domain.extend([int(max(lower, -_UNBOUNDED)), int(min(upper, _UNBOUNDED))])
    if len(model.objective.columns):
        proto.objective.vars.extend(model.objective.columns.tolist())
        proto.objective.coeffs.extend(model.objective.coefficients.tolist())
    if model.has_hint:
        proto.solution_hint.vars.extend(range(model.n_columns))
        proto.solution_hint.values.extend(model.hint.tolist())
    return proto
