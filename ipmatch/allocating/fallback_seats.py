"""Who keeps their guarantee, when the announced seats no longer fit within today's rules.

A solve without stability gives each such person a seat to fall back on: the announced one, or one
that they prefer. See "Later rounds" in docs/method.md.
"""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from ipmatch.market.announcement import Announcement
from ipmatch.market.arrays import Ints
from ipmatch.market.clock import Clock
from ipmatch.market.errors import OutOfTimeError
from ipmatch.market.instance import Instance
from ipmatch.market.market import AgentPair, Market
from ipmatch.market.outcomes import Outcomes
from ipmatch.market.relisting import option_of, without_pairs
from ipmatch.market.rules import NOWHERE
from ipmatch.market.scores import Total
from ipmatch.market.tickets import lottery_numbers, tickets_of
from ipmatch.market.vacancies import free_seats
from ipmatch.solving import SolveOptions, optimise

_SHARE = 0.4  # of the time that is left
_MIN_SECONDS = 3  # even if the time limit is used up, since there is no allocation without this
_TOO_LATE = "the time ran out before it was known who can keep their place; raise --time-limit"
_GUARANTEES = "guarantees"


class FallbackSeats:
    """The search for those seats.

    Attributes:
        market: Today's market, in which the announced pairs are listed.
        before: The announced allocation, ranked by today's own lists.
        keeping: By announced applicant, the places at which they keep their guarantee, best first.
    """

    def __init__(
        self, market: Market, before: Outcomes, announcement: Announcement, options: SolveOptions
    ) -> None:
        self.market = market
        self.before = before
        self._announcement = announcement
        self._options = options
        self._turns = lottery_numbers(market, tickets_of(market, str(options.lottery)))
        self._forbidden = set(map(market.agents_named, options.forbidden))
        self.keeping = {applicant: self._places_that_keep(applicant) for applicant in before.names}
        rules = market.rules
        has_minimums = rules.minimums or any(each.minimum for each in rules.supervisors)
        self._needs_others = bool(has_minimums or rules.groups or options.forced)

    def find(self, clock: Clock) -> list[AgentPair]:
        """Return the seats. There are none if no matching keeps today's rules."""
        own_clock = Clock(max(clock.seconds_left() * _SHARE, _MIN_SECONDS))
        market = self.market
        if not self._needs_others:
            pairs = market.ends(np.arange(market.start[len(market.left)]))
            others = [
                (one, place) for one, place in pairs if place not in self.keeping.get(one, ())
            ]
            market = without_pairs(market, others)
        totals = self._objectives(market, own_clock)
        seconds = max(own_clock.seconds_left(), 0)
        options = replace(
            self._options,
            objective=list(totals),
            own_objectives=totals,
            stability="none",
            time_limit=None if math.isinf(seconds) else seconds,
            progress=None,
            is_auxiliary=True,
        )
        result = optimise(Instance(market), options)
        if result.stop_reason == "interrupted":
            raise KeyboardInterrupt
        if result.status == "infeasible":
            return []
        if result.levels[list(totals).index(_GUARANTEES)].status != "optimal":
            raise OutOfTimeError(_TOO_LATE)
        seats = self._kept_pairs(Outcomes(self.before.market, result.matching or ()))
        return seats if self._needs_others else self._least_preferred(seats)

    def _places_that_keep(self, applicant: int) -> list[int]:
        """For a couple or someone with several places, only the announced ones count."""
        market = self.market
        is_single = market.capacity[applicant] == 1 and applicant not in market.couple_of
        may_move = self._announcement.moves == "up" and is_single
        rank_to_beat = min(self.before.ranks(applicant)) if may_move else 0
        announced = self.before.places.get(applicant, ())
        places = []
        for key in market.entries(applicant):
            place = int(market.target[key])
            is_open = market.usable[key] and (applicant, place) not in self._forbidden
            if is_open and (place in announced or market.rank[key] < rank_to_beat):
                places.append(place)
        return places

    def _objectives(self, market: Market, clock: Clock) -> dict[str, Total]:
        """Return the objectives in order, for a variant of the market."""
        keeps = [(one, place) for one, places in self.keeping.items() for place in places]
        keys = market.keys_of_pairs(keeps)
        applicants = market.owner[keys]
        counts = np.isin(applicants, self._whose_seats_count(clock))
        announced = set(self.before.pairs())
        mirror = market.mirror[keys]
        costs = {
            "those whom no change concerns": -1 * np.isin(applicants, self._unconcerned()),
            _GUARANTEES: -1 * counts,
            "announced seats": -1 * np.array([pair in announced for pair in keeps], bool),
            "supervisors' rankings": market.supervisor_rank[mirror],
            "places' rankings": market.rank[mirror],
            "lottery numbers": self._turns[applicants],
        }
        totals = {}
        for name, values in costs.items():
            cost: Ints = np.zeros(len(market.target), np.int64)
            cost[keys] = values
            totals[name] = Total(name, cost)
        return totals

    def _unconcerned(self) -> list[int]:
        """Return those whose own places, supervisors, couple and team are as they need to be."""
        market = self.market
        before = self.before
        staying = [pair for pair in before.pairs() if pair[1] in self.keeping[pair[0]]]
        load = Counter(place for _, place in (*staying, *market.rules.assigned))
        strained = {place for place in load if load[place] > market.capacity[place]}
        strained.update(place for place, least in market.rules.minimums if load[place] < least)
        for supervisor in market.rules.supervisors:
            if sum(load[place] for place in supervisor.places) > supervisor.capacity:
                strained.update(supervisor.places)
        people = {
            one
            for one, places in before.places.items()
            if self._could_stay(one) and strained.isdisjoint(places)
        }
        for group in market.rules.groups:
            option = option_of(group, before.places)
            seated = {one for one, at in zip(group.members, option, strict=True) if at != NOWHERE}
            if not (seated <= people and any(option in tier for tier in group.tiers)):
                people.difference_update(group.members)
        return sorted(people)

    def _could_stay(self, applicant: int) -> bool:
        places = self.before.places.get(applicant, [])
        has_all = len(places) == len(self.before.names[applicant])
        fits = len(places) <= self.market.capacity[applicant]
        return has_all and fits and set(places) <= set(self.keeping[applicant])

    def _whose_seats_count(self, clock: Clock) -> list[int]:
        """Return the people to keep. With several places each, a guarantee needs all of one's own.

        No sum over pairs counts that, so CP-SAT picks the most people whose seats fit together.
        """
        market = self.market
        if "several places each" not in market.in_force:
            return list(self.keeping)
        from ortools.sat.python import cp_model

        model = cp_model.CpModel()
        people = sorted(filter(self._could_stay, self.keeping), key=self._turns.__getitem__)
        is_kept = {one: model.new_bool_var("") for one in people}
        holders: dict[int, list[int]] = {}
        ranks = dict.fromkeys(people, 0)
        for one in people:
            for place in self.before.places[one]:
                holders.setdefault(place, []).append(one)
                ranks[one] += int(market.rank[market.entry(place, one)])
        for place in sorted(holders, key=lambda one: str(market.names[one])):
            model.add(sum(is_kept[one] for one in holders[place]) <= int(market.seats[place]))
        # One more person outweighs all ranks, and one rank outweighs a turn in the lottery.
        costs = {one: ranks[one] * len(people) + turn for turn, one in enumerate(people)}
        reward = sum(costs.values()) + 1
        model.maximize(sum((reward - costs[one]) * is_kept[one] for one in people))
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1  # so that it repeats
        solver.parameters.max_time_in_seconds = max(clock.seconds_left() / 2, 0)
        if solver.solve(model) != cp_model.OPTIMAL:
            raise OutOfTimeError(_TOO_LATE)
        movers = [one for one in self.keeping if market.capacity[one] == 1]
        return [*movers, *(one for one in people if solver.value(is_kept[one]))]

    def _kept_pairs(self, now: Outcomes) -> list[AgentPair]:
        """Return the pairs of `now` that keep a guarantee. A couple or team keeps all or none."""
        is_kept = self._announcement.guarantees_kept(now)
        kept = {applicant for applicant in is_kept if is_kept[applicant]}
        announced = set(self.before.pairs())
        for group in self.market.rules.groups:
            verdicts = [is_kept[member] for member in group.members if member in is_kept]
            if any(verdicts) and (group.is_team or all(verdicts)):
                kept.update(group.members)
            else:
                kept.difference_update(group.members)
                announced -= {pair for pair in announced if pair[0] in group.members}
        return [
            pair
            for pair in now.pairs()
            if pair not in self.market.assigned_pairs and (pair[0] in kept or pair in announced)
        ]

    def _least_preferred(self, seats: list[AgentPair]) -> list[AgentPair]:
        """Move each person who has to move down to the last free seat that keeps their guarantee.

        For anything better, they wait their turn like everyone else.
        """
        market = self.market
        load = np.bincount(
            [place for _, place in (*seats, *market.rules.assigned)], minlength=market.n
        )
        modest = []
        for applicant, place in sorted(seats, key=lambda pair: self._turns[pair[0]]):
            if place not in self.before.places.get(applicant, ()):
                load[place] -= 1
                free = free_seats(market, load)
                place = next(one for one in reversed(self.keeping[applicant]) if free[one])
                load[place] += 1
            modest.append((applicant, place))
        return modest
