"""Matchings by name, and their translation to and from a market's keys.

A `Matching` is only names, and belongs to no instance. `keys_of` ties it to a market, and is where
pairs that are not a matching of that market are refused.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ipmatch.market.arrays import Ints
from ipmatch.market.breaches import breaches
from ipmatch.market.errors import InputError, counted, quoted
from ipmatch.market.market import Market
from ipmatch.market.names import AnyName, Name

Pair = tuple[Name, Name]

_PAIRS_SHOWN_IN_NOTEBOOK = 20


@dataclass(frozen=True, init=False, eq=False)
class Matching:
    """An immutable collection of pairs of names, each with the left agent first.

    It supports `len`, iteration and `in`. Two matchings are equal if they have the same pairs, in
    any order; the order within a pair counts, even for roommates. The names are not checked until
    the matching is used with an instance.

    Args:
        pairs: Pairs of names, or a dictionary from left agents to their partners. In a
            dictionary, the partner None means that the agent is unmatched.

    Attributes:
        pairs: The pairs as tuples, in the order in which they were given.

    Raises:
        InputError: If an item is not a pair.

    Examples:
        >>> matching = ipmatch.Matching({"Ann": "Lab", "Bo": "Farm", "Cy": None})
        >>> matching.pairs
        (('Ann', 'Lab'), ('Bo', 'Farm'))
        >>> ("Ann", "Lab") in matching
        True
        >>> matching == ipmatch.Matching([("Bo", "Farm"), ("Ann", "Lab")])
        True
    """

    pairs: tuple[Pair, ...]

    def __init__(self, pairs: Iterable[Sequence[Name]] | Mapping[AnyName, Name] = ()) -> None:
        if isinstance(pairs, Mapping):
            pairs = [(left, right) for left, right in pairs.items() if right is not None]
        try:
            object.__setattr__(self, "pairs", tuple((left, right) for left, right in pairs))
        except (TypeError, ValueError):
            raise InputError(f"expected pairs of names, not {quoted(pairs)}") from None

    @cached_property
    def _pair_set(self) -> frozenset[Pair]:
        return frozenset(self.pairs)

    @cached_property
    def _keys_by_market(self) -> "WeakKeyDictionary[Market, Ints]":
        """The answers of `keys_of`, so that a matching is validated once for each market."""
        return WeakKeyDictionary()

    def __reduce__(self) -> tuple[type, tuple[object]]:
        # Going through the constructor drops the caches, whose weak references cannot be pickled.
        return Matching, (self.pairs,)

    def __len__(self) -> int:
        return len(self.pairs)

    def __iter__(self) -> Iterator[Pair]:
        return iter(self.pairs)

    def __contains__(self, pair: object) -> bool:
        return pair in self._pair_set

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Matching) and self._pair_set == other._pair_set

    def __hash__(self) -> int:
        return hash(self._pair_set)

    def _repr_html_(self) -> str:
        from ipmatch.market.markup import table

        caption = counted(len(self), "pair")
        return table(["agent", "partner"], self.pairs, caption, most=_PAIRS_SHOWN_IN_NOTEBOOK)


# Whatever a public function accepts as a matching.
Pairs = Matching | Iterable[Sequence[Name]] | Mapping[AnyName, Name]


class InvalidMatchingError(InputError):
    """The names are known, but the pairs are not a matching of the instance."""


def matching_of(market: Market, keys: Ints | Sequence[int]) -> Matching:
    """Return the matching of these keys together with the market's assigned pairs."""
    keys = np.asarray(keys, np.int64)
    if not market.rules.assigned:
        return Matching(market.pair_names(keys))
    return Matching(market.named(sorted([*market.ends(keys), *market.rules.assigned])))


def keys_of(
    market: Market, pairs: Pairs, file: str | None = None, lines: Sequence[int] | None = None
) -> Ints:
    """Confirm that the pairs are a matching that keeps every rule, and return its keys.

    The pairs must include the assigned ones, but the keys leave those out. `file`, and `lines`
    with a line for each pair, say where an error is.

    Raises:
        InputError: If a name is unknown.
        InvalidMatchingError: If the pairs break a capacity or a rule, or if two partners do not
            list each other.
    """
    matching = pairs if isinstance(pairs, Matching) else Matching(pairs)
    cache = matching._keys_by_market
    if market not in cache:
        cache[market] = _Validator(market, file, lines).keys(matching.pairs)
    return cache[market]


