"""The least sum of pair costs: egalitarian and its kin, weights, and size under constraints."""

import math
from collections.abc import Iterator

import numpy as np

from ipmatch.market.arrays import Floats, Mask
from ipmatch.market.objectives import Total
from ipmatch.models.backends.choice import MOST_COEFFICIENT
from ipmatch.solver.bounds.hungarian import CheapestMatching
from ipmatch.solver.bounds.maximum_matching import size_bound
from ipmatch.solver.exact import SMALL_PAIRS, Settings, solve_model, with_search_beside
from ipmatch.solver.search.chains import ChainSearch
from ipmatch.solver.search.cutoff_flows import CutoffFlows, flows_apply
from ipmatch.solver.search.first_matching import find_incumbent
from ipmatch.solver.standing import Standing

_MOST_PENALTY = 100  # in costs of a pair; any penalty gives a valid bound
_NODES = 150  # then a solver's learning and cuts do better than more branching
_NODES_WITH_CAPACITIES = 3000  # the solvers lack the fullness cuts
_SLICE_STEPS = 2_000_000


def lower_cost(standing: Standing, objective: Total, settings: Settings) -> Iterator[None]:
    graph = standing.graph
    find_incumbent(standing, settings)
    if objective.name == "max-size":
        standing.raise_bound(-size_bound(graph), "matching bound")
    yield
    if standing.stopped():
        return
    annealing = _Annealing(standing, objective, settings.seed)
    least_with, cheapest = np.full(graph.n_pairs, -math.inf), None
    modest = _has_modest_costs(standing)
    if modest and graph.two_sided and graph.n_pairs >= SMALL_PAIRS:
        cheapest = _ignore_stability(standing, objective)
        annealing.start_near(cheapest[0].chosen)
    annealing.polish()
    if modest and settings.solver == "auto" and not standing.stopped():
        least_with = _branch_and_cut(standing, settings, annealing, cheapest)
    for _ in range(3 * annealing.cycle if annealing.is_worth_it else 0):
        annealing.run()
    yield
    usable = least_with <= standing.wanted
    with with_search_beside(standing, settings, annealing.run if annealing.flows else None):
        solve_model(standing, settings, usable, least_with[~usable].min(initial=math.inf))


def _has_modest_costs(standing: Standing) -> bool:
    sums = [standing.objective, *(earlier for earlier, _ in standing.problem.ceilings)]
    return all(
        isinstance(total, Total) and np.abs(total.costs(standing.graph)).max() <= MOST_COEFFICIENT
        for total in sums
    )


def _ignore_stability(standing: Standing, objective: Total) -> tuple[CheapestMatching, int]:
    """The cheapest matching is a bound, and often stable.

    Each ceiling enters as a penalty. Also returns what the penalties add to a solution at most.
    """
    graph = standing.graph
    costs, allowance = objective.costs(graph), 0
    penalty = int(np.abs(costs).max()) * min(graph.n, _MOST_PENALTY) + 1
    for earlier, most in standing.problem.ceilings:
        assert isinstance(earlier, Total)
        costs, allowance = costs + penalty * earlier.costs(graph), allowance + penalty * most
    cheapest = CheapestMatching(graph)
    cheapest.solve(costs, standing.stopped)
    standing.raise_bound(cheapest.bound - allowance, "cheapest matching")
    standing.offer(cheapest.chosen, "cheapest matching")
    return cheapest, allowance


def _branch_and_cut(
    standing: Standing,
    settings: Settings,
    annealing: "_Annealing",
    penalised: tuple[CheapestMatching, int] | None,
) -> Floats:
    """Returns a bound on the solutions that use each pair."""
    from ipmatch.solver.bounds.branch_and_cut import BranchAndCut
    from ipmatch.solver.bounds.sums import relaxation_for

    graph, search = standing.graph, annealing.run if annealing.flows else None
    # With capacities a dive may find nothing for long, so a single thread takes turns.
    takes_turns = settings.threads == 1 and not graph.one_to_one and annealing.is_worth_it
    tree = BranchAndCut(standing, annealing.run if takes_turns else lambda: None)
    if (relaxation := relaxation_for(standing, annealing.costs, penalised)) is not None:
        with with_search_beside(standing, settings, search):
            tree.run(_NODES if graph.one_to_one else _NODES_WITH_CAPACITIES, relaxation)
    return tree.least_with


class _Annealing:
    """Chain search in cycles of cooling, each twice as long as the one before."""

    def __init__(self, standing: Standing, objective: Total, seed: int) -> None:
        self.standing, self.seed = standing, seed
        self.costs = objective.costs(standing.graph)
        self.applies = standing.graph.two_sided and standing.problem.is_classic
        self.search: ChainSearch | None = None
        self.slice, self.cycle = 0, min(8 + standing.graph.n_pairs // 500, 200)
        self.flows = CutoffFlows(standing, seed) if flows_apply(standing) else None

    @property
    def is_worth_it(self) -> bool:
        graph = self.standing.graph
        is_hard = graph.n_pairs >= SMALL_PAIRS and not graph.places_are_indifferent
        return self.applies and is_hard

    def start_near(self, unstable: Mask) -> None:
        """Repair a cheap matching: its left agents who block enter the market anew."""
        graph = self.standing.graph
        if self.applies and not self.standing.stopped():
            kept = unstable & ~np.isin(graph.ends[0], graph.ends[0][graph.blocked(unstable)])
            repaired = ChainSearch(graph, self.costs, self.seed, kept)
            self.standing.offer(repaired.chosen, "local search")

    def polish(self) -> None:
        standing = self.standing
        pays = not (standing.graph.one_to_one and standing.holds_optima)
        if self.flows is not None and pays and standing.chosen is not None:
            self.flows.descend()

    def run(self) -> None:
        standing, graph = self.standing, self.standing.graph
        if standing.stopped():
            return
        if not self.applies:
            if self.flows is not None and standing.chosen is not None:
                self.flows.wander(10)
            return
        if self.search is None:
            self.search = ChainSearch(graph, self.costs, self.seed, standing.chosen)
        self.slice += 1
        heat = max(float(self.costs.std()), 1) / 4 * (1 - self.slice / self.cycle) ** 2
        self.search.run(_SLICE_STEPS, standing.target, np.arange(graph.n), heat)
        if self.search.score < standing.score:
            standing.offer(self.search.chosen, "local search")
        if self.slice == self.cycle:
            self.slice, self.cycle = 0, 2 * self.cycle
