"""Giving the applicants who are left over the free seats that they did not choose.

Those applicants and the free seats form a second market, in which everyone is indifferent and the
limits are what the allocation leaves of them. A largest matching of it is drawn by lottery, and is
added to the allocation. Those who answered go before those who did not. A team stays together, and
couples take no part.

A free seat that somebody wants, as at a closed place, is not in that market, since it would have to
go to them first. If people are still left over, the whole market is solved again with those seats,
and with nobody worse off.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ipmatch.allocating.guarantees import without_worse_pairs
from ipmatch.allocating.tasks import Aims, Task
from ipmatch.market.clock import Clock
from ipmatch.market.instance import Instance, market_of, origin_of
from ipmatch.market.market import AgentPair, Market
from ipmatch.market.matching import Matching
from ipmatch.market.names import Name
from ipmatch.market.relisting import with_pairs
from ipmatch.market.seating import Seating
from ipmatch.reports.matching_view import MatchingView
from ipmatch.result import Result
from ipmatch.solving import SolveOptions

_MIN_SECONDS = 3  # for each solve, even if the time limit is used up


def with_everyone_placed(instance: Instance, task: Task, solved: Result, clock: Clock) -> Result:
    """Return the task's result with as many free seats given out as the limits allow."""
    market = market_of(instance)
    forbidden = set(map(market.agents_named, task.options.forbidden))
    leftovers = _Leftovers(market, market.agent_pairs(solved.matching or ()), forbidden)
    no_answer = set(origin_of(instance).no_answer)
    wanted = _wanted_seats(task.market, solved, forbidden)

    second_market = market_of(leftovers.instance(withheld={place for _, place in wanted}))
    usable = second_market.ends(
        np.flatnonzero(second_market.usable[: second_market.start[len(second_market.left)]])
    )
    options = SolveOptions(stability="none", lottery=task.options.lottery)
    last = _solve(Task(second_market, options, _aims(second_market, usable, no_answer)), clock)
    matching = Matching([*(solved.matching or ()), *(last.matching or ())])
    if wanted and len(last.matching or ()) < sum(leftovers.places_wanted.values()):
        opening = _solve(_task_of_opening(task, leftovers, wanted, no_answer), clock)
        if len(opening.matching or ()) > len(matching):
            last = opening
            matching = Matching(opening.matching or ())
    is_proven = solved.details["lottery_proven"] and last.details["lottery_proven"]
    return replace(
        solved, matching=matching, details={**solved.details, "lottery_proven": is_proven}
    )


def _solve(task: Task, clock: Clock) -> Result:
    return task.solve(Clock(max(clock.seconds_left() / 2, _MIN_SECONDS)))


def _aims(market: Market, free_seats: list[AgentPair], no_answer: set[str]) -> Aims:
    aims = Aims(("max-size",))
    if not no_answer:
        return aims
    answered = [pair for pair in free_seats if str(market.names[pair[0]]) not in no_answer]
    return aims.then_keeping("those who answered", answered)


def _wanted_seats(market: Market, solved: Result, forbidden: set[AgentPair]) -> list[AgentPair]:
    """Return each single applicant with each place whose free seat they would take."""
    if solved.stability == "none":
        return []
    view = MatchingView(Seating(Instance(market), solved.matching or ()))
    singles = (applicant for applicant in market.left if applicant not in view.group_of)
    keys = np.array([key for one in singles for key in view.wanted_entries(one)], int)
    keys = keys[market.usable[keys] & view.openings.is_free[keys]]
    return [pair for pair in market.ends(keys) if pair not in forbidden]


def _task_of_opening(
    task: Task, leftovers: "_Leftovers", wanted: list[AgentPair], no_answer: set[str]
) -> Task:
    """Return the task in which those left over list all free seats last, and nobody does worse.

    The seat of someone who wants a free one counts as free too.
    """
    wanting = {applicant for applicant, _ in wanted}
    seats = Counter(leftovers.free_seats)
    seats.update(place for applicant, place in leftovers.matched if applicant in wanting)
    possible = leftovers.possible_places(seats)
    free_seats = [(applicant, place) for applicant in possible for place in possible[applicant]]
    placed = sorted(leftovers.matched - task.market.assigned_pairs)
    market = with_pairs(without_worse_pairs(task.market, placed), free_seats)
    aims = _aims(market, free_seats, no_answer).then_keeping("nearest", placed)
    return Task(market, replace(task.options, progress=None, is_auxiliary=True), aims, placed)


