"""Questions about an allocation that are answered by solving again with one thing changed.

There are two. What would one more seat do, at the most wanted places and supervisors? And what
decided each tie that an applicant lost? Each gets a limited time, so answers may be missing.
"""

from collections import Counter
from dataclasses import replace
from typing import Literal, NamedTuple

from ipmatch.market.clock import Clock
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.names import Name
from ipmatch.reports.matching_view import MatchingView
from ipmatch.reports.obstacles import ObstacleKind, find_obstacle
from ipmatch.result import Result, chosen_keys, placements_of
from ipmatch.solver.memory import Memory
from ipmatch.solving import SolveOptions, optimise

_NUM_PLACES_TRIED = 3
_NUM_SUPERVISORS_TRIED = 2
_MAX_SECONDS = 10  # for each of the two questions

# The obstacles that one more seat might remove, at the place and at its supervisor.
_PLACE_OBSTACLES: set[ObstacleKind] = {"full", "tie", "no seats", "assigned"}
_SUPERVISOR_OBSTACLES: set[ObstacleKind] = {"supervisor", "supervisor tie", "supervisor closed"}
_TIE_OBSTACLES: set[ObstacleKind] = {"tie", "supervisor tie"}


class _ExtraSeat(NamedTuple):
    """A market in which one place or one supervisor can take one more applicant."""

    kind: Literal["place", "supervisor"]
    name: Name
    wanted_by: int  # how many wanted pairs its limit keeps apart
    market: Market


