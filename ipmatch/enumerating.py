"""All stable matchings: one by one, or counted.

After presolve, the stable matchings are all combinations of those of the market's components.
The pairs of one side constraint count as connected. CP-SAT enumerates each component's. So a count
is a product, and a listing needs only a few of each at a time.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np

from ipmatch.market import input_limits
from ipmatch.market.arrays import Floats, Ints, Mask
from ipmatch.market.checker import checked
from ipmatch.market.clock import Clock, supervise
from ipmatch.market.errors import OutOfTimeError
from ipmatch.market.graph import TIER_SHIFTS, PairGraph, components
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.matching import Matching
from ipmatch.market.objectives import size_objective
from ipmatch.market.problem import NamedPairs, Problem
from ipmatch.models.formulation import formulate
from ipmatch.solver.features import features_of
from ipmatch.solver.presolve import presolve
from ipmatch.solver.stages.presolve import Presolve
from ipmatch.solver.state import SolveState

# A component's search cannot be resumed, so it is repeated for this many times as long as is
# needed.
_LOOK_AHEAD = 8
# It gets a solution's number, from 1, and a function that reads it. It returns whether to go on.
_Visitor = Callable[[int, Callable[[], Mask]], bool]


def stable_matchings(
    instance: Instance,
    *,
    stability: str = "weak",
    forced: NamedPairs = (),
    forbidden: NamedPairs = (),
    time_limit: float | None = None,
) -> Iterator[Matching]:
    """List every stable matching, once each and in a fixed order.

    The matchings are worked out as they are asked for, so the first few come soon even if there are
    very many.

    Args:
        instance: The market.
        stability: `weak`, `strong`, `super`, `envy-free` or `none`.
        forced: Pairs of names that must be matched.
        forbidden: Pairs of names that must not be matched. They can still block.
        time_limit: In seconds from this call. By default there is none.

    Returns:
        An iterator over the matchings. Each has passed the stability check.

    Raises:
        InputError: An argument is invalid.
        TimeoutError: The iterator raises this once the time limit has passed.

    Examples:
        >>> market = ipmatch.read("data/kiraly-tight.txt")
        >>> sorted(len(matching) for matching in ipmatch.stable_matchings(market))
        [2, 3]
    """
    input_limits.require_time_limit(time_limit)
    problem = Problem.of(market_of(instance), stability, forced, forbidden)
    return Enumeration(instance, problem, Clock(time_limit)).matchings()


def count_stable_matchings(
    instance: Instance,
    *,
    stability: str = "weak",
    forced: NamedPairs = (),
    forbidden: NamedPairs = (),
    limit: int | None = None,
    time_limit: float | None = None,
) -> int:
    """Count the stable matchings.

    The counts of the market's components are multiplied. Every matching of each component is
    visited, so one large component with many ties can take very long.

    Args:
        instance: The market.
        stability: `weak`, `strong`, `super`, `envy-free` or `none`.
        forced: Pairs of names that must be matched.
        forbidden: Pairs of names that must not be matched. They can still block.
        limit: Stop counting at this number.
        time_limit: In seconds. By default there is none.

    Returns:
        The number of stable matchings, or `limit` if there are at least that many.

    Raises:
        InputError: An argument is invalid.
        TimeoutError: The time limit passed before the number was known.

    Examples:
        >>> market = ipmatch.read("data/kiraly-tight.txt")
        >>> ipmatch.count_stable_matchings(market)
        2
        >>> ipmatch.count_stable_matchings(market, stability="super")
        0
    """
    if limit is not None:
        input_limits.require_integer("the limit", limit)
    input_limits.require_time_limit(time_limit)
    problem = Problem.of(market_of(instance), stability, forced, forbidden)
    return Enumeration(instance, problem, Clock(time_limit)).count(limit)


@dataclass
class _Part:
    """One component, the keys of its first stable matchings, and whether those are all."""

    graph: PairGraph
    solutions: list[Ints]
    is_complete: bool


class Enumeration:
    """One listing or count.

    Attributes:
        counted: However it is stopped, there are at least this many stable matchings.
        complete: Whether it ran to its end.
    """

    def __init__(
        self,
        instance: Instance,
        problem: Problem,
        clock: Clock,
        tick: Callable[[], object] = lambda: None,
    ) -> None:
        """`tick` is called often, for a display of progress."""
        self.counted = 0
        self.complete = False
        self._instance = instance
        self._problem = problem
        self._clock = clock
        self._tick = tick

    def matchings(self) -> Iterator[Matching]:
        parts = self._parts()
        if parts is not None:
            numbers = [0] * len(parts)  # of the present solution of each part
            yield self._matching(parts, numbers)
            while self._advance(parts, numbers):
                yield self._matching(parts, numbers)
        self.complete = True

    def count(self, limit: int | None) -> int:
        parts = self._parts()
        max_count = math.inf if limit is None else limit
        if parts is not None:
            self.counted = int(min(1, max_count))
            for part in parts:
                if self.counted < max_count:
                    self._multiply_count(part, max_count)
        self.complete = True
        return self.counted

    def _matching(self, parts: list[_Part], numbers: list[int]) -> Matching:
        self._require_time()
        keys = [part.solutions[number] for part, number in zip(parts, numbers, strict=True)]
        all_keys = np.concatenate([np.zeros(0, int), *keys])
        matching = checked(self._instance, all_keys, self._problem.stability)["matching"]
        self.counted += 1
        self._tick()
        return matching

    def _advance(self, parts: list[_Part], numbers: list[int]) -> bool:
        """Move to the next combination, like an odometer. Returns False after the last."""
        for position, part in enumerate(parts):
            numbers[position] += 1
            if self._has_solution(part, numbers[position]):
                return True
            numbers[position] = 0
        return False

    def _multiply_count(self, part: _Part, max_count: float) -> None:
        count_before = self.counted

        def note_count(n_solutions: int) -> bool:
            self.counted = int(min(count_before * n_solutions, max_count))
            return self.counted < max_count

        if part.is_complete:
            note_count(len(part.solutions))
        else:
            self._search(part, lambda number, _: note_count(number))

    def _parts(self) -> list[_Part] | None:
        """None if some component has no solution, which settles it before any is counted out."""
        graph = self._presolved_graph()
        self._problem = self._problem.within(graph)
        if self._problem.is_hopeless(graph):
            return None
        pairs_by_part = components(graph, linked=self._problem.linked_pairs(graph))
        single_pairs = [pairs for pairs in pairs_by_part if len(pairs) == 1]
        if single_pairs:  # they come first, and are one part between them
            pairs_by_part[: len(single_pairs)] = [np.sort(np.concatenate(single_pairs))]
        parts = []
        for pairs in pairs_by_part:
            part = self._part(graph.with_pairs(pairs))
            if not self._has_solution(part, 0):
                return None
            parts.append(part)
        return parts

    def _presolved_graph(self) -> PairGraph:
        market = market_of(self._instance)
        whole = PairGraph.of(market)
        state = SolveState(whole, self._problem, size_objective(market), self._clock)
        graphs = [whole]
        if features_of(market, state) <= Presolve.sound_for:
            self._run(lambda: graphs.append(presolve(whole, self._clock.stopped)))
        self._require_time()
        return graphs[-1]

    def _part(self, graph: PairGraph) -> _Part:
        """If everybody has a seat for everybody, any pair left out would block."""
        has_seats_for_all = (graph.capacity == np.diff(graph.start)).all()
        is_classic = graph.limits is None and self._problem.stability in TIER_SHIFTS
        if not (has_seats_for_all and is_classic):
            return _Part(graph, [], is_complete=False)
        if self._problem.share_of(graph).admits(graph, np.ones(graph.n_pairs, bool)):
            return _Part(graph, [graph.keys], is_complete=True)
        return _Part(graph, [], is_complete=True)

    def _has_solution(self, part: _Part, number: int) -> bool:
        """Whether the part has a solution of this number, from 0. If so, it is in `solutions`."""
        if number >= len(part.solutions) and not part.is_complete:
            n_wanted = _LOOK_AHEAD * (number + 1)
            part.solutions = []  # the search repeats exactly, and finds them again

            def keep(n_visited: int, read_solution: Callable[[], Mask]) -> bool:
                part.solutions.append(part.graph.keys[read_solution()])
                return n_visited < n_wanted

            self._search(part, keep)
            part.is_complete = len(part.solutions) < n_wanted
        return number < len(part.solutions)

    def _search(self, part: _Part, visit: _Visitor) -> None:
        self._run(partial(self._enumerate, part.graph, visit))

    def _enumerate(self, graph: PairGraph, visit: _Visitor) -> None:
        from ipmatch.models.backends.cpsat import enumerate_solutions

        formulation = formulate(graph, self._problem.share_of(graph))
        numbers = count(1)

        def on_solution(read_values: Callable[[], Floats]) -> bool:
            return visit(next(numbers), lambda: formulation.chosen(read_values()))

        enumerate_solutions(formulation.model, on_solution, self._clock.stopped)

    def _run(self, job: Callable[[], object]) -> None:
        supervise(job, self._clock, self._tick)
        self._require_time()

    def _require_time(self) -> None:
        if self._clock.interrupted:
            raise KeyboardInterrupt
        if self._clock.stopped():
            raise OutOfTimeError("the time ran out before all stable matchings were found")
