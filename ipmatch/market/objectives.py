"""Objectives. Inside the solver each is an integer *score* to minimise."""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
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
from ipmatch.market.matching import matching_of
from ipmatch.market.measures import assigned_costs, choice_numbers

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
        return int(max(best[: graph.n_left] @ graph.capacity[: graph.n_left], of_right))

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

    least: int = 0  # among the assigned

    def score(self, graph: PairGraph, chosen: Mask) -> int:
        return int(graph.rank[chosen[graph.pair]].max(initial=self.least))

    def floor(self, graph: PairGraph) -> int:
        return self.least


@dataclass(frozen=True, eq=False)
class Blocking(Objective):
    """The number of blocking pairs."""

    stability: str

    def score(self, graph: PairGraph, chosen: Mask) -> int:
        return graph.count_blocking(chosen, self.stability)


@dataclass(frozen=True, eq=False)
class Count(Total):
    """How many get one choice. `cost` has the choice of each entry that counts, or 0."""

    choice: int = 0

    @property
    def largest(self) -> int:
        return 2

    def costs(self, graph: PairGraph) -> Ints:
        gets = self.cost[graph.origin] == self.choice
        return int(self.unit) * (gets[graph.first].astype(np.int64) + gets[graph.second])


@dataclass(frozen=True, eq=False)
class Joint(Objective):
    """A total in which each option of a couple has a cost of its own."""

    total: Total
    options: tuple[Ints, ...]  # for each couple or team

    def score(self, graph: PairGraph, chosen: Mask) -> int:
        assert graph.limits is not None
        taken = graph.choices.taken(chosen)
        return self.total.score(graph, chosen) + int(np.concatenate(self.options)[taken].sum())

    def floor(self, graph: PairGraph) -> int:
        return self.total.floor(graph) + sum(int(costs.min(initial=0)) for costs in self.options)

    def value(self, score: int) -> float:
        return self.total.value(score)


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


def _jointly(total: Total, terms: Terms) -> Objective:
    """The members of a couple bear the rank of its option, in place of their own."""
    market = terms.market
    if "couples" not in market.in_force:
        return total
    cost, constant, options = total.cost.copy(), total.constant, []
    for (members, tiers, _), own in zip(market.rules.groups, market.options, strict=True):
        alone = sum(map(len, tiers)) if terms.unmatched_cost is None else terms.unmatched_cost
        options.append(np.array([len(members) * (rank - alone) for rank, _ in own], np.int64))
        for member in members:
            entries = slice(market.start[member], market.start[member + 1])
            before = market.length[member] if terms.unmatched_cost is None else alone
            cost[entries] -= market.rank[entries] - before
            constant += int(alone - before)
    return Joint(total.name, Total(total.name, cost, constant), tuple(options))


def _regret(name: str, terms: Terms) -> Objective:
    market = terms.market
    return Regret(
        name, max((int(market.rank[e]) for *_, e in market.assigned_entries if e >= 0), default=0)
    )


def _profile(name: str, terms: Terms) -> list[Objective]:
    """A level for each choice, so that no weight can overflow."""
    market, choice = terms.market, choice_numbers(terms.market)
    if name.startswith("left"):
        _sided(name, terms, 1, 0)
        choice[market.start[len(market.left)] :] = 0
    assigned = [int(choice[entry]) for *_, entry in market.assigned_entries if entry >= 0]
    numbers = sorted({1, *np.unique(choice[market.usable]).tolist(), *assigned} - {0})
    sign = 1 if name.endswith("generous") else -1
    return [
        Count(name, choice, sign * assigned.count(k), Fraction(sign), k) for k in numbers[::-sign]
    ]


