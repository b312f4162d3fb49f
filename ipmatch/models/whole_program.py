"""The integer program of a whole instance, in the form in which it leaves the package.

It is the program of `formulation.py`, without presolve, for one objective. That objective is turned
from the solver's score back into the user's value, so that any solver finds the value that `solve`
reports. `export` and `Model` hand it over.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from ipmatch.market.arrays import Floats, Ints
from ipmatch.market.errors import InputError
from ipmatch.market.graph import PairGraph
from ipmatch.market.market import Market
from ipmatch.market.names import Name
from ipmatch.market.problem import Problem
from ipmatch.market.scores import Blocking, Joint, Objective, Total
from ipmatch.models.formulation import formulate
from ipmatch.models.terms import NO_COLUMN, Term

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel

    from ipmatch.models.backends.through_pulp import PulpModel

_MAX_LABEL_LENGTH = 20  # of an agent's name within the name of a variable


def only_level(levels: Sequence[Objective], holder: str) -> Objective:
    """Return the one level, or raise InputError. The message names the `holder`."""
    if len(levels) > 1:
        names = ",".join(dict.fromkeys(level.name for level in levels))
        raise InputError(f"{holder} holds one objective, and {names} is a list of them")
    return levels[0]


class WholeProgram:
    """The user's value is `(score + constant) * unit`, where the score is the model's objective.

    Attributes:
        model: The columns and the rows.
        column_of: By key, the pair's column, or NO_COLUMN.
        unit: It is negative if the user maximises.
    """

    def __init__(self, market: Market, problem: Problem, objective: Objective, plain: bool) -> None:
        problem = replace(problem, may_block=isinstance(objective, Blocking))
        formulation = formulate(PairGraph.of(market), problem, textbook=plain)
        self.model = formulation.model
        self.model.objective = formulation.form(objective)
        self.column_of: Ints = np.full(len(market.target), NO_COLUMN)
        self.column_of[formulation.graph.keys] = formulation.x
        if isinstance(objective, Joint):
            objective = objective.total
        self.unit = objective.unit if isinstance(objective, Total) else Fraction(1)
        self._constant = objective.constant if isinstance(objective, Total) else 0
        self._market = market
        # A model file has no place for a constant, so that is the cost of this column.
        (self._one,) = self.add_fixed_columns([1], is_integer=False)

    def add_fixed_columns(self, values: Sequence[int], is_integer: bool = True) -> Ints:
        """Rows fix them, since PuLP drops a variable that is in no row."""
        columns = self.model.add_columns(len(values), is_integer=is_integer)
        self.model.add_rows(len(values), Term(columns), lower=values, upper=values)
        return columns

    def costs(self) -> Floats:
        """By column, its cost in the score, with the constant."""
        costs = self.model.cost_vector()
        costs[self._one] = self._constant
        return costs

    def value(self, score: float) -> float:
        return (score + self._constant) * float(self.unit)

    def to_pulp(self, stopped: Callable[[], bool] = lambda: False) -> "PulpModel | None":
        """PuLP's problem and variables, or None if stopped."""
        import pulp

        from ipmatch.models.backends.through_pulp import expression, translate

        translated = translate(self.model, self._column_names(), stopped)
        if translated is None:
            return None
        problem, variables = translated
        problem.sense = pulp.LpMaximize if self.unit < 0 else pulp.LpMinimize
        costs = (self.costs() * float(self.unit)).tolist()
        problem.setObjective(expression(variables, range(len(costs)), costs))
        return translated

    def to_cpsat(self) -> "CpModel":
        """CP-SAT's model, whose first variables are the columns."""
        from ortools.sat.python.cp_model import CpModel

        from ipmatch.models.backends.cpsat_model import translate

        proto = translate(self.model, stopped=lambda: False)
        assert proto is not None
        for column, name in enumerate(self._column_names()):
            proto.variables[column].name = name
        proto.objective.offset = self._constant
        proto.objective.scaling_factor = float(self.unit)
        return CpModel(proto)

    def _column_names(self) -> list[str]:
        market = self._market
        names = [f"y{column}" for column in range(self.model.n_columns)]
        names[self._one] = "one"
        for key in np.flatnonzero(self.column_of != NO_COLUMN):
            left = market.owner[key]
            right = market.target[key]
            numbers = f"{left + 1}_{right - market.right.start + 1}"
            labels = f"{_label(market.names[left])}_{_label(market.names[right])}"
            names[self.column_of[key]] = f"x{numbers}_{labels}"
        return names


def _label(name: Name) -> str:
    """The first letters and digits of an agent's name, which are safe in a model file."""
    return re.sub(r"[^A-Za-z0-9]", "", str(name))[:_MAX_LABEL_LENGTH]