class _Leftovers:
    """What an allocation leaves over. Agents are numbered as in its market.

    Attributes:
        market: The allocation's market.
        forbidden: The pairs that the organiser forbade.
        matched: The allocation's pairs of an applicant and a place, the assigned ones included.
        load: For each place, how many applicants it holds.
        free_seats: For each place, how many more it can hold.
        places_wanted: For each applicant who takes part, how many more places they can take.
        teams: The members of each team that has no place.
    """

    def __init__(self, market: Market, pairs: list[AgentPair], forbidden: set[AgentPair]) -> None:
        self.market = market
        self.forbidden = forbidden
        self.matched = set(pairs)
        self.load = Counter(place for _, place in self.matched)
        self.free_seats = {
            place: int(market.capacity[place]) - self.load[place] for place in market.right
        }

        num_places = Counter(applicant for applicant, _ in self.matched)
        in_couples: set[int] = set()
        self.teams: list[tuple[int, ...]] = []
        for group in market.rules.groups:
            if not group.is_team:
                in_couples.update(group.members)
            elif num_places[group.members[0]] == 0:
                self.teams.append(group.members)

        self.places_wanted: dict[int, int] = {}
        for applicant in market.left:
            shortfall = int(market.capacity[applicant]) - num_places[applicant]
            if shortfall > 0 and applicant not in in_couples:
                self.places_wanted[applicant] = shortfall

    def instance(self, withheld: set[int]) -> Instance:
        """Return the second market, in which nobody lists the `withheld` places."""
        names = self.market.names
        possible_places = self.possible_places(self.free_seats)
        one_tie_each = {
            names[applicant]: [[names[place] for place in places if place not in withheld]]
            for applicant, places in possible_places.items()
        }
        capacities = {names[place]: seats for place, seats in self.free_seats.items()}
        # A place that is open has its minimum already.
        minimums = {
            names[place]: minimum
            for place, minimum in self.market.rules.minimums
            if self.load[place] == 0
        }
        teams = [team for team in self.teams if team[0] in possible_places]
        wanted = {names[applicant]: self.places_wanted[applicant] for applicant in possible_places}
        return Instance.two_sided(one_tie_each, capacities=capacities).with_rules(
            supervisors=self._supervisors(),
            minimums=minimums,
            teams=[[names[member] for member in team] for team in teams],
            wanted=wanted,
        )

    def possible_places(self, free_seats: Mapping[int, int]) -> dict[int, list[int]]:
        """Return the places with a free seat that each applicant may be given.

        The members of a team that is too large for every place are left out.
        """
        refused = self._refused_pairs()
        team_of = {member: team for team in self.teams for member in team}
        places_with_room = [place for place, seats in free_seats.items() if seats]
        max_free_seats = max(free_seats.values(), default=0)
        possible_places = {}
        for applicant in self.places_wanted:
            members = team_of.get(applicant, (applicant,))
            if len(members) > max_free_seats:
                continue
            places = [place for place in places_with_room if (applicant, place) not in self.matched]
            for member in members:
                places = [place for place in places if (member, place) not in refused]
            possible_places[applicant] = places
        return possible_places

    def _refused_pairs(self) -> set[tuple[int, int]]:
        """Return the pairs of an applicant and a place that the organiser or the place refused."""
        market = self.market
        refused = {*market.rules.excluded, *self.forbidden}
        for applicant in self.places_wanted:
            for entry in market.entries(applicant):
                if market.mirror[entry] < 0:  # the place was chosen, and did not list them
                    places = self._refusing_with(int(market.target[entry]), applicant)
                    refused.update((applicant, place) for place in places)
        return refused

    def _refusing_with(self, place: int, applicant: int) -> tuple[int, ...]:
        """Return the place, or all its supervisor's places if their ranking lacks the applicant."""
        supervisor = self.market.supervisor_of(place)
        if supervisor is None or supervisor.ranking is None:
            return (place,)
        is_ranked = any(applicant in tier for tier in supervisor.ranking)
        return (place,) if is_ranked else supervisor.places

    def _supervisors(self) -> dict[Name, dict[str, object]]:
        """Return the supervisors with what is left of their limits, as `with_rules` takes them."""
        names = self.market.names
        supervisors: dict[Name, dict[str, object]] = {}
        for supervisor in self.market.rules.supervisors:
            load = sum(self.load[place] for place in supervisor.places)
            supervisors[supervisor.name] = {
                "places": [names[place] for place in supervisor.places],
                "capacity": supervisor.capacity - load,
            }
        return supervisors
