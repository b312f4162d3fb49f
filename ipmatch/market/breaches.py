"""The ways in which a set of pairs can break a market's rules (docs/rules.md)."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ipmatch.market.errors import quoted
from ipmatch.market.market import Market
from ipmatch.market.rules import NOWHERE

# Pairs of agents, each with the lower number first.
_NumberedPairs = Sequence[tuple[int, ...]]
_Label = Callable[[int], str]  # what a message calls an agent


class Breach(NamedTuple):
    """One broken rule."""

    cause: str  # the message for the user
    position: int | None = None  # of the pair at fault, if a single pair is


def breaches(market: Market, pairs: _NumberedPairs, label: _Label) -> Iterator[Breach]:
    """Yield each rule that the pairs break. They must include the assigned pairs.

    Capacities, and whether the agents list each other, are not checked here.
    """
    yield from _breaches_by_pairs(market, pairs, label)
    yield from _breaches_by_loads(market, pairs, label)
    yield from _breaches_by_groups(market, pairs, label)


def _breaches_by_pairs(market: Market, pairs: _NumberedPairs, label: _Label) -> Iterator[Breach]:
    """Yield the pairs that are repeated, assigned but missing, or excluded but present."""
    last_position = {pair: position for position, pair in enumerate(pairs)}
    for position, (first, second) in enumerate(pairs):
        if last_position[first, second] != position:
            cause = f"{label(first)} is matched with {label(second)} twice"
            yield Breach(cause, last_position[first, second])
    for first, second in market.rules.assigned:
        if (first, second) not in last_position:
            yield Breach(f"{label(first)} was assigned to {label(second)}, but is not there")
    for first, second in market.rules.excluded:
        if (first, second) in last_position:
            cause = f"{label(first)} is excluded from {label(second)}"
            yield Breach(cause, last_position[first, second])


def _breaches_by_loads(market: Market, pairs: _NumberedPairs, label: _Label) -> Iterator[Breach]:
    """Yield the places that hold too few, and the supervisors who hold too few or too many."""
    place_load = Counter(place for _, place in pairs)
    for place, minimum in market.rules.minimums:
        load = place_load[place]
        is_closed = load == 0 and not market.rules.hard
        if load < minimum and not is_closed:
            yield Breach(f"{label(place)} has {load}, fewer than its minimum of {minimum}")
    for supervisor in market.rules.supervisors:
        load = sum(place_load[place] for place in supervisor.places)
        name = quoted(supervisor.name)
        if load > supervisor.capacity:
            yield Breach(f"{name} has {load}, more than their limit of {supervisor.capacity}")
        if load < supervisor.minimum:
            yield Breach(f"{name} has {load}, fewer than their minimum of {supervisor.minimum}")


def _breaches_by_groups(market: Market, pairs: _NumberedPairs, label: _Label) -> Iterator[Breach]:
    """Yield the couples and teams that are neither unmatched nor at an option that they listed."""
    place_of = {pair[0]: pair[1] for pair in pairs}
    for group in market.rules.groups:
        option = tuple(place_of.get(member, NOWHERE) for member in group.members)
        is_unmatched = set(option) == {NOWHERE}
        if is_unmatched or any(option in tier for tier in group.tiers):
            continue
        members = " and ".join(map(label, group.members))
        if group.is_team:
            yield Breach(f"{members} are a team, but are not together at a place that they chose")
        else:
            yield Breach(f"{members} are a couple, but did not list these places together")
