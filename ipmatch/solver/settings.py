"""How a solve is run: the user's settings, and the numbers that tune the plan."""

import math
from dataclasses import dataclass

from ipmatch.market import limits
from ipmatch.market.errors import require_choice
from ipmatch.models.backends.choice import SOLVERS, require_installed


@dataclass(frozen=True)
class Tuning:
    """None of these can change an optimum, only how soon it is found. Sizes count pairs."""

    off: tuple[str, ...] = ()  # stages that are not run, to measure what they are worth
    share: float = 0.7  # of the time left, for an objective that others follow
    flow_share: float = 0.5  # of the time left, for a flow while there is no matching yet
    polish_seconds: float = 1.0  # for the objectives that a stopped run did not reach
    # Budgets of work for one call. They are finite in the lottery's draw.
    cut_steps: float = math.inf  # of branch and cut: simplex iterations times nonzeros
    solver_work: float = math.inf  # CP-SAT's deterministic time
    draw_cut_steps: float = 2e10
    draw_solver_work: float = 2.0
    inquiry_seconds: float = 10.0  # for finding the rules that clash
    head_start_seconds: float = 0.3  # of a stage over the search beside it, which may compile
    batch: int = 300  # smaller components are solved together, since each solve has a fixed cost
    tiny: int = 100  # HiGHS has solved these before CP-SAT is imported
    small: int = 600  # below this a solver is done sooner than the searches would be compiled
    large: int = 20_000  # from here on rewards beat the simplex method,
    agents_per_blocking_pair: int = 25  # unless more pairs than that block the cheapest matching
    slice_steps: int = 1_000_000  # of a search, between two looks at the clock
    first_patience: int = 20  # search steps without a gain, for each pair; it doubles each round
    most_patience: int = 5000
    steps_per_lp_pair: int = 3000  # they take as long as a pair in a local relaxation
    free_lp_pairs: int = 4000  # the local relaxation's allowance before any search
    local_patience: int = 320  # for the local relaxation, where places are large
    large_place: int = 4  # seats, on average: from here on the solvers are of little use,
    patience_with_large_places: int = 2000  # so the turns go on to this, for each pair
    most_places: int = 1000  # for cut-off annealing and the tree, whose work is quadratic in them
    few_places: int = 124  # the tree is the quickest proof
    turns_before_trees: int = 100  # of the search, since they take long to compile
    most_cells: int = 20_000_000  # applicants times seats, over all places, for the prices
    sweeps: float = 1.0  # scales the work on the prices
    nodes: int = 150  # then a solver's learning and cuts do better than more branching
    nodes_with_capacities: int = 3000  # the solvers lack the fullness cuts
    first_trial_steps: int = 6 * 10**8  # of branch and cut, before the prices have their turn
    most_cut_terms: int = 10_000_000  # the work of looking for fullness cuts


TUNING = Tuning()


@dataclass(frozen=True)
class Settings:
    solver: str = "auto"
    plain: bool = False
    threads: int = 1
    seed: int = 0
    tuning: Tuning = TUNING

    @classmethod
    def of(cls, solver: str, plain: bool, threads: int | None, seed: int) -> "Settings":
        require_choice("solver", solver, SOLVERS)
        require_installed(solver)
        limits.require_integer("the seed", seed)
        threads = min(limits.cores(), 8) if threads is None else threads
        limits.require_integer("the number of threads", threads, 1, 1024)
        return cls(solver, bool(plain), int(threads), int(seed) % 2**31, TUNING)
