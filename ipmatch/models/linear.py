"""A minimisation over bounded integer columns and sparse rows, built in blocks."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from ipmatch.market.arrays import Floats, Ints, offsets

NO_COLUMN = -1  # stands for the constant 0 in a row


class Form(NamedTuple):
    """A linear form."""

    columns: Ints
    coefficients: Ints


class Matrix(NamedTuple):
    start: Ints
    columns: Ints
    coefficients: Ints
    lower: Floats
    upper: Floats


class LinearModel:
    def __init__(self) -> None:
        self.lower = np.zeros(0, np.int64)
        self.upper = np.zeros(0, np.int64)
        self.branch = np.zeros(0, bool)  # False where the other columns force a whole value
        self.hint = np.zeros(0, np.int64)
        self.has_hint = False
        self.objective = Form(np.zeros(0, np.int64), np.zeros(0, np.int64))
        self.n_rows = 0
        self._terms: list[list[Ints]] = [[np.zeros(0, np.int64)] * 3]
        self._sides: list[Floats] = [np.zeros((2, 0))]

    @property
    def n_columns(self) -> int:
        return len(self.upper)

    @property
    def largest_cost(self) -> int:
        return int(np.abs(self.objective.coefficients).max(initial=0))

    @property
    def largest_coefficient(self) -> int:
        return max((int(np.abs(term[2]).max(initial=0)) for term in self._terms), default=0)

    def add_columns(self, count: int, upper: Any = 1, hint: Any = 0, branch: bool = True) -> Ints:
        first = self.n_columns
        self.lower = np.append(self.lower, np.zeros(count, np.int64))
        self.upper = np.append(self.upper, np.broadcast_to(upper, count))
        self.hint = np.append(self.hint, np.broadcast_to(hint, count))
        self.branch = np.append(self.branch, np.full(count, branch))
        return np.arange(first, first + count)

    def add_rows(
        self, count: int, *terms: tuple[Any, Any, Any], lower: Any = -np.inf, upper: Any = np.inf
    ) -> None:
        """Each term is (row, column, coefficient), as arrays or scalars.

        Rows count from 0 within the block, and None means one item for each row. No row may name
        a column twice.
        """
        for rows, columns, coefficients in terms:
            rows = np.arange(count) if rows is None else rows
            term = np.broadcast_arrays(rows + self.n_rows, columns, coefficients)
            present = (term[1] != NO_COLUMN) & (term[2] != 0)
            self._terms.append([part[present].astype(np.int64) for part in term])
        sides = [np.broadcast_to(side, count) for side in (lower, upper)]
        self._sides.append(np.array(sides, float))
        self.n_rows += count

    def restrict(self, form: Form, lower: float = -np.inf, upper: float = np.inf) -> None:
        self.add_rows(1, (0, form.columns, form.coefficients), lower=lower, upper=upper)

    def cost_vector(self) -> Floats:
        cost = np.zeros(self.n_columns)
        cost[self.objective.columns] = self.objective.coefficients
        return cost

    def matrix(self) -> Matrix:
        rows, columns, coefficients = map(np.concatenate, zip(*self._terms, strict=True))
        order = np.argsort(rows, kind="stable")
        start = offsets(np.bincount(rows, minlength=self.n_rows))
        lower, upper = np.concatenate(self._sides, axis=1)
        return Matrix(start, columns[order], coefficients[order], lower, upper)

    def rows(self) -> Iterator[tuple[list[int], list[int], float, float]]:
        """Each row as (columns, coefficients, lower, upper)."""
        matrix = self.matrix()
        sides = (matrix.start[:-1], matrix.start[1:], matrix.lower, matrix.upper)
        for first, stop, lower, upper in zip(*(side.tolist() for side in sides), strict=True):
            span = slice(first, stop)
            yield matrix.columns[span].tolist(), matrix.coefficients[span].tolist(), lower, upper


class Listener(Protocol):
    """Hears from a back end as it runs, possibly on the solver's own threads."""

    work: float  # the most of CP-SAT's deterministic time that it may take

    def solution(self, values: Floats) -> None: ...

    def bound(self, least: float) -> None:
        """No solution has a lower objective; infinity means that there is no solution."""

    def stopped(self) -> bool: ...

    def seconds_left(self) -> float: ...
