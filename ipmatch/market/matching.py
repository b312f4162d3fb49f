"""Matchings by name, and their link to an instance."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ipmatch.market.arrays import Ints
from ipmatch.market.errors import InputError, counted, quoted
from ipmatch.market.market import Market
from ipmatch.market.names import Name
from ipmatch.market.rules import NOWHERE

Pair = tuple[Name, Name]


@dataclass(frozen=True, init=False, eq=False)
class Matching:
    """Pairs of names, the left agent first. Takes pairs, or a dictionary from left to right."""

    pairs: tuple[Pair, ...]

    def __init__(self, pairs: Iterable[Sequence[Name]] | Mapping[Any, Any] = ()) -> None:
        if isinstance(pairs, Mapping):
            pairs = [(a, b) for a, b in pairs.items() if b is not None]
        try:
            object.__setattr__(self, "pairs", tuple((a, b) for a, b in pairs))
        except (TypeError, ValueError):
            raise InputError(f"expected pairs of names, not {quoted(pairs)}") from None

    @cached_property
    def _pair_set(self) -> frozenset[Pair]:
        return frozenset(self.pairs)

    @cached_property
    def _keys_in(self) -> "WeakKeyDictionary[Market, Ints]":
        return WeakKeyDictionary()

    def __reduce__(self) -> tuple[type, tuple[object]]:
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

        return table(["agent", "partner"], self.pairs, counted(len(self), "pair"), most=20)


Pairs = Matching | Iterable[Sequence[Name]] | Mapping[Any, Any]


class InvalidMatchingError(InputError):
    """The names are known, but the pairs are not a matching of the instance."""


def matching_of(market: Market, keys: Ints | Sequence[int]) -> Matching:
    """These pairs, and the assigned ones."""
    keys, names = np.asarray(keys, np.int64), market.names
    if not market.rules.assigned:
        return Matching(market.pair_names(keys))
    ends = zip(market.owner[keys].tolist(), market.target[keys].tolist(), strict=True)
    return Matching((names[a], names[b]) for a, b in sorted([*ends, *market.rules.assigned]))


def keys_of(
    market: Market, pairs: Pairs, file: str | None = None, lines: Sequence[int] | None = None
) -> Ints:
    """The keys of the pairs but the assigned, once it is certain that they keep every rule."""
    matching = pairs if isinstance(pairs, Matching) else Matching(pairs)
    known = matching._keys_in
    if market not in known:
        known[market] = _validated_keys(market, matching.pairs, file, lines)
    return known[market]


def _validated_keys(
    market: Market, listed: Sequence[Pair], file: str | None, lines: Sequence[int] | None
) -> Ints:

    def line_of(position: int) -> int | None:
        return lines[position] if lines else None

    sides = enumerate(market.directories)
    ends = np.stack(
        [side.numbers([pair[end] for pair in listed]) for end, side in sides], axis=1
    ).astype(int)
    for position, end in np.argwhere(ends < 0)[:1].tolist():
        cause = market.directories[end].unknown(listed[position][end])
        raise InputError(cause, file, line_of(position))
    positions = np.arange(len(listed))
    if not market.two_sided:  # roommates are often written once from each end
        first_at = {(a, b): at for at, (a, b) in reversed(list(enumerate(ends.tolist())))}
        positions = positions[
            [first_at.get((b, a), at) >= at for at, (a, b) in enumerate(ends.tolist())]
        ]
    ends = np.sort(ends[positions], axis=1)
    overfull = np.bincount(ends.ravel(), minlength=market.n) > market.capacity
    for agent in np.flatnonzero(overfull)[:1].tolist():
        seats = int(market.capacity[agent])
        cause = f"has more partners than its capacity of {seats}"
        cause = f"{market.label(agent)} {'is matched more than once' if seats == 1 else cause}"
        raise InvalidMatchingError(
            cause, file, line_of(positions[np.nonzero(ends == agent)[0][seats]])
        )

    if market.in_force:
        _require_rules(
            market,
            list(map(tuple, ends.tolist())),
            lambda at: (file, None if at is None else line_of(positions[at])),
        )
        is_free = ~np.isin(
            ends @ [market.n, 1], [a * market.n + b for a, b in market.rules.assigned]
        )
        ends, positions = ends[is_free], positions[is_free]
    firsts, seconds = ends.T
    keys = market.entries_of(firsts, seconds)
    mutual = keys >= 0
    mutual[mutual] = market.mirror[keys[mutual]] >= 0
    for bad in np.flatnonzero(~mutual)[:1]:
        a, b = firsts[bad], seconds[bad]
        who, whom = (a, b) if keys[bad] < 0 else (b, a)
        cause = f"{market.label(who)} is matched with {market.label(whom)} but does not list it"
        raise InvalidMatchingError(cause, file, line_of(positions[bad]))
    return keys


def _require_rules(
    market: Market,
    pairs: list[tuple[int, ...]],
    where: Callable[[int | None], tuple[str | None, int | None]],
) -> None:
    rules, label = market.rules, market.label
    position, load = {pair: at for at, pair in enumerate(pairs)}, Counter(b for _, b in pairs)

    def fail(cause: str, at: int | None = None) -> None:
        raise InvalidMatchingError(cause, *where(at))

    for at, (a, b) in enumerate(pairs):
        if position[a, b] != at:
            fail(f"{label(a)} is matched with {label(b)} twice", position[a, b])
    for a, b in (pair for pair in rules.assigned if pair not in position):
        fail(f"{label(a)} was assigned to {label(b)}, but is not there")
    for a, b in (pair for pair in rules.excluded if pair in position):
        fail(f"{label(a)} is excluded from {label(b)}", position[a, b])
    for place, least in rules.minimums:
        if load[place] < least and (load[place] or rules.hard):
            fail(f"{label(place)} has {load[place]}, fewer than its minimum of {least}")
    for supervisor in rules.supervisors:
        has, name = sum(load[place] for place in supervisor.places), quoted(supervisor.name)
        if has > supervisor.capacity:
            fail(f"{name} has {has}, more than their limit of {supervisor.capacity}")
        if has < supervisor.minimum:
            fail(f"{name} has {has}, fewer than their minimum of {supervisor.minimum}")
    place_of = {pair[0]: pair[1] for pair in pairs}
    for members, tiers, is_team in rules.groups:
        option = tuple(place_of.get(member, NOWHERE) for member in members)
        if set(option) != {NOWHERE} and not any(option in tier for tier in tiers):
            cause = (
                "are a team, but are not together at a place that they chose"
                if is_team
                else "are a couple, but did not list these places together"
            )
            fail(f"{' and '.join(map(label, members))} {cause}")
