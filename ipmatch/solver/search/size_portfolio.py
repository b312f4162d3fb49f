"""A portfolio of three local searches for a larger stable matching of two sides.

They take turns, a batch of steps each, and each goes on from what the others have found.

- Displacement chains towards free seats (`chains.py`) suit any market.
- Simulated annealing over the cut-offs (`cutoff_annealing.py`) suits a moderate number of places
  with several seats.
- Large neighbourhood search with the cut-off tree (`neighbourhoods.py`) joins that late, since it
  takes long to compile.

The last two find matchings in which no placed applicant has justified envy. Chains make such a
matching stable without losing size. Every matching is checked when it is offered to the state.
"""

import math
from typing import NamedTuple

import numpy as np

from ipmatch.market.arrays import Ints, Mask
from ipmatch.solver.bounds.maximum_matching import augmenting_path_ends
from ipmatch.solver.search.chains import ChainSearch
from ipmatch.solver.search.cutoff_annealing import CutoffSearch
from ipmatch.solver.search.neighbourhoods import NeighbourhoodParams, Neighbourhoods
from ipmatch.solver.statistics import StageRecord
from ipmatch.solver.subproblem import Subproblem

_SEEDS_PER_THREAD = 10**6  # each batch uses a seed of its own


class SizePortfolioParams(NamedTuple):
    """The batches go in cycles: chains first, then a neighbourhood search, and the rest annealing.

    A search that does not apply leaves its batch to the chains.
    """

    batches_per_cycle: int = 5
    batches_before_neighbourhoods: int = 100
    min_batch_steps_per_pair: int = 5
    # The annealing restarts at this many batches times 1, 4, 9, and so on.
    restart_batches: int = 60
    # The chance that the annealing accepts losing a pair. Restarts alternate between the two.
    loss_chance_from_incumbent: float = 0.002
    loss_chance_from_scratch: float = 0.0001
    # One batch of chains in so many starts near the agents at which the local relaxation is stuck.
    batches_per_focus: int = 2
    # With capacities everything is near, so one batch in so many starts anywhere.
    batches_per_global_start: int = 3


def first_chain_search(subproblem: Subproblem) -> ChainSearch:
    """The chains that hold the first matching, from an earlier solve's if there is one."""
    graph = subproblem.state.graph
    keys = subproblem.context.memory.matching
    start = None if keys is None else graph.mask_of(keys)
    return ChainSearch(graph, None, subproblem.settings.seed, start)


class SizePortfolio:
    """The searches of one thread.

    Attributes:
        steps: All the steps taken so far.
        focus: The agents near whom the local relaxation still sees a gain, which it sets.
    """

    def __init__(self, subproblem: Subproblem, thread: int = 0) -> None:
        self.steps = 0
        self.focus: Ints | None = None
        self._subproblem = subproblem
        self._state = subproblem.state
        self._graph = subproblem.state.graph
        self._params = subproblem.params(SizePortfolioParams)
        self._seed = subproblem.settings.seed + _SEEDS_PER_THREAD * thread
        self._batch = 0
        self._restart = 0
        if thread == 0:
            self.chains = subproblem.get(first_chain_search)
        else:
            self.chains = ChainSearch(self._graph, None, self._seed)
        self._annealing: CutoffSearch | None = None
        self._neighbourhoods = Neighbourhoods(
            self._graph, self._seed, subproblem.params(NeighbourhoodParams)
        )

    def run(self, stall_limit: int, source: StageRecord) -> int:
        """Search until that many steps in a row have gained nothing. Returns how many they were."""
        state = self._state
        min_steps = self._params.min_batch_steps_per_pair * self._graph.n_pairs
        batch_steps = min(stall_limit, max(self._subproblem.sizes.batch_steps, min_steps))
        stalled_steps = 0
        while stalled_steps < stall_limit and not state.stopped():
            score_before = state.score
            self._batch += 1
            found = self._run_batch(batch_steps)
            if found is not None:
                state.offer(found, source)
            self.steps += batch_steps
            stalled_steps = stalled_steps + batch_steps if state.score == score_before else 0
        return stalled_steps

    def _run_batch(self, steps: int) -> Mask | None:
        """Run the search whose turn it is. Returns a stable matching that is worth offering."""
        params = self._params
        turn = self._batch % params.batches_per_cycle
        suits_cutoffs = not (self._graph.one_to_one or self._subproblem.has_too_many_cutoffs)
        if suits_cutoffs and self._batch > 1 and turn > 1:
            return self._stabilised(self._anneal(steps))
        is_late = self._batch > params.batches_before_neighbourhoods
        if self._annealing is not None and is_late and turn > 0:
            return self._stabilised(self._neighbourhoods.run(self._annealing.chosen, steps))
        return self._follow_chains(steps)

    def _follow_chains(self, steps: int) -> Mask | None:
        state = self._state
        if state.score < self.chains.score:
            self.chains = ChainSearch(self._graph, None, self._batch_seed, state.incumbent)
        self.chains.run(steps, state.target_score, self._chain_starts())
        return self.chains.chosen if self.chains.score < state.score else None

    def _chain_starts(self) -> Ints:
        graph = self._graph
        if self._batch % self._params.batches_per_global_start == 0 and not graph.one_to_one:
            return np.arange(graph.n)
        focus = self._subproblem.get(SizePortfolio).focus  # all threads go by the first one's
        if self._batch % self._params.batches_per_focus == 0 and focus is not None:
            return focus
        return augmenting_path_ends(graph, self.chains.chosen)

    def _anneal(self, steps: int) -> Mask | None:
        """Returns a matching that is larger than the incumbent but not yet stable, if any."""
        state = self._state
        params = self._params
        restart = math.isqrt(self._batch // params.restart_batches)
        is_from_scratch = restart % 2 == 1
        annealing = self._annealing
        is_behind = annealing is not None and annealing.best_size < -state.score
        if annealing is None or restart != self._restart or (is_behind and not is_from_scratch):
            annealing = self._new_annealing(is_from_scratch)
            self._annealing = annealing
            self._restart = restart
        loss_chance = params.loss_chance_from_incumbent
        if is_from_scratch:
            loss_chance = params.loss_chance_from_scratch
        path_ends = augmenting_path_ends(self._graph, annealing.chosen)
        annealing.run(steps, -state.target_score, loss_chance, path_ends)
        return annealing.best if annealing.best_size > -state.score else None

    def _new_annealing(self, is_from_scratch: bool) -> CutoffSearch:
        start = self._state.incumbent
        assert start is not None
        if is_from_scratch and not self._subproblem.is_large:  # else it takes too long to catch up
            start = ChainSearch(self._graph, None, self._batch_seed).chosen
        return CutoffSearch(self._graph, self._batch_seed, start)

    def _stabilised(self, unstable: Mask | None) -> Mask | None:
        """A stable matching at least as large, from which all three searches go on."""
        if unstable is None:
            return None
        self.chains = ChainSearch(self._graph, None, self._batch_seed, unstable)
        if self._annealing is not None and self._annealing.chosen.sum() < unstable.sum():
            self._annealing = CutoffSearch(self._graph, self._batch_seed, self.chains.chosen)
        return self.chains.chosen

    @property
    def _batch_seed(self) -> int:
        return self._seed + self._batch
