"""Letting an earlier answer stand, for someone who is on today's roster and not in today's form.

So a second round may have a form of its own, which only the unplaced fill in.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from ipmatch.market.amending import Amendment, as_written
from ipmatch.market.amending.revision import Revision, Tiers, restricted, same_tiers, tiers_by
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.market import Market
from ipmatch.market.names import Name
from ipmatch.market.relisting import by_place
from ipmatch.market.rules import Rules


def with_earlier_answers(
    today: Instance, earlier: Instance, agent_today: Mapping[int, int], people: Sequence[int]
) -> Instance:
    """Return today's instance with the lists, vetoes, teams and couples that these people gave.

    `people` are applicants of the earlier market. `agent_today` has today's number for each earlier
    agent who is still there.
    """
    market = market_of(today)
    old = market_of(earlier)
    revision = Revision(market, loose=False)
    accepted = []
    for person in people:
        applicant = agent_today[person]
        tiers = restricted(old.tiers(person), agent_today)
        revision.changed_lists[applicant] = [[agent_today[one] for one in tier] for tier in tiers]
        revision.capacity[applicant] = old.capacity[person]
        for entry in old.entries(person):
            if old.mirror[entry] >= 0 and old.target[entry] in agent_today:
                accepted.append((applicant, agent_today[old.target[entry]]))
    _rank_again(revision, by_place(accepted), _sort_key(today))
    names = {agent: market.names[agent_today[agent]] for agent in agent_today}
    market = _own_rules(old, set(people), names).apply(revision.to_market())

    origin = origin_of(today)
    renamed = {str(old.names[person]): str(names[person]) for person in people}
    numbers = origin_of(earlier).choice_numbers
    numbers = {
        (renamed[one], place): numbers[one, place] for one, place in numbers if one in renamed
    }
    answered = set(renamed.values())
    origin = replace(
        origin,
        no_answer=[name for name in origin.no_answer if name not in answered],
        choice_numbers={**origin.choice_numbers, **numbers},
    )
    return Instance(market, origin)


def _sort_key(instance: Instance) -> Callable[[int], float]:
    """Return the key by which the marks order the applicants. Whoever has none comes last."""
    origin = origin_of(instance)
    names = instance.agents
    sign = 1 if origin.is_lowest_first else -1
    return lambda applicant: sign * origin.marks.get(str(names[applicant]), sign * math.inf)


def _rank_again(
    revision: Revision, newcomers: Mapping[int, list[int]], key: Callable[[int], float]
) -> None:
    """Add the applicants to each ranking that the marks alone decide, or that a supervisor's does.

    Any other ranking comes from a sheet of today's, which has them already or has left them out.
    """
    market = revision.market

    def extended(tiers: Sequence[Sequence[int]], new: Sequence[int]) -> Tiers:
        members = [one for tier in tiers for one in tier]
        if not same_tiers(tiers, tiers_by(members, key)):
            return list(map(list, tiers))
        return tiers_by(dict.fromkeys([*members, *new]), key)

    for place, new in newcomers.items():
        revision.changed_lists[place] = extended(market.tiers(place), new)
    supervisors = []
    for supervisor in market.rules.supervisors:
        if supervisor.ranking is not None:
            new = [one for place in supervisor.places for one in newcomers.get(place, ())]
            ranking = extended(supervisor.ranking, new)
            for place in filter(newcomers.__contains__, supervisor.places):
                revision.changed_lists[place] = _following(
                    revision, place, ranking, newcomers[place]
                )
            supervisor = supervisor._replace(ranking=tuple(map(tuple, ranking)))
        supervisors.append(supervisor)
    revision.rules = replace(market.rules, supervisors=tuple(supervisors))


def _following(revision: Revision, place: int, ranking: Tiers, new: Sequence[int]) -> Tiers:
    """Return the place's list in its supervisor's order, unless it has an order of its own."""
    tiers = revision.market.tiers(place)
    listed = {one for tier in tiers for one in tier}
    if same_tiers(tiers, restricted(ranking, listed)):
        return restricted(ranking, listed.union(new))
    return restricted(revision.tiers(place), {one for tier in ranking for one in tier})


def _own_rules(old: Market, people: set[int], names: Mapping[int, Name]) -> Amendment:
    """Return the exclusions of these people, and the groups that have only them as members."""
    groups = []
    for group in old.rules.groups:
        if people.issuperset(group.members):
            gone = set(old.right).difference(names)
            tiers = (tuple(filter(gone.isdisjoint, tier)) for tier in group.tiers)
            groups.append(group._replace(tiers=tuple(filter(None, tiers))))
    excluded = [pair for pair in old.rules.excluded if pair[0] in people and pair[1] in names]
    own = replace(old, rules=Rules(excluded=tuple(excluded), groups=tuple(groups)))
    written = as_written(own, [names.get(agent) for agent in range(old.n)])
    return Amendment(**{rule: written[rule] for rule in written if rule != "wanted"})
