"""The market of a later round, in which the announced seats are guaranteed.

First, each announced applicant is given a seat to fall back on. That is the announced one, unless
today's limits no longer hold them all (`fallback_seats.py`). Then they go to the top of that seat's
rankings (`market/announcement.py`). See "Later rounds" in docs/method.md.
"""

from dataclasses import replace

import numpy as np

from ipmatch.algorithms.lottery import draw_and_defer
from ipmatch.allocating.fallback_seats import FallbackSeats
from ipmatch.market.amending.revision import Revision
from ipmatch.market.announcement import Announcement, with_guarantees
from ipmatch.market.arrays import Ints
from ipmatch.market.checker import blocking_keys
from ipmatch.market.clock import Clock
from ipmatch.market.market import AgentPair, Market
from ipmatch.market.matching import InvalidMatchingError, keys_of
from ipmatch.market.outcomes import Outcomes
from ipmatch.market.relisting import by_place, starting_with, with_pairs
from ipmatch.solving import SolveOptions


def market_of_round(
    market: Market, announcement: Announcement, options: SolveOptions, clock: Clock
) -> tuple[Market, list[AgentPair]]:
    """Return the market to solve, and the guaranteed pairs in it that are not assigned."""
    before = announcement.outcomes(market)
    announced = _pairs_that_could_stay(before)
    if announcement.moves == "fewest":
        # A seat that was not chosen may stay if nobody wants it. One that is refused may not.
        keys = market.keys_of_pairs(announced).tolist()
        not_chosen = [pair for pair, key in zip(announced, keys, strict=True) if key < 0]
        return with_pairs(market, not_chosen), []
    listing_all = with_pairs(market, announced)
    guaranteed = announced
    if announcement.gone or not _fit(listing_all, announced, options):
        guaranteed = FallbackSeats(listing_all, before, announcement, options).find(clock)
    protected = with_guarantees(with_pairs(market, guaranteed), guaranteed, announcement.moves)
    protected = _with_stayers_assigned(protected, guaranteed)
    if announcement.moves == "up" and market.rules.supervisors:
        protected = _with_moves_within_supervisors(protected, guaranteed, str(options.lottery))
    return protected, [pair for pair in guaranteed if pair not in protected.assigned_pairs]


def _pairs_that_could_stay(before: Outcomes) -> list[AgentPair]:
    """Leave out whoever is now assigned, and each couple one of whose places has gone."""
    market = before.market
    return [
        (applicant, place)
        for applicant, place in before.pairs()
        if market.seats[applicant] and not before.has_lost_option(applicant)
    ]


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
    that happens. Each pass raises a new pair, and with all of them raised it is stable.
    """
    supervisor_of = {one: int(market.supervisor[place]) for one, place in guaranteed}
    holders = by_place(guaranteed)
    raised: set[AgentPair] = set()
    without_minimums = replace(market, rules=replace(market.rules, minimums=()))
    trial = without_minimums
    while new := _pairs_to_raise(trial, draw_and_defer(trial, seed), supervisor_of) - raised:
        raised |= new
        revision = Revision(without_minimums, loose=False)
        for place, movers in by_place(raised).items():
            tiers = starting_with(market.tiers(place), movers)
            revision.changed_lists[place] = starting_with(tiers, holders.get(place, ()))
        trial = revision.to_market()
    return replace(trial, rules=market.rules)


def _pairs_to_raise(market: Market, keys: Ints, supervisor_of: dict[int, int]) -> set[AgentPair]:
    """Return who stands in each blocking pair and has a guarantee with its place's supervisor."""
    holders = by_place(market.ends(keys))
    pairs = set()
    for claimant, place in market.ends(blocking_keys(market, keys)):
        supervisor = market.supervisor[place]
        if supervisor < 0:
            continue
        if supervisor_of.get(claimant) == supervisor:
            pairs.add((claimant, place))
        else:
            own = (one for one in holders.get(place, ()) if supervisor_of.get(one) == supervisor)
            pairs.update((one, place) for one in own)
    return pairs
