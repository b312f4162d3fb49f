"""Stage "local relaxation": prove the incumbent largest by LPs around its free seats.

A larger matching must fill more seats on each side. Most free seats lie in Hall sets, where nothing
can be gained. `bounds/local_relaxation.py` bounds the gain around the others by an LP of a small
region, and grows the region only where the LP still sees a gain. It may also find a larger matching
there.

Either side's seats give a proof, so this stage keeps one attempt for each, and advances the
cheaper. A new incumbent restarts both. The stage takes about as long in all as the searches have
taken, since one cannot tell whether the incumbent or the bound is at fault.
"""

from typing import NamedTuple

from ipmatch.solver.bounds.local_relaxation import LocalProof
from ipmatch.solver.features import Feature
from ipmatch.solver.search.size_portfolio import SizePortfolio
from ipmatch.solver.stage import Stage
from ipmatch.solver.stages.constraint_search import ConstraintSearch
from ipmatch.solver.subproblem import Subproblem


class LocalRelaxationParams(NamedTuple):
    """The work of an LP is counted by its pairs."""

    steps_per_lp_pair: int = 3000
    # The stage may solve this much before any search.
    free_lp_pairs: int = 4000
    # Where places are large, a region soon takes in the whole market. Only short rounds try it.
    max_round_length_with_large_places: int = 320


class LocalRelaxation(Stage):
    """Raises the bound of `max-size` for two sides."""

    name = "local relaxation"
    sound_for = frozenset(
        {Feature.SIZE, Feature.CAPACITIES, Feature.SIDE_CONSTRAINTS, Feature.GOAL}
    )

    def __init__(self, subproblem: Subproblem) -> None:
        super().__init__(subproblem)
        self.params = subproblem.params(LocalRelaxationParams)
        self._proofs: list[LocalProof] = []

    def reason_to_skip(self) -> str | None:
        subproblem = self.subproblem
        is_late = subproblem.round_length > self.params.max_round_length_with_large_places
        if is_late and subproblem.has_large_places and self.settings.solver == "auto":
            return "with large places, its regions would take in the whole market"
        return None

    def effort(self) -> float:
        """Enough to catch up with the searches, whose steps towards a gain count too."""
        free_steps = self.params.free_lp_pairs * self.params.steps_per_lp_pair
        search_steps = self.subproblem.unconstrained.get(SizePortfolio).steps
        total_steps = free_steps + search_steps + self.subproblem.get(ConstraintSearch).steps
        return (total_steps - self.budget.granted) / self.subproblem.round_steps

    def run(self) -> None:
        state = self.state
        steps_per_pair = self.params.steps_per_lp_pair
        while not state.stopped() and state.incumbent is not None:
            if not self._proofs or self._proofs[0].matching is not state.incumbent:
                incumbent = state.incumbent
                self._proofs = [LocalProof(state, incumbent, side) for side in self.graph.sides]
            proof = min(self._proofs, key=_cost_to_go_on)
            # An LP cannot be paused, so it waits until the budget covers it.
            if proof.is_stuck or proof.next_pairs * steps_per_pair > self.budget.balance:
                return
            pairs_before = proof.pairs_solved
            proof.step(self.record)
            self.budget.spend((proof.pairs_solved - pairs_before) * steps_per_pair)
            self.subproblem.unconstrained.get(SizePortfolio).focus = proof.moved_agents


def _cost_to_go_on(proof: LocalProof) -> tuple[bool, int]:
    return proof.is_stuck, proof.pairs_solved + proof.next_pairs
