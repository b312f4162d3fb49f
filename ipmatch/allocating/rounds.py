"""The market of a later round, in which the announced seats are guaranteed.

First, each announced applicant is given a seat to fall back on. That is the announced one, unless
today's limits no longer hold them all. Then they go to the top of that seat's rankings
(`market/announcement.py`). See "Later rounds" in docs/method.md.
"""

from dataclasses import replace

import numpy as np

from ipmatch.algorithms.lottery import draw_and_defer
from ipmatch.market.amending.revision import Revision
from ipmatch.market.announcement import Announcement, with_guarantees
from ipmatch.market.arrays import Ints
from ipmatch.market.checker import blocking_keys
from ipmatch.market.clock import Clock
from ipmatch.market.errors import OutOfTimeError
from ipmatch.market.instance import Instance
from ipmatch.market.market import AgentPair, Market
from ipmatch.market.matching import InvalidMatchingError, keys_of
from ipmatch.market.outcomes import Outcomes
from ipmatch.market.relisting import by_place, starting_with, with_pairs, without_pairs
from ipmatch.market.scores import Total
from ipmatch.market.tickets import lottery_numbers, tickets_of
from ipmatch.solving import SolveOptions, optimise

_SHARE_FOR_FALLBACK_SEATS = 0.4  # of the time that is left


def market_of_round(
    market: Market, announcement: Announcement, options: SolveOptions, clock: Clock
) -> tuple[Market, list[AgentPair]]:
    """Return the market to solve, and the pairs that are guaranteed in it."""
    announced = [pair for pair in announcement.outcomes(market).pairs() if market.seats[pair[0]]]
    listing_all = with_pairs(market, announced)
    if announcement.moves == "fewest":
        return listing_all, []
    guaranteed = announced
    if announcement.gone or not _fit(listing_all, announced, options):
        guaranteed = _fallback_seats(market, listing_all, announcement, options, clock)
    protected = with_guarantees(with_pairs(market, guaranteed), guaranteed, announcement.moves)
    protected = _with_stayers_assigned(protected, guaranteed)
    if announcement.moves == "up" and market.rules.supervisors:
        protected = _with_moves_within_supervisors(protected, guaranteed, str(options.lottery))
    return protected, [pair for pair in guaranteed if pair not in protected.assigned_pairs]


def _fit(market: Market, announced: list[AgentPair], options: SolveOptions) -> bool:
    """Return whether the announced pairs keep all of today's rules as they stand."""
    pairs = market.named([*announced, *market.rules.assigned])
    forced = set(map(market.agents_named, options.forced))
    forbidden = set(map(market.agents_named, options.forbidden))
    try:
        keys_of(market, pairs)
    except InvalidMatchingError:
        return False
    return forced <= {*announced, *market.rules.assigned} and forbidden.isdisjoint(announced)


def _fallback_seats(
    market: Market,
    listing_all: Market,
    announcement: Announcement,
    options: SolveOptions,
    clock: Clock,
) -> list[AgentPair]:
    """Return seats within today's limits that keep the guarantees of as many as possible.

    Of such sets, it takes one with the most announced seats. Then the rankings of the supervisors
    and the places decide who keeps a seat, and then the lottery's order.
    """
    before = announcement.outcomes(market)
    keeps = _keys_that_keep(listing_all, before, announcement.moves)
    stays = listing_all.keys_of_pairs(before.pairs())
    tickets = tickets_of(market, str(options.lottery))
    mirror = listing_all.mirror[keeps]
    costs: dict[str, tuple[Ints, Ints | int]] = {
        "guarantees": (keeps, -1),
        "announced seats": (stays[stays >= 0], -1),
        "supervisors' rankings": (keeps, listing_all.supervisor_rank[mirror]),
        "places' rankings": (keeps, listing_all.rank[mirror]),
        "lottery numbers": (keeps, lottery_numbers(market, tickets)[listing_all.owner[keeps]]),
    }
    totals = {}
    for name, (keys, values) in costs.items():
        totals[name] = Total(name, np.zeros(len(listing_all.target), np.int64))
        totals[name].cost[keys] = values

    # Other pairs matter only if a rule asks for them.
    rules = market.rules
    has_minimums = rules.minimums or any(each.minimum for each in rules.supervisors)
    candidates = listing_all
    if not (has_minimums or rules.groups or options.forced):
        others = np.setdiff1d(np.arange(listing_all.start[len(market.left)]), keeps)
        candidates = without_pairs(listing_all, listing_all.ends(others))
        totals = {
            name: replace(one, cost=one.cost[: len(candidates.target)])
            for name, one in totals.items()
        }
    seconds = clock.share(_SHARE_FOR_FALLBACK_SEATS).seconds_left()
    settings = replace(
        options,
        objective=list(totals),
        own_objectives=totals,
        stability="none",
        time_limit=None if seconds == float("inf") else max(seconds, 0),
        progress=None,
        is_auxiliary=True,
    )
    result = optimise(Instance(candidates), settings)
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    if result.status == "infeasible":  # so is the round, whose own solve will say why
        return []
    if result.levels[0].status != "optimal":
        raise OutOfTimeError("the time ran out before it was known who can keep their place")
    now = Outcomes(market, result.matching or ())
    is_kept = announcement.guarantees_kept(now)
    return _kept_pairs(market, before, now, is_kept)


