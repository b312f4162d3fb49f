"""The order of the stages. Each says in its own file when it applies; docs/method.md has a table.

The opening is cheap, and often closes the gap by itself. The repeating stages are those whose
running time cannot be foreseen. `PLAN` and `PLAIN_PLAN` end with the integer program, which leaves
a proof unless it is stopped.
"""

from ipmatch.solver.scheduler import Plan
from ipmatch.solver.stages.branch_and_cut import BranchAndCut
from ipmatch.solver.stages.cheapest_matching import CheapestMatchingBound
from ipmatch.solver.stages.components import Components
from ipmatch.solver.stages.concurrent_size_search import ConcurrentSizeSearch
from ipmatch.solver.stages.constraint_search import ConstraintSearch
from ipmatch.solver.stages.cost_annealing import CostAnnealing
from ipmatch.solver.stages.cutoff_flows import CutoffDescent
from ipmatch.solver.stages.cutoff_tree import CutoffTree
from ipmatch.solver.stages.first_matching import FirstMatching
from ipmatch.solver.stages.flow_bound import FlowBound
from ipmatch.solver.stages.integer_program import IntegerProgram
from ipmatch.solver.stages.lagrangian_bound import LagrangianBound
from ipmatch.solver.stages.lagrangian_dives import LagrangianDives
from ipmatch.solver.stages.lagrangian_tree import LagrangianTree
from ipmatch.solver.stages.local_relaxation import LocalRelaxation
from ipmatch.solver.stages.local_repair import LocalRepair
from ipmatch.solver.stages.low_ranks import LowRanks
from ipmatch.solver.stages.matching_bound import MatchingBound
from ipmatch.solver.stages.min_cost_flow import EagerMinCostFlow, MinCostFlow
from ipmatch.solver.stages.presolve import Presolve
from ipmatch.solver.stages.random_cutoffs import RandomCutoffs
from ipmatch.solver.stages.regret_bisection import RegretBisection
from ipmatch.solver.stages.short_branch_and_cut import ShortBranchAndCut
from ipmatch.solver.stages.size_search import SizeSearch
from ipmatch.solver.stages.strict_lists import StrictLists

PLAN = Plan(
    opening=(
        StrictLists,
        MinCostFlow,
        Presolve,
        FlowBound,
        Components,
        FirstMatching,
        MatchingBound,
        CheapestMatchingBound,
        CutoffDescent,
        SizeSearch,
        ConstraintSearch,
    ),
    repeating=(
        LocalRepair,
        LocalRelaxation,
        LowRanks,
        CutoffTree,
        ShortBranchAndCut,
        LagrangianBound,
        LagrangianDives,
        LagrangianTree,
        SizeSearch,
        ConstraintSearch,
    ),
    closing=(BranchAndCut, RegretBisection, IntegerProgram),
    concurrent=(ConstraintSearch, ConcurrentSizeSearch, CostAnnealing, RandomCutoffs),
)

# For `plain=True`: the textbook model, and nothing else.
PLAIN_PLAN = Plan(closing=(IntegerProgram,))

# For the levels that a stopped run did not reach.
QUICK_PLAN = Plan(opening=(CutoffDescent,))

# For the lottery's draw, which first splits the market and then solves each part several times.
# Each stage of the second plan takes polynomial time or has a work budget.
SPLIT_PLAN = Plan(opening=(Presolve, Components))
DRAW_PLAN = Plan(
    opening=(StrictLists, EagerMinCostFlow, CheapestMatchingBound),
    closing=(BranchAndCut, IntegerProgram),
)
