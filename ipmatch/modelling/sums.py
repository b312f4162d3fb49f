"""The usual sums of pair variables, as dictionaries from pairs to coefficients."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from numbers import Number
from typing import NoReturn

import numpy as np

from ipmatch.market import input_limits
from ipmatch.market.errors import InputError, NotApplicableError
from ipmatch.market.market import Market
from ipmatch.market.matching import Pair
from ipmatch.market.names import AnyName
from ipmatch.market.weights import Exact
from ipmatch.modelling.floats import intended_number
from ipmatch.modelling.pairs import ModelPairs

# One name, or any collection of names.
Agents = AnyName


class PairSum(dict[Pair, Exact]):
    """A dictionary from pairs to coefficients, which the shorthands of a `Model` return.

    Two can be added or subtracted, and one can be multiplied or divided by a number. Python's `sum`
    adds many. Either operand of `+` or `-` may be a plain dictionary. The arithmetic is exact, so
    that what should cancel does.
    """

    __array_ufunc__ = None  # so that a NumPy number leaves its product to `__rmul__`

    def __add__(self, other: Mapping[Pair, float | Exact]) -> "PairSum":
        if not isinstance(other, Mapping):
            return NotImplemented
        total = self.copy()
        for pair, coefficient in other.items():
            total[pair] = total.get(pair, 0) + intended_number(coefficient, "coefficient", pair)
        return total

    def __radd__(self, other: Mapping[Pair, float] | int) -> "PairSum":
        if isinstance(other, Mapping):
            return self + other
        return self.copy() if other == 0 else NotImplemented  # `sum` starts from 0

    def __mul__(self, factor: float | Exact) -> "PairSum":
        if not isinstance(factor, Number):
            return NotImplemented
        exact = intended_number(factor, "factor", "a sum")
        return PairSum({pair: exact * coefficient for pair, coefficient in self.items()})

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "PairSum":
        return self * (1 / Fraction(intended_number(divisor, "divisor", "a sum")))

    def __neg__(self) -> "PairSum":
        return self * -1

    def __sub__(self, other: Mapping[Pair, float | Exact]) -> "PairSum":
        return -(-self + other)

    def __rsub__(self, other: Mapping[Pair, float]) -> "PairSum":
        return -self + other

    def __le__(self, other: object) -> NoReturn:
        raise TypeError("give the bounds of a sum to add_constraint, as lower= and upper=")

    __ge__ = __le__

    def copy(self) -> "PairSum":
        return PairSum(self)


def agents_of(market: Market, agents: Agents, side: str | None) -> list[int]:
    """Return the numbers of one agent or of several, each once. A tuple is a name if one has it."""
    is_a_name = any(directory.get(agents) is not None for directory in market.directories)
    if is_a_name or isinstance(agents, str | bytes) or not isinstance(agents, Iterable):
        return [market.find(agents, side)]
    names = list(agents)
    # True and False would pass for the names 1 and 0.
    if isinstance(agents, Mapping) or any(isinstance(name, bool | np.bool_) for name in names):
        raise InputError("expected a list of names, not a dictionary or a mask")
    return list(dict.fromkeys(market.find(name, side) for name in names))


def partners_sum(pairs: ModelPairs, agents: list[int], among: list[int] | None = None) -> PairSum:
    """The number of partners that the agents have between them, of those in `among` or of all."""
    market = pairs.market
    partners = {agent: market.target[market.entries(agent)].tolist() for agent in agents}
    for agent, partner, entry in market.assigned_entries:
        if agent in partners and entry < 0:
            partners[agent].append(partner)
    if among is not None:
        counted = set(among)
        partners = {
            agent: [each for each in partners[agent] if each in counted] for agent in agents
        }
    return _sum_of(pairs, partners)


def top_choices_sum(pairs: ModelPairs, agents: list[int], k: int) -> PairSum:
    """The number of partners that the agents have from the first `k` tiers of their lists."""
    input_limits.require_integer("the number of choices", k, least=1)
    market = pairs.market
    couples = [group for group in market.rules.groups if not group.is_team]
    in_couples = {member for couple in couples for member in couple.members}
    partners = {}
    for agent in agents:
        if agent in in_couples:
            raise NotApplicableError(
                f"{market.label(agent)} is in a couple, whose choices are joint; "
                "name the pairs that you mean"
            )
        partners[agent] = [partner for tier in market.tiers(agent)[:k] for partner in tier]
    return _sum_of(pairs, partners)


def _sum_of(pairs: ModelPairs, partners: dict[int, list[int]]) -> PairSum:
    """A pair counts once for each of its agents that has it. Unacceptable ones are left out."""
    total = PairSum()
    for agent in partners:
        for partner in partners[agent]:
            pair = pairs.pair_of(agent, partner)
            if pair in pairs.key_of:
                total[pair] = total.get(pair, 0) + 1
    return total
