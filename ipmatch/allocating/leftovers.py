"""Giving those who are left over the free seats that they did not choose."""

from collections import Counter
from dataclasses import replace

from ipmatch.market.clock import Clock
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.matching import Matching
from ipmatch.result import Result, pairs_as_text
from ipmatch.solving import solve

_LEAST_SECONDS = 3  # even if the time limit is used up


def with_everyone_placed(result: Result, seed: str, clock: Clock) -> Result:
    """A second market, of them and the free seats, keeps every limit. Couples take no part."""
    market, pairs = market_of(result.instance), list(result.matching or ())
    names, rules = market.names, market.rules
    got, filled = Counter(a for a, _ in pairs), Counter(place for _, place in pairs)
    seats = {names[p]: int(market.capacity[p]) - filled[names[p]] for p in market.right}
    coupled = {member for group in rules.groups if not group.is_team for member in group.members}
    people = [a for a in market.left if got[names[a]] < market.capacity[a] and a not in coupled]
    free, barred = [p for p in market.right if seats[names[p]]], set(rules.excluded)
    barred |= {
        (int(market.owner[key]), int(market.target[key])) for key in result._record.forbidden
    }
    for a in people:  # a place that was chosen has refused them, or has them already
        barred |= {(a, int(market.target[e])) for e in market.entries(a) if market.mirror[e] < 0}
    teams = [g.members for g in rules.groups if g.is_team and not got[names[g.members[0]]]]
    mates, held = {member: team for team in teams for member in team}, set(pairs)
    wishes = {
        names[a]: [
            [
                names[p]
                for p in free
                if (names[a], names[p]) not in held
                and all((m, p) not in barred for m in mates.get(a, [a]))
            ]
        ]
        for a in people
        if len(mates.get(a, [a])) <= max(seats.values(), default=0)
    }
    supervisors = {
        s.name: {
            "places": [names[p] for p in s.places],
            "capacity": s.capacity - sum(filled[names[p]] for p in s.places),
        }
        for s in rules.supervisors
    }
    rest = Instance.two_sided(wishes, capacities=seats).with_rules(
        supervisors=supervisors,
        minimums={names[p]: least for p, least in rules.minimums if not filled[names[p]]},
        teams=[[names[m] for m in team] for team in teams if names[team[0]] in wishes],
        wanted={
            names[a]: int(market.capacity[a]) - got[names[a]] for a in people if names[a] in wishes
        },
    )
    seconds = max(clock.seconds_left(), _LEAST_SECONDS)
    second = solve(rest, stability="none", lottery=seed, time_limit=seconds)
    extra = tuple(second.matching or ())
    details = {
        **result.details,
        "lottery_proven": result.details["lottery_proven"] and second.details["lottery_proven"],
        "not_chosen": pairs_as_text(Matching(extra)),
    }
    order = market.directories[0].exact
    matching = Matching(sorted([*pairs, *extra], key=lambda pair: order[pair[0]]))
    record = replace(result._record, not_chosen=extra)
    return replace(result, matching=matching, size=len(matching), details=details, _record=record)
