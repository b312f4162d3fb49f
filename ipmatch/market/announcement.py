"""An announced allocation, as a later round sees it, and the market that keeps its guarantees.

A guarantee is a priority. An applicant with a guaranteed seat is first in the ranking of its place
and of its supervisor, so no stable matching leaves them with less. Everywhere else they have their
usual rank, so a seat that falls free goes down the waiting list. See "Later rounds" in
docs/method.md.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from ipmatch.market.amending.revision import Revision
from ipmatch.market.market import AgentPair, Market
from ipmatch.market.matching import Pair
from ipmatch.market.names import Name
from ipmatch.market.outcomes import Outcomes
from ipmatch.market.relisting import (
    Holdings,
    by_applicant,
    option_of,
    starting_with,
    with_holders_first,
    without_pairs,
)
from ipmatch.market.rules import Group

DEFAULT_MOVES = "up"
# What each value of `--moves` means for those who were announced.
MOVES = {
    "up": "keep their place or get one that they prefer",
    "none": "stay where they are",
    "fewest": "have no guarantee, but as few of them move as stability allows",
}


@dataclass(frozen=True)
class Announcement:
    """What was announced. People and places that are in today's market have today's names.

    Attributes:
        moves: One of MOVES.
        pairs: The announced pairs of the people who are still there.
        gone: For each of those pairs whose place is no longer in the market, a rank between two
            whole ones, where the place or the couple's option stood in the list.
        unplaced: The people who had no place, and are still there.
        withdrawn: By the name of each person who has left, their places.
        relisted: The people whose list has changed.
        full_names: By the name of someone who has left, their own, if they went by an id.
        seats: By place, the seats that it had, if that is known.
        limits: By supervisor, the limit that they had, if that is known.
    """

    moves: str
    pairs: tuple[Pair, ...]
    gone: Mapping[Pair, float] = field(default_factory=dict)
    unplaced: tuple[Name, ...] = ()
    withdrawn: Mapping[str, list[Name]] = field(default_factory=dict)
    relisted: tuple[Name, ...] = ()
    full_names: Mapping[str, str] = field(default_factory=dict)
    seats: Mapping[Name, int] = field(default_factory=dict)
    limits: Mapping[str, int] = field(default_factory=dict)

    def outcomes(self, market: Market) -> Outcomes:
        return Outcomes(market, self.pairs, self.gone)

    def guarantees_kept(self, now: Outcomes) -> dict[int, bool]:
        """Return, for each applicant with a guarantee, whether `now` keeps it."""
        if self.moves == "fewest":
            return {}
        before = self.outcomes(now.market)
        kept = {}
        for applicant, places in before.names.items():
            has_moved_up = self.moves == "up" and before.direction(applicant, now) == "better"
            has_stayed = set(places) <= set(now.names.get(applicant, ()))
            kept[applicant] = has_stayed or has_moved_up
        return kept


def with_guarantees(market: Market, pairs: Collection[AgentPair], moves: str) -> Market:
    """Return the market in which these pairs are guaranteed. They must fit within its limits."""
    places = by_applicant(pairs)
    dropped = []
    revision = Revision(market, loose=False)
    for applicant, own in places.items():
        if applicant in market.couple_of:
            continue
        if len(own) >= market.capacity[applicant]:
            worse = _no_better_places(market, applicant, own, moves)
            dropped += [(applicant, place) for place in worse]
        elif moves == "none":  # they may fill their other seats, but not swap these
            revision.changed_lists[applicant] = starting_with(market.tiers(applicant), own)
    groups = tuple(_no_worse_couple(group, places, moves) for group in market.rules.groups)
    revision.rules = replace(market.rules, groups=groups)
    return with_holders_first(without_pairs(revision.to_market(), dropped), pairs)


def _no_better_places(market: Market, applicant: int, own: list[int], moves: str) -> list[int]:
    """Return the places on the list to which the applicant may not move."""
    tiers = market.tiers(applicant)
    if moves == "up":
        last = max(number for number, tier in enumerate(tiers) if not set(own).isdisjoint(tier))
        tiers = tiers[last:]
    return [place for tier in tiers for place in tier if place not in own]


def _no_worse_couple(group: Group, places: Holdings, moves: str) -> Group:
    """Cut a couple's joint list after its guaranteed option, if it has one."""
    option = option_of(group, places)
    for number, tier in enumerate(group.tiers):
        if option in tier and not group.is_team:
            better = group.tiers[:number] if moves == "up" else ()
            return group._replace(tiers=(*better, (option,)))
    return group
