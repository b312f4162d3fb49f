"""The CP-SAT back end."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from ipmatch.market.arrays import Floats
from ipmatch.market.errors import SolverError
from ipmatch.models.linear import LinearModel, Listener

_UNBOUNDED = 2**62


def run(model: LinearModel, listener: Listener, threads: int, seed: int, tuned: bool) -> None:
    """`tuned` asks for the LP, which CP-SAT leaves out when it has few workers."""
    translated = _translate(model, listener.stopped)
    if translated is None:
        return
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = threads
    parameters.random_seed = seed % 2**31
    parameters.absolute_gap_limit = 0
    parameters.catch_sigint_signal = False  # it would never hand the signal back
    if tuned:
        parameters.linearization_level = 2
        if 1 < threads < 8:
            parameters.extra_subsolvers.append("max_lp")
    solver.best_bound_callback = listener.bound

    class Reporter(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            listener.solution(np.array(list(self.response_proto.solution), float))

    with _stopping(solver, listener.stopped):
        status = solver.solve(translated, Reporter())
    if status == cp_model.INFEASIBLE:
        listener.bound(math.inf)
    elif status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        listener.solution(np.array(list(solver.response_proto.solution), float))
        listener.bound(solver.best_objective_bound)
    elif status == cp_model.MODEL_INVALID:
        raise SolverError(f"CP-SAT refused the model: {translated.validate()[:200]}")


def enumerate_solutions(
    model: LinearModel, visit: Callable[[Callable[[], Floats]], bool], stopped: Callable[[], bool]
) -> None:
    """Call `visit` for each solution, with a way to get its values, until it returns False."""
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.enumerate_all_solutions = True
    solver.parameters.catch_sigint_signal = False

    class Visitor(cp_model.CpSolverSolutionCallback):
        wanted = True

        def on_solution_callback(self) -> None:
            if self.wanted and not visit(lambda: np.array(list(self.response_proto.solution))):
                self.wanted = False
                self.stop_search()

    if (translated := _translate(model, stopped)) is not None:
        with _stopping(solver, stopped):
            solver.solve(translated, Visitor())


def _translate(model: LinearModel, stopped: Callable[[], bool]) -> Any:
    translated = cp_model.CpModel()
    proto = translated.proto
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
    return translated


@contextmanager
def _stopping(solver: Any, stopped: Callable[[], bool]) -> Iterator[None]:
    """Stop the search from another thread: CP-SAT has no hook that it polls."""
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(0.01):
            if stopped():
                solver.stop_search()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join()
