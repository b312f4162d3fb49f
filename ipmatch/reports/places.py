"""How each place and each supervisor fared: loads, free seats, cut-offs and waiting lists."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ipmatch.market.amending.revision import same_tiers, tiers_by
from ipmatch.market.instance import origin_of
from ipmatch.market.relisting import Holdings, by_place, option_of
from ipmatch.market.rules import NOWHERE
from ipmatch.market.tickets import lottery_numbers, tickets_of
from ipmatch.market.vacancies import free_seats
from ipmatch.reports.matching_view import MatchingView


class PlaceRow(NamedTuple):
    """How one place fared. People are agents."""

    place: int
    capacity: int
    holders: list[int]  # whether chosen, assigned or not chosen
    free: int  # the seats that could still be used
    minimum: int | None
    cutoff: str  # in words
    waiting: list[int]  # in order
    supervisor: str  # empty if there is none


class SupervisorRow(NamedTuple):
    """How one supervisor fared."""

    name: str
    places: list[PlaceRow]
    limit: int | None
    minimum: int | None

    @property
    def load(self) -> int:
        return sum(len(place.holders) for place in self.places)


class Places:
    """The places and supervisors of one two-sided matching."""

    def __init__(self, view: MatchingView) -> None:
        self.view = view
        self._market = view.market
        self._origin = origin_of(view.seating.instance)

    @cached_property
    def lottery_numbers(self) -> list[int]:
        """By applicant, their turn in the lottery. Without a seed it is the market's order."""
        market = self._market
        seed = self.view.record.lottery
        if seed is None:
            return list(range(1, len(market.left) + 1))
        return lottery_numbers(market, tickets_of(market, seed)).tolist()

    @cached_property
    def rows(self) -> dict[int, PlaceRow]:
        """By place, in the order of the market."""
        market = self._market
        holders = by_place(self.view.seating.pairs)
        free = free_seats(market, self.view.seating.load)
        waiting = self._waiting_lists()
        return {
            place: PlaceRow(
                place=place,
                capacity=int(market.capacity[place]),
                holders=sorted(holders.get(place, ())),
                free=int(free[place]),
                minimum=self.view.minimum.get(place),
                cutoff=self._cutoff_text(place),
                waiting=waiting.get(place, []),
                supervisor=self._supervisor_name(place),
            )
            for place in market.right
        }

    @cached_property
    def supervisors(self) -> list[SupervisorRow]:
        """Everyone who has a limit, or whom the list of places names."""
        rows = {
            str(each.name): SupervisorRow(str(each.name), [], each.capacity, each.minimum or None)
            for each in self._market.rules.supervisors
        }
        for place in self.rows.values():
            if name := place.supervisor:
                rows.setdefault(name, SupervisorRow(name, [], None, None)).places.append(place)
        return list(rows.values())

    def _waiting_lists(self) -> Holdings:
        """Return those who prefer each place to what they have, by its ranking and the lottery.

        Whoever the place could not take even with a free seat is left out.
        """
        view = self.view
        market = self._market
        wanted = [
            entry
            for applicant in market.left
            if applicant not in market.couple_of
            for entry in view.wanted_entries(applicant)
        ]
        entries = np.array(wanted + self._wanted_by_couples(), int)
        entries = entries[market.acceptable[entries] & ~np.isin(entries, list(view.forbidden))]
        turns = np.array(self.lottery_numbers, int)[market.owner[entries]]
        return by_place(
            market.ends(entries[np.lexsort((turns, market.rank[market.mirror[entries]]))])
        )

    def _wanted_by_couples(self) -> list[int]:
        """Return each member's entry for another place that a better option gives them."""
        market = self._market
        places = self.view.places_of
        entries: set[int] = set()
        for member, couple in market.couple_of.items():
            index = couple.members.index(member)
            held = option_of(couple, places)
            for tier in couple.tiers:
                if held in tier:
                    break
                others = {option[index] for option in tier} - {NOWHERE, held[index]}
                entries.update(market.entry(member, place) for place in others)
        return sorted(entries)

    def _cutoff_text(self, place: int) -> str:
        """Say where the last one admitted to a full place stands, or why it has no cut-off."""
        view = self.view
        market = self._market
        if not market.seats[place]:
            return "all assigned" if view.num_partners(place) else "no seats"
        cutoff = view.cutoff_entry(place)
        if cutoff is None:
            if view.is_closed(place):
                return "closed"
            return "supervisor full" if self._is_supervisor_full(place) else "none: not full"
        if not view.choice[market.mirror[cutoff]]:
            return "full, with a seat that was not chosen"

        entries = market.entries(place)
        last_tier = [
            int(market.target[entry])
            for entry in view.held[place]
            if market.rank[entry] == market.rank[cutoff]
        ]
        parts = []
        if self._ranks_by_marks(place):
            parts.append(f"mark {self._origin.marks[str(market.names[last_tier[0]])]:.12g}")
        elif market.rank[entries[-1]] > 0:
            parts.append(f"its {view.choice_text(cutoff)}")
        is_tied = np.count_nonzero(market.rank[entries] == market.rank[cutoff]) > len(last_tier)
        if view.follows_lottery_numbers and (is_tied or not parts):
            parts.append(f"lottery number {max(self.lottery_numbers[one] for one in last_tier)}")
        return ", ".join(parts) or "full; all ranked equally"

    def _ranks_by_marks(self, place: int) -> bool:
        """Return whether the marks alone give the place's ranking."""
        marks = self._origin.marks
        names = self._market.names
        tiers = self._market.tiers(place)
        listed = [applicant for tier in tiers for applicant in tier]
        if not marks or any(str(names[applicant]) not in marks for applicant in listed):
            return False
        sign = 1 if self._origin.is_lowest_first else -1
        by_marks = tiers_by(listed, lambda applicant: sign * marks[str(names[applicant])])
        return same_tiers(by_marks, tiers)

    def _is_supervisor_full(self, place: int) -> bool:
        supervisor = self._market.supervisor_of(place)
        if supervisor is None:
            return False
        return self.view.seating.load[list(supervisor.places)].sum() >= supervisor.capacity

    def _supervisor_name(self, place: int) -> str:
        supervisor = self._market.supervisor_of(place)
        if supervisor is not None:
            return str(supervisor.name)
        # A sheet may name a supervisor who has no limit, and so is not in the rules.
        return self._origin.supervisors.get(str(self._market.names[place]), "")
