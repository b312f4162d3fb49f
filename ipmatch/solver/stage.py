"""What a stage is: one presolver, heuristic, bounding method or exact method.

A stage is a subclass of `Stage` in a file of `stages/`, and a line in `plan.py`. The file declares
the stage's name, what it is sound for, when it is worth running, and its parameters. The scheduler
does the rest. The solver SCIP organises its heuristics and separators in the same way.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Set
from typing import ClassVar

from ipmatch.market.arrays import Mask
from ipmatch.market.graph import PairGraph
from ipmatch.solver.budget import Budget
from ipmatch.solver.features import Feature
from ipmatch.solver.subproblem import Subproblem

# Reasons to skip that several stages have.
NAMED_SOLVER = "the solver that was named does this work"
NO_CAPACITIES = "every place has one seat"
NO_SIDE_CONSTRAINTS = "there are no side constraints"
SMALL_MARKET = "the market is small enough for a back end"
SIZE_HAS_ITS_OWN = "max-size has stages of its own"


class Stage(ABC):
    """A stage at work on one subproblem. It keeps its progress from one time slice to the next.

    Making one must be cheap and safe on any problem, since the scheduler does so before it asks
    whether the stage applies.

    Attributes:
        name: The name in docs/method.md, in the log and in `Result.method`.
        sound_for: The stage never runs on a subproblem that has any other feature. If it does
            not list side constraints, it gets the subproblem without them. A concurrent heuristic
            is the exception: it gets the subproblem of the stage beside it.
        wants_concurrent_heuristic: Whether the stage spends long in code that uses one thread and
            seldom finds solutions, so that a heuristic should run beside it.
    """

    name: ClassVar[str]
    sound_for: ClassVar[Set[Feature]]
    wants_concurrent_heuristic: ClassVar[bool] = False

    def __init__(self, subproblem: Subproblem) -> None:
        self.subproblem = subproblem
        self.state = subproblem.state
        self.settings = subproblem.settings
        self.budget = Budget()
        self.record = subproblem.context.statistics.record(self.state.objective, self.name)

    def reason_to_skip(self) -> str | None:
        """Why running now would not pay, in words for the log, or None if it would."""
        return None

    def effort(self) -> float:
        """The length of the stage's time slice, in rounds, on each of its threads.

        A stage with a finite effort returns once its `budget` is spent. A stage with an infinite
        effort decides for itself when to return.
        """
        return math.inf

    @property
    def threads(self) -> int:
        """How many threads spend the budget."""
        return 1

    @abstractmethod
    def run(self) -> None:
        """Do the work of one time slice. Long work must ask `state.stopped()` often."""

    @property
    def graph(self) -> PairGraph:
        return self.state.graph

    def offer(self, chosen: Mask) -> bool:
        """Propose a matching. Returns whether it is a solution."""
        return self.state.offer(chosen, self.record)

    def raise_bound(self, bound: float) -> None:
        """Report a proof that no solution scores less."""
        self.state.raise_bound(bound, self.record)
