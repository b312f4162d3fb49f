"""The stability checker. It works from the definition and shares no logic with any solver."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.displacement import Holders
from ipmatch.market.errors import InputError, NotApplicableError, SolverError, require_choice
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching, Pair, Pairs, keys_of, matching_of
from ipmatch.market.measures import cost_of

NOTIONS = ("weak", "strong", "super", "envy-free", "none")


def blocking_pairs(instance: Instance, matching: Pairs, stability: str = "weak") -> list[Pair]:
    """The pairs that block the matching; none means that it is stable.

    Two agents who list each other and are not matched together block if both would gain (`weak`),
    if one would gain and the other not lose (`strong`), or if neither would lose (`super`). An
    agent with a free seat gains by any partner on its list; a full one compares with the worst
    partner that it holds. docs/rules.md has `envy-free`, `none`, and the effect of each rule.

    Raises InputError if the pairs are not a matching of the instance.
    """
    market = market_of(instance)
    return market.pair_names(blocking_keys(market, keys_of(market, matching), stability))


def require_notion(market: Market, stability: str) -> None:
    require_choice("stability", stability, NOTIONS)
    if stability == "envy-free" and not market.two_sided:
        raise NotApplicableError("envy-free needs two sides; for roommates use none")
    if market.rules.groups and stability not in ("weak", "none"):
        raise NotApplicableError(
            f"{stability} stability has no definition with couples or teams; use weak or none"
        )


def blocking_keys(market: Market, keys: Ints, stability: str = "weak") -> Ints:
    """A couple or team that blocks is listed once an option, by its first member with a place."""
    require_notion(market, stability)
    if stability == "none":
        return np.zeros(0, int)
    outside = market.acceptable & (market.owner < market.target)
    outside[keys] = False
    if members := [member for group in market.rules.groups for member in group.members]:
        outside &= ~np.isin(market.owner, members)
    pairs = np.flatnonzero(outside)
    holders = Holders(market, keys)
    pairs = pairs[_would_pair_up(holders, pairs, stability)]
    if market.rules.minimums:
        pairs = _without_places_that_stay_closed(holders, pairs, stability)
    joint = [
        next(key for key in option if key >= 0) for _, option in blocking_options(market, keys)
    ]
    return np.append(pairs, np.array(joint, int))


def _would_pair_up(holders: Holders, pairs: Ints, stability: str) -> Mask:
    """Whether each pair blocks, with minimums left aside. A gain of 0 is a tie."""
    own_gain = np.where(holders.has_seat(holders.market.owner[pairs]), 1, holders.margin(pairs))
    openings = holders.openings(pairs)
    if stability == "envy-free":
        return (own_gain > 0) & (openings.margin > 0)
    their_gain = np.where(openings.is_free, 1, openings.margin)
    if stability == "weak":
        return (own_gain > 0) & (their_gain > 0)
    nobody_loses = (own_gain >= 0) & (their_gain >= 0)
    if stability == "super":
        return nobody_loses
    # A supervisor gains nothing if someone moves to a free seat of theirs.
    is_idle = openings.is_within & openings.has_seat
    return nobody_loses & ((own_gain > 0) | ((their_gain > 0) & ~is_idle))


def _without_places_that_stay_closed(holders: Holders, pairs: Ints, stability: str) -> Ints:
    """A closed place that needs several blocks with them together, or with none of them."""
    place = holders.market.target[pairs]
    needed = holders.needed_to_open()
    stays_closed = needed > 1
    if stability != "envy-free":
        has_enough = np.bincount(place, minlength=len(needed)) >= needed
        for closed in np.flatnonzero(stays_closed & has_enough).tolist():
            keen = pairs[place == closed]
            stays_closed[closed] = not holders.could_open(closed, keen, stability != "weak")
    return pairs[~stays_closed[place]]


def blocking_options(market: Market, keys: Ints) -> list[tuple[int, tuple[int, ...]]]:
    """Each couple or team, by its position in the rules, with each option by which it blocks."""
    if not (groups := market.rules.groups):
        return []
    key_of = dict(zip(market.owner[keys].tolist(), keys.tolist(), strict=True))
    holders: dict[int, dict[int, int]] = {place: {} for place in market.right}  # with their ranks
    for agent, key in key_of.items():
        holders[int(market.target[key])][agent] = int(market.rank[market.mirror[key]])
    couples = [group.members for group in groups if not group.is_team]

    def rivals(key: int, but: Sequence[int]) -> int:
        rank = market.rank[market.mirror[key]]
        return sum(
            r <= rank for agent, r in holders[market.target[key]].items() if agent not in but
        )

    def blocks(members: tuple[int, ...], option: tuple[int, ...], is_team: bool) -> bool:
        wanted = sorted(
            (key for key in option if key >= 0), key=lambda key: market.rank[market.mirror[key]]
        )
        if len(wanted) == 1 or market.target[wanted[0]] != market.target[wanted[1]]:
            return all(
                rivals(k, [market.owner[k]]) < market.seats[market.target[k]] for k in wanted
            )
        best, last, place = wanted[0], wanted[-1], int(market.target[wanted[0]])
        seats, there, rank = market.seats[place], holders[place], market.rank[market.mirror[last]]
        if rivals(last, members) <= seats - len(members):
            return True
        if is_team or market.rules.couples_rule == "kpr":
            return False
        if market.rules.couples_rule == "mm":
            return (
                market.owner[best] not in there
                and rivals(best, members) <= seats - 2
                and rivals(last, members) < seats
            )
        return any(
            a in there and b in there and max(there[a], there[b]) > rank
            for a, b in couples
            if (a, b) != members
        )

    found = []
    for number, ((members, _, is_team), options) in enumerate(
        zip(groups, market.options, strict=True)
    ):
        held = tuple(key_of.get(member, -1) for member in members)
        own = next((rank for rank, option in options if option == held), math.inf)
        found += [(number, o) for rank, o in options if rank < own and blocks(members, o, is_team)]
    return found


def checked(
    instance: Instance,
    found: Ints | Sequence[int] | Matching | None,
    stability: str = "weak",
    unmatched_cost: int | None = None,
    may_block: bool = False,
) -> dict[str, Any]:
    """The fields of a Result that describe a solver's matching, after checking it by name."""
    if found is None:
        return {}
    market = market_of(instance)
    matching = found if isinstance(found, Matching) else matching_of(market, found)
    try:
        confirmed = keys_of(market, matching)
    except InputError as error:
        raise SolverError(f"the solver's answer is not a matching: {error}") from None
    fields = {
        "matching": matching,
        "size": len(matching),
        "egalitarian_cost": cost_of(market, confirmed, unmatched_cost),
    }
    if blocking := market.pair_names(blocking_keys(market, confirmed, stability)):
        if not may_block:
            raise SolverError(f"the solver's matching is blocked by {blocking[0]}")
        fields["blocking_pairs"] = tuple(blocking)
    return fields


def checked_matching(instance: Instance, keys: Ints | Sequence[int]) -> Matching:
    return checked(instance, keys)["matching"]
