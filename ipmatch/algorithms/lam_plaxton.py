"""The (1 + 1/e)-approximation for ties on one side, proved in docs/proofs.md."""

import math

import numpy as np

from ipmatch.algorithms.lists import Lists, market_for, require_one_seat, strict_side
from ipmatch.market.checker import checked_matching
from ipmatch.market.errors import SolverError
from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import Instance
from ipmatch.market.market import Market
from ipmatch.market.matching import Matching
from ipmatch.market.objectives import size_objective
from ipmatch.market.problem import Problem
from ipmatch.models.formulation import formulate


def lam_plaxton(instance: Instance) -> Matching:
    """A stable marriage that the largest one exceeds by a factor of at most 1 + 1/e.

    The method of Lam and Plaxton (2019): workers, the side without ties, have priorities from 0
    to 1 that break the firms' ties. To apply to a firm, a worker needs as much priority as the
    linear relaxation gives to the firms that it prefers. One LP, and O(m²) time for m pairs.
    """
    market = market_for("lam-plaxton", instance)
    side = strict_side(market, "lam-plaxton")
    require_one_seat(market, "lam-plaxton", "kiraly")
    lists = Lists(market)
    run = _Applications(lists, _thresholds(market, lists))
    for worker in lists.left if side == "left" else lists.right:
        free: int | None = worker
        while free is not None and (free := run.raise_priorities(free)) is not None:
            free = run.apply(free)
    return checked_matching(instance, lists.keys(run.held.values()))


def _thresholds(market: Market, lists: Lists) -> list[float]:
    """For each entry, the LP's mass on the entries before it in the list."""
    graph = PairGraph.of(market)  # it numbers entries as the market does
    if not graph.n_pairs:
        return []
    from ipmatch.models.backends.highs import relax

    formulation = formulate(graph, Problem())
    formulation.model.objective = formulation.form(size_objective(market))
    relaxed = relax(formulation.model, lambda: False)
    if relaxed is None or math.isinf(relaxed.value):
        raise SolverError("HiGHS did not solve the linear relaxation")
    mass = np.maximum(formulation.pair_values(relaxed.values), 0)[graph.pair]
    before = np.cumsum(mass) - mass
    return np.minimum(before - before[graph.start[graph.owner]], 1).tolist()


class _Applications:
    """A firm holds a worker of the highest priority among the best tier that has applied."""

    def __init__(self, lists: Lists, threshold: list[float]) -> None:
        self.lists, self.threshold = lists, threshold
        self.priority = [0.0] * lists.n
        self.next_entry = list(lists.start)
        self.held: dict[int, int] = {}  # firm: the worker's entry

    def needed(self, worker: int) -> float:
        entry = self.next_entry[worker]
        return self.threshold[entry] if entry < self.lists.start[worker + 1] else math.inf

    def raise_priorities(self, free: int) -> int | None:
        """Raise the free worker, and all whom it could displace in ties, until one can apply.

        That one is freed by shifting the others along, and returned.
        """
        lists, rivals = self.lists, [free]
        displaced_by: dict[int, int] = {}
        for worker in rivals:
            for entry in range(lists.start[worker], self.next_entry[worker]):
                holding = self.held[lists.target[entry]]
                holder = lists.owner[holding]
                if holder not in displaced_by and self._favour(entry, holding) == 0:
                    displaced_by[holder] = entry
                    rivals.append(holder)
        applicant = min(rivals, key=self.needed)
        level = self.needed(applicant)
        for worker in rivals:
            self.priority[worker] = max(self.priority[worker], min(level, 1))
        if level == math.inf:
            return None
        worker = applicant
        while worker != free:
            entry = displaced_by[worker]
            self.held[lists.target[entry]] = entry
            worker = lists.owner[entry]
        return applicant

    def apply(self, worker: int) -> int | None:
        """Make the worker's next application. Returns whoever is free afterwards."""
        entry = self.next_entry[worker]
        self.next_entry[worker] += 1
        firm = self.lists.target[entry]
        holding = self.held.setdefault(firm, entry)
        if holding == entry:
            return None
        holder = self.lists.owner[holding]
        if (self._favour(entry, holding), self.priority[worker]) <= (0, self.priority[holder]):
            return worker
        self.held[firm] = entry
        return holder

    def _favour(self, entry: int, other: int) -> int:
        """Positive if the firm prefers the first entry's worker, and 0 if they are tied."""
        rank, mirror = self.lists.rank, self.lists.mirror
        return rank[mirror[other]] - rank[mirror[entry]]