@dataclass(frozen=True)
class _Validator:
    """The steps from pairs of names to keys. Each step raises at the first fault that it finds.

    In the steps, `ends` has a row of two agents for each pair. `positions` says for each row where
    its pair stood among those given, which is its index in `lines`.
    """

    market: Market
    file: str | None
    lines: Sequence[int] | None

    def keys(self, pairs: Sequence[Pair]) -> Ints:
        """Run all the steps, and return the keys of the pairs that are not assigned."""
        market = self.market
        ends = self._agents_named(pairs)
        positions: Ints = np.arange(len(pairs))
        if not market.two_sided:
            positions = positions[_is_first_direction(ends)]
        ends = np.sort(ends[positions], axis=1)
        self._require_capacities(ends, positions)

        if market.in_force:
            self._require_rules(ends, positions)
            pair_codes = ends[:, 0] * market.n + ends[:, 1]
            assigned_codes = [first * market.n + second for first, second in market.rules.assigned]
            is_unassigned = ~np.isin(pair_codes, assigned_codes)
            ends = ends[is_unassigned]
            positions = positions[is_unassigned]
        return self._mutual_keys(ends, positions)

    def _agents_named(self, pairs: Sequence[Pair]) -> Ints:
        """Return a row for each pair, with the numbers of its two agents as they were given."""
        directories = self.market.directories
        columns = [
            directory.numbers([pair[end] for pair in pairs])
            for end, directory in enumerate(directories)
        ]
        ends = np.stack(columns, axis=1).astype(int)
        unknown = np.argwhere(ends < 0)
        if len(unknown):
            position, end = unknown[0].tolist()
            cause = directories[end].unknown(pairs[position][end])
            raise InputError(cause, self.file, self._line(position))
        return ends

    def _require_capacities(self, ends: Ints, positions: Ints) -> None:
        market = self.market
        load = np.bincount(ends.ravel(), minlength=market.n)
        overfull = np.flatnonzero(load > market.capacity)
        if not len(overfull):
            return
        agent = int(overfull[0])
        capacity = int(market.capacity[agent])
        if capacity == 1:
            cause = f"{market.label(agent)} is matched more than once"
        else:
            cause = f"{market.label(agent)} has more partners than its capacity of {capacity}"
        rows_of_agent, _ = np.nonzero(ends == agent)
        first_row_too_many = rows_of_agent[capacity]
        raise InvalidMatchingError(cause, self.file, self._line(positions[first_row_too_many]))

    def _require_rules(self, ends: Ints, positions: Ints) -> None:
        pairs = list(map(tuple, ends.tolist()))
        breach = next(breaches(self.market, pairs, self.market.label), None)
        if breach is not None:
            line = None if breach.position is None else self._line(positions[breach.position])
            raise InvalidMatchingError(breach.cause, self.file, line)

    def _mutual_keys(self, ends: Ints, positions: Ints) -> Ints:
        """Return the key of each row, whose two agents must list each other."""
        market = self.market
        firsts, seconds = ends.T
        keys = market.entries_of(firsts, seconds)
        is_mutual = keys >= 0
        is_mutual[is_mutual] = market.mirror[keys[is_mutual]] >= 0
        if is_mutual.all():
            return keys

        row = np.flatnonzero(~is_mutual)[0]
        agent, partner = ends[row]
        if keys[row] >= 0:  # the first agent lists the second, so the second is at fault
            agent, partner = partner, agent
        label = market.label
        cause = f"{label(agent)} is matched with {label(partner)} but does not list it"
        raise InvalidMatchingError(cause, self.file, self._line(positions[row]))

    def _line(self, position: int) -> int | None:
        return self.lines[position] if self.lines else None


def _is_first_direction(ends: Ints) -> list[bool]:
    """Mark each row, unless an earlier row has the same two agents the other way round.

    Roommates are often written once from each end, and that is not an error.
    """
    rows = ends.tolist()
    first_row_of: dict[tuple[int, int], int] = {}
    for row, (agent, partner) in enumerate(rows):
        first_row_of.setdefault((agent, partner), row)
    return [
        first_row_of.get((partner, agent), row) >= row for row, (agent, partner) in enumerate(rows)
    ]
