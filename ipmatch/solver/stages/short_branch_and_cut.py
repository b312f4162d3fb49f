"""Stage "short branch and cut": branch and cut with a work budget, restarted with twice as much.

Where places are large, branch and cut closes most medium markets in seconds, but cannot even solve
the root of a large one. So it gets a short trial before the Lagrangian stages. Another trial
follows only while they have done little for the bound. Each trial is a tree of
`stages/branch_and_cut.py`, and is sound for the same reasons.
"""

from typing import NamedTuple

from ipmatch.solver.bounds import lagrangian_root
from ipmatch.solver.features import Feature
from ipmatch.solver.stages.branch_and_cut import BranchAndCut
from ipmatch.solver.subproblem import Subproblem


class ShortBranchAndCutParams(NamedTuple):
    """A trial runs on credit, and the next waits until the rounds have paid for it."""

    first_trial_steps: int = 6 * 10**8  # simplex iterations times nonzeros
    trial_effort: float = 2
    # The trials end once other stages have closed this share of the gap that the last one left.
    max_gap_closed_by_others: float = 0.1
    # With shorter lists at the places, an iteration touches far from all nonzeros, and is quicker.
    dense_list_length: int = 40


class ShortBranchAndCut(BranchAndCut):
    """Each time slice is one trial."""

    name = "short branch and cut"
    sound_for = BranchAndCut.sound_for & {*lagrangian_root.FEATURES, Feature.SIDE_CONSTRAINTS}

    def __init__(self, subproblem: Subproblem) -> None:
        super().__init__(subproblem)
        self._trial_params = subproblem.params(ShortBranchAndCutParams)
        self._trial_steps = self._trial_params.first_trial_steps
        self._bound_after_trial: float | None = None

    def reason_to_skip(self) -> str | None:
        if self._is_overtaken():
            return "other stages do more for the bound"
        return lagrangian_root.reason_to_skip(self.subproblem) or super().reason_to_skip()

    def effort(self) -> float:
        return self._trial_params.trial_effort

    def run(self) -> None:
        mean_list_length = self.graph.n_pairs / self.graph.n_places
        speed_up = max(self._trial_params.dense_list_length / mean_list_length, 1) ** 2
        self.search(self._trial_steps * speed_up)
        self.budget.spend(self._trial_steps)
        self._trial_steps *= 2
        self._bound_after_trial = self.state.bound

    def _is_overtaken(self) -> bool:
        if self._bound_after_trial is None:
            return False
        gap = self.state.score - self._bound_after_trial
        closed_by_others = self.state.bound - self._bound_after_trial
        return closed_by_others > self._trial_params.max_gap_closed_by_others * gap
