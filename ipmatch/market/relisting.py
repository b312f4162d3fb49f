"""Variants of a two-sided market, with pairs added, removed or moved to the top of a ranking.

They let the solver and the checker work on what the lists do not say: a seat that was not chosen,
or one that is guaranteed. Agents keep their numbers in every variant. Keys stay too,
unless pairs are added.
"""

from collections.abc import Collection, Container, Iterable, Sequence
from dataclasses import replace

from ipmatch.market.amending.revision import Revision, Tiers, restricted
from ipmatch.market.market import AgentPair, Market
from ipmatch.market.rules import NOWHERE, Group, Supervisor

Holdings = dict[int, list[int]]  # by agent, its partners


def by_applicant(pairs: Iterable[AgentPair]) -> Holdings:
    places: Holdings = {}
    for applicant, place in pairs:
        places.setdefault(applicant, []).append(place)
    return places


def by_place(pairs: Iterable[AgentPair]) -> Holdings:
    return by_applicant((place, applicant) for applicant, place in pairs)


def option_of(group: Group, places: Holdings) -> tuple[int, ...]:
    """Return each member's place, or NOWHERE."""
    return tuple(places.get(member, [NOWHERE])[0] for member in group.members)


def with_pairs(market: Market, pairs: Collection[AgentPair]) -> Market:
    """Return the market with these pairs listed by both agents, after all that they list now.

    A team lists the place of any member, and a couple the option that its members' pairs make.
    """
    places = by_applicant(pair for pair in pairs if pair not in market.assigned_pairs)
    groups = tuple(_with_options(group, places) for group in market.rules.groups)
    for group in groups:
        if group.is_team:
            places |= dict.fromkeys(group.members, _places_of_members(group, places))
    wanted = [(applicant, place) for applicant in places for place in places[applicant]]
    keys = market.keys_of_pairs(wanted).tolist()
    missing = [
        pair for pair, key in zip(wanted, keys, strict=True) if key < 0 or market.mirror[key] < 0
    ]
    if not missing and groups == market.rules.groups:
        return market

    revision = Revision(market, loose=False)
    for applicant, new in by_applicant(missing).items():
        revision.changed_lists[applicant] = _ending_with(market.tiers(applicant), new)
    newcomers = by_place(missing)
    for place, new in newcomers.items():
        revision.changed_lists[place] = _ending_with(market.tiers(place), new)
    supervisors = []
    for supervisor in market.rules.supervisors:
        if supervisor.ranking is not None:
            new = _flat(newcomers.get(place, []) for place in supervisor.places)
            supervisor = _ranking(supervisor, _ending_with(supervisor.ranking, new))
        supervisors.append(supervisor)
    revision.rules = replace(market.rules, groups=groups, supervisors=tuple(supervisors))
    return revision.to_market()


def _places_of_members(group: Group, places: Holdings) -> list[int]:
    return list(dict.fromkeys(_flat(places.get(member, []) for member in group.members)))


def _with_options(group: Group, places: Holdings) -> Group:
    if group.is_team:
        options = [(place,) * len(group.members) for place in _places_of_members(group, places)]
    else:
        options = [option_of(group, places)]
    new = tuple(
        option
        for option in options
        if set(option) != {NOWHERE} and not any(option in tier for tier in group.tiers)
    )
    return group._replace(tiers=(*group.tiers, new)) if new else group


def without_pairs(market: Market, pairs: Iterable[AgentPair]) -> Market:
    """Return the market in which the places do not list these applicants.

    The applicants' lists stay, so their choices keep their ranks.
    """
    revision = Revision(market, loose=False)
    for place, dropped in by_place(pairs).items():
        tiers = market.tiers(place)
        revision.changed_lists[place] = restricted(tiers, set(_flat(tiers)).difference(dropped))
    return revision.to_market()


def with_holders_first(market: Market, pairs: Collection[AgentPair]) -> Market:
    """Return the market in which each of these pairs' places ranks its applicant above all others.

    So does the place's supervisor. Those who move to the top keep their order among themselves.
    """
    revision = Revision(market, loose=False)
    holders = by_place(pairs)
    for place, own in holders.items():
        revision.changed_lists[place] = starting_with(market.tiers(place), set(own))
    supervisors = []
    for supervisor in market.rules.supervisors:
        if supervised := set(_flat(holders.get(place, []) for place in supervisor.places)):
            ranking = starting_with(revision.ranking_of(supervisor), supervised)
            supervisor = _ranking(supervisor, ranking)
        supervisors.append(supervisor)
    revision.rules = replace(market.rules, supervisors=tuple(supervisors))
    return revision.to_market()


def starting_with(tiers: Sequence[Sequence[int]], first: Container[int]) -> Tiers:
    """Return the list with these agents moved to its top."""
    others = {agent for agent in _flat(tiers) if agent not in first}
    return [*restricted(tiers, first), *restricted(tiers, others)]


def _ending_with(tiers: Sequence[Sequence[int]], agents: Iterable[int]) -> Tiers:
    """Return the list, followed by a tie of those agents whom it lacks."""
    listed = set(_flat(tiers))
    last = [agent for agent in dict.fromkeys(agents) if agent not in listed]
    return [list(tier) for tier in (*tiers, last) if tier]


def _ranking(supervisor: Supervisor, tiers: Tiers) -> Supervisor:
    return supervisor._replace(ranking=tuple(map(tuple, tiers)))


def _flat(tiers: Iterable[Sequence[int]]) -> list[int]:
    return [agent for tier in tiers for agent in tier]
