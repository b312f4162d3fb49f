"""Adding supervisors, and passing their rankings on to their places (docs/rules.md)."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from ipmatch.market.amending.revision import Revision, Tiers, restricted, written_tier
from ipmatch.market.draft import checked_capacity
from ipmatch.market.errors import InputError, counted, quoted, require_choice
from ipmatch.market.names import Name
from ipmatch.market.rules import Supervisor

_TERMS = ("places", "capacity", "minimum", "ranking")


def add_supervisors(revision: Revision, written: Mapping[Name, object]) -> None:
    """Add the supervisors of `{name: {"places": [...], "capacity": 3, ...}}`."""
    supervisors = list(revision.rules.supervisors)
    supervisor_of = {place: other.name for other in supervisors for place in other.places}
    for name in revision.tracking("supervisors", written):
        terms = _checked_terms(name, written[name])
        if any(other.name == name for other in revision.rules.supervisors):
            raise InputError(f"supervisor {quoted(name)} is defined twice")

        places = tuple(sorted(set(map(revision.find_place, terms["places"]))))
        for place in places:
            first_supervisor = supervisor_of.setdefault(place, name)
            if first_supervisor != name:
                raise InputError(
                    f"{revision.market.label(place)} has two supervisors, "
                    f"{quoted(first_supervisor)} and {quoted(name)}"
                )

        capacity = checked_capacity(terms.get("capacity"), name)
        minimum = checked_capacity(terms.get("minimum", 0), name, what="minimum")
        seats = min(capacity, int(revision.capacity[list(places)].sum()))
        if minimum > seats:
            raise InputError(
                f"the minimum of {quoted(name)}, {minimum}, is above their {counted(seats, 'seat')}"
            )

        ranking = None
        if terms.get("ranking") is not None:
            tiers = _checked_ranking(revision, name, terms["ranking"])
            _share_ranking(revision, tiers, places)
            ranking = tuple(tuple(tier) for tier in tiers if tier)
        supervisors.append(
            Supervisor(
                name=name, places=places, capacity=capacity, minimum=minimum, ranking=ranking
            )
        )
    revision.rules = replace(revision.rules, supervisors=tuple(supervisors))


def _checked_terms(name: Name, terms: object) -> Mapping:
    """Return a supervisor's dictionary, once it is known to have places and no unknown key."""
    if not isinstance(terms, Mapping) or not isinstance(terms.get("places"), list | tuple | set):
        raise InputError(f"supervisor {quoted(name)} needs a list of places and a capacity")
    for key in terms:
        require_choice("key of a supervisor", key, _TERMS)
    return terms


def _checked_ranking(revision: Revision, name: Name, written: object) -> Tiers:
    """Return a supervisor's ranking as tiers of applicants."""
    if not isinstance(written, list | tuple):
        raise InputError(f"the ranking of {quoted(name)} must be a list")
    tiers = [list(map(revision.find_applicant, written_tier(item))) for item in written]
    times_listed = Counter(applicant for tier in tiers for applicant in tier)
    for applicant, times in times_listed.items():
        if times > 1:
            raise InputError(f"{quoted(name)} lists {revision.market.label(applicant)} twice")
    return tiers


def _share_ranking(revision: Revision, ranking: Tiers, places: tuple[int, ...]) -> None:
    """Fit the lists of a supervisor's places to the supervisor's ranking.

    Whom the ranking leaves out, no place can take. A place that ties all the rest has no ranking
    of its own, and so takes the supervisor's.
    """
    ranked = {applicant for tier in ranking for applicant in tier}
    for place in places:
        tiers = restricted(revision.tiers(place), ranked)
        if len(tiers) == 1:
            tiers = restricted(ranking, set(tiers[0]))
        revision.changed_lists[place] = tiers
