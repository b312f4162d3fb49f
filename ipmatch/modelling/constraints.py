"""A user's linear constraint: checked, kept as it was written, and scaled to whole numbers."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ipmatch.market import input_limits
from ipmatch.market.errors import InputError, quoted
from ipmatch.market.matching import Matching, Pair
from ipmatch.market.names import AnyName
from ipmatch.market.side_constraints import SideConstraint
from ipmatch.market.weights import Exact, require_exact_range
from ipmatch.modelling.floats import intended_number
from ipmatch.modelling.pairs import ASSIGNED, ModelPairs, items_of

# Coefficients by pair, or pairs that each have the coefficient 1.
LinearSum = Mapping[AnyName, float | Exact] | Iterable[Pair]


@dataclass(frozen=True)
class Constraint:
    """lower ≤ Σ coefficient · x(pair) ≤ upper, by the pairs' names and in exact numbers.

    Attributes:
        name: What the user calls it.
        terms: The coefficient of each pair.
        lower: None if there is no lower bound.
        upper: None if there is no upper bound.
    """

    name: str
    terms: dict[Pair, Exact]
    lower: Exact | None
    upper: Exact | None

    @classmethod
    def of(
        cls,
        pairs: ModelPairs,
        name: str,
        terms: LinearSum,
        lower: float | None,
        upper: float | None,
    ) -> "Constraint":
        """Check a user's arguments."""
        coefficients: dict[Pair, Exact] = {}
        for written, number in _items(terms):
            pair = pairs.find(written)
            coefficient = intended_number(number, "coefficient", written)
            require_exact_range(number, "coefficient", written)
            coefficients[pair] = coefficients.get(pair, 0) + coefficient
        if lower is None and upper is None:
            raise InputError(f"{quoted(name)} needs a bound: give lower=, upper= or both")
        least = _bound(lower, "lower bound", name, unbounded=-math.inf)
        most = _bound(upper, "upper bound", name, unbounded=math.inf)
        if least is not None and most is not None and least > most:
            raise InputError(f"the lower bound of {quoted(name)} is above its upper bound")
        return cls(name, coefficients, least, most)

    def breach(self, matching: Matching) -> str | None:
        """How the matching breaks the constraint, if it does. It shares nothing with the solver."""
        total = sum(coefficient for pair, coefficient in self.terms.items() if pair in matching)
        if self.lower is not None and total < self.lower:
            limit = f"below {shown(self.lower)}"
        elif self.upper is not None and total > self.upper:
            limit = f"above {shown(self.upper)}"
        else:
            return None
        return f"breaks {quoted(self.name)}: its sum is {shown(total)}, which is {limit}"

    def scaled(self, pairs: ModelPairs) -> SideConstraint:
        """The same constraint in the smallest whole numbers. Raises InputError if too large."""
        by_key = {}
        constant: Exact = 0
        for pair, coefficient in self.terms.items():
            key = pairs.key_of[pair]
            if key == ASSIGNED:
                constant += coefficient
            elif key >= 0 and coefficient:
                by_key[key] = coefficient
        keys = sorted(by_key)
        step = _largest_common_step([by_key[key] for key in keys])
        coefficients = [by_key[key] // step for key in keys]
        reach = sum(map(abs, coefficients))
        if reach > input_limits.MAX_OBJECTIVE:
            raise InputError(
                f"the coefficients of {quoted(self.name)} are beyond the exact range: as whole "
                f"numbers they add up to more than {input_limits.MAX_OBJECTIVE:,}; round them"
            )

        lower = -reach if self.lower is None else math.ceil((self.lower - constant) / step)
        upper = reach if self.upper is None else math.floor((self.upper - constant) / step)
        if max(lower, -reach) > min(upper, reach):  # every back end takes 0 ≥ 1 for infeasible
            return SideConstraint(self.name, np.zeros(0, int), np.zeros(0, int), 1, math.inf)
        return SideConstraint(
            name=self.name,
            keys=np.array(keys, np.int64),
            coefficients=np.array(coefficients, np.int64),
            lower=lower if lower > -reach else -math.inf,
            upper=upper if upper < reach else math.inf,
        )


def shown(number: Exact | None) -> str:
    """A bound or a sum for a message or a table."""
    if number is None:
        return ""
    return str(number) if number.denominator == 1 else f"{float(number):.12g}"


def _items(terms: LinearSum) -> Iterator[tuple[object, object]]:
    """Each pair with its coefficient."""
    if hasattr(terms, "items"):
        return iter(items_of(terms))
    if not isinstance(terms, Iterable):
        raise InputError(
            f"expected a dictionary from pairs to coefficients, not {quoted(terms)}; "
            "the bounds are given as lower= and upper="
        )
    listed = terms.tolist() if isinstance(terms, np.ndarray) else terms
    return ((pair, 1) for pair in listed)


def _bound(number: float | None, noun: str, name: str, unbounded: float) -> Exact | None:
    if number is None or (isinstance(number, float) and number == unbounded):
        return None
    return intended_number(number, noun, name)


def _largest_common_step(numbers: list[Exact]) -> Fraction:
    """The largest fraction of which each number is a whole multiple."""
    numerator = math.gcd(*(number.numerator for number in numbers))
    denominator = math.lcm(*(number.denominator for number in numbers))
    return Fraction(numerator or 1, denominator)
