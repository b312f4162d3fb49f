"""Objectives. Inside the solver each is an integer *score* to minimise."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any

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
from ipmatch.market.market import Profile

NAMES = (
    "max-size", "min-size", "egalitarian", "left-cost", "right-cost", "sex-equal", "min-regret",
    "max-weight", "min-blocking-pairs",
)  # fmt: skip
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


@dataclass(frozen=True, eq=False)
class Total(Objective):
    """The sum of a cost for each pair."""

    cost: Ints  # by key
    constant: int = 0
    unit: Fraction = Fraction(1)  # negative when the user maximises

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


def default_objective(profile: Profile) -> str:
    return "max-size" if profile.two_sided else "egalitarian"


def objective_named(
    name: str,
    profile: Profile,
    unmatched_cost: int | None = None,
    weights: Mapping[Any, Any] | None = None,
    stability: str = "weak",
) -> Objective:
    require_choice("objective", name, NAMES)
    if name in ("max-size", "min-size"):
        return size_objective(profile, maximise=name == "max-size")
    if name == "min-regret":
        return Regret(name)
    if name == "min-blocking-pairs":
        return Blocking(name, stability)
    if name == "max-weight":
        return _weight_objective(profile, weights)
    if name == "egalitarian":
        return cost_objective(name, profile, unmatched_cost)
    if not profile.two_sided:
        raise NotApplicableError(f"{name} needs two sides; for roommates use egalitarian")
    if name == "sex-equal":
        return Balance(name, cost_objective(name, profile, unmatched_cost, 1, -1))
    return cost_objective(name, profile, unmatched_cost, name == "left-cost", name == "right-cost")


def size_objective(profile: Profile, maximise: bool = True) -> Total:
    sign = -1 if maximise else 1
    cost = np.broadcast_to(np.int64(sign), len(profile.target))
    return Total("max-size" if maximise else "min-size", cost, 0, Fraction(sign))


def cost_objective(
    name: str, profile: Profile, unmatched_cost: int | None, left: int = 1, right: int = 1
) -> Total:
    """The egalitarian cost, with each side's share multiplied by its factor."""
    factor = np.full(profile.n, right, np.int64)
    factor[: len(profile.left)] = left
    alone = profile.length if unmatched_cost is None else np.full(profile.n, unmatched_cost)
    if float(profile.capacity @ alone.astype(float)) > limits.MAX_OBJECTIVE:
        raise InputError("the cost of the empty seats is too large to compute exactly")
    # A partner replaces the cost of an empty seat by a rank.
    change = factor[profile.owner] * (profile.rank - alone[profile.owner])
    return Total(name, change + change[profile.mirror], int((factor * alone) @ profile.capacity))


def _weight_objective(profile: Profile, weights: Mapping[Any, Any] | None) -> Total:
    if not isinstance(weights, Mapping):
        raise InputError("max-weight needs a weight for each pair: give weights (--weights FILE)")
    scale, rounded = 10**_WEIGHT_DECIMALS, False
    scaled: dict[int, int] = {}
    for (pair, weight), key in zip(weights.items(), profile.keys_named(weights), strict=True):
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
    cost = np.zeros(len(profile.target), np.int64)
    cost[list(scaled)] = [-weight // divisor for weight in scaled.values()]
    return Total("max-weight", cost, 0, Fraction(-divisor, scale))
