"""A matching of two sides as a min-cost flow, by OR-Tools."""

from collections.abc import Sequence

import numpy as np

from ipmatch.market.arrays import Ints, Mask
from ipmatch.market.errors import SolverError
from ipmatch.market.graph import PairGraph


def folded(levels: Sequence[Ints], agents: int) -> Ints | None:
    """One cost that orders matchings as the levels do in turn, or None if it would overflow."""
    costs = np.zeros_like(levels[0])
    for level in levels:
        weight = agents * (int(level.max(initial=0)) - int(level.min(initial=0))) + 1
        # The solver multiplies costs by the number of nodes, and adds them up along paths.
        if (int(np.abs(costs).max(initial=0)) + 1) * weight * (agents + 2) > 2**58:
            return None
        costs = costs * weight + level
    return costs


def cheapest_flow(
    graph: PairGraph, costs: Ints, forced: Mask, allowed: Mask, full: Mask
) -> Mask | None:
    """The cheapest matching of allowed pairs that has the forced ones and fills the full agents."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    if (forced & ~allowed).any():
        return None
    pairs, agents, hub = np.flatnonzero(allowed), np.arange(graph.n), graph.n
    on_left = agents < (graph.n_left or 0)
    tail = np.append(graph.ends[0][pairs], np.where(on_left, hub, agents))
    head = np.append(graph.ends[1][pairs], np.where(on_left, agents, hub))
    lower: Ints = np.append(forced[pairs], full * graph.capacity)
    upper = np.append(np.ones(len(pairs), int), graph.capacity)
    supply = np.bincount(head, lower, hub + 1) - np.bincount(tail, lower, hub + 1)
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(
        tail, head, upper - lower, np.append(costs[pairs], np.zeros(graph.n, int))
    )
    solver.set_nodes_supplies(np.arange(hub + 1), supply.astype(np.int64))
    status = solver.solve()
    if status == solver.INFEASIBLE:
        return None
    if status != solver.OPTIMAL:
        raise SolverError(f"the min-cost flow ended with {status.name}")
    chosen = forced.copy()
    chosen[pairs] |= solver.flows(arcs[: len(pairs)]) > 0
    return chosen
