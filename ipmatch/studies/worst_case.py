"""`worst_case`: a search for the instance on which an algorithm does worst."""

import math
import random
from dataclasses import dataclass, field

from ipmatch.market import limits
from ipmatch.market.clock import Clock
from ipmatch.market.errors import InputError, require_choice
from ipmatch.market.instance import Instance
from ipmatch.market.names import Name
from ipmatch.running import ALGORITHMS
from ipmatch.solving import solve
from ipmatch.studies.shrinking import Sketch
from ipmatch.studies.subjects import FAULTS, Function, subjects_of

_MOST_SIZE = 200
_PATIENCE = 250  # steps without a gain, for each agent, before starting afresh


@dataclass(frozen=True)
class WorstCase:
    """Agents apply in the order of `instance`, and ties are broken as written there.

    So running the algorithm on it gives `value` again. `fault` is set if the search ended at an
    unstable output or a broken guarantee.
    """

    ratio: float
    value: float | None
    optimum: float | None
    steps: int
    fault: str | None
    instance: Instance = field(repr=False)

    @property
    def order(self) -> tuple[Name, ...]:
        return self.instance.left or self.instance.agents


def worst_case(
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
    """Climb from empty lists by changing pairs, ranks, ties and the order of the agents.

    `size` is the number of agents a side for the `kind` marriage, or of roommates. `ties` says who
    may have them: `left`, `right`, `both` or `none`. Instances that the algorithm refuses are
    passed over. The search ends early when it meets one of our algorithms' guarantee.
    """
    limits.require_integer("the size", size, 2, _MOST_SIZE)
    limits.require_integer("the number of steps", steps, 1)
    limits.require_time_limit(time_limit)
    require_choice("side with ties", ties, ("left", "right", "both", "none"))
    (subject,) = subjects_of(algorithm, None)
    if guarantee is not None:
        (subject,) = subjects_of({subject.name: subject.function}, {subject.name: guarantee})
    own = (
        ALGORITHMS[subject.function].objective if isinstance(subject.function, str) else "max-size"
    )
    kind = kind or (
        "marriage" if own == "max-size" or subject.function == "rotations" else "roommates"
    )
    require_choice("kind", kind, ("marriage", "roommates"))
    objective = objective or ("egalitarian" if kind == "roommates" else own or "egalitarian")
    require_choice("objective to study", objective, ("max-size", "egalitarian"))
    ceiling = (guarantee is None and subject.guarantee(objective)) or math.inf

    clock, rng = Clock(time_limit), random.Random(seed)
    empty = _empty(kind, size)
    best: WorstCase | None = None
    current, ratio, idle, refusal = empty, 1.0, 0, "the time ran out"
    try:
        for step in range(1, steps + 1):
            candidate = _mutated(current, rng, ties, sparse=objective == "max-size")
            instance = candidate.instance()
            exact = solve(
                instance, objective, threads=1, time_limit=max(min(clock.seconds_left(), 1e9), 0)
            )
            trial = subject.judge(instance, exact, time_limit)
            if trial.status in FAULTS:
                return WorstCase(
                    trial.ratio_low or math.nan,
                    trial.value,
                    exact.value,
                    step,
                    trial.message,
                    instance,
                )
            if exact.stop_reason != "finished" or clock.stopped():
                break
            idle, refusal = idle + 1, trial.message
            if trial.ratio_low is not None:
                if best is None or trial.ratio_low > best.ratio:
                    best = WorstCase(
                        trial.ratio_low, trial.value, exact.value, step, None, instance
                    )
                    if best.ratio >= ceiling - 1e-9:
                        break
                if trial.ratio_low >= ratio:
                    idle = idle if trial.ratio_low == ratio else 0
                    current, ratio = candidate, trial.ratio_low
            if idle > _PATIENCE * size and ratio > 1:
                current, ratio, idle = empty, 1.0, 0
    except KeyboardInterrupt:
        if best is None:
            raise
    if best is None:
        raise InputError(f"{subject.name} gave a ratio on no instance: {refusal}")
    return best


def _empty(kind: str, size: int) -> Sketch:
    prefixes = "wf" if kind == "marriage" else "a"
    names: list[Name] = [f"{prefix}{i}" for prefix in prefixes for i in range(1, size + 1)]
    lists: dict[int, list[list[int]]] = {agent: [] for agent in range(len(names))}
    return Sketch(names, size if kind == "marriage" else None, [1] * len(names), lists)


def _mutated(sketch: Sketch, rng: random.Random, ties: str, sparse: bool) -> Sketch:
    """Small matchings need short lists, so a `sparse` search drops pairs as lists grow."""
    sketch, n = sketch.copy(), len(sketch.names)

    def insert(agent: int, other: int) -> None:
        tiers = sketch.lists[agent]
        side = "left" if sketch.n_left is None or agent < sketch.n_left else "right"
        if tiers and ties in ("both", side) and rng.random() < 0.4:
            tier = rng.choice(tiers)
            tier.insert(rng.randint(0, len(tier)), other)
        else:
            tiers.insert(rng.randint(0, len(tiers)), [other])

    for _ in range(rng.choice((1, 1, 2, 3))):
        agent, move = rng.randrange(n), rng.random()
        listed = sketch.listed(agent)
        if move < 0.1:
            order = [other for other in sketch.lists if other != agent]
            order.insert(rng.randrange(n), agent)
            sketch.lists = {other: sketch.lists[other] for other in order}
        elif move < 0.4 and listed:
            other = rng.choice(listed)
            sketch.strike(agent, {other})
            insert(agent, other)
        elif rng.random() < len(listed) / (3 if sparse else 1.5 * n):
            for other in listed if move < 0.5 else [rng.choice(listed)]:
                sketch.part(agent, other)
        else:
            half = sketch.n_left
            others = range(n) if half is None else range(half, n) if agent < half else range(half)
            if (other := rng.choice(others)) != agent and other not in listed:
                insert(agent, other)
                insert(other, agent)
    return sketch
