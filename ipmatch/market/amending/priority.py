"""Breaking the ties of every place and supervisor by one mark for each applicant."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real

from ipmatch.market.amending.revision import Revision, Tiers, tiers_by
from ipmatch.market.errors import InputError, quoted, some
from ipmatch.market.names import Name

_NAMES_IN_MESSAGE = 20


def break_ties(revision: Revision, priority: Mapping[Name, object]) -> None:
    """Split each tie of a place or a supervisor, higher marks first. Equal marks stay tied."""
    sort_key = _sort_keys(revision, priority)
    supervisors = []
    for supervisor in revision.rules.supervisors:
        ranking = _split_ties(revision.ranking_of(supervisor), sort_key)
        supervisors.append(supervisor._replace(ranking=tuple(map(tuple, ranking))))
    revision.rules = replace(revision.rules, supervisors=tuple(supervisors))
    for place in revision.market.right:
        revision.changed_lists[place] = _split_ties(revision.tiers(place), sort_key)


def _sort_keys(revision: Revision, priority: Mapping[Name, object]) -> list[float]:
    """Return, by applicant, the negated mark, so that the best comes first.

    Only an applicant who lists nothing may lack a mark, and then comes last.
    """
    market = revision.market
    sort_key = [math.inf] * len(market.left)
    for name in revision.tracking("priority", priority):
        mark = priority[name]
        if isinstance(mark, bool) or not isinstance(mark, Real) or not math.isfinite(mark):
            raise InputError(f"the priority of {quoted(name)} is {quoted(mark)}, not a number")
        sort_key[revision.find_applicant(name)] = -float(mark)

    revision.current_item = ("priority", None)
    unmarked = [
        market.label(applicant)
        for applicant in market.left
        if sort_key[applicant] == math.inf and revision.tiers(applicant)
    ]
    if unmarked:
        raise InputError(f"there is no priority for {some(unmarked, _NAMES_IN_MESSAGE)}")
    return sort_key


def _split_ties(tiers: Iterable[Sequence[int]], sort_key: list[float]) -> Tiers:
    return [part for tier in tiers for part in tiers_by(tier, sort_key.__getitem__)]
