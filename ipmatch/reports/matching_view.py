"""The facts about one matching that explanations look up: who holds what, and who wants what."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ipmatch.market.announcement import with_guarantees
from ipmatch.market.arrays import Ints
from ipmatch.market.checker import blocking_keys, blocking_options
from ipmatch.market.displacement import Holders, Openings
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.measures import held_entries, ordinal
from ipmatch.market.outcomes import Outcomes
from ipmatch.market.people import People
from ipmatch.market.relisting import by_applicant, with_holders_first
from ipmatch.market.rules import NOWHERE
from ipmatch.market.seating import Seating
from ipmatch.result import NOT_CHOSEN, Record

# A group's position in the rules, and for each member the key of an option's pair, or -1.
_GroupClaim = tuple[int, tuple[int, ...]]


class MatchingView:
    """A matching, indexed for questions about single agents. It need not be stable.

    Attributes:
        seating: The matching.
        market: The market that lists all its pairs.
        keys: The matched pairs, without the assigned ones.
        stability: The notion of stability by which pairs block.
        record: How the matching came about.
        people: What to call the applicants.
        forced: The keys of the forced pairs.
        forbidden: The keys of the forbidden pairs.
        choice: For each entry, which choice its owner wrote it as, or 0 if they did not.
        places_of: For each applicant who has any, their places.
        held: For each agent that is in a pair of `keys`, its entries for those pairs, best first.
        assigned: For each agent that is in an assigned pair, its assigned partners.
        group_of: For each member of a couple or team, the group's position in the rules.
        minimum: For each place that has a minimum, that minimum.
    """

    def __init__(
        self, seating: Seating, stability: str = "weak", record: Record | None = None
    ) -> None:
        market = seating.market
        keys = seating.keys
        given = market_of(seating.instance)
        self.seating = seating
        self.market = market
        self.keys = keys
        self.stability = stability
        self.record = record or Record()
        self.people = People(seating.instance)
        self.forced = set(market.keys_of_pairs(given.ends(self.record.forced)).tolist())
        self.forbidden = set(market.keys_of_pairs(given.ends(self.record.forbidden)).tolist())
        self.choice = seating.choice
        self.places_of = by_applicant(seating.pairs)
        self.minimum = dict(market.rules.minimums)

        self.held: dict[int, list[int]] = {}
        entries = held_entries(market, keys)
        for agent, entry in zip(market.owner[entries].tolist(), entries.tolist(), strict=True):
            self.held.setdefault(agent, []).append(entry)

        self.assigned: dict[int, list[int]] = {}
        for agent, partner, _ in market.assigned_entries:
            self.assigned.setdefault(agent, []).append(partner)

        self.group_of: dict[int, int] = {}
        for position, group in enumerate(market.rules.groups):
            for member in group.members:
                self.group_of[member] = position

    def num_partners(self, agent: int) -> int:
        """Return how many partners the agent has, the assigned ones included."""
        return len(self.held.get(agent, ())) + len(self.assigned.get(agent, ()))

    def cutoff_entry(self, agent: int) -> int | None:
        """Return a full agent's entry for its worst partner, not counting assigned partners.

        Return None if the agent has a free seat, or has no partner to count.
        """
        held = self.held.get(agent)
        if held and len(held) == self.market.seats[agent]:
            return held[-1]
        return None

    def is_closed(self, place: int) -> bool:
        """Return whether the place is empty, and needs more than one applicant to open."""
        return self.minimum.get(place, 0) > 1 and self.num_partners(place) == 0

    def wanted_entries(self, agent: int) -> list[int]:
        """Return the agent's entries for those whom it wants and does not have, best first.

        An agent with a free seat wants everyone on its list. A full agent wants those whom it
        strictly prefers to its worst partner.
        """
        market = self.market
        if not market.seats[agent]:
            return []
        held = self.held.get(agent, ())
        cutoff = self.cutoff_entry(agent)
        wanted = []
        for entry in market.entries(agent):
            if cutoff is not None and market.rank[entry] >= market.rank[cutoff]:
                break  # the list runs from best to worst
            if entry not in held:
                wanted.append(entry)
        if agent in self.assigned:
            assigned = self.assigned[agent]
            wanted = [entry for entry in wanted if market.target[entry] not in assigned]
        return wanted

    @cached_property
    def num_wanting(self) -> Ints:
        """For each place, how many of the applicants whom it could take want it."""
        market = self.market
        wanted = [entry for agent in market.left for entry in self.wanted_entries(agent)]
        entries = np.array(wanted, int)
        usable = entries[market.usable[entries]]
        return np.bincount(market.target[usable], minlength=market.n)

    @property
    def follows_lottery_numbers(self) -> bool:
        """Whether the lottery's order alone has broken every tie."""
        procedure = self.record.procedure
        if procedure is None or procedure.announcement is not None or self.record.ties is None:
            return False
        return procedure.policy.objective is None

    @cached_property
    def protected(self) -> "MatchingView":
        """The matching in the market that ranks first all whom nobody may displace.

        They are those with a guarantee, and those left over who were given a seat.
        """
        market = self.market
        pairs = market.ends(self.keys)
        not_chosen = set(market.agent_pairs(self.record.not_chosen)).intersection(pairs)
        if not_chosen:
            market = with_holders_first(market, not_chosen)
        announcement = self.record.announcement
        names = market.named(self.seating.pairs)
        if announcement is not None:
            is_kept = announcement.guarantees_kept(
                Outcomes(market_of(self.seating.instance), names)
            )
            guaranteed = [pair for pair in pairs if is_kept.get(pair[0])]
            market = with_guarantees(market, guaranteed, announcement.moves)
        if market is self.market:
            return self
        instance = Instance(market, origin_of(self.seating.instance))
        return MatchingView(Seating(instance, names), self.stability)

    @cached_property
    def claims(self) -> set[int]:
        """The keys of the pairs that would block if anybody could be displaced."""
        return set(blocking_keys(self.market, self.keys, self.stability).tolist())

    @cached_property
    def blocking_keys(self) -> set[int]:
        """The keys of the blocking pairs."""
        if not self.claims or self.protected is self:
            return self.claims
        pairs = self.protected.market.ends(list(self.protected.claims))
        return self.claims.intersection(self.market.keys_of_pairs(pairs).tolist())

    @cached_property
    def group_claims(self) -> list[_GroupClaim]:
        """Each option by which a couple or a team would block if anybody could be displaced."""
        return blocking_options(self.market, self.keys)

    @cached_property
    def blocking_options(self) -> list[_GroupClaim]:
        """Each option by which a couple or a team blocks. Their keys are the same in both views."""
        if not self.group_claims:
            return []
        binding = set(self.protected.group_claims)
        return [option for option in self.group_claims if option in binding]

    @cached_property
    def claimed_places(self) -> set[int]:
        return {int(self.market.target[key]) for key in self.claims}

    @cached_property
    def openings(self) -> Openings:
        """For each key, how the applicant could take a seat at the place."""
        market = self.market
        applicants_entries = np.arange(market.start[len(market.left)])
        return Holders(market, self.keys).openings(applicants_entries)

    def name(self, agent: int) -> str:
        """Return the agent's name in a form that is safe to print."""
        return self.people.label(agent)

    def choice_text(self, entry: int) -> str:
        """Return which choice the entry is, such as "2nd choice"."""
        choice = int(self.choice[entry])
        return f"{ordinal(choice)} choice" if choice else NOT_CHOSEN

    def members_text(self, group: int) -> str:
        """Return the names of a group's members, given its position in the rules."""
        return " and ".join(map(self.name, self.market.rules.groups[group].members))

    def option_text(self, places: Iterable[int]) -> str:
        """Return the names of the places in a group's option, each of them once."""
        names = ("nowhere" if place == NOWHERE else self.name(place) for place in places)
        return " and ".join(dict.fromkeys(names))
