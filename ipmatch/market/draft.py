"""Turning lists of names into a validated market. Every reader and constructor ends here."""

import warnings
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, repeat
from numbers import Real
from typing import Any

import numpy as np

from ipmatch.market import limits
from ipmatch.market.arrays import Ints, Mask, offsets, owners, sort_in_place
from ipmatch.market.errors import InputError, OneSidedEntriesWarning, counted, located, quoted
from ipmatch.market.market import Market
from ipmatch.market.names import Directory, Name


class _Codes(dict[Name, int]):
    def __init__(self, words: list[Name]) -> None:
        self.words = words

    def __missing__(self, word: Name) -> int:
        self[word] = len(self.words)
        self.words.append(word)
        return self[word]


@dataclass
class Draft:
    """One side's lists as they were written, with the place that each came from."""

    file: str | None = None
    names: list[Name] = field(default_factory=list)
    lines: list[int | None] = field(default_factory=list)
    capacities: list[int] = field(default_factory=list)
    lengths: list[int] = field(default_factory=list)
    # Each spelling is kept once. `codes` has all lists end to end, as positions in `words`.
    words: list[Name] = field(default_factory=list)
    codes: "array[int]" = field(default_factory=lambda: array("i"))
    tied: bytearray = field(default_factory=bytearray)  # 1: tied with the entry before

    def __post_init__(self) -> None:
        self._code_of = _Codes(self.words)

    def add(
        self,
        name: Name,
        entries: Sequence[Name] = (),
        tied: Iterable[int] | None = None,
        line: int | None = None,
        capacity: int = 1,
    ) -> None:
        self.names.append(name)
        self.lines.append(line)
        self.capacities.append(capacity)
        self.lengths.append(len(entries))
        self.codes.fromlist(list(map(self._code_of.__getitem__, entries)))
        self.tied.extend(bytes(len(entries)) if tied is None else tied)

    def add_tiers(
        self, name: Name, tiers: Sequence[Sequence[Name]], line: int | None = None
    ) -> None:
        tied = [place > 0 for tier in tiers for place in range(len(tier))]
        self.add(name, [entry for tier in tiers for entry in tier], tied, line)

    def tiers(self) -> Iterator[tuple[Name, list[list[Name]]]]:
        entries = zip(self.codes, self.tied, strict=True)
        for name, length in zip(self.names, self.lengths, strict=True):
            tiers: list[list[Name]] = []
            for code, is_tied in islice(entries, length):
                tiers += [] if is_tied and tiers else [[]]
                tiers[-1].append(self.words[code])
            yield name, tiers

    def respell(self, partners: Directory) -> None:
        """Write each entry as the partner's own name is written."""
        for code, word in enumerate(self.words):
            if (partner := partners.get(word, loose=True)) is not None:
                self.words[code] = partners.names[partner]

    def owner_of(self, entry: int) -> int:
        return int(np.searchsorted(np.cumsum(self.lengths), entry, "right"))

    def error(self, position: int, cause: str) -> InputError:
        return InputError(cause, self.file, self.lines[position])


def draft_of(lists: Any, partners: Any, file: str | None = None) -> Draft:
    """A draft from `{name: [partner, [tied, partners], ...]}`."""
    if not isinstance(lists, Mapping):
        raise InputError(f"expected a dictionary of preference lists, not {quoted(lists)}", file)
    draft = Draft(file)
    for name, items in lists.items():
        if isinstance(items, str | bytes | Mapping | set | frozenset) or not isinstance(
            items, Iterable
        ):
            cause = f"the preferences of {quoted(name)} must be a list, not {quoted(items)}"
            raise InputError(cause, file)
        items = items.tolist() if isinstance(items, np.ndarray) else list(items)
        if set(map(type, items)) <= {str, int}:
            draft.add(name, items)
        else:
            draft.add_tiers(name, [_tier(item, name, partners, file) for item in items])
    return draft


def _tier(item: Any, owner: Name, partners: Any, file: str | None) -> list[Name]:
    try:
        if isinstance(item, set | frozenset):
            return sorted(item, key=repr)  # a set's own order changes from run to run
        is_tie = isinstance(item, list) or (
            isinstance(item, tuple) and not (isinstance(partners, Mapping) and item in partners)
        )
        tier = list(item) if is_tie else [item]
        hash(tuple(tier))
    except TypeError:
        cause = f"the list of {quoted(owner)} holds {quoted(item)}: neither a name nor a tie"
        raise InputError(cause, file) from None
    return tier


def checked_capacity(
    value: object,
    name: Name,
    file: str | None = None,
    line: int | None = None,
    what: str = "capacity",
) -> int:
    what = f"the {what} of {quoted(name)}"
    number: Any = value
    if isinstance(value, bool) or not isinstance(value, Real) or number % 1 != 0:
        raise InputError(f"{what} must be a whole number, not {quoted(value)}", file, line)
    if number < 0:
        raise InputError(f"{what} is negative ({int(number)})", file, line)
    if number > limits.MAX_CAPACITY:
        raise InputError(f"{what} is above the limit of {limits.MAX_CAPACITY:,}", file, line)
    return int(number)


def set_capacities(right: Draft, capacities: Any) -> None:
    if not isinstance(capacities, Mapping):
        raise InputError("capacities must be a dictionary from names to numbers", right.file)
    directory = Directory(right.names, noun="right agent")
    for name, value in capacities.items():
        position = directory.get(name)
        if position is None:
            raise InputError(f"capacity given for {directory.unknown(name)}", right.file)
        right.capacities[position] = checked_capacity(value, name, right.file)


