"""`explain`: what an agent got, and a line for each partner that it would rather have had."""

from ipmatch.market.errors import some
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.matching import Pairs, keys_of, matching_of
from ipmatch.market.measures import ordinal
from ipmatch.market.names import Name
from ipmatch.market.people import People
from ipmatch.market.problem import NamedPairs, Problem
from ipmatch.market.relisting import option_of
from ipmatch.market.rules import NOWHERE, OptionPlaces
from ipmatch.market.seating import Seating
from ipmatch.reports.matching_view import MatchingView
from ipmatch.reports.obstacles import find_obstacle, why_protected
from ipmatch.reports.places import Places
from ipmatch.result import NOT_CHOSEN, Record

_NAMES_SHOWN = 20


def explain(  # noqa: PLR0913
    instance: Instance,
    matching: Pairs,
    agent: Name,
    side: str | None = None,
    *,
    stability: str = "weak",
    forced: NamedPairs = (),
    forbidden: NamedPairs = (),
) -> str:
    """Say in words why an agent got nothing better in a matching.

    The first line says what the agent got. Each further line names a partner that the agent would
    rather have had, and what stood in the way: for example a full place, a lost tie or a
    supervisor's limit. The matching need not be stable: where nothing stood in the way, the line
    says so. A member of a couple or a team is explained through the group's joint list.

    Args:
        instance: The market.
        matching: A `Matching`, pairs of names, or a dictionary from left names to right names.
        agent: The agent's name. A name that differs only in letter case or spacing is accepted,
            and so is an applicant's e-mail address or id in the form.
        side: `left` or `right`. It is needed only if both sides use the name.
        stability: The notion that the matching was meant to meet: `weak`, `strong`, `super`,
            `envy-free` or `none`.
        forced: The pairs of names that were forced when the matching was made.
        forbidden: The pairs of names that were forbidden when the matching was made.

    Returns:
        The lines, joined by newlines.

    Raises:
        InputError: If a name, the side or the notion is unknown, if both sides use the name and
            no side is given, if the pairs are not a matching of the instance, or if a forced pair
            cannot be matched.
        NotApplicableError: If the notion has no definition for this instance, such as `envy-free`
            for roommates.

    Examples:
        >>> instance = ipmatch.Instance.two_sided(
        ...     {"Ann": ["Lab", "Farm"], "Bo": ["Lab"]}, {"Lab": ["Bo", "Ann"], "Farm": ["Ann"]}
        ... )
        >>> print(ipmatch.explain(instance, {"Ann": "Farm", "Bo": "Lab"}, "Ann"))
        Ann got Farm (2nd choice).
        1st choice, Lab: is taken; Ann was its 2nd choice, and its partner its 1st choice.
    """
    market = market_of(instance)
    problem = Problem.of(market, stability, forced, forbidden)
    record = Record(forced=problem.forced, forbidden=problem.forbidden)
    seating = Seating(instance, matching_of(market, keys_of(market, matching)))
    view = MatchingView(seating, stability, record)
    return "\n".join(explain_agent(view, find_agent(instance, agent, side)))


def find_agent(instance: Instance, name: Name, side: str | None) -> int:
    """Return the agent of that name, or else the applicant with that address or id in the form."""
    market = market_of(instance)
    sides = {None: (0, 1), "left": (0,)}.get(side, ())
    is_known = any(market.directories[one].get(name, loose=True) is not None for one in sides)
    if is_known or not sides or not origin_of(instance).readings:
        return market.find(name, side, loose=True)
    return People(instance).find(name)


def explain_agent(view: MatchingView, agent: int) -> list[str]:
    """Return a line on what the agent got, then one for each partner or option that it wants."""
    if not view.market.capacity[agent]:
        return [f"{view.name(agent)} has no seats."]
    if agent in view.group_of:
        return _explain_group(view, agent)
    return _explain_single(view, agent)