def _keys_that_keep(market: Market, before: Outcomes, moves: str) -> Ints:
    """Return the keys of the pairs that keep a guarantee.

    For a couple or someone with several places, only the announced pairs count.
    """
    keys = []
    for applicant in before.names:
        is_single = market.capacity[applicant] == 1 and applicant not in market.couple_of
        may_move = moves == "up" and is_single
        rank_to_beat = min(before.ranks(applicant)) if may_move else 0
        for key in market.entries(applicant):
            is_announced = market.target[key] in before.places.get(applicant, ())
            if market.usable[key] and (is_announced or market.rank[key] < rank_to_beat):
                keys.append(key)
    return np.array(keys, int)


def _kept_pairs(
    market: Market, before: Outcomes, now: Outcomes, is_kept: dict[int, bool]
) -> list[AgentPair]:
    """Return the pairs of `now` that keep a guarantee. A couple or team keeps all or none."""
    kept = {applicant for applicant in is_kept if is_kept[applicant]}
    for group in market.rules.groups:
        if not kept.isdisjoint(group.members):
            kept.update(group.members)
    announced = set(before.pairs())
    return [
        pair
        for pair in now.pairs()
        if pair not in market.assigned_pairs and (pair[0] in kept or pair in announced)
    ]


def _with_stayers_assigned(market: Market, guaranteed: list[AgentPair]) -> Market:
    """Assign those who have nowhere else to go, which leaves the solver a far smaller market."""
    if "several places each" in market.in_force:  # that rule does not go with assigned pairs
        return market
    members = {member for group in market.rules.groups for member in group.members}
    singles = [pair for pair in guaranteed if pair[0] not in members]
    while True:
        num_usable = np.bincount(market.owner[market.usable], minlength=market.n)
        stayers = [pair for pair in singles if num_usable[pair[0]] == 1]
        if not stayers:
            return market
        assigned = tuple(sorted([*market.rules.assigned, *stayers]))
        market = replace(market, rules=replace(market.rules, assigned=assigned))


def _with_moves_within_supervisors(
    market: Market, guaranteed: list[AgentPair], seed: str
) -> Market:
    """Raise guaranteed applicants at their supervisor's other places, where stability needs it.

    Someone who moves within a full supervisor's places cannot be displaced by an outsider, since
    their old seat would then take the supervisor over the limit. Deferred acceptance shows where
    that happens. It is stable once they all rank first at all those places, so this ends.
    """
    supervisor_of = {one: market.supervisor[place] for one, place in guaranteed}
    holders = by_place(guaranteed)
    raised: set[AgentPair] = set()
    trial = replace(market, rules=replace(market.rules, minimums=()))
    while True:
        keys = draw_and_defer(trial, seed)
        seated = by_place(trial.ends(keys))
        new = set()
        for claimant, place in trial.ends(blocking_keys(trial, keys)):
            within = [
                (one, place)
                for one in (claimant, *seated.get(place, ()))
                if supervisor_of.get(one, -1) == trial.supervisor[place] >= 0
            ]
            new.update(within[:1] if within[:1] == [(claimant, place)] else within)
        if new <= raised:
            return replace(trial, rules=market.rules)
        raised |= new
        revision = Revision(replace(market, rules=trial.rules), loose=False)
        for place, movers in by_place(raised).items():
            tiers = starting_with(market.tiers(place), movers)
            revision.changed_lists[place] = starting_with(tiers, holders.get(place, ()))
        trial = revision.to_market()
