"""Adding the pairs that were decided before the run: the assigned and the excluded ones."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

from ipmatch.market.amending.revision import NO_ITEM, Revision
from ipmatch.market.errors import InputError, counted, quoted
from ipmatch.market.market import AgentPair
from ipmatch.market.names import NAMES_PER_PAIR, Name

_NamePair = tuple[Name, ...]


def add_decisions(
    revision: Revision, new_assigned: Iterable[object], new_excluded: Iterable[object]
) -> None:
    """Add pairs of names to the assigned and the excluded pairs that the market has."""
    excluded = set(revision.rules.excluded)
    for names in revision.tracking("excluded", map(_checked_names, new_excluded)):
        excluded.add(_find_pair(revision, names))

    assigned = set(revision.rules.assigned)
    names_of_new: dict[AgentPair, _NamePair] = {}
    for names in revision.tracking("assigned", map(_checked_names, new_assigned)):
        pair = _find_pair(revision, names)
        if pair in excluded:
            raise InputError(f"{quoted(names)} is both assigned and excluded")
        assigned.add(pair)
        names_of_new[pair] = names
    _require_seats(revision, assigned, names_of_new)

    # A pair that the market has as assigned may be among those that are newly excluded.
    contradictory = assigned & excluded
    if contradictory:
        first, second = map(revision.market.label, next(iter(contradictory)))
        raise InputError(f"{first} and {second} are both assigned and excluded")
    revision.rules = replace(
        revision.rules, assigned=tuple(sorted(assigned)), excluded=tuple(sorted(excluded))
    )


def _checked_names(item: object) -> _NamePair:
    if not isinstance(item, tuple | list) or len(item) != NAMES_PER_PAIR:
        raise InputError(f"expected a pair of names, not {quoted(item)}")
    return tuple(item)


def _find_pair(revision: Revision, names: _NamePair) -> AgentPair:
    first, second = sorted((revision.find_applicant(names[0]), revision.find_place(names[1])))
    if first == second:
        raise InputError(f"{revision.market.label(first)} cannot be paired with itself")
    return first, second


def _require_seats(
    revision: Revision, assigned: set[AgentPair], names_of_new: Mapping[AgentPair, _NamePair]
) -> None:
    """Raise InputError if the assigned pairs exceed an agent's or a supervisor's capacity."""
    load = Counter(agent for pair in assigned for agent in pair)
    supervisor_of = {
        place: supervisor
        for supervisor in revision.rules.supervisors
        for place in supervisor.places
    }
    # The error points to the last pair written of those that do not fit. The market's earlier
    # pairs are checked too, since this amendment may have added a supervisor.
    for pair in [*reversed(list(names_of_new)), *revision.rules.assigned]:
        revision.current_item = ("assigned", names_of_new.get(pair))
        for agent in pair:
            capacity = int(revision.capacity[agent])
            if load[agent] > capacity:
                raise InputError(
                    f"{revision.market.label(agent)} is in "
                    f"{counted(load[agent], 'assigned pair')}, but has {counted(capacity, 'seat')}"
                )
        supervisor = supervisor_of.get(pair[1])
        if supervisor is None:
            continue
        if sum(load[place] for place in supervisor.places) > supervisor.capacity:
            raise InputError(
                f"more are assigned to {quoted(supervisor.name)} than their limit of "
                f"{supervisor.capacity}"
            )
    revision.current_item = NO_ITEM
