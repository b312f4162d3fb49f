"""Running a back end by its name, and knowing which models it can be trusted with.

Every back end is a function `run(model, listener, threads, seed, tuned)`. It minimises the model,
and tells the listener of the solutions and bounds that it finds. Its module is imported only when
it runs, since importing a solver can take longer than a solve. docs/method.md lists the back ends
and their exact ranges, under "Formulations".
"""

import math
from importlib import import_module

import numpy as np

from ipmatch.models.linear import LinearModel, Listener

SOLVERS = ("auto", "cp-sat", "highs", "cbc")  # the names that a user may give
HIGHS_DIRECT = "highspy"  # HiGHS without PuLP's objects, for the models that `auto` makes

# For each back end, its module in this package and the function there that runs it.
_BACKENDS = {
    "cp-sat": ("cpsat", "run"),
    "highs": ("through_pulp", "run_highs"),
    "cbc": ("through_pulp", "run_cbc"),
    HIGHS_DIRECT: ("highs", "run"),
}

# HiGHS and CBC take a value within 1e-6 of a whole number for whole, so a row's coefficient must
# keep that error well below 1.
MAX_COEFFICIENT = 10**5
# A cost must keep a double's rounding near their tolerance of 1e-7.
_MAX_COST = 10**9


def beyond_floating_point(model: LinearModel) -> str | None:
    """Why HiGHS and CBC cannot be trusted with the model, or None. CP-SAT uses whole numbers."""
    if model.largest_cost > _MAX_COST:
        return _too_large("a pair's weight or cost", model.largest_cost, _MAX_COST)
    if model.largest_coefficient > MAX_COEFFICIENT:
        what = "a weight, cost or coefficient in a row"
        return _too_large(what, model.largest_coefficient, MAX_COEFFICIENT)
    return None


def _too_large(what: str, largest: int, limit: int) -> str:
    return f"{what} is {largest:,} times the smallest step, and its limit is {limit:,}"


def run_backend(
    name: str, model: LinearModel, listener: Listener, threads: int, seed: int, tuned: bool = True
) -> None:
    """Minimise the model, and report to the listener.

    Args:
        name: "cp-sat", "highs", "cbc" or HIGHS_DIRECT.
        model: The model.
        listener: It hears the solutions and bounds, and says when to stop.
        threads: The number of threads that the solver may use.
        seed: The seed of the solver's random choices.
        tuned: Whether CP-SAT is made to use its LP. The other back ends ignore it.
    """
    if model.n_columns == 0:
        _solve_without_columns(model, listener)
    elif not listener.stopped():
        module, function = _BACKENDS[name]
        run = getattr(import_module(f"ipmatch.models.backends.{module}"), function)
        run(model, listener, threads, seed, tuned)


def _solve_without_columns(model: LinearModel, listener: Listener) -> None:
    """Solvers disagree on what an empty model means. It has a solution if every row allows 0."""
    if all(lower <= 0 <= upper for _, _, lower, upper in model.rows()):
        listener.solution(np.zeros(0))
        listener.bound(0)
    else:
        listener.bound(math.inf)


def require_installed(solver: str) -> None:
    """Raise InputError if the solver is missing. Only CBC can be."""
    if solver == "cbc":
        import_module("ipmatch.models.backends.through_pulp").cbc_command(msg=False)
