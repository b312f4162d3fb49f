"""A user's weights or costs, turned into the exact integer costs of an objective."""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational, Real

import numpy as np

from ipmatch.market import input_limits
from ipmatch.market.dictionaries import from_series
from ipmatch.market.errors import InputError, InputWarning, quoted
from ipmatch.market.market import Market
from ipmatch.market.matching import Pair
from ipmatch.market.scores import Total

Weights = Mapping[Pair, float]
Exact = int | Fraction
_DECIMALS = 6
_SCALE = 10**_DECIMALS
_ROUNDING_NOISE = 1e-4  # of the last decimal; less than this is not worth a warning


def exact_number(value: object, noun: str, owner: object) -> Exact:
    """Return a finite number as it is written, so that 0.1 is a tenth, or raise InputError.

    The message calls the value the `noun` of `owner`.
    """
    if isinstance(value, Integral | np.bool_):
        return int(value)
    if isinstance(value, Rational):
        return Fraction(value)
    if isinstance(value, Real | Decimal):
        with suppress(ValueError):  # it is NaN or infinite
            return Fraction(str(value))
    raise InputError(f"the {noun} of {quoted(owner)} is {quoted(value)}, not a number")


def require_exact_range(value: object, noun: str, owner: object) -> None:
    """Raise InputError unless the value is a number that a solver's doubles hold to the unit."""
    limit = input_limits.MAX_OBJECTIVE
    if not -limit <= exact_number(value, noun, owner) <= limit:
        cause = f"the {noun} of {quoted(owner)} is {quoted(value)}"
        raise InputError(f"{cause}, which is beyond the exact range of ±{limit:,}")


class Millionths:
    """Counts the numbers of one objective in millionths, and builds the objective from those."""

    def __init__(self, noun: str) -> None:
        """`noun` is what messages call one of the numbers."""
        self._noun = noun
        self._has_rounded = False

    def count(self, value: object, owner: object) -> int:
        exact = exact_number(value, self._noun, owner) * _SCALE
        rounded = round(exact)
        if abs(exact - rounded) > _ROUNDING_NOISE:
            self._has_rounded = True
        return rounded

    def total(
        self, name: str, market: Market, by_key: Mapping[int, int], constant: int, maximise: bool
    ) -> Total:
        """The costs are in units of their greatest common divisor, to keep them small."""
        divisor = math.gcd(*by_key.values(), constant) or _SCALE
        if sum(map(abs, by_key.values())) // divisor > input_limits.MAX_OBJECTIVE:
            cause = f"the {self._noun}s are too large to add up exactly; scale or round them"
            raise InputError(cause)
        if self._has_rounded:
            message = f"{self._noun}s are rounded to {_DECIMALS} decimals"
            warnings.warn(message, InputWarning, stacklevel=3)
        step = -divisor if maximise else divisor
        cost = np.zeros(len(market.target), np.int64)
        cost[list(by_key)] = [number // step for number in by_key.values()]
        return Total(name, cost, constant // step, Fraction(step, _SCALE))


def weight_objective(market: Market, weights: Weights | None) -> Total:
    """The objective `max-weight`."""
    weights = from_series(weights)
    if not isinstance(weights, Mapping):
        raise InputError("max-weight needs a weight for each pair: give weights (--weights FILE)")
    millionths = Millionths("weight")
    by_agents: dict[tuple[int, int], int] = {}
    by_key = {}
    for (pair, weight), key in zip(weights.items(), market.keys_named(weights), strict=True):
        counted = millionths.count(weight, pair)
        if by_agents.setdefault(market.agents_named(pair), counted) != counted:
            raise InputError(f"the pair {quoted(pair)} has two different weights")
        if key >= 0:
            by_key[key] = counted
    assigned = sum(by_agents.get(pair, 0) for pair in market.rules.assigned)
    return millionths.total("max-weight", market, by_key, assigned, maximise=True)
