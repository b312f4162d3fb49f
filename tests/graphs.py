"""Small markets as the solver sees them."""

from markets import market, seeds
from oracle import Oracle
from tuning import EAGER, tuned

from ipmatch.market.clock import Clock
from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import market_of
from ipmatch.market.objectives import Terms, levels_of
from ipmatch.market.problem import Problem
from ipmatch.solver.memory import Memory
from ipmatch.solver.settings import Settings, Tuning
from ipmatch.solver.stages.first_matching import FirstMatching
from ipmatch.solver.state import SolveState
from ipmatch.solver.statistics import StageRecord, Statistics
from ipmatch.solver.subproblem import Context, Subproblem


def cases(kind, count):
    for seed in seeds(count):
        instance = market(kind, seed)
        numbered = market_of(instance)
        if (graph := PairGraph.of(numbered)).n_pairs:
            yield Oracle(instance), numbered, graph


def named(numbered, graph, chosen):
    return frozenset(numbered.pair_names(graph.keys[chosen]))


def subproblem_of(numbered, state, threads=1, **values):
    settings = Settings(threads=threads, tuning=tuned(Tuning(), **values))
    return Subproblem(state, Context(numbered, settings, Statistics(), Memory()))


def first_subproblem(instance, objective, stability="weak", threads=1):
    """The solver's subproblem once it has looked for a first matching."""
    numbered = market_of(instance)
    (aim,) = levels_of(objective, Terms(numbered))
    state = SolveState(PairGraph.of(numbered), Problem(stability), aim, Clock())
    subproblem = subproblem_of(numbered, state, threads, **EAGER)
    subproblem.get(FirstMatching).run()
    return subproblem


def record_for(state):
    """What a test hands to the state in place of a stage's record."""
    return StageRecord("test", state.objective)