def waiting_lines(view: MatchingView, agent: int) -> list[str]:
    """Return a line on an applicant's turn in each waiting list, or on a place's list, if any."""
    rows = Places(view).rows
    if agent in rows:
        waiting = some(list(map(view.name, rows[agent].waiting)), _NAMES_SHOWN)
        return [f"Waiting list: {waiting}."] if waiting else []
    places = view.market.target[view.market.entries(agent)].tolist()
    turns = [
        f"{ordinal(rows[place].waiting.index(agent) + 1)} for {view.name(place)}"
        for place in places
        if agent in rows[place].waiting
    ]
    return [f"Waiting lists: {'; '.join(turns)}."] if turns else []


def _explain_single(view: MatchingView, agent: int) -> list[str]:
    """Explain the outcome of an agent that is in no couple or team."""
    market = view.market
    partners = _describe_partners(view, agent)
    if partners:
        lines = [f"{view.name(agent)} got {', '.join(partners)}."]
    else:
        lines = [f"{view.name(agent)} is unmatched."]

    wanted = view.wanted_entries(agent)
    for entry in wanted:
        partner = view.name(market.target[entry])
        obstacle = find_obstacle(view, entry)
        lines.append(f"{view.choice_text(entry)}, {partner}: {obstacle.words}.")
    if not wanted and market.seats[agent]:
        lines.append(_nothing_better(view, agent))
    return lines


def _nothing_better(view: MatchingView, agent: int) -> str:
    if market_of(view.seating.instance).length[agent]:
        return "Nothing on the list is better."
    no_answer = origin_of(view.seating.instance).no_answer
    if agent in view.market.left and str(view.market.names[agent]) in no_answer:
        return "No answer was received."
    return "The list is empty."


def _describe_partners(view: MatchingView, agent: int) -> list[str]:
    """Return the name of each of the agent's partners, with how the agent came to have it."""
    market = view.market
    assigned = view.assigned.get(agent, ())
    partners = [f"{view.name(partner)} (assigned beforehand)" for partner in assigned]
    for entry in view.held.get(agent, ()):
        remark = view.choice_text(entry)
        key = min(entry, market.mirror[entry])
        if key in view.forced:
            remark += ", forced"
        partners.append(f"{view.name(market.target[entry])} ({remark})")
    return partners


def _explain_group(view: MatchingView, member: int) -> list[str]:
    """Explain the outcome of the member's couple or team."""
    market = view.market
    group = view.group_of[member]
    members = market.rules.groups[group].members
    tiers = market.rules.groups[group].tiers
    held_option = option_of(market.rules.groups[group], view.places_of)

    heading = f"{view.members_text(group)} are unmatched."
    better_tiers = tiers
    for position, tier in enumerate(tiers):
        if held_option in tier:
            places = view.option_text(held_option)
            choice = _option_choice(view, member, position, held_option)
            heading = f"{view.members_text(group)} got {places} ({choice})."
            better_tiers = tiers[:position]
            break

    lines = [heading]
    for position, tier in enumerate(better_tiers):
        for option in tier:
            keys = market.option_keys(members, option)
            if keys is None:
                is_too_small = any(
                    option.count(one) > market.seats[one] for one in option if one != NOWHERE
                )
                reason = (
                    "there are too few seats"
                    if is_too_small
                    else "a member is not acceptable there"
                )
            elif any(key in view.forbidden for key in keys):
                reason = "the organiser forbade it"
            elif (group, keys) in view.blocking_options:
                reason = "no obstacle, so the matching is not stable"
            elif (group, keys) in view.group_claims:
                reason = why_protected(view)
            else:
                reason = "not all of them fit in among those who are ranked at least as high"
            choice = _option_choice(view, member, position, option)
            lines.append(f"{choice}, {view.option_text(option)}: {reason}.")
    return lines


def _option_choice(view: MatchingView, member: int, position: int, option: OptionPlaces) -> str:
    """Say which choice an option is. `position` is that of its tier in the joint list."""
    couple = market_of(view.seating.instance).couple_of.get(member)
    if couple is None:
        return view.choice_text(view.market.entry(member, option[0]))
    return f"{ordinal(position + 1)} choice" if position < len(couple.tiers) else NOT_CHOSEN