def indifferent_side(left: Draft, places: Iterable[Name], file: str | None = None) -> Draft:
    """The right side in which each place lists all its applicants in one tie."""
    applicants: dict[Name, list[Name]] = {place: [] for place in places}
    owner = owners(offsets(left.lengths)).tolist()
    for agent, place in zip(owner, map(left.words.__getitem__, left.codes), strict=True):
        if place in applicants:  # `build` reports the others, with their line
            applicants[place].append(left.names[agent])
    right = Draft(file)
    for place, names in applicants.items():
        right.add_tiers(place, [names])
    return right


def build(left: Draft, right: Draft | None = None, loose: bool = False) -> Market:
    """Validate the drafts: `left` alone for roommates. `loose` forgives retyped names."""
    sides = [left] if right is None else [left, right]
    limits.require_size(
        sum(len(side.names) for side in sides), sum(len(side.codes) for side in sides), left.file
    )
    if right is None:
        targets = [_resolve(left, _directory(left, 0, "agent"), loose)]
    else:
        lefts = _directory(left, 0, "left agent")
        rights = _directory(right, len(left.names), "right agent")
        targets = [_resolve(left, rights, loose), _resolve(right, lefts, loose)]
    names = tuple(name for side in sides for name in side.names)
    try:
        return assemble(
            names,
            None if right is None else len(left.names),
            np.array([c for side in sides for c in side.capacities], np.int64),
            offsets([length for side in sides for length in side.lengths]),
            np.concatenate(targets),
            np.concatenate([np.frombuffer(side.tied, bool) for side in sides]),
        )
    except ListError as error:
        on_right = error.agent >= len(left.names)
        position = error.agent - on_right * len(left.names)
        raise sides[on_right].error(position, str(error)) from None


class ListError(Exception):
    """One agent's list is invalid; the caller knows where it was written."""

    def __init__(self, agent: int, cause: str) -> None:
        super().__init__(cause)
        self.agent = agent


def assemble(
    names: tuple[Name, ...],
    n_left: int | None,
    capacity: Ints,
    start: Ints,
    target: Ints,
    tied: Mask,
) -> Market:
    """A market from numbered lists. Raises ListError for a self-ranking or a repeated entry."""
    owner, target = owners(start), target.astype(np.int32, copy=False)
    for entry in np.flatnonzero(owner == target)[:1]:
        raise ListError(int(owner[entry]), f"{quoted(names[owner[entry]])} ranks itself")

    # Sorting by (pair, direction) puts an entry next to its mirror and next to any repeat.
    code = np.minimum(owner, target).astype(np.int64)
    code *= len(names)
    code += np.maximum(owner, target)
    code *= 2
    code += owner > target
    order = sort_in_place(code)
    repeats = order[1:][code[1:] == code[:-1]]
    if len(repeats):
        agent, other = int(owner[repeats.min()]), int(target[repeats.min()])
        raise ListError(agent, f"{quoted(names[agent])} lists {quoted(names[other])} twice")
    code >>= 1
    mutual = np.flatnonzero(code[1:] == code[:-1])
    mirror = np.full(len(target), -1, np.int32)
    mirror[order[mutual]] = order[mutual + 1]
    mirror[order[mutual + 1]] = order[mutual]

    tier_head = np.maximum.accumulate(np.where(tied, 0, np.arange(len(target), dtype=np.int32)))
    rank = np.maximum(tier_head - start[owner], 0).astype(np.int32, copy=False)
    return Market(names, n_left, capacity, start, target, rank, mirror)


def warn_of_one_sided_entries(market: Market, file: str | None = None) -> None:
    lonely = np.flatnonzero(market.mirror < 0)
    if len(lonely):
        owner, target = market.owner[lonely[0]], market.target[lonely[0]]
        message = (
            f"{counted(len(lonely), 'one-sided entry', 'one-sided entries')} (such as "
            f"{market.label(owner)} listing {market.label(target)}, who does not list it back); "
            "these count in ranks but cannot be matched"
        )
        warnings.warn(located(message, file), OneSidedEntriesWarning, stacklevel=3)


def _directory(side: Draft, offset: int, noun: str) -> Directory:
    directory = Directory(side.names, offset, noun)
    if len(directory.exact) < len(side.names):
        first: dict[Name, int] = {}
        for position, name in enumerate(side.names):
            if first.setdefault(name, position) != position:
                line = side.lines[first[name]]
                where = f" (first on line {line})" if line else ""
                raise side.error(position, f"{noun} {quoted(name)} is defined twice{where}")
    return directory


def _resolve(side: Draft, partners: Directory, loose: bool) -> Ints:
    numbers = np.fromiter(
        map(partners.exact.get, side.words, repeat(-1)), np.int32, len(side.words)
    )
    codes = np.frombuffer(side.codes, np.intc)
    for word in np.flatnonzero(numbers < 0).tolist():
        number = partners.get(side.words[word], loose)
        numbers[word] = -1 if number is None else number
    target = numbers[codes]
    for entry in np.flatnonzero(target < 0)[:1].tolist():
        position = side.owner_of(entry)
        unknown = partners.unknown(side.words[codes[entry]])
        raise side.error(position, f"{quoted(side.names[position])} lists {unknown}")
    return target
