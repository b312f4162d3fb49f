"""How an applicant could take a seat with every limit kept, and whom that would displace.

This is the place's half of the definition of blocking in docs/rules.md. The checker and the
reasons both read it here. Assigned pairs use up seats, and nobody can displace them.
"""

from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.market import Market

NOBODY = -1  # the worst rank among no holders


class Openings(NamedTuple):
    """For each of some pairs, the ways in for an applicant who has left their present seat.

    A *margin* is how far the worst holder whom they could displace is ranked below them. It is 0
    for a tie, and negative if every such holder is better or there is none.
    """

    has_seat: Mask  # the place is not full
    is_free: Mask  # neither is its supervisor, so nobody need be displaced
    is_within: Mask  # the applicant is at another place of that supervisor
    margin_here: Ints  # among the place's holders, by its own ranking
    margin_elsewhere: Ints  # among the holders of the supervisor's other places, by the supervisor

    @property
    def margin(self) -> Ints:
        return np.maximum(self.margin_here, self.margin_elsewhere)


class Holders:
    """Who holds the seats in one matching."""

    def __init__(self, market: Market, keys: Ints) -> None:
        self.market = market
        self.keys = keys
        held = np.concatenate([keys, market.mirror[keys]])
        self.load = np.bincount(market.owner[held], minlength=market.n)
        self.worst = np.full(market.n, NOBODY, np.int32)
        np.maximum.at(self.worst, market.owner[held], market.rank[held])

    def has_seat(self, agents: Ints) -> Mask:
        return (self.load < self.market.seats)[agents]

    def margin(self, entries: Ints) -> Ints:
        """How far each entry's owner ranks its worst partner below the entry's target."""
        return self.worst[self.market.owner[entries]] - self.market.rank[entries]

    def openings(self, pairs: Ints) -> Openings:
        """`pairs` are keys. The answer means nothing for one that is matched or unacceptable."""
        market = self.market
        place = market.target[pairs]
        has_seat = self.has_seat(place)
        margin_here = self.margin(market.mirror[pairs])
        if not market.rules.supervisors:
            nobody = np.broadcast_to(np.int32(NOBODY), len(pairs))
            return Openings(has_seat, has_seat, np.zeros(len(pairs), bool), margin_here, nobody)

        supervisor = market.supervisor[place]
        is_supervised = supervisor >= 0
        present = np.full(market.n, -1)
        present[market.owner[self.keys]] = market.supervisor[market.target[self.keys]]
        is_within = is_supervised & (present[market.owner[pairs]] == supervisor)
        has_room = ~is_supervised | is_within | (self._spare()[supervisor] > 0)
        margin = self._worst_elsewhere()[place] - self._supervisor_rank(pairs)
        # Displacing someone at another place frees no seat at this one.
        margin_elsewhere = np.where(has_seat & is_supervised, margin, NOBODY)
        return Openings(has_seat, has_seat & has_room, is_within, margin_here, margin_elsewhere)

    def needed_to_open(self) -> Ints:
        """For each closed place its minimum, and 0 for every other agent."""
        market = self.market
        needed = np.zeros(market.n, int)
        for place, least in () if market.rules.hard else market.rules.minimums:
            if not self.load[place] and market.seats[place] == market.capacity[place]:
                needed[place] = least
        return needed

    def could_open(self, place: int, keen: Ints, displaces_ties: bool) -> bool:
        """Whether enough of the closed place's `keen` pairs could all be taken together.

        The best ranked of them displace the most. Holders who are among them cost no extra slot.
        """
        market = self.market
        least = dict(market.rules.minimums)[place]
        number = market.supervisor[place]
        if len(keen) < least:
            return False
        if number < 0:
            return True
        last = np.sort(self._supervisor_rank(keen))[least - 1]
        held = self.keys[market.supervisor[market.target[self.keys]] == number]
        others = held[~np.isin(market.owner[held], market.owner[keen])]
        ranks = self._supervisor_rank(others)
        staying = ranks < last if displaces_ties else ranks <= last
        return bool(staying.sum() + least <= market.supervisor_seats[number])

    def _supervisor_rank(self, keys: Ints) -> Ints:
        return self.market.supervisor_rank[self.market.mirror[keys]]

    def _spare(self) -> Ints:
        """How many more each supervisor can take."""
        market = self.market
        supervisor = market.supervisor[market.target[self.keys]]
        taken = np.bincount(supervisor[supervisor >= 0], minlength=len(market.rules.supervisors))
        return market.supervisor_seats - taken

    def _worst_elsewhere(self) -> Ints:
        """For each place, the worst rank that its supervisor gives a holder of another place."""
        market = self.market
        here = np.full(market.n, NOBODY)
        np.maximum.at(here, market.target[self.keys], self._supervisor_rank(self.keys))
        places = np.flatnonzero(market.supervisor >= 0)
        supervisor = market.supervisor[places]
        count = len(market.rules.supervisors)
        worst = np.full(count, NOBODY)
        np.maximum.at(worst, supervisor, here[places])
        # One place that holds the supervisor's worst gets the worst of all the rest.
        has_worst = here[places] == worst[supervisor]
        singled_out = np.full(count, -1)
        singled_out[supervisor[has_worst]] = places[has_worst]
        is_rest = places != singled_out[supervisor]
        worst_of_rest = np.full(count, NOBODY)
        np.maximum.at(worst_of_rest, supervisor[is_rest], here[places[is_rest]])
        elsewhere = np.full(market.n, NOBODY)
        elsewhere[places] = np.where(is_rest, worst[supervisor], worst_of_rest[supervisor])
        return elsewhere