# A profile gives several levels, which the user sees as one.
OBJECTIVES: dict[str, Callable[[str, Terms], Objective | list[Objective]]] = {
    "max-size": lambda name, terms: size_objective(terms.market),
    "min-size": lambda name, terms: size_objective(terms.market, maximise=False),
    "egalitarian": lambda name, terms: _jointly(
        cost_objective(name, terms.market, terms.unmatched_cost), terms
    ),
    "left-cost": lambda name, terms: _jointly(_sided(name, terms, 1, 0), terms),
    "right-cost": lambda name, terms: _sided(name, terms, 0, 1),
    "sex-equal": lambda name, terms: Balance(name, _sided(name, terms, 1, -1)),
    "min-regret": _regret,
    "max-weight": lambda name, terms: _weight_objective(terms.market, terms.weights),
    "min-blocking-pairs": lambda name, terms: Blocking(name, terms.stability),
    **dict.fromkeys(("rank-maximal", "generous", "left-rank-maximal", "left-generous"), _profile),
}
_NOT_FOR_COUPLES = ("sex-equal", "min-regret", "rank-maximal", "generous")


def levels_of(name: str, terms: Terms) -> list[Objective]:
    require_choice("objective", name, OBJECTIVES)
    if name.removeprefix("left-") in _NOT_FOR_COUPLES and "couples" in terms.market.in_force:
        raise NotApplicableError(f"{name} cannot honour couples; use a size or a cost")
    levels = OBJECTIVES[name](name, terms)
    return levels if isinstance(levels, list) else [levels]


def size_objective(market: Market, maximise: bool = True) -> Total:
    sign = -1 if maximise else 1
    cost = np.broadcast_to(np.int64(sign), len(market.target))
    return Total(
        "max-size" if maximise else "min-size",
        cost,
        sign * len(market.rules.assigned),
        Fraction(sign),
    )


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
    return Total(name, cost, int(factor @ (alone * market.seats + assigned_costs(market))))


def _weight_objective(market: Market, weights: Mapping[Any, Any] | None) -> Total:
    if not isinstance(weights, Mapping):
        raise InputError("max-weight needs a weight for each pair: give weights (--weights FILE)")
    scale, rounded = 10**_WEIGHT_DECIMALS, False
    scaled: dict[int, int] = {}
    assigned, fixed = set(matching_of(market, [])), {}
    given: dict[Any, int] = {}
    for (pair, weight), key in zip(weights.items(), market.keys_named(weights), strict=True):
        if not isinstance(weight, Real) or not math.isfinite(weight):
            raise InputError(f"the weight of {quoted(pair)} is {quoted(weight)}, not a number")
        exact = Fraction(repr(float(weight))) * scale
        rounded |= abs(exact - round(exact)) > 1e-4
        ends = pair if market.two_sided else frozenset(pair)
        if given.setdefault(ends, round(exact)) != round(exact):
            raise InputError(f"the pair {quoted(pair)} has two different weights")
        if pair in assigned or (not market.two_sided and pair[::-1] in assigned):
            fixed[ends] = round(exact)
        if key >= 0:
            scaled[key] = round(exact)
    if rounded:
        message = f"weights are rounded to {_WEIGHT_DECIMALS} decimals"
        warnings.warn(message, InputWarning, stacklevel=2)
    divisor = math.gcd(*scaled.values(), *fixed.values()) or scale
    if sum(map(abs, scaled.values())) // divisor > limits.MAX_OBJECTIVE:
        raise InputError("the weights are too large to add up exactly; scale or round them")
    cost = np.zeros(len(market.target), np.int64)
    cost[list(scaled)] = [-weight // divisor for weight in scaled.values()]
    return Total("max-weight", cost, -sum(fixed.values()) // divisor, Fraction(-divisor, scale))


def objective_names(objective: str | Sequence[str]) -> list[str]:
    """From a list of objectives, or one text with commas between them."""
    names = objective.split(",") if isinstance(objective, str) else objective
    if not isinstance(names, Sequence) or not names:
        raise InputError(f"expected an objective or a list of them, not {quoted(objective)}")
    return [str(name).strip() for name in names]
