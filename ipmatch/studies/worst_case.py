"""`worst_case`: hill climbing over instances, for the one on which an algorithm does worst."""

import math
import random
from dataclasses import dataclass, field

from ipmatch.market import input_limits, markup
from ipmatch.market.clock import Clock
from ipmatch.market.errors import InputError, require_choice
from ipmatch.market.instance import Instance
from ipmatch.market.names import Name
from ipmatch.running import ALGORITHMS
from ipmatch.solving import solve
from ipmatch.studies.editable import EditableMarket
from ipmatch.studies.mutations import Mutator
from ipmatch.studies.trials import (
    FAULTS,
    OBJECTIVES,
    RATIO_TOLERANCE,
    Function,
    StudiedAlgorithm,
    studied_algorithms,
)

_MIN_SIZE = 2
_MAX_SIZE = 200
_STALL_STEPS_PER_SIZE = 250  # the stall limit is this times `size`
_MAX_SOLVE_SECONDS = 1e9  # keeps the limit of a solve finite when the search has none


@dataclass(frozen=True)
class WorstCase:
    """The worst instance that `worst_case` found.

    Agents apply in the order of `instance`, and ties are broken as they are written there. So
    running the algorithm on it gives `value` again.

    Attributes:
        ratio: The optimum over the size, or the cost over the optimum. It is at least 1, or NaN
            if the algorithm's output was not a stable matching.
        value: The size or egalitarian cost of the algorithm's matching, or None if its output was
            not a stable matching.
        optimum: The exact solver's value.
        steps: The step of the search at which the instance was found.
        fault: What was wrong, if the search ended at an unstable output or a broken guarantee.
            Otherwise it is None.
        instance: The instance.
    """

    ratio: float
    value: float | None
    optimum: float | None
    steps: int
    fault: str | None
    instance: Instance = field(repr=False)

    @property
    def order(self) -> tuple[Name, ...]:
        """The left agents, or the roommates, in the order in which they apply."""
        return self.instance.left or self.instance.agents

    def _repr_html_(self) -> str:
        return markup.fields_html(self) + self.instance._repr_html_()


def worst_case(  # noqa: PLR0913
    algorithm: str | Function,
    size: int,
    *,
    kind: str | None = None,
    ties: str = "both",
    objective: str | None = None,
    guarantee: float | None = None,
    steps: int = 20_000,
    time_limit: float | None = 60,
    seed: int = 0,
) -> WorstCase:
    """Search for the instance of a given size on which an algorithm has its worst ratio.

    The search starts from empty lists. Each step changes pairs, ranks, ties or the order of the
    agents, and keeps the change unless it lowers the ratio. Instances that the algorithm refuses
    are passed over. The search ends early at an unstable output or a broken guarantee, and when
    one of our algorithms reaches its known guarantee. Ctrl-C ends it with the worst instance so
    far. Finding nothing proves nothing.

    Args:
        algorithm: The name of one of ours (docs/algorithms.md), a function as for `study`, or
            `file.py:function` or `module:function`.
        size: The number of agents on each side of a marriage, or of roommates, from 2 to 200.
        kind: `marriage` or `roommates`. By default it is marriage for a function of yours, for
            our algorithms for size and for `rotations`, and otherwise roommates.
        ties: The side that may have ties: `left`, `right`, `both` or `none`. Roommates count as
            the left side.
        objective: `max-size` or `egalitarian`. By default it is `egalitarian` for roommates. For a
            marriage it is the objective of our algorithm, or `max-size` for a function of yours.
        guarantee: A ratio that the algorithm must keep, in place of any that we know for it. The
            search then goes on until it finds a worse one.
        steps: The most instances to try.
        time_limit: The seconds for the whole search, or None for no limit.
        seed: The seed of the random changes.

    Returns:
        The first instance with a fault if there was one, and otherwise the first with the worst
        ratio.

    Raises:
        InputError: An argument is out of range, the algorithm cannot be found, or no instance
            gave a ratio, as when the algorithm refuses them all or the time runs out first.

    Examples:
        >>> worst = ipmatch.worst_case("gale-shapley", 2)
        >>> worst.ratio, worst.value, worst.optimum
        (2.0, 1, 2)
    """
    input_limits.require_integer("the size", size, _MIN_SIZE, _MAX_SIZE)
    input_limits.require_integer("the number of steps", steps, 1)
    input_limits.require_time_limit(time_limit)
    require_choice("side with ties", ties, ("left", "right", "both", "none"))
    (studied,) = studied_algorithms(algorithm, None)
    if guarantee is not None:
        # A guarantee goes by the algorithm's name, which the first call has found.
        (studied,) = studied_algorithms({studied.name: studied.function}, {studied.name: guarantee})
    kind = kind or _default_kind(studied)
    require_choice("kind", kind, ("marriage", "roommates"))
    objective = objective or _default_objective(studied, kind)
    require_choice("objective to study", objective, OBJECTIVES)

    climb = _HillClimb(
        start=_empty_market(kind, size),
        mutator=Mutator(random.Random(seed), ties, keeps_lists_short=objective == "max-size"),
        stall_limit=_STALL_STEPS_PER_SIZE * size,
    )
    return _search(studied, objective, climb, steps, time_limit)


