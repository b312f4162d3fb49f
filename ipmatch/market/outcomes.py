"""What each applicant has in an allocation, and whether another allocation is better for them."""

import math
from collections.abc import Iterable, Mapping
from typing import Literal

from ipmatch.market.market import AgentPair, Market
from ipmatch.market.matching import Pair
from ipmatch.market.names import Name
from ipmatch.market.relisting import Holdings, option_of

# `equal` is another place that the applicant likes as much.
Direction = Literal["same", "equal", "better", "worse"]


class Outcomes:
    """The places of each applicant, ranked by the market's lists.

    A place that is not on the list comes after all that are, and no place comes last.

    Attributes:
        market: The market.
        places: By applicant, their places that are in the market.
        names: By applicant, the names of all their places.
    """

    def __init__(
        self, market: Market, pairs: Iterable[Pair], gone: Mapping[Pair, float] | None = None
    ) -> None:
        """`gone` has the rank of each of the pairs whose place is no longer in the market."""
        self.market = market
        self.places: Holdings = {}
        self.names: dict[int, list[Name]] = {}
        self._ranks_of_gone: dict[int, list[float]] = {}
        applicants, places = market.directories
        for pair in pairs:
            applicant = applicants.find(pair[0])
            self.names.setdefault(applicant, []).append(pair[1])
            if gone and pair in gone:
                self._ranks_of_gone.setdefault(applicant, []).append(gone[pair])
            else:
                self.places.setdefault(applicant, []).append(places.find(pair[1]))

    def pairs(self) -> list[AgentPair]:
        """Return the pairs whose place is in the market."""
        return [(applicant, place) for applicant, own in self.places.items() for place in own]

    def direction(self, applicant: int, after: "Outcomes") -> Direction:
        """Say how the applicant fares in `after`. With several places, any loss is `worse`."""
        people = self._decided_together(applicant)
        if all(set(self.names.get(one, ())) == set(after.names.get(one, ())) for one in people):
            return "same"
        old = self.ranks(applicant)
        new = after.ranks(applicant)
        if len(new) < len(old) or any(now > then for then, now in zip(old, new, strict=False)):
            return "worse"
        return "equal" if new == old else "better"

    def ranks(self, applicant: int) -> list[float]:
        """Return the rank of each place of the applicant, best first, or of a couple's option."""
        market = self.market
        couple = market.couple_of.get(applicant)
        if couple is None:
            ranks: list[float] = []
            for place in self.places.get(applicant, ()):
                entry = market.entry(applicant, place)
                ranks.append(int(market.length[applicant] if entry < 0 else market.rank[entry]))
            return sorted([*ranks, *self._ranks_of_gone.get(applicant, ())])
        if not any(member in self.names for member in couple.members):
            return []
        if self.has_lost_option(applicant):
            return [min(min(self._ranks_of_gone.get(one, [math.inf])) for one in couple.members)]
        option = option_of(couple, self.places)
        tiers = (number for number, tier in enumerate(couple.tiers) if option in tier)
        return [next(tiers, len(couple.tiers))]

    def has_lost_option(self, applicant: int) -> bool:
        """Return whether the applicant is in a couple one of whose places has gone."""
        couple = self.market.couple_of.get(applicant)
        return couple is not None and any(one in self._ranks_of_gone for one in couple.members)

    def _decided_together(self, applicant: int) -> tuple[int, ...]:
        couple = self.market.couple_of.get(applicant)
        return (applicant,) if couple is None else couple.members
