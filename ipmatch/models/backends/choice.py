"""The back ends by name. Each is imported only when it runs."""

import math
from importlib import import_module

import numpy as np

from ipmatch.models.linear import LinearModel, Listener

SOLVERS = ("auto", "cp-sat", "highs", "cbc")
HIGHS_DIRECT = "highspy"  # HiGHS without PuLP's objects, for the models that `auto` makes

_BACKENDS = {
    "cp-sat": ("cpsat", "run"),
    "highs": ("through_pulp", "run_highs"),
    "cbc": ("through_pulp", "run_cbc"),
    HIGHS_DIRECT: ("highs", "run"),
}


# HiGHS and CBC take a value within 1e-6 of a whole number for whole, so a row's coefficient must
# keep that error well below 1. A cost must keep a double's rounding near their tolerance of 1e-7.
MOST_COEFFICIENT, _MOST_COST = 10**5, 10**9


def beyond_floating_point(model: LinearModel) -> str | None:
    """Why HiGHS and CBC cannot be trusted with the model, if so. CP-SAT uses whole numbers."""
    for what, largest, most in (
        ("a pair's weight or cost", model.largest_cost, _MOST_COST),
        ("a weight or cost that is held in a row", model.largest_coefficient, MOST_COEFFICIENT),
    ):
        if largest > most:
            return f"{what} is {largest:,} times the smallest step, and its limit is {most:,}"
    return None


def run_backend(
    name: str, model: LinearModel, listener: Listener, threads: int, seed: int, tuned: bool = True
) -> None:
    if not model.n_columns:  # solvers disagree on what an empty model means
        if all(lower <= 0 <= upper for _, _, lower, upper in model.rows()):
            listener.solution(np.zeros(0))
            listener.bound(0)
        else:
            listener.bound(math.inf)
    elif not listener.stopped():
        module, function = _BACKENDS[name]
        run = getattr(import_module(f"ipmatch.models.backends.{module}"), function)
        run(model, listener, threads, seed, tuned)


def require_installed(solver: str) -> None:
    if solver == "cbc":
        import_module("ipmatch.models.backends.through_pulp").cbc_command(msg=False)
