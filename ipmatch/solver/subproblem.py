"""What a stage works on: one level of the objective, in one part of the market."""

from collections.abc import Callable, Set
from typing import NamedTuple, TypeVar, cast

from ipmatch.market.market import Market
from ipmatch.solver.features import Feature, features_of
from ipmatch.solver.memory import Memory
from ipmatch.solver.presolve import Finding
from ipmatch.solver.relaxed_state import RelaxedState
from ipmatch.solver.settings import Params, Settings
from ipmatch.solver.state import SolveState
from ipmatch.solver.statistics import Statistics

Shared = TypeVar("Shared")


class SizeParams(NamedTuple):
    """The sizes at which the best method changes. Several stages go by each of them."""

    # With fewer pairs, a back end is done sooner than the searches would be compiled.
    small_pairs: int = 600
    # From this many pairs on, the Hungarian method beats the simplex method on a marriage.
    large_pairs: int = 20_000
    # From this many seats a place, on average, the back ends are of little use.
    large_place_seats: int = 4
    # With fewer places, the cut-off tree is the quickest proof of a size.
    few_places: int = 124
    # The work of cut-off annealing and of the cut-off tree is quadratic in the number of places.
    max_cutoff_places: int = 1000
    # The steps of a search between two looks at the clock.
    batch_steps: int = 1_000_000
    # The steps for each pair that a bound for `max-size` sits out. The size search has mostly met
    # the simpler bounds before such a stage would be compiled.
    search_head_start: int = 3000


class Context(NamedTuple):
    """What all subproblems of one solve share.

    Attributes:
        memory: What an earlier solve of this market left, and what this one leaves.
        presolve_findings: If this is a list, presolve adds its findings, for a certificate.
    """

    market: Market
    settings: Settings
    statistics: Statistics
    memory: Memory
    presolve_findings: list[Finding] | None = None


class Subproblem:
    """A state, together with the stages that work on it.

    Attributes:
        parts: What the next stages work on: this subproblem, or the parts that it was split into.
        round_length: The present round's steps for each pair, which the scheduler sets.
        needs_rounds: A stage clears this once further rounds cannot help.
        interleave: With one thread, runs a slice of the concurrent heuristic. The scheduler sets
            it for a stage that wants one, and the stage calls it between its own iterations.
    """

    def __init__(self, state: SolveState, context: Context) -> None:
        self.state = state
        self.context = context
        self.settings = context.settings
        self.sizes = self.params(SizeParams)
        self.parts = [self]
        self.round_length = 0.0
        self.needs_rounds = True
        self.interleave: Callable[[], None] | None = None
        self._shared: dict[object, object] = {}

    def params(self, kind: type[Params]) -> Params:
        """The values in force for a class of parameters."""
        return self.settings.tuning.params(kind)

    def get(self, kind: Callable[["Subproblem"], Shared]) -> Shared:
        """This subproblem's one instance of a stage, or of a method that stages share.

        It is made on first use. A stage may read what another stage has found, but it never runs
        another stage.
        """
        if kind not in self._shared:
            self._shared[kind] = kind(self)
        return cast(Shared, self._shared[kind])

    def seen_by(self, sound_for: Set[Feature]) -> "Subproblem":
        """What a stage works on: this subproblem, less any side constraints that it cannot see."""
        return self if Feature.SIDE_CONSTRAINTS in sound_for else self.unconstrained

    @property
    def unconstrained(self) -> "Subproblem":
        """This subproblem without its side constraints. If it has none, that is itself."""
        return self.get(_relaxed) if self.state.problem.side_constraints else self

    @property
    def round_steps(self) -> float:
        return self.round_length * self.state.graph.n_pairs

    @property
    def features(self) -> set[Feature]:
        return features_of(self.context.market, self.state)

    @property
    def is_small(self) -> bool:
        return self.state.graph.n_pairs < self.sizes.small_pairs

    @property
    def is_large(self) -> bool:
        return self.state.graph.n_pairs >= self.sizes.large_pairs

    @property
    def has_large_places(self) -> bool:
        graph = self.state.graph
        seats = graph.capacity[graph.n_applicants :].sum()
        return graph.two_sided and seats >= self.sizes.large_place_seats * graph.n_places

    @property
    def has_few_places(self) -> bool:
        return self.state.graph.n_places < self.sizes.few_places

    @property
    def has_too_many_cutoffs(self) -> bool:
        return self.state.graph.n_places > self.sizes.max_cutoff_places

    @property
    def is_classic_max_size(self) -> bool:
        """Whether this is `max-size` for two sides, with no rule or option but capacities.

        That case has searches and bounds of its own, and does not need those for general costs.
        """
        return self.features <= {Feature.SIZE, Feature.CAPACITIES, Feature.GOAL}


def _relaxed(subproblem: Subproblem) -> Subproblem:
    return Subproblem(RelaxedState(subproblem.state), subproblem.context)