def _intended_objective(algorithm: StudiedAlgorithm) -> str | None:
    """The objective that the algorithm is made for. A user's is taken to be made for size."""
    if isinstance(algorithm.function, str):
        return ALGORITHMS[algorithm.function].objective
    return "max-size"


def _default_kind(algorithm: StudiedAlgorithm) -> str:
    # Of our algorithms that are not for size, only `rotations` is made for two sides.
    if _intended_objective(algorithm) == "max-size" or algorithm.function == "rotations":
        return "marriage"
    return "roommates"


def _default_objective(algorithm: StudiedAlgorithm, kind: str) -> str:
    if kind == "roommates":
        return "egalitarian"
    return _intended_objective(algorithm) or "egalitarian"


def _empty_market(kind: str, size: int) -> EditableMarket:
    """Workers w1, w2, ... and firms f1, f2, ..., or roommates a1, a2, ..., who list nobody."""
    prefixes = ("w", "f") if kind == "marriage" else ("a",)
    names: list[Name] = []
    for prefix in prefixes:
        names.extend(f"{prefix}{number}" for number in range(1, size + 1))
    return EditableMarket(
        names=names,
        n_left=size if kind == "marriage" else None,
        capacity=[1] * len(names),
        lists={agent: [] for agent in range(len(names))},
    )


class _HillClimb:
    """The current market of the search, which moves to any neighbour with no lower a ratio.

    After more than `stall_limit` steps without a gain, it goes back to the start. It does not
    while the ratio is still 1, since there is then no local optimum to escape.
    """

    def __init__(self, start: EditableMarket, mutator: Mutator, stall_limit: int) -> None:
        self._start = start
        self._mutator = mutator
        self._stall_limit = stall_limit
        self._restart()

    def _restart(self) -> None:
        self._market = self._start
        self._ratio = 1.0
        self._steps_without_gain = 0

    def propose(self) -> EditableMarket:
        """A random neighbour of the current market."""
        return self._mutator.mutated(self._market)

    def consider(self, neighbour: EditableMarket, ratio: float | None) -> None:
        """Move to the neighbour or stay. The ratio is None if the algorithm gave none there."""
        self._steps_without_gain += 1
        if ratio is not None and ratio >= self._ratio:
            if ratio > self._ratio:
                self._steps_without_gain = 0
            self._market = neighbour
            self._ratio = ratio
        if self._steps_without_gain > self._stall_limit and self._ratio > 1:
            self._restart()


def _search(
    algorithm: StudiedAlgorithm,
    objective: str,
    climb: _HillClimb,
    steps: int,
    time_limit: float | None,
) -> WorstCase:
    """Run the algorithm and the exact solver on each market that the climb proposes."""
    # No instance is worse than a proven guarantee. A user's guarantee is what is being tested.
    worst_possible = math.inf
    if algorithm.given_guarantee is None:
        worst_possible = algorithm.guarantee(objective) or math.inf

    clock = Clock(time_limit)
    worst: WorstCase | None = None
    why_no_ratio = "the time ran out"
    try:
        for step in range(1, steps + 1):
            market = climb.propose()
            instance = market.to_instance()
            seconds_left = max(min(clock.seconds_left(), _MAX_SOLVE_SECONDS), 0)
            exact = solve(instance, objective, threads=1, time_limit=seconds_left)
            trial = algorithm.trial(instance, exact, time_limit)
            case = WorstCase(
                ratio=math.nan if trial.ratio_low is None else trial.ratio_low,
                value=trial.value,
                optimum=exact.value,
                steps=step,
                fault=trial.message if trial.status in FAULTS else None,
                instance=instance,
            )
            if case.fault is not None:
                return case
            if exact.stop_reason != "finished" or clock.stopped():
                break
            if trial.ratio_low is None:
                why_no_ratio = trial.message
            elif worst is None or case.ratio > worst.ratio:
                worst = case
                if worst.ratio >= worst_possible - RATIO_TOLERANCE:
                    break
            climb.consider(market, trial.ratio_low)
    except KeyboardInterrupt:
        if worst is None:
            raise
    if worst is None:
        raise InputError(f"{algorithm.name} gave a ratio on no instance: {why_no_ratio}")
    return worst
