"""The CP-SAT back end. It skips `cp_model`, whose import of pandas outlasts most solves."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from ortools.sat.python import cp_model_helper as sat

from ipmatch.market.arrays import Floats
from ipmatch.market.clock import watching
from ipmatch.market.errors import SolverError
from ipmatch.models.backends.cpsat_model import translate
from ipmatch.models.linear import LinearModel, Listener

# CP-SAT 9.15 can lose solutions on a row with several enforcement literals (docs/method.md).
# Only its presolve makes such rows. The log counts them, in its summary of the presolved model.
_UNSAFE_ROWS = re.compile(r"^#kLinear[3N]:.*#multi", re.MULTILINE)

Visit = Callable[[Callable[[], Floats]], bool]


def run(model: LinearModel, listener: Listener, threads: int, seed: int, tuned: bool) -> None:
    """`tuned` asks for the LP, which CP-SAT leaves out when it has few workers."""
    parameters = sat.SatParameters()
    parameters.num_workers = threads
    parameters.random_seed = seed % 2**31
    parameters.absolute_gap_limit = 0
    parameters.max_deterministic_time = listener.work
    if tuned:
        parameters.linearization_level = 2
        if 1 < threads < 8:
            parameters.extra_subsolvers.append("max_lp")

    def report(values: Callable[[], Floats]) -> bool:
        listener.solution(values())
        return True

    response = _solve(model, parameters, report, listener.bound, listener.stopped)
    if response is None:
        return
    if response.status == sat.CpSolverStatus.INFEASIBLE:
        listener.bound(math.inf)
    elif response.status in (sat.CpSolverStatus.OPTIMAL, sat.CpSolverStatus.FEASIBLE):
        listener.solution(np.array(list(response.solution), float))
        listener.bound(response.best_objective_bound)
    elif response.status == sat.CpSolverStatus.MODEL_INVALID:
        raise SolverError(f"CP-SAT refused the model: {response.solution_info[:200]}")


def enumerate_solutions(model: LinearModel, visit: Visit, stopped: Callable[[], bool]) -> None:
    """Call `visit` for each solution, with a way to get its values, until it returns False."""
    parameters = sat.SatParameters()
    parameters.num_workers = 1
    parameters.enumerate_all_solutions = True
    _solve(model, parameters, visit, lambda least: None, stopped)


def _solve(
    model: LinearModel,
    parameters: Any,
    visit: Visit,
    bound: Callable[[float], None],
    stopped: Callable[[], bool],
) -> Any:
    """CP-SAT's response, or None if it was stopped before it could search."""
    proto = translate(model, stopped)
    if proto is None:
        return None
    parameters.catch_sigint_signal = False  # it would never hand the signal back
    parameters.log_search_progress = True
    parameters.log_to_stdout = False
    # These steps make unsafe rows, and overflow at 32 bits (google/or-tools, issue 5293).
    parameters.presolve_inclusion_work_limit = 0
    response = _attempt(proto, parameters, visit, bound, stopped)
    if response is None and not stopped():
        parameters.cp_model_presolve = False
        response = _attempt(proto, parameters, visit, bound, stopped)
    return response


def _attempt(
    proto: Any,
    parameters: Any,
    visit: Visit,
    bound: Callable[[float], None],
    stopped: Callable[[], bool],
) -> Any:
    """One run of CP-SAT. If its presolve makes unsafe rows, it reports nothing and returns None."""
    solver: Any = sat.SolveWrapper()
    is_safe = True

    def read_log(message: str) -> None:
        nonlocal is_safe
        if parameters.cp_model_presolve and _UNSAFE_ROWS.search(message):
            is_safe = False
            solver.stop_search()

    def report_bound(least: float) -> None:
        if is_safe:
            bound(least)

    class Visitor(sat.SolutionCallback):
        wanted = True

        def OnSolutionCallback(self) -> None:
            if is_safe and self.wanted and not visit(self.values):
                self.wanted = False
                self.StopSearch()

        def values(self) -> Floats:
            return np.array(list(self.Response().solution), float)

    visitor = Visitor()
    solver.set_parameters(parameters)
    solver.add_log_callback(read_log)
    solver.add_best_bound_callback(report_bound)
    solver.add_solution_callback(visitor)
    with watching(stopped, solver.stop_search):
        response = solver.solve(proto)
    solver.clear_solution_callback(visitor)
    solver = None  # it holds `read_log`, and no collector sees that cycle
    return response if is_safe else None
