"""Lowering a sum of pair costs by chain search, in cycles of cooling."""

import numpy as np

from ipmatch.solver.search.chains import ChainSearch
from ipmatch.solver.stage import Job


def pays(job: Job) -> bool:
    graph = job.standing.graph
    return graph.n_pairs >= job.tuning.small and not graph.places_are_indifferent


def run_a_slice(job: Job) -> None:
    if not job.standing.stopped():
        job.shared(_Annealing).run()


class _Annealing:
    """Each cycle is twice as long as the one before."""

    def __init__(self, job: Job) -> None:
        self.standing, self.steps = (standing := job.standing), 2 * job.tuning.slice_steps
        self.costs = standing.costs
        self.search = ChainSearch(standing.graph, self.costs, job.settings.seed, standing.chosen)
        self.slice, self.cycle = 0, min(8 + standing.graph.n_pairs // 500, 200)

    def run(self) -> None:
        standing = self.standing
        self.slice += 1
        heat = max(float(self.costs.std()), 1) / 4 * (1 - self.slice / self.cycle) ** 2
        self.search.run(self.steps, standing.target, np.arange(standing.graph.n), heat)
        if self.search.score < standing.score:
            standing.offer(self.search.chosen, "local search")
        if self.slice == self.cycle:
            self.slice, self.cycle = 0, 2 * self.cycle
