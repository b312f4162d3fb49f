"""What one more seat would do, at a place or at a supervisor, found by allocating again.

Each seat that could matter is first tried for the number placed alone, which is quick. The few that
place the most, or else are the most wanted, are then tried with all the aims. Of the best
allocations with that seat, the one nearest to ours says who would move.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ipmatch.allocating.tasks import Task
from ipmatch.market.clock import Clock
from ipmatch.market.errors import NotApplicableError, OutOfTimeError
from ipmatch.market.market import Market
from ipmatch.market.outcomes import Outcomes
from ipmatch.reports.matching_view import MatchingView
from ipmatch.reports.places import Places
from ipmatch.result import Result

MAX_SECONDS = 10  # for one kind of question
_MAX_PAIRS_SOLVED = 200_000  # summed over the first tries, so that a large market has few
_SHARE_FOR_FIRST_TRIES = 0.6
_NUM_ROWS = 5


class _ExtraSeat(NamedTuple):
    """One more seat. `position` is the place's number, or the supervisor's in the rules."""

    kind: Literal["place", "supervisor"]
    position: int
    name: str
    wanted_by: int  # people on the waiting lists whom this limit keeps out
    wanted_by_unplaced: int

    def added_to(self, market: Market) -> Market:
        if self.kind == "place":
            capacity = market.capacity.copy()
            capacity[self.position] += 1
            return replace(market, capacity=capacity)
        supervisors = list(market.rules.supervisors)
        supervisor = supervisors[self.position]
        supervisors[self.position] = supervisor._replace(capacity=supervisor.capacity + 1)
        return replace(market, rules=replace(market.rules, supervisors=tuple(supervisors)))


class ExtraSeats:
    """The question, for one allocation.

    Attributes:
        market: The market as it was given.
        solved: The allocation, without the seats for those left over.
        task_for: Gives the task that allocates a variant of the market in the same way.
        clock: The clock of the whole run.
    """

    def __init__(
        self, market: Market, solved: Result, task_for: Callable[[Market], Task], clock: Clock
    ) -> None:
        self.market = market
        self.solved = solved
        self.task_for = task_for
        self.clock = clock

    @cached_property
    def _now(self) -> Outcomes:
        return Outcomes(self.market, self.solved.matching or ())

    def details(self, view_of: Callable[[], MatchingView], is_settled: bool) -> dict[str, object]:
        """Return `what_would_help` and `extra_seats_tried`.

        Unless the allocation `is_settled`, a gain could come from the longer search alone.
        """
        if not self.market.two_sided:  # a roommate has no seats to add
            return _details([], 0, 0, "")
        max_tries = _MAX_PAIRS_SOLVED // max(len(self.market.target) // 2, 1)
        if not is_settled or not max_tries:
            why = "the market is large" if is_settled else "the allocation is not proven best"
            return _details([], 0, len(list(self._possible_seats())), why)
        seats = sorted(self._seats(view_of()), key=_by_promise)
        clock = Clock(min(self.clock.seconds_left(), MAX_SECONDS))
        gains = self._first_tries(seats[:max_tries], clock.share(_SHARE_FOR_FIRST_TRIES))
        helpful = [seat for seat in gains if gains[seat] > 0 or seat.wanted_by]
        helpful.sort(key=lambda seat: (-max(gains[seat], 0), -seat.wanted_by, seat.name))
        effects = []
        for number, seat in enumerate(helpful[:_NUM_ROWS]):
            share = 1 / (min(len(helpful), _NUM_ROWS) - number)
            effects += self._effect_of(seat, clock, share)
        why = "the market is large" if len(gains) == max_tries else "time was short"
        if _has_enough(gains):
            why = "enough that help were found"
        return _details(effects, len(gains), len(seats), why)

    def _possible_seats(self) -> Iterator[_ExtraSeat]:
        """Yield a seat for each limit that the applicants could exceed."""
        market = self.market
        listed = np.bincount(market.target[market.acceptable], minlength=market.n)
        for place in market.right:
            if listed[place] > market.seats[place]:
                yield _ExtraSeat("place", place, str(market.names[place]), 0, 0)
        for position, supervisor in enumerate(market.rules.supervisors):
            if market.capacity[list(supervisor.places)].sum() > supervisor.capacity:
                yield _ExtraSeat("supervisor", position, str(supervisor.name), 0, 0)

    def _seats(self, view: MatchingView) -> Iterator[_ExtraSeat]:
        """Yield the possible seats, each with the number who wait for it."""
        market = self.market
        waiting: dict[tuple[str, int], set[int]] = {}
        for place, row in Places(view).rows.items():
            supervisor = int(market.supervisor[place])
            has_empty_seat = len(row.holders) < row.capacity
            limit = (
                ("supervisor", supervisor)
                if has_empty_seat and supervisor >= 0
                else ("place", place)
            )
            waiting.setdefault(limit, set()).update(row.waiting)
        for seat in self._possible_seats():
            people = waiting.get(seat[:2], set())
            unplaced = people.difference(self._now.names)
            yield seat._replace(wanted_by=len(people), wanted_by_unplaced=len(unplaced))

    def _first_tries(self, seats: list[_ExtraSeat], clock: Clock) -> dict[_ExtraSeat, int]:
        """Return how many more are placed with each seat that there is time to try."""
        size = len(self.solved.matching or ())
        has_choices = self.market.length[self.market.left] > 0
        if size >= self.market.capacity[self.market.left] @ has_choices:  # no more could be
            return dict.fromkeys(seats, 0)
        gains: dict[_ExtraSeat, int] = {}
        for number, seat in enumerate(seats):
            if _has_enough(gains) or clock.stopped() or self.clock.stopped():
                break
            result = self._solve_with(
                seat, clock, 1 / min(len(seats) - number, _NUM_ROWS), is_first_try=True
            )
            if result is not None and (
                result.stop_reason == "finished" or len(result.matching or ()) > size
            ):
                gains[seat] = len(result.matching or ()) - size
        return gains

    def _effect_of(self, seat: _ExtraSeat, clock: Clock, share: float) -> list[dict[str, object]]:
        """Return the seat's row, unless an unfinished solve shows no gain."""
        if clock.stopped() or self.clock.stopped():
            return []
        result = self._solve_with(seat, clock, share, is_first_try=False)
        if result is None or result.matching is None:
            return []
        after = Outcomes(self.market, result.matching)
        moves = Counter(self._now.direction(applicant, after) for applicant in self._now.names)
        more_placed = len(after.names) - len(self._now.names)
        is_proven = result.stop_reason == "finished"
        if not is_proven and more_placed <= 0:
            return []
        row = {
            "kind": seat.kind,
            "name": seat.name,
            "wanted_by": seat.wanted_by,
            "more_placed": more_placed,
            "moved_up": moves["better"],
            "moved_down": moves["worse"],
            "proven": is_proven,
        }
        return [row]

    def _solve_with(
        self, seat: _ExtraSeat, clock: Clock, share: float, is_first_try: bool
    ) -> Result | None:
        present = self._now.pairs()
        try:
            task = self.task_for(seat.added_to(self.market)).aside(present)
        except (OutOfTimeError, NotApplicableError):  # the seat may bring a ranking into play
            return None
        aims = task.aims
        if is_first_try and "max-size" in aims.names:
            aims = aims._replace(names=aims.names[: aims.names.index("max-size") + 1])
        elif aims.names and not is_first_try:
            aims = aims.then_keeping("nearest", present)
        result = replace(task, aims=aims).solve(clock, share)
        self.clock.interrupted |= clock.interrupted
        return result


def _has_enough(gains: dict[_ExtraSeat, int]) -> bool:
    return sum(gain > 0 for gain in gains.values()) >= _NUM_ROWS


def _by_promise(seat: _ExtraSeat) -> tuple[int, int, str]:
    return -seat.wanted_by_unplaced, -seat.wanted_by, seat.name


def _details(effects: list[dict[str, object]], tried: int, of: int, why: str) -> dict[str, object]:
    extent = {"tried": tried, "of": of, "why_not": why if tried < of else None}
    return {"what_would_help": effects, "extra_seats_tried": extent}