class WhatIfs:
    """The two questions, for one allocation.

    Attributes:
        solved: The allocation as it was solved, without any seats that were not chosen.
        options: The options with which it was solved, without its lottery and its time limit.
        clock: The clock of the whole run.
        market: The allocation's market.
        keys: Its pairs, from which each new solve starts.
        obstacles: For each pair that its applicant wants and does not have, by key, the kind of
            obstacle. Couples and teams are left out.
    """

    def __init__(self, solved: Result, options: SolveOptions, clock: Clock) -> None:
        self.solved = solved
        self.options = options
        self.clock = clock
        self.market = market_of(solved.instance)
        self.keys = chosen_keys(solved)
        self.obstacles: dict[int, ObstacleKind] = {}
        view = MatchingView(self.market, self.keys, solved.stability, solved._record)
        for applicant in self.market.left:
            if applicant not in view.group_of:
                for key in view.wanted_entries(applicant):
                    self.obstacles[key] = find_obstacle(view, key).kind

    def add_answers(self, result: Result, with_ties: bool) -> Result:
        """Return `result` with the answers. It is `solved`, perhaps with free seats handed out."""
        details = {**result.details, "what_would_help": self._try_extra_seats()}
        ties = {}
        if with_ties and result.status == "optimal":
            ties = self._find_what_decided_ties()
        return replace(result, details=details, _record=replace(result._record, ties=ties))

    def _try_extra_seats(self) -> list[dict[str, object]]:
        """Return the effect of each extra seat that there was time to try."""
        extra_seats = self._extra_seats_at_places() + self._extra_seats_at_supervisors()
        question_clock = self._start_question()
        effects = []
        for num_tried, extra_seat in enumerate(extra_seats):
            if question_clock.stopped() or self.clock.stopped():
                break
            seconds = question_clock.seconds_left() / (len(extra_seats) - num_tried)
            changed = self._solve_again(extra_seat.market, self.options, seconds)
            if changed.matching is not None:
                effects.append(_effect_of(extra_seat, self.solved, changed))
        return effects

    def _extra_seats_at_places(self) -> list[_ExtraSeat]:
        """Return an extra seat for each of the places whose capacity keeps the most pairs apart."""
        market = self.market
        wanted_by = Counter(int(market.target[key]) for key in self._keys_with(_PLACE_OBSTACLES))
        ranked = sorted(wanted_by, key=lambda place: (-wanted_by[place], str(market.names[place])))
        extra_seats = []
        for place in ranked[:_NUM_PLACES_TRIED]:
            capacity = market.capacity.copy()
            capacity[place] += 1
            larger = replace(market, capacity=capacity)
            extra_seats.append(_ExtraSeat("place", market.names[place], wanted_by[place], larger))
        return extra_seats

    def _extra_seats_at_supervisors(self) -> list[_ExtraSeat]:
        """Return an extra seat for each of the supervisors who keep the most pairs apart."""
        market = self.market
        supervisors = market.rules.supervisors
        keys = self._keys_with(_SUPERVISOR_OBSTACLES)
        wanted_by = Counter(int(market.supervisor[market.target[key]]) for key in keys)
        ranked = sorted(wanted_by, key=lambda i: (-wanted_by[i], str(supervisors[i].name)))
        extra_seats = []
        for i in ranked[:_NUM_SUPERVISORS_TRIED]:
            changed = list(supervisors)
            changed[i] = supervisors[i]._replace(capacity=supervisors[i].capacity + 1)
            larger = replace(market, rules=replace(market.rules, supervisors=tuple(changed)))
            extra_seats.append(_ExtraSeat("supervisor", supervisors[i].name, wanted_by[i], larger))
        return extra_seats

    def _find_what_decided_ties(self) -> dict[int, str]:
        """Return `Record.ties`: by key, what decided against each pair that lost a tie.

        The pair is forced, and the best allocation that has it is compared with ours. The value is
        `impossible` if there is none, `lottery` if it is as good, `size` if it places fewer, and
        `choices` if it is worse for the applicants.
        """
        market = self.market
        question_clock = self._start_question()
        placed = set(market.owner[self.keys].tolist())
        # The time may run out, so the unplaced come first, and better choices before worse ones.
        lost_ties = self._keys_with(_TIE_OBSTACLES)
        lost_ties.sort(key=lambda key: (market.owner[key] in placed, market.rank[key]))

        ties: dict[int, str] = {}
        for key in lost_ties:
            if question_clock.stopped() or self.clock.stopped():
                break
            if key in ties:
                continue
            options = replace(
                self.options, forced=(*self.options.forced, *market.pair_names([key]))
            )
            with_pair = self._solve_again(market, options, question_clock.seconds_left())
            if with_pair.status == "infeasible":
                ties[key] = "impossible"
            elif with_pair.status == "optimal":
                objective = _first_objective_that_differs(with_pair, self.solved)
                if objective is None:
                    # An equally good allocation answers the question for all of its pairs.
                    ties |= dict.fromkeys(chosen_keys(with_pair).tolist(), "lottery")
                elif objective == "max-size":
                    ties[key] = "size"
                elif objective.startswith("left"):
                    ties[key] = "choices"
        return ties

    def _keys_with(self, kinds: set[ObstacleKind]) -> list[int]:
        """Return the keys of the wanted pairs whose obstacle is of one of these kinds."""
        return [key for key, kind in self.obstacles.items() if kind in kinds]

    def _start_question(self) -> Clock:
        """Return a clock with the time that one question may take."""
        return Clock(min(self.clock.seconds_left(), _MAX_SECONDS))

    def _solve_again(self, market: Market, options: SolveOptions, seconds: float) -> Result:
        """Solve a variant of the problem. Ctrl-C during that stops the whole run."""
        memory = Memory(matching=self.keys)
        options = replace(options, time_limit=max(seconds, 0), memory=memory, is_auxiliary=True)
        result = optimise(Instance(market), options)
        if result.stop_reason == "interrupted":
            self.clock.interrupted = True
        return result


def _effect_of(extra_seat: _ExtraSeat, before: Result, after: Result) -> dict[str, object]:
    """Return one row of `details["what_would_help"]`."""
    return {
        "kind": extra_seat.kind,
        "name": str(extra_seat.name),
        "wanted_by": extra_seat.wanted_by,
        "more_placed": len(after.matching or ()) - len(before.matching or ()),
        "moved_up": _net_moved_up(before, after),
        "proven": before.status == "optimal" and after.status == "optimal",
    }


def _net_moved_up(before: Result, after: Result) -> int:
    """Return how many get a better choice afterwards, less how many get a worse one.

    Who gets which choice depends on how ties fall, so people are not compared with themselves.
    The best choice before is compared with the best afterwards, the second best with the second
    best, and so on, as far as both allocations have someone placed.
    """
    net = 0
    for old, new in zip(_sorted_choices(before), _sorted_choices(after), strict=False):
        if new < old:
            net += 1
        elif new > old:
            net -= 1
    return net


def _sorted_choices(result: Result) -> list[int]:
    """Return the choice numbers of those who are placed, best first."""
    return sorted(choice for _, partner, choice in placements_of(result) if partner is not None)


def _first_objective_that_differs(first: Result, second: Result) -> str | None:
    """Return the first objective at which two results have different values, if there is one."""
    for first_level, second_level in zip(first.levels, second.levels, strict=True):
        if first_level.value != second_level.value:
            return first_level.objective
    return None
