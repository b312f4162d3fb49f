"""Adding couples and teams, each with its joint list of options (docs/rules.md).

A couple's joint list is given, and its members' own lists are derived from it. For a team it is
the other way round.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ipmatch.market.amending.revision import Revision, Tiers, same_tiers, tiers_by, written_tier
from ipmatch.market.errors import InputError, quoted, require_choice, some
from ipmatch.market.names import Name
from ipmatch.market.rules import (
    COUPLE_SIZE,
    COUPLES_RULES,
    DEFAULT_COUPLES_RULE,
    NOWHERE,
    Group,
    OptionPlaces,
)

_BOTH_NOWHERE = (NOWHERE, NOWHERE)


def add_groups(
    revision: Revision,
    couples: Mapping[Name, object],
    teams: Iterable[Iterable[Name]],
    couples_rule: str | None,
) -> None:
    """Add the couples and teams. A `couples_rule` of None leaves the market's rule as it is."""
    groups = list(revision.rules.groups)
    grouped = {member for group in groups for member in group.members}

    for names in revision.tracking("couples", couples):
        joint_list = couples[names]
        if not (
            isinstance(names, tuple)
            and len(names) == COUPLE_SIZE
            and isinstance(joint_list, list | tuple)
        ):
            raise InputError(
                f"expected two names and a list of pairs of places, not {quoted(names)}"
            )
        members = _claim_members(revision, names, grouped)
        couple = Group(members, _couple_tiers(revision, names, joint_list), is_team=False)
        for index, member in enumerate(members):
            revision.changed_lists[member] = _member_list(couple, index)
        groups.append(couple)

    for team_names in revision.tracking("teams", map(tuple, teams)):
        members = _claim_members(revision, team_names, grouped)
        shared_list = _shared_list(revision, members)
        _require_large_enough_place(revision, members)
        if len(members) > 1:  # a team of one is a single applicant
            groups.append(_team(members, shared_list))

    if couples_rule is None:
        couples_rule = revision.rules.couples_rule
    else:
        require_choice("rule for couples", couples_rule, COUPLES_RULES)
    if all(group.is_team for group in groups):
        # A setting without effect must not make two markets unequal.
        couples_rule = DEFAULT_COUPLES_RULE
    groups.sort(key=lambda group: (group.is_team, group.members))
    revision.rules = replace(revision.rules, groups=tuple(groups), couples_rule=couples_rule)


def _claim_members(revision: Revision, names: Iterable[Name], grouped: set[int]) -> tuple[int, ...]:
    """Return the applicants of these names, and add them to `grouped`, where none may be yet."""
    members = tuple(map(revision.find_applicant, names))
    for member in members:
        if member in grouped:
            raise InputError(
                f"{revision.market.label(member)} is in two couples or teams, or twice in one"
            )
        grouped.add(member)
    return members


def _couple_tiers(
    revision: Revision, names: tuple[Name, ...], joint_list: Iterable[object]
) -> tuple[tuple[OptionPlaces, ...], ...]:
    """Return a couple's joint list as tiers of options, without those that it would never take."""
    written_tiers = []
    for item in joint_list:
        if item:
            written_tiers.append([_couple_option(revision, each) for each in written_tier(item)])

    tiers = []
    for written in written_tiers:
        tier = tuple(option for option in written if option != _BOTH_NOWHERE)
        if tier:
            tiers.append(tier)
        if _BOTH_NOWHERE in written:
            break  # being nowhere is always possible, so what comes after it is never taken

    options = [option for tier in tiers for option in tier]
    if len(set(options)) < len(options):
        raise InputError(f"{quoted(names)} list a pair of places twice")
    return tuple(tiers)


def _couple_option(revision: Revision, places: object) -> OptionPlaces:
    """Return the option for a pair of names of places, in which None is no place."""
    if not isinstance(places, tuple) or len(places) != COUPLE_SIZE:
        raise InputError(f"expected a pair of places, not {quoted(places)}")
    return tuple(NOWHERE if place is None else revision.find_place(place) for place in places)


def _member_list(couple: Group, index: int) -> Tiers:
    """Return the places that the member at this index could get, each ranked by its best option."""
    best_tier_of: dict[int, int] = {}
    for number, tier in enumerate(couple.tiers):
        for option in tier:
            if option[index] != NOWHERE:
                best_tier_of.setdefault(option[index], number)
    return tiers_by(sorted(best_tier_of), best_tier_of.__getitem__)


def _shared_list(revision: Revision, members: tuple[int, ...]) -> Tiers:
    """Return the list that a team's members all have, up to the order within ties."""
    lists = [revision.tiers(member) for member in members]
    if not lists:
        return []
    if all(same_tiers(tiers, lists[0]) for tiers in lists[1:]):
        return lists[0]

    label = revision.market.label
    descriptions = []
    for member, tiers in zip(members, lists, strict=True):
        shown = " > ".join(" ~ ".join(map(label, tier)) for tier in tiers)
        descriptions.append(f"{label(member)}: {shown}")
    raise InputError(
        f"a team's lists differ ({'; '.join(descriptions)}); make them alike, or give "
        "--team-lists first, common or sum"
    )


def _require_large_enough_place(revision: Revision, members: tuple[int, ...]) -> None:
    market = revision.market
    largest_capacity = revision.capacity[market.right.start :].max(initial=0)
    if len(members) > largest_capacity:
        labels = list(map(market.label, members))
        raise InputError(f"the team of {some(labels)} is larger than every place")


def _team(members: tuple[int, ...], shared_list: Tiers) -> Group:
    """Return the team that has an option for each place in its members' list."""
    tiers = []
    for tier in shared_list:
        tiers.append(tuple((place,) * len(members) for place in tier))
    return Group(members, tuple(tiers), is_team=True)
