"""The largest weakly stable matching of two sides: searches and proofs take turns."""

import math
from collections.abc import Iterator

import numpy as np

from ipmatch.solver.bounds.local_proof import LocalProof
from ipmatch.solver.bounds.maximum_matching import hopeful_agents, size_bound
from ipmatch.solver.exact import LARGE_PAIRS, SMALL_PAIRS, Settings, solve_model, with_search_beside
from ipmatch.solver.search.chains import ChainSearch
from ipmatch.solver.search.cutoff_annealing import MAX_PLACES, CutoffSearch
from ipmatch.solver.standing import Standing

_MOST_TREE_PAIRS, _TREE_NODES = 6000, 300  # with equal costs, larger LPs stall
_SLICE_STEPS = 1_000_000  # between two looks at the clock
_STEPS_PER_LP_PAIR = 3000  # the search steps that take as long as a pair in a local relaxation
_FREE_LP_PAIRS = 4000
_FIRST_PATIENCE, _MOST_PATIENCE = 20, 5000  # steps without a gain, for each pair
_COLD, _WARM = 0.0001, 0.003  # the chance that the cut-off search accepts losing a pair


def raise_size(standing: Standing, settings: Settings) -> Iterator[None]:
    graph = standing.graph
    searches = _Searches(standing, settings.seed)
    if not standing.closed:
        standing.raise_bound(-size_bound(graph, searches.chains.chosen), "matching bound")
    yield
    proofs, patience = _Proofs(standing), _FIRST_PATIENCE
    try_cuts = (
        not graph.one_to_one and graph.n_pairs <= _MOST_TREE_PAIRS and settings.solver == "auto"
    )
    while not standing.stopped():
        try_rewards = (
            patience == _FIRST_PATIENCE and graph.one_to_one and graph.n_pairs >= LARGE_PAIRS
        )
        searches.run(_SLICE_STEPS if try_rewards else patience * graph.n_pairs)
        if patience >= _last_patience(standing):
            break
        if not try_cuts:
            proofs.run(searches.steps)
        if try_rewards:
            _try_rewards(standing, settings, searches, proofs)
        patience *= 2
    yield
    if try_cuts:
        _try_cuts(standing, settings, searches)
    # With a gap of one, "is there a better one?" is all that is left to ask.
    goal = int(standing.bound) if standing.score - standing.bound == 1 else None
    with with_search_beside(standing, settings, searches.run_a_slice):
        solve_model(standing, settings, goal=goal if standing.goal is None else None)


def _try_rewards(
    standing: Standing, settings: Settings, searches: "_Searches", proofs: "_Proofs"
) -> None:
    if standing.stopped():
        return
    from ipmatch.solver.search.low_ranks import search_by_rewards

    with with_search_beside(standing, settings, searches.run_a_slice):
        for _ in search_by_rewards(standing):
            proofs.run(searches.steps)


def _try_cuts(standing: Standing, settings: Settings, searches: "_Searches") -> None:
    if standing.stopped():
        return
    from ipmatch.solver.bounds.branch_and_cut import BranchAndCut
    from ipmatch.solver.bounds.sums import relaxation_for

    if (relaxation := relaxation_for(standing, np.full(standing.graph.n_pairs, -1))) is not None:
        with with_search_beside(standing, settings, searches.run_a_slice):
            BranchAndCut(standing).run(_TREE_NODES, relaxation)


def _last_patience(standing: Standing) -> int:
    """How long to search before turning to a solver, which is slower the larger the market."""
    pairs = standing.graph.n_pairs
    if pairs < SMALL_PAIRS:
        return 0
    return min(pairs // 4, _MOST_PATIENCE) if standing.goal is None else pairs // 200


class _Searches:
    def __init__(self, standing: Standing, seed: int) -> None:
        self.standing, self.seed, self.turn, self.steps = standing, seed, 0, 0
        self.chains = ChainSearch(standing.graph, None, seed)
        self.cutoffs: CutoffSearch | None = None
        self.spell = 0
        standing.offer(self.chains.chosen, "local search")

    def run(self, patience: int) -> None:
        """Search until that many steps in a row have gained nothing."""
        standing, graph = self.standing, self.standing.graph
        few_places = graph.n - (graph.n_left or 0) <= MAX_PLACES and not graph.one_to_one
        steps, idle = min(patience, max(_SLICE_STEPS, 5 * graph.n_pairs)), 0
        while idle < patience and not standing.stopped():
            before, self.turn = standing.score, self.turn + 1
            if few_places and self.turn > 1 and self.turn % 5 > 1:
                self._shift_cutoffs(steps)
            else:
                self._follow_chains(steps)
            self.steps += steps
            idle = idle + steps if standing.score == before else 0

    def run_a_slice(self) -> None:
        self.run(_SLICE_STEPS)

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


class _Proofs:
    """A local proof from each side. The one that has cost less goes next."""

    def __init__(self, standing: Standing) -> None:
        self.standing = standing
        self.sides: list[LocalProof] = []
        self.work = 0

    def run(self, search_steps: int) -> None:
        """Take about as long in all as the search has."""
        standing = self.standing
        while not standing.stopped() and standing.chosen is not None:
            if not self.sides or self.sides[0].chosen is not standing.chosen:
                self.sides = [LocalProof(standing, standing.chosen, left) for left in (True, False)]
            proof = min(self.sides, key=lambda side: (side.stuck, side.next_work))
            work = self.work + proof.next_work - proof.work
            if proof.stuck or work > _FREE_LP_PAIRS + search_steps // _STEPS_PER_LP_PAIR:
                return
            self.work -= proof.work
            proof.step()
            self.work += proof.work
