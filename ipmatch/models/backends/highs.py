"""Driving HiGHS: for the PuLP back end, and directly where PuLP's objects would cost too much."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from ipmatch.market.arrays import Floats, Mask
from ipmatch.market.errors import SolverError
from ipmatch.models.linear import LinearModel, Listener

_Status = highspy.HighsModelStatus
# Every column is bounded, so no model here is unbounded.
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)
_STOPPED = (_Status.kInterrupt, _Status.kTimeLimit)
_HAS_SOLUTION = 2


def run(model: LinearModel, listener: Listener, threads: int, seed: int, tuned: bool) -> None:
    drive(load(model, model.branch), model, listener, threads, seed)


def load(model: LinearModel, integer: Mask) -> Any:
    highs, matrix = highspy.Highs(), model.matrix()
    highs.setOptionValue("output_flag", False)
    highs.passModel(
        model.n_columns, model.n_rows, len(matrix.columns),
        int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0,
        model.cost_vector(), model.lower.astype(float), model.upper.astype(float),
        matrix.lower, matrix.upper, matrix.start, matrix.columns.astype(np.int32),
        matrix.coefficients.astype(float), integer.astype(np.int32),
    )  # fmt: skip
    return highs


def drive(highs: Any, model: LinearModel, listener: Listener, threads: int, seed: int) -> None:
    """Solve the integer program that `highs` holds, whose columns are the model's."""
    configure(highs, listener.stopped, threads)
    highs.setOptionValue("random_seed", seed % 2**31)
    if math.isfinite(listener.seconds_left()):
        highs.setOptionValue("time_limit", max(listener.seconds_left(), 0.0))
    if model.has_hint:
        columns = np.arange(model.n_columns, dtype=np.int32)
        highs.setSolution(model.n_columns, columns, model.hint.astype(float))
    highs.cbMipImprovingSolution += lambda e: listener.solution(np.array(e.data_out.mip_solution))

    def report_bound(least: float) -> None:
        if math.isfinite(least):
            listener.bound(least)

    highs.cbMipInterrupt += lambda event: report_bound(event.data_out.mip_dual_bound)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if info.primal_solution_status == _HAS_SOLUTION:
        listener.solution(np.array(highs.getSolution().col_value))
    if status == _Status.kOptimal:
        listener.bound(round(info.objective_function_value))
    elif status in _INFEASIBLE:
        listener.bound(math.inf)
    elif status not in _STOPPED:
        raise SolverError(f"HiGHS ended with '{highs.modelStatusToString(status)}'")
    elif info.mip_node_count > 0:
        report_bound(info.mip_dual_bound)


class Relaxed(NamedTuple):
    value: float  # infinite if there is no solution
    values: Floats
    row_duals: Floats


def relax(
    model: LinearModel, stopped: Callable[[], bool], integer: Mask | None = None, **options: Any
) -> Relaxed | None:
    """The optimum when only the `integer` columns must be whole, or None if it was not reached."""
    highs = load(model, np.zeros(model.n_columns, bool) if integer is None else integer)
    configure(highs, stopped, 1)
    for option, value in options.items():
        highs.setOptionValue(option, value)
    highs.run()
    status, solution = highs.getModelStatus(), highs.getSolution()
    if status in _INFEASIBLE:
        return Relaxed(math.inf, np.zeros(0), np.zeros(0))
    if status != _Status.kOptimal:
        return None
    return Relaxed(
        highs.getObjectiveValue(), np.array(solution.col_value), np.array(solution.row_dual)
    )


def configure(highs: Any, stopped: Callable[[], bool], threads: int) -> None:
    highspy.Highs.resetGlobalScheduler(True)  # or a new thread count fails silently
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.setOptionValue("mip_rel_gap", 0.0)  # the default calls wrong large values optimal

    def poll(event: Any) -> None:
        if stopped():
            event.interrupt()

    highs.cbSimplexInterrupt += poll
    highs.cbIpmInterrupt += poll
    highs.cbMipInterrupt += poll
