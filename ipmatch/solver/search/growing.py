"""Looking for a larger stable matching of two sides: chains and cut-offs take turns."""

import math

import numpy as np

from ipmatch.solver.bounds.maximum_matching import hopeful_agents
from ipmatch.solver.search.chains import ChainSearch
from ipmatch.solver.search.cutoff_annealing import CutoffSearch
from ipmatch.solver.search.first_matching import first_chains
from ipmatch.solver.stage import Job

_COLD, _WARM = 0.0001, 0.003  # the chance that cut-off annealing accepts losing a pair


def search(job: Job) -> None:
    patience = job.patience * job.standing.graph.n_pairs
    job.shared(Growing).run(job.tuning.slice_steps if awaits_low_ranks(job) else patience)


def run_a_slice(job: Job) -> None:
    job.shared(Growing).run(job.tuning.slice_steps)


def awaits_low_ranks(job: Job) -> bool:
    graph, tuning = job.standing.graph, job.tuning
    is_first = job.patience == tuning.first_patience and is_patient(job)
    return is_first and graph.one_to_one and graph.n_pairs >= tuning.large


def is_patient(job: Job) -> bool:
    """Whether to search on before turning to a solver, which is slower the larger the market."""
    standing, tuning, pairs = job.standing, job.tuning, job.standing.graph.n_pairs
    most = min(pairs // 4, tuning.most_patience) if standing.goal is None else pairs // 200
    return pairs >= tuning.small and job.patience < most and not standing.stopped()


class Growing:
    def __init__(self, job: Job) -> None:
        self.standing, self.seed, self.tuning = job.standing, job.settings.seed, job.tuning
        self.chains = job.shared(first_chains)
        self.cutoffs: CutoffSearch | None = None
        self.turn = self.steps = self.spell = 0

    def run(self, patience: int) -> None:
        """Search until that many steps in a row have gained nothing."""
        standing, graph, tuning = self.standing, self.standing.graph, self.tuning
        few_places = graph.n - (graph.n_left or 0) <= tuning.most_places and not graph.one_to_one
        steps, idle = min(patience, max(tuning.slice_steps, 5 * graph.n_pairs)), 0
        while idle < patience and not standing.stopped():
            before, self.turn = standing.score, self.turn + 1
            if few_places and self.turn > 1 and self.turn % 5 > 1:
                self._shift_cutoffs(steps)
            else:
                self._follow_chains(steps)
            self.steps += steps
            idle = idle + steps if standing.score == before else 0

    def _follow_chains(self, steps: int) -> None:
        standing = self.standing
        if standing.score < self.chains.score:
            self.chains = ChainSearch(standing.graph, None, self.seed + self.turn, standing.chosen)
        focus = standing.focus if self.turn % 2 == 0 else None
        if self.turn % 3 == 0 and not standing.graph.one_to_one:
            focus = np.arange(standing.graph.n)  # with large places, everything is near
        elif focus is None:
            focus = hopeful_agents(standing.graph, self.chains.chosen)
        self.chains.run(steps, standing.target, focus)
        if self.chains.score < standing.score:
            standing.offer(self.chains.chosen, "local search")

    def _shift_cutoffs(self, steps: int) -> None:
        standing, graph = self.standing, self.standing.graph
        assert standing.chosen is not None
        # Ever longer spells: a warm one from the best matching, then a cold one from scratch.
        spell, seed = math.isqrt(self.turn // 60), self.seed + self.turn
        afresh = spell % 2 == 1
        overtaken = self.cutoffs and not afresh and self.cutoffs.best_size < -standing.score
        if self.cutoffs is None or spell != self.spell or overtaken:
            start = ChainSearch(graph, None, seed).chosen if afresh else standing.chosen
            self.cutoffs, self.spell = CutoffSearch(graph, seed, start), spell
        self.cutoffs.run(steps, -standing.target, _COLD if afresh else _WARM)
        if self.cutoffs.best_size > -standing.score:
            self.chains = ChainSearch(graph, None, self.seed + self.turn, self.cutoffs.best)
            standing.offer(self.chains.chosen, "cut-off search")
