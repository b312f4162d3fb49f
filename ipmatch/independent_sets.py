"""`independent_set`: the reduction of Theorem 13.1, put to work."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ipmatch.algorithms.reduction import Reduction, require_independent, require_simple
from ipmatch.deciding import decide_exactly
from ipmatch.market import limits
from ipmatch.market.checker import checked_matching
from ipmatch.market.clock import Clock, StopReason, supervise
from ipmatch.result import Status
from ipmatch.solver.settings import Settings

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True)
class IndependentSet:
    """`status` is `optimal` for a proven maximum, and `infeasible` if no set has the given size."""

    status: Status
    vertices: tuple[Hashable, ...] | None
    stop_reason: StopReason
    seconds: float

    @property
    def size(self) -> int | None:
        return None if self.vertices is None else len(self.vertices)


def independent_set(
    graph: "networkx.Graph",
    size: int | None = None,
    *,
    solver: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
) -> IndependentSet:
    """An independent set of that size, or a largest one, found as a perfect stable matching."""
    require_simple(graph)
    limits.require_time_limit(time_limit)
    if size is not None:
        limits.require_integer("the size", size)
    clock, settings = Clock(time_limit), Settings.of(solver, False, threads, seed)
    found: list[tuple[Hashable, ...]] = [] if size is not None else [_made_maximal(graph, ())]
    proofs: list[Status] = []

    def search() -> None:
        while not clock.stopped():
            wanted, answer = len(found[-1]) + 1 if size is None else size, None
            if wanted <= len(graph):
                reduction = Reduction(graph, wanted)
                instance = reduction.instance
                answer = decide_exactly(instance, None, reduction.target, None, settings, clock)
            if answer is None or answer.answer is False:
                return proofs.append("optimal" if size is None else "infeasible")
            if answer.keys is not None:
                chosen = tuple(
                    reduction.independent_set_from(checked_matching(instance, answer.keys))
                )
                # A maximal set skips the sizes that need no search.
                found.append(_made_maximal(graph, chosen) if size is None else chosen)
                if size is not None:
                    return proofs.append("feasible")

    supervise(search, clock)  # building a large reduction takes long too
    status = proofs[0] if proofs else "feasible" if found else "unknown"
    best = found[-1] if found else None
    return IndependentSet(status, best, clock.reason(finished=bool(proofs)), clock.seconds())


def _made_maximal(graph: "networkx.Graph", vertices: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
    chosen = set(vertices)
    for vertex in sorted(graph, key=graph.degree):
        if chosen.isdisjoint(graph[vertex]):
            chosen.add(vertex)
    require_independent(graph, chosen)
    return tuple(vertex for vertex in graph if vertex in chosen)
