"""Objectives. Inside the solver each is an integer *score* to minimise."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ipmatch.market import limits
from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.errors import (
    InputError,
    InputWarning,
    NotApplicableError,
    quoted,
    require_choice,
)
from ipmatch.market.graph import PairGraph
from ipmatch.market.market import Market

_WEIGHT_DECIMALS = 6


@dataclass(frozen=True, eq=False)
class Objective:
    name: str

    def score(self, graph: PairGraph, chosen: Mask) -> int:
        raise NotImplementedError

    def floor(self, graph: PairGraph) -> int:
        """A score that no matching of the graph goes below."""
        return 0

    def value(self, score: int) -> float:
        """The score in the user's terms."""
        return score

    def shown(self, score: float | None) -> float | None:
        return None if score is None or math.isinf(score) else self.value(int(score))


@dataclass(frozen=True, eq=False)
class Total(Objective):
    """The sum of a cost for each pair."""

    cost: Ints  # by key
    constant: int = 0
    unit: Fraction = Fraction(1)  # negative when the user maximises

    @cached_property
    def largest(self) -> int:
        return int(max(self.cost.max(initial=0), -self.cost.min(initial=0)))

    def costs(self, graph: PairGraph) -> Ints:
        return self.cost[graph.keys].astype(np.int64)

    def score(self, graph: PairGraph, chosen: Mask) -> int:
        return int(self.costs(graph)[chosen].sum())

    def floor(self, graph: PairGraph) -> int:
        """Every left agent gets its cheapest pair; every roommate gets half of its own."""
        best = np.zeros(graph.n, np.int64)
        np.minimum.at(best, graph.owner, self.costs(graph)[graph.pair])
        if graph.n_left is None:
            return -(-int(best.sum()) // 2)
        places = graph.sides[1]  # in Python's integers: a large weight times seats can overflow
        of_right = best[places].astype(object) @ graph.capacity[places].astype(object)
        return int(max(best[: graph.n_left].sum(), of_right))

    def value(self, score: int) -> float:
        exact = (score + self.constant) * self.unit
        return int(exact) if exact.denominator == 1 else float(exact)


@dataclass(frozen=True, eq=False)
class Balance(Objective):
    """The distance of a total from zero."""

    difference: Total

    def score(self, graph: PairGraph, chosen: Mask) -> int:
        return abs(self.difference.score(graph, chosen) + self.difference.constant)


@dataclass(frozen=True, eq=False)
class Regret(Objective):
    """The worst rank that a matched agent gives its partner."""

    def score(self, graph: PairGraph, chosen: Mask) -> int:
        return int(graph.rank[chosen[graph.pair]].max(initial=0))


@dataclass(frozen=True, eq=False)
class Blocking(Objective):
    """The number of blocking pairs."""

    stability: str

    def score(self, graph: PairGraph, chosen: Mask) -> int:
        return int(graph.blocked(chosen, self.stability).sum())


def default_objective(market: Market) -> str:
    return "max-size" if market.two_sided else "egalitarian"


class Terms(NamedTuple):
    """What an objective may depend on."""

    market: Market
    unmatched_cost: int | None = None
    weights: Mapping[Any, Any] | None = None
    stability: str = "weak"


def _sided(name: str, terms: Terms, left: int, right: int) -> Total:
    if not terms.market.two_sided:
        raise NotApplicableError(f"{name} needs two sides; for roommates use egalitarian")
    return cost_objective(name, terms.market, terms.unmatched_cost, left, right)


OBJECTIVES: dict[str, Callable[[str, Terms], Objective]] = {
    "max-size": lambda name, terms: size_objective(terms.market),
    "min-size": lambda name, terms: size_objective(terms.market, maximise=False),
    "egalitarian": lambda name, terms: cost_objective(name, terms.market, terms.unmatched_cost),
    "left-cost": lambda name, terms: _sided(name, terms, 1, 0),
    "right-cost": lambda name, terms: _sided(name, terms, 0, 1),
    "sex-equal": lambda name, terms: Balance(name, _sided(name, terms, 1, -1)),
    "min-regret": lambda name, terms: Regret(name),
    "max-weight": lambda name, terms: _weight_objective(terms.market, terms.weights),
    "min-blocking-pairs": lambda name, terms: Blocking(name, terms.stability),
}


def objective_named(name: str, terms: Terms) -> Objective:
    require_choice("objective", name, OBJECTIVES)
    return OBJECTIVES[name](name, terms)


def size_objective(market: Market, maximise: bool = True) -> Total:
    sign = -1 if maximise else 1
    cost = np.broadcast_to(np.int64(sign), len(market.target))
    return Total("max-size" if maximise else "min-size", cost, 0, Fraction(sign))


def cost_objective(
    name: str, market: Market, unmatched_cost: int | None, left: int = 1, right: int = 1
) -> Total:
    """The egalitarian cost, with each side's share multiplied by its factor."""
    factor = np.full(market.n, right, np.int64)
    factor[: len(market.left)] = left
    alone = market.length if unmatched_cost is None else np.full(market.n, unmatched_cost)
    if float(market.capacity @ alone.astype(float)) > limits.MAX_OBJECTIVE:
        raise InputError("the cost of the empty seats is too large to compute exactly")
    # A partner replaces the cost of an empty seat by a rank.
    change = factor[market.owner] * (market.rank - alone[market.owner])
    cost = np.where(market.usable, change + change[market.mirror], 0)
    return Total(name, cost, int((factor * alone) @ market.capacity))


def _weight_objective(market: Market, weights: Mapping[Any, Any] | None) -> Total:
    if not isinstance(weights, Mapping):
        raise InputError("max-weight needs a weight for each pair: give weights (--weights FILE)")
    scale, rounded = 10**_WEIGHT_DECIMALS, False
    scaled: dict[int, int] = {}
    for (pair, weight), key in zip(weights.items(), market.keys_named(weights), strict=True):
        if not isinstance(weight, Real) or not math.isfinite(weight):
            raise InputError(f"the weight of {quoted(pair)} is {quoted(weight)}, not a number")
        exact = Fraction(repr(float(weight))) * scale
        rounded |= abs(exact - round(exact)) > 1e-4
        if key >= 0 and scaled.setdefault(key, round(exact)) != round(exact):
            raise InputError(f"the pair {quoted(pair)} has two different weights")
    if rounded:
        message = f"weights are rounded to {_WEIGHT_DECIMALS} decimals"
        warnings.warn(message, InputWarning, stacklevel=2)
    divisor = math.gcd(*scaled.values()) or scale
    if sum(map(abs, scaled.values())) // divisor > limits.MAX_OBJECTIVE:
        raise InputError("the weights are too large to add up exactly; scale or round them")
    cost = np.zeros(len(market.target), np.int64)
    cost[list(scaled)] = [-weight // divisor for weight in scaled.values()]
    return Total("max-weight", cost, 0, Fraction(-divisor, scale))
