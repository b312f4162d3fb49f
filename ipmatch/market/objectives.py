"""The objectives by name. `OBJECTIVES` is the one list of them, which the commands and tests read.

An objective that adds up a number for each seat is one line with `SeatSum`. It is then right under
every rule (`seat_sums.py`). Any other is a `Custom`, whose function must itself account for
assigned pairs. docs/objectives.md has the definitions, and CONTRIBUTING.md a recipe.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, NamedTuple

import numpy as np

from ipmatch.market.arrays import Ints
from ipmatch.market.errors import InputError, NotApplicableError, quoted, require_choice
from ipmatch.market.market import Market
from ipmatch.market.measures import choice_numbers
from ipmatch.market.scores import (
    Balance,
    Blocking,
    Count,
    Objective,
    Regret,
    Total,
)
from ipmatch.market.seat_sums import SeatFunction, Seats, seat_sum
from ipmatch.market.weights import Weights, weight_objective


class Terms(NamedTuple):
    """Everything that an objective may depend on. `SolveOptions` documents the fields."""

    market: Market
    unmatched_cost: int | None = None
    weights: Weights | None = None
    stability: str = "weak"
    own_objectives: Mapping[str, Total] = {}
    is_unplaced_cost_equal: bool = False

    def empty_ranks(self) -> Ints:
        """By agent, the rank that an empty seat of its own counts as."""
        market = self.market
        ranks = market.length.astype(np.int64)
        for member, couple in market.couple_of.items():
            ranks[member] = sum(map(len, couple.tiers))
        if self.is_unplaced_cost_equal:
            ranks[market.left] = ranks[market.left].max(initial=0)
        if self.unmatched_cost is not None:
            ranks[:] = self.unmatched_cost
        return ranks


@dataclass(frozen=True)
class SeatSum:
    """The total of a function over all seats, which is minimised unless `maximise` is set."""

    function: SeatFunction
    maximise: bool = False
    needs_two_sides: bool = False
    honours_couples: ClassVar[bool] = True

    def levels(self, name: str, terms: Terms) -> Sequence[Objective]:
        return [seat_sum(name, self.function, terms.market, terms.empty_ranks(), self.maximise)]


@dataclass(frozen=True)
class Custom:
    """An objective with a function of its own, from its name and the terms to its levels."""

    levels: Callable[[str, Terms], Sequence[Objective]]
    needs_two_sides: bool = False
    honours_couples: bool = False


def size_objective(market: Market) -> Total:
    """`max-size`, which needs no array of its own even in the largest market."""
    return _pair_count("max-size", market, sign=-1)


def _pair_count(name: str, market: Market, sign: int) -> Total:
    cost = np.broadcast_to(np.int64(sign), len(market.target))
    return Total(name, cost, sign * len(market.rules.assigned), Fraction(sign))


def _max_size(name: str, terms: Terms) -> list[Objective]:
    return [size_objective(terms.market)]


def _min_size(name: str, terms: Terms) -> list[Objective]:
    return [_pair_count(name, terms.market, sign=1)]


def _rank(seats: Seats) -> Ints:
    return seats.rank


def _left_rank(seats: Seats) -> Ints:
    return np.where(seats.is_left, seats.rank, 0)


def _right_rank(seats: Seats) -> Ints:
    return np.where(seats.is_left, 0, seats.rank)


def _sex_equal(name: str, terms: Terms) -> list[Objective]:
    def signed_rank(seats: Seats) -> Ints:
        return _left_rank(seats) - _right_rank(seats)

    difference = seat_sum(name, signed_rank, terms.market, terms.empty_ranks(), maximise=False)
    assert isinstance(difference, Total)  # there are no couples
    return [Balance(name, difference)]


def _min_regret(name: str, terms: Terms) -> list[Objective]:
    assigned_ranks = terms.market.rank[_listed_assigned_entries(terms.market)]
    return [Regret(name, int(assigned_ranks.max(initial=0)))]


def _max_weight(name: str, terms: Terms) -> list[Objective]:
    return [weight_objective(terms.market, terms.weights)]


def _min_blocking_pairs(name: str, terms: Terms) -> list[Objective]:
    return [Blocking(name, terms.stability)]


def _profile(*, left_only: bool, generous: bool) -> Custom:
    """A level for each choice, so that no weight can overflow. The user sees them as one.

    A generous profile minimises from the worst choice up. Any other maximises from the first down.
    """

    def levels(name: str, terms: Terms) -> list[Objective]:
        market = terms.market
        choice = choice_numbers(market)
        if left_only:
            choice[market.start[len(market.left)] :] = 0
        assigned = choice[_listed_assigned_entries(market)].tolist()
        possible = {1, *np.unique(choice[market.usable]).tolist(), *assigned} - {0}
        sign = 1 if generous else -1
        return [
            Count(name, choice, sign * assigned.count(number), Fraction(sign), number)
            for number in sorted(possible, reverse=generous)
        ]

    return Custom(levels, needs_two_sides=left_only)


def _listed_assigned_entries(market: Market) -> list[int]:
    return [entry for _, _, entry in market.assigned_entries if entry >= 0]


OBJECTIVES: dict[str, SeatSum | Custom] = {
    "max-size": Custom(_max_size, honours_couples=True),
    "min-size": Custom(_min_size, honours_couples=True),
    "egalitarian": SeatSum(_rank),
    "left-cost": SeatSum(_left_rank, needs_two_sides=True),
    "right-cost": SeatSum(_right_rank, needs_two_sides=True),
    "sex-equal": Custom(_sex_equal, needs_two_sides=True),
    "min-regret": Custom(_min_regret),
    "max-weight": Custom(_max_weight, honours_couples=True),
    "min-blocking-pairs": Custom(_min_blocking_pairs, honours_couples=True),
    "rank-maximal": _profile(left_only=False, generous=False),
    "generous": _profile(left_only=False, generous=True),
    "left-rank-maximal": _profile(left_only=True, generous=False),
    "left-generous": _profile(left_only=True, generous=True),
}


def levels_of(name: str, terms: Terms) -> list[Objective]:
    """The levels of the named objective. Only a profile has more than one."""
    require_choice("objective", name, [*OBJECTIVES, *terms.own_objectives])
    if name in terms.own_objectives:
        return [terms.own_objectives[name]]
    definition = OBJECTIVES[name]
    if not definition.honours_couples and "couples" in terms.market.in_force:
        raise NotApplicableError(f"{name} cannot honour couples; use a size or a cost")
    if definition.needs_two_sides and not terms.market.two_sided:
        raise NotApplicableError(f"{name} needs two sides; for roommates use egalitarian")
    return list(definition.levels(name, terms))


def default_objective(market: Market) -> str:
    return "max-size" if market.two_sided else "egalitarian"


def objective_names(objective: str | Sequence[str]) -> list[str]:
    """From a list of objectives, or one text with commas between them."""
    names = objective.split(",") if isinstance(objective, str) else objective
    if not isinstance(names, Sequence) or not names:
        raise InputError(f"expected an objective or a list of them, not {quoted(objective)}")
    for name in names:
        if isinstance(name, Mapping) or callable(name):
            raise InputError("costs of your own are an objective of ipmatch.Model only")
    return [str(name).strip() for name in names]
