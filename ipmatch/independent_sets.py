"""`independent_set`: solve Independent Set by the reduction to a largest stable matching.

Each question "are h vertices independent?" becomes a stable marriage instance
(algorithms/reduction.py), and the exact solver decides whether a stable matching matches everyone.
To find a largest set, h rises until the answer is no. Every set is checked against the graph.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from ipmatch.algorithms.reduction import Reduction, require_independent, require_simple
from ipmatch.deciding import decide_exactly
from ipmatch.market import input_limits, markup
from ipmatch.market.checker import checked_matching
from ipmatch.market.clock import Clock, StopReason, supervise
from ipmatch.result import Status
from ipmatch.solver.settings import Settings

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True)
class IndependentSet:
    """An independent set, and what is proven about it.

    Attributes:
        status: Without a given size, `optimal` for a proven largest set, or `feasible` if the run
            was stopped. With one, `feasible` for a set of that size, `infeasible` if there is none,
            or `unknown` if the run was stopped.
        vertices: The set, in the graph's order, or None if there is none to show.
        stop_reason: `finished`, `time-limit` or `interrupted`.
        seconds: The time that the run took.
    """

    status: Status
    vertices: tuple[Hashable, ...] | None
    stop_reason: StopReason
    seconds: float

    @property
    def size(self) -> int | None:
        """The number of vertices in the set, or None if there is no set."""
        return None if self.vertices is None else len(self.vertices)

    def _repr_html_(self) -> str:
        return markup.fields_html(self)


def independent_set(
    graph: "networkx.Graph",
    size: int | None = None,
    *,
    solver: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
) -> IndependentSet:
    """Find an independent set of a given size, or a largest one, by stable matching.

    A set of vertices is independent if no two of them are adjacent. `algorithms.Reduction` turns
    the graph into a stable marriage instance, which is solved exactly. The problem is NP-hard, so
    the time may be exponential.

    Args:
        graph: An undirected networkx graph without loops.
        size: The number of vertices to find, a whole number, 0 or more. None asks for the most.
        solver: `auto`, or the back end to use: `cp-sat`, `highs` or `cbc`.
        time_limit: The number of seconds after which to stop, or None for no limit. A search for a
            largest set then returns its best so far.
        threads: The number of threads for the solver. The default is one for each core, up to 8.
        seed: The seed of the solver's random choices.

    Returns:
        The set, if one was found, and what is proven about it.

    Raises:
        InputError: If an argument is not as described, the solver is not installed, or the
            reduction would have more agents or entries than ipmatch accepts.
        SolverError: If a back end fails.

    Examples:
        >>> import networkx
        >>> largest = ipmatch.independent_set(networkx.path_graph(5))
        >>> largest.status, largest.vertices
        ('optimal', (0, 2, 4))
        >>> ipmatch.independent_set(networkx.cycle_graph(5), 3).status
        'infeasible'

    References:
        Chen and Manlove (2023). Algorithmics of Matching Markets, Theorem 13.1.
    """
    require_simple(graph)
    input_limits.require_time_limit(time_limit)
    if size is not None:
        input_limits.require_integer("the size", size)
    clock = Clock(time_limit)
    settings = Settings.of(solver, plain=False, threads=threads, seed=seed)
    search = _Search(graph, settings, clock)
    # The whole search is supervised, since building a large reduction takes long too.
    if size is None:
        search.vertices = _made_maximal(graph, ())  # so that even a stopped run has a set
        supervise(partial(search.find_largest, len(search.vertices) + 1), clock)
    else:
        supervise(partial(search.find_of_size, size), clock)

    # A stopped search may still be at work, so its status is read once, and before its set.
    final_status = search.final_status
    vertices = search.vertices
    if final_status is not None:
        status = final_status
    elif vertices is not None:
        status = "feasible"
    else:
        status = "unknown"
    return IndependentSet(
        status=status,
        vertices=vertices,
        stop_reason=clock.reason(finished=final_status is not None),
        seconds=clock.seconds(),
    )


@dataclass
class _Search:
    """A search that runs on a thread of its own, and can be read at any time.

    Attributes:
        graph: The graph.
        settings: How to run the solver.
        clock: Says when to stop.
        vertices: The best independent set so far.
        final_status: The status of the answer, or None until the search has finished.
    """

    graph: "networkx.Graph"
    settings: Settings
    clock: Clock
    vertices: tuple[Hashable, ...] | None = None
    final_status: Status | None = None

    def find_of_size(self, size: int) -> None:
        """Find a set of that size, or prove that there is none."""
        exists, vertices = self._decide(size)
        if exists is None:
            return
        if exists:
            self.vertices = vertices
            self.final_status = "feasible"
        else:
            self.final_status = "infeasible"

    def find_largest(self, size: int) -> None:
        """Find ever larger sets, from one of that size on, until there is none."""
        while True:
            exists, vertices = self._decide(size)
            if exists is None:
                return
            if not exists:
                self.final_status = "optimal"
                return
            # A maximal set skips the sizes that need no search.
            self.vertices = _made_maximal(self.graph, vertices)
            size = len(self.vertices) + 1

    def _decide(self, size: int) -> tuple[bool | None, tuple[Hashable, ...]]:
        """Return whether that many vertices are independent, and if so which.

        The answer is None only if the clock has stopped. Until then, a solve that ends undecided is
        run again.
        """
        while not self.clock.stopped():
            if size > len(self.graph):
                return False, ()
            reduction = Reduction(self.graph, size)
            outcome = decide_exactly(
                reduction.instance,
                budget=None,
                size=reduction.target,
                unmatched_cost=None,
                settings=self.settings,
                clock=self.clock,
            )
            if outcome.answer is False:
                return False, ()
            if outcome.keys is not None:
                matching = checked_matching(reduction.instance, outcome.keys)
                return True, tuple(reduction.independent_set_from(matching))
        return None, ()


def _made_maximal(graph: "networkx.Graph", vertices: Iterable[Hashable]) -> tuple[Hashable, ...]:
    """Extend an independent set greedily, lowest degree first, and return it in graph order."""
    chosen = set(vertices)
    for vertex in sorted(graph, key=graph.degree):
        if chosen.isdisjoint(graph[vertex]):
            chosen.add(vertex)
    require_independent(graph, chosen)
    return tuple(vertex for vertex in graph if vertex in chosen)
