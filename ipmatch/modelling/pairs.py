"""The pairs that a model has a variable for, and dictionaries that have pairs as their keys."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ipmatch.market.errors import InputError, quoted
from ipmatch.market.market import Market
from ipmatch.market.matching import Pair
from ipmatch.market.names import NAMES_PER_PAIR, AnyName

if TYPE_CHECKING:
    from pandas import Series

Value = TypeVar("Value")

# In place of a key, for a pair that the solver does not choose.
ASSIGNED = -1  # it is in every matching
NO_SEAT = -2  # it is in none, since an agent has no seat, or only seats that are assigned


class ModelPairs:
    """The acceptable pairs of a market, and the assigned ones."""

    def __init__(self, market: Market) -> None:
        self.market = market

    @cached_property
    def key_of(self) -> dict[Pair, int]:
        """Each pair's key, `ASSIGNED` or `NO_SEAT`. A pair is named as a matching names it."""
        market = self.market
        entries = np.flatnonzero(market.acceptable & (market.owner < market.target))
        keys = np.where(market.usable[entries], entries, NO_SEAT)
        key_of = dict(zip(market.pair_names(entries), keys.tolist(), strict=True))
        for first, second in market.rules.assigned:
            key_of[self.pair_of(first, second)] = ASSIGNED
        return key_of

    def pair_of(self, agent: int, partner: int) -> Pair:
        names = self.market.names
        return names[min(agent, partner)], names[max(agent, partner)]

    def find(self, written: object) -> Pair:
        """Return the pair as `key_of` names it, or raise InputError that says why there is none."""
        market = self.market
        first, second = self._agents_named(written)
        pair = self.pair_of(first, second)
        if pair in self.key_of:
            return pair
        if (first, second) in market.rules.excluded:
            cause = "it is excluded"
        elif market.entry(first, second) < 0:
            cause = f"{market.label(first)} does not list {market.label(second)}"
        else:
            cause = f"{market.label(second)} does not list {market.label(first)}"
        raise InputError(f"{quoted(written)} is not an acceptable pair: {cause}")

    def _agents_named(self, written: object) -> tuple[int, int]:
        try:
            return self.market.agents_named(written)
        except InputError as error:
            if isinstance(written, tuple) and written[::-1] in self.key_of:
                raise InputError(f"{error}; the left agent comes first in a pair") from None
            raise


def items_of(numbers: "Mapping[AnyName, object] | Series") -> Iterable[tuple[AnyName, object]]:
    """The items of a dictionary or a pandas Series. Whatever is not among them counts as 0."""
    if hasattr(numbers, "itertuples"):
        raise InputError(
            "expected a dictionary or a Series, not a data frame; for a matrix, take "
            "`{pair: frame.loc[pair] for pair in model.pairs}`"
        )
    if isinstance(numbers, defaultdict) and numbers.default_factory and numbers.default_factory():
        raise InputError("the default of a defaultdict would not count; give every number")
    return numbers.items()


class ByPair(Mapping[Pair, Value]):
    """A value for each pair. Roommates may be looked up in either order, but are listed once."""

    def __init__(self, values: dict[Pair, Value], two_sided: bool, owner: object = None) -> None:
        """`owner` is kept alive, since PuLP 4's variables do not outlive their problem."""
        self._owner = owner
        self._values = values
        self._two_sided = two_sided

    def __getitem__(self, pair: Pair) -> Value:
        is_pair = isinstance(pair, tuple) and len(pair) == NAMES_PER_PAIR
        if is_pair and not self._two_sided and pair[::-1] in self._values:
            return self._values[pair[::-1]]
        return self._values[pair]

    def __iter__(self) -> Iterator[Pair]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)
